//! The Fanuc-style cycles that follow a profile: finishing (G70), roughing (G71 and G72) and pattern repeating (G73).
//!
//! Points and shifts are in the ZX plane, with Z as `x` and the radius as `y`.

use super::lathe::{cycle_action, is_one_block_cycle};
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::dialect::{Dialect, G, Parameters, PocketEntry, Role};
use crate::geometry::{NOISE, Point};
use crate::interp::executor::checks::{missing_word, require_feed};
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorLog;
use crate::motion::ProfileAnalysis;
use crate::toolpath::{Action, Feed, LatheCycleKind, PassDirection, PatternCycle, Plane, Profile, RoughingCycle, X, Z};

const MAX_FINISHING_PASSES: f64 = 1000.0;
/// Each straight pass is intersected with every step of the profile. In the estimate of a cycle's work, this many
/// intersections cost as much as one more pass.
const INTERSECTIONS_PER_PASS: f64 = 20.0;

/// Stores the words of the settings block that comes before the cycle's own, such as `G71 U2. R0.5`.
pub fn store_settings(block: &Block, parameters: &mut Parameters) {
    if let Some(relief) = block.get(Role::ReliefX) {
        parameters.pattern_x = relief;
    }
    if let Some(relief) = block.get(Role::ReliefZ) {
        parameters.pattern_z = relief;
    }
    if let Some(passes) = block.get_integer(Role::Passes) {
        parameters.pattern_passes = passes;
    }
    if let Some(depth) = block.get(Role::DepthOfCut) {
        parameters.rough_depth = depth.abs();
    }
    if let Some(retract) = block.get(Role::Retract) {
        parameters.rough_retract = retract;
    }
    if let Some(angle) = block.get(Role::RetractAngle) {
        parameters.retract_angle = angle;
    }
}

/// Stores the settings that the cycle's own block gives. A one-block cycle inherits no depth, relief or passes.
pub fn store_cycle_settings(cycle: G, block: &Block, dialect: &Dialect, parameters: &mut Parameters) {
    if is_one_block_cycle(cycle, dialect) {
        parameters.rough_depth = 0.0;
        parameters.pattern_x = 0.0;
        parameters.pattern_z = 0.0;
        parameters.pattern_passes = 0;
    }
    store_settings(block, parameters);
}

/// The inputs of G70 to G73, other than the profile.
pub struct ProfileCycleInputs<'a> {
    /// The block that has the cycle's code.
    pub block: &'a Block<'a>,
    pub context: ExecutionContext<'a>,
    /// The cycle starts and ends at this position, and its allowances are transformed like any other distance.
    pub coordinates: &'a CoordinateState,
    pub feed: Feed,
}

impl ProfileCycleInputs<'_> {
    fn start(&self) -> Point {
        Plane::Zx.point(&self.coordinates.position)
    }

    /// Returns a shift of the profile as the control applies it. `outward` points from the part into the air.
    fn signed_shift(&self, shift: Point, outward: Point) -> Point {
        if self.context.dialect.rules.turning.unsigned_allowances {
            Point::new(shift.x.copysign(outward.x), shift.y.copysign(outward.y))
        } else {
            self.coordinates.transform.apply_to_vector(Plane::Zx, shift)
        }
    }

    /// Returns the signed shift that two of the block's words give. A word that is missing counts as 0.
    fn shift_from_words(&self, z_role: Role, x_role: Role, outward: Point) -> Point {
        let shift = Point::new(self.block.get(z_role).unwrap_or(0.0), self.block.get(x_role).unwrap_or(0.0));
        self.signed_shift(shift, outward)
    }
}

/// Returns the action for G70. `roughing_allowance` is the stock that the last roughing cycle left.
pub fn finishing_cycle(
    profile: Profile,
    inputs: &ProfileCycleInputs,
    roughing_allowance: Point,
    log: &mut ExecutorLog,
) -> Action {
    let outward = profile.outward(inputs.start(), PassDirection::Turning);
    let shift = inputs.shift_from_words(Role::AllowanceZ, Role::AllowanceX, outward);
    // Centroid's U and W are either the depth of each finishing pass, or stock that a single pass leaves.
    let offsets = if inputs.context.parameters.multi_pass_finish {
        finishing_pass_offsets(roughing_allowance, shift)
    } else {
        vec![shift]
    };
    let passes = offsets.len() as f64 * profile.steps.len() as f64;
    cycle_action(LatheCycleKind::Finish { profile, offsets }, inputs.coordinates.position, inputs.feed, passes, log)
}

/// Divides `stock` into equal passes that are no deeper than `max_depth`. Returns the stock that each pass leaves.
fn finishing_pass_offsets(stock: Point, max_depth: Point) -> Vec<Point> {
    let passes_needed =
        |stock: f64, depth: f64| if depth == 0.0 { 1.0 } else { ((stock / depth).abs() - NOISE).ceil() };
    let passes_along_z = passes_needed(stock.x, max_depth.x);
    let passes_along_x = passes_needed(stock.y, max_depth.y);
    let passes = passes_along_z.max(passes_along_x).clamp(1.0, MAX_FINISHING_PASSES);
    (0..passes as u32).rev().map(|passes_left| stock * (f64::from(passes_left) / passes)).collect()
}

/// Returns the action for G73, and stores its finishing allowance in `last_allowance`.
pub fn pattern_cycle(
    profile: Profile,
    inputs: &ProfileCycleInputs,
    last_allowance: &mut Point,
    log: &mut ExecutorLog,
) -> Result<Action, Box<Diagnostic>> {
    let parameters = inputs.context.parameters;
    let outward = profile.outward(inputs.start(), PassDirection::Turning);
    let allowance = inputs.shift_from_words(Role::AllowanceZ, Role::AllowanceX, outward);
    *last_allowance = allowance;
    require_feed(inputs.feed, inputs.context.dialect, log);
    let passes = parameters.pattern_passes;
    if passes == 0 {
        return Err(missing_word(inputs.block, "its number of passes"));
    }
    let relief = inputs.signed_shift(Point::new(parameters.pattern_z, parameters.pattern_x), outward);
    let estimated_passes = f64::from(passes) * profile.steps.len() as f64;
    let kind = LatheCycleKind::Pattern(PatternCycle { relief, passes, allowance, profile });
    Ok(cycle_action(kind, inputs.coordinates.position, inputs.feed, estimated_passes, log))
}

/// Returns the action for `cycle`, which is G71 or G72, and stores its finishing allowance in `last_allowance`.
pub fn roughing_cycle(
    cycle: G,
    profile: Profile,
    inputs: &ProfileCycleInputs,
    last_allowance: &mut Point,
    log: &mut ExecutorLog,
) -> Result<Action, Box<Diagnostic>> {
    let ExecutionContext { dialect, parameters, .. } = inputs.context;
    let direction = if cycle == G::RoughFacing { PassDirection::Facing } else { PassDirection::Turning };
    let start = inputs.start();
    let outward = profile.outward(start, direction);
    let allowance = inputs.shift_from_words(Role::AllowanceZ, Role::AllowanceX, outward);
    *last_allowance = allowance;
    warn_of_allowance_inside_part(cycle, allowance, outward, log);
    require_feed(inputs.feed, dialect, log);
    if parameters.rough_depth <= 0.0 {
        let hint = "give it in the cycle's words; for a cycle with two blocks you can also use --set rough_depth=MM";
        return Err(missing_word(inputs.block, "a depth of cut").hint(hint));
    }

    let code = inputs.block.command_name();
    if !dialect.rules.turning.profiles_either_way && profile.runs_backward(start, direction) {
        let message = format!("the profile runs in the wrong direction for {code}");
        let hint = "the first block of a turning profile moves X, and that of a facing profile moves Z";
        log.report(warning(DiagnosticCode::BadProfile, message).hint(hint));
    }
    let first_move_has_both_axes =
        profile.moves().next().is_some_and(|first| first.commanded_axes.has(X) && first.commanded_axes.has(Z));
    let roughing = RoughingCycle {
        direction,
        depth: parameters.rough_depth,
        retract: parameters.rough_retract.abs(),
        retract_is_programmable: !is_one_block_cycle(cycle, dialect),
        retract_angle: parameters.retract_angle,
        allowance,
        rough_allowance: inputs.shift_from_words(Role::RoughAllowanceZ, Role::RoughAllowanceX, outward),
        enters_pockets: dialect.rules.turning.pockets == PocketEntry::Always || first_move_has_both_axes,
        profile,
    };
    let analysis = ProfileAnalysis::new(&roughing.profile, start, direction);
    tracing::debug!(
        code,
        depth_of_cut = roughing.depth,
        stock_depth = analysis.depth,
        has_pockets = analysis.has_pockets,
        enters_pockets = roughing.enters_pockets,
        "read the profile of a roughing cycle"
    );
    warn_of_unsuitable_profile(&code, &roughing, &analysis, log);

    let straight_passes = (analysis.depth + roughing.rough_allowance.length()) / roughing.depth;
    let estimated_passes = straight_passes * (1.0 + roughing.profile.steps.len() as f64 / INTERSECTIONS_PER_PASS);
    Ok(cycle_action(LatheCycleKind::Rough(roughing), inputs.coordinates.position, inputs.feed, estimated_passes, log))
}

/// Warns if the allowance across the cut has the wrong sign, which scraps the part.
///
/// Along the cut, a programmer may really want no allowance or a negative one, so that axis is not checked.
fn warn_of_allowance_inside_part(cycle: G, allowance: Point, outward: Point, log: &mut ExecutorLog) {
    let is_facing = cycle == G::RoughFacing;
    let stock_left = if is_facing { allowance.x * outward.x } else { allowance.y * outward.y };
    if stock_left < 0.0 {
        let letter = if is_facing { 'Z' } else { 'X' };
        let message = format!("the allowance in {letter} lies inside the part, so the roughing cuts too deep");
        log.report(warning(DiagnosticCode::BadProfile, message).hint("change its sign"));
    }
}

/// Warns of the first reason, if any, why the straight passes cannot rough the profile properly.
fn warn_of_unsuitable_profile(code: &str, cycle: &RoughingCycle, analysis: &ProfileAnalysis, log: &mut ExecutorLog) {
    let mut warn = |message: String, hint: &str| log.report(warning(DiagnosticCode::BadProfile, message).hint(hint));
    let allowance_along_cut = if cycle.direction.is_facing() { cycle.allowance.y } else { cycle.allowance.x };
    if analysis.has_undercut {
        warn(
            format!("the profile has an undercut, which {code} cannot rough"),
            "the last pass takes all of that stock at once; use a grooving tool there",
        );
    } else if analysis.has_pockets && !cycle.enters_pockets {
        warn(
            format!("the profile has a pocket, which this {code} does not rough"),
            "give both X and Z in the profile's first block",
        );
    } else if analysis.has_pockets && allowance_along_cut != 0.0 {
        warn(
            format!("the profile has a pocket, and {code} shifts it along the cut, into the pocket's near wall"),
            "leave no allowance along the cut",
        );
    } else if analysis.depth == 0.0 {
        warn(
            format!("the profile lies wholly outside the start point, so {code} has nothing to rough"),
            "start the cycle clear of the stock",
        );
    }
}
