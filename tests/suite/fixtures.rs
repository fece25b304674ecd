//! Runs the programs in `tests/programs/`, whose expected moves and messages stand beside their lines.
//!
//! `=== NAME | DIALECTS | FLAGS` starts a case, and `--- FILE` another file of it, such as `machine.toml`.
//! `//> rapid 1 2 3; cw 1 2 3 @ 4 5 6 =FEED; dwell 2` gives all the moves of a line, in machine millimetres.
//! `//! error CODE` gives a message. Every error and warning must be listed, but for a stopped spindle.

use serde_json::Value;

use crate::support::{Move, Shop, repository};

fn matches(one: &Move, wanted: &str) -> bool {
    let (head, value) = wanted.split_once('=').unwrap_or((wanted, ""));
    let (head, center) = head.split_once('@').unwrap_or((head, ""));
    let (kind, to) = head.trim().split_once(' ').unwrap();
    let near = |text: &str, got: &[f64]| {
        text.split_whitespace()
            .zip(got)
            .all(|(wanted, got)| wanted == "_" || (wanted.parse::<f64>().unwrap() - got).abs() < 0.0015)
    };
    kind == one.kind
        && near(to, if kind == "dwell" { std::slice::from_ref(&one.value) } else { &one.to })
        && near(center, &one.center)
        && near(value, &[one.value])
}

fn run_case(case: &str, dialect: &str, flags: &str) -> Result<(), String> {
    let (shop, mut files) = (Shop::new(), case.split("\n--- "));
    let (program, mut arguments) = (files.next().unwrap(), format!("main.nc --dialect {dialect} {flags}"));
    for (name, text) in files.map(|file| file.split_once('\n').unwrap()) {
        shop.write(name, text);
        arguments += if name == "machine.toml" { " --machine machine.toml" } else { "" };
    }
    shop.write(
        "main.nc",
        program.lines().map(|line| line.split("//").next().unwrap().to_owned() + "\n").collect::<String>(),
    );
    let marked = |mark: &'static str| {
        (1u64..)
            .zip(program.lines())
            .filter_map(move |(line, text)| Some((line, text.split_once(mark)?.1.split("//").next()?.trim())))
    };
    let checked = shop.run(&format!("check {arguments} --json"));
    let report: Value = serde_json::from_str(&checked.out).map_err(|_| checked.err)?;
    let spelt = |found: &Value| {
        (
            found["line"].as_u64().unwrap_or(0),
            format!("{} {}", found["severity"].as_str().unwrap(), found["code"].as_str().unwrap()),
        )
    };
    let (mut said, wanted): (Vec<_>, Vec<_>) = (
        report["diagnostics"].as_array().unwrap().iter().map(spelt).collect(),
        marked("//!").map(|(line, text)| (line, text.to_owned())).collect(),
    );
    said.retain(|found| {
        wanted.contains(found) || !(found.1.starts_with("note") || found.1.ends_with("spindle-stopped"))
    });
    said.dedup();
    if said != wanted {
        return Err(format!("the messages are {said:?}, not {wanted:?}"));
    }
    let trace = if marked("//>").next().is_some() { shop.trace(&arguments) } else { Vec::new() };
    for (line, wanted) in marked("//>") {
        let (got, wanted): (Vec<&Move>, Vec<&str>) = (
            trace.iter().filter(|one| one.line == line).collect(),
            wanted.split(';').filter(|one| !one.is_empty()).collect(),
        );
        if got.len() != wanted.len() || !got.iter().zip(&wanted).all(|(one, wanted)| matches(one, wanted)) {
            let got: Vec<String> = got.iter().map(|one| format!("{} {:.3?}", one.kind, one.to)).collect();
            return Err(format!("line {line} makes {got:?}"));
        }
    }
    Ok(())
}

fn run_file(name: &str) {
    let (text, mut failures) =
        (std::fs::read_to_string(repository(&format!("tests/programs/{name}.txt"))).unwrap(), Vec::new());
    for (head, case) in text.split("=== ").skip(1).map(|case| case.split_once('\n').unwrap()) {
        let head: Vec<&str> = head.split(" | ").collect();
        for dialect in head[1].split(' ') {
            failures.extend(
                run_case(case.trim_end(), dialect, head.get(2).unwrap_or(&""))
                    .err()
                    .map(|why| format!("{} [{dialect}]: {why}", head[0])),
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
