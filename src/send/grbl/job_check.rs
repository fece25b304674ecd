//! Checks a job against the connected machine, with the position, offsets and travel that the controller has reported.
//!
//! The job's *tape* is the list of lines that will be sent, and a *section* is the part of the job that uses one tool.

use super::dry_run::dry_run;
use super::entry::EntryConditions;
use super::firmware::ToolChangeMethod;
use super::job_path::JobPath;
use super::model::MachineModel;
use super::tool_section::{SectionSpindleUse, ToolSection};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::AxisTravel;
use crate::motion::Observation;
use crate::send::job::GrblJob;
use crate::toolpath::{AXIS_LETTERS, Action, Axes, Event, MachineMove, Motion, MoveKind, Position, Units, X, Y, Z};
use crate::verify::Report;

/// The rapid rate in millimetres per minute, if neither the machine file nor the controller gives one.
const DEFAULT_RAPID_RATE: f64 = 5000.0;

const CONTROLLER_ZERO_HINT: &str =
    "this check uses the controller's own zero and travel; set the zero again, or move the stock";

/// The box that contains a job's cutting moves.
#[derive(Debug, Clone, Copy)]
pub struct CutBounds {
    pub min: [f64; 3],
    pub max: [f64; 3],
}

impl CutBounds {
    const EMPTY: CutBounds = CutBounds { min: [f64::MAX; 3], max: [f64::MIN; 3] };

    /// Enlarges the box so that it contains another box, which is given by its lowest and highest corners.
    fn include(&mut self, [min, max]: [Position; 2]) {
        for axis in [X, Y, Z] {
            self.min[axis] = self.min[axis].min(min[axis]);
            self.max[axis] = self.max[axis].max(max[axis]);
        }
    }
}

/// The facts about a job that has passed its check. Positions are in machine coordinates.
#[derive(Default)]
pub struct CheckedJob {
    pub path: JobPath,
    /// The estimated run time.
    pub total_seconds: f64,
    pub cut_bounds: Option<CutBounds>,
    /// The highest Z that the job moves to, not counting probing moves.
    pub highest_z: Option<f64>,
    /// The first section holds whatever comes before the first tool change. Each tool change starts another section.
    pub sections: Vec<ToolSection>,
    pub moved_axes: Axes,
    /// Whether the job leaves the travel in the controller's settings. With soft limits off, that is only a warning.
    pub exceeds_travel: bool,
    /// Warnings for the operator.
    pub notices: Vec<String>,
}

impl CheckedJob {
    /// Returns how the first checked lines depend on the tool's position.
    pub fn entry_conditions(&self) -> EntryConditions {
        self.sections.first().map(|section| section.entry).unwrap_or_default()
    }
}

/// The first point at which an axis leaves its travel.
#[derive(Clone, Copy)]
struct Overtravel {
    /// The index in the tape of the line that leaves the travel.
    line_index: usize,
    position: f64,
    travel: AxisTravel,
}

/// Builds a [`CheckedJob`] from the steps and motions of a dry run.
struct JobAnalyser {
    checked: CheckedJob,
    travel: [Option<AxisTravel>; 3],
    tool_change_method: ToolChangeMethod,
    overtravel: [Option<Overtravel>; 3],
    /// The axes that the operator might zero again at an earlier tool change in the job. Their travel is not checked
    /// now, because the rest of the job is checked again after that change.
    unchecked_axes: Axes,
    /// The machine position after the last move.
    position: Position,
    /// Whether the last move was a cut that ended below Z0.
    is_in_cut: bool,
    is_spindle_on: bool,
    /// The index in the tape of the line that last stopped the spindle.
    spindle_stop_index: Option<usize>,
}

impl JobAnalyser {
    fn new(start_index: usize, travel: [Option<AxisTravel>; 3], tool_change_method: ToolChangeMethod) -> JobAnalyser {
        let first_section = ToolSection { start_index, ..ToolSection::default() };
        JobAnalyser {
            checked: CheckedJob { sections: vec![first_section], ..CheckedJob::default() },
            travel,
            tool_change_method,
            overtravel: [None; 3],
            unchecked_axes: Axes::NONE,
            position: Position::default(),
            is_in_cut: false,
            is_spindle_on: false,
            spindle_stop_index: None,
        }
    }

    fn record_motion(&mut self, line_index: usize, motion: &Motion) {
        let Event::Move(machine_move) = &motion.event else { return };
        self.record_overtravel(line_index, machine_move);
        if machine_move.is_cutting() {
            let bounds = self.checked.cut_bounds.get_or_insert(CutBounds::EMPTY);
            bounds.include(machine_move.bounds_after_start());
            bounds.include([machine_move.from; 2]);
        }
        self.position = machine_move.to;
        self.is_in_cut = machine_move.is_cutting() && machine_move.to[Z] < motion.state.work_origin[Z];
        if let Some(section) = self.checked.sections.last_mut() {
            section.has_cut |= machine_move.is_cutting();
            section.spindle.cuts_before_start |= self.is_in_cut && !section.spindle.is_started;
        }
    }

    fn record_overtravel(&mut self, line_index: usize, machine_move: &MachineMove) {
        for corner in machine_move.bounds_after_start() {
            for axis in (Axes::LINEAR - self.unchecked_axes).iter() {
                let position = corner[axis];
                if position != machine_move.from[axis]
                    && let Some(travel) = self.travel[axis]
                    && !travel.contains(position)
                {
                    self.overtravel[axis].get_or_insert(Overtravel { line_index, position, travel });
                }
            }
        }
    }

    fn record_action(&mut self, line_index: usize, action: &Action, work_offset_number: u32) {
        match action {
            Action::ChangeTool(_) => return self.start_section(line_index),
            Action::Spindle(spindle) => {
                if self.is_spindle_on && !spindle.is_running() {
                    self.spindle_stop_index = Some(line_index);
                }
                self.is_spindle_on = spindle.is_running();
            }
            _ => {}
        }
        let moved_axes = axes_moved_by(action);
        self.checked.moved_axes |= moved_axes;
        let is_probe = matches!(action, Action::Move(movement) if matches!(movement.kind, MoveKind::Probe(_)));
        if moved_axes.has(Z) && !is_probe {
            let z = self.position[Z];
            self.checked.highest_z = Some(self.checked.highest_z.map_or(z, |highest| highest.max(z)));
        }
        if let Some(section) = self.checked.sections.last_mut() {
            section.record(action, &self.position, work_offset_number);
        }
    }

    /// Starts the section of the tool change at `line_index`.
    fn start_section(&mut self, line_index: usize) {
        if self.tool_change_method != ToolChangeMethod::ByController {
            // At a manual change the operator sets Z, and may also set X and Y if the job has not moved yet.
            self.unchecked_axes |= if self.checked.moved_axes.any() { Axes::of(Z) } else { Axes::LINEAR };
        }
        let is_stopped_just_before = self.spindle_stop_index.is_some_and(|stop_index| stop_index + 1 == line_index);
        self.checked.sections.push(ToolSection {
            start_index: line_index,
            axes_moved_before: self.checked.moved_axes,
            starts_in_cut: self.is_in_cut,
            spindle: SectionSpindleUse { is_stopped_just_before, ..SectionSpindleUse::default() },
            ..ToolSection::default()
        });
    }
}

fn axes_moved_by(action: &Action) -> Axes {
    match action {
        Action::Move(movement) | Action::MoveInMachineCoordinates(movement) => movement.commanded_axes,
        Action::Home { axes, .. } => *axes,
        Action::Hole(_) => Axes::LINEAR,
        _ => Axes::NONE,
    }
}

/// Converts an index in the job's tape to a line number in the user's file.
fn source_line(job: &GrblJob, line_index: usize) -> u32 {
    job.tape.lines.get(line_index).map_or(0, |line| line.source_line)
}

/// Checks a whole job, starting from the machine's current position.
pub fn check_job(model: &MachineModel, job: &GrblJob) -> Result<CheckedJob, Box<Diagnostic>> {
    let units = if job.control.dialect.parameters.units == Units::Inch { "G20" } else { "G21" };
    let checked = check_job_from(model, job, 0, &[units.to_owned()])?;
    for section in &checked.sections {
        check_tool_change(model, job, section)?;
    }
    Ok(checked)
}

/// Fails if the job cannot continue safely after the tool change that starts `section`.
fn check_tool_change(model: &MachineModel, job: &GrblJob, section: &ToolSection) -> Result<(), Box<Diagnostic>> {
    let line = source_line(job, section.start_index);
    let is_manual_change = model.firmware.tool_change_method() != ToolChangeMethod::ByController;
    if is_manual_change && section.starts_in_cut && section.entry.start_dependent_axes.has(Z) {
        let message = "the tool is changed in the cut, and the new tool has no safe path back there";
        return Err(error(DiagnosticCode::Collision, message).on_line(line).hint("retract before the change"));
    }
    // The M5 before a tool change was added by ncport if both have the same line number.
    let is_stopped_by_ncport =
        section.spindle.is_stopped_just_before && source_line(job, section.start_index - 1) == line;
    if is_stopped_by_ncport && section.spindle.cuts_before_start {
        let message = "the spindle stops for this tool change, and the job continues to cut without restarting it";
        let hint = "add M3 after the change, or M5 before it if the tool does not turn";
        return Err(error(DiagnosticCode::SpindleStopped, message).on_line(line).hint(hint));
    }
    Ok(())
}

/// Checks a job from the line with the index `start_index` in its tape. `mode_blocks` set the modal state at that line.
pub fn check_job_from(
    model: &MachineModel,
    job: &GrblJob,
    start_index: usize,
    mode_blocks: &[String],
) -> Result<CheckedJob, Box<Diagnostic>> {
    let mut control = model.apply_to(&job.control);
    // These limits come from the machine file or the soft limits. They are taken away from the interpreter, because the
    // analyser checks the travel itself and can allow for a zero that is set at a tool change.
    let enforced_limits = std::mem::take(&mut control.machine.travel);
    let travel = [X, Y, Z].map(|axis| match enforced_limits[axis] {
        Some(limits) => Some(AxisTravel::new(limits, None)),
        None => model.controller_travel(axis),
    });
    let rapid_rate = control.machine.rates.rapid.unwrap_or(DEFAULT_RAPID_RATE);
    let lines = job.tape.lines.get(start_index..).unwrap_or_default();
    let blocks: String = lines.iter().flat_map(|line| [&line.text, "\n"]).collect();

    let mut analyser = JobAnalyser::new(start_index, travel, model.firmware.tool_change_method());
    let run = dry_run(model, &control, mode_blocks, &blocks, |block_index, observation| {
        let line_index = start_index + block_index as usize;
        match observation {
            Observation::Motion(motion) => {
                analyser.checked.path.add_motion(line_index as u32, motion, rapid_rate);
                analyser.record_motion(line_index, motion);
            }
            Observation::Step(step, offsets) => {
                analyser.record_action(line_index, &step.action, offsets.active_work_offset)
            }
        }
    });
    if let Some(first_error) = run.first_error {
        let line = source_line(job, start_index + first_error.block_index);
        return Err(first_error.diagnostic.on_line(line).hint(CONTROLLER_ZERO_HINT));
    }

    let mut checked = analyser.checked;
    checked.total_seconds = run.report.summary.seconds;
    for axis in [X, Y, Z] {
        let Some(overtravel) = analyser.overtravel[axis] else { continue };
        let message = describe_overtravel(axis, overtravel);
        let line = source_line(job, overtravel.line_index);
        if enforced_limits[axis].is_some() {
            return Err(error(DiagnosticCode::Travel, message).on_line(line).hint(CONTROLLER_ZERO_HINT));
        }
        // This is only a warning, because owners who leave soft limits off often have not entered their machine's
        // travel.
        checked.exceeds_travel = true;
        checked
            .notices
            .push(format!("line {line}: {message} according to the controller's settings; soft limits are off"));
    }
    check_laser_mode(model, job, &run.report, &mut checked.notices)?;
    Ok(checked)
}

fn describe_overtravel(axis: usize, overtravel: Overtravel) -> String {
    format!(
        "{} reaches {} in machine coordinates, but its travel is {} to {}",
        char::from(AXIS_LETTERS[axis]),
        format_number(overtravel.position),
        format_number(overtravel.travel.min),
        format_number(overtravel.travel.max)
    )
}

/// Refuses a milling job if the controller is in laser mode, and warns about a laser job if the controller is not.
fn check_laser_mode(
    model: &MachineModel,
    job: &GrblJob,
    report: &Report,
    notices: &mut Vec<String>,
) -> Result<(), Box<Diagnostic>> {
    let Some(is_laser_mode) = model.firmware.is_laser_mode() else { return Ok(()) };
    let declared_beam = job.control.machine.spindle.beam;
    let is_milling_job = match declared_beam {
        Some(is_beam) => !is_beam,
        // If the machine file does not say, a job that cuts below Z0 is assumed to use a cutter.
        None => report.summary.cut_extents.is_some_and(|[min, _]| min[Z] < 0.0),
    };
    if is_laser_mode && is_milling_job {
        let message =
            "the controller is in laser mode, which stops the spindle in every rapid, and this job goes below Z0";
        let hint = "type $32=0 in `ncport console`; for a laser, give beam = true under [spindle] in the machine file";
        return Err(error(DiagnosticCode::Controller, message).hint(hint));
    }
    if !is_laser_mode && declared_beam == Some(true) {
        notices.push("laser mode is off ($32=0), so the beam stays on in rapids and in a hold".into());
    }
    Ok(())
}
