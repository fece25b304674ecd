//! Motions as lines of JSON.

use std::io::{self, Write};

use serde_json::json;

use crate::toolpath::{Event, FeedMode, MachineMove, Motion, MoveKind, Position, Stop};

/// Nine decimals, and never `-0`.
fn tidy(value: f64) -> f64 {
    (value * 1e9).round() / 1e9 + 0.0
}

fn triple(out: &mut impl Write, name: &str, values: &[f64]) -> io::Result<()> {
    write!(out, r#", "{name}": [{}, {}, {}]"#, tidy(values[0]), tidy(values[1]), tidy(values[2]))
}

fn write_stroke(out: &mut impl Write, stroke: &MachineMove) -> io::Result<()> {
    let kind = match stroke.kind {
        MoveKind::Rapid => "rapid",
        MoveKind::Line | MoveKind::Probe(_) => "line",
        MoveKind::Arc(_) => "arc",
        MoveKind::Thread(_) => "thread",
    };
    write!(out, r#""kind": "{kind}""#)?;
    triple(out, "to", &stroke.to)?;
    if stroke.to[3..] != [0.0; 3] || stroke.from[3..] != [0.0; 3] {
        triple(out, "rotary", &stroke.to[3..])?;
    }
    match stroke.kind {
        MoveKind::Rapid => return Ok(()),
        MoveKind::Thread(thread) => {
            return write!(
                out,
                r#", "lead": {}, "lead_growth": {}, "start_angle": {}"#,
                tidy(thread.lead),
                tidy(thread.lead_growth),
                tidy(thread.start_angle)
            );
        }
        MoveKind::Arc(arc) => {
            let center: Position = arc.plane.with_point(stroke.from, arc.plane.point(&stroke.from) + arc.center_offset);
            triple(out, "center", &center)?;
            write!(
                out,
                r#", "plane": {}, "direction": "{}""#,
                json!(arc.plane),
                if arc.sweep < 0.0 { "cw" } else { "ccw" }
            )?;
        }
        MoveKind::Probe(_) => write!(out, r#", "probe": true"#)?,
        MoveKind::Line => {}
    }
    let feed = stroke.effective_feed();
    write!(
        out,
        r#", "feed": {}, "feed_mode": "{}""#,
        tidy(feed.rate),
        if feed.mode == FeedMode::PerRev { "per_rev" } else { "per_minute" }
    )
}

/// `file` names the subprogram's file, when the motion comes from one.
pub fn write_trace_event(out: &mut impl Write, motion: &Motion, file: Option<&str>) -> io::Result<()> {
    let (state, spindle) = (&motion.state, &motion.state.spindle);
    write!(out, r#"{{"line": {}, "#, motion.location.line)?;
    match &motion.event {
        Event::Move(stroke) => write_stroke(out, stroke),
        Event::Dwell(seconds) => write!(out, r#""kind": "dwell", "seconds": {}"#, tidy(*seconds)),
        Event::Spindle => {
            let unit = if spindle.is_surface_speed { "m_per_minute" } else { "rpm" };
            write!(
                out,
                r#""kind": "spindle", "turn": {}, "speed": {}, "unit": "{unit}", "cap": {}"#,
                json!(spindle.rotation),
                tidy(spindle.speed),
                spindle.rpm_cap
            )
        }
        Event::Coolant => {
            write!(out, r#""kind": "coolant", "flood": {}, "mist": {}"#, state.coolant.flood, state.coolant.mist)
        }
        Event::RoughingPasses(_) => write!(out, r#""kind": "passes""#),
        Event::Tool => write!(out, r#""kind": "tool", "tool": {}"#, state.tool),
        Event::StrokeLimit(limit) => write!(out, r#""kind": "envelope", "on": {}"#, limit.is_some()),
        Event::Auxiliary(auxiliary) => write!(
            out,
            r#""kind": "auxiliary", "code": {}, "purpose": {}"#,
            json!(auxiliary.code),
            json!(auxiliary.purpose)
        ),
        Event::Stop(stop) if stop.is_pause() => {
            write!(out, r#""kind": "pause", "optional": {}"#, *stop == Stop::Optional)
        }
        Event::Stop(stop) => write!(out, r#""kind": "end", "repeats": {}"#, matches!(stop, Stop::Repeat | Stop::Loop)),
    }?;
    file.iter().try_for_each(|file| write!(out, r#", "file": {}"#, json!(file)))?;
    out.write_all(b"}\n")
}
