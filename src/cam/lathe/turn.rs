//! One side of a section to a roughing and a finishing cycle.

use super::bar::{Bar, END_CLEARANCE, SIDE_CLEARANCE, Skin, Surface, Turn, Visit, position};
use super::section::{ON_AXIS, reaching, within_reach};
use crate::cam::job::{Kind, USUAL_INSERT};
use crate::cam::recipe::bad_job;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number, warning};
use crate::geometry::{Contour, Point, Segment};
use crate::motion::ProfileAnalysis;
use crate::toolpath::{
    self, Action, BlockOrigin, Compensation, ExplicitWords, Feed, LatheCycleKind, Move, MoveKind, NoseCompensation,
    Plane, Profile, RoughingCycle, ToolSize,
};

/// The nose radius that compensation is given room for when the job names none, and what each of its moves has to spare.
const USUAL_NOSE: f64 = 0.8;
const NOSE_MARGIN: f64 = 0.2;
/// The degrees that an insert's trailing edge keeps from the work.
const TRAILING_CLEARANCE: f64 = 3.0;

/// A valley of up to this many blade widths is left to the blade, whole.
const WIDEST_GROOVE: f64 = 4.0;

pub fn turn(turn: &mut Turn, bar: &mut Bar) -> Result<Visit, Box<Diagnostic>> {
    let outward = turn.outward();
    let (mut shape, stock) = shape(turn, bar)?;
    let degrees = 90.0 - turn.tool.angle.unwrap_or(USUAL_INSERT) - TRAILING_CLEARANCE;
    let slope = degrees.max(0.0).to_radians().tan();
    let drawn = Skin::new(&shape.segments, outward);
    if outward < 0.0 {
        query_reach(turn, &drawn);
    }
    let blade = turn.later_blade(Kind::Groove);
    let mut left = blade.map_or(Vec::new(), |width| bridge_grooves(&mut shape, slope, outward, width));
    let (reached, steep) = within_reach(&shape.segments, slope, outward);
    for [from, to] in steep.iter().filter(|_| blade.is_none()) {
        let fact = format!(
            "the tool cannot go in so steeply, and leaves stock from Z{} to Z{}",
            format_number(*from),
            format_number(*to)
        );
        let cure = "add a `groove` operation, or give the insert's `angle` if it is narrower";
        turn.faults.push(warning(DiagnosticCode::TooNarrow, fact).on_line(turn.line).hint(cure));
    }
    left.extend(steep);
    left.sort_by(|a, b| b[0].total_cmp(&a[0]));
    shape.segments = reached;
    // The nose would leave a fillet where the cut ends, so that is put where the blade will be.
    let end = shape.end();
    if let Some(width) = turn.later_blade(Kind::Part).filter(|_| end.x < turn.section.bounds.min.x + ON_AXIS)
        && (outward > 0.0 || bar.hole_at(end.x - width).is_some_and(|hole| hole >= stock))
    {
        shape.segments.push(Segment::line(end, end - Point::new(width, 0.0)));
    }
    if bar.front == bar.face && turn.job.stock.face.is_none() && turn.rank == 0 {
        turn.assumed.say(format!("the stock is faced at Z{}", format_number(bar.face)));
    }
    let visit = cycles(turn, &shape, stock, bar.front)?;
    let surface = Some(Surface { skin: Skin::new(&shape.segments, outward), drawn, left });
    if outward > 0.0 {
        bar.outside = surface;
    } else {
        bar.inside = surface;
    }
    Ok(visit)
}

/// A tip reaches about half of a neck's radius past the bar that passes through it. The radii of `bore` are negated.
fn query_reach(turn: &mut Turn, bore: &Skin) {
    let mut neck = f64::INFINITY;
    for at in &bore.0 {
        neck = neck.min(-at.y);
        if -at.y > 1.5 * neck && neck > ON_AXIS {
            let fact = format!(
                "at Z{} the bore is {} mm wide behind a neck of {}",
                format_number(at.x),
                format_number(-2.0 * at.y),
                format_number(2.0 * neck)
            );
            let cure = "check that the tools reach so far past their shanks, or cut that from the other end";
            return turn.faults.push(warning(DiagnosticCode::DoubtfulJob, fact).on_line(turn.line).hint(cure));
        }
    }
}

/// Lays a straight cut over each narrow valley that the tool cannot follow, and gives their stretches of Z.
fn bridge_grooves(shape: &mut Contour, slope: f64, outward: f64, width: f64) -> Vec<[f64; 2]> {
    let steep = within_reach(&shape.segments, slope, outward).1;
    let (level, mut grooves) = within_reach(&shape.segments, 0.0, outward);
    grooves.retain(|[from, to]| from - to <= WIDEST_GROOVE * width && steep.iter().any(|[a, b]| b < from && a > to));
    let in_groove = |segment: &Segment| {
        grooves.iter().any(|[from, to]| (*to - ON_AXIS..=*from + ON_AXIS).contains(&segment.point_at(0.5).x))
    };
    let ends = grooves.iter().flatten();
    let pieces = |segments: &[Segment]| -> Vec<Segment> {
        let cut = |segment: &Segment| {
            let mut at: Vec<f64> = ends.clone().map(|z| reaching(segment, -z, |at| -at.x)).chain([0.0, 1.0]).collect();
            at.sort_by(f64::total_cmp);
            at.dedup();
            at.windows(2).map(|span| segment.subsegment(span[0], span[1])).collect::<Vec<_>>()
        };
        segments.iter().flat_map(cut).filter(|piece| piece.length() > ON_AXIS / 2.0).collect()
    };
    let mut kept: Vec<Segment> = pieces(&shape.segments).into_iter().filter(|piece| !in_groove(piece)).collect();
    kept.extend(pieces(&level).into_iter().filter(in_groove));
    kept.sort_by(|a, b| b.point_at(0.5).x.total_cmp(&a.point_at(0.5).x));
    if !grooves.is_empty() {
        shape.segments = kept;
    }
    grooves
}

/// The surface as far as the tool has room, and the radius of the bar or of the hole.
fn shape(turn: &mut Turn, bar: &mut Bar) -> Result<(Contour, f64), Box<Diagnostic>> {
    let outward = turn.outward();
    let mut contour = Contour { segments: turn.section.surface(outward < 0.0)? };
    let bounds = Some(contour.bounds()).filter(|bounds| !bounds.is_empty());
    let bounds =
        bounds.ok_or_else(|| error(DiagnosticCode::BadSection, "the section has no surface to turn on that side"))?;
    if outward > 0.0 {
        return covered(contour, turn.bar_radius()?, outward);
    }
    if let Some(bore) =
        turn.job.stock.diameter.filter(|size| bar.holes.is_empty() && size / 2.0 <= bounds.min.y + ON_AXIS)
    {
        bar.holes.push(Point::new(f64::NEG_INFINITY, bore / 2.0));
        bar.stock.bore = Some(bore);
        bar.stock.diameter = Some(2.0 * (turn.section.bounds.max.y + END_CLEARANCE));
    }
    let widest = bar.holes.iter().copied().filter(|hole| hole.x < bar.face).max_by(|a, b| a.y.total_cmp(&b.y));
    let hole = widest
        .ok_or_else(|| bad_job("turning needs the hole that it starts from: drill it, or give --bore-diameter"))?;
    // The bore is turned as far as it is wider than the hole, which makes the rest of it.
    let narrows = contour.segments.iter().position(|segment| segment.end.y < hole.y - ON_AXIS);
    if let Some(last) =
        narrows.filter(|_| contour.start().y > hole.y + ON_AXIS && (contour.end().y < ON_AXIS || hole.x.is_finite()))
    {
        contour.segments.truncate(last + 1);
        contour.segments[last] =
            contour.segments[last].subsegment(0.0, reaching(&contour.segments[last], -hole.y, |at| -at.y));
    }
    if let Some(last) = contour.segments.iter().position(|segment| segment.end.x < hole.x - ON_AXIS) {
        let fact =
            format!("the bore is turned only to Z{}, where the drill's full diameter ends", format_number(hole.x));
        turn.faults.push(
            warning(DiagnosticCode::TooNarrow, fact)
                .on_line(turn.line)
                .hint("draw the drill's point, or use a flat drill"),
        );
        contour.segments.truncate(last + 1);
        contour.segments[last] =
            contour.segments[last].subsegment(0.0, reaching(&contour.segments[last], -hole.x, |at| -at.x));
    }
    contour.segments.retain(|segment| segment.length() > 0.0);
    covered(contour, hole.y, outward)
}

fn covered(contour: Contour, stock: f64, outward: f64) -> Result<(Contour, f64), Box<Diagnostic>> {
    let nearest = if outward > 0.0 { contour.bounds().max.y } else { contour.bounds().min.y };
    if contour.segments.is_empty() || (nearest - stock) * outward > ON_AXIS {
        let (reached, given) = (format_number(2.0 * nearest), format_number(2.0 * stock));
        let fact = format!("the section reaches a diameter of {reached}, which the stock's {given} does not cover");
        return Err(error(DiagnosticCode::BadSection, fact));
    }
    Ok((contour, stock))
}

/// `front` is the Z of the stock's end.
fn cycles(turn: &mut Turn, shape: &Contour, stock: f64, front: f64) -> Result<Visit, Box<Diagnostic>> {
    let (recipe, outward) = (turn.recipe, turn.outward());
    let clearance = SIDE_CLEARANCE.min(stock / 4.0);
    let mut start = Point::new(shape.start().x.max(front) + END_CLEARANCE, stock + outward * clearance);
    // The move out along the last face, and the one that ends compensation, must each be longer than the nose.
    let margin = turn.tool.radius.unwrap_or(USUAL_NOSE) + NOSE_MARGIN;
    let mut exit = vec![Point::new(shape.end().x, start.y)];
    if recipe.by_control {
        let face = outward * (outward * shape.end().y + margin).max(outward * stock);
        start.y = face + outward * margin;
        exit = vec![Point::new(shape.end().x, face), Point::new(shape.end().x, start.y)];
    }
    if start.y < 0.0 {
        return Err(
            bad_job("the bore has no room to end compensation in").hint("give the nose's `radius`, or a larger hole")
        );
    }
    let rough_feed = turn.feed(0.2)?;
    let finish_feed = Feed { rate: rough_feed.rate / 2.0, ..rough_feed };
    let tag = BlockOrigin::at(SourceLocation::line(turn.line));
    let rapid = |from: Point, to: Point| Move::new(position(from), position(to), MoveKind::Rapid, finish_feed);
    let entry = Point::new(start.x, shape.start().y);
    let ends = [Segment::line(entry, shape.start()), Segment::line(shape.end(), exit[0])];
    let cuts: Contour = [ends[0]].into_iter().chain(shape.segments.iter().copied()).chain([ends[1]]).collect();
    let side = if outward < 0.0 { toolpath::CompensationSide::Left } else { toolpath::CompensationSide::Right };
    let compensation =
        recipe.by_control.then_some(Compensation { side, radius: ToolSize::Register(recipe.tool), plane: Plane::Zx });
    let cut = |segment: &Segment, states_feed: bool| {
        let straight = Move::new(position(segment.start), position(segment.start), MoveKind::Line, finish_feed);
        let mut cut = Move { explicit: ExplicitWords { feed: states_feed, ..ExplicitWords::default() }, ..straight }
            .with_segment(Plane::Zx, segment);
        if let MoveKind::Arc(arc) = &mut cut.kind {
            arc.by_radius = true;
        }
        Action::Move(cut)
    };
    let mut actions: Vec<Action> = compensation.map(|on| Action::Compensation(Some(on))).into_iter().collect();
    actions.push(Action::Move(rapid(start, entry)));
    actions.extend(cuts.simplified().segments.iter().enumerate().map(|(rank, segment)| cut(segment, rank == 0)));
    if let [face, clear] = exit[..] {
        actions.extend([Action::Compensation(None), cut(&Segment::line(face, clear), false)]);
    }
    let profile = Profile {
        block_numbers: [100 * turn.rank + 100, 100 * turn.rank + 110],
        steps: actions.into_iter().map(|action| tag.step(action)).collect(),
        nose: NoseCompensation::Ignored,
    };
    let survey = ProfileAnalysis::new(&profile, start, false);
    // In a pocket, stock left along Z would be taken out of its near wall.
    let allowance =
        Point::new(if survey.has_pockets { 0.0 } else { recipe.stock_to_leave / 2.0 }, outward * recipe.stock_to_leave);
    let rough = RoughingCycle {
        retract_is_programmable: true,
        facing: false,
        depth: recipe.step_down,
        retract: clearance,
        retract_angle: 45.0,
        allowance,
        rough_allowance: Point::ORIGIN,
        enters_pockets: true,
        profile: profile.clone(),
    };
    if compensation.is_none() {
        turn.assumed.say("a sharp tool (--compensation control allows for its nose)".into());
    }
    let mut visit = Visit::new(turn.constant_surface(150.0)?, start, turn.job);
    visit.cycle(LatheCycleKind::Rough(rough), rough_feed);
    visit.cycle(LatheCycleKind::Finish { profile, offsets: vec![Point::ORIGIN] }, finish_feed);
    Ok(visit)
}
