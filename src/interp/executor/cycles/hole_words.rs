//! The words of a hole cycle, which are modal: each stays in force for the holes that follow.

use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, LathePecking, Role};
use crate::interp::executor::transform::Transform;
use crate::toolpath::PeckSchedule;

/// A level along the drilling axis, as the program wrote it.
#[derive(Debug, Clone, Copy)]
pub struct LevelWord {
    pub value: f64,
    /// Whether the value is a distance from the level before: R from the initial level, and the bottom from R.
    pub is_incremental: bool,
}

impl LevelWord {
    /// Returns the level in work coordinates. `previous_level` is the level from which an increment is measured.
    pub fn resolve(self, previous_level: f64, axis: usize, transform: &Transform) -> f64 {
        if self.is_incremental {
            previous_level + self.value * transform.axis_factor(axis)
        } else {
            transform.apply_to_coordinate(axis, self.value)
        }
    }
}

/// The words that the active hole cycle has been given so far. Lengths are millimetres, and times are seconds.
#[derive(Debug, Clone, Copy)]
pub struct HoleCycleWords {
    pub cycle: G,
    /// The drilling axis.
    pub axis: usize,
    /// The level at which feeding starts.
    pub r_level: Option<LevelWord>,
    pub bottom: Option<LevelWord>,
    /// The Q word, which the cycles share. It is the depth of a peck, or how far a boring bar shifts off the wall.
    pub q_word: Option<f64>,
    pub peck_schedule: PeckSchedule,
    /// The dwell at the bottom.
    pub dwell: Option<f64>,
    /// How far above the bottom of the previous peck the drill starts to feed again.
    pub back_off: Option<f64>,
    /// A tap's lead, on a control that takes it in a word other than F.
    pub tap_lead: Option<f64>,
    /// Whether a word of the cycle has asked for a left-hand tap.
    pub is_left_hand: bool,
    /// The kind of pecking, on a control where a parameter or a word chooses it and not the G code.
    pub pecking: LathePecking,
}

impl HoleCycleWords {
    /// Returns the state of a cycle that has been given no words yet.
    pub fn new(cycle: G, axis: usize, default_pecking: LathePecking) -> HoleCycleWords {
        HoleCycleWords {
            cycle,
            axis,
            r_level: None,
            bottom: None,
            q_word: None,
            peck_schedule: PeckSchedule::default(),
            dwell: None,
            back_off: None,
            tap_lead: None,
            is_left_hand: false,
            pecking: default_pecking,
        }
    }

    /// Replaces each word that the block gives, and keeps the others.
    pub fn update_from(&mut self, block: &Block) {
        let axes = &block.axes;
        if axes.given.has(self.axis) {
            self.bottom =
                Some(LevelWord { value: axes.values[self.axis], is_incremental: axes.relative.has(self.axis) });
        }
        if let Some(value) = block.get(Role::RLevel) {
            self.r_level = Some(LevelWord { value, is_incremental: false });
        } else if let Some(value) = block.get(Role::RDistance) {
            self.r_level = Some(LevelWord { value, is_incremental: true });
        }

        let least_peck = magnitude(block, &[Role::LeastPeck]).unwrap_or(0.0);
        if block.has(Role::FirstPeck) {
            let decrease = magnitude(block, &[Role::PeckDecrease]).unwrap_or(0.0);
            self.peck_schedule = PeckSchedule { decrease, min_depth: least_peck, clears_after: 0.0 };
        } else if block.has(Role::Peck) {
            // With pecks of constant depth, the `LeastPeck` word instead gives the depth after which the drill leaves
            // the hole.
            self.peck_schedule = PeckSchedule { clears_after: least_peck, ..PeckSchedule::default() };
        }
        self.q_word =
            magnitude(block, &[Role::FirstPeck, Role::Peck, Role::BoreShift, Role::LaterPeck]).or(self.q_word);
        self.dwell = magnitude(block, &[Role::BottomDwell, Role::LaterDwell]).or(self.dwell);
        self.back_off = magnitude(block, &[Role::BackOff]).or(self.back_off);
        self.tap_lead = magnitude(block, &[Role::TapLead]).or(self.tap_lead);
        if let Some(hand) = block.get(Role::TapHand) {
            self.is_left_hand = hand == 1.0;
        }
        match block.get_integer(Role::PeckMode) {
            None => {}
            Some(0) => self.pecking = LathePecking::None,
            Some(1) => self.pecking = LathePecking::Deep,
            Some(_) => self.pecking = LathePecking::Break,
        }
    }
}

/// Returns the absolute value of the first of these words that the block has.
fn magnitude(block: &Block, roles: &[Role]) -> Option<f64> {
    roles.iter().find_map(|role| block.get(*role)).map(f64::abs)
}

/// Makes the error for a hole cycle that has not been given `what`.
pub fn missing_cycle_word(what: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::MissingWord, format!("the cycle needs {what}"))
}
