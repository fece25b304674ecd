//! What is laid out about the tool's place: patterns of holes, and milled circles.

use std::f64::consts::{PI, TAU};

use super::passes::missing;
use super::state::Executor;
use crate::block::{AxisWords, Block};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{G, Group, Role};
use crate::geometry::{Point, RESOLUTION, Segment};
use crate::toolpath::{Action, Axes, Move, MoveKind, Plane, RADIUS_COLUMN, ToolSize};

const MOST_CIRCLES: f64 = 100_000.0;

fn step(by: Point) -> AxisWords {
    let across = Plane::Xy.axes();
    AxisWords { values: Plane::Xy.with_point([0.0; 6], by), given: across, relative: across, ..AxisWords::default() }
}

/// The path of circles of these radii, counter-clockwise from their centre and back to it.
fn circles(radii: &[f64], by_arcs: bool) -> Vec<Segment> {
    let (mut path, mut at) = (Vec::new(), Point::ORIGIN);
    let link = |from: Point, to: Point| {
        if by_arcs { Segment::arc(from.lerp(to, 0.5), from, PI) } else { Segment::line(from, to) }
    };
    for (index, radius) in radii.iter().enumerate() {
        // Each half circle crosses to the other side of the centre.
        let start = Point::new(if by_arcs && index % 2 == 1 { -radius } else { *radius }, 0.0);
        path.extend([link(at, start), Segment::arc(Point::ORIGIN, start, TAU)]);
        at = start;
    }
    path.push(link(at, Point::ORIGIN));
    path
}

impl Executor<'_> {
    pub(super) fn hole_pattern(&mut self, pattern: G, block: &Block) -> Result<(), Box<Diagnostic>> {
        self.holes(false, block)?;
        let needed =
            |role: Role| block.get(role).filter(|value| *value != 0.0).ok_or_else(|| missing(block, role.name()));
        let (size, count) = (needed(Role::PatternSize)?, needed(Role::PatternHoles)?);
        let first = block.get(Role::PatternAngle).unwrap_or(0.0).to_radians();
        let turn = if pattern == G::HoleArc { needed(Role::PatternStep)?.to_radians() } else { TAU / count };
        let holes = self.modes.holes.ok_or_else(|| missing(block, "a hole cycle in force"))?;
        self.note_change(Change::PatternsExpanded);
        self.log.expanded_moves += count;
        let mut at = Point::ORIGIN;
        for index in (0..count as u32).map(f64::from) {
            let next = if pattern == G::HoleLine {
                Point::polar(size * index, first)
            } else {
                Point::polar(size, first + turn * index)
            };
            self.make_hole(&holes, step(next - at), block)?;
            at = next;
        }
        Ok(())
    }

    pub(super) fn circle(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let Some(g) = block.code(Group::NonModal) else { return Ok(()) };
        if self.modal.plane != Plane::Xy || self.modal.is_compensating || self.modal.hole_cycle.is_some() {
            return Err(error(DiagnosticCode::BadCycle, format!("{} needs G17, G40 and G80", g.code)));
        }
        let scale = self.modes.transform.arc_scale(Plane::Xy)?;
        let tool = if g.meaning.has_argument("less_radius") { self.tool_radius() } else { 0.0 };
        let radii: Vec<f64> = self.radii(block)?.into_iter().map(|radius| radius * scale - tool).collect();
        if radii[0] < RESOLUTION {
            let fact = format!("the first circle is no larger than the tool, whose radius is {}", format_number(tool));
            return Err(error(DiagnosticCode::BadCycle, fact));
        }
        self.require_feed();
        self.note_change(Change::PatternsExpanded);
        let mirrors = (g.meaning.kind == G::CircleCw) != self.modes.transform.mirrors(Plane::Xy);
        let path = circles(&radii, g.meaning.has_argument("by_arcs"));
        let repeats = if self.modal.is_incremental { block.get_integer(Role::Repeats).unwrap_or(1) } else { 1 };
        if f64::from(repeats) * radii.len() as f64 > MOST_CIRCLES {
            return Err(error(DiagnosticCode::Limit, format!("{} would cut more than {MOST_CIRCLES} circles", g.code)));
        }
        self.log.expanded_moves += f64::from(repeats) * path.len() as f64;
        for _ in 0..repeats {
            let down = self.aim(&block.axes, MoveKind::Line);
            self.arrive(&down);
            self.emit(Action::Move(down));
            let center = Plane::Xy.point(&self.position);
            for segment in &path {
                let placed =
                    segment.mapped(|at| center + Point::new(at.x, if mirrors { -at.y } else { at.y }), mirrors);
                let still = Move::new(self.position, self.position, MoveKind::Line, self.modes.feed);
                let given = Plane::Xy.axes();
                let relative = if self.known.contains_all(given) { Axes::NONE } else { given };
                let movement = Move {
                    commanded_axes: given,
                    incremental_axes: relative,
                    known_axes: self.known,
                    ..still.with_segment(Plane::Xy, &placed)
                };
                self.position = movement.to;
                self.emit(Action::Move(movement));
            }
        }
        Ok(())
    }

    fn radii(&self, block: &Block) -> Result<Vec<f64>, Box<Diagnostic>> {
        let size = |role: Role| block.get(role).filter(|size| *size > 0.0).ok_or_else(|| missing(block, role.name()));
        let first = size(Role::FirstRadius)?;
        let Some(last) = block.get(Role::LastRadius).filter(|last| *last != first) else { return Ok(vec![first]) };
        let step = size(Role::RadiusStepOver)?;
        if last < first || (last - first) / step > MOST_CIRCLES {
            return Err(error(
                DiagnosticCode::BadCycle,
                format!("the circles must grow, in at most {MOST_CIRCLES} steps"),
            ));
        }
        let count = ((last - first - RESOLUTION) / step).ceil().max(1.0) as u32;
        Ok((0..count).map(|index| first + step * f64::from(index)).chain([last]).collect())
    }

    /// That of the last D word, even after G40.
    fn tool_radius(&mut self) -> f64 {
        let register = self.modes.radius_register;
        if register == 0 {
            return 0.0;
        }
        if !self.offsets.knows_tool_size(ToolSize::Register(register), RADIUS_COLUMN) {
            let fact = format!("this circle is less the radius of D{register}, which only the machine knows");
            let hint = format!("give it in the machine file: [tools.{register}] radius = 3.0");
            self.report(warning(DiagnosticCode::UnknownValue, fact).hint(hint));
            return 0.0;
        }
        self.offsets.tool_size(ToolSize::Register(register), RADIUS_COLUMN)
    }
}
