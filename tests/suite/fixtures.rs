//! Runs the small programs in `tests/programs/`, which have their expected moves and messages beside their lines.
//!
//! A file holds many cases, in this format:
//!
//! | Text | Meaning |
//! |---|---|
//! | `=== NAME \| DIALECTS \| FLAGS` | Starts a case, which is run once in each dialect. The flags are optional |
//! | `--- FILE` | Starts another file that the case needs, such as `machine.toml` |
//! | `//> MOVE; MOVE` | Lists all the moves that the line makes. With nothing after it, the line must not move |
//! | `//! SEVERITY CODE` | The line must get this message. Every error and warning must be listed |
//! | `//= TEXT` | The trace of the line must contain the text |
//!
//! A move is written `rapid 1 2 3`, `cw 1 2 3 @ 4 5 6 =100` or `dwell 2`: its kind and end point, optionally `@` and
//! the centre, and optionally `=` and the feed or lead. Coordinates are machine coordinates in millimetres. A number
//! that is left off or written as `_` is not checked.
//!
//! If the flags include `--to`, the program is ported instead. The messages are then those of the port, and `//=`
//! applies to the ported program, with `|` for a line break. If the flags are just `convert`, `//=` applies in the
//! same way to the program that is converted from `samples/plate.dxf`.

use std::fs;

use serde_json::Value;

use crate::support::{TestDir, TracedMove, parse_trace, repository_path};

const MOVES_MARKER: &str = "//>";
const MESSAGE_MARKER: &str = "//!";
const TEXT_MARKER: &str = "//=";

/// The message codes that a case need not list, because most cases are too short to start the spindle or state a unit.
const OPTIONAL_CODES: [&str; 2] = ["spindle-stopped", "no-units"];

/// Expected numbers are written with three decimals.
const TOLERANCE: f64 = 0.0015;

/// One program of a file in `tests/programs/`.
pub struct Case {
    pub name: String,
    pub dialects: Vec<String>,
    flags: String,
    /// The program, still with its `//` annotations.
    program: String,
    /// The name and the contents of each other file.
    files: Vec<(String, String)>,
}

/// A diagnostic, reduced to the parts that a case checks.
#[derive(Debug, PartialEq)]
struct Message {
    line: u64,
    /// For example `error bad-arc`.
    severity_and_code: String,
}

impl Message {
    /// Returns whether a case may leave this message unlisted.
    fn is_optional(&self) -> bool {
        self.severity_and_code.starts_with("note")
            || OPTIONAL_CODES.iter().any(|code| self.severity_and_code.ends_with(code))
    }
}

/// Reads the cases of `tests/programs/{file_stem}.txt`.
pub fn cases(file_stem: &str) -> Vec<Case> {
    let text = fs::read_to_string(repository_path(&format!("tests/programs/{file_stem}.txt"))).unwrap();
    text.replace('\r', "").split("=== ").skip(1).map(Case::parse).collect()
}

impl Case {
    fn parse(text: &str) -> Case {
        let (heading, body) = text.split_once('\n').unwrap();
        let mut heading_fields = heading.split(" | ");
        let name = heading_fields.next().unwrap().to_owned();
        let dialects = heading_fields.next().unwrap().split(' ').map(str::to_owned).collect();
        let flags = heading_fields.next().unwrap_or("").to_owned();

        let mut sections = body.trim_end().split("\n--- ");
        let program = sections.next().unwrap().to_owned();
        let mut files = Vec::new();
        for section in sections {
            let (file_name, contents) = section.split_once('\n').unwrap();
            files.push((file_name.to_owned(), contents.to_owned()));
        }
        Case { name, dialects, flags, program, files }
    }

    /// Runs the case in one dialect, and returns a description of the first expectation that is not met.
    ///
    /// Panics if ncport refuses the dialect or a flag. Tests that expect a case to fail must not pass for that reason.
    pub fn run(&self, dir: &TestDir, dialect: &str) -> Result<(), String> {
        if self.flags == "convert" {
            dir.write("plate.dxf", fs::read(repository_path("samples/plate.dxf")).unwrap());
            return self.check_written_program(&dir.run_ok(&format!("convert plate.dxf --to {dialect}")).stdout);
        }
        let mut flags = self.flags.clone();
        for (name, contents) in &self.files {
            dir.write(name, contents);
            if name == "machine.toml" {
                flags += " --machine machine.toml";
            }
        }
        dir.write("main.nc", self.program_without_annotations());
        if flags.contains("--to ") {
            self.run_port(dir, dialect, &flags)
        } else {
            self.run_check_and_trace(dir, dialect, &flags)
        }
    }

    fn run_port(&self, dir: &TestDir, dialect: &str, flags: &str) -> Result<(), String> {
        // When `dialect` is a modified copy of the case's own dialect, it replaces that dialect as the target too.
        let flags = flags.replace(&format!("--to {}", self.dialects[0]), &format!("--to {dialect}"));
        let output = dir.run(&format!("retarget main.nc --from {dialect} {flags}"));
        assert!(output.status < 2 && !output.stderr.contains("[settings]"), "{}: {}", self.name, output.stderr);
        self.check_messages(parse_printed_messages(&output.stderr))?;
        self.check_written_program(&output.stdout)
    }

    fn run_check_and_trace(&self, dir: &TestDir, dialect: &str, flags: &str) -> Result<(), String> {
        let output = dir.run(&format!("check main.nc --dialect {dialect} {flags} --json"));
        let Ok(report) = serde_json::from_str::<Value>(&output.stdout) else {
            panic!("{}: {}", self.name, output.stderr);
        };
        self.check_messages(parse_json_messages(&report))?;
        if self.annotations(MOVES_MARKER).is_empty() && self.annotations(TEXT_MARKER).is_empty() {
            return Ok(());
        }
        let trace = dir.run_ok(&format!("trace main.nc --dialect {dialect} {flags}")).stdout;
        self.check_moves(&parse_trace(&trace))?;
        self.check_trace_text(&trace)
    }

    fn program_without_annotations(&self) -> String {
        self.program.lines().map(|line| before_next_annotation(line).to_owned() + "\n").collect()
    }

    /// Returns the line number and the text of each annotation that starts with `marker`.
    fn annotations(&self, marker: &str) -> Vec<(u64, &str)> {
        let mut annotations = Vec::new();
        for (line_number, line) in (1..).zip(self.program.lines()) {
            if let Some((_, after_marker)) = line.split_once(marker) {
                annotations.push((line_number, before_next_annotation(after_marker).trim()));
            }
        }
        annotations
    }

    fn check_messages(&self, mut actual: Vec<Message>) -> Result<(), String> {
        let mut expected = Vec::new();
        for (line, text) in self.annotations(MESSAGE_MARKER) {
            expected.push(Message { line, severity_and_code: text.to_owned() });
        }
        actual.retain(|message| expected.contains(message) || !message.is_optional());
        actual.dedup();
        if actual != expected {
            return Err(format!("the messages are {actual:?}, not {expected:?}"));
        }
        Ok(())
    }

    fn check_moves(&self, moves: &[TracedMove]) -> Result<(), String> {
        for (line, annotation) in self.annotations(MOVES_MARKER) {
            let actual: Vec<&TracedMove> = moves.iter().filter(|traced| traced.line == line).collect();
            let expected: Vec<&str> = annotation.split(';').filter(|text| !text.is_empty()).collect();
            let all_match = actual.iter().zip(&expected).all(|(traced, text)| move_matches(traced, text));
            if actual.len() != expected.len() || !all_match {
                let descriptions: Vec<String> =
                    actual.iter().map(|traced| format!("{} {:.3?}", traced.kind, traced.to)).collect();
                return Err(format!("line {line} makes {descriptions:?}"));
            }
        }
        Ok(())
    }

    fn check_trace_text(&self, trace: &str) -> Result<(), String> {
        for (line, expected_text) in self.annotations(TEXT_MARKER) {
            let event_start = format!("{{\"line\": {line},");
            if !trace.lines().any(|event| event.starts_with(&event_start) && event.contains(expected_text)) {
                return Err(format!("the trace of line {line} lacks `{expected_text}`"));
            }
        }
        Ok(())
    }

    fn check_written_program(&self, program: &str) -> Result<(), String> {
        for (_, expected_text) in self.annotations(TEXT_MARKER) {
            if !program.contains(&expected_text.replace('|', "\n")) {
                return Err(format!("`{expected_text}` is not in:\n{program}"));
            }
        }
        Ok(())
    }
}

fn before_next_annotation(text: &str) -> &str {
    text.split("//").next().unwrap()
}

/// Compares a move with its description in a `//>` annotation, such as `cw 1 2 3 @ 4 5 6 =100`.
fn move_matches(actual: &TracedMove, description: &str) -> bool {
    let (rest, feed) = description.split_once('=').unwrap_or((description, ""));
    let (rest, center) = rest.split_once('@').unwrap_or((rest, ""));
    let (kind, numbers) = rest.trim().split_once(' ').unwrap();
    let actual_numbers: &[f64] = if kind == "dwell" { &[actual.feed_or_seconds] } else { &actual.to };
    kind == actual.kind
        && numbers_match(actual_numbers, numbers)
        && numbers_match(&actual.center, center)
        && numbers_match(&[actual.feed_or_seconds], feed)
}

fn numbers_match(actual: &[f64], expected: &str) -> bool {
    let mut pairs = actual.iter().zip(expected.split_whitespace());
    pairs.all(|(number, text)| text == "_" || (text.parse::<f64>().unwrap() - number).abs() < TOLERANCE)
}

/// Reads the messages from the report of `check --json`. A message with no location gets line 0.
fn parse_json_messages(report: &Value) -> Vec<Message> {
    let mut messages = Vec::new();
    for diagnostic in report["diagnostics"].as_array().unwrap() {
        let severity = diagnostic["severity"].as_str().unwrap();
        let code = diagnostic["code"].as_str().unwrap();
        let line = diagnostic["line"].as_u64().unwrap_or(0);
        messages.push(Message { line, severity_and_code: format!("{severity} {code}") });
    }
    messages
}

/// Reads the messages that have a location from a command's standard error.
fn parse_printed_messages(stderr: &str) -> Vec<Message> {
    let lines: Vec<&str> = stderr.lines().collect();
    lines.windows(2).filter_map(|pair| parse_printed_message(pair[0], pair[1])).collect()
}

/// Parses a heading such as `error[bad-arc]: ...` and the location below it, such as `  --> main.nc:3`.
fn parse_printed_message(heading: &str, location: &str) -> Option<Message> {
    let line = location.strip_prefix("  --> ")?.rsplit(':').next()?.parse().ok()?;
    let severity_and_code = heading.split(']').next()?.replace('[', " ");
    Some(Message { line, severity_and_code })
}

fn assert_all_cases_pass(file_stem: &str) {
    let mut failures = Vec::new();
    for case in cases(file_stem) {
        for dialect in &case.dialects {
            if let Err(reason) = case.run(&TestDir::new(), dialect) {
                failures.push(format!("{} [{dialect}]: {reason}", case.name));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn mill_motion_cases_pass() {
    assert_all_cases_pass("motion");
}

#[test]
fn cutter_compensation_cases_pass() {
    assert_all_cases_pass("compensation");
}

#[test]
fn hole_cycle_cases_pass() {
    assert_all_cases_pass("holes");
}

#[test]
fn macro_cases_pass() {
    assert_all_cases_pass("macros");
}

#[test]
fn message_cases_pass() {
    assert_all_cases_pass("messages");
}

#[test]
fn lathe_cases_pass() {
    assert_all_cases_pass("lathes");
}

#[test]
fn rule_cases_pass() {
    assert_all_cases_pass("rules");
}

#[test]
fn format_1_cases_pass() {
    assert_all_cases_pass("format-1");
}
