//! Compares the Windows binary, under Wine, with the Linux one. `.ci/windows` builds it and runs these tests.

use std::path::{Path, PathBuf};

use crate::fake_control::{Connection, FakeGrbl, Transport};
use crate::page::{UiServer, assert_http_status};
use crate::support::{TestDir, assert_contains};

const PROGRAM: &str = "G21 G90\r\nS900 M3\r\nG0 X0 Y0 Z5\r\nG1 Z-1 F100\r\nX20\r\nG0 Z5\r\nM30\r\n";

/// Makes Wine show `target` as a drive or a serial port, such as `k:` or `com10`. Returns the path of the link.
fn link_wine_device(device: &str, target: &Path) -> PathBuf {
    let link = Path::new(&std::env::var("WINEPREFIX").unwrap()).join("dosdevices").join(device);
    // An earlier run may have left the link behind.
    _ = std::fs::remove_file(&link);
    std::os::unix::fs::symlink(target, &link).unwrap();
    link
}

#[test]
#[ignore = "needs Wine"]
fn output_is_the_same_as_on_linux() {
    let linux = TestDir::with_samples();
    let windows = TestDir::with_samples().on_windows();
    let commands_and_output_files = [
        ("convert samples/plate.dxf --job samples/plate.job.toml --to grbl -o plate.nc", "plate.nc"),
        ("convert samples/shaft.dxf --job samples/shaft.job.toml -o shaft.nc", "shaft.nc"),
        ("convert samples/adtech-panel.dxf --template templates/GTEMPLET.GT -o panel.nc", "panel.nc"),
        ("retarget samples/flange.nc --from delta-mill --to linuxcnc -o flange.ngc", "flange.ngc"),
        ("retarget samples/bush.nc --to lnc-lathe --from delta-lathe -o bush.nc", "bush.nc"),
        // ncport expands wildcards itself, because Windows shells do not.
        ("convert samples/P*.DXF samples/l?ser*.dxf --layer * --to grbl -o all/", "all/laser-sheet.nc"),
        ("send plate.nc --dialect grbl --port all --name copy.nc --yes", "all/copy.nc"),
    ];
    for (command, output_file) in commands_and_output_files {
        linux.run_ok(command);
        windows.run_ok(command);
        assert!(linux.read(output_file).len() > 100, "{command}");
        assert_eq!(windows.read(output_file), linux.read(output_file), "{command}");
    }

    let simulations = [
        "simulate shaft.nc --job samples/shaft.job.toml --measure=-16 --measure=-30",
        "simulate plate.nc --dialect grbl --job samples/plate.job.toml --resolution 1 --measure=38,40",
    ];
    for command in simulations {
        assert_eq!(windows.run_ok(command).stdout, linux.run_ok(command).stdout);
    }
}

#[test]
#[ignore = "needs Wine"]
fn device_names_and_names_that_differ_only_in_case_are_refused_as_output_files() {
    let dir = TestDir::with_samples().on_windows();
    // On Windows, AUX is a device whatever its extension.
    dir.run_failing("convert samples/plate.dxf -o aux.nc", 3, "for a device");
    dir.run_failing("convert samples/plate.dxf -o SAMPLES\\PLATE.DXF", 2, "would replace");
    dir.run_failing("convert samples/plate.dxf -o new.svg --preview NEW.svg", 2, "would replace");
}

#[test]
#[ignore = "needs Wine"]
fn a_program_sent_to_a_drive_letter_is_copied_to_the_root_of_the_drive() {
    let dir = TestDir::with_samples().on_windows();
    dir.write("in.nc", PROGRAM);
    dir.write("stick/deep/other.nc", "");
    let drive = link_wine_device("k:", &dir.path("stick"));
    dir.run_ok("send in.nc --dialect fanuc-mill --port K: --yes");
    std::fs::remove_file(drive).unwrap();
    assert_contains(&dir.read("stick/in.nc"), "X20");
}

/// Acts as Grbl until ncport has finished successfully, and returns the lines that it sent.
fn streamed_lines(mut connection: Connection) -> Vec<String> {
    let grbl = FakeGrbl::run(&mut connection);
    let output = connection.wait_for_exit();
    assert_eq!(output.status, 0, "{}", output.stderr);
    grbl.lines
}

#[test]
#[ignore = "needs Wine"]
fn streaming_over_tcp_and_com10_sends_the_same_lines_as_on_linux() {
    let linux = TestDir::with_samples();
    let windows = TestDir::with_samples().on_windows();
    linux.write("in.nc", PROGRAM);
    windows.write("in.nc", PROGRAM);
    let send = "send in.nc --dialect grbl --yes";

    let expected = streamed_lines(Connection::start(&linux, send, Transport::Tcp));
    assert!(expected.contains(&"X20".to_owned()));
    assert_eq!(streamed_lines(Connection::start(&windows, send, Transport::Tcp)), expected);

    // Windows opens a port above COM9 only by its device path, `\\.\COM10`.
    let over_com10 = Connection::over_terminal(|terminal| {
        link_wine_device("com10", Path::new(terminal));
        windows.command(&format!("{send} --port com10:"))
    });
    assert_eq!(streamed_lines(over_com10), expected);
}

/// Checks that the page is served, converts the sample plate through it, and returns the body of the response.
fn convert_through_page(dir: &TestDir) -> String {
    let server = UiServer::start(dir);
    assert_contains(&server.get("/?token=TOKEN"), "<title>ncport");
    assert_http_status(&server.get("/"), 403);
    assert_contains(&server.get("/TOKEN/ui/web/app.js"), "import");

    server.post("upload", &dir.read("samples/plate.dxf"));
    let request =
        r#"{"drawing": {"id": 1, "name": "a.dxf"}, "job": "[[operations]]", "dialect": "grbl", "wanted": "path"}"#;
    let response = server.post("convert", request);
    let (_headers, body) = response.split_once("\r\n\r\n").unwrap();
    body.to_owned()
}

#[test]
#[ignore = "needs Wine"]
fn the_page_gives_the_same_conversion_as_on_linux() {
    let on_linux = convert_through_page(&TestDir::with_samples());
    let on_windows = convert_through_page(&TestDir::with_samples().on_windows());
    assert_contains(&on_linux, "G3 X");
    assert_eq!(on_windows, on_linux);
}
