//! Checks a job, or a typed block, against the machine as its controller describes it.

use super::arrival::Arrival;
use super::firmware::Changer;
use super::known::{Known, WORK_OFFSETS};
use super::route::Route;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::AxisTravel;
use crate::gcode::significant_text;
use crate::interp::Program;
use crate::machine::Control;
use crate::motion::Observation;
use crate::send::job::GrblJob;
use crate::toolpath::{
    AXIS_LETTERS, Action, Axes, Event, Motion, MoveKind, Position, Step, ToolLengthOffset, ToolSize, Units, Z,
};
use crate::verify::{Report, Runner};

/// Millimetres a minute, where neither the machine file nor the controller says.
const USUAL_RAPID: f64 = 5000.0;

const OWN_ZERO_HINT: &str = "this is with the controller's own zero and travel; set the zero again, or move the stock";

/// The least and the greatest X, Y and Z.
type Bounds = [[f64; 3]; 2];

/// A part of a job that runs with one tool.
#[derive(Debug, Clone, Default)]
pub struct Section {
    /// The place on the tape of the tool change that starts it.
    pub start: usize,
    /// The axes that the job has moved before it.
    pub moved: Axes,
    /// The tool was changed at the end of a cut below Z0.
    starts_in_cut: bool,
    pub arrival: Arrival,
    /// The work offsets that it moves in, in the order of their first use.
    pub work_offsets: Vec<&'static str>,
    /// The tool length that it gives itself before its first cut.
    pub own_length: Option<f64>,
    has_cut: bool,
    /// The spindle ran until the line before the change.
    follows_spindle: bool,
    has_started_spindle: bool,
    /// It cuts below Z0 before it has started the spindle.
    cuts_with_still_spindle: bool,
}

/// Positions are machine coordinates.
#[derive(Default)]
pub struct Vetted {
    pub route: Route,
    pub seconds: f64,
    pub cut_bounds: Option<Bounds>,
    /// The highest Z that the job moves to.
    pub highest: Option<f64>,
    /// The first is what comes before any tool change.
    pub sections: Vec<Section>,
    pub moved: Axes,
    pub notices: Vec<String>,
    /// For each axis, the first place on the tape at which it leaves its travel, and the position that it reaches.
    overruns: [Option<(usize, f64)>; 3],
    /// The axes that the operator may zero again at a tool change before here. They are checked after that.
    unzeroed: Axes,
    position: Position,
    is_in_cut: bool,
    is_spindle_on: bool,
    /// The place on the tape at which the spindle was last stopped.
    spindle_stop: Option<usize>,
}

/// Runs blocks from where the machine stands, after `modes`. `see` gets each block's place among them, from 0.
pub fn run_blocks(
    known: &Known,
    control: &Control,
    modes: &[String],
    blocks: &str,
    mut see: impl FnMut(u32, Observation),
) -> (Report, Option<(usize, Box<Diagnostic>)>) {
    let prefix = format!("{}{}\n", known.position_blocks(), modes.join("\n"));
    let first = prefix.lines().count() as u32 + 1;
    let program = Program::from_generated_text("the job", (prefix + blocks).into_bytes());
    let report = Runner::new(control, &program).check_with_steps(|seen| {
        let place = match seen {
            Observation::Motion(motion) => motion.location,
            Observation::Step(step, _) => step.origin.location,
        };
        if let Some(index) = place.line.checked_sub(first) {
            see(index, seen);
        }
    });
    let own =
        |found: &Diagnostic| Some((found.line?.checked_sub(first)? as usize, error(found.kind, found.message.clone())));
    let errors = report.diagnostics.iter().filter(|found| found.is_error() && found.kind != DiagnosticCode::MissingEnd);
    let first_error = errors.filter_map(own).next();
    (report, first_error)
}

/// The block as it is to be sent, if our interpreter takes it.
pub fn vet_block(known: &Known, control: &Control, typed: &str) -> Result<String, Box<Diagnostic>> {
    let text = significant_text(typed.as_bytes(), 0, &control.dialect.syntax);
    if typed.contains(['\n', '\r']) || !text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    {
        return Err(error(DiagnosticCode::Syntax, "a typed block has one line, of letters and numbers alone"));
    }
    let mut control = known.inform(control);
    // Soft limits or not, a typed move keeps to the travel as a jog does.
    for (axis, travel) in known.envelope(&control).0.into_iter().enumerate() {
        control.machine.travel[axis] = travel.map(|travel| [travel.min, travel.max]).or(control.machine.travel[axis]);
    }
    match run_blocks(known, &control, &known.mode_blocks(), &format!("{typed}\n"), |_, _| {}).1 {
        Some((_, fault)) => Err(fault),
        None => Ok(text),
    }
}

fn extend(bounds: &mut Option<Bounds>, [low, high]: [Position; 2]) {
    let [least, most] = bounds.get_or_insert([[f64::MAX; 3], [f64::MIN; 3]]);
    for axis in 0..3 {
        least[axis] = least[axis].min(low[axis]);
        most[axis] = most[axis].max(high[axis]);
    }
}

impl Vetted {
    pub fn leaves_travel(&self) -> bool {
        self.overruns.iter().any(Option::is_some)
    }

    fn see_motion(&mut self, index: usize, motion: &Motion, travel: &[Option<AxisTravel>; 3]) {
        let Event::Move(stroke) = &motion.event else { return };
        for end in stroke.bounds_after_start() {
            for axis in (Axes::LINEAR - self.unzeroed).iter().filter(|axis| end[*axis] != stroke.from[*axis]) {
                if travel[axis].is_some_and(|travel| !travel.contains(end[axis])) {
                    self.overruns[axis].get_or_insert((index, end[axis]));
                }
            }
        }
        if stroke.is_cutting() {
            extend(&mut self.cut_bounds, stroke.bounds_after_start());
            extend(&mut self.cut_bounds, [stroke.from; 2]);
        }
        self.position = stroke.to;
        self.is_in_cut = stroke.is_cutting() && stroke.to[Z] < motion.state.work_origin[Z];
        if let Some(section) = self.sections.last_mut() {
            section.has_cut |= stroke.is_cutting();
            section.cuts_with_still_spindle |= self.is_in_cut && !section.has_started_spindle;
        }
    }

    fn see_step(&mut self, index: usize, step: &Step, work_offset: u32, changer: Changer) {
        let moved = match &step.action {
            Action::Move(movement) | Action::MoveInMachineCoordinates(movement) => movement.commanded_axes,
            Action::Home { axes, .. } => *axes,
            Action::Hole(_) => Axes::LINEAR,
            Action::ChangeTool(_) => {
                if changer != Changer::Controller {
                    self.unzeroed |= if self.moved.any() { Axes::of(Z) } else { Axes::LINEAR };
                }
                return self.sections.push(Section {
                    start: index,
                    moved: self.moved,
                    starts_in_cut: self.is_in_cut,
                    follows_spindle: self.spindle_stop.is_some_and(|stop| stop + 1 == index),
                    ..Section::default()
                });
            }
            Action::Spindle(spindle) => {
                if std::mem::replace(&mut self.is_spindle_on, spindle.is_running()) && !spindle.is_running() {
                    self.spindle_stop = Some(index);
                }
                Axes::NONE
            }
            _ => Axes::NONE,
        };
        self.moved |= moved;
        if moved.has(Z) && !matches!(&step.action, Action::Move(probe) if matches!(probe.kind, MoveKind::Probe(_))) {
            self.highest = Some(self.highest.map_or(self.position[Z], |highest| highest.max(self.position[Z])));
        }
        if let Some(section) = self.sections.last_mut() {
            section.arrival.note(&step.action, &self.position);
            section.note(&step.action, work_offset);
        }
    }
}

impl Section {
    fn note(&mut self, action: &Action, work_offset: u32) {
        match action {
            Action::Move(_) | Action::Hole(_) | Action::SetPosition { .. } => {
                let name = (work_offset as usize).checked_sub(1).and_then(|index| WORK_OFFSETS.get(index));
                self.work_offsets.extend(name.filter(|name| !self.work_offsets.contains(name)));
            }
            Action::ToolLength(None) if !self.has_cut => self.own_length = Some(0.0),
            Action::ToolLength(Some(ToolLengthOffset { size: ToolSize::Direct(length), .. })) if !self.has_cut => {
                self.own_length = Some(*length)
            }
            Action::Spindle(spindle) => self.has_started_spindle |= spindle.is_running(),
            _ => {}
        }
    }
}

/// Checks a whole job from where the machine stands.
pub fn vet(known: &Known, job: &GrblJob) -> Result<Vetted, Box<Diagnostic>> {
    let units = if job.control.dialect.parameters.units == Units::Inch { "G20" } else { "G21" };
    let vetted = vet_from(known, job, 0, &[units.to_owned()])?;
    let is_by_hand = known.firmware.changer() != Changer::Controller;
    let source_of = |index: usize| job.tape.lines.get(index).map_or(0, |line| line.source);
    for section in &vetted.sections {
        let line = source_of(section.start);
        if is_by_hand && section.starts_in_cut && section.arrival.needed.has(Z) {
            let message = "the tool is changed in the cut, and the new one has no safe way back there";
            return Err(error(DiagnosticCode::Collision, message).on_line(line).hint("retract before the change"));
        }
        // The M5 before the change is ncport's if it has the change's own line.
        if section.follows_spindle && section.cuts_with_still_spindle && source_of(section.start - 1) == line {
            let message = "the spindle stops for this tool change, and the job cuts on without starting it";
            let hint = "add M3 after the change, or M5 before it if the tool does not turn";
            return Err(error(DiagnosticCode::SpindleStopped, message).on_line(line).hint(hint));
        }
    }
    Ok(vetted)
}

/// Checks a job from a place on its tape, with the modes that it has there.
pub fn vet_from(known: &Known, job: &GrblJob, start: usize, modes: &[String]) -> Result<Vetted, Box<Diagnostic>> {
    let mut control = known.inform(&job.control);
    let enforced = std::mem::take(&mut control.machine.travel);
    let travel = [0, 1, 2].map(|axis| enforced[axis].map(|ends| AxisTravel::new(ends, None)).or(known.travel(axis)));
    let changer = known.firmware.changer();
    let rapid = control.machine.rates.rapid.unwrap_or(USUAL_RAPID);
    let lines = job.tape.lines.get(start..).unwrap_or_default();
    let blocks: String = lines.iter().flat_map(|line| [&line.text, "\n"]).collect();
    let mut vetted = Vetted { sections: vec![Section { start, ..Section::default() }], ..Vetted::default() };
    let (report, first_error) = run_blocks(known, &control, modes, &blocks, |index, seen| match seen {
        Observation::Motion(motion) => {
            vetted.route.add(start as u32 + index, motion, rapid);
            vetted.see_motion(start + index as usize, motion, &travel);
        }
        Observation::Step(step, offsets) => {
            vetted.see_step(start + index as usize, step, offsets.active_work_offset, changer)
        }
    });
    let source_of = |index: usize| job.tape.lines.get(index).map_or(0, |line| line.source);
    if let Some((index, fault)) = first_error {
        return Err(fault.on_line(source_of(start + index)).hint(OWN_ZERO_HINT));
    }
    for axis in 0..3 {
        let (Some((index, reached)), Some(travel)) = (vetted.overruns[axis], travel[axis]) else { continue };
        let letter = char::from(AXIS_LETTERS[axis]);
        let [reached, min, max] = [reached, travel.min, travel.max].map(format_number);
        let message = format!("{letter} reaches {reached} in machine coordinates, and its travel is {min} to {max}");
        if enforced[axis].is_some() {
            return Err(error(DiagnosticCode::Travel, message).on_line(source_of(index)).hint(OWN_ZERO_HINT));
        }
        // With soft limits off, the travel in the settings has often never been set.
        let line = source_of(index);
        vetted.notices.push(format!("line {line}: {message} by the controller's settings; soft limits are off"));
    }
    vetted.seconds = report.summary.seconds;
    let goes_below_zero = report.summary.cut_extents.is_some_and(|[low, _]| low[Z] < 0.0);
    match (known.firmware.is_laser(), job.control.machine.spindle.beam) {
        (Some(true), beam) if beam == Some(false) || (beam.is_none() && goes_below_zero) => {
            let message =
                "the controller is in laser mode, which stops the spindle in every rapid, and this job goes below Z0";
            let hint =
                "type $32=0 in `ncport console`; for a laser, give beam = true under [spindle] in the machine file";
            return Err(error(DiagnosticCode::Controller, message).hint(hint));
        }
        (Some(false), Some(true)) => {
            vetted.notices.push("laser mode is off ($32=0), so the beam stays on in rapids and in a hold".into())
        }
        _ => {}
    }
    Ok(vetted)
}
