//! Converts the old keys of format 1 that set several rules at once to the individual rules of format 2.

use serde::Deserialize;

use crate::dialect::rules::MacroSyntax;

const ORDER_OPERATORS: &str = "< <= > >= LT LE GT GE";
const EQUALITY_OPERATORS: &str = "== = != <> EQ NE";

/// The codes, besides the probing moves, that a strict control refuses while cutter compensation is on.
const STRICTLY_FORBIDDEN_IN_COMPENSATION: &str = "'compensation_left', 'compensation_right', \
    'direct_compensation_left', 'direct_compensation_right', 'drill', 'drill_dwell', 'peck', 'chip_break', 'tap', \
    'left_tap', 'bore', 'bore_dwell', 'bore_stop', 'bore_manual', 'fine_bore', 'back_bore'";

/// The precedence of AND, OR and XOR, which the key `logic` gave in format 1.
#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum LogicPrecedence {
    /// AND has the precedence of multiplication, and OR and XOR have that of addition, as on Fanuc.
    WithProducts,
    /// All three have a lower precedence than the comparisons.
    Last,
}

/// The keys of format 1 that determined other rules. Each field has the name of its key.
#[derive(Deserialize)]
pub struct OldRuleKeys {
    /// The control follows RS274/NGC strictly, as LinuxCNC and Grbl do, and refuses what Fanuc tolerates.
    strict: bool,
    /// The style of the macro statements. In format 1, `o_words` also selected the rest of LinuxCNC's expression syntax
    /// and arithmetic.
    macros: MacroSyntax,
    logic: LogicPrecedence,
    /// A block may contain quoted text. In format 1, this also selected the rest of Centroid's syntax.
    strings: bool,
    starts_without_motion: bool,
    registers_follow_tool: bool,
    /// Each lathe cycle is written in one block, as on Centroid, instead of in two.
    one_line_cycles: bool,
}

impl OldRuleKeys {
    /// The lines of a format 2 `dialect.toml` that set every rule which these keys determined.
    pub fn implied_toml(&self) -> String {
        self.expression_rules() + &self.strictness_rules()
    }

    /// The rules that followed from `macros`, `logic` and `strings`.
    fn expression_rules(&self) -> String {
        let o_words = self.macros == MacroSyntax::OWords;
        let strings = self.strings;
        let comparisons = if o_words {
            format!("'{ORDER_OPERATORS} {EQUALITY_OPERATORS}'")
        } else {
            format!("'{ORDER_OPERATORS}', '{EQUALITY_OPERATORS}'")
        };
        let operators = match self.logic {
            LogicPrecedence::WithProducts => format!("'* / MOD % AND &', '+ - OR | XOR ^', {comparisons}, '&&'"),
            LogicPrecedence::Last => format!("'* / MOD %', '+ -', {comparisons}, 'AND & OR | XOR ^ &&'"),
        };
        let atan = match self.logic {
            LogicPrecedence::WithProducts => "full_turn",
            LogicPrecedence::Last if o_words => "half_turns",
            LogicPrecedence::Last => "one_argument",
        };
        let logic = if o_words { "truth" } else { "bits" };
        let remainder = if o_words { "positive" } else { "signed" };
        let rounding = if o_words { "by_value" } else { "by_magnitude" };
        let equal_within = if o_words { "1e-4" } else { "1e-9" };
        let order_within = if o_words { "0.0" } else { "1e-9" };
        let number_ends_program = !o_words;
        format!(
            "syntax.operators = ['!', '**', {operators}, '||']
            syntax.logic = '{logic}'
            syntax.remainder = '{remainder}'
            syntax.rounding = '{rounding}'
            syntax.atan = '{atan}'
            syntax.equal_within = {equal_within}
            syntax.order_within = {order_within}
            syntax.bracketed_assignments = {o_words}
            syntax.named_variables = {o_words}
            syntax.polar_words = {o_words}
            syntax.bare_conditions = {strings}
            syntax.slash_arguments = {strings}
            syntax.computed_letters = {strings}
            rules.macros.deferred_assignments = {o_words}
            rules.blocks.percent_ends = {o_words}
            rules.blocks.number_ends_program = {number_ends_program}
            "
        )
    }

    /// The rules that followed from `strict` and the remaining keys.
    fn strictness_rules(&self) -> String {
        let strict = self.strict;
        let lenient = !strict;
        let error_or_warning = if strict { "error" } else { "warning" };
        let error_or_accepted = if strict { "error" } else { "accepted" };
        let forbidden = if strict { STRICTLY_FORBIDDEN_IN_COMPENSATION } else { "" };
        let idle_centre_words = if strict { "none" } else { "zero" };
        let cancel_beside_motion = lenient || self.starts_without_motion;
        let length_off_beside_motion = lenient || self.registers_follow_tool;
        let change_without_tool = if self.registers_follow_tool { "error" } else { "warning" };
        let first_groove_escapes = !self.one_line_cycles;
        format!(
            "syntax.nested_comments = {lenient}
            syntax.lone_closing_bracket = {lenient}
            rules.blocks.doubled_word = '{error_or_warning}'
            rules.blocks.unused_word = '{error_or_warning}'
            rules.blocks.conflicting_codes = '{error_or_warning}'
            rules.blocks.repeated_code = '{error_or_accepted}'
            rules.blocks.cancel_beside_motion = {cancel_beside_motion}
            rules.blocks.motion_beside_axis_code = '{error_or_accepted}'
            rules.dwells.dwell_needs_time = {strict}
            rules.feeds.new_mode_keeps_feed = {lenient}
            rules.arcs.code_alone_is_arc = {strict}
            rules.arcs.radius_and_centre = '{error_or_accepted}'
            rules.arcs.closed_by_radius = '{error_or_accepted}'
            rules.arcs.idle_centre_words = '{idle_centre_words}'
            rules.offsets.bare_shift = '{error_or_accepted}'
            rules.offsets.data_takes_speed = {lenient}
            rules.offsets.zero_is_active_offset = {strict}
            rules.offsets.home_is_clear = {lenient}
            rules.tools.change_without_tool = '{change_without_tool}'
            rules.tools.lone_registers = {lenient}
            rules.tools.length_off_beside_motion = {length_off_beside_motion}
            rules.compensation.tool_change_in_compensation = '{error_or_warning}'
            rules.compensation.forbidden_in_compensation = ['probe', 'modal_probe', {forbidden}]
            rules.holes.new_cycle_forgets = {strict}
            rules.holes.dwell_required = {strict}
            rules.holes.bottom_above_r = '{error_or_warning}'
            rules.holes.needs_spindle = '{error_or_accepted}'
            rules.turning.first_groove_escapes = {first_groove_escapes}
            output.fractional_speeds = {strict}
            output.repeats_by_return = {lenient}
            "
        )
    }
}
