//! Cuts a bar with each move of a lathe, and finds the collisions.

use std::collections::BTreeMap;

use geo::{Intersects, Rect};

use super::bar::BarSection;
use super::tool::{LatheToolShape, ToolOutline};
use crate::diagnostic::{DiagnosticCode, note};
use crate::dialect::{MachineKind, RapidPath};
use crate::geometry::{Point, RESOLUTION};
use crate::machine::Tooling;
use crate::stock::findings::{Collision, Findings, format_tenths};
use crate::stock::path::{CHORD_TOLERANCE, Point3, TOUCH_TOLERANCE, chords};
use crate::stock::rapids::check_rapid;
use crate::stock::survey::ToolCuts;
use crate::stock::tip_tracker::TipMove;
use crate::toolpath::{MachineMove, MoveKind, X, Z};

/// The tip numbers (orientations for nose radius compensation) of an outside turning tool, a boring bar and a drill,
/// each working towards the chuck.
const OUTSIDE_TIP: u8 = 3;
const INSIDE_TIP: u8 = 2;
const DRILL_TIP: u8 = 7;
/// The tips that are tried, likeliest first, for a tool whose tip is not given. Tips 4 and 1 work away from the chuck.
const CANDIDATE_TIPS: [u8; 4] = [OUTSIDE_TIP, INSIDE_TIP, 4, 1];
/// A less likely tip is only chosen if its first cut removes less than this fraction of what the likelier one removes.
const MAX_AREA_RATIO: f64 = 0.8;
/// No facing pass is deeper than this many millimetres. A radial cut with more stock in front of it needs a grooving or
/// parting blade.
const MAX_FACING_DEPTH: f64 = 4.0;

/// The tool in one station of the turret.
pub struct TurretTool {
    /// The shapes that the tool may have, one for each possible tip. Its first cut into the stock selects one of them.
    candidate_shapes: Vec<LatheToolShape>,
    /// Whether the tool has no description of its shape, so that a default insert is used.
    is_shape_assumed: bool,
    /// -1 if the tool works on the negative side of X, and otherwise 1.
    x_sign: f64,
    /// Whether the tool is ever fed along Z. A blade rarely is.
    feeds_along_z: bool,
}

impl TurretTool {
    /// `length` must be long enough to reach past all the stock.
    pub fn new(tool: &Tooling, length: f64, cuts: &ToolCuts) -> TurretTool {
        let tips = match tool.tip {
            Some(tip @ 1..=8) => vec![tip],
            _ if tool.shape.is_some() => vec![DRILL_TIP],
            _ => CANDIDATE_TIPS.to_vec(),
        };
        TurretTool {
            candidate_shapes: tips.into_iter().map(|tip| LatheToolShape::new(tool, tip, length)).collect(),
            is_shape_assumed: tool.shape.is_none() && tool.width.is_none() && tool.angle.is_none(),
            x_sign: cuts.furthest_x.signum(),
            feeds_along_z: cuts.feeds_along_z,
        }
    }
}

/// A fixture, such as the chuck, in the plane of the bar's half section.
pub struct FixtureSection {
    pub name: String,
    pub rectangle: Rect,
}

pub struct LatheSimulation {
    pub bar: BarSection,
    /// The tools that have no description, and that plunge as only a blade can. The user must give their widths.
    pub undescribed_blades: Vec<u32>,
    /// The tools by their numbers.
    tools: BTreeMap<u32, TurretTool>,
    fixtures: Vec<FixtureSection>,
    /// A tool length that reaches past all the stock.
    tool_length: f64,
    /// Whether the last move cut a thread. The tool is then in the thread's groove, which is not modelled.
    is_in_thread: bool,
}

impl LatheSimulation {
    pub fn new(
        bar: BarSection,
        tools: BTreeMap<u32, TurretTool>,
        fixtures: Vec<FixtureSection>,
        tool_length: f64,
    ) -> LatheSimulation {
        LatheSimulation { bar, undescribed_blades: Vec::new(), tools, fixtures, tool_length, is_in_thread: false }
    }

    /// Checks a move for collisions, and removes what it cuts.
    pub fn simulate_move(&mut self, tip_move: &TipMove, rapid_path: RapidPath, findings: &mut Findings) {
        let machine_move = &tip_move.machine_move;
        if let MoveKind::Thread(thread) = machine_move.kind {
            return self.check_thread(tip_move, thread.lead, findings);
        }
        // The retract in X after a thread passes through the thread's crest, which the model still has.
        let follows_thread = std::mem::take(&mut self.is_in_thread);
        let keeps_z = (machine_move.to[Z] - machine_move.from[Z]).abs() < RESOLUTION;
        if follows_thread && keeps_z && !tip_move.departing_axes.any() {
            return;
        }

        // The tool is taken out of the map during the move, so that it and the bar can both be changed.
        let mut tool = self.tools.remove(&tip_move.tool).unwrap_or_else(|| self.rapid_only_tool(machine_move));
        let x_sign = tool.x_sign;
        let to_section = |position: Point3| Point::new(position[Z], x_sign * position[X]);
        check_rapid(tip_move, rapid_path, MachineKind::Lathe, findings, |from, to| {
            self.find_collision_of_every_shape(&tool, [to_section(from), to_section(to)])
        });
        if machine_move.is_cutting() {
            let mut first_collision = None;
            for chord in chords(machine_move, CHORD_TOLERANCE / 4.0) {
                let collision = self.cut_chord(&mut tool, chord.map(to_section), tip_move, findings);
                first_collision = first_collision.or(collision);
            }
            if let Some(collision) = first_collision {
                findings.report_collision(collision, tip_move.location);
            }
        }
        self.tools.insert(tip_move.tool, tool);
    }

    /// Returns a default insert for a tool that only makes rapids, on the side of the axis where this move starts.
    fn rapid_only_tool(&self, machine_move: &MachineMove) -> TurretTool {
        let cuts = ToolCuts { furthest_x: machine_move.from[X], feeds_along_z: true, ..ToolCuts::default() };
        TurretTool::new(&Tooling::default(), self.tool_length, &cuts)
    }

    /// A threading pass removes nothing from the model. It is only checked for being far too deep.
    fn check_thread(&mut self, tip_move: &TipMove, lead: f64, findings: &mut Findings) {
        if let Some(collision) = self.find_buried_thread(&tip_move.machine_move, lead) {
            findings.report_collision(collision, tip_move.location);
        }
        self.is_in_thread = true;
        if !findings.diagnostics.contains(DiagnosticCode::NotSimulated) {
            let message =
                "a thread's groove is not modelled, so its crest stays, and the retract from it is not checked";
            findings.diagnostics.push(note(DiagnosticCode::NotSimulated, message).at(tip_move.location));
        }
    }

    /// Finds a threading pass that is buried in the stock. No thread is as deep as its lead, so it is a collision if
    /// there is stock both one lead outside and one lead inside the tip.
    fn find_buried_thread(&mut self, thread: &MachineMove, lead: f64) -> Option<Collision> {
        let [from, to] = [thread.from, thread.to].map(|position| Point::new(position[Z], position[X].abs()));
        let is_face_thread = (to.x - from.x).abs() < (to.y - from.y).abs();
        if is_face_thread {
            return None;
        }
        let sample = ToolOutline::rectangle([0.0, TOUCH_TOLERANCE], [0.0, TOUCH_TOLERANCE]);
        // The tested strip stops one lead short of the thread's end, where a shoulder or the bottom of a hole may be.
        let strip_at = |radial_offset: f64| {
            sample.swept([from, to].map(|point| Point::new(point.x + lead, (point.y + radial_offset).abs())))
        };
        self.bar.overlap(&strip_at(-lead))?;
        let outside = self.bar.overlap(&strip_at(lead))?;
        let hint = "turn or drill to the thread's size first";
        Some(collision_at(outside.centroid, "a thread is cut deeper than its lead", hint))
    }

    /// Cuts one straight segment of a feed move, and returns its collision, if any.
    fn cut_chord(
        &mut self,
        tool: &mut TurretTool,
        chord: [Point; 2],
        tip_move: &TipMove,
        findings: &mut Findings,
    ) -> Option<Collision> {
        if tool.candidate_shapes.len() > 1 {
            self.choose_shape(tool, chord);
        }
        let [shape] = &tool.candidate_shapes[..] else { return None };
        if findings.should_check_stopped_spindle(tip_move)
            && let Some(overlap) = self.bar.overlap(&shape.collision_outline.swept(chord))
        {
            let point = overlap.centroid;
            findings.report_stopped_spindle(to_point3(point), &format_position(point), tip_move.location);
        }
        if self.bar.is_parting != shape.is_blade {
            self.bar.apply_pending_cuts();
            self.bar.is_parting = shape.is_blade;
        }
        let collision = self.find_body_hit(shape, chord).or_else(|| self.find_fixture_hit(shape, chord));
        if tool.is_shape_assumed && is_facing_or_plunging(shape.tip, chord) {
            let is_facing = self.try_to_face(shape.tip, chord);
            if !is_facing && !tool.feeds_along_z && !self.undescribed_blades.contains(&tip_move.tool) {
                self.undescribed_blades.push(tip_move.tool);
            }
        }
        self.bar.cut(shape.cutting_outline.swept(chord));
        collision
    }

    /// Keeps the candidate shape with which this cut removes the least material. Keeps them all if any of them would
    /// miss the stock, because a cut in the air does not show which way the tool points.
    fn choose_shape(&mut self, tool: &mut TurretTool, chord: [Point; 2]) {
        let mut best: Option<(usize, f64)> = None;
        for (index, shape) in tool.candidate_shapes.iter().enumerate() {
            let Some(overlap) = self.bar.overlap(&shape.cutting_outline.swept(chord)) else { return };
            if best.is_none_or(|(_, best_area)| overlap.area < MAX_AREA_RATIO * best_area) {
                best = Some((index, overlap.area));
            }
        }
        if let Some((index, _)) = best {
            tool.candidate_shapes = vec![tool.candidate_shapes.swap_remove(index)];
        }
    }

    /// If a radial cut is near the bar's end, treats it as facing and returns true. A real facing tool clears all the
    /// stock in front of the new face, which the narrow default insert would not.
    fn try_to_face(&mut self, tip: u8, [from, to]: [Point; 2]) -> bool {
        let square_insert = ToolOutline::insert(tip, 90.0, 0.0, self.tool_length);
        let in_front = to + Point::new(MAX_FACING_DEPTH, 0.0);
        if self.bar.overlap(&square_insert.shrunk().swept([in_front; 2])).is_some() {
            return false;
        }
        self.bar.cut(square_insert.swept([from, to]));
        true
    }

    /// Returns a rapid's collision only if it happens with each shape that the tool may have.
    fn find_collision_of_every_shape(&mut self, tool: &TurretTool, chord: [Point; 2]) -> Option<Collision> {
        let mut first_collision = None;
        for shape in &tool.candidate_shapes {
            let collision = self.find_rapid_collision(shape, chord)?;
            first_collision.get_or_insert(collision);
        }
        first_collision
    }

    fn find_rapid_collision(&mut self, shape: &LatheToolShape, chord: [Point; 2]) -> Option<Collision> {
        if let Some(overlap) = self.bar.overlap(&shape.collision_outline.swept(chord)) {
            let hint = "clear the stock first, or feed the tool; and check the stock's size and the tool's shape";
            return Some(collision_at(overlap.centroid, "a rapid runs through the stock", hint));
        }
        self.find_fixture_hit(shape, chord).or_else(|| self.find_body_hit(shape, chord))
    }

    /// Tests the tool's shank and holder against the stock.
    fn find_body_hit(&mut self, shape: &LatheToolShape, chord: [Point; 2]) -> Option<Collision> {
        for body in &shape.bodies {
            let chord = if body.is_across_axis { chord.map(|point| Point::new(point.x, -point.y)) } else { chord };
            if let Some(overlap) = self.bar.overlap(&body.outline.swept(chord)) {
                let description = format!("the {} runs into the stock", body.name);
                return Some(collision_at(overlap.centroid, &description, "use a slimmer or a longer tool"));
            }
        }
        None
    }

    fn find_fixture_hit(&self, shape: &LatheToolShape, chord: [Point; 2]) -> Option<Collision> {
        let bodies = shape.bodies.iter().filter(|body| !body.is_across_axis).map(|body| (body.name, &body.outline));
        for (part, outline) in std::iter::once(("tool", &shape.collision_outline)).chain(bodies) {
            for fixture in &self.fixtures {
                if outline.swept(chord).intersects(&fixture.rectangle) {
                    let nearest_chuck = if chord[0].x < chord[1].x { chord[0] } else { chord[1] };
                    let description = format!("the {part} hits the {}, with its tip", fixture.name);
                    return Some(collision_at(
                        nearest_chuck,
                        &description,
                        "let the bar stick out further from the chuck",
                    ));
                }
            }
        }
        None
    }
}

/// Whether a cut moves only in X, into the material: inwards for an outside tool, and outwards for a boring bar.
fn is_facing_or_plunging(tip: u8, [from, to]: [Point; 2]) -> bool {
    let infeed = match tip {
        OUTSIDE_TIP => from.y - to.y,
        INSIDE_TIP => to.y - from.y,
        _ => return false,
    };
    infeed > 0.0 && (from.x - to.x).abs() <= RESOLUTION
}

fn collision_at(point: Point, description: &str, hint: &'static str) -> Collision {
    Collision { position: to_point3(point), message: format!("{description} at {}", format_position(point)), hint }
}

/// Converts a point of the half section to X, Y and Z.
fn to_point3(point: Point) -> Point3 {
    [point.y, 0.0, point.x]
}

/// Formats a point of the half section as a program gives it, with X as a diameter.
fn format_position(point: Point) -> String {
    format!("X{} Z{}", format_tenths(2.0 * point.y), format_tenths(point.x))
}
