//! Tests `send`, `receive` and `console` against fake controls, and XMODEM against the independent lrzsz programs.

use std::io::Write;
use std::net::TcpListener;
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};
use std::thread::{self, sleep};
use std::time::Duration;

use crate::fake_control::{Connection, FakeGrbl, RealTimeEvent, Transport};
use crate::support::{CommandOutput, TestDir, assert_contains, assert_lacks};

const SEND_TO_GRBL: &str = "send in.nc --dialect grbl --yes";
const RESUME_DRY_RUN: &str = "send in.nc --dialect grbl --resume --dry-run";

/// The dwell that ncport sends to Grbl to wait until the earlier moves have finished.
const WAIT_FOR_MOVES: &str = "G4P0.01";

/// How a job on Grbl must be stopped. A reset before the machine is at rest would lose its position.
const SAFE_STOP: [RealTimeEvent; 3] = [RealTimeEvent::FeedHold, RealTimeEvent::HoldComplete, RealTimeEvent::SoftReset];

/// The byte with which a control asks for data (XON).
const DC1: u8 = 0x11;
/// The byte with which a control pauses the transfer (XOFF).
const DC3: u8 = 0x13;
/// DC3 in ISO tape code, which has an even parity bit.
const DC3_WITH_PARITY: u8 = 0x93;

/// Long enough for ncport to react to a byte or a key.
const REACTION_TIME: Duration = Duration::from_millis(300);

/// Creates a directory with a program of 120 lines, `in.nc`, in which line N moves to X N, except for `line_60`.
fn dir_with_program(line_60: &str) -> TestDir {
    // The comments contain `?` and `!`, which Grbl would take as real-time commands if they were sent.
    let moves =
        |lines: Range<u32>| -> String { lines.map(|line| format!("G01 X{line}. Y1. F600. (go? now!)\n")).collect() };
    let dir = TestDir::new();
    dir.write("in.nc", format!("G21 G90\nS900 M03\n{}{line_60}\n{}M30\n", moves(3..60), moves(61..120)));
    dir
}

/// Creates a directory whose program sets a work offset, which makes Grbl write its EEPROM.
fn dir_with_eeprom_write() -> TestDir {
    dir_with_program("G10 L2 P2 X1")
}

#[track_caller]
fn assert_exits_with(output: &CommandOutput, expected_status: i32, expected_message: &str) {
    assert_eq!(output.status, expected_status, "{}", output.stderr);
    assert_contains(&output.stderr, expected_message);
}

#[test]
fn streaming_sends_each_line_once_and_keeps_grbls_buffer_nearly_full() {
    for transport in [Transport::Serial, Transport::Tcp] {
        let dir = dir_with_eeprom_write();
        let mut connection = Connection::start(&dir, &format!("{SEND_TO_GRBL} --log log.txt"), transport);
        let grbl = FakeGrbl::run(&mut connection);
        let output = connection.wait_for_exit();
        assert_eq!(output.status, 0, "{}", output.stderr);

        // ncport sends six lines of its own before the program's 120, and three after them.
        assert_eq!(grbl.lines.len(), 129);
        assert_eq!(grbl.lines[8], "G01X3.Y1.F600.");
        assert_eq!(grbl.lines[126], WAIT_FOR_MOVES);
        assert_eq!(grbl.events, []);
        assert!(!grbl.received_during_eeprom_write);
        // The 128-byte buffer fills to within one line of about 16 bytes, and never overflows.
        assert!((112..128).contains(&grbl.max_buffered_bytes), "{}", grbl.max_buffered_bytes);
    }
}

#[test]
fn send_and_wait_keeps_only_one_line_in_grbls_buffer() {
    let dir = dir_with_eeprom_write();
    let mut connection = Connection::start(&dir, &format!("{SEND_TO_GRBL} --send-and-wait"), Transport::Tcp);
    let grbl = FakeGrbl::run(&mut connection);
    connection.wait_for_exit();
    assert!(grbl.max_buffered_bytes < 20, "{}", grbl.max_buffered_bytes);
}

#[test]
fn an_error_from_grbl_stops_the_job_and_records_where_to_resume() {
    let dir = dir_with_program("");
    let mut connection = Connection::start(&dir, SEND_TO_GRBL, Transport::Tcp);
    let refuse_line_77 =
        |line: &str, _: &mut Connection| if line.contains("X77.") { Some("error:33\r\n") } else { None };
    let grbl = FakeGrbl::run_with_hook(&mut connection, refuse_line_77);
    let output = connection.wait_for_exit();
    assert_exits_with(&output, 3, "in.nc:77");
    assert_eq!(grbl.events, SAFE_STOP);

    // The last message suggests a `--from-line`, and `--resume` uses the same line.
    let suggested_line = output.stderr.rsplit("--from-line ").next().unwrap().trim();
    assert_contains(&dir.run_ok(RESUME_DRY_RUN).stderr, &format!("to restart at line {suggested_line},"));

    // The record no longer applies once the program has been edited.
    dir.write("in.nc", dir.read("in.nc") + "(edited)\n");
    dir.run_failing(RESUME_DRY_RUN, 1, "--from-line");
}

#[test]
fn the_console_runs_piped_commands_in_order() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nS900 M3\nG1 X7 F90\nM30\n");
    let mut connection = Connection::start(&dir, "console", Transport::Tcp);
    connection.type_text("zero xy\r\nG0 Z5\nwait\nload in.nc\nrun\n");
    drop(connection.take_stdin());
    let grbl = FakeGrbl::run(&mut connection);
    assert_exits_with(&connection.wait_for_exit(), 0, "the job is finished");

    let blocks: Vec<&String> =
        grbl.lines.iter().filter(|line| !line.starts_with('$') && *line != WAIT_FOR_MOVES).collect();
    assert_eq!(blocks, ["G10L20P0X0Y0", "G0Z5", "G21G90", "S900M3", "G1X7F90", "M30"]);
}

#[test]
fn piped_console_commands_stop_at_the_first_that_is_refused() {
    for refused_command in ["G2 X1", "jog X150", "load nothing.nc", "probe thin"] {
        let dir = dir_with_program("");
        let mut connection = Connection::start(&dir, "console", Transport::Tcp);
        connection.type_text(&format!("{refused_command}\nzero xyz\nload in.nc\nrun\n"));
        let grbl = FakeGrbl::run(&mut connection);
        assert_exits_with(&connection.wait_for_exit(), 1, "stops at its line 1");
        // Only ncport's own `$` queries reach the machine.
        assert!(grbl.lines.iter().all(|line| line.starts_with('$')), "{:?}", grbl.lines);
    }
}

#[test]
fn a_tool_change_with_standard_input_closed_stops_the_job_and_a_resume_repeats_the_change() {
    let dir = dir_with_program("G0 Z9 T2 M6");
    let mut connection = Connection::start(&dir, SEND_TO_GRBL, Transport::Tcp);
    drop(connection.take_stdin());
    let grbl = FakeGrbl::run(&mut connection);
    assert_exits_with(&connection.wait_for_exit(), 3, "no more commands can come");
    assert_eq!(grbl.events, SAFE_STOP);
    assert_contains(&dir.run_ok(RESUME_DRY_RUN).stdout, "T2M0");
}

#[test]
fn a_resume_file_of_format_1_is_read_and_an_unknown_or_damaged_one_is_refused() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nS900 M3\nG0 X0 Y0 Z5\nG1 Z-1 F90\nX9\nM30\n");
    // Format 1 has no `format` key. `text` is a hash of the program.
    dir.write("in.nc.resume", "# `ncport send --resume` goes on from here.\nline = 5\ntext = \"e6fbca53a9adafd2\"\n");
    assert_contains(&dir.run_ok(RESUME_DRY_RUN).stderr, "to restart at line 5,");

    dir.write("in.nc.resume", "format = 3\nline = 5\ntext = \"e6fbca53a9adafd2\"\n");
    dir.run_failing(RESUME_DRY_RUN, 1, "of format 3");
    dir.write("in.nc.resume", "line = 5\ntext = ");
    dir.run_failing(RESUME_DRY_RUN, 1, "damaged");
}

#[test]
fn a_lost_connection_ends_the_job() {
    let dir = dir_with_eeprom_write();
    let mut connection = Connection::start(&dir, SEND_TO_GRBL, Transport::Tcp);
    FakeGrbl::run_with_hook(&mut connection, |line, connection| {
        if line.contains("X77.") {
            connection.disconnect();
        }
        None
    });
    assert_exits_with(&connection.wait_for_exit(), 3, "port was lost");
}

#[test]
fn ctrl_c_stops_the_machine_safely() {
    let dir = dir_with_eeprom_write();
    let mut connection = Connection::start(&dir, SEND_TO_GRBL, Transport::Tcp);
    let grbl = FakeGrbl::run_with_hook(&mut connection, |line, connection| {
        if line.contains("X20.") {
            connection.interrupt();
        }
        None
    });
    assert_exits_with(&connection.wait_for_exit(), 3, "aborted");
    assert_eq!(grbl.events, SAFE_STOP);
}

#[test]
fn a_tool_change_prompts_the_operator_while_the_spindle_is_off() {
    let dir = dir_with_program("T2 M6 M3");
    let mut connection = Connection::start(&dir, SEND_TO_GRBL, Transport::Tcp);
    // The operator keeps pressing Enter until ncport exits.
    let mut keyboard = connection.take_stdin();
    thread::spawn(move || {
        while keyboard.write_all(b"\n").is_ok() {
            sleep(REACTION_TIME);
        }
    });
    let grbl = FakeGrbl::run(&mut connection);
    assert_exits_with(&connection.wait_for_exit(), 0, "line 60: put in tool 2");
    assert_eq!(grbl.events, []);
    // Line 60 starts at index 65, because ncport sends six lines of its own first.
    assert_eq!(grbl.lines[65..67], ["M5", "T2G4P0.01"]);
    assert_eq!(grbl.lines[71], "M3");
}

#[test]
fn the_port_is_opened_only_for_a_correct_program_and_after_confirmation() {
    let send = "send in.nc --dialect grbl --port /no/such/port";
    // The radius is too small for this arc.
    dir_with_program("G02 X99. R1.").run_failing(&format!("{send} --yes"), 1, "in.nc:60");
    dir_with_program("").run_failing(send, 2, "--yes");
    // Only this command gets as far as the missing port.
    dir_with_program("").run_failing(&format!("{send} --yes"), 3, "ncport ports");
}

/// Asks for a program with DC1 until it starts to arrive, and then reads at least `min_length` bytes of it.
fn request_program(connection: &mut Connection, min_length: usize) -> Vec<u8> {
    let mut received = Vec::new();
    while received.len() < min_length {
        if received.is_empty() {
            connection.send([DC1]);
        }
        received.extend(connection.receive().unwrap());
    }
    received
}

fn receive_until_exit(connection: &mut Connection) -> Vec<u8> {
    let mut received = Vec::new();
    while let Some(bytes) = connection.receive() {
        received.extend(bytes);
    }
    received
}

#[track_caller]
fn assert_nothing_arrives(connection: &mut Connection) {
    assert_eq!(connection.receive(), Some(Vec::new()));
}

#[test]
fn dnc_waits_for_dc1_pauses_at_dc3_and_sends_what_a_dry_run_shows() {
    let dir = dir_with_program("(100% größer);");
    let send = "send in.nc --dialect fanuc-mill --yes --baud 57600 --end-of-block cr-lf";
    let mut connection = Connection::start(&dir, send, Transport::Serial);
    sleep(REACTION_TIME);
    assert_nothing_arrives(&mut connection);

    let mut received = request_program(&mut connection, 501);
    connection.send([DC3_WITH_PARITY]);
    // Bytes that were already on their way may still arrive.
    for _ in 0..2 {
        sleep(REACTION_TIME);
        received.extend(connection.receive().unwrap());
    }
    assert_nothing_arrives(&mut connection);

    connection.send([DC1]);
    received.extend(receive_until_exit(&mut connection));
    assert_eq!(connection.wait_for_exit().status, 0);

    let text = String::from_utf8(received).unwrap();
    assert_eq!(text, dir.run_ok(&format!("{send} --dry-run")).stdout);
    assert!(text.starts_with("%\r\nG21 G90\r\n"), "{text}");
    assert!(text.ends_with("M30\r\n%\r\n"), "{text}");
    // A `%` in a comment would end the transfer, and the control takes only upper-case ASCII.
    assert_contains(&text, "\r\n(100  GROSSER)\r\n");
}

#[test]
fn a_dnc_time_out_suggests_checking_the_cable() {
    let dir = TestDir::with_samples();
    let send = "send samples/flange.nc --dialect delta-mill --yes --timeout 1";
    let mut connection = Connection::start(&dir, send, Transport::Tcp);
    receive_until_exit(&mut connection);
    assert_contains(&connection.wait_for_exit().stderr, "null modem");
}

#[test]
fn a_macro_can_be_drip_fed_only_with_flat() {
    let dir = TestDir::with_samples();
    let drip_feed = "send samples/flange.nc --dialect delta-mill --yes --drip --dry-run";
    dir.run_failing(drip_feed, 1, "--flat");
    let flat = dir.run_ok(&format!("{drip_feed} --flat")).stdout;
    // The second hole of the bolt circle is at 60° on a radius of 35.
    assert_contains(&flat, "X17.5 Y30.311");
    assert_lacks(&flat, "#");
    assert_lacks(&flat, "\nG65");
}

#[test]
fn after_a_long_pause_dnc_continues_only_when_the_operator_confirms() {
    let dir = dir_with_program("");
    let mut connection = Connection::start(&dir, "send in.nc --dialect fanuc-mill --yes --baud 38400", Transport::Tcp);
    let mut received = request_program(&mut connection, 200);
    connection.send([DC3]);
    sleep(Duration::from_secs(3));
    received.extend(connection.receive().unwrap());

    // After such a pause, DC1 may come from a control that has been reset and expects the start of a program.
    connection.send([DC1]);
    sleep(Duration::from_secs(1));
    assert_nothing_arrives(&mut connection);

    connection.type_text("\n");
    received.extend(receive_until_exit(&mut connection));
    assert_exits_with(&connection.wait_for_exit(), 0, "may have been reset");
    assert!(received.ends_with(b"M30\n%\n"));
}

#[test]
fn a_serial_transfer_gets_a_warning_unless_the_control_is_known_to_support_it() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21\nM30\n");
    dir.write("serial-delta/dialect.toml", "format = 2\nextends = \"delta-mill\"\noutput.serial_transfer = true");
    dir.write("stick/other", "");
    let warns = |flags: &str| dir.run_ok(&format!("send in.nc --dry-run {flags}")).stderr.contains("warning[link]");

    for dialect in ["delta-mill", "delta-lathe", "adtech", "lnc-lathe", "centroid-lathe"] {
        assert!(warns(&format!("--dialect {dialect}")), "{dialect}");
    }
    for dialect in ["serial-delta", "fanuc-mill", "haas-lathe"] {
        assert!(!warns(&format!("--dialect {dialect}")), "{dialect}");
    }
    // A copy to a folder is not a serial transfer.
    assert!(!warns("--dialect delta-mill --port stick"));
}

/// Runs ncport with XMODEM, and with `lrzsz_command` as the control: `rx` to receive, or `sx` to send.
fn run_against_lrzsz(dir: &TestDir, arguments: &str, lrzsz_command: &[&str]) -> CommandOutput {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!("{arguments} --protocol xmodem --port tcp://{}", listener.local_addr().unwrap());
    thread::scope(|scope| {
        let ncport = scope.spawn(|| dir.run(&arguments));
        let socket = OwnedFd::from(listener.accept().unwrap().0);
        let mut lrzsz = Command::new(lrzsz_command[0]);
        lrzsz.args(&lrzsz_command[1..]).current_dir(dir.path(""));
        lrzsz.stdin(socket.try_clone().unwrap()).stdout(socket).stderr(Stdio::null());
        assert!(lrzsz.status().unwrap().success());
        ncport.join().unwrap()
    })
}

#[test]
#[ignore = "needs lrzsz"]
fn xmodem_works_with_lrzsz_in_both_directions() {
    // XMODEM fills its last packet with Ctrl-Z.
    const PADDING: char = '\u{1a}';
    // The program needs more than 256 packets, so the packet number wraps round.
    let dir = dir_with_program(&"G01 X60.\n".repeat(5000));
    let send = "send in.nc --dialect haas-mill --yes";
    let expected = dir.run_ok(&format!("{send} --dry-run")).stdout;

    // `rx` asks for checksums by default, and for CRCs with `-c`.
    assert_eq!(run_against_lrzsz(&dir, send, &["rx", "checksum.nc"]).status, 0);
    assert_eq!(dir.read("checksum.nc").trim_end_matches(PADDING), expected);
    assert_eq!(run_against_lrzsz(&dir, send, &["rx", "-c", "crc.nc"]).status, 0);
    assert_eq!(dir.read("crc.nc").trim_end_matches(PADDING), expected);

    assert_eq!(run_against_lrzsz(&dir, "receive -o back.nc", &["sx", "checksum.nc"]).status, 0);
    assert_eq!(dir.read("back.nc"), expected);

    // A truncated program is not saved under the requested name, although the transfer itself is complete.
    dir.write("truncated.nc", &expected[..999]);
    assert_eq!(run_against_lrzsz(&dir, "receive -o part.nc", &["sx", "truncated.nc"]).status, 3);
    assert!(!dir.path("part.nc").exists());
}

#[test]
fn a_copy_uses_the_controls_file_names_and_replaces_a_file_only_with_overwrite() {
    let dir = TestDir::new();
    dir.write("front-bracket.nc", "M98 P12\r\nM30\r\n");
    dir.write("o12.txt", "O0012\nM99\n");
    dir.write("stick/other", "");
    let send = "send front-bracket.nc --dialect adtech --port stick --yes";
    dir.run_ok(send);
    // Adtech takes only short names, and finds a subprogram by its number.
    assert_eq!(dir.read("stick/frontbr.nc"), "M98 P12\r\nM30\r\n");
    assert_eq!(dir.read("stick/O0012.NC"), "O0012\nM99\n");

    dir.write("front-bracket.nc", "G00 X1.\nM30\n");
    dir.run_failing(send, 3, "--overwrite");
    dir.run_ok(&format!("{send} --overwrite"));
    assert_eq!(dir.read("stick/frontbr.nc"), "G00 X1.\nM30\n");
    // No temporary file is left beside those two and `other`.
    assert_eq!(std::fs::read_dir(dir.path("stick")).unwrap().count(), 3);
}

/// Starts a `receive` command, and waits until it asks the control for data.
fn start_receiving(dir: &TestDir, arguments: &str, transport: Transport) -> Connection {
    let mut connection = Connection::start(dir, arguments, transport);
    while connection.receive().unwrap().is_empty() {}
    connection
}

#[test]
fn a_complete_capture_is_saved_and_an_interrupted_one_is_marked_as_partial() {
    let dir = TestDir::new();
    // A control sends DC2 and NULs before the program and DC4 after it, and ends its lines with LF CR CR.
    let mut connection = start_receiving(&dir, "receive -o out.nc", Transport::Serial);
    connection.send("\u{12}\0\0%\n\r\rO0007(50%)\n\r\rM30\n\r\r%\u{14}");
    assert_eq!(connection.wait_for_exit().status, 0);

    let mut connection = start_receiving(&dir, "receive -o out.nc", Transport::Tcp);
    connection.send("%\nO0008\nG01X");
    connection.disconnect();
    assert_eq!(connection.wait_for_exit().status, 3);

    // The second capture has not replaced the first.
    assert_eq!(dir.read("out.nc"), "%\nO0007(50%)\nM30\n%\n");
    assert_eq!(dir.read("out.nc.partial"), "(PARTIAL CAPTURE - DO NOT RUN)\n%\nO0008\nG01X\n");
}

#[test]
fn listening_saves_programs_by_number_keeps_old_files_and_marks_a_corrupted_program() {
    let dir = TestDir::new();
    dir.write("in/O0007.nc", "the master");
    let mut connection = start_receiving(&dir, "receive --listen -o in", Transport::Tcp);
    let two_programs = "%\nO0007\nM30\nO0008\nM99\n%\u{14}";
    let program_with_nul_in_a_word = "\u{12}%\nO0009\nG01 Z\u{0}5.\nM30\n%";
    connection.send(format!("{two_programs}{program_with_nul_in_a_word}"));
    sleep(REACTION_TIME);
    connection.disconnect();
    connection.wait_for_exit();

    assert_eq!(dir.read("in/O0007.nc.old"), "the master");
    assert_eq!(dir.read("in/O0008.nc"), "%\nO0008\nM99\n%\n");
    assert!(!dir.path("in/O0009.nc").exists());
    assert!(dir.read("in/unnumbered.nc.partial").starts_with("(PARTIAL"));
}
