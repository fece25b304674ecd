//! Restarts a job from a line. The program is run up to there to rebuild the state, and a preamble brings the machine to it.

mod future;
mod past;

use super::retarget::{Retargeter, machine_bound, waive};
use crate::control::Control;
use crate::diagnostic::{Cause, Diagnostic, Error, Fault, Place, error, note, warning};
use crate::interp::{Interpreter, Program};
use crate::scenario::Scenario;
use crate::toolpath::{Action, Step, Stop, Tag};
use crate::verify::{Facts, Meant, Purpose, Runner, Side, prove};
use future::Future;
use past::Past;

fn refusal(line: u32, why: &str, safe: u32) -> Fault {
    error(Cause::CannotRestart, format!("line {line} {why}"))
        .on_line(line)
        .hint(format!("the nearest line before it that is safe is {safe}"))
}

/// Runs up to `line`.
fn wind_on(run: &mut Interpreter, mut past: Past, lathe: bool, line: u32) -> Result<Past, Fault> {
    let mut safe = 1;
    while !run.has_ended() {
        if let Some(next) = run.next_main_line() {
            match past.hindrance(run, lathe).or((next > line).then_some("is inside a profile, or is passed over")) {
                Some(why) if next >= line => return Err(refusal(line, why, safe)),
                None if next == line => return Ok(past),
                None => safe = next,
                Some(_) => {}
            }
        }
        run.lend_one(|step, _, _| past.note(step));
    }
    Err(refusal(line, "is not reached by the main program", safe))
}

pub struct Restart {
    pub program: Program,
    /// Where it takes the job up, which may be another line than was asked for.
    pub line: u32,
    /// For each of its lines, the line of the source that it comes from, or 0 in the preamble.
    pub source_lines: Vec<u32>,
    pub warnings: Vec<Diagnostic>,
}

/// A restarted job runs once.
fn once(step: Step) -> Step {
    if step.action == Action::Stop(Stop::Repeat) { step.tag.on(Action::Stop(Stop::End)) } else { step }
}

/// The rest of a checked program, written out flat behind a preamble, and proven.
pub fn restart(control: &Control, program: &Program, facts: &Facts, asked: u32) -> Result<Restart, Error> {
    let (flattener, machine) = (Retargeter::flattening(control)?, control.machine.sharing([&control.machine; 2]));
    let (dialect, lathe) = (&control.dialect, control.dialect.is_lathe());
    let placed = |fault: Fault, line: u32| {
        crate::text::placed(fault, &program.name, &String::from_utf8_lossy(&program.text), line as usize)
    };
    let wound = |line: u32, scenario: Scenario| {
        let mut run = Interpreter::new(dialect, &machine, program, scenario);
        run.keeps_comments = true;
        let past = wind_on(&mut run, Past::new(control.machine.spindle.beam), lathe, line);
        past.map(|past| (past, run)).map_err(|fault| placed(fault, line))
    };
    let at = |line: u32| wound(line, Scenario::writing());
    let (before, rest) = at(asked)?;
    let entry = before.side_entry.filter(|entry| !lathe && *entry < asked && Future::of(rest).tool_change.is_none());
    let (wanted, asked) = (asked, entry.unwrap_or(asked));
    // What is left of a tool that has done its cutting is passed over.
    let mut future = Future::of(at(asked)?.1);
    let line = future.tool_change.filter(|&change| change > asked && at(change).is_ok()).unwrap_or(asked);
    if line > asked {
        future = Future::of(at(line)?.1);
    }
    future.tool_change = future.tool_change.filter(|&change| change == line);
    let (past, rest) = at(line)?;
    if !lathe && future.needs_place && !rest.executor.known.covers(past.stepped) {
        let fact =
            format!("line {line} counts from wherever the job began, since the moves before it are all increments");
        let cure = "write the program with absolute coordinates, or run it again from the start";
        return Err(placed(error(Cause::CannotRestart, fact).hint(cure), line).into());
    }
    let preamble = past.preamble(&rest, dialect, future).ok_or_else(|| {
        let fact =
            format!("line {line} relies on where the tool is, and no height is known to be clear on the way there");
        placed(error(Cause::CannotRestart, fact).hint("restart after the tool's first move in Z"), line)
    })?;
    let preamble: Vec<Step> = preamble.into_iter().map(|action| Tag::at(Place::default()).on(action)).collect();

    let options = flattener.write_options(facts);
    let (mut writer, mut planned) = (flattener.writer(&machine, options), Facts::default());
    for step in preamble.iter().cloned().chain(rest.map(once)) {
        planned.note(&step, options.units);
        writer.push(step);
    }
    let output = writer.finish();
    let (waivers, mut said) = waive(&output, false);
    let text = Program::written("the restarted program", output.text);
    let runner = Runner::new(control, &text, false);
    let report = runner.check();
    let mut errors: Vec<Diagnostic> =
        output.faults.into_vec().into_iter().map(|fault| *Box::new(fault).in_file(&program.name)).collect();
    errors.extend(machine_bound(&facts.changes).map(|fault| *fault.in_file(&program.name)));
    errors.extend(report.diagnostics.iter().filter(|found| found.is_error()).cloned());
    if !errors.is_empty() {
        return Err(Error::input(errors));
    }

    let steps = |scenario: Scenario| {
        let rest = wound(line, scenario).into_iter().flat_map(|(_, rest)| rest.map(once));
        Box::new(preamble.iter().cloned().chain(rest)) as Box<dyn Iterator<Item = Step>>
    };
    let proof = prove(Meant::Steps(&steps, &planned), Side::of(&runner, &report.facts), Purpose::Port, waivers);
    if let Some(difference) = proof.difference {
        return Err(Box::new(difference).hint("restart from another line").into());
    }
    if past.devices {
        said.push(warning(
            Cause::CannotRestart,
            "M codes before that line work devices, which the preamble does not set again",
        ));
    }
    if past.lost_stores {
        said.push(
            warning(
                Cause::CannotRestart,
                "G10 before that line sets a table from the tool's place or adds to it, which is not done again",
            )
            .hint("check that the control still has those values"),
        );
    }
    if line < wanted {
        said.push(note(
            Cause::RestartMoved,
            format!("the tool came in from the side, so the job restarts where it went down, at line {line}"),
        ));
    } else if line > asked {
        let fact = format!("nothing is cut before the tool change at line {line}, so the job restarts there");
        said.push(note(Cause::RestartMoved, fact));
    }
    let warnings = said.into_iter().map(|fault| *fault.in_file(&program.name)).chain(proof.warnings).collect();
    Ok(Restart {
        program: text,
        line,
        source_lines: output.source_lines.iter().map(|place| place.line).collect(),
        warnings,
    })
}
