//! The spindle's direction and speed: S words, constant surface speed (G96 and G97), and the speed cap.

use super::context::ExecutionContext;
use super::output::ExecutorOutput;
use crate::block::{Block, MCode, MCodeTiming};
use crate::dialect::{Dialect, G, Group, M, Role};
use crate::toolpath::{Action, Rotation, Spindle};

/// The spindle's top speed in revolutions a minute, if the machine file gives none.
const DEFAULT_MAX_RPM: f64 = 6000.0;

/// The state of the spindle, and which of its settings the program has given so far.
#[derive(Debug, Clone, Copy, Default)]
pub struct SpindleModes {
    pub current: Spindle,
    /// The last surface speed, which a G96 without an S word goes back to.
    pub(super) last_surface_speed: f64,
    /// Whether the program has had an S word.
    pub has_stated_speed: bool,
    /// Whether the program has started or stopped the spindle since the last tool change.
    pub(super) is_rotation_commanded: bool,
}

impl SpindleModes {
    /// Starts, reverses, orients or stops the spindle.
    pub(super) fn set_rotation(&mut self, rotation: Rotation, output: &mut ExecutorOutput) {
        self.current.rotation = rotation;
        self.is_rotation_commanded = true;
        output.emit(Action::Spindle(self.current));
    }

    /// Applies the block's speed cap, its G96 or G97, and its S word.
    ///
    /// `tool_radial_position` is the tool's distance from a lathe's centre line, and `max_rpm` is the machine's limit.
    pub(super) fn apply_speed_words(
        &mut self,
        block: &Block,
        context: ExecutionContext,
        tool_radial_position: f64,
        max_rpm: Option<f64>,
        output: &mut ExecutorOutput,
    ) {
        if let Some(cap) = self.new_speed_cap(block, context.dialect) {
            self.current.rpm_cap = cap;
            output.emit(Action::SpeedCap(cap));
        }
        let before = self.current;
        let wants_surface_speed = context.modal.is_constant_surface_speed;
        if block.has_code(Group::SpeedMode) && wants_surface_speed != before.is_surface_speed {
            self.current.is_surface_speed = wants_surface_speed;
            self.current.speed = if wants_surface_speed {
                self.last_surface_speed
            } else if context.dialect.rules.turning.fixed_speed_keeps_rpm {
                before.rpm(tool_radial_position, max_rpm.unwrap_or(DEFAULT_MAX_RPM)).round()
            } else {
                (before.speed / context.dialect.surface_speed_unit(context.modal.units)).round()
            };
        }
        let is_first_speed = block.has(Role::Speed) && !self.has_stated_speed;
        if let Some(speed) = block.get(Role::Speed) {
            self.has_stated_speed = true;
            self.current.speed = speed;
            if self.current.is_surface_speed {
                self.last_surface_speed = speed;
            }
        }
        let cap_limits_speed = context.dialect.rules.turning.cap_limits_fixed_speed && !self.current.is_surface_speed;
        if cap_limits_speed && self.current.rpm_cap > 0.0 && self.has_stated_speed {
            self.current.speed = self.current.speed.min(self.current.rpm_cap);
        }

        let has_changed = is_first_speed || self.current != before;
        // The step for an M03, M04 or M05 includes the speed, so the speed then needs no step of its own.
        let spindle_step_follows = block.m_codes.iter().any(sets_rotation_before_motion);
        // A first S0 changes nothing here, but it does on a machine that still has the last job's speed.
        let clears_leftover_speed = is_first_speed && self.current.speed == 0.0;
        if (has_changed && !spindle_step_follows) || clears_leftover_speed {
            output.emit(Action::Speed(self.current));
        }
    }

    /// Returns the speed cap that the block sets, where 0 means no cap.
    fn new_speed_cap(&self, block: &Block, dialect: &Dialect) -> Option<f64> {
        if let Some(cap) = block.get(Role::SpeedCap) {
            return Some(cap);
        }
        // On a control where the cap is a word of G96, a G96 without that word removes the cap.
        if block.g_meaning(Group::SpeedMode) == Some(G::SurfaceSpeed) && dialect.has_speed_cap_in_g96() {
            let cap = block.get(Role::SurfaceCap).unwrap_or(0.0);
            if cap != self.current.rpm_cap {
                return Some(cap);
            }
        }
        None
    }
}

fn sets_rotation_before_motion(m_code: &MCode) -> bool {
    m_code.timing == MCodeTiming::BeforeMotion
        && matches!(
            m_code.kind(),
            Some(M::SpindleCw | M::SpindleCcw | M::SpindleCwFlood | M::SpindleCcwFlood | M::SpindleOff)
        )
}
