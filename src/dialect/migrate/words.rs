//! The words of each code, as the keys of format 1 described them.

use std::fmt::Write;

use serde::Deserialize;

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::rules::{MachineKind, TimeUnit};

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum HoleD {
    Unused,
    BackOff,
    Lead,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum LatheR {
    Incremental,
    ByMode,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum ThreadE {
    Unknown,
    Lead,
    PerInch,
}

#[derive(Deserialize)]
pub struct OldWords {
    kind: MachineKind,
    strict: bool,
    negative_scale_mirrors: bool,
    dwell: TimeUnit,
    dwell_by_x: bool,
    dwell_point_is_seconds: bool,
    longest_dwell: f64,
    arc_turns: bool,
    repeat_letter: char,
    bore_stop_dwells: bool,
    tap_dwells: bool,
    hole_d: HoleD,
    lathe_r: LatheR,
    peck_by_l: bool,
    tap_hand_by_d: bool,
    tap_pecks: bool,
    one_line_cycles: bool,
    unsigned_allowances: bool,
    groove_dwell_by_p: bool,
    thread_e: ThreadE,
    thread_lead_by_k: bool,
    thread_starts_by_h: bool,
    thread_angles: bool,
    implied_decimals: i32,
}

/// Lines of `[words]`. Every letter that any old key could decide is set, if only to "none".
#[derive(Default)]
struct Lines(String);

impl Lines {
    fn set(&mut self, forms: &str, letter: char, holds: bool, text: &str) {
        for form in forms.split(' ') {
            _ = writeln!(self.0, "words.{form}.{letter:?} = {:?}", if holds { text } else { "none" });
        }
    }
}

const HOLES: [&str; 12] = [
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

impl OldWords {
    pub fn implied(&self) -> Result<String, Box<Diagnostic>> {
        if !self.repeat_letter.is_ascii_uppercase() {
            return Err(error(DiagnosticCode::Settings, "`repeat_letter` must be a capital letter"));
        }
        let mut lines = Lines::default();
        self.plain_codes(&mut lines);
        for cycle in HOLES {
            self.hole(cycle, &mut lines);
        }
        self.threads(&mut lines);
        self.lathe_cycles(&mut lines);
        let dwell = if self.longest_dwell > 0.0 { format!("0 to {}", self.longest_dwell) } else { "none".into() };
        let (least_repeats, tap_lead_stays) =
            (u8::from(self.strict), self.kind != MachineKind::Lathe || self.implied_decimals == 0);
        Ok(format!(
            "{}ranges.dwell = '{dwell}'
            ranges.repeats = '{least_repeats} to 9999'
            rules.holes.tap_lead_stays = {tap_lead_stays}",
            lines.0
        ))
    }

    fn plain_codes(&self, lines: &mut Lines) {
        let lathe = self.kind == MachineKind::Lathe;
        let dwell = match self.dwell {
            TimeUnit::Seconds => "dwell",
            TimeUnit::Milliseconds if self.dwell_point_is_seconds => "dwell thousandths_unless_pointed",
            TimeUnit::Milliseconds => "dwell milliseconds",
        };
        lines.set("dwell", 'P', true, dwell);
        lines.set("dwell", 'X', self.dwell_by_x, "dwell decimal also");
        lines.set("dwell", 'U', self.dwell_by_x && lathe, "dwell decimal also");
        lines.set("arcs", 'P', self.arc_turns, "turns");
        lines.set("home_other", 'P', !self.strict, "reference_point");
        lines.set("blending", 'P', self.strict, "blend_tolerance");
        lines.set("blending", 'Q', self.strict, "line_tolerance");
        lines.set("stroke_limit_on", 'J', true, if lathe { "limit_z also" } else { "limit_y" });
        let unit = if self.negative_scale_mirrors { "thousandths" } else { "thousandths_unless_pointed" };
        for (letter, role) in [('P', "scale"), ('I', "scale_x"), ('J', "scale_y"), ('K', "scale_z")] {
            lines.set("scale_on", letter, true, &format!("{role} {unit}"));
        }
    }

    fn hole(&self, cycle: &str, lines: &mut Lines) {
        let (lathe, taps) = (self.kind == MachineKind::Lathe, cycle.ends_with("tap"));
        let dwells = match cycle {
            _ if taps => self.tap_dwells,
            "bore_stop" => self.bore_stop_dwells,
            "drill" | "peck" | "chip_break" | "bore" => lathe,
            _ => true,
        };
        let q = match cycle {
            "peck" | "chip_break" => "peck",
            "fine_bore" | "back_bore" => "bore_shift",
            _ if taps && self.tap_pecks => "peck",
            _ if taps && lathe && self.implied_decimals != 0 => "tap_lead",
            _ => "later_peck",
        };
        let q_unit = if lathe && self.implied_decimals == 0 { "increments" } else { "length" };
        let d = match self.hole_d {
            _ if cycle == "tap" && self.tap_hand_by_d => "tap_hand",
            HoleD::Lead => "tap_lead",
            HoleD::BackOff | HoleD::Unused => "back_off",
        };
        let r = if lathe && self.lathe_r == LatheR::Incremental { "r_distance" } else { "r_level" };
        for letter in 'A'..='Z' {
            let (holds, text) = match letter {
                'R' => (true, r.to_owned()),
                'P' => (dwells || !self.strict, if dwells { "bottom_dwell" } else { "later_dwell" }.to_owned()),
                'Q' => (q != "later_peck" || !self.strict, format!("{q} {q_unit}")),
                'D' if self.hole_d != HoleD::Unused => (true, d.to_owned()),
                'L' if self.peck_by_l => (true, "peck_mode".to_owned()),
                _ => (letter == self.repeat_letter, "repeats".to_owned()),
            };
            lines.set(cycle, letter, holds, &text);
        }
    }

    fn threads(&self, lines: &mut Lines) {
        lines.set("every_block", 'E', self.thread_e == ThreadE::Lead, "modal_lead");
        lines.set("threads", 'E', self.thread_e == ThreadE::PerInch, "threads_per_inch");
        lines.set("thread threading_pass", 'K', self.thread_lead_by_k, "lead");
        lines.set("thread variable_thread threading_pass", 'Q', self.thread_angles, "start_angle");
        lines.set("threading_pass", 'H', self.thread_starts_by_h, "starts");
    }

    fn lathe_cycles(&self, lines: &mut Lines) {
        let unsigned = self.unsigned_allowances;
        lines.set("finish", 'U', unsigned, "allowance_x");
        lines.set("finish", 'W', unsigned, "allowance_z");
        lines.set("rough_turning pattern", 'U', true, if unsigned { "allowance_x length" } else { "allowance_x" });
        lines.set(
            "face_groove_settings side_groove_settings",
            'P',
            self.groove_dwell_by_p,
            "bottom_dwell milliseconds",
        );
        let (roughing, grooves) = ("rough_turning rough_facing", "face_groove side_groove");
        let one_line = [
            ("turning_pass facing_pass face_groove side_groove", 'L', "bottom_dwell seconds"),
            ("turning_pass", 'P', "fed_return"),
            (roughing, 'I', "rough_allowance_x"),
            (roughing, 'K', "rough_allowance_z"),
            (roughing, 'D', "depth_of_cut increments"),
            (roughing, 'A', "retract_angle"),
            ("pattern", 'I', "relief_x"),
            ("pattern", 'K', "relief_z"),
            ("pattern", 'D', "passes"),
            (grooves, 'I', "step_x length also"),
            (grooves, 'K', "step_z length also"),
            (grooves, 'D', "escape increments also"),
            ("threading", 'K', "height length also"),
            ("threading", 'D', "first_cut also"),
            ("threading", 'I', "taper also"),
            ("threading", 'A', "tip_angle"),
        ];
        for (forms, letter, text) in one_line {
            lines.set(forms, letter, self.one_line_cycles, text);
        }
    }
}
