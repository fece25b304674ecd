//! Plans that are spoilt on purpose, which the audit must catch.

use std::collections::BTreeSet;

use super::Plan;
use crate::cam::audit::findings;
use crate::cam::job::{Job, Overrides};
use crate::cam::work::{Path, Task, Work};
use crate::diagnostic::Diagnostics;
use crate::drawing::Drawing;
use crate::files::DiskFiles;
use crate::geometry::{Point, Segment};
use crate::machine::{Control, Scenario, Setup};
use crate::motion::{CompensationStyle, MotionGenerator, Offsets};
use crate::toolpath::PlanItem;

/// A part on layer A with a hole and a slit across its edge, and beside it a part on layer B.
const ENTITIES: &str = "0 CIRCLE 8 A 10 0 20 0 40 30 0 CIRCLE 8 A 10 0 20 0 40 10 \
    0 LINE 8 Slit 10 -20 20 0 11 -32 21 0 0 CIRCLE 8 B 10 60 20 0 40 20";
const JOB: &str = "stock.thickness = 6
tools.1 = { diameter = 4, step_down = 2 }
operations = [
    { layers = ['A'], side = 'auto', lead = 3 },
    { layers = ['B'], side = 'auto', tabs = 3, finish = true },
    { layers = ['Slit'], depth = 1 },
]";

/// The codes of what the audit finds, once the tasks have been spoilt.
fn audited(spoil: impl FnOnce(&mut Vec<Task>)) -> Vec<&'static str> {
    let job = toml::from_str::<Job>(JOB).unwrap().with(&Overrides::default());
    let text =
        format!("0 SECTION 2 ENTITIES {ENTITIES} 0 ENDSEC 0 EOF").split_whitespace().collect::<Vec<_>>().join("\n");
    let mut drawing = Drawing::read("in.dxf", text.into_bytes(), job.read_options().unwrap()).unwrap();
    let dialect = Control::new(&Setup::dialect("grbl"), &DiskFiles).unwrap().dialect;
    let mut faults = Diagnostics::default();
    let mut plan = Plan::new(&mut drawing, &job, &dialect, false, &mut faults).unwrap();
    spoil(&mut plan.tasks);
    let offsets = Offsets::new(Default::default(), Scenario::for_writing());
    let mut mover = MotionGenerator::new(offsets, [0.0; 6], CompensationStyle::of(&dialect), BTreeSet::new());
    let mut audit = plan.audit();
    for step in plan.steps(1.0) {
        mover.push(&step, &mut faults, &mut |motion| {
            if let Some(PlanItem::Feature(feature)) = step.origin.plan_item {
                audit.record(feature as usize, motion);
            }
        });
    }
    findings(audit).into_vec().iter().map(|found| found.code).collect()
}

const OUTLINE: usize = 0;
const HOLE: usize = 1;
const NEIGHBOUR: usize = 2;
const SLIT: usize = 3;

fn paths(tasks: &mut [Task], feature: usize) -> &mut Vec<Path> {
    match &mut tasks.iter_mut().find(|task| task.feature == feature).unwrap().work {
        Work::Profile(paths) | Work::Pocket(paths) => paths,
        Work::Hole(_) => panic!("no paths"),
    }
}

fn circle(radius: f64) -> Path {
    Path { contour: crate::geometry::Contour::circle(0.0, 0.0, radius), ..Path::default() }
}

#[test]
fn the_sound_plan_passes() {
    assert!(audited(|_| {}).is_empty());
}

#[test]
fn a_cut_that_is_too_near_or_on_the_wrong_side_is_caught() {
    assert_eq!(audited(|tasks| paths(tasks, HOLE)[0] = circle(8.05)), ["gouge"]);
    assert_eq!(audited(|tasks| paths(tasks, HOLE)[0] = circle(12.0)), ["gouge"]);
}

#[test]
fn a_lead_into_the_part_of_another_operation_is_caught() {
    let lead = Segment::line(Point::new(38.5, 0.0), Point::new(32.0, 0.0));
    assert_eq!(audited(|tasks| paths(tasks, OUTLINE)[0] = Path { lead_in: vec![lead], ..circle(32.0) }), ["gouge"]);
}

#[test]
fn a_finishing_pass_with_no_roughing_is_caught() {
    assert_eq!(audited(|tasks| paths(tasks, NEIGHBOUR).retain(|path| path.finishing)), ["overload"]);
}

#[test]
fn a_cut_in_or_across_a_part_that_has_come_free_is_caught() {
    for late in [HOLE, SLIT] {
        assert_eq!(audited(|tasks| tasks.sort_by_key(|task| task.feature == late)), ["loose-part"]);
    }
}

#[test]
fn a_pass_that_forgets_the_tabs_is_caught() {
    assert_eq!(audited(|tasks| paths(tasks, NEIGHBOUR).last_mut().unwrap().lifts.clear()), ["loose-part"]);
}
