//! The properties in which controls differ. `templates/base/dialect.toml` explains each and gives its default.

use serde::{Deserialize, Serialize};

use super::code::G;
use super::operators::Operators;
use crate::diagnostic::{Diagnostic, Severity};
use crate::geometry::Point;
use crate::toolpath::{CycleHeights, FeedMode, HoleLevels, Plane, Units};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MachineKind {
    Mill,
    Lathe,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ParenthesesUse {
    Comment,
    Arithmetic,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SemicolonUse {
    EndsBlock,
    Comment,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MacroSyntax {
    None,
    Statements,
    OWords,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rounding {
    ByMagnitude,
    ByValue,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Remainder {
    Signed,
    Positive,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogicOperands {
    Bits,
    Truth,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AtanForm {
    OneArgument,
    FullTurn,
    HalfTurns,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdleCentres {
    Zero,
    InArcs,
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Vacancy {
    DropsWord,
    Zero,
    Never,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ArgumentOrder {
    IjkFirst,
    Alphabetical,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeUnit {
    Seconds,
    Milliseconds,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Accepted,
    Warning,
    Error,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ManyMCodes {
    All,
    Last,
    Error,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BareHome {
    Nothing,
    AllAxes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MachineMoveRate {
    Rapid,
    Modal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LengthTakesEffect {
    AtOnce,
    NextZMove,
    AsShift,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolChange {
    Code,
    Pause,
    Turret,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ShortT {
    Tool,
    Offset,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OutsideCorners {
    Extended,
    Round,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CompensationStart {
    A,
    B,
    Tangent,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BareArc {
    Error,
    Line,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PocketEntry {
    Always,
    WithBothAxes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WholeNumbers {
    Units,
    Increments,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum XValues {
    Diameter,
    Radius,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LathePecking {
    None,
    Deep,
    Break,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BoreShiftDirection {
    PlusX,
    MinusX,
    PlusY,
    MinusY,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ForbiddenSide {
    Outside,
    Inside,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RapidPath {
    Straight,
    DogLeg,
    Either,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CommentStyle {
    Parentheses,
    Semicolon,
    SlashStar,
}

impl BoreShiftDirection {
    pub fn direction(self) -> Point {
        match self {
            BoreShiftDirection::PlusX => Point::new(1.0, 0.0),
            BoreShiftDirection::MinusX => Point::new(-1.0, 0.0),
            BoreShiftDirection::PlusY => Point::new(0.0, 1.0),
            BoreShiftDirection::MinusY => Point::new(0.0, -1.0),
        }
    }
}

impl Verdict {
    /// The message with this severity, unless the thing is accepted.
    pub fn diagnose(self, fault: impl FnOnce() -> Box<Diagnostic>) -> Option<Box<Diagnostic>> {
        let mut fault = (self != Verdict::Accepted).then(fault)?;
        fault.severity = if self == Verdict::Error { Severity::Error } else { Severity::Warning };
        Some(fault)
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Syntax {
    pub parentheses: ParenthesesUse,
    pub semicolon: SemicolonUse,
    pub slash_star_comments: bool,
    pub double_slash_comments: bool,
    pub colon_comments: bool,
    pub nested_comments: bool,
    pub lone_closing_bracket: bool,
    pub strict_comments: bool,
    pub multi_line_comments: bool,
    pub alarm_comment: String,
    pub bare_g: bool,
    pub macros: MacroSyntax,
    pub keywords: Vec<String>,
    pub functions: Vec<String>,
    pub operators: Operators,
    pub unlisted: Vec<String>,
    pub deepest_brackets: u32,
    pub loop_numbers: u32,
    pub bare_consequence: Verdict,
    pub assignment_beside_words: Verdict,
    pub logic: LogicOperands,
    pub remainder: Remainder,
    pub rounding: Rounding,
    pub atan: AtanForm,
    pub equal_within: f64,
    pub order_within: f64,
    pub bracketed_assignments: bool,
    pub bare_conditions: bool,
    pub variable_marks: String,
    pub doubled_marks: bool,
    pub lettered_variables: bool,
    pub named_variables: bool,
    pub strings: bool,
    pub slash_arguments: bool,
    pub computed_letters: bool,
    pub polar_words: bool,
    pub bare_expressions: bool,
    pub comma_words: bool,
    pub spindle_words: bool,
    pub late_numbers: bool,
    pub late_tape_marks: bool,
    pub longest_line: usize,
    pub line_counts_blanks: bool,
}

macro_rules! topics {
    ($($topic:ident: $name:ident { $($key:ident: $kind:ty,)+ })+) => {
        #[derive(Debug, Clone, PartialEq, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Rules { $(pub $topic: $name),+ }
        $(
            #[derive(Debug, Clone, PartialEq, Deserialize)]
            #[serde(deny_unknown_fields)]
            pub struct $name { $(pub $key: $kind),+ }
        )+
    };
}

topics! {
    motion: MotionRules {
        axes: String,
        plane: Plane,
        starts_without_motion: bool,
        may_drive_a_beam: bool,
        commands_need_motion: bool,
        increment_letters: bool,
        cancel_ends_motion: bool,
    }
    blocks: BlockRules {
        doubled_word: Verdict,
        unused_word: Verdict,
        conflicting_codes: Verdict,
        repeated_code: Verdict,
        cancel_beside_motion: bool,
        motion_beside_axis_code: Verdict,
        block_skip: bool,
        numbered_skips: Verdict,
        change_of_units: Verdict,
        units_are_a_setting: bool,
        missing_end: Verdict,
        percent_ends: bool,
        number_ends_program: bool,
    }
    switches: SwitchRules {
        unknown_m_code: Verdict,
        many_m_codes: ManyMCodes,
        exclusive_m_codes: Vec<String>,
        stops_before_motion: bool,
        one_coolant: bool,
        pauses_last: bool,
        m_code_beside_tool: bool,
    }
    dwells: DwellRules {
        dwell_after_motion: bool,
        dwell_needs_time: bool,
        bare_dwell: f64,
    }
    feeds: FeedRules {
        missing_feed: Verdict,
        feed_mode_clears_feed: bool,
        new_mode_keeps_feed: bool,
        stopped_spindle: Verdict,
        probe_keeps_feed: bool,
    }
    arcs: ArcRules {
        arc_needs_axis: bool,
        code_alone_is_arc: bool,
        radius_and_centre: Verdict,
        closed_by_radius: Verdict,
        idle_centre_words: IdleCentres,
        single_precision: bool,
        inch_arc_factor: f64,
        arc_share: f64,
        arc_worst: f64,
        radius_shortfall: f64,
    }
    offsets: OffsetRules {
        extended_offsets: u32,
        local_offset_undoes_position: bool,
        local_offset_needs_absolute: bool,
        bare_shift: Verdict,
        shift_by_distance: Verdict,
        end_clears_position: bool,
        data_follows_distance_mode: bool,
        data_takes_speed: bool,
        zero_is_active_offset: bool,
        bare_home: BareHome,
        home_is_clear: bool,
        home_return_all_axes: bool,
        machine_moves: MachineMoveRate,
        incremental_machine_move: Verdict,
    }
    tools: ToolRules {
        tool_change: ToolChange,
        change_without_tool: Verdict,
        short_t: ShortT,
        registers: u32,
        registers_follow_tool: bool,
        zero_is_tool: bool,
        lone_registers: bool,
        length_takes_effect: LengthTakesEffect,
        length_off_beside_motion: bool,
        homing_drops_length: bool,
        machine_move_drops_length: bool,
    }
    compensation: CompensationRules {
        radius_by_h: bool,
        h_for_d: Verdict,
        outside_corners: OutsideCorners,
        smooth_turn: f64,
        short_cancel_alarms: bool,
        look_ahead: u32,
        compensation_vectors: bool,
        early_change_of_side: Verdict,
        start_without_move: Verdict,
        call_in_compensation: Verdict,
        output_in_compensation: Verdict,
        tool_change_in_compensation: Verdict,
        forbidden_in_compensation: Vec<G>,
    }
    holes: HoleRules {
        rotary_drills: bool,
        hole_needs_axis: bool,
        cycles_climb: bool,
        feeds_to_exit: Vec<G>,
        cycles_follow_plane: bool,
        manual_bore_retracts: bool,
        tap_lead_stays: bool,
        new_cycle_forgets: bool,
        dwell_required: bool,
        bottom_above_r: Verdict,
        tap_starts_spindle: bool,
        cycles_start_spindle: bool,
        off_centre: Verdict,
        cancel_ends_rigid: bool,
        needs_spindle: Verdict,
    }
    turning: TurningRules {
        unsigned_allowances: bool,
        profiles_either_way: bool,
        profiles_in_order: bool,
        rough_contour_compensated: bool,
        repeated_profile_number: Verdict,
        pockets: PocketEntry,
        lead_along_path: bool,
        swapped_tips: bool,
        corners_only_in_profiles: bool,
        modal_grooving: bool,
        modal_thread_taper: bool,
        one_thread_chamfer: bool,
        modal_threading: bool,
        pointed_thread_depths: Verdict,
        grooves_need_peck: bool,
        first_groove_escapes: bool,
        modal_thread_angle: bool,
        chained_threads_keep_lead: bool,
        metric_cycle_words: bool,
        metric_surface_speed: bool,
        cap_limits_fixed_speed: bool,
        bare_angles: bool,
        bare_corners: bool,
    }
    macros: MacroRules {
        vacancy: Vacancy,
        deferred_assignments: bool,
        arguments: ArgumentOrder,
        repeated_ijk: bool,
        search_from_top: bool,
        jump_defeats_skip: bool,
        tool_variables: Vec<String>,
    }
    calls: CallRules {
        repeats_lead_number: bool,
        call_depth: usize,
        macro_depth: usize,
        calls_share_depth: bool,
        shared_locals: Verdict,
        modal_call_at_once: bool,
        unpaired_cancel_call: Verdict,
        return_to_block: Verdict,
        return_ends_main: bool,
        file_end_returns: bool,
        embedded_subprograms: bool,
        end_returns_from_code_macro: bool,
    }
}

/// What differs between two machines with the same control.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Parameters {
    pub whole_numbers: WholeNumbers,
    pub whole_numbers_confirmed: bool,
    pub units: Units,
    pub units_confirmed: bool,
    pub feed_mode: FeedMode,
    pub x_values: XValues,
    pub arc_tolerance: f64,
    pub bare_arc: BareArc,
    pub helix: bool,
    pub rigid_taps: bool,
    pub rapid_path: RapidPath,
    pub reserved_variables: String,
    pub zeroed_tools: bool,
    pub compensation_start: CompensationStart,
    pub cycle_dwell: TimeUnit,
    pub peck_clearance: f64,
    pub chip_break: f64,
    pub bore_shift: BoreShiftDirection,
    pub scale_all_axes: bool,
    pub fence_forbids: ForbiddenSide,
    pub pecking: LathePecking,
    pub top_dwell: f64,
    pub rough_depth: f64,
    pub rough_retract: f64,
    pub retract_angle: f64,
    pub pattern_x: f64,
    pub pattern_z: f64,
    pub pattern_passes: u32,
    pub groove_retract: f64,
    pub thread_finishes: u32,
    pub thread_chamfer: f64,
    pub thread_chamfer_angle: f64,
    pub thread_tip_angle: f64,
    pub thread_least_cut: f64,
    pub thread_allowance: f64,
    pub multi_pass_finish: bool,
    pub implied_decimals: i32,
    pub turret_distance: f64,
}

/// How programs are written and handed over.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OutputRules {
    pub decimals: [u8; 2],
    pub code_digits: u8,
    pub trailing_zero: bool,
    pub fractional_speeds: bool,
    pub repeats_by_return: bool,
    pub tape_marks: bool,
    pub lone_units: bool,
    pub cancels_length_first: bool,
    pub restates_after_change: bool,
    pub restates_turret: bool,
    pub reserved_offset: u32,
    pub restates_cycles: bool,
    pub comments: CommentStyle,
    pub upper_case: bool,
    pub active_comments: Vec<String>,
    pub longest_line: usize,
    pub program_numbers: u32,
    pub block_numbers: u32,
    pub largest_coordinate: f64,
    pub largest_radius: f64,
    pub longest_dwell: f64,
    pub extension: String,
    pub longest_name: usize,
    pub subprograms_follow: bool,
    pub arithmetic: bool,
    pub expressions_in_words: bool,
    pub stores_comparisons: bool,
    pub brackets_everything: bool,
    pub common_variables: String,
    pub lasting_variables: String,
    pub relies_on_vacancy: bool,
    pub rounds_negatives: bool,
    pub numbered_file: String,
    pub degrees_assumed: bool,
    pub protocol: super::protocol::Protocol,
    pub serial_transfer: bool,
}

impl HoleRules {
    /// The levels at which this control approaches a hole and leaves it.
    pub fn levels(&self, heights: CycleHeights) -> HoleLevels {
        if self.cycles_climb { HoleLevels::with_climbing(heights) } else { HoleLevels::without_climbing(heights) }
    }
}

impl OutputRules {
    /// The name that the control wants for the file of a subprogram.
    pub fn subprogram_file_name(&self, number: u32) -> String {
        self.numbered_file.replace("{number}", &format!("{number:04}")).replace("{bare}", &number.to_string())
    }
}
