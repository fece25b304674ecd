//! The lathe cycles that follow a profile: finishing G70, roughing G71 and G72, and pattern repeating G73.

use std::collections::VecDeque;

use super::memory::Modes;
use super::passes::missing;
use super::state::Executor;
use crate::block::{Block, ModalState};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{G, Parameters, PocketEntry, Role, WordTableId};
use crate::geometry::{NOISE, Point};
use crate::motion::{Offsets, ProfileAnalysis};
use crate::toolpath::{
    Action, Axes, BlockOrigin, LatheCycleKind, MoveKind, NoseCompensation, PatternCycle, Plane, Position, Profile,
    RoughingCycle, Step, X, Z,
};

const MOST_FINISHING_PASSES: f64 = 1000.0;
/// A straight pass is tried against every cut of the profile, and so many tries count as one more pass.
const CUTS_PER_PASS: f64 = 20.0;

/// How things stood before a profile was run aside.
pub struct Checkpoint {
    modal: ModalState,
    modes: Modes,
    offsets: Offsets,
    position: Position,
    known: Axes,
    tag: BlockOrigin,
    steps: VecDeque<Step>,
}

fn fits_in_profile(action: &Action) -> bool {
    match action {
        Action::Move(movement) => {
            !matches!(movement.kind, MoveKind::Thread(_) | MoveKind::Probe(_))
                && Plane::Zx.axes().contains_all(movement.commanded_axes)
        }
        Action::Comment(_) | Action::Feed(_) | Action::Spindle(_) | Action::Coolant(_) | Action::Compensation(_) => {
            true
        }
        Action::Speed(_) | Action::SpeedCap(_) => true,
        Action::Dwell(_) | Action::Auxiliary(_) | Action::ExactStops(_) | Action::Turret { .. } => true,
        _ => false,
    }
}

/// Two values of a block as a shift in the lathe's plane.
fn shift_of(block: &Block, along_z: Role, along_x: Role) -> Point {
    Point::new(block.get(along_z).unwrap_or(0.0), block.get(along_x).unwrap_or(0.0))
}

impl Executor<'_> {
    pub fn is_in_profile(&self) -> bool {
        self.lathe.in_profile
    }

    pub fn begin_profile(&mut self) -> Checkpoint {
        let checkpoint = Checkpoint {
            modal: self.modal,
            modes: self.modes.clone(),
            offsets: self.offsets.clone(),
            position: self.position,
            known: self.known,
            tag: self.output.origin,
            steps: std::mem::take(&mut self.output.steps),
        };
        self.lathe.in_profile = true;
        if self.modal.motion != Some(G::Rapid) {
            self.modal.motion = Some(G::Line);
        }
        checkpoint
    }

    /// Gives the profile's steps. Only a finishing cycle keeps the modes that its blocks set.
    pub fn end_profile(&mut self, checkpoint: Checkpoint, finishing: bool) -> Vec<Step> {
        self.log.diagnostics.extend(self.output.corners.abandon(&mut self.output.steps).err());
        self.lathe.in_profile = false;
        self.position = checkpoint.position;
        self.known = checkpoint.known;
        self.output.origin = checkpoint.tag;
        if finishing {
            self.modal.motion = checkpoint.modal.motion;
        } else {
            self.modal = checkpoint.modal;
            self.modes = checkpoint.modes;
            self.offsets = checkpoint.offsets;
        }
        std::mem::replace(&mut self.output.steps, checkpoint.steps).into()
    }

    /// Such a cycle keeps no value from the last.
    pub(super) fn has_one_block(&self, cycle: G) -> bool {
        self.dialect.words.get(WordTableId::Settings(cycle)).slots().is_empty()
    }

    /// The first block of a cycle that has two, and the same values in a cycle's one block.
    pub(super) fn roughing_settings(&mut self, block: &Block) {
        let parameters = &mut self.parameters;
        parameters.pattern_x = block.get(Role::ReliefX).unwrap_or(parameters.pattern_x);
        parameters.pattern_z = block.get(Role::ReliefZ).unwrap_or(parameters.pattern_z);
        parameters.pattern_passes = block.get_integer(Role::Passes).unwrap_or(parameters.pattern_passes);
        parameters.rough_depth = block.get(Role::DepthOfCut).map_or(parameters.rough_depth, f64::abs);
        parameters.rough_retract = block.get(Role::Retract).unwrap_or(parameters.rough_retract);
        parameters.retract_angle = block.get(Role::RetractAngle).unwrap_or(parameters.retract_angle);
    }

    pub fn run_profile_cycle(
        &mut self,
        cycle: G,
        block: &Block,
        numbers: [u32; 2],
        steps: Vec<Step>,
    ) -> Result<(), Box<Diagnostic>> {
        let profile = self.profile(numbers, steps, cycle == G::Finish, block)?;
        let (facing, cuts) = (cycle == G::RoughFacing, profile.steps.len() as f64);
        let outward = profile.outward(Plane::Zx.point(&self.position), facing);
        let allowance = self.signed(shift_of(block, Role::AllowanceZ, Role::AllowanceX), outward);
        if cycle == G::Finish {
            let offsets = self.finishing_offsets(allowance);
            let passes = offsets.len() as f64 * cuts;
            self.emit_cycle(LatheCycleKind::Finish { profile, offsets }, passes);
            return Ok(());
        }
        self.lathe.allowance = allowance;
        // Along the cut, a programmer may want none or less than none. Across it, that is scrap.
        let (across, letter) = if facing { (allowance.x * outward.x, 'Z') } else { (allowance.y * outward.y, 'X') };
        if across < 0.0 && cycle != G::Pattern {
            let fault = warning(
                DiagnosticCode::BadProfile,
                format!("the allowance in {letter} lies inside the part, so the roughing cuts too deep"),
            );
            self.report(fault.hint("change its sign"));
        }
        self.require_feed();
        if self.has_one_block(cycle) {
            self.parameters = Parameters {
                rough_depth: 0.0,
                pattern_x: 0.0,
                pattern_z: 0.0,
                pattern_passes: 0,
                ..self.parameters.clone()
            };
        }
        self.roughing_settings(block);
        if cycle != G::Pattern {
            let rough_allowance = self.signed(shift_of(block, Role::RoughAllowanceZ, Role::RoughAllowanceX), outward);
            return self.rough(block, facing, [allowance, rough_allowance], profile);
        }
        let passes = self.parameters.pattern_passes;
        if passes == 0 {
            return Err(missing(block, "its number of passes"));
        }
        let relief = self.signed(Point::new(self.parameters.pattern_z, self.parameters.pattern_x), outward);
        self.emit_cycle(
            LatheCycleKind::Pattern(PatternCycle { relief, passes, allowance, profile }),
            f64::from(passes) * cuts,
        );
        Ok(())
    }

    pub(super) fn profile(
        &self,
        numbers: [u32; 2],
        steps: Vec<Step>,
        finishing: bool,
        block: &Block,
    ) -> Result<Profile, Box<Diagnostic>> {
        if let Some(step) = steps.iter().find(|step| !fits_in_profile(&step.action)) {
            return Err(error(DiagnosticCode::BadProfile, "a profile can hold only lines and arcs in X and Z")
                .at(step.origin.location));
        }
        let compensation = self.modes.compensation;
        let compensated =
            compensation.is_some() || steps.iter().any(|step| matches!(step.action, Action::Compensation(_)));
        let follows = self.dialect.rules.turning.rough_contour_compensated && compensated && !finishing;
        let profile = Profile {
            block_numbers: numbers,
            steps,
            nose: if follows { NoseCompensation::Followed(compensation) } else { NoseCompensation::Ignored },
        };
        if profile.moves().count() < 2 && !finishing {
            let fact = format!("the profile of {} needs an approach and at least one cut", block.command_name());
            return Err(error(DiagnosticCode::BadProfile, fact));
        }
        Ok(profile)
    }

    /// A shift as the control takes it. `outward` leads from the part into the air.
    fn signed(&self, shift: Point, outward: Point) -> Point {
        match self.dialect.rules.turning.unsigned_allowances {
            true => Point::new(shift.x.copysign(outward.x), shift.y.copysign(outward.y)),
            false => self.modes.transform.vector(Plane::Zx, shift),
        }
    }

    fn rough(
        &mut self,
        block: &Block,
        facing: bool,
        allowances: [Point; 2],
        profile: Profile,
    ) -> Result<(), Box<Diagnostic>> {
        let (rules, start, code) = (&self.dialect.rules.turning, Plane::Zx.point(&self.position), block.command_name());
        let ([allowance, rough_allowance], depth) = (allowances, self.parameters.rough_depth);
        if depth <= 0.0 {
            return Err(missing(block, "a depth of cut")
                .hint("give it in the cycle's words, or where that has two blocks, with --set rough_depth=MM"));
        }
        let both_axes =
            profile.moves().next().is_some_and(|first| first.commanded_axes.has(X) && first.commanded_axes.has(Z));
        let pockets = rules.pockets == PocketEntry::Always || both_axes;
        if !rules.profiles_either_way && profile.runs_backward(start, facing) {
            let hint = "the first block of a turning profile moves X, and that of a facing profile moves Z";
            self.report(
                warning(DiagnosticCode::BadProfile, format!("the profile runs the other way than {code} needs"))
                    .hint(hint),
            );
        }
        let survey = ProfileAnalysis::new(&profile, start, facing);
        self.log.diagnostics.extend(query_profile(
            &code,
            &survey,
            pockets,
            if facing { allowance.y } else { allowance.x },
        ));
        let passes =
            (survey.depth + rough_allowance.length()) / depth * (1.0 + profile.steps.len() as f64 / CUTS_PER_PASS);
        let (retract, retract_angle) = (self.parameters.rough_retract.abs(), self.parameters.retract_angle);
        let states_retract = !self.has_one_block(if facing { G::RoughFacing } else { G::RoughTurning });
        let rough = RoughingCycle {
            facing,
            depth,
            retract,
            retract_is_programmable: states_retract,
            retract_angle,
            allowance,
            rough_allowance,
            enters_pockets: pockets,
            profile,
        };
        self.emit_cycle(LatheCycleKind::Rough(rough), passes);
        Ok(())
    }

    /// Centroid's U and W are either the depth of each finishing pass, or stock that the one pass leaves.
    fn finishing_offsets(&self, step: Point) -> Vec<Point> {
        if !self.parameters.multi_pass_finish {
            return vec![step];
        }
        let left = self.lathe.allowance;
        let count = |left: f64, step: f64| if step == 0.0 { 1.0 } else { ((left / step).abs() - NOISE).ceil() };
        let passes = count(left.x, step.x).max(count(left.y, step.y)).clamp(1.0, MOST_FINISHING_PASSES);
        (0..passes as u32).rev().map(|pass| left * (f64::from(pass) / passes)).collect()
    }
}

fn query_profile(
    code: &str,
    survey: &ProfileAnalysis,
    cuts_pockets: bool,
    allowance_along: f64,
) -> Option<Box<Diagnostic>> {
    let (fact, hint) = if survey.has_undercut {
        let hint = "the last pass takes all of that stock at once; use a grooving tool there";
        (format!("runs back under itself, where {code} cannot rough it"), hint)
    } else if survey.has_pockets && !cuts_pockets {
        (format!("has a pocket, which this {code} does not rough"), "name both axes in the profile's first block")
    } else if survey.has_pockets && allowance_along != 0.0 {
        let fact = format!("has a pocket, and {code} shifts it along the cut, into the pocket's near wall");
        (fact, "leave no allowance along the cut")
    } else if survey.depth == 0.0 {
        (format!("lies wholly outside the start, so {code} has nothing to rough"), "start the cycle clear of the stock")
    } else {
        return None;
    };
    Some(warning(DiagnosticCode::BadProfile, format!("the profile {fact}")).hint(hint))
}
