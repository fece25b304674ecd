//! The rules of format 2 that the keys of format 1 stood for.

use serde::Deserialize;

use crate::dialect::rules::MacroSyntax;

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Logic {
    WithProducts,
    Last,
}

#[derive(Deserialize)]
pub struct Retired {
    strict: bool,
    macros: MacroSyntax,
    logic: Logic,
    strings: bool,
    starts_without_motion: bool,
    registers_follow_tool: bool,
    one_line_cycles: bool,
}

fn pick<T>(holds: bool, yes: T, no: T) -> T {
    if holds { yes } else { no }
}

impl Retired {
    /// The text of a `dialect.toml` that sets every such rule.
    pub fn implied(&self) -> String {
        self.expressions() + &self.strictness()
    }

    fn expressions(&self) -> String {
        let (o_words, strings) = (self.macros == MacroSyntax::OWords, self.strings);
        let (order, equality) = ("< <= > >= LT LE GT GE", "== = != <> EQ NE");
        let comparisons = pick(o_words, format!("'{order} {equality}'"), format!("'{order}', '{equality}'"));
        let operators = match self.logic {
            Logic::WithProducts => format!("'* / MOD % AND &', '+ - OR | XOR ^', {comparisons}, '&&'"),
            Logic::Last => format!("'* / MOD %', '+ -', {comparisons}, 'AND & OR | XOR ^ &&'"),
        };
        let atan = pick(self.logic == Logic::WithProducts, "full_turn", pick(o_words, "half_turns", "one_argument"));
        let [logic, remainder, rounding] =
            pick(o_words, ["truth", "positive", "by_value"], ["bits", "signed", "by_magnitude"]);
        let [equal_within, order_within] = pick(o_words, ["1e-4", "0.0"], ["1e-9", "1e-9"]);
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
            rules.blocks.number_ends_program = {}
            ",
            !o_words
        )
    }

    fn strictness(&self) -> String {
        let (strict, lenient) = (self.strict, !self.strict);
        let (queried, passed) = (pick(strict, "error", "warning"), pick(strict, "error", "accepted"));
        let forbidden = "'compensation_left', 'compensation_right', 'direct_compensation_left', 'direct_compensation_right', \
            'drill', 'drill_dwell', 'peck', 'chip_break', 'tap', 'left_tap', 'bore', 'bore_dwell', 'bore_stop', \
            'bore_manual', 'fine_bore', 'back_bore'";
        let (forbidden, idle_centre_words) = pick(strict, (forbidden, "none"), ("", "zero"));
        let cancel_beside_motion = lenient || self.starts_without_motion;
        let length_off_beside_motion = lenient || self.registers_follow_tool;
        let change_without_tool = pick(self.registers_follow_tool, "error", "warning");
        let first_groove_escapes = !self.one_line_cycles;
        format!(
            "syntax.nested_comments = {lenient}
            syntax.lone_closing_bracket = {lenient}
            rules.blocks.doubled_word = '{queried}'
            rules.blocks.unused_word = '{queried}'
            rules.blocks.conflicting_codes = '{queried}'
            rules.blocks.repeated_code = '{passed}'
            rules.blocks.cancel_beside_motion = {cancel_beside_motion}
            rules.blocks.motion_beside_axis_code = '{passed}'
            rules.dwells.dwell_needs_time = {strict}
            rules.feeds.new_mode_keeps_feed = {lenient}
            rules.arcs.code_alone_is_arc = {strict}
            rules.arcs.radius_and_centre = '{passed}'
            rules.arcs.closed_by_radius = '{passed}'
            rules.arcs.idle_centre_words = '{idle_centre_words}'
            rules.offsets.bare_shift = '{passed}'
            rules.offsets.data_takes_speed = {lenient}
            rules.offsets.zero_is_active_offset = {strict}
            rules.offsets.home_is_clear = {lenient}
            rules.tools.change_without_tool = '{change_without_tool}'
            rules.tools.lone_registers = {lenient}
            rules.tools.length_off_beside_motion = {length_off_beside_motion}
            rules.compensation.tool_change_in_compensation = '{queried}'
            rules.compensation.forbidden_in_compensation = ['probe', 'modal_probe', {forbidden}]
            rules.holes.new_cycle_forgets = {strict}
            rules.holes.dwell_required = {strict}
            rules.holes.bottom_above_r = '{queried}'
            rules.holes.needs_spindle = '{passed}'
            rules.turning.first_groove_escapes = {first_groove_escapes}
            output.fractional_speeds = {strict}
            output.repeats_by_return = {lenient}
            "
        )
    }
}
