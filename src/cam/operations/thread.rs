//! The thread operation, which cuts a right-hand thread of the 60 degree ISO form with a threading cycle (G76).
//!
//! The thread runs along a drawn line, which may be at its crest or at its root.

use super::lathe_rates::LatheRates;
use super::resolver::OptionResolver;
use crate::cam::lathe::bar::{BarState, SIDE_CLEARANCE, START_CLEARANCE};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::LatheMoves;
use crate::cam::lathe::surface::{LatheSide, SECTION_TOLERANCE, ZRange};
use crate::cam::options::{OPERATION, OperationKind, ValueRange, bad_job};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Dialect, G, WordTableId};
use crate::geometry::{Point, Segment};
use crate::toolpath::{Feed, LatheCycleKind, ScrewThread, Thread, ThreadingCycle};

const DEFAULT_SURFACE_SPEED: f64 = 60.0;
const PITCH_RANGE: ValueRange = ValueRange::new(0.1, 20.0);
/// The angle between the thread's flanks, in degrees.
const THREAD_ANGLE: f64 = 60.0;
/// The height of the thread in pitches. This is 17/24 of the sharp form's height outside, and 5/8 of it inside.
const OUTSIDE_HEIGHT_RATIO: f64 = 0.6134;
const INSIDE_HEIGHT_RATIO: f64 = 0.5413;
/// How many pitches before the thread the tool starts, so that the slide has come up to speed.
const RUN_IN_PITCHES: f64 = 2.0;
/// The greatest speed of the slide in mm/min, which limits the spindle speed.
const MAX_SLIDE_SPEED: f64 = 2000.0;
/// By default the first pass cuts a quarter of the thread's height, but no more than this.
const MAX_DEFAULT_FIRST_CUT: f64 = 0.3;
/// The smallest roughing pass, and the stock for the finishing pass, if the control lets the program set them.
const MIN_CUT: f64 = 0.04;
const FINISHING_ALLOWANCE: f64 = 0.02;

/// The settings of a thread operation.
#[derive(Debug, Clone)]
pub struct ThreadOperation {
    pitch: Option<f64>,
    /// The height from the root to the crest, if it is not the standard one.
    height: Option<f64>,
    /// The depth of the first pass.
    first_cut: Option<f64>,
    pub rates: LatheRates,
}

/// The size and position of a thread.
struct ThreadShape {
    /// The drawn line, which runs towards the chuck.
    line: Segment,
    side: LatheSide,
    pitch: f64,
    height: f64,
    /// The radius of the crest at the middle of the line.
    crest_radius: f64,
}

impl ThreadShape {
    /// Returns the change of radius for each millimetre of Z, which is zero unless the thread is tapered.
    fn slope(&self) -> f64 {
        (self.line.end.y - self.line.start.y) / (self.line.end.x - self.line.start.x)
    }

    fn crest_radius_at(&self, z: f64) -> f64 {
        self.crest_radius + self.slope() * (z - self.line.point_at(0.5).x)
    }

    /// Returns the crest as a height (see `LatheSide::outward`).
    fn crest_height_at(&self, z: f64) -> f64 {
        self.side.outward() * self.crest_radius_at(z)
    }

    /// Returns the root at the thread's end as a height.
    fn root_height_at_end(&self) -> f64 {
        self.crest_height_at(self.line.end.x) - self.height
    }

    /// Returns the range that the tool travels through. It includes the run-in, and half a pitch of any relief groove.
    fn travel(&self, bar: &BarState) -> ZRange {
        let front = self.line.start.x + (RUN_IN_PITCHES * self.pitch).max(START_CLEARANCE);
        let run_out_z = self.line.end.x - self.pitch / 2.0;
        let has_relief = bar.turned_surface(self.side).is_some_and(|surface| {
            // The insert's flank needs another half pitch beside the tip.
            let drawn_height = surface.drawn.max_height_between(run_out_z - self.pitch / 2.0, run_out_z);
            let is_open = drawn_height.is_none_or(|height| height < self.root_height_at_end() + self.height / 2.0);
            is_open && surface.actual.heights_between(run_out_z, run_out_z).is_some()
        });
        ZRange { front, back: if has_relief { run_out_z } else { self.line.end.x } }
    }
}

impl ThreadOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<ThreadOperation, Box<Diagnostic>> {
        let first_cut = resolver.given_step_down()?;
        let rates = LatheRates::resolve(resolver, OperationKind::Thread)?;
        Ok(ThreadOperation { pitch: resolver.options.pitch, height: resolver.options.depth, first_cut, rates })
    }

    pub fn plan(&self, context: &mut LatheContext, bar: &BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        let shape = self.thread_shape(context, bar)?;
        let outward = shape.side.outward();
        let travel = shape.travel(bar);
        let max_crest_height = shape.crest_height_at(travel.front).max(shape.crest_height_at(travel.back));
        check_shoulders(&shape, travel, max_crest_height, context, bar)?;

        let cycle_height = max_crest_height + 2.0 * SIDE_CLEARANCE;
        let stock_in_front = max_turned_height(bar, shape.side, travel.front, bar.front_z.max(travel.front) + 1.0);
        let approach_height = stock_in_front.map_or(cycle_height, |height| cycle_height.max(height + SIDE_CLEARANCE));
        if outward * approach_height < 0.0 || outward * shape.root_height_at_end() < 0.0 {
            return Err(bad_job("the thread has no room at so small a diameter"));
        }
        let rpm_limit = MAX_SLIDE_SPEED / shape.pitch;
        let spindle = self.rates.constant_rpm(DEFAULT_SURFACE_SPEED, shape.crest_radius, rpm_limit, context.assumed)?;
        let start = Point::new(travel.front.max(bar.front_z + START_CLEARANCE), outward * approach_height);
        let mut moves = LatheMoves::new(spindle, start, context.job);
        moves.rapid_z_then_x(Point::new(travel.front, outward * cycle_height));
        let cycle = self.threading_cycle(&shape, travel, &moves, context.dialect);
        moves.add_cycle(LatheCycleKind::Threading(cycle), Feed::per_rev(shape.pitch));
        moves.rapid_z_then_x(Point::new(moves.position.x, moves.start.y));
        moves.rapid_z_then_x(moves.start);
        Ok(moves)
    }

    fn thread_shape(&self, context: &mut LatheContext, bar: &BarState) -> Result<ThreadShape, Box<Diagnostic>> {
        let Some(pitch) = self.pitch.filter(|pitch| PITCH_RANGE.contains(*pitch)) else {
            let ValueRange { min, max } = PITCH_RANGE;
            return Err(bad_job(format!("a thread needs its --pitch, from {min} to {max} mm")));
        };
        let Some(line) = context.section.as_single_line() else {
            let message = "a thread's layer must hold one straight line along the thread";
            let hint = "draw the line on a layer of its own, and name that layer";
            return Err(error(DiagnosticCode::BadSection, message).hint(hint));
        };
        let crest_radius = find_crest_radius(line, pitch, context, bar)?;
        let standard_height = match context.side {
            LatheSide::Outside => pitch * OUTSIDE_HEIGHT_RATIO,
            LatheSide::Inside => pitch * INSIDE_HEIGHT_RATIO,
        };
        let height = match self.height {
            Some(height) => OPERATION.depth.check_named("thread's height", height)?,
            None => {
                let height = format_number(standard_height);
                context.assumed.add(format!("right-hand {THREAD_ANGLE} degree thread, of height {height} mm"));
                standard_height
            }
        };
        if height > pitch {
            let hint = "`depth` is the thread's height, and the line gives its length";
            return Err(bad_job("a thread cannot be deeper than its pitch").hint(hint));
        }
        Ok(ThreadShape { line, side: context.side, pitch, height, crest_radius })
    }

    fn threading_cycle(
        &self,
        shape: &ThreadShape,
        travel: ZRange,
        moves: &LatheMoves,
        dialect: &Dialect,
    ) -> ThreadingCycle {
        let parameters = &dialect.parameters;
        let first_cut = match self.first_cut {
            Some(first_cut) => first_cut.min(shape.height),
            None => (shape.height / 4.0).min(MAX_DEFAULT_FIRST_CUT),
        };
        let root_radius = shape.crest_radius_at(travel.back) - shape.side.outward() * shape.height;
        let mut cycle = ThreadingCycle {
            end: moves.round_point(Point::new(travel.back, root_radius)),
            taper: moves.round_length(shape.crest_radius_at(travel.front) - shape.crest_radius_at(travel.back)),
            height: moves.round_length(shape.height),
            first_cut: moves.round_length(first_cut),
            min_cut: moves.round_length(MIN_CUT),
            allowance: moves.round_length(FINISHING_ALLOWANCE),
            finishing_passes: 1,
            tip_angle: THREAD_ANGLE,
            screw: ScrewThread {
                thread: Thread { lead: shape.pitch, lead_growth: 0.0, start_angle: 0.0 },
                starts: 1,
                chamfer: 0.0,
                chamfer_angle: parameters.thread_chamfer_angle,
            },
        };
        // A control whose G76 is a single block takes these values from its parameters.
        let has_settings_block = !dialect.words.get(WordTableId::Settings(G::Threading)).slots().is_empty();
        if !has_settings_block {
            cycle.min_cut = parameters.thread_min_cut;
            cycle.allowance = parameters.thread_allowance;
            cycle.finishing_passes = parameters.thread_finishing_passes;
        }
        cycle
    }
}

/// Returns the greatest height of the turned surface strictly between two values of Z, if it has been turned there.
fn max_turned_height(bar: &BarState, side: LatheSide, min_z: f64, max_z: f64) -> Option<f64> {
    bar.turned_surface(side)?.actual.max_height_between(min_z + SECTION_TOLERANCE, max_z - SECTION_TOLERANCE)
}

/// Returns the radius of the surface that the thread is cut into, which must be near the drawn line.
fn find_crest_radius(
    line: Segment,
    pitch: f64,
    context: &LatheContext,
    bar: &BarState,
) -> Result<f64, Box<Diagnostic>> {
    let outward = context.side.outward();
    let middle = line.point_at(0.5);
    let turned = bar.turned_surface(context.side);
    let turned_height = turned.and_then(|surface| surface.actual.max_height_between(middle.x, middle.x));
    let stock_radius = match context.side {
        LatheSide::Outside => context.bar_radius().ok(),
        LatheSide::Inside => bar.hole_radius_at(line.end.x),
    };
    match turned_height.map(|height| outward * height).or(stock_radius) {
        Some(radius) => {
            let depth_of_line = outward * (radius - middle.y);
            if (-SECTION_TOLERANCE..=pitch).contains(&depth_of_line) || depth_of_line.abs() < pitch / 4.0 {
                return Ok(radius);
            }
        }
        // If threading comes first and the job gives no stock, the blank may have been turned by another program.
        None if context.operation_index == 0 => return Ok(middle.y),
        None => {}
    }
    let diameter = format_number(2.0 * middle.y);
    let message = format!("the thread is drawn at a diameter of {diameter}, but the part has no surface there");
    Err(error(DiagnosticCode::BadSection, message)
        .hint("turn or bore it first, and give `side = \"inside\"` for a nut"))
}

/// Refuses a shoulder within the tool's travel, and warns about one within half a pitch of its end.
fn check_shoulders(
    shape: &ThreadShape,
    travel: ZRange,
    max_crest_height: f64,
    context: &mut LatheContext,
    bar: &BarState,
) -> Result<(), Box<Diagnostic>> {
    let along_travel = max_turned_height(bar, shape.side, travel.back, travel.front);
    if along_travel.is_some_and(|height| height > max_crest_height + SIDE_CLEARANCE / 2.0) {
        let hint = "shorten the thread's line, or leave room at its ends";
        return Err(error(DiagnosticCode::Gouge, "the threading tool would run into a shoulder").hint(hint));
    }
    let flank_z = travel.back - shape.pitch / 2.0;
    let max_clear_height = max_crest_height + shape.slope().abs() * shape.pitch + SECTION_TOLERANCE;
    let beyond_end = max_turned_height(bar, shape.side, flank_z, travel.back);
    let is_near_shoulder = beyond_end.is_some_and(|height| height > max_clear_height);
    let is_near_bottom_of_hole = shape.side == LatheSide::Inside && bar.hole_radius_at(flank_z).is_none();
    if is_near_shoulder || is_near_bottom_of_hole {
        let message = format!("the thread ends at Z{}, within half a pitch of a shoulder", format_number(travel.back));
        let hint = "the insert's flank may touch it; draw a relief groove, or a shorter thread";
        context.warn(warning(DiagnosticCode::DoubtfulJob, message).hint(hint));
    }
    Ok(())
}
