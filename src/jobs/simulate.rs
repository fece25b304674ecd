//! Simulates a program in its stock, to find what is left of the stock and what the tool collides with.
//!
//! The program is run twice. The first run surveys its tools and its extents, which determine how the stock is
//! modelled. The second run cuts that model.

use std::fmt;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, ErrorKind, format_number, warning};
use crate::files::add_excerpts;
use crate::interp::Program;
use crate::machine::Control;
use crate::stock::{CutSurvey, SimulationSetup, StockSnapshots, TipMove, TipTracker, Workpiece};
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, TIP_COLUMN, Units};
use crate::verify::{Report, Runner};

/// The result of a simulation. It serialises to the JSON that `ncport simulate --json` prints.
#[derive(Serialize)]
pub struct Simulation {
    /// The report of the program's check, with the simulation's diagnostics added.
    #[serde(flatten)]
    pub report: Report,
    /// The volume of stock that was cut away, in cubic millimetres.
    pub removed_volume: f64,
    /// The result of each measurement that the set-up asks for, in millimetres. It is `None` where there is no stock.
    pub measured: Vec<Option<f64>>,
    /// The size of the model's cells in millimetres, if the stock is modelled as a grid.
    pub resolution: Option<f64>,
    /// What is left of the stock. It is `None` if errors in the program or its set-up prevented the simulation.
    #[serde(skip)]
    pub workpiece: Option<Workpiece>,
    /// The stock at several stages of the run, if the simulator was asked to record that.
    #[serde(skip)]
    pub snapshots: Option<StockSnapshots>,
}

/// Simulates programs on one control, with one set of stock, tools and fixtures.
pub struct Simulator {
    /// The control, with the simulated tools entered in its tool table.
    pub control: Control,
    setup: SimulationSetup,
    /// Run with the block-skip switches on.
    pub block_skip: bool,
    /// Record the stock at several stages of the run, so that the preview page can play it back.
    pub records_snapshots: bool,
}

impl Simulator {
    /// Creates a simulator. Whatever `setup` does not describe is taken from the control's machine file.
    pub fn new(control: &Control, mut setup: SimulationSetup) -> Simulator {
        let mut control = control.clone();
        setup.stock = setup.stock.or(control.machine.stock);
        setup.fixtures.extend(control.machine.fixtures.iter().cloned());
        for (number, tool) in &control.machine.tooling {
            setup.tools.entry(*number).or_insert_with(|| tool.clone());
        }
        // The control compensates for the simulated tools, unless the machine file gives its table other values.
        let is_lathe = control.dialect.is_lathe();
        for (number, tool) in &setup.tools {
            let radius = if is_lathe { tool.radius } else { tool.cutting_radius() };
            let row = control.machine.tables.entry((OffsetTable::Geometry, *number)).or_default();
            row[RADIUS_COLUMN] = row[RADIUS_COLUMN].or(radius);
            row[TIP_COLUMN] = row[TIP_COLUMN].or(tool.tip.map(f64::from));
        }
        Simulator { control, setup, block_skip: false, records_snapshots: false }
    }

    /// Simulates a program, and passes each simulated move to `observer`.
    ///
    /// Only a usage error is returned as `Err`. Errors in the program or its set-up are in the simulation's report.
    pub fn simulate(&self, program: &Program, observer: &mut dyn FnMut(&TipMove)) -> Result<Simulation, Error> {
        let (report, survey) = self.survey(&self.control, program);
        let Some(control) = self.control_with_default_radii(&report) else {
            return self.cut_stock(&self.control, program, report, &survey, observer);
        };
        // The added radii change the compensated path, so the survey is repeated with them.
        let (report, survey) = self.survey(&control, program);
        self.cut_stock(&control, program, report, &survey, observer)
    }

    /// The first run, which checks the program and surveys its moves.
    fn survey(&self, control: &Control, program: &Program) -> (Report, CutSurvey) {
        let mut tip_tracker = TipTracker::new(control.dialect.kind);
        let mut survey = CutSurvey::default();
        let report = Runner::new(control, program).with_block_skip(self.block_skip).check_with_steps(|observation| {
            survey.read_comment(observation);
            if let Some(tip_move) = tip_tracker.observe(observation) {
                survey.add_move(&tip_move);
            }
        });
        (report, survey)
    }

    /// The second run, which cuts the stock. `report` and `survey` come from the first.
    fn cut_stock(
        &self,
        control: &Control,
        program: &Program,
        report: Report,
        survey: &CutSurvey,
        observer: &mut dyn FnMut(&TipMove),
    ) -> Result<Simulation, Error> {
        let units = if report.facts.motion.moves_in_inches { Units::Inch } else { Units::Mm };
        let measured = vec![None; self.setup.measuring_points.len()];
        let mut simulation =
            Simulation { report, removed_volume: 0.0, measured, resolution: None, workpiece: None, snapshots: None };
        if simulation.report.has_errors() {
            return Ok(simulation);
        }
        let is_lathe = control.dialect.is_lathe();
        let rapid_path = control.dialect.parameters.rapid_path;
        let mut workpiece = match Workpiece::new(&self.setup, survey, control.dialect.kind, units, rapid_path) {
            Ok(workpiece) => workpiece,
            Err(error) if error.kind == ErrorKind::Usage => return Err(error),
            Err(error) => {
                simulation.add_diagnostics(error.diagnostics, program);
                return Ok(simulation);
            }
        };

        let mut tip_tracker = TipTracker::new(control.dialect.kind);
        if self.records_snapshots {
            simulation.snapshots = Some(StockSnapshots::new(&workpiece, survey.move_count));
        }
        let mut move_count = 0;
        Runner::new(control, program).with_block_skip(self.block_skip).check_with_steps(|observation| {
            let Some(tip_move) = tip_tracker.observe(observation) else { return };
            workpiece.cut(&tip_move);
            observer(&tip_move);
            move_count += 1;
            if let Some(snapshots) = &mut simulation.snapshots {
                snapshots.record_if_due(&workpiece, move_count);
            }
        });
        workpiece.finish(survey, units);
        if let Some(snapshots) = &mut simulation.snapshots {
            snapshots.finish(&workpiece, move_count);
        }

        simulation.removed_volume = round_for_output(workpiece.removed_volume());
        // A lathe's threads are not cut out of the model, so a program that only threads removes nothing.
        let may_remove_nothing = is_lathe && survey.has_threads;
        if simulation.removed_volume == 0.0 && !workpiece.findings.diagnostics.has_errors() && !may_remove_nothing {
            tip_tracker.diagnostics.push(nothing_cut_warning(survey));
        }
        let mut diagnostics = tip_tracker.diagnostics.into_vec();
        diagnostics.extend(std::mem::take(&mut workpiece.findings.diagnostics).into_vec());
        simulation.add_diagnostics(diagnostics, program);
        simulation.measured =
            workpiece.measurements(&self.setup).into_iter().map(|size| size.map(round_for_output)).collect();
        simulation.resolution = workpiece.resolution;
        simulation.workpiece = Some(workpiece);
        Ok(simulation)
    }

    /// If the set-up gives one diameter for all of a mill's tools, returns a copy of the control with that size in each
    /// empty compensation register that the program uses.
    fn control_with_default_radii(&self, report: &Report) -> Option<Control> {
        let diameter = self.setup.default_tool_diameter?;
        let registers = &report.facts.requirements.radii;
        if registers.is_empty() || self.control.dialect.is_lathe() {
            return None;
        }
        let mut control = self.control.clone();
        for register in registers {
            let row = control.machine.tables.entry((OffsetTable::Geometry, *register)).or_default();
            row[RADIUS_COLUMN].get_or_insert(diameter / 2.0);
        }
        Some(control)
    }
}

fn nothing_cut_warning(survey: &CutSurvey) -> Box<Diagnostic> {
    let hint = if survey.tools.is_empty() {
        "no feed move starts from a position that the program has set on every axis"
    } else {
        "check the position of the stock and the resolution: the summary shows both"
    };
    warning(DiagnosticCode::NotSimulated, "nothing is cut").hint(hint)
}

/// Rounds to four decimals. Adding zero turns `-0` into `0`.
fn round_for_output(value: f64) -> f64 {
    (value * 1e4).round() / 1e4 + 0.0
}

impl Simulation {
    /// Adds the simulation's diagnostics to the report, with their file names and excerpts.
    fn add_diagnostics(&mut self, mut diagnostics: Vec<Diagnostic>, program: &Program) {
        for diagnostic in &mut diagnostics {
            let file = self.subprogram_of(diagnostic).unwrap_or(program);
            diagnostic.file = Some(file.name.clone());
            add_excerpts(&file.text, [diagnostic]);
        }
        // The check does not know where the stock is, so the simulation's findings replace these two of its warnings.
        let reports_stopped_spindle = diagnostics.iter().any(|found| found.kind == DiagnosticCode::SpindleStopped);
        self.report.diagnostics.retain(|checked| match checked.kind {
            DiagnosticCode::RapidAtDepth => false,
            DiagnosticCode::SpindleStopped => !reports_stopped_spindle,
            _ => true,
        });
        self.report.diagnostics.extend(diagnostics);
        self.report.diagnostics.sort_by_key(|found| (found.location.map(|location| location.file), found.line));
    }

    /// The subprogram file that a diagnostic is located in, or `None` for the main file.
    fn subprogram_of(&self, diagnostic: &Diagnostic) -> Option<&Program> {
        let index = (diagnostic.location?.file as usize).checked_sub(1)?;
        self.report.facts.flow.subprograms.get(index).map(AsRef::as_ref)
    }
}

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(workpiece) = &self.workpiece else { return Ok(()) };
        writeln!(f, "  {:<13}{}", "stock", workpiece.describe())?;
        write!(f, "  {:<13}{:.1} mm³", "removed", self.removed_volume)?;
        if let Some(resolution) = self.resolution {
            write!(f, ", at a resolution of {} mm", format_number(resolution))?;
        }
        writeln!(f)?;
        if !self.measured.is_empty() {
            let sizes: Vec<String> =
                self.measured.iter().map(|size| size.map_or("no stock".into(), format_number)).collect();
            writeln!(f, "  {:<13}{}", "measured", sizes.join(", "))?;
        }
        Ok(())
    }
}
