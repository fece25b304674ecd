//! The turn operation, which cuts the outside or the bore with a roughing cycle (G71) and a finishing cycle (G70).

mod shape;

use super::lathe_rates::LatheRates;
use super::resolver::OptionResolver;
use super::shared::SelectedTool;
use crate::cam::lathe::bar::{BarState, SIDE_CLEARANCE, START_CLEARANCE};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::{LatheMoves, to_position};
use crate::cam::lathe::surface::LatheSide;
use crate::cam::options::{OperationKind, bad_job};
use crate::diagnostic::{Diagnostic, SourceLocation, format_number};
use crate::geometry::{Contour, Point, Segment};
use crate::motion::ProfileAnalysis;
use crate::toolpath::{
    Action, BlockOrigin, Compensation, CompensationSide, Feed, LatheCycleKind, Move, MoveKind, NoseCompensation,
    PassDirection, Plane, Profile, RoughingCycle, ToolSize,
};
use shape::TurningShape;

const DEFAULT_SURFACE_SPEED: f64 = 150.0;
const DEFAULT_FEED_PER_REV: f64 = 0.2;
/// How much longer than the nose radius each of the last two moves of a compensated profile is.
const NOSE_MARGIN: f64 = 0.2;
/// The angle at which the tool lifts off after each roughing pass, in degrees.
const RETRACT_ANGLE: f64 = 45.0;

/// The settings of a turn operation.
#[derive(Debug, Clone)]
pub struct TurnOperation {
    depth_of_cut: f64,
    /// The stock that roughing leaves for the finishing cycle, as a radius.
    finishing_stock: f64,
    /// The register that holds the nose radius, if the control compensates for it with G41 or G42.
    nose_register: Option<u32>,
    pub rates: LatheRates,
}

/// The points outside the stock at which the profile of the cycles starts and ends.
struct ProfileEnds {
    /// Where the cycles start.
    start: Point,
    /// The end of the move that leaves the stock along the last face.
    exit: Point,
    /// With nose compensation, the end of the further move that switches it off.
    compensation_exit: Option<Point>,
}

impl TurnOperation {
    pub fn resolve(resolver: &mut OptionResolver, tool: &SelectedTool) -> Result<TurnOperation, Box<Diagnostic>> {
        let depth_of_cut = resolver.lathe_step_down()?;
        let rates = LatheRates::resolve(resolver, OperationKind::Turn)?;
        let finishing_stock = resolver.finishing_stock()?;
        let nose_register = if resolver.is_compensated_by_control() { Some(tool.number) } else { None };
        Ok(TurnOperation { depth_of_cut, finishing_stock, nose_register, rates })
    }

    pub fn plan(&self, context: &mut LatheContext, bar: &mut BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        let shape = TurningShape::new(context, bar)?;
        if bar.front_z == bar.face_z && context.job.stock.face.is_none() && context.operation_index == 0 {
            context.assumed.add(format!("the stock is faced at Z{}", format_number(bar.face_z)));
        }
        let clearance = SIDE_CLEARANCE.min(shape.stock_radius / 4.0);
        let ends = self.profile_ends(&shape, clearance, context, bar)?;
        let roughing_feed = self.rates.feed(DEFAULT_FEED_PER_REV, context.assumed)?;
        let finishing_feed = Feed { rate: roughing_feed.rate / 2.0, ..roughing_feed };
        let profile = self.profile(&shape.contour, &ends, finishing_feed, context);

        // In a recess, stock that is left along Z would be taken out of the wall nearer the face.
        let has_recesses = ProfileAnalysis::new(&profile, ends.start, PassDirection::Turning).has_pockets;
        let z_allowance = if has_recesses { 0.0 } else { self.finishing_stock / 2.0 };
        let roughing = RoughingCycle {
            retract_is_programmable: true,
            direction: PassDirection::Turning,
            depth: self.depth_of_cut,
            retract: clearance,
            retract_angle: RETRACT_ANGLE,
            allowance: Point::new(z_allowance, context.side.outward() * self.finishing_stock),
            rough_allowance: Point::ORIGIN,
            enters_pockets: true,
            profile: profile.clone(),
        };
        if self.nose_register.is_none() {
            context.assumed.add("a sharp tool (--compensation control allows for its nose)");
        }
        let spindle = self.rates.constant_surface_speed(DEFAULT_SURFACE_SPEED, context.assumed)?;
        let mut moves = LatheMoves::new(spindle, ends.start, context.job);
        moves.add_cycle(LatheCycleKind::Rough(roughing), roughing_feed);
        moves.add_cycle(LatheCycleKind::Finish { profile, offsets: vec![Point::ORIGIN] }, finishing_feed);
        bar.set_turned_surface(context.side, shape.result);
        Ok(moves)
    }

    fn profile_ends(
        &self,
        shape: &TurningShape,
        clearance: f64,
        context: &LatheContext,
        bar: &BarState,
    ) -> Result<ProfileEnds, Box<Diagnostic>> {
        let outward = context.side.outward();
        let start_z = shape.contour.start().x.max(bar.front_z) + START_CLEARANCE;
        let end = shape.contour.end();
        let mut start_radius = shape.stock_radius + outward * clearance;
        let mut exit = Point::new(end.x, start_radius);
        let mut compensation_exit = None;
        if self.nose_register.is_some() {
            // The move out along the last face, and the move that ends compensation, must each be longer than the nose.
            let min_length = context.nose_radius() + NOSE_MARGIN;
            exit.y = outward * (outward * end.y + min_length).max(outward * shape.stock_radius);
            start_radius = exit.y + outward * min_length;
            compensation_exit = Some(Point::new(end.x, start_radius));
        }
        if start_radius < 0.0 {
            let hint = "give the nose's `radius`, or a larger hole";
            return Err(bad_job("the bore has no room for the move that cancels nose compensation").hint(hint));
        }
        Ok(ProfileEnds { start: Point::new(start_z, start_radius), exit, compensation_exit })
    }

    /// Builds the G-code blocks that both cycles refer to with their P and Q words.
    fn profile(&self, contour: &Contour, ends: &ProfileEnds, feed: Feed, context: &LatheContext) -> Profile {
        let mut actions = Vec::new();
        if let Some(register) = self.nose_register {
            let side = match context.side {
                LatheSide::Outside => CompensationSide::Right,
                LatheSide::Inside => CompensationSide::Left,
            };
            let compensation = Compensation { side, radius: ToolSize::Register(register), plane: Plane::Zx };
            actions.push(Action::Compensation(Some(compensation)));
        }
        let entry = Point::new(ends.start.x, contour.start().y);
        actions.push(Action::Move(Move::new(to_position(ends.start), to_position(entry), MoveKind::Rapid, feed)));

        let mut cuts = Contour { segments: vec![Segment::line(entry, contour.start())] };
        cuts.segments.extend(&contour.segments);
        cuts.segments.push(Segment::line(contour.end(), ends.exit));
        for (index, segment) in cuts.simplified().segments.iter().enumerate() {
            let mut cut = cutting_move(segment, feed);
            // The finishing cycle takes its feed from the profile, so the first cut must have an F word.
            cut.explicit.feed = index == 0;
            actions.push(Action::Move(cut));
        }
        if let Some(compensation_exit) = ends.compensation_exit {
            actions.push(Action::Compensation(None));
            actions.push(Action::Move(cutting_move(&Segment::line(ends.exit, compensation_exit), feed)));
        }

        // The first operation's profile runs from N100 to N110, the second's from N200 to N210, and so on.
        let first_block = 100 * (context.operation_index + 1);
        let origin = BlockOrigin::at(SourceLocation::line(context.line));
        Profile {
            block_numbers: [first_block, first_block + 10],
            steps: actions.into_iter().map(|action| origin.step(action)).collect(),
            nose: NoseCompensation::Ignored,
        }
    }
}

/// Converts a segment of the section to a feed move. An arc is written with R.
fn cutting_move(segment: &Segment, feed: Feed) -> Move {
    let start = to_position(segment.start);
    let mut cut = Move::new(start, start, MoveKind::Line, feed).with_segment(Plane::Zx, segment);
    if let MoveKind::Arc(arc) = &mut cut.kind {
        arc.by_radius = true;
    }
    cut
}
