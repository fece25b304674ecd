//! The rules for how a control runs a program, by topic. The rules for canned cycles are in `cycles.rs`.
//!
//! A [`Verdict`] says whether ncport accepts something in a program, warns about it, or reports it as an error.

use serde::Deserialize;

use super::choices::{
    ArgumentOrder, BareHome, IdleCentres, LengthTakesEffect, MachineMoveRate, ManyMCodes, OutsideCorners, ShortT,
    ToolChange, Vacancy, Verdict,
};
use super::cycles::{HoleRules, TurningRules};
use crate::dialect::g_code::G;
use crate::toolpath::Plane;

/// The `[rules]` table, which has one table for each topic in which controls behave differently.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rules {
    pub motion: MotionRules,
    pub blocks: BlockRules,
    pub switches: SwitchRules,
    pub dwells: DwellRules,
    pub feeds: FeedRules,
    pub arcs: ArcRules,
    pub offsets: OffsetRules,
    pub tools: ToolRules,
    pub compensation: CompensationRules,
    pub holes: HoleRules,
    pub turning: TurningRules,
    pub macros: MacroRules,
    pub calls: CallRules,
}

/// The `[rules.motion]` table. It describes the control's axes and motion modes.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MotionRules {
    /// The letters of the axes that the control has.
    pub axes: String,
    /// The plane that is active at the start of a program.
    pub plane: Plane,
    /// No motion mode is active at the start, so the first axis word needs a motion code.
    pub starts_without_motion: bool,
    /// The control has a laser mode, in which rapids switch the beam off.
    pub may_drive_a_beam: bool,
    /// After G80 has cancelled the motion mode, codes such as G28 cannot take axis words.
    pub commands_need_motion: bool,
    /// On a lathe, U, V, W and H move X, Y, Z and C incrementally.
    pub increment_letters: bool,
    /// After G80, no motion mode is active.
    pub cancel_ends_motion: bool,
}

/// The `[rules.blocks]` table. It describes the words and codes that may share a block, and the ways in which a program
/// ends.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BlockRules {
    /// The verdict if a block contains the same letter twice.
    pub doubled_word: Verdict,
    /// The verdict if a block contains a word that none of its codes uses. An unused axis word is always an error.
    pub unused_word: Verdict,
    /// The verdict if a block contains two codes of one modal group. The last one is obeyed.
    pub conflicting_codes: Verdict,
    /// The verdict if a block contains the same G code twice.
    pub repeated_code: Verdict,
    /// G80 may be in the same block as a motion code.
    pub cancel_beside_motion: bool,
    /// The verdict if a block contains a motion code, an axis word, and one of G10, G28, G30, G52 and G92.
    pub motion_beside_axis_code: Verdict,
    /// The control can skip a block that starts with `/`.
    pub block_skip: bool,
    /// The verdict if a block starts with one of `/2` to `/9`, each of which has its own block skip switch.
    pub numbered_skips: Verdict,
    /// The verdict if a program selects both millimetres and inches.
    pub change_of_units: Verdict,
    /// G20 and G21 only check a setting of the control. Once the parameter `units` is set, the code for the other unit
    /// is an error.
    pub units_are_a_setting: bool,
    /// The verdict if a program has no end code.
    pub missing_end: Verdict,
    /// A closing `%` ends a program properly, without an end code.
    pub percent_ends: bool,
    /// An O number ends the current program and starts the next one in the file.
    pub number_ends_program: bool,
}

/// The `[rules.switches]` table. It says how the control treats M codes.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwitchRules {
    /// The verdict if a block contains an M code that the dialect does not define.
    pub unknown_m_code: Verdict,
    /// What happens if a block has several M codes.
    pub many_m_codes: ManyMCodes,
    /// Sets of M codes that must not share a block. Each entry is one set, such as `"M07 M08 M09"`.
    pub exclusive_m_codes: Vec<String>,
    /// M00, M01, M05 and M09 act before the block's move instead of after it.
    pub stops_before_motion: bool,
    /// Switching flood coolant on switches mist off, and switching mist on switches flood off.
    pub one_coolant: bool,
    /// M00 and M01 act after the move even if `stops_before_motion` is set.
    pub pauses_last: bool,
    /// An M code may be in the same block as a T word.
    pub m_code_beside_tool: bool,
}

/// The `[rules.dwells]` table. It says how the control treats G04.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DwellRules {
    /// G04 may be in the same block as a move, and then dwells after the move.
    pub dwell_after_motion: bool,
    /// A G04 without a time is an error.
    pub dwell_needs_time: bool,
    /// The duration of a G04 without a time, in seconds.
    #[serde(rename = "bare_dwell")]
    pub dwell_without_time: f64,
}

/// The `[rules.feeds]` table. It says how the control treats the F word and the feed modes.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeedRules {
    /// The verdict if a cutting move is made before any feed has been given.
    pub missing_feed: Verdict,
    /// G94 clears the feed, even if it was already the active mode.
    pub feed_mode_clears_feed: bool,
    /// The value of F is kept when the mode changes between feed per minute and feed per revolution.
    pub new_mode_keeps_feed: bool,
    /// The verdict if a thread, or a cut at a feed per revolution, is made while the spindle is stopped.
    pub stopped_spindle: Verdict,
    /// The F in a G31 block applies only to that block, and the modal feed is kept.
    pub probe_keeps_feed: bool,
}

/// The `[rules.arcs]` table. It says how the control treats G02 and G03.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ArcRules {
    /// An arc needs an axis word, so a centre alone does not make a full circle.
    pub arc_needs_axis: bool,
    /// G02 with no other word is treated as an arc, instead of only setting the motion mode.
    pub code_alone_is_arc: bool,
    /// The verdict if an arc has both R and a centre. R is obeyed.
    pub radius_and_centre: Verdict,
    /// The verdict if an arc that is given by R ends at its start, and so does not move.
    pub closed_by_radius: Verdict,
    /// Which I, J and K words a block may contain without using them.
    #[serde(rename = "idle_centre_words")]
    pub unused_centre_words: IdleCentres,
    /// The control stores positions as 32-bit floats. At a large distance from the origin, its rounding errors can make
    /// it reject a small arc.
    pub single_precision: bool,
    /// The factor by which the parameter `arc_tolerance` is multiplied in an inch program.
    pub inch_arc_factor: f64,
    /// An arc's start and end radius may also differ by this fraction of the radius, up to
    /// `arc_max_radius_difference`.
    #[serde(rename = "arc_share")]
    pub arc_relative_tolerance: f64,
    /// The largest difference between the two radii that `arc_relative_tolerance` allows.
    #[serde(rename = "arc_worst")]
    pub arc_max_radius_difference: f64,
    /// The distance by which R may be shorter than half the chord. If it is negative, `arc_tolerance` applies.
    pub radius_shortfall: f64,
}

/// The `[rules.offsets]` table. It says how the control treats work offsets, origin shifts and reference points.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OffsetRules {
    /// The number of additional work offsets that a P word can select, as in `G54.1 P1`.
    pub extended_offsets: u32,
    /// G52 and G92 share their registers, so G52 cancels the shift of G92.
    pub local_offset_undoes_position: bool,
    /// G52 is ignored in G91.
    pub local_offset_needs_absolute: bool,
    /// The verdict if G52 or G92 has no axis word.
    #[serde(rename = "bare_shift")]
    pub shift_without_axes: Verdict,
    /// The verdict if a lathe's G50 has U or W, which shift the origin by that distance.
    pub shift_by_distance: Verdict,
    /// M02 and M30 cancel the shift that G92 (G50 on a lathe) made.
    pub end_clears_position: bool,
    /// In G91, G10 adds its values to the stored ones.
    #[serde(rename = "data_follows_distance_mode")]
    pub g10_follows_distance_mode: bool,
    /// An S word in a G10 block belongs to G10, and does not set the spindle speed.
    #[serde(rename = "data_takes_speed")]
    pub g10_takes_s_word: bool,
    /// `G10 L2 P0` sets the active work offset, instead of the external offset.
    pub zero_is_active_offset: bool,
    /// The axes that a G28 without axis words moves.
    #[serde(rename = "bare_home")]
    pub home_without_axes: BareHome,
    /// G28 goes to a point that is clear of the work, rather than to a position that a user has stored.
    #[serde(rename = "home_is_clear")]
    pub home_is_clear_of_work: bool,
    /// G29 moves every homed axis through the intermediate point of G28, not only the axes that it names.
    #[serde(rename = "home_return_all_axes")]
    pub g29_moves_all_axes: bool,
    /// The speed of a G53 move.
    #[serde(rename = "machine_moves")]
    pub g53_rate: MachineMoveRate,
    /// The verdict if G53 is used in G91. If this is a warning, the control ignores the G53.
    #[serde(rename = "incremental_machine_move")]
    pub incremental_g53: Verdict,
}

/// The `[rules.tools]` table. It says how the control treats tool changes and tool length offsets.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ToolRules {
    /// How a program changes the tool.
    pub tool_change: ToolChange,
    /// The verdict if M06 comes before any T word.
    pub change_without_tool: Verdict,
    /// What a short T word such as `T3` selects on a lathe.
    pub short_t: ShortT,
    /// The highest H, D or tool offset number.
    pub registers: u32,
    /// G41 without D, and G43 without H, use the offsets of the tool in the spindle.
    pub registers_follow_tool: bool,
    /// D0 and H0 select the offsets of the tool in the spindle, instead of no offset.
    pub zero_is_tool: bool,
    /// H and D take effect even without G43 or G41 in the same block.
    #[serde(rename = "lone_registers")]
    pub registers_apply_alone: bool,
    /// When a G43 without a Z word moves the tool.
    pub length_takes_effect: LengthTakesEffect,
    /// G49 may be in the same block as a motion code.
    pub length_off_beside_motion: bool,
    /// A return to a reference point (G28) cancels the tool length offset.
    #[serde(rename = "homing_drops_length")]
    pub homing_cancels_tool_length: bool,
    /// A move in machine coordinates (G53) cancels the tool length offset.
    #[serde(rename = "machine_move_drops_length")]
    pub g53_cancels_tool_length: bool,
}

/// The `[rules.compensation]` table. It says how the control treats cutter compensation and tool nose compensation.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CompensationRules {
    /// G41 and G42 take the radius from the H word if there is no D word.
    pub radius_by_h: bool,
    /// The verdict if G41 or G42 has H but no D, on a control that does not take the radius from H.
    pub h_for_d: Verdict,
    /// How the tool goes around an outside corner.
    pub outside_corners: OutsideCorners,
    /// The tool runs straight on at a corner that turns by less than this angle, in radians.
    #[serde(rename = "smooth_turn")]
    pub smooth_corner_angle: f64,
    /// The move that cancels compensation must be at least as long as the tool's radius.
    pub short_cancel_alarms: bool,
    /// The number of blocks without a move in the plane that compensation can look past, or 0 for no limit.
    pub look_ahead: u32,
    /// I, J and K in a G40, G41 or G42 block set the direction of the offset.
    pub compensation_vectors: bool,
    /// The verdict if the program changes between G41 and G42 in the move directly after the one that starts
    /// compensation.
    pub early_change_of_side: Verdict,
    /// The verdict if G41 or G42 is in a block that does not move.
    pub start_without_move: Verdict,
    /// The verdict if a subprogram or macro is called while compensation is on.
    pub call_in_compensation: Verdict,
    /// The verdict if an auxiliary M code is given while compensation is on.
    pub output_in_compensation: Verdict,
    /// The verdict if the tool is changed while compensation is on.
    pub tool_change_in_compensation: Verdict,
    /// The meanings of the G codes that are errors while compensation is on.
    pub forbidden_in_compensation: Vec<G>,
}

/// The `[rules.macros]` table. It says how the control treats variables, macro arguments and jumps.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MacroRules {
    /// What a variable that has not been set does.
    pub vacancy: Vacancy,
    /// A block reads all its values before any of its assignments takes effect.
    pub deferred_assignments: bool,
    /// The order in which argument letters map to local variables.
    pub arguments: ArgumentOrder,
    /// A macro call may have up to ten sets of I, J and K.
    pub repeated_ijk: bool,
    /// GOTO jumps to the first matching N number in the program, instead of the next one.
    pub search_from_top: bool,
    /// The block to which GOTO jumps runs even if block skip is on.
    #[serde(rename = "jump_defeats_skip")]
    pub jump_overrides_block_skip: bool,
    /// The variables in which a macro that is called by a T word or M06 receives the tool number.
    pub tool_variables: Vec<String>,
}

/// The `[rules.calls]` table. It says how the control treats subprogram and macro calls.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CallRules {
    /// The repeat count can precede the program number in P, so that `M98 P41005` runs O1005 four times.
    #[serde(rename = "repeats_lead_number")]
    pub repeat_count_precedes_number: bool,
    /// The maximum nesting depth of subprogram calls.
    pub call_depth: usize,
    /// The maximum nesting depth of macro calls.
    pub macro_depth: usize,
    /// Macro calls also count towards `call_depth`.
    pub calls_share_depth: bool,
    /// The verdict if a caller sets a local variable that its M98 subprogram reads, or the other way around.
    pub shared_locals: Verdict,
    /// G66 calls its macro in its own block too, not only after the following moves.
    pub modal_call_at_once: bool,
    /// The verdict if G67 is given while no G66 is active.
    pub unpaired_cancel_call: Verdict,
    /// The verdict if M99 has a P word, which names the block at which the caller continues.
    pub return_to_block: Verdict,
    /// M99 in the main program ends it. Otherwise M99 runs it again from the top.
    pub return_ends_main: bool,
    /// The end of a subprogram's file returns to the caller, so no M99 is needed.
    pub file_end_returns: bool,
    /// A subprogram's text, from a number such as O9100 to its M99, may be placed inside the calling program, anywhere
    /// before the first call.
    pub embedded_subprograms: bool,
    /// In a macro that was called by a G, M or T code, M30 only returns to the caller.
    pub end_returns_from_code_macro: bool,
}
