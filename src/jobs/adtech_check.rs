//! Checks a program that was written with an Adtech template against the drawing.
//!
//! The template decides the Z moves and how a drawn point is machined, so only the cuts in X and Y can be compared.

use std::collections::BTreeSet;
use std::ops::Range;

use super::common::fail_on_errors;
use crate::diagnostic::{DiagnosticCode, Diagnostics, Error, warning};
use crate::files::add_excerpts;
use crate::geometry::{Point, Segment};
use crate::interp::Program;
use crate::machine::Control;
use crate::toolpath::{ControlFeature, Event, MachineMove, Plane, X, Y};
use crate::verify::{Report, Runner};

/// How far a cut may deviate from the drawing. A template's coordinates have three decimals, and an arc's ends and centre
/// are each rounded.
const TOLERANCE: f64 = 0.004;
/// The fractions of a move's length at which it is compared with the drawn segment.
const SAMPLE_FRACTIONS: [f64; 4] = [0.0, 0.3, 0.5, 1.0];

/// What the program lines that were written for one drawn segment actually cut.
#[derive(Clone, Copy, PartialEq)]
enum CutOutcome {
    NoCut,
    FollowsDrawing,
    Differs,
}

/// Runs the program, and warns about each place at which it does not cut what is drawn.
///
/// `expected_cuts` holds ranges of the program's lines in order, each with the segment that it should cut, if any.
pub fn check(
    program: &Program,
    expected_cuts: &[(Range<u32>, Option<Segment>)],
    control: &Control,
) -> Result<Report, Error> {
    let mut outcomes = vec![CutOutcome::NoCut; expected_cuts.len()];
    let runner = Runner::new(control, program);
    let mut report = runner.check_with_motions(BTreeSet::from([ControlFeature::Compensation]), |motion| {
        let Event::Move(machine_move) = &motion.event else { return };
        let line = motion.location.line;
        let index = expected_cuts.partition_point(|(lines, _)| lines.end <= line);
        let Some((lines, drawn)) = expected_cuts.get(index) else { return };
        if !lines.contains(&line) || outcomes[index] == CutOutcome::Differs {
            return;
        }
        let work_origin = Point::new(motion.state.work_origin[X], motion.state.work_origin[Y]);
        match compare_move(machine_move, work_origin, drawn.as_ref()) {
            CutOutcome::NoCut => {}
            outcome => outcomes[index] = outcome,
        }
    });

    let mut warnings = Diagnostics::default();
    for ((lines, drawn), outcome) in expected_cuts.iter().zip(outcomes) {
        let is_missing = outcome == CutOutcome::NoCut && drawn.is_some();
        if is_missing || outcome == CutOutcome::Differs {
            let diagnostic =
                warning(DiagnosticCode::Differs, "the template's cut here is missing, or is not the drawing's path");
            let hint = "check the template's <LINE>, <ARCW>, <ARCI> and <CUTTERBACK> blocks";
            warnings.push(diagnostic.on_line(lines.start).in_file(&program.name).hint(hint));
        }
    }
    let mut warnings = warnings.into_vec();
    add_excerpts(&program.text, &mut warnings);
    report.diagnostics.extend(warnings);
    report.diagnostics = fail_on_errors(report.diagnostics)?;
    Ok(report)
}

fn compare_move(machine_move: &MachineMove, work_origin: Point, drawn: Option<&Segment>) -> CutOutcome {
    let point_at = |t: f64| Plane::Xy.point(&machine_move.point_at(t)) - work_origin;
    let moves_in_xy = point_at(0.0) != point_at(1.0) || machine_move.arc().is_some();
    if !machine_move.is_cutting() || !moves_in_xy {
        return CutOutcome::NoCut;
    }
    let Some(drawn) = drawn else { return CutOutcome::Differs };
    if SAMPLE_FRACTIONS.iter().all(|&t| point_at(t).distance(drawn.point_at(t)) < TOLERANCE) {
        CutOutcome::FollowsDrawing
    } else {
        CutOutcome::Differs
    }
}
