//! Sending and receiving, against stand-in controllers.

use std::io::Write;
use std::time::Duration;

use crate::stand_ins::{Bench, Grbl};
use crate::support::{CommandOutput, TestDir};

const GRBL: &str = "send in.nc --dialect grbl --yes";

/// Line N moves to X N.
fn with_program(middle: &str) -> TestDir {
    let moves = |lines: std::ops::Range<u32>| {
        lines.map(|line| format!("G01 X{line}. Y1. F600. (go? now!)\n")).collect::<String>()
    };
    let dir = TestDir::new();
    dir.write("in.nc", format!("G21 G90\nS900 M03\n{}{middle}\n{}M30\n", moves(3..60), moves(61..120)));
    dir
}

fn stream(
    arguments: &str,
    serial: bool,
    reply: impl FnMut(&str, &mut Bench) -> Option<&'static str>,
) -> (Grbl, CommandOutput) {
    let dir = with_program("G10 L2 P2 X1");
    let mut bench = Bench::new(&dir, arguments, serial);
    (Grbl::serve(&mut bench, reply), bench.finish())
}

#[test]
fn grbl_gets_each_line_once_with_its_buffer_full_and_finishes() {
    for serial in [true, false] {
        let (grbl, run) = stream(&format!("{GRBL} --log log.txt"), serial, |_, _| None);
        assert_eq!(
            (run.status, grbl.lines.len(), grbl.commands.as_str(), grbl.overrun),
            (0, 129, "", false),
            "{}",
            run.stderr
        );
        assert!(
            (112..128).contains(&grbl.fullest) && grbl.lines[8] == "G01X3.Y1.F600." && grbl.lines[126] == "G4P0.01"
        );
    }
    assert!(stream(&format!("{GRBL} --send-and-wait"), false, |_, _| None).0.fullest < 20);
}

#[test]
fn a_refused_line_is_named_and_the_stop_is_on_record_for_a_resume() {
    let dir = with_program("");
    let mut bench = Bench::new(&dir, GRBL, false);
    let grbl = Grbl::serve(&mut bench, |line, _| line.contains("X77.").then_some("error:33\r\n"));
    let run = bench.finish();
    assert!(run.status == 3 && run.stderr.contains("in.nc:77") && grbl.commands == "!hX", "{}", run.stderr);
    let line = run.stderr.rsplit("--from-line ").next().unwrap().trim();
    assert!(
        dir.run_ok("send in.nc --dialect grbl --resume --dry-run")
            .stderr
            .contains(&format!("to restart at line {line},"))
    );
    dir.write("in.nc", dir.read("in.nc") + "(edited)\n");
    dir.run_failing("send in.nc --dialect grbl --resume --dry-run", 1, "--from-line");
}

#[test]
fn a_console_takes_piped_commands_in_turn() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nS900 M3\nG1 X7 F90\nM30\n");
    let mut bench = Bench::new(&dir, "console", false);
    bench.type_in("zero xy\r\nG0 Z5\nwait\nload in.nc\nrun\n");
    drop(bench.child.stdin.take());
    let (grbl, run) = (Grbl::serve(&mut bench, |_, _| None), bench.finish());
    let sent: Vec<&String> = grbl.lines.iter().filter(|line| !line.starts_with(['$']) && *line != "G4P0.01").collect();
    assert_eq!(sent, ["G10L20P0X0Y0", "G0Z5", "G21G90", "S900M3", "G1X7F90", "M30"], "{}", run.stderr);
    assert!(run.status == 0 && run.stderr.contains("the job is finished"), "{}", run.stderr);
}

#[test]
fn a_script_stops_at_its_first_refusal() {
    for refused in ["G2 X1", "jog X150", "load nothing.nc", "probe thin"] {
        let dir = with_program("");
        let mut bench = Bench::new(&dir, "console", false);
        bench.type_in(&format!("{refused}\nzero xyz\nload in.nc\nrun\n"));
        let (grbl, run) = (Grbl::serve(&mut bench, |_, _| None), bench.finish());
        assert!(run.status == 1 && run.stderr.contains("stops at its line 1"), "{}", run.stderr);
        assert!(grbl.lines.iter().all(|line| line.starts_with('$')), "{:?}", grbl.lines);
    }
}

#[test]
fn a_tool_change_with_nobody_to_make_it_ends_the_job_where_a_resume_asks_again() {
    let dir = with_program("G0 Z9 T2 M6");
    let mut bench = Bench::new(&dir, GRBL, false);
    drop(bench.child.stdin.take());
    let (grbl, run) = (Grbl::serve(&mut bench, |_, _| None), bench.finish());
    assert!(
        run.status == 3 && run.stderr.contains("no more commands can come") && grbl.commands == "!hX",
        "{}",
        run.stderr
    );
    assert!(dir.run_ok("send in.nc --dialect grbl --resume --dry-run").stdout.contains("T2M0"));
}

#[test]
fn a_resume_file_of_the_first_format_opens() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nS900 M3\nG0 X0 Y0 Z5\nG1 Z-1 F90\nX9\nM30\n");
    dir.write("in.nc.resume", "# `ncport send --resume` goes on from here.\nline = 5\ntext = \"e6fbca53a9adafd2\"\n");
    assert!(dir.run_ok("send in.nc --dialect grbl --resume --dry-run").stderr.contains("to restart at line 5,"));
    dir.write("in.nc.resume", "format = 3\nline = 5\ntext = \"e6fbca53a9adafd2\"\n");
    dir.run_failing("send in.nc --dialect grbl --resume --dry-run", 1, "of format 3");
    dir.write("in.nc.resume", "line = 5\ntext = ");
    dir.run_failing("send in.nc --dialect grbl --resume --dry-run", 1, "damaged");
}

#[test]
fn a_lost_port_and_an_interrupt_end_the_job() {
    let lose = |line: &str, bench: &mut Bench| line.contains("X77.").then(|| bench.wire = None).and(None);
    let run = stream(GRBL, false, lose).1;
    assert!(run.status == 3 && run.stderr.contains("port was lost"), "{}", run.stderr);
    let interrupt = |line: &str, bench: &mut Bench| {
        line.contains("X20.")
            .then(|| std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", bench.child.id())]).status())
            .and(None)
    };
    let (grbl, run) = stream(GRBL, false, interrupt);
    assert!(run.status == 3 && run.stderr.contains("aborted") && grbl.commands == "!hX", "{}", run.stderr);
}

#[test]
fn a_tool_change_is_a_prompt_with_the_spindle_off() {
    let dir = with_program("T2 M6 M3");
    let mut bench = Bench::new(&dir, GRBL, false);
    let mut keyboard = bench.child.stdin.take().unwrap();
    std::thread::spawn(move || {
        while keyboard.write_all(b"\n").is_ok() {
            std::thread::sleep(Duration::from_millis(300));
        }
    });
    let (grbl, run) = (Grbl::serve(&mut bench, |_, _| None), bench.finish());
    assert!(
        run.status == 0 && run.stderr.contains("line 60: put in tool 2") && grbl.commands.is_empty(),
        "{}",
        run.stderr
    );
    assert_eq!([&grbl.lines[65..67], &grbl.lines[71..72]].concat(), ["M5", "T2G4P0.01", "M3"]);
}

#[test]
fn nothing_is_sent_with_an_error_or_without_consent() {
    with_program("G02 X99. R1.").run_failing("send in.nc --dialect grbl --yes --port /no/such/port", 1, "in.nc:60");
    with_program("").run_failing("send in.nc --dialect grbl --port /no/such/port", 2, "--yes");
    with_program("").run_failing("send in.nc --dialect grbl --yes --port /no/such/port", 3, "ncport ports");
}

#[test]
fn dnc_waits_to_be_asked_stops_at_dc3_and_sends_what_a_dry_run_shows() {
    let (dir, send) =
        (with_program("(100% größer);"), "send in.nc --dialect fanuc-mill --yes --baud 57600 --end-of-block cr-lf");
    let (mut bench, mut arrived, mut paused) = (Bench::new(&dir, send, true), Vec::new(), false);
    std::thread::sleep(Duration::from_millis(300));
    assert_eq!(bench.poll(), Some(Vec::new()));
    while let Some(bytes) = bench.poll() {
        arrived.extend(bytes);
        if arrived.len() > 500 && !std::mem::replace(&mut paused, true) {
            bench.say([0x93]);
            for _ in 0..2 {
                std::thread::sleep(Duration::from_millis(300));
                arrived.extend(bench.poll().unwrap());
            }
            assert_eq!(bench.poll(), Some(Vec::new()));
            bench.say([0x11]);
        }
        bench.say(if arrived.is_empty() { &[0x11][..] } else { &[] });
    }
    let text = String::from_utf8(arrived).unwrap();
    assert_eq!((bench.finish().status, &text), (0, &dir.run_ok(&format!("{send} --dry-run")).stdout));
    assert!(
        text.starts_with("%\r\nG21 G90\r\n")
            && text.ends_with("M30\r\n%\r\n")
            && text.contains("\r\n(100  GROSSER)\r\n")
    );
}

#[test]
fn dnc_explains_a_time_out_and_flattens_what_cannot_be_drip_fed() {
    let dir = TestDir::with_samples();
    let send = "send samples/flange.nc --dialect delta-mill --yes";
    let mut bench = Bench::new(&dir, &format!("{send} --timeout 1"), false);
    while bench.poll().is_some() {}
    assert!(bench.finish().stderr.contains("null modem"));
    dir.run_failing(&format!("{send} --drip --dry-run"), 1, "--flat");
    let flat = dir.run_ok(&format!("{send} --drip --flat --dry-run")).stdout;
    assert!(flat.contains("X17.5 Y30.311") && !flat.contains('#') && !flat.contains("\nG65"));
}

#[test]
fn dnc_does_not_go_on_in_mid_tape_unasked_after_a_long_pause() {
    let dir = with_program("");
    let mut bench = Bench::new(&dir, "send in.nc --dialect fanuc-mill --yes --baud 38400", false);
    let mut arrived = Vec::new();
    while arrived.len() < 200 {
        bench.say(if arrived.is_empty() { &[0x11][..] } else { &[] });
        arrived.extend(bench.poll().unwrap());
    }
    for (byte, seconds) in [(0x13, 3), (0x11, 1)] {
        bench.say([byte]);
        std::thread::sleep(Duration::from_secs(seconds));
        let late = bench.poll().unwrap();
        assert!(byte == 0x13 || late.is_empty());
        arrived.extend(late);
    }
    bench.type_in("\n");
    while let Some(bytes) = bench.poll() {
        arrived.extend(bytes);
    }
    let run = bench.finish();
    assert!(
        run.status == 0 && run.stderr.contains("may have been reset") && arrived.ends_with(b"M30\n%\n"),
        "{}",
        run.stderr
    );
}

#[test]
fn a_serial_port_gets_a_warning_where_no_source_shows_that_the_control_takes_one() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21\nM30\n");
    dir.write("flipped/dialect.toml", "format = 2\nextends = \"delta-mill\"\noutput.serial_transfer = true");
    dir.write("stick/other", "");
    let warns =
        |flags: &str| dir.run_ok(&format!("send in.nc --dry-run --dialect {flags}")).stderr.contains("warning[link]");
    assert!(["delta-mill", "delta-lathe", "adtech", "lnc-lathe", "centroid-lathe"].map(warns) == [true; 5]);
    assert!(["flipped", "fanuc-mill", "haas-lathe", "delta-mill --port stick"].map(warns) == [false; 4]);
}

/// Runs one of the `lrzsz` programs at the control's end of the line.
fn with_lrzsz(dir: &TestDir, arguments: &str, peer: &[&str]) -> CommandOutput {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!("{arguments} --protocol xmodem --port tcp://{}", listener.local_addr().unwrap());
    std::thread::scope(|scope| {
        let run = scope.spawn(|| dir.run(&arguments));
        let line = std::os::fd::OwnedFd::from(listener.accept().unwrap().0);
        let mut command = std::process::Command::new(peer[0]);
        command.args(&peer[1..]).current_dir(dir.path("")).stdin(line.try_clone().unwrap()).stdout(line);
        assert!(command.stderr(std::process::Stdio::null()).status().unwrap().success());
        run.join().unwrap()
    })
}

#[test]
#[ignore = "needs lrzsz"]
fn xmodem_agrees_with_lrzsz_in_both_directions() {
    let dir = with_program(&"G01 X60.\n".repeat(5000));
    let send = "send in.nc --dialect haas-mill --yes";
    let tape = dir.run_ok(&format!("{send} --dry-run")).stdout;
    for (name, peer) in [("sum.nc", &["rx", "sum.nc"][..]), ("crc.nc", &["rx", "-c", "crc.nc"])] {
        assert_eq!(with_lrzsz(&dir, send, peer).status, 0);
        assert_eq!(dir.read(name).trim_end_matches('\u{1a}'), tape);
    }
    assert_eq!(with_lrzsz(&dir, "receive -o back.nc", &["sx", "sum.nc"]).status, 0);
    assert_eq!(dir.read("back.nc"), tape);
    dir.write("cut.nc", &tape[..999]);
    assert!(with_lrzsz(&dir, "receive -o part.nc", &["sx", "cut.nc"]).status == 3 && !dir.path("part.nc").exists());
}

#[test]
fn a_copy_has_the_controls_names_and_replaces_nothing_unasked() {
    let dir = TestDir::new();
    dir.write("front-bracket.nc", "M98 P12\r\nM30\r\n");
    dir.write("o12.txt", "O0012\nM99\n");
    dir.write("stick/other", "");
    let send = "send front-bracket.nc --dialect adtech --port stick --yes";
    dir.run_ok(send);
    assert_eq!([dir.read("stick/frontbr.nc"), dir.read("stick/O0012.NC")], ["M98 P12\r\nM30\r\n", "O0012\nM99\n"]);
    dir.write("front-bracket.nc", "G00 X1.\nM30\n");
    dir.run_failing(send, 3, "--overwrite");
    dir.run_ok(&format!("{send} --overwrite"));
    assert_eq!(
        (dir.read("stick/frontbr.nc").as_str(), std::fs::read_dir(dir.path("stick")).unwrap().count()),
        ("G00 X1.\nM30\n", 3)
    );
}

#[test]
fn a_capture_is_whole_or_is_marked_as_partial() {
    let dir = TestDir::new();
    for (tape, serial, code) in
        [("\u{12}\0\0%\n\r\rO0007(50%)\n\r\rM30\n\r\r%\u{14}", true, 0), ("%\nO0008\nG01X", false, 3)]
    {
        let mut bench = Bench::new(&dir, "receive -o out.nc", serial);
        while bench.poll().unwrap().is_empty() {}
        bench.say(tape);
        bench.wire = bench.wire.take().filter(|_| serial);
        assert_eq!(bench.finish().status, code);
    }
    assert_eq!(dir.read("out.nc"), "%\nO0007(50%)\nM30\n%\n");
    assert_eq!(dir.read("out.nc.partial"), "(PARTIAL CAPTURE - DO NOT RUN)\n%\nO0008\nG01X\n");
}

#[test]
fn a_listener_saves_each_program_under_its_number_keeps_the_old_and_marks_noise() {
    let dir = TestDir::new();
    dir.write("in/O0007.nc", "the master");
    let mut bench = Bench::new(&dir, "receive --listen -o in", false);
    while bench.poll().unwrap().is_empty() {}
    bench.say("%\nO0007\nM30\nO0008\nM99\n%\u{14}\u{12}%\nO0009\nG01 Z\u{0}5.\nM30\n%");
    std::thread::sleep(Duration::from_millis(300));
    bench.wire = None;
    bench.finish();
    assert_eq!([dir.read("in/O0007.nc.old"), dir.read("in/O0008.nc")], ["the master", "%\nO0008\nM99\n%\n"]);
    assert!(!dir.path("in/O0009.nc").exists() && dir.read("in/unnumbered.nc.partial").starts_with("(PARTIAL"));
}
