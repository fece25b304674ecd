//! Restarts a job from a line. The program is run up to there to rebuild the state, and a preamble brings the machine to it.

mod future;
mod past;

use super::retarget::{Retargeter, machine_bound};
use crate::control::Control;
use crate::diagnostic::{Cause, Diagnostic, Error, Fault, Place, error, note, warning};
use crate::interp::{Interpreter, Program, RunOptions, Start};
use crate::motion::Unknowns;
use crate::toolpath::{Action, Stop, Tag};
use crate::verify::{Facts, Proof, Runner};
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
    /// For each of its lines, the line of the source that it comes from, or 0 in the preamble.
    pub source_lines: Vec<u32>,
    pub warnings: Vec<Diagnostic>,
}

/// The rest of a checked program, written out flat behind a preamble, and proven.
pub fn restart(control: &Control, program: &Program, facts: &Facts, asked: u32) -> Result<Restart, Error> {
    let (flattener, machine) = (Retargeter::flattening(control)?, Proof::setup(control, control));
    let (dialect, lathe) = (&control.dialect, control.dialect.is_lathe());
    let placed = |fault: Fault, line: u32| {
        crate::text::placed(fault, &program.name, &String::from_utf8_lossy(&program.text), line as usize)
    };
    let wound = |line: u32, unknowns: Unknowns| {
        let options = RunOptions { start: Start::WorkOrigin, unknowns, skip: false, comments: true };
        let mut run = Interpreter::new(dialect, &machine, program, options);
        let past = wind_on(&mut run, Past::new(!lathe && !facts.feeds_along_z), lathe, line);
        past.map(|past| (past, run)).map_err(|fault| placed(fault, line))
    };
    // What is left of a tool that has done its cutting is passed over.
    let mut future = Future::of(wound(asked, Unknowns::Zero)?.1);
    let line =
        future.tool_change.filter(|&change| change > asked && wound(change, Unknowns::Zero).is_ok()).unwrap_or(asked);
    if line > asked {
        future = Future::of(wound(line, Unknowns::Zero)?.1);
    }
    future.tool_change = future.tool_change.filter(|&change| change == line);
    let steps = |unknowns: Unknowns| {
        let (past, rest) = wound(line, unknowns)?;
        let preamble = past.preamble(&rest, dialect, future).ok_or_else(|| {
            let fact =
                format!("line {line} relies on where the tool is, and no height is known to be clear on the way there");
            placed(error(Cause::CannotRestart, fact).hint("restart after the tool's first move in Z"), line)
        })?;
        let preamble = preamble.into_iter().map(|action| Tag::at(Place::default()).on(action));
        Ok::<_, Fault>((preamble.chain(rest), past.devices))
    };
    let options = flattener.write_options(facts);
    let (mut writer, mut planned, (all, devices)) =
        (flattener.writer(&machine, options), Facts::default(), steps(Unknowns::Zero)?);
    for step in all.filter(|step| step.action != Action::Stop(Stop::Repeat)) {
        planned.note(&step, options.units);
        writer.push(step);
    }
    let output = writer.finish();
    let text = Program::written("the restarted program", output.text);
    let runner = Runner::new(control, &text, false);
    let report = runner.check();
    let mut errors: Vec<Diagnostic> =
        output.faults.into_vec().into_iter().map(|fault| *Box::new(fault).in_file(&program.name)).collect();
    errors.extend(machine_bound(facts).map(|fault| *fault.in_file(&program.name)));
    errors.extend(report.diagnostics.iter().filter(|found| found.is_error()).cloned());
    if !errors.is_empty() {
        return Err(Error::input(errors));
    }
    let once = steps(Unknowns::Odd)?.0.map(|step| {
        if step.action == Action::Stop(Stop::Repeat) { step.tag.on(Action::Stop(Stop::End)) } else { step }
    });
    Proof::of(&runner, &report.facts)
        .against_steps(once, &planned, Start::WorkOrigin)
        .map_err(|(_, fault)| fault.hint("restart from another line"))?;
    let said = [
        devices.then(|| {
            warning(
                Cause::CannotRestart,
                "M codes before that line work devices, which the preamble does not set again",
            )
        }),
        (line > asked).then(|| {
            note(
                Cause::RestartMoved,
                format!("nothing is cut before the tool change at line {line}, so the job restarts there"),
            )
        }),
    ];
    let warnings = said.into_iter().flatten().map(|fault| *fault.in_file(&program.name)).collect();
    Ok(Restart { program: text, source_lines: output.source_lines, warnings })
}
