//! A copy of a control's modal state, for the code that writes blocks for it or compares it with another control.

use crate::block::ModalState;
use crate::toolpath::{Compensation, Coolant, Feed, Spindle, ToolLengthOffset};

/// Everything that stays in force from block to block, apart from the position and the control's tables.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ControlState {
    pub modal: ModalState,
    pub feed: Feed,
    pub spindle: Spindle,
    pub coolant: Coolant,
    pub length: Option<ToolLengthOffset>,
    pub compensation: Option<Compensation>,
    pub exact_stops: bool,
    pub is_rigid_tapping: bool,
    pub is_left_tapping: bool,
    /// The start angle of the last thread, in degrees.
    pub thread_angle: f64,
}
