//! Restarts a job from a line. The program is run up to there to rebuild the state, and a preamble brings the machine to it.

use super::retarget::{Retargeter, machine_bound};
use crate::control::Control;
use crate::diagnostic::{Diagnostic, Error, Fault, Place, error};
use crate::dialect::ToolChange;
use crate::interp::{Interpreter, Program, RunOptions, Start};
use crate::motion::Unknowns;
use crate::toolpath::{Action, Axes, Coolant, Feed, FeedMode, Move, Position, Step, Stop, Tag, Travel, X, Z};
use crate::verify::{Facts, Proof, Runner};

/// Time for the spindle to come up to speed.
const SPIN_UP: f64 = 3.0;

/// What the steps before the restart have set up, beyond the interpreter's modes.
#[derive(Default)]
struct Past {
    work_offset: Option<u32>,
    local_offsets: Vec<Action>,
    turret: Option<Action>,
    changed_tool: bool,
    position_set: bool,
    devices: bool,
    /// The highest Z that the program has sent this tool to, and the feed of its last cut downward.
    top: Option<f64>,
    plunge: Option<Feed>,
    cutting: bool,
}

impl Past {
    fn note(&mut self, step: &Step) {
        match &step.action {
            Action::WorkOffset(number) => {
                (self.work_offset, self.top) =
                    (Some(*number), self.top.filter(|_| self.work_offset.unwrap_or(1) == *number))
            }
            Action::LocalOffset { .. } => {
                self.local_offsets.push(step.action.clone());
                self.local_offsets.drain(..self.local_offsets.len().saturating_sub(50));
            }
            Action::Turret { .. } => (self.turret, self.top) = (Some(step.action.clone()), None),
            Action::ChangeTool(_) => (self.changed_tool, self.top, self.plunge) = (true, None, None),
            Action::SetPosition { .. } => self.position_set = true,
            Action::ClearShifts { .. } => (self.position_set, self.local_offsets) = (false, Vec::new()),
            Action::Auxiliary(_) => self.devices = true,
            Action::Move(one) => {
                self.cutting = one.travel != Travel::Rapid;
                self.top = if (one.known | (one.given - one.relative)).has(Z) {
                    Some(self.top.map_or(one.to[Z], |top| top.max(one.to[Z])))
                } else {
                    self.top
                };
                self.plunge = if self.cutting && one.to[Z] < one.from[Z] && one.feed.mode != FeedMode::InverseTime {
                    Some(one.feed)
                } else {
                    self.plunge
                };
            }
            _ => {}
        }
    }

    /// Why the job cannot be taken up where the interpreter stands.
    fn hindrance(&self, run: &Interpreter, lathe: bool) -> Option<&'static str> {
        let (modes, known, z) = (&run.modes, run.known, run.position[Z]);
        let at_top = !known.has(Z) || self.top.is_none_or(|top| z >= top);
        let hindrances = [
            (modes.compensation.is_some() || modes.is_leaving_compensation(), "is inside cutter compensation"),
            (modes.holes.is_some(), "is inside a cycle"),
            (self.position_set, "comes after the program has set the position, which cannot be rebuilt"),
            (lathe && (self.cutting || !at_top), "has the tool beside the part, where no way in is known to be clear"),
            (
                !lathe && known.has(Z) && z < 0.0 && self.top.is_none_or(|top| top <= 0.0),
                "has the tool down, and the program has named no height above the stock",
            ),
            (
                !lathe && !at_top && !known.covers(Axes::LINEAR),
                "has the tool down at a place that the program has not fixed",
            ),
        ];
        hindrances.into_iter().find(|(holds, _)| *holds).map(|(_, why)| why)
    }

    fn preamble(&self, run: &Interpreter, control: &Control) -> Vec<Action> {
        let (modes, dialect, end) = (&run.modes, &control.dialect, run.position);
        let go = |to: Position, given: Axes, travel: Travel, feed: Feed| {
            given.any().then_some(Action::Move(Move { given, known: Axes::NONE, ..Move::new(to, to, travel, feed) }))
        };
        let home = |axis: usize| Action::Home {
            via: Move {
                given: Axes::of(axis),
                relative: Axes::of(axis),
                ..Move::new(end, end, Travel::Rapid, modes.feed)
            },
            axes: Axes::of(axis),
            point: 1,
        };
        let (mut actions, mut above) = (Vec::new(), end);
        above[Z] = self.top.unwrap_or(end[Z]).max(end[Z]);
        let lifts =
            if self.top.is_some() && (run.known.has(Z) || !dialect.is_lathe()) { Axes::of(Z) } else { Axes::NONE };
        actions.extend(dialect.is_lathe().then(|| home(X)));
        actions.extend((!dialect.syntax.strict).then(|| home(Z)));
        actions.extend(self.turret.clone());
        if self.changed_tool {
            let changes = dialect.rules.tool_change == ToolChange::Code;
            actions.push(if changes {
                Action::ChangeTool(modes.tool)
            } else {
                Action::Comment(format!("Tool {} must be in the spindle", modes.tool))
            });
        }
        actions
            .extend(modes.selected.filter(|&next| next != modes.tool && !dialect.is_lathe()).map(Action::SelectTool));
        actions.push(Action::WorkOffset(self.work_offset.unwrap_or(1)));
        actions.extend(self.local_offsets.iter().cloned());
        actions.extend(modes.length.map(|length| Action::ToolLength(Some(length))));
        actions.extend(go(above, lifts, Travel::Rapid, modes.feed));
        actions.push(Action::Spindle(modes.spindle));
        actions.extend((modes.coolant != Coolant::default()).then_some(Action::Coolant(modes.coolant)));
        actions.extend(modes.spindle.runs().then_some(Action::Dwell(SPIN_UP)));
        actions.extend(go(above, run.known - Axes::of(Z), Travel::Rapid, modes.feed));
        let feed = self
            .plunge
            .or(Some(modes.feed))
            .filter(|feed| feed.rate > 0.0 && feed.mode != FeedMode::InverseTime)
            .unwrap_or(Feed::per_minute(100.0));
        actions.extend(go(
            end,
            Axes::matching(|axis| axis == Z && run.known.has(Z) && end[Z] < above[Z]),
            Travel::Line,
            feed,
        ));
        actions.extend(modes.exact_stops.then_some(Action::ExactStops(true)));
        actions
    }
}

/// The preamble's steps, and the interpreter as it stands before `line`.
fn wind_on<'a>(
    mut run: Interpreter<'a>,
    control: &Control,
    line: u32,
) -> Result<(Vec<Step>, Interpreter<'a>, bool), Fault> {
    let (mut past, mut safe) = (Past::default(), 1);
    let refusal = |why: &str, safe: u32| {
        error("cannot-restart", format!("line {line} {why}"))
            .on_line(line)
            .hint(format!("the nearest line before it that is safe is {safe}"))
    };
    while !run.has_ended() {
        if let Some(next) = run.next_main_line() {
            let hindrance = past.hindrance(&run, control.dialect.is_lathe());
            match hindrance.or((next > line).then_some("is inside a profile, or is passed over")) {
                Some(why) if next >= line => return Err(refusal(why, safe)),
                None if next == line => {
                    let preamble =
                        past.preamble(&run, control).into_iter().map(|action| Tag::at(Place::default()).on(action));
                    return Ok((preamble.collect(), run, past.devices));
                }
                None => safe = next,
                Some(_) => {}
            }
        }
        run.run_one().for_each(|step| past.note(&step));
    }
    Err(refusal("is not reached by the main program", safe))
}

pub struct Restart {
    pub program: Program,
    /// For each of its lines, the line of the source that it comes from, or 0 in the preamble.
    pub source_lines: Vec<u32>,
    pub warnings: Vec<Diagnostic>,
}

/// The rest of a checked program, written out flat behind a preamble, and proven.
pub fn restart(control: &Control, program: &Program, facts: &Facts, line: u32) -> Result<Restart, Error> {
    let (flattener, machine) = (Retargeter::flattening(control)?, Proof::setup(control, control));
    let steps = |unknowns: Unknowns| {
        let run = Interpreter::new(
            &control.dialect,
            &machine,
            program,
            RunOptions { start: Start::WorkOrigin, unknowns, skip: false, comments: true },
        );
        let (preamble, rest, devices) = wind_on(run, control, line).map_err(|fault| {
            crate::text::placed(fault, &program.name, &String::from_utf8_lossy(&program.text), line as usize)
        })?;
        Ok::<_, Fault>((preamble.into_iter().chain(rest), devices))
    };
    let options = flattener.write_options(facts);
    let (mut writer, mut planned, (all, devices)) =
        (flattener.writer(&machine, options), Facts::default(), steps(Unknowns::Zero)?);
    for step in all.filter(|step| step.action != Action::Stop(Stop::Repeat)) {
        planned.note(&step, options.units);
        writer.push(step);
    }
    let output = writer.finish();
    let text = Program { name: "the restarted program".into(), text: output.text, path: None };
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
    let unset = devices.then(|| {
        *crate::diagnostic::warning(
            "cannot-restart",
            "M codes before that line work devices, which the preamble does not set again",
        )
        .in_file(&program.name)
    });
    Ok(Restart { program: text, source_lines: output.source_lines, warnings: unset.into_iter().collect() })
}
