//! Converts the old keys of format 1 that described the words of a code to the `[words]` table of format 2.

use serde::Deserialize;

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::meaning::REMOVED;
use crate::dialect::rules::{MachineKind, TimeUnit};

/// The names of the hole cycles in `[words]`.
const HOLE_CYCLES: [&str; 12] = [
    "drill",
    "drill_dwell",
    "peck",
    "chip_break",
    "tap",
    "left_tap",
    "bore",
    "bore_dwell",
    "bore_stop",
    "bore_manual",
    "fine_bore",
    "back_bore",
];

/// The meaning of D in a hole cycle.
#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum HoleDWord {
    Unused,
    /// The distance by which a peck backs off.
    BackOff,
    /// The lead of a tap.
    Lead,
}

/// The meaning of R in a lathe's hole cycle.
#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum LatheRWord {
    /// R is always a distance from the start.
    Incremental,
    /// R is a coordinate in G90 and a distance in G91.
    ByMode,
}

/// The meaning of E in a thread.
#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum ThreadEWord {
    /// The control has no E word.
    Unknown,
    Lead,
    /// The number of threads per inch.
    PerInch,
}

/// The keys of format 1 that determined the words of codes. Each field has the name of its key.
#[derive(Deserialize)]
pub struct OldWordKeys {
    kind: MachineKind,
    /// The control follows RS274/NGC strictly. Its G64 takes P and Q, and its cycles refuse words that they do not use.
    strict: bool,
    /// The factors of G51 are always in thousandths, even with a decimal point.
    negative_scale_mirrors: bool,
    /// The unit of P in G04.
    dwell: TimeUnit,
    /// G04 also accepts its time as X, and on a lathe as U.
    dwell_by_x: bool,
    /// A P with a decimal point in G04 is in seconds.
    dwell_point_is_seconds: bool,
    /// The longest dwell in seconds, or 0 for no limit.
    longest_dwell: f64,
    /// P in an arc is its number of turns.
    arc_turns: bool,
    /// The letter that gives the number of repeats of a hole cycle.
    repeat_letter: char,
    /// G86 dwells for the time in P.
    bore_stop_dwells: bool,
    /// The tapping cycles dwell for the time in P.
    tap_dwells: bool,
    hole_d: HoleDWord,
    lathe_r: LatheRWord,
    /// L in a hole cycle selects the kind of pecking.
    peck_by_l: bool,
    /// D in the tapping cycle selects the tap's hand.
    tap_hand_by_d: bool,
    /// Q in a tapping cycle is the depth of a peck.
    tap_pecks: bool,
    /// Each lathe cycle is written in one block, as on Centroid, instead of in two.
    one_line_cycles: bool,
    /// The allowance U of G71 and G73 is a radius, and G70 takes allowances too.
    unsigned_allowances: bool,
    /// P in the first block of a grooving cycle is a dwell.
    groove_dwell_by_p: bool,
    thread_e: ThreadEWord,
    /// K gives a thread's lead.
    thread_lead_by_k: bool,
    /// H in a single threading pass is the number of starts.
    thread_starts_by_h: bool,
    /// Q gives a thread's start angle.
    thread_angles: bool,
    /// The parameter of the same name in format 2. A value other than 0 also changed the Q of a lathe's hole cycles.
    implied_decimals: i32,
}

/// Collects lines of TOML such as `words.dwell.'P' = "dwell"`.
///
/// Every letter that an old key can affect has to be either set or removed, so that the lines for a parent and for its
/// child can be compared.
#[derive(Default)]
struct WordLines {
    toml: String,
}

impl WordLines {
    /// Gives `letter` the meaning `value` in each of the codes, whose names are separated by spaces.
    fn set(&mut self, codes: &str, letter: char, value: &str) {
        for code in codes.split(' ') {
            self.toml += &format!("words.{code}.{letter:?} = {value:?}\n");
        }
    }

    /// Sets the letter if `condition` is true, and otherwise removes it.
    fn set_if(&mut self, condition: bool, codes: &str, letter: char, value: &str) {
        self.set(codes, letter, if condition { value } else { REMOVED });
    }
}

impl OldWordKeys {
    /// The lines of a format 2 `dialect.toml` that set every word, range and rule which these keys determined.
    pub fn implied_toml(&self) -> Result<String, Box<Diagnostic>> {
        if !self.repeat_letter.is_ascii_uppercase() {
            return Err(error(DiagnosticCode::Settings, "`repeat_letter` must be a capital letter"));
        }
        let mut lines = WordLines::default();
        self.add_basic_codes(&mut lines);
        for cycle in HOLE_CYCLES {
            self.add_hole_cycle(cycle, &mut lines);
        }
        self.add_threads(&mut lines);
        self.add_lathe_cycles(&mut lines);
        self.add_one_line_cycles(&mut lines);

        let words = lines.toml;
        let dwell_range =
            if self.longest_dwell > 0.0 { format!("0 to {}", self.longest_dwell) } else { REMOVED.to_owned() };
        let min_repeats = if self.strict { 1 } else { 0 };
        let tap_lead_stays = !self.is_lathe() || self.implied_decimals == 0;
        Ok(format!(
            "{words}ranges.dwell = '{dwell_range}'
            ranges.repeats = '{min_repeats} to 9999'
            rules.holes.tap_lead_stays = {tap_lead_stays}"
        ))
    }

    fn is_lathe(&self) -> bool {
        self.kind == MachineKind::Lathe
    }

    /// Adds the words of the codes that are neither cycles nor threads.
    fn add_basic_codes(&self, lines: &mut WordLines) {
        let dwell = match self.dwell {
            TimeUnit::Seconds => "dwell",
            TimeUnit::Milliseconds if self.dwell_point_is_seconds => "dwell thousandths_unless_pointed",
            TimeUnit::Milliseconds => "dwell milliseconds",
        };
        lines.set("dwell", 'P', dwell);
        lines.set_if(self.dwell_by_x, "dwell", 'X', "dwell decimal also");
        lines.set_if(self.dwell_by_x && self.is_lathe(), "dwell", 'U', "dwell decimal also");
        lines.set_if(self.arc_turns, "arcs", 'P', "turns");
        lines.set_if(!self.strict, "home_other", 'P', "reference_point");
        lines.set_if(self.strict, "blending", 'P', "blend_tolerance");
        lines.set_if(self.strict, "blending", 'Q', "line_tolerance");
        lines.set("stroke_limit_on", 'J', if self.is_lathe() { "limit_z also" } else { "limit_y" });

        let scale_unit = if self.negative_scale_mirrors { "thousandths" } else { "thousandths_unless_pointed" };
        for (letter, role) in [('P', "scale"), ('I', "scale_x"), ('J', "scale_y"), ('K', "scale_z")] {
            lines.set("scale_on", letter, &format!("{role} {scale_unit}"));
        }
    }

    /// Sets or removes every letter of one hole cycle, since `repeat_letter` can be any of them.
    fn add_hole_cycle(&self, cycle: &str, lines: &mut WordLines) {
        for letter in 'A'..='Z' {
            match letter {
                'R' if self.is_lathe() && self.lathe_r == LatheRWord::Incremental => {
                    lines.set(cycle, 'R', "r_distance")
                }
                'R' => lines.set(cycle, 'R', "r_level"),
                'P' if self.cycle_dwells(cycle) => lines.set(cycle, 'P', "bottom_dwell"),
                'P' => lines.set_if(!self.strict, cycle, 'P', "later_dwell"),
                'Q' => {
                    let counts_increments = self.is_lathe() && self.implied_decimals == 0;
                    let unit = if counts_increments { "increments" } else { "length" };
                    match self.role_of_q(cycle) {
                        Some(role) => lines.set(cycle, 'Q', &format!("{role} {unit}")),
                        None => lines.set_if(!self.strict, cycle, 'Q', &format!("later_peck {unit}")),
                    }
                }
                'D' if self.hole_d != HoleDWord::Unused => lines.set(cycle, 'D', self.role_of_d(cycle)),
                'L' if self.peck_by_l => lines.set(cycle, 'L', "peck_mode"),
                _ => lines.set_if(letter == self.repeat_letter, cycle, letter, "repeats"),
            }
        }
    }

    /// Whether a hole cycle dwells at the bottom for the time in P.
    fn cycle_dwells(&self, cycle: &str) -> bool {
        match cycle {
            "tap" | "left_tap" => self.tap_dwells,
            "bore_stop" => self.bore_stop_dwells,
            "drill" | "peck" | "chip_break" | "bore" => self.is_lathe(),
            _ => true,
        }
    }

    /// The role of Q in a hole cycle, or `None` if the cycle does not use Q.
    fn role_of_q(&self, cycle: &str) -> Option<&'static str> {
        match cycle {
            "peck" | "chip_break" => Some("peck"),
            "fine_bore" | "back_bore" => Some("bore_shift"),
            "tap" | "left_tap" if self.tap_pecks => Some("peck"),
            "tap" | "left_tap" if self.is_lathe() && self.implied_decimals != 0 => Some("tap_lead"),
            _ => None,
        }
    }

    /// The role of D in a hole cycle, on a control whose hole cycles take D.
    fn role_of_d(&self, cycle: &str) -> &'static str {
        if cycle == "tap" && self.tap_hand_by_d {
            "tap_hand"
        } else if self.hole_d == HoleDWord::Lead {
            "tap_lead"
        } else {
            "back_off"
        }
    }

    fn add_threads(&self, lines: &mut WordLines) {
        lines.set_if(self.thread_e == ThreadEWord::Lead, "every_block", 'E', "modal_lead");
        lines.set_if(self.thread_e == ThreadEWord::PerInch, "threads", 'E', "threads_per_inch");
        lines.set_if(self.thread_lead_by_k, "thread threading_pass", 'K', "lead");
        lines.set_if(self.thread_angles, "thread variable_thread threading_pass", 'Q', "start_angle");
        lines.set_if(self.thread_starts_by_h, "threading_pass", 'H', "starts");
    }

    fn add_lathe_cycles(&self, lines: &mut WordLines) {
        let unsigned = self.unsigned_allowances;
        lines.set_if(unsigned, "finish", 'U', "allowance_x");
        lines.set_if(unsigned, "finish", 'W', "allowance_z");
        lines.set("rough_turning pattern", 'U', if unsigned { "allowance_x length" } else { "allowance_x" });
        let groove_settings = "face_groove_settings side_groove_settings";
        lines.set_if(self.groove_dwell_by_p, groove_settings, 'P', "bottom_dwell milliseconds");
    }

    /// Adds the extra words that the lathe cycles take if they have a single block.
    fn add_one_line_cycles(&self, lines: &mut WordLines) {
        const ROUGHING: &str = "rough_turning rough_facing";
        const GROOVING: &str = "face_groove side_groove";
        let mut add = |codes: &str, letter: char, value: &str| lines.set_if(self.one_line_cycles, codes, letter, value);
        add("turning_pass facing_pass face_groove side_groove", 'L', "bottom_dwell seconds");
        add("turning_pass", 'P', "fed_return");
        add(ROUGHING, 'I', "rough_allowance_x");
        add(ROUGHING, 'K', "rough_allowance_z");
        add(ROUGHING, 'D', "depth_of_cut increments");
        add(ROUGHING, 'A', "retract_angle");
        add("pattern", 'I', "relief_x");
        add("pattern", 'K', "relief_z");
        add("pattern", 'D', "passes");
        add(GROOVING, 'I', "step_x length also");
        add(GROOVING, 'K', "step_z length also");
        add(GROOVING, 'D', "escape increments also");
        add("threading", 'K', "height length also");
        add("threading", 'D', "first_cut also");
        add("threading", 'I', "taper also");
        add("threading", 'A', "tip_angle");
    }
}
