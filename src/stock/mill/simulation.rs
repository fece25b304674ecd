//! Cuts a block of stock with each move of a mill, and finds the collisions.

use std::collections::BTreeMap;

use super::cutter::{MillingCutter, ToolSolid};
use super::fixtures::find_box_collision;
use super::height_map::{HeightMap, Penetration};
use super::swept_solid::SweptSolid;
use crate::diagnostic::format_number;
use crate::dialect::{MachineKind, RapidPath};
use crate::geometry::Point;
use crate::machine::{Fixture, Tooling};
use crate::stock::findings::{Collision, Findings, format_tenths};
use crate::stock::path::{CHORD_TOLERANCE, Point3, chords};
use crate::stock::rapids::check_rapid;
use crate::stock::tip_tracker::TipMove;
use crate::toolpath::Rotation;

/// The chord tolerance for measurements, in millimetres. It is finer than that for the height map.
const MEASURING_TOLERANCE: f64 = 1e-4;
/// A tool that only makes rapids need not be described. It is then assumed to have this diameter, in millimetres.
const UNDESCRIBED_TOOL_DIAMETER: f64 = 1.0;

/// A point at which the remaining stock is measured. Its depth is calculated from the moves, not read from the grid.
struct DepthMeasurement {
    position: Point,
    /// The greatest depth that any move has cut there.
    depth: f32,
}

pub struct MillSimulation {
    pub height_map: HeightMap,
    pub fixtures: Vec<Fixture>,
    /// The described tools, by number.
    cutters: BTreeMap<u32, MillingCutter>,
    measuring_points: Vec<DepthMeasurement>,
    /// The number of the tool that moved last, and the position at which it stopped.
    last_cut_end: Option<(u32, Point3)>,
}

impl MillSimulation {
    pub fn new(
        height_map: HeightMap,
        fixtures: Vec<Fixture>,
        cutters: BTreeMap<u32, MillingCutter>,
        measuring_points: Vec<Point>,
    ) -> MillSimulation {
        let measuring_points =
            measuring_points.into_iter().map(|position| DepthMeasurement { position, depth: 0.0 }).collect();
        MillSimulation { height_map, fixtures, cutters, measuring_points, last_cut_end: None }
    }

    /// Checks a move for collisions, and removes what it cuts.
    #[inline]
    pub fn simulate_move(&mut self, tip_move: &TipMove, rapid_path: RapidPath, findings: &mut Findings) {
        let Some(cutter) = self.cutter(tip_move.tool) else { return };
        // With the spindle oriented, a boring bar is leaving its hole, as in G76. It does not turn, so it clears the
        // wall, and the move is not simulated.
        if tip_move.spindle.rotation == Rotation::Oriented {
            return;
        }
        check_rapid(tip_move, rapid_path, MachineKind::Mill, findings, |from, to| {
            self.find_rapid_collision(&cutter, [from, to])
        });

        let is_cutting = tip_move.machine_move.is_cutting();
        let mut collision = None;
        for chord in chords(&tip_move.machine_move, CHORD_TOLERANCE) {
            if is_cutting
                && findings.should_check_stopped_spindle(tip_move)
                && let Some(Penetration { position, .. }) = self.penetration(&cutter.flutes, chord)
            {
                findings.report_stopped_spindle(position, &format_position(position), tip_move.location);
            }
            if is_cutting && collision.is_none() {
                collision = self.find_cut_past_flutes(&cutter, chord).or_else(|| self.find_fixture_hit(&cutter, chord));
            }
            // A rapid also removes what it hits, so that one crash gives only one message.
            self.cut_chord(tip_move.tool, &cutter.flutes, chord);
            // The shank and the holder are tested after the cut, because the flutes clear the way for them.
            if is_cutting && collision.is_none() {
                collision = self.find_shank_or_holder_hit(&cutter, chord);
            }
        }
        if let Some(collision) = collision {
            findings.report_collision(collision, tip_move.location);
            self.remove_stock_hit_by_shank_and_holder(&cutter, tip_move);
        }
        if !self.measuring_points.is_empty() {
            self.update_measurements(&cutter.flutes, tip_move);
        }
    }

    /// Returns the top Z of the remaining stock at each measuring point, or `None` for a point outside the block.
    pub fn measurements(&self) -> Vec<Option<f64>> {
        let cuboid = self.height_map.cuboid;
        let measure = |point: &DepthMeasurement| {
            let is_over_block = (cuboid.min[0]..=cuboid.max[0]).contains(&point.position.x)
                && (cuboid.min[1]..=cuboid.max[1]).contains(&point.position.y);
            let top_z = (self.height_map.top() - f64::from(point.depth)).max(cuboid.min[2]);
            if is_over_block { Some(top_z) } else { None }
        };
        self.measuring_points.iter().map(measure).collect()
    }

    #[inline]
    fn cutter(&self, tool: u32) -> Option<MillingCutter> {
        match self.cutters.get(&tool) {
            Some(cutter) => Some(*cutter),
            None => MillingCutter::new(&Tooling { diameter: Some(UNDESCRIBED_TOOL_DIAMETER), ..Tooling::default() }),
        }
    }

    #[inline]
    fn cut_chord(&mut self, tool: u32, flutes: &ToolSolid, chord: [Point3; 2]) {
        let swept = SweptSolid::new(flutes, chord, self.height_map.top());
        if self.last_cut_end == Some((tool, chord[0])) {
            self.height_map.continue_cut(&swept);
        } else {
            self.height_map.cut(&swept);
        }
        self.last_cut_end = Some((tool, chord[1]));
    }

    /// Removes the stock that the shank or the holder has hit, so that it is not reported again as the tool retracts.
    fn remove_stock_hit_by_shank_and_holder(&mut self, cutter: &MillingCutter, tip_move: &TipMove) {
        for solid in [cutter.shank, cutter.holder].iter().flatten() {
            for chord in chords(&tip_move.machine_move, CHORD_TOLERANCE) {
                self.height_map.cut(&SweptSolid::new(solid, chord, self.height_map.top()));
            }
        }
    }

    fn update_measurements(&mut self, flutes: &ToolSolid, tip_move: &TipMove) {
        for chord in chords(&tip_move.machine_move, MEASURING_TOLERANCE) {
            let swept = SweptSolid::new(flutes, chord, self.height_map.top());
            for point in &mut self.measuring_points {
                point.depth = point.depth.max(swept.depth_over(point.position));
            }
        }
    }

    /// Finds where a part of the tool goes deepest into the stock. The depth is rounded up to a tenth of a millimetre.
    fn penetration(&self, solid: &ToolSolid, chord: [Point3; 2]) -> Option<Penetration> {
        let swept = SweptSolid::new(&solid.shrunk(), chord, self.height_map.top());
        let penetration = self.height_map.deepest_penetration(&swept)?;
        Some(Penetration { depth: (penetration.depth * 10.0).ceil() / 10.0, ..penetration })
    }

    fn find_rapid_collision(&self, cutter: &MillingCutter, chord: [Point3; 2]) -> Option<Collision> {
        let Some(Penetration { position, depth }) = self.penetration(&cutter.flutes, chord) else {
            return self.find_fixture_hit(cutter, chord).or_else(|| self.find_shank_or_holder_hit(cutter, chord));
        };
        let message =
            format!("a rapid runs {} mm deep through the stock at {}", format_number(depth), format_position(position));
        Some(Collision { position, message, hint: "lift the tool first, or feed it; and check the stock's position" })
    }

    fn find_cut_past_flutes(&self, cutter: &MillingCutter, chord: [Point3; 2]) -> Option<Collision> {
        let Penetration { position, depth } = self.penetration(cutter.neck.as_ref()?, chord)?;
        let message =
            format!("the cut is {} mm deeper than the flutes at {}", format_number(depth), format_position(position));
        Some(Collision { position, message, hint: "cut it in more passes, or use a tool with longer flutes" })
    }

    fn find_shank_or_holder_hit(&self, cutter: &MillingCutter, chord: [Point3; 2]) -> Option<Collision> {
        for (part, solid) in [("shank", &cutter.shank), ("holder", &cutter.holder)] {
            if let Some(solid) = solid
                && let Some(Penetration { position, depth }) = self.penetration(solid, chord)
            {
                let depth = format_number(depth);
                let message =
                    format!("the {part} runs {depth} mm deep into the stock at {}", format_position(position));
                return Some(Collision { position, message, hint: "use a longer tool, or let it stick out further" });
            }
        }
        None
    }

    fn find_fixture_hit(&self, cutter: &MillingCutter, chord: [Point3; 2]) -> Option<Collision> {
        for fixture in &self.fixtures {
            for (part, solid) in [("tool", Some(cutter.flutes)), ("shank", cutter.shank), ("holder", cutter.holder)] {
                if let Some(solid) = solid
                    && let Some(position) = find_box_collision(&solid.shrunk(), chord, &fixture.cuboid)
                {
                    let name = fixture.name.as_deref().unwrap_or("fixture");
                    let message = format!("the {part} hits the {name}, with its tip at {}", format_position(position));
                    return Some(Collision {
                        position,
                        message,
                        hint: "move the tool over or around the fixture, or move the fixture",
                    });
                }
            }
        }
        None
    }
}

fn format_position([x, y, z]: Point3) -> String {
    format!("X{} Y{} Z{}", format_tenths(x), format_tenths(y), format_tenths(z))
}
