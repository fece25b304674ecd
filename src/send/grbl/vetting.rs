//! Holds a job, or a typed block, against the machine as its controller describes it.

use std::collections::BTreeSet;

use super::known::Known;
use super::route::Route;
use crate::control::Control;
use crate::diagnostic::{Cause, Diagnostic, Fault, error, figure};
use crate::gcode::significant_text;
use crate::interp::Program;
use crate::send::command::Job;
use crate::toolpath::{AXIS_LETTERS, Event, Motion, Units, Z};
use crate::verify::{Report, Runner};

/// Millimetres a minute, where neither the machine file nor the controller says.
const USUAL_RAPID: f64 = 5000.0;

pub struct Vetted {
    pub route: Route,
    pub seconds: f64,
    /// The corners of what it cuts, in work coordinates.
    pub extents: Option<[[f64; 3]; 2]>,
    pub notices: Vec<String>,
}

/// Runs blocks from where the machine stands. Lines count from 0, and `modes` is a block that comes before them.
fn run(
    known: &Known,
    control: &Control,
    modes: &str,
    blocks: &str,
    mut see: impl FnMut(u32, &Motion),
) -> (Report, u32) {
    let standing = format!("{}{modes}\n", known.standing());
    let first = standing.lines().count() as u32 + 1;
    let program = Program::written("the job", (standing + blocks).into_bytes());
    let report = Runner::new(control, &program, false).observe(BTreeSet::new(), |motion| {
        if let Some(line) = motion.place.line.checked_sub(first) {
            see(line, motion);
        }
    });
    (report, first)
}

/// The first error in the blocks, with its place among them.
fn first_error((report, first): &(Report, u32)) -> Option<(usize, Fault)> {
    let own = |found: &Diagnostic| {
        Some((found.line?.checked_sub(*first)? as usize, error(found.cause, found.message.clone())))
    };
    report.diagnostics.iter().filter(|found| found.is_error() && found.cause != Cause::MissingEnd).find_map(own)
}

/// The block as it is to be sent, if our interpreter takes it.
pub fn vet_block(known: &Known, control: &Control, typed: &str) -> Result<String, Fault> {
    let text = significant_text(typed.as_bytes(), 0, &control.dialect.syntax);
    if typed.contains(['\n', '\r']) || !text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    {
        return Err(error(Cause::Syntax, "a typed block has one line, of letters and numbers alone"));
    }
    match first_error(&run(known, &known.inform(control), &known.modes_block(), &format!("{typed}\n"), |_, _| {})) {
        Some((_, fault)) => Err(fault),
        None => Ok(text),
    }
}

pub fn vet(known: &Known, job: &Job) -> Result<Vetted, Fault> {
    if job.is_restart && known.has_lost_its_place {
        let hint = if known.can_home() {
            "give --home"
        } else {
            "set the work zero again in `ncport console`, and restart from there"
        };
        return Err(error(
            Cause::CannotRestart,
            "the controller has rebooted since the job stopped, so its position is lost",
        )
        .hint(hint));
    }
    let control = known.inform(&job.control);
    let (mut route, rapid) = (Route::default(), control.machine.rates.rapid.unwrap_or(USUAL_RAPID));
    let mut reach = [known.machine; 2];
    let blocks: String = job.tape.lines.iter().flat_map(|line| [&line.text, "\n"]).collect();
    let modes = if control.dialect.parameters.units == Units::Inch { "G20" } else { "" };
    let outcome = run(known, &control, modes, &blocks, |line, motion| {
        route.add(line, motion, rapid);
        if let Event::Stroke(stroke) = &motion.event {
            let [low, high] = stroke.reach();
            reach = [
                [0, 1, 2].map(|axis| reach[0][axis].min(low[axis])),
                [0, 1, 2].map(|axis| reach[1][axis].max(high[axis])),
            ];
        }
    });
    if let Some((index, fault)) = first_error(&outcome) {
        let fault = fault.on_line(job.tape.lines.get(index).map_or(0, |line| line.source));
        return Err(
            fault.hint("this is with the controller's own zero and travel; set the zero again, or move the stock")
        );
    }
    let (summary, mut notices) = (outcome.0.summary, Vec::new());
    let extents = summary.cut_extents;
    match (known.is_laser(), job.control.machine.spindle.beam) {
        (Some(true), beam)
            if beam == Some(false) || (beam.is_none() && extents.is_some_and(|[low, _]| low[Z] < 0.0)) =>
        {
            let fault = error(
                Cause::Controller,
                "the controller is in laser mode, which stops the spindle in every rapid, and this job goes below Z0",
            );
            return Err(fault.hint(
                "type $32=0 in `ncport console`; for a laser, give beam = true under [spindle] in the machine file",
            ));
        }
        (Some(false), Some(true)) => {
            notices.push("laser mode is off ($32=0), so the beam stays on in rapids and in a hold".into())
        }
        _ => {}
    }
    for axis in 0..3 {
        if let Some(([least, most], false)) =
            known.travel(axis).filter(|([least, most], _)| reach[0][axis] < *least || reach[1][axis] > *most)
        {
            let (letter, [least, most]) = (char::from(AXIS_LETTERS[axis]), [least, most].map(figure));
            notices.push(format!("the job leaves the travel of {letter} that the controller's settings give, {least} to {most}, and soft limits are off"));
        }
    }
    Ok(Vetted { route, seconds: summary.seconds, extents, notices })
}
