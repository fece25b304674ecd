//! A program and its stock to what is left of that, and to what the tool runs into.

use std::fmt;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, ErrorKind, format_number, warning};
use crate::files::add_excerpts;
use crate::interp::Program;
use crate::machine::Control;
use crate::stock::{CutSurvey, SimulationSetup, StockSnapshots, TipMove, TipTracker, Workpiece};
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, Units};
use crate::verify::{Report, Runner};

#[derive(Serialize)]
pub struct Simulation {
    /// The check's, with what the simulation found.
    #[serde(flatten)]
    pub report: Report,
    /// Cubic millimetres.
    pub removed_volume: f64,
    pub measured: Vec<Option<f64>>,
    pub resolution: Option<f64>,
    /// There is none if the program or its set-up has errors that keep it from running.
    #[serde(skip)]
    pub workpiece: Option<Workpiece>,
    #[serde(skip)]
    pub snapshots: Option<StockSnapshots>,
}

pub struct Simulator {
    pub control: Control,
    rig: SimulationSetup,
    pub block_skip: bool,
    /// Keep the stock at stages of the run, for a page.
    pub records_snapshots: bool,
}

/// Ten thousandths, and never `-0`.
fn tidy(value: f64) -> f64 {
    (value * 1e4).round() / 1e4 + 0.0
}

impl Simulator {
    /// What `rig` leaves open comes from the machine file.
    pub fn new(control: &Control, mut rig: SimulationSetup) -> Simulator {
        let mut control = control.clone();
        rig.stock = rig.stock.or(control.machine.stock);
        rig.fixtures.extend(control.machine.fixtures.iter().cloned());
        for (number, tool) in &control.machine.tooling {
            rig.tools.entry(*number).or_insert_with(|| tool.clone());
        }
        // The control compensates for the tools that are simulated, unless its table is known to say otherwise.
        let lathe = control.dialect.is_lathe();
        for (number, tool) in &rig.tools {
            let row = control.machine.tables.entry((OffsetTable::Geometry, *number)).or_default();
            row[RADIUS_COLUMN] = row[RADIUS_COLUMN].or(if lathe { tool.radius } else { tool.cutting_radius() });
            row[crate::toolpath::TIP_COLUMN] = row[crate::toolpath::TIP_COLUMN].or(tool.tip.map(f64::from));
        }
        Simulator { control, rig, block_skip: false, records_snapshots: false }
    }

    /// `watch` is shown each move that is simulated. The error is one of usage, as every other is in the report.
    pub fn simulate(&self, program: &Program, watch: &mut dyn FnMut(&TipMove)) -> Result<Simulation, Error> {
        let (mut report, mut survey) = self.survey(&self.control, program);
        let control = self.with_radii(&report);
        if let Some(control) = &control {
            (report, survey) = self.survey(control, program);
        }
        let control = control.as_ref().unwrap_or(&self.control);
        let units = if report.facts.motion.moves_in_inches { Units::Inch } else { Units::Mm };
        let measured = vec![None; self.rig.measuring_points.len()];
        let mut simulation =
            Simulation { report, removed_volume: 0.0, measured, resolution: None, workpiece: None, snapshots: None };
        if simulation.report.has_errors() {
            return Ok(simulation);
        }
        let (lathe, path) = (control.dialect.is_lathe(), control.dialect.parameters.rapid_path);
        let mut workpiece = match Workpiece::new(&self.rig, &survey, lathe, units, path) {
            Ok(workpiece) => workpiece,
            Err(cause) if cause.kind == ErrorKind::Usage => return Err(cause),
            Err(cause) => {
                simulation.add(cause.diagnostics, program);
                return Ok(simulation);
            }
        };
        let mut frame = TipTracker::new(lathe);
        let mut film = self.records_snapshots.then(|| StockSnapshots::new(&workpiece, survey.move_count));
        let mut moves = 0;
        Runner::new(control, program).with_block_skip(self.block_skip).check_with_steps(|seen| {
            let Some(sweep) = frame.observe(seen) else { return };
            workpiece.cut(&sweep);
            watch(&sweep);
            moves += 1;
            if let Some(film) = &mut film {
                film.record_if_due(&workpiece, moves);
            }
        });
        workpiece.finish(&survey, units);
        if let Some(film) = &mut film {
            film.finish(&workpiece, moves);
        }
        simulation.removed_volume = tidy(workpiece.removed_volume());
        if simulation.removed_volume == 0.0
            && !workpiece.findings.diagnostics.has_errors()
            && !(lathe && survey.has_threads)
        {
            let cure = match survey.tools.is_empty() {
                true => "no feed starts from a place that the program has fixed on every axis",
                false => "check where the stock lies, and the resolution: the summary has both",
            };
            frame.diagnostics.push(warning(DiagnosticCode::NotSimulated, "nothing is cut").hint(cure));
        }
        let found = std::mem::take(&mut workpiece.findings.diagnostics);
        simulation.add([frame.diagnostics.into_vec(), found.into_vec()].concat(), program);
        simulation.measured = workpiece.measurements(&self.rig).into_iter().map(|size| size.map(tidy)).collect();
        Ok(Simulation { resolution: workpiece.resolution, workpiece: Some(workpiece), snapshots: film, ..simulation })
    }

    fn survey(&self, control: &Control, program: &Program) -> (Report, CutSurvey) {
        let (mut frame, mut survey) = (TipTracker::new(control.dialect.is_lathe()), CutSurvey::default());
        let report = Runner::new(control, program).with_block_skip(self.block_skip).check_with_steps(|seen| {
            survey.read_comment(seen);
            if let Some(sweep) = frame.observe(seen) {
                survey.add_move(&sweep);
            }
        });
        (report, survey)
    }

    /// The control with the one given diameter in each register that the program compensates by and nobody filled.
    fn with_radii(&self, report: &Report) -> Option<Control> {
        let registers = &report.facts.requirements.radii;
        let diameter =
            self.rig.default_tool_diameter.filter(|_| !registers.is_empty() && !self.control.dialect.is_lathe())?;
        let mut control = self.control.clone();
        for register in registers {
            control.machine.tables.entry((OffsetTable::Geometry, *register)).or_default()[RADIUS_COLUMN]
                .get_or_insert(diameter / 2.0);
        }
        Some(control)
    }
}

impl Simulation {
    /// Adds messages, with their files and lines. What the check only guessed gives way to what was seen.
    fn add(&mut self, mut found: Vec<Diagnostic>, program: &Program) {
        let others = &self.report.facts.flow.subprograms;
        for message in &mut found {
            let file = message.location.and_then(|place| others.get((place.file as usize).checked_sub(1)?));
            let file = file.map_or(program, |other| other);
            message.file = Some(file.name.clone());
            add_excerpts(&file.text, [message]);
        }
        let is_settled = |guess: &Diagnostic| {
            let is_told = |message: &Diagnostic| message.kind == guess.kind;
            guess.kind == DiagnosticCode::RapidAtDepth
                || (guess.kind == DiagnosticCode::SpindleStopped && found.iter().any(is_told))
        };
        self.report.diagnostics.retain(|guess| !is_settled(guess));
        self.report.diagnostics.extend(found);
        self.report.diagnostics.sort_by_key(|message| (message.location.map(|place| place.file), message.line));
    }
}

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(workpiece) = &self.workpiece else { return Ok(()) };
        writeln!(f, "  {:<13}{}", "stock", workpiece.describe())?;
        let grid =
            self.resolution.map_or(String::new(), |size| format!(", at a resolution of {} mm", format_number(size)));
        writeln!(f, "  {:<13}{:.1} mm³{grid}", "removed", self.removed_volume)?;
        if !self.measured.is_empty() {
            let sizes: Vec<String> =
                self.measured.iter().map(|size| size.map_or("no stock".into(), format_number)).collect();
            writeln!(f, "  {:<13}{}", "measured", sizes.join(", "))?;
        }
        Ok(())
    }
}
