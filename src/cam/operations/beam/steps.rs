//! Writes the steps of a laser or a plasma torch along a path: the touch-off, the pierce, the passes and the
//! micro-joints.

use std::borrow::Cow;

use super::BeamSettings;
use crate::cam::operations::laser::LaserOperation;
use crate::cam::operations::plasma::{PlasmaOperation, TorchHeights};
use crate::cam::passes::cut_one_pass;
use crate::cam::resolved_operation::ResolvedOperation;
use crate::cam::step_builder::StepBuilder;
use crate::cam::task::CutPath;
use crate::geometry::SAME_POINT;
use crate::toolpath::{Action, MoveKind, Rotation, Z};

/// The fraction of the feed that is used in a small hole, where the lag of a plasma arc would taper the wall.
const SMALL_HOLE_FEED_RATIO: f64 = 0.6;
/// How far below the previous Z0 a torch probes for the sheet.
const TOUCH_OFF_DEPTH: f64 = 10.0;
/// The feed of that probing move, in mm/min.
const TOUCH_OFF_FEED: f64 = 300.0;

/// A laser or a plasma torch, in the terms that its steps are written in.
pub struct BeamHead<'a> {
    settings: &'a BeamSettings,
    /// The spindle command that switches the beam on: M3, or M4 for dynamic power.
    on_command: Rotation,
    torch: Option<TorchHeights>,
}

impl<'a> BeamHead<'a> {
    pub fn laser(laser: &'a LaserOperation) -> BeamHead<'a> {
        let on_command = if laser.has_dynamic_power { Rotation::Ccw } else { Rotation::Cw };
        BeamHead { settings: &laser.beam, on_command, torch: None }
    }

    pub fn plasma(plasma: &'a PlasmaOperation) -> BeamHead<'a> {
        BeamHead { settings: &plasma.beam, on_command: Rotation::Cw, torch: plasma.torch }
    }

    /// Cuts one path. `hole_size` is the longer side of the hole that the path cuts, if it cuts one.
    pub fn cut(
        &self,
        builder: &mut StepBuilder,
        path: &CutPath,
        hole_size: Option<f64>,
        operation: &ResolvedOperation,
    ) {
        let mut operation = Cow::Borrowed(operation);
        if let Some(size) = hole_size
            && let Some(max_size) = self.settings.max_small_hole
            && size <= max_size + SAME_POINT
        {
            operation.to_mut().rates.feed *= SMALL_HOLE_FEED_RATIO;
        }
        let stretches = split_at_micro_joints(path);
        for _ in 0..self.settings.passes {
            for stretch in stretches.iter() {
                self.pierce(builder, stretch, &operation);
                cut_one_pass(builder, stretch, builder.position[Z], &operation);
                builder.set_spindle(Rotation::Off, operation.rates.speed);
            }
        }
    }

    /// Moves to the start of a path, switches the beam on, and waits for it to pierce the sheet.
    fn pierce(&self, builder: &mut StepBuilder, path: &CutPath, operation: &ResolvedOperation) {
        let delay = self.settings.pierce_delay;
        builder.rapid_above(path.entry(), operation);
        if let Some(torch) = self.torch {
            if let Some(touch_off) = torch.touch_off {
                builder.touch_off(-TOUCH_OFF_DEPTH, TOUCH_OFF_FEED, -touch_off.float_travel);
            }
            builder.move_z(torch.pierce, MoveKind::Rapid, 0.0);
        }
        if delay > 0.0 && builder.capabilities.beam_needs_feed {
            builder.feed_in_place(operation.rates.feed);
        }
        builder.set_spindle(self.on_command, operation.rates.speed);
        if delay > 0.0 {
            builder.push(Action::Dwell(delay));
        }
        if let Some(torch) = self.torch {
            builder.move_z(torch.cut, MoveKind::Line, operation.rates.feed);
        }
    }
}

/// Returns the stretches of a path between its micro-joints. The first keeps the lead-in, and the last the lead-out.
fn split_at_micro_joints(path: &CutPath) -> Cow<'_, [CutPath]> {
    if path.lifts.is_empty() {
        return Cow::Borrowed(std::slice::from_ref(path));
    }
    let length = path.contour.length();
    let starts = std::iter::once(0.0).chain(path.lifts.iter().map(|joint| joint.to));
    let ends = path.lifts.iter().map(|joint| joint.from).chain([length]);
    let mut stretches = Vec::new();
    for (from, to) in starts.zip(ends) {
        if to - from > SAME_POINT {
            stretches.push(CutPath {
                lead_in: if from == 0.0 { path.lead_in.clone() } else { Vec::new() },
                lead_out: if to == length { path.lead_out.clone() } else { Vec::new() },
                contour: path.contour.subpath(from, to),
                ..CutPath::default()
            });
        }
    }
    Cow::Owned(stretches)
}
