//! Runs the programs in `tests/programs/`, whose expected moves and messages stand beside their lines.
//!
//! `=== NAME | DIALECTS | FLAGS` starts a case, and `--- FILE` another file of it, such as `machine.toml`.
//! `//> rapid 1 2 3; cw 1 2 3 @ 4 5 6 =FEED; dwell 2` gives all the moves of a line, in machine millimetres.
//! `//! error CODE` gives a message. Every error and warning must be listed, but for those in `UNLISTED`.
//! `//= TEXT` must stand in the trace of its line. With `--to` among the flags the program is ported: the messages are
//! the port's, and the text must stand in its output, where `|` ends a line. With `convert` for the flags, it must stand in the sample's program.

use serde_json::Value;

use crate::support::{TestDir, TracedMove, parse_trace, repository_path};

/// Most cases are too short to start the spindle or name a unit.
const UNLISTED: [&str; 2] = ["spindle-stopped", "no-units"];

fn matches(one: &TracedMove, wanted: &str) -> bool {
    let (head, value) = wanted.split_once('=').unwrap_or((wanted, ""));
    let (head, center) = head.split_once('@').unwrap_or((head, ""));
    let (kind, to) = head.trim().split_once(' ').unwrap();
    let near = |text: &str, got: &[f64]| {
        text.split_whitespace()
            .zip(got)
            .all(|(wanted, got)| wanted == "_" || (wanted.parse::<f64>().unwrap() - got).abs() < 0.0015)
    };
    kind == one.kind
        && near(to, if kind == "dwell" { std::slice::from_ref(&one.feed_or_seconds) } else { &one.to })
        && near(center, &one.center)
        && near(value, &[one.feed_or_seconds])
}

pub struct Case {
    pub name: String,
    pub dialects: Vec<String>,
    flags: String,
    program: String,
    files: Vec<(String, String)>,
}

pub fn cases(file: &str) -> Vec<Case> {
    let text =
        std::fs::read_to_string(repository_path(&format!("tests/programs/{file}.txt"))).unwrap().replace('\r', "");
    let case = |text: &str| {
        let (head, body) = text.split_once('\n').unwrap();
        let (head, mut parts) = (head.split(" | ").collect::<Vec<_>>(), body.trim_end().split("\n--- "));
        Case {
            name: head[0].to_owned(),
            dialects: head[1].split(' ').map(str::to_owned).collect(),
            flags: head.get(2).unwrap_or(&"").to_string(),
            program: parts.next().unwrap().to_owned(),
            files: parts.map(|file| file.split_once('\n').unwrap()).map(|(a, b)| (a.into(), b.into())).collect(),
        }
    };
    text.split("=== ").skip(1).map(case).collect()
}

/// The line, severity and code of each message in the text that a command prints.
fn printed_messages(text: &str) -> Vec<(u64, String)> {
    let lines: Vec<&str> = text.lines().collect();
    let message = |pair: &[&str]| {
        let line = pair[1].strip_prefix("  --> ")?.rsplit(':').next()?.parse().ok()?;
        Some((line, pair[0].split(']').next()?.replace('[', " ")))
    };
    lines.windows(2).filter_map(message).collect()
}

impl Case {
    fn marked<'a>(&'a self, mark: &'a str) -> impl Iterator<Item = (u64, &'a str)> {
        let messages =
            move |(line, text): (u64, &'a str)| Some((line, text.split_once(mark)?.1.split("//").next()?.trim()));
        (1u64..).zip(self.program.lines()).filter_map(messages)
    }

    fn check_messages(&self, mut messages: Vec<(u64, String)>) -> Result<(), String> {
        let wanted: Vec<_> = self.marked("//!").map(|(line, text)| (line, text.to_owned())).collect();
        messages.retain(|found| {
            wanted.contains(found)
                || !(found.1.starts_with("note") || UNLISTED.iter().any(|code| found.1.ends_with(code)))
        });
        messages.dedup();
        if messages == wanted { Ok(()) } else { Err(format!("the messages are {messages:?}, not {wanted:?}")) }
    }

    fn check_trace(&self, trace: &str) -> Result<(), String> {
        let all = parse_trace(trace);
        for (line, wanted) in self.marked("//>") {
            let got: Vec<&TracedMove> = all.iter().filter(|one| one.line == line).collect();
            let wanted: Vec<&str> = wanted.split(';').filter(|one| !one.is_empty()).collect();
            if got.len() != wanted.len() || !got.iter().zip(&wanted).all(|(one, wanted)| matches(one, wanted)) {
                let got: Vec<String> = got.iter().map(|one| format!("{} {:.3?}", one.kind, one.to)).collect();
                return Err(format!("line {line} makes {got:?}"));
            }
        }
        for (line, wanted) in self.marked("//=") {
            let start = format!("{{\"line\": {line},");
            if !trace.lines().any(|event| event.starts_with(&start) && event.contains(wanted)) {
                return Err(format!("the trace of line {line} lacks `{wanted}`"));
            }
        }
        Ok(())
    }

    fn check_output(&self, output: &str) -> Result<(), String> {
        let lost = self.marked("//=").find(|(_, wanted)| !output.contains(&wanted.replace('|', "\n")));
        lost.map_or(Ok(()), |(_, wanted)| Err(format!("`{wanted}` is not in:\n{output}")))
    }

    /// Says how the case fails. It panics when the dialect or a flag is refused, since that shows nothing.
    pub fn run(&self, dir: &TestDir, dialect: &str) -> Result<(), String> {
        if self.flags == "convert" {
            dir.write("plate.dxf", std::fs::read(repository_path("samples/plate.dxf")).unwrap());
            return self.check_output(&dir.run_ok(&format!("convert plate.dxf --to {dialect}")).stdout);
        }
        let mut flags = self.flags.clone();
        for (name, text) in &self.files {
            dir.write(name, text);
            flags += if name == "machine.toml" { " --machine machine.toml" } else { "" };
        }
        let code = self.program.lines().map(|line| line.split("//").next().unwrap().to_owned() + "\n");
        dir.write("main.nc", code.collect::<String>());
        if flags.contains("--to ") {
            let flags = flags.replace(&format!("--to {}", self.dialects[0]), &format!("--to {dialect}"));
            let ported = dir.run(&format!("retarget main.nc --from {dialect} {flags}"));
            assert!(ported.status < 2 && !ported.stderr.contains("[settings]"), "{}: {}", self.name, ported.stderr);
            self.check_messages(printed_messages(&ported.stderr))?;
            return self.check_output(&ported.stdout);
        }
        let checked = dir.run(&format!("check main.nc --dialect {dialect} {flags} --json"));
        let report: Value =
            serde_json::from_str(&checked.stdout).unwrap_or_else(|_| panic!("{}: {}", self.name, checked.stderr));
        let spelt = |found: &Value| {
            let kind = format!("{} {}", found["severity"].as_str().unwrap(), found["code"].as_str().unwrap());
            (found["line"].as_u64().unwrap_or(0), kind)
        };
        self.check_messages(report["diagnostics"].as_array().unwrap().iter().map(spelt).collect())?;
        if self.marked("//>").chain(self.marked("//=")).next().is_none() {
            return Ok(());
        }
        self.check_trace(&dir.run_ok(&format!("trace main.nc --dialect {dialect} {flags}")).stdout)
    }
}

fn run_file(name: &str) {
    let mut failures = Vec::new();
    for case in cases(name) {
        for dialect in &case.dialects {
            failures.extend(
                case.run(&TestDir::new(), dialect).err().map(|why| format!("{} [{dialect}]: {why}", case.name)),
            );
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn mill_motion() {
    run_file("motion");
}

#[test]
fn compensation() {
    run_file("compensation");
}

#[test]
fn hole_cycles() {
    run_file("holes");
}

#[test]
fn macros() {
    run_file("macros");
}

#[test]
fn messages() {
    run_file("messages");
}

#[test]
fn lathes() {
    run_file("lathes");
}

#[test]
fn rules() {
    run_file("rules");
}

#[test]
fn the_cases_of_format_1() {
    run_file("format-1");
}
