//! Damages a correct plan in several ways, and checks that the audit reports each one.

use std::collections::BTreeSet;

use super::Plan;
use crate::cam::audit::findings;
use crate::cam::job::{Job, JobOverrides};
use crate::cam::task::{CutPath, Task, TaskWork};
use crate::cam::task_builder::CutOrder;
use crate::diagnostic::Diagnostics;
use crate::drawing::Drawing;
use crate::files::DiskFiles;
use crate::geometry::{Contour, Point, Segment};
use crate::machine::{Control, Scenario, Setup};
use crate::motion::{CompensationStyle, MotionGenerator, Offsets};
use crate::toolpath::PlanItem;

/// The DXF groups of a round part on layer A with a hole and a slit across its edge, and a second part on layer B.
const ENTITIES: &str = "0 CIRCLE 8 A 10 0 20 0 40 30 0 CIRCLE 8 A 10 0 20 0 40 10 \
    0 LINE 8 Slit 10 -20 20 0 11 -32 21 0 0 CIRCLE 8 B 10 60 20 0 40 20";
const JOB: &str = "stock.thickness = 6
tools.1 = { diameter = 4, step_down = 2 }
operations = [
    { layers = ['A'], side = 'auto', lead = 3 },
    { layers = ['B'], side = 'auto', tabs = 3, finish = true },
    { layers = ['Slit'], depth = 1 },
]";

/// The indices of the features in `JobLayout::features`.
const OUTLINE: usize = 0;
const HOLE: usize = 1;
const NEIGHBOUR: usize = 2;
const SLIT: usize = 3;

/// Plans the job, lets `damage` change its tasks, and returns the codes of the audit's diagnostics.
fn audit_after(damage: impl FnOnce(&mut Vec<Task>)) -> Vec<&'static str> {
    let job = Job::parse("job.toml", JOB).unwrap().with_overrides(&JobOverrides::default());
    let groups = format!("0 SECTION 2 ENTITIES {ENTITIES} 0 ENDSEC 0 EOF");
    let dxf = groups.split_whitespace().collect::<Vec<_>>().join("\n");
    let mut drawing = Drawing::read("in.dxf", dxf.into_bytes(), job.read_options().unwrap()).unwrap();
    let dialect = Control::new(&Setup::dialect("grbl"), &DiskFiles).unwrap().dialect;
    let mut diagnostics = Diagnostics::default();
    let mut plan = Plan::new(&mut drawing, &job, &dialect, CutOrder::Optimised, &mut diagnostics).unwrap();
    damage(&mut plan.tasks);

    let offsets = Offsets::new(Default::default(), Scenario::for_writing());
    let mut generator = MotionGenerator::new(offsets, [0.0; 6], CompensationStyle::of(&dialect), BTreeSet::new());
    let mut audit = plan.audit();
    for step in plan.steps(1.0) {
        generator.push(&step, &mut diagnostics, &mut |motion| {
            if let Some(PlanItem::Feature(feature)) = step.origin.plan_item {
                audit.record(feature as usize, motion);
            }
        });
    }
    findings(audit).into_vec().iter().map(|diagnostic| diagnostic.code).collect()
}

fn paths_of(tasks: &mut [Task], feature: usize) -> &mut Vec<CutPath> {
    match &mut tasks.iter_mut().find(|task| task.feature == feature).unwrap().work {
        TaskWork::Profile(paths) | TaskWork::Pocket(paths) => paths,
        TaskWork::Hole(_) => panic!("the feature is drilled, so it has no paths"),
    }
}

fn circle_around_origin(radius: f64) -> CutPath {
    CutPath { contour: Contour::circle(0.0, 0.0, radius), ..CutPath::default() }
}

#[test]
fn the_undamaged_plan_passes() {
    assert!(audit_after(|_| {}).is_empty());
}

#[test]
fn a_cut_too_near_a_wall_or_on_its_wrong_side_is_a_gouge() {
    for radius in [8.05, 12.0] {
        assert_eq!(audit_after(|tasks| paths_of(tasks, HOLE)[0] = circle_around_origin(radius)), ["gouge"]);
    }
}

#[test]
fn a_lead_through_the_part_of_another_operation_is_a_gouge() {
    let lead = Segment::line(Point::new(38.5, 0.0), Point::new(32.0, 0.0));
    let path = CutPath { lead_in: vec![lead], ..circle_around_origin(32.0) };
    assert_eq!(audit_after(|tasks| paths_of(tasks, OUTLINE)[0] = path), ["gouge"]);
}

#[test]
fn a_finishing_pass_without_roughing_is_too_deep() {
    assert_eq!(audit_after(|tasks| paths_of(tasks, NEIGHBOUR).retain(|path| path.is_finishing)), ["overload"]);
}

#[test]
fn a_cut_in_or_across_a_part_that_is_already_free_is_reported() {
    for last_feature in [HOLE, SLIT] {
        assert_eq!(audit_after(|tasks| tasks.sort_by_key(|task| task.feature == last_feature)), ["loose-part"]);
    }
}

#[test]
fn a_pass_that_cuts_through_the_tabs_is_reported() {
    assert_eq!(audit_after(|tasks| paths_of(tasks, NEIGHBOUR).last_mut().unwrap().lifts.clear()), ["loose-part"]);
}
