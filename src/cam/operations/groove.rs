//! The groove operation, in which a blade removes what the turning tool left, with pecking cycles (G75).
//!
//! The blade is programmed by its corner nearer the chuck. The `y` of the points here is a height, which is a radius
//! that is negated in a bore (see `LatheSide::outward`).

use super::lathe_rates::LatheRates;
use super::resolver::OptionResolver;
use crate::cam::lathe::bar::{BarState, SIDE_CLEARANCE, START_CLEARANCE};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::LatheMoves;
use crate::cam::lathe::surface::{LatheSide, ReachableSurface, SECTION_TOLERANCE, SurfaceOutline, ZRange};
use crate::cam::options::{OperationKind, bad_job};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::{Contour, Point, Segment};
use crate::toolpath::Feed;

const DEFAULT_SURFACE_SPEED: f64 = 100.0;
const DEFAULT_FEED_PER_REV: f64 = 0.08;
/// The distance between plunges, as a fraction of the blade's width.
const STEP_OVER_RATIO: f64 = 0.8;
/// On a slope, a new plunge starts after this fraction of the step-over.
const SLOPE_STEP_RATIO: f64 = 0.75;
/// Each side of the blade is allowed to overlap a wall by this much, so that a blade fits a groove of its own width.
const WALL_OVERLAP: f64 = SECTION_TOLERANCE / 2.0;
/// The distance between samples of the floor. Between corners the floor is convex, so a chord never cuts into it.
const SAMPLE_SPACING: f64 = 0.05;
const MAX_SAMPLES: f64 = 4000.0;
/// Less stock than this is not worth a cut or a warning.
const MIN_STOCK: f64 = 0.02;
/// How high the turning tool's nose may have left a fillet against a shoulder.
const MAX_NOSE_FILLET: f64 = 1.2;

/// The settings of a groove operation.
#[derive(Debug, Clone)]
pub struct GrooveOperation {
    peck: f64,
    pub rates: LatheRates,
}

impl GrooveOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<GrooveOperation, Box<Diagnostic>> {
        let peck = resolver.lathe_step_down()?;
        Ok(GrooveOperation { peck, rates: LatheRates::resolve(resolver, OperationKind::Groove)? })
    }

    pub fn plan(&self, context: &mut LatheContext, bar: &BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        let side = context.side;
        let width = context.blade_width();
        let surface = context.section.surface(side)?;
        let mut part = SurfaceOutline::new(&surface, side);
        // The surface is extended by one blade width, so that the blade can overhang the back of the part.
        if let Some(&end) = part.points.last() {
            part.points.push(end - Point::new(width, 0.0));
        }
        let turned = bar.turned_surface(side);
        let grooves = match turned {
            Some(turned) => turned.uncut.clone(),
            None => ReachableSurface::new(&surface, 0.0, side).uncut,
        };
        let Some(last_groove) = grooves.last() else {
            return Err(error(
                DiagnosticCode::NothingToCut,
                "the section has no groove that is left to cut on that side",
            ));
        };
        let stock = StockHeights {
            unturned: unturned_height(context, bar, last_groove.back)?,
            turned: turned.map(|turned| &turned.actual),
        };
        let clear_height = match side {
            LatheSide::Outside => stock.unturned + START_CLEARANCE,
            LatheSide::Inside => stock.max_between(last_groove.back, bar.front_z) + SIDE_CLEARANCE,
        };
        let spindle = self.rates.constant_surface_speed(DEFAULT_SURFACE_SPEED, context.assumed)?;
        let feed = self.rates.feed(DEFAULT_FEED_PER_REV, context.assumed)?;
        let mut moves = LatheMoves::new(spindle, bar.start_point(side.outward() * clear_height), context.job);
        let blade = Blade { side, width, peck: self.peck, feed, part, stock, clear_height };
        for groove in grooves {
            blade.cut_groove(groove, context, &mut moves)?;
        }
        // The return to the reference point goes along X first, so the tool must be out of the bore by then.
        if side == LatheSide::Inside {
            moves.rapid_z_then_x(moves.start);
        }
        Ok(moves)
    }
}

/// Returns the height of the stock where it has not been turned: the bar's surface, or the hole that reaches
/// `deepest_z`.
fn unturned_height(context: &LatheContext, bar: &BarState, deepest_z: f64) -> Result<f64, Box<Diagnostic>> {
    match (context.side, bar.hole_radius_at(deepest_z)) {
        (LatheSide::Outside, _) => context.bar_radius(),
        (LatheSide::Inside, Some(radius)) => Ok(-radius),
        (LatheSide::Inside, None) => Err(bad_job("an inside groove needs its bore: drill it, or give --bore-diameter")),
    }
}

/// The top of the stock before the grooves are cut.
struct StockHeights<'a> {
    unturned: f64,
    turned: Option<&'a SurfaceOutline>,
}

impl StockHeights<'_> {
    /// Returns the greatest height of the stock between two values of Z.
    fn max_between(&self, min_z: f64, max_z: f64) -> f64 {
        if let Some(turned) = self.turned
            && turned.points.last().is_some_and(|end| end.x <= min_z + WALL_OVERLAP)
            && let Some(height) = turned.max_height_between(min_z + WALL_OVERLAP, max_z - WALL_OVERLAP)
        {
            return height;
        }
        self.unturned
    }
}

/// A row of plunges at one height, which one cycle makes.
struct PlungeRow {
    first: Point,
    last: Point,
}

/// The plunges of one groove.
#[derive(Default)]
struct GroovePlunges {
    rows: Vec<PlungeRow>,
    /// Whether the plunges leave steps on sloping walls, which a pass along the floor must remove.
    leaves_steps: bool,
}

/// The blade, and the part that it works on.
struct Blade<'a> {
    side: LatheSide,
    width: f64,
    peck: f64,
    feed: Feed,
    part: SurfaceOutline,
    stock: StockHeights<'a>,
    /// The height at which the blade moves from one groove to the next.
    clear_height: f64,
}

impl Blade<'_> {
    /// Converts a Z and a height to a Z and a radius.
    fn point(&self, z: f64, height: f64) -> Point {
        Point::new(z, self.side.outward() * height)
    }

    fn step_over(&self) -> f64 {
        STEP_OVER_RATIO * self.width
    }

    /// Returns whether the blade removes stock from the groove when its corner is at `corner`.
    fn removes_stock(&self, corner: Point, groove: ZRange) -> bool {
        let min_z = corner.x.max(groove.back);
        let max_z = (corner.x + self.width).min(groove.front);
        max_z - min_z > 4.0 * WALL_OVERLAP && corner.y < self.stock.max_between(min_z, max_z) - MIN_STOCK
    }

    fn cut_groove(
        &self,
        groove: ZRange,
        context: &mut LatheContext,
        moves: &mut LatheMoves,
    ) -> Result<(), Box<Diagnostic>> {
        let width = format_number(self.width);
        let front = format_number(groove.front);
        let floor = self.floor_path(ZRange { front: groove.front - self.width, back: groove.back - self.width });
        let removes_stock = |corner: &Point| self.removes_stock(*corner, groove);
        let Some(first) = floor.iter().position(removes_stock) else {
            let message = format!("a blade {width} mm wide cannot enter the groove at Z{front}");
            return Err(error(DiagnosticCode::ToolTooLarge, message).hint("use a narrower blade"));
        };
        let last = floor.iter().rposition(removes_stock).unwrap_or(first);
        // One more point is kept at each end, where the blade enters and leaves the stock.
        let floor = &floor[first.saturating_sub(1)..(last + 2).min(floor.len())];
        let lowest_reached = floor.iter().map(|corner| corner.y).fold(f64::INFINITY, f64::min);
        let drawn = self.part.heights_between(groove.back + WALL_OVERLAP, groove.front - WALL_OVERLAP);
        if drawn.is_some_and(|drawn| lowest_reached > drawn.min + MIN_STOCK) {
            let message = format!("a blade {width} mm wide does not reach the bottom of the groove at Z{front}");
            context.warn(warning(DiagnosticCode::TooNarrow, message));
        }

        let start_z = floor[0].x;
        let end_z = floor[floor.len() - 1].x;
        let approach_height = self.approach_height(end_z, start_z + self.width);
        let plunges = self.plan_plunges(floor, groove);
        for PlungeRow { first, last } in plunges.rows {
            moves.rapid_z_then_x(self.point(first.x, approach_height));
            moves.add_pecking_cycle(self.point(last.x, last.y), self.peck, self.step_over(), self.feed);
        }
        if plunges.leaves_steps {
            moves.rapid_z_then_x(self.point(start_z, approach_height));
            for corner in floor {
                moves.feed_to(self.point(corner.x, corner.y), self.feed);
            }
            moves.feed_to(self.point(end_z, approach_height), self.feed);
        }
        moves.rapid_to(self.point(moves.position.x, self.clear_height));
        Ok(())
    }

    /// Returns the height to which the blade may rapid between two values of Z, allowing for a fillet at a shoulder.
    fn approach_height(&self, min_z: f64, max_z: f64) -> f64 {
        let top = self.stock.max_between(min_z, max_z);
        let top_of_fillet = self.stock.max_between(min_z - MIN_STOCK, max_z + MIN_STOCK).min(top + MAX_NOSE_FILLET);
        (top_of_fillet.max(top) + SIDE_CLEARANCE).min(self.clear_height)
    }

    /// Returns the lowest path that the blade's corner can follow through `range` without cutting into the part.
    fn floor_path(&self, range: ZRange) -> Vec<Point> {
        let lowest_at = |z: f64| self.part.max_height_between(z + WALL_OVERLAP, z + self.width - WALL_OVERLAP);
        let mut points = Vec::new();
        for z in self.floor_samples(range) {
            let Some(height) = lowest_at(z) else { continue };
            // If the floor is much higher right beside `z`, there is a wall, which the blade follows straight down or
            // up.
            let top_of_wall = |neighbour_z: f64| {
                let top = lowest_at(neighbour_z)?;
                let is_wall = top > height + MIN_STOCK && (range.back..=range.front).contains(&neighbour_z);
                if is_wall { Some(Point::new(z, top)) } else { None }
            };
            if let Some(top) = top_of_wall(z + 2.0 * WALL_OVERLAP) {
                points.push(top);
            }
            points.push(Point::new(z, height));
            if let Some(top) = top_of_wall(z - 2.0 * WALL_OVERLAP) {
                points.push(top);
            }
        }
        let path: Contour = points.windows(2).map(|edge| Segment::line(edge[0], edge[1])).collect();
        points.truncate(1);
        points.extend(path.simplified().segments.iter().map(|edge| edge.end));
        points
    }

    /// Returns the values of Z at which the floor is evaluated, towards the chuck. These are the positions at which
    /// either side of the blade meets a corner of the part, and evenly spaced ones between those.
    fn floor_samples(&self, range: ZRange) -> Vec<f64> {
        let ZRange { front, back } = range;
        let blade_at_corners = self.part.points.iter().flat_map(|corner| [corner.x, corner.x - self.width]);
        let mut exact: Vec<f64> = blade_at_corners.filter(|z| (back..=front).contains(z)).collect();
        exact.extend([front, back]);
        let mut samples = exact.clone();
        let count = (range.length() / SAMPLE_SPACING).ceil().clamp(1.0, MAX_SAMPLES) as u32;
        for step in 1..count {
            let z = front + (back - front) * f64::from(step) / f64::from(count);
            if exact.iter().all(|other| (other - z).abs() > SAMPLE_SPACING / 4.0) {
                samples.push(z);
            }
        }
        samples.sort_by(|a, b| b.total_cmp(a));
        samples.dedup_by(|next, previous| *previous - *next < WALL_OVERLAP);
        samples
    }

    /// Chooses the plunges along a floor: a row on each flat, one in each hollow, and as many as its slopes need.
    fn plan_plunges(&self, floor: &[Point], groove: ZRange) -> GroovePlunges {
        let mut plunges = GroovePlunges::default();
        for (index, &corner) in floor.iter().enumerate() {
            let next = floor.get(index + 1).copied().unwrap_or(corner);
            let has_descended = index == 0 || floor[index - 1].y > corner.y + WALL_OVERLAP;
            let is_hollow = has_descended && next.y >= corner.y;
            let advances = next.x < corner.x;
            let is_flat = advances && (next.y - corner.y).abs() < WALL_OVERLAP;
            let removes_stock = self.removes_stock(corner, groove);
            if removes_stock && is_flat {
                plunges.rows.push(PlungeRow { first: corner, last: Point::new(next.x, corner.y) });
            } else if removes_stock && is_hollow {
                plunges.rows.push(PlungeRow { first: corner, last: corner });
            }
            if advances && !is_flat && (removes_stock || self.removes_stock(next, groove)) {
                plunges.leaves_steps = true;
                self.add_plunges_on_slope(corner, next, groove, &mut plunges.rows);
            }
        }
        plunges
    }

    /// Adds a single plunge wherever the slope from `from` to `to` is too far from the previous plunge, or too far
    /// below.
    fn add_plunges_on_slope(&self, from: Point, to: Point, groove: ZRange, rows: &mut Vec<PlungeRow>) {
        let step_over = self.step_over();
        let sample_count = ((from.x - to.x) / (step_over / 4.0)).ceil();
        for sample in 0..=sample_count as u32 {
            let corner = from.lerp(to, f64::from(sample) / sample_count);
            let is_covered = rows.last().is_some_and(|row| {
                row.last.x - corner.x < SLOPE_STEP_RATIO * step_over && row.last.y <= corner.y + step_over
            });
            if self.removes_stock(corner, groove) && !is_covered {
                rows.push(PlungeRow { first: corner, last: corner });
            }
        }
    }
}
