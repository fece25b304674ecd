//! Writes motions as lines of JSON, for `ncport trace`. `docs/checking.md` describes the fields.

use std::io::{self, Write};

use serde_json::json;

use crate::toolpath::{Event, FeedMode, MachineMove, Motion, MoveKind, Spindle, Stop};

/// The index of the A axis in a `Position`. The B and C axes follow it.
const FIRST_ROTARY_AXIS: usize = 3;

/// Writes one motion as a JSON object on a line of its own. `file` is the name of the subprogram's file, if the motion
/// does not come from the main file.
pub fn write_trace_event(out: &mut impl Write, motion: &Motion, file: Option<&str>) -> io::Result<()> {
    write!(out, r#"{{"line": {}, "#, motion.location.line)?;
    write_event_fields(out, motion)?;
    if let Some(file) = file {
        write!(out, r#", "file": {}"#, json!(file))?;
    }
    out.write_all(b"}\n")
}

fn write_event_fields(out: &mut impl Write, motion: &Motion) -> io::Result<()> {
    let state = &motion.state;
    match &motion.event {
        Event::Move(machine_move) => write_move_fields(out, machine_move),
        Event::Dwell(seconds) => write!(out, r#""kind": "dwell", "seconds": {}"#, round_for_output(*seconds)),
        Event::Spindle => write_spindle_fields(out, &state.spindle),
        Event::Coolant => {
            write!(out, r#""kind": "coolant", "flood": {}, "mist": {}"#, state.coolant.flood, state.coolant.mist)
        }
        Event::RoughingPasses(_) => write!(out, r#""kind": "passes""#),
        Event::Tool => write!(out, r#""kind": "tool", "tool": {}"#, state.tool),
        Event::StrokeLimit(limit) => write!(out, r#""kind": "envelope", "on": {}"#, limit.is_some()),
        Event::Auxiliary(auxiliary) => {
            let code = json!(auxiliary.code);
            let purpose = json!(auxiliary.purpose);
            write!(out, r#""kind": "auxiliary", "code": {code}, "purpose": {purpose}"#)
        }
        Event::Stop(stop) if stop.is_pause() => {
            write!(out, r#""kind": "pause", "optional": {}"#, *stop == Stop::Optional)
        }
        Event::Stop(stop) => write!(out, r#""kind": "end", "repeats": {}"#, matches!(stop, Stop::Repeat | Stop::Loop)),
    }
}

fn write_spindle_fields(out: &mut impl Write, spindle: &Spindle) -> io::Result<()> {
    let rotation = json!(spindle.rotation);
    let speed = round_for_output(spindle.speed);
    let unit = if spindle.is_surface_speed { "m_per_minute" } else { "rpm" };
    let cap = spindle.rpm_cap;
    write!(out, r#""kind": "spindle", "turn": {rotation}, "speed": {speed}, "unit": "{unit}", "cap": {cap}"#)
}

fn write_move_fields(out: &mut impl Write, machine_move: &MachineMove) -> io::Result<()> {
    let kind = match machine_move.kind {
        MoveKind::Rapid => "rapid",
        MoveKind::Line | MoveKind::Probe(_) => "line",
        MoveKind::Arc(_) => "arc",
        MoveKind::Thread(_) => "thread",
    };
    write!(out, r#""kind": "{kind}""#)?;
    write_three_coordinates(out, "to", &machine_move.to)?;
    let start_angles = &machine_move.from[FIRST_ROTARY_AXIS..];
    let end_angles = &machine_move.to[FIRST_ROTARY_AXIS..];
    if end_angles != [0.0; 3] || start_angles != [0.0; 3] {
        write_three_coordinates(out, "rotary", end_angles)?;
    }
    match machine_move.kind {
        MoveKind::Rapid => Ok(()),
        MoveKind::Line => write_feed_fields(out, machine_move),
        MoveKind::Probe(_) => {
            write!(out, r#", "probe": true"#)?;
            write_feed_fields(out, machine_move)
        }
        MoveKind::Arc(arc) => {
            let center_in_plane = arc.plane.point(&machine_move.from) + arc.center_offset;
            write_three_coordinates(out, "center", &arc.plane.with_point(machine_move.from, center_in_plane))?;
            let direction = if arc.sweep < 0.0 { "cw" } else { "ccw" };
            write!(out, r#", "plane": {}, "direction": "{direction}""#, json!(arc.plane))?;
            write_feed_fields(out, machine_move)
        }
        MoveKind::Thread(thread) => {
            let lead = round_for_output(thread.lead);
            let growth = round_for_output(thread.lead_growth);
            let angle = round_for_output(thread.start_angle);
            write!(out, r#", "lead": {lead}, "lead_growth": {growth}, "start_angle": {angle}"#)
        }
    }
}

fn write_feed_fields(out: &mut impl Write, machine_move: &MachineMove) -> io::Result<()> {
    let feed = machine_move.effective_feed();
    let mode = if feed.mode == FeedMode::PerRev { "per_rev" } else { "per_minute" };
    write!(out, r#", "feed": {}, "feed_mode": "{mode}""#, round_for_output(feed.rate))
}

/// Writes a field whose value is an array of the first three `values`.
fn write_three_coordinates(out: &mut impl Write, name: &str, values: &[f64]) -> io::Result<()> {
    let [first, second, third] = [values[0], values[1], values[2]].map(round_for_output);
    write!(out, r#", "{name}": [{first}, {second}, {third}]"#)
}

/// Rounds to nine decimals. Adding zero turns `-0` into `0`.
fn round_for_output(value: f64) -> f64 {
    (value * 1e9).round() / 1e9 + 0.0
}
