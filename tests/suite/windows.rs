//! The Windows binary under Wine, against the one for Linux. `.ci/windows` builds it and runs these.

use std::process::Stdio;
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

use crate::page::Served;
use crate::stand_ins::{Bench, Grbl};
use crate::support::TestDir;

fn both() -> [TestDir; 2] {
    [TestDir::with_samples(), TestDir::with_samples().on_windows()]
}

const PROGRAM: &str = "G21 G90\r\nS900 M3\r\nG0 X0 Y0 Z5\r\nG1 Z-1 F100\r\nX20\r\nG0 Z5\r\nM30\r\n";

#[test]
#[ignore = "needs Wine"]
fn it_writes_the_same_bytes() {
    let [linux, windows] = both();
    let jobs = [
        ("convert samples/plate.dxf --job samples/plate.job.toml --to grbl -o plate.nc", "plate.nc"),
        ("convert samples/shaft.dxf --job samples/shaft.job.toml -o shaft.nc", "shaft.nc"),
        ("convert samples/adtech-panel.dxf --template templates/GTEMPLET.GT -o panel.nc", "panel.nc"),
        ("retarget samples/flange.nc --from delta-mill --to linuxcnc -o flange.ngc", "flange.ngc"),
        ("retarget samples/bush.nc --to lnc-lathe --from delta-lathe -o bush.nc", "bush.nc"),
        ("convert samples/P*.DXF samples/l?ser*.dxf --layer * --to grbl -o all/", "all/laser-sheet.nc"),
        ("send plate.nc --dialect grbl --port all --name copy.nc --yes", "all/copy.nc"),
    ];
    for (command, output) in jobs {
        linux.run_ok(command);
        windows.run_ok(command);
        assert!(linux.read(output).len() > 100 && linux.read(output) == windows.read(output), "{command}");
    }
    let simulate = "simulate shaft.nc --job samples/shaft.job.toml --measure=-16 --measure=-30";
    assert_eq!(linux.run_ok(simulate).stdout, windows.run_ok(simulate).stdout);
    let simulate = "simulate plate.nc --dialect grbl --job samples/plate.job.toml --resolution 1 --measure=38,40";
    assert_eq!(linux.run_ok(simulate).stdout, windows.run_ok(simulate).stdout);
}

#[test]
#[ignore = "needs Wine"]
fn it_loses_no_file_to_a_device_or_to_letter_case() {
    let dir = TestDir::with_samples().on_windows();
    dir.run_failing("convert samples/plate.dxf -o aux.nc", 3, "for a device");
    dir.run_failing("convert samples/plate.dxf -o SAMPLES\\PLATE.DXF", 2, "would replace");
    dir.run_failing("convert samples/plate.dxf -o new.svg --preview NEW.svg", 2, "would replace");
    dir.write("in.nc", PROGRAM);
    dir.write("stick/deep/other.nc", "");
    let drive = format!("{}/dosdevices/k:", std::env::var("WINEPREFIX").unwrap());
    _ = std::fs::remove_file(&drive);
    std::os::unix::fs::symlink(dir.path("stick"), &drive).unwrap();
    dir.run_ok("send in.nc --dialect fanuc-mill --port K: --yes");
    std::fs::remove_file(&drive).unwrap();
    assert!(dir.read("stick/in.nc").contains("X20"));
}

#[test]
#[ignore = "needs Wine"]
fn it_streams_over_loopback_and_over_com10() {
    let [linux, windows] = both();
    let stream = |mut bench: Bench| {
        let lines = Grbl::serve(&mut bench, |_, _| None).lines;
        let run = bench.finish();
        assert_eq!(run.status, 0, "{}", run.stderr);
        lines
    };
    let send = "send in.nc --dialect grbl --yes";
    linux.write("in.nc", PROGRAM);
    windows.write("in.nc", PROGRAM);
    let wanted = stream(Bench::new(&linux, send, false));
    assert!(wanted.contains(&"X20".to_owned()));
    assert_eq!(stream(Bench::new(&windows, send, false)), wanted);

    let (mut ours, theirs) = TTYPort::pair().unwrap();
    ours.set_timeout(Duration::from_millis(1)).unwrap();
    let device = format!("{}/dosdevices/com10", std::env::var("WINEPREFIX").unwrap());
    _ = std::fs::remove_file(&device);
    std::os::unix::fs::symlink(theirs.name().unwrap(), &device).unwrap();
    let mut command = windows.command(&format!("{send} --port com10:"));
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(
        stream(Bench {
            child,
            wire: Some(Box::new(ours)),
            _held_open: Some(theirs),
            started: std::time::Instant::now()
        }),
        wanted
    );
}

#[test]
#[ignore = "needs Wine"]
fn it_serves_the_page() {
    let answers = both().map(|dir| {
        let served = Served::new(&dir);
        assert!(served.ask("GET /?token=TOKEN", "Host: HOST", "").contains("<title>ncport"));
        assert!(served.ask("GET /", "Host: HOST", "").starts_with("HTTP/1.1 403"));
        assert!(served.ask("GET /TOKEN/ui/web/app.js", "Host: HOST", "").contains("import"));
        served.ask("POST /TOKEN/upload", "Host: HOST", &dir.read("samples/plate.dxf"));
        let request =
            r#"{"drawing": {"id": 1, "name": "a.dxf"}, "job": "[[operations]]", "dialect": "grbl", "wanted": "path"}"#;
        served.ask("POST /TOKEN/convert", "Host: HOST", request).split_once("\r\n\r\n").unwrap().1.to_owned()
    });
    assert!(answers[0].contains("G3 X") && answers[0] == answers[1]);
}
