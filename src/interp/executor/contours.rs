//! The lathe cycles that do not end where they start. They are worked out here, so steps never hold them.

use super::passes::missing;
use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Role};
use crate::geometry::{Contour, Point, RESOLUTION, Segment, offset_open};
use crate::motion::{CrestThread, MoveBuilder, ProfileAnalysis, cut_roughing_passes, follow_profile};
use crate::toolpath::{Action, Axes, Move, MoveKind, Plane, Profile, RoughingCycle, Step, X, Z};

const MOST_PASSES: f64 = 10_000.0;
/// Of the depth of a cut and of the retract, when the block gives none, in the program's units.
const USUAL_DEPTH: f64 = 1.0;
const USUAL_RETRACT: f64 = 0.5;

fn too_many(block: &Block) -> Box<Diagnostic> {
    error(DiagnosticCode::Limit, format!("{} would make more than {MOST_PASSES} passes", block.command_name()))
}

/// The profile with `stock` left on it, on the side where `start` lies.
fn with_stock(profile: &Profile, start: Point, stock: f64) -> Option<Profile> {
    let (shape, approach) = (profile.shape().into_iter().collect::<Contour>(), *profile.moves().next()?);
    let closed: Contour = shape
        .segments
        .iter()
        .copied()
        .chain([[shape.end(), start], [start, shape.start()]].map(|[a, b]| Segment::line(a, b)))
        .collect();
    let path = if stock == 0.0 { shape } else { offset_open(&shape, stock * closed.signed_area().signum())? };
    let tag = profile.steps.first()?.origin;
    let first = Move { to: Plane::Zx.with_point(approach.to, path.start()), kind: MoveKind::Rapid, ..approach };
    let cuts =
        path.segments.iter().map(|segment| Move { kind: MoveKind::Line, ..first }.with_segment(Plane::Zx, segment));
    let steps = std::iter::once(first).chain(cuts).map(|one| tag.step(Action::Move(one))).collect();
    Some(Profile { steps, ..profile.clone() })
}

impl Executor<'_> {
    fn draw(&mut self, moves: impl FnOnce(&mut MoveBuilder)) {
        let mut steps = Vec::new();
        let mut pen = MoveBuilder {
            at: self.position,
            known: self.known,
            feed: self.modes.feed,
            tag: self.output.origin,
            out: &mut steps,
        };
        moves(&mut pen);
        self.position = pen.at;
        self.log.expanded_moves += steps.len() as f64;
        for step in steps {
            self.emit(step.action);
        }
    }

    fn require_lathe_plane(&self, block: &Block) -> Result<(), Box<Diagnostic>> {
        if self.modal.plane == Plane::Zx && !self.modal.is_compensating {
            return Ok(());
        }
        let fault = error(
            DiagnosticCode::BadCycle,
            format!("ncport runs {} only in G18, and without compensation", block.command_name()),
        );
        Err(fault.hint("state G18 and G40 before it"))
    }

    pub fn move_to_cycle_start(&mut self, block: &Block) {
        if block.axes.given.any() {
            self.rapid(&block.axes);
        }
    }

    pub fn run_contour_cycle(&mut self, cycle: G, block: &Block, steps: Vec<Step>) -> Result<(), Box<Diagnostic>> {
        self.require_lathe_plane(block)?;
        self.require_feed();
        self.note_change(Change::ContourCyclesExpanded);
        let (profile, start) = (self.profile([0; 2], steps, false, block)?, Plane::Zx.point(&self.position));
        if profile.shape().is_empty() {
            return Err(missing(block, "a profile with a cut in it"));
        }
        let offset = |stock: f64| {
            let fault = || {
                error(DiagnosticCode::BadProfile, "the stock is wider than a hollow of the profile").hint("leave less")
            };
            with_stock(&profile, start, stock).ok_or_else(fault)
        };
        let stock = block.get(Role::Stock).unwrap_or(0.0);
        if cycle == G::ContourFinish {
            let (passes, last) =
                (block.get(Role::Passes).unwrap_or(1.0).max(1.0), block.get(Role::LastStock).unwrap_or(0.0));
            for left in (0..passes as u32).rev() {
                let pass = offset(last + (stock - last) * f64::from(left) / passes)?;
                self.draw(|pen| {
                    pen.go(start, MoveKind::Rapid);
                    follow_profile(pen, &pass, Point::ORIGIN);
                });
            }
        } else {
            self.rough_contour(block, cycle == G::ContourFacing, offset(stock)?)?;
        }
        self.modal.motion = Some(G::Line);
        Ok(())
    }

    fn rough_contour(&mut self, block: &Block, facing: bool, profile: Profile) -> Result<(), Box<Diagnostic>> {
        let (start, unit) = (Plane::Zx.point(&self.position), self.modal.units.mm_per_unit());
        let depth = block.get(Role::DepthOfCut).unwrap_or(USUAL_DEPTH * unit);
        let survey = ProfileAnalysis::new(&profile, start, facing);
        let skips_pockets = block.code(Group::NonModal).is_some_and(|g| g.meaning.has_argument("without_pockets"));
        if survey.has_undercut || (survey.has_pockets && skips_pockets) {
            let what = if survey.has_undercut {
                "runs back under itself"
            } else {
                "has a pocket, which ncport cannot leave out"
            };
            return Err(error(DiagnosticCode::BadProfile, format!("the profile of {} {what}", block.command_name())));
        }
        if profile.runs_backward(start, facing) {
            let fault = error(
                DiagnosticCode::BadProfile,
                format!("the profile runs the other way than {} needs", block.command_name()),
            );
            return Err(fault.hint(
                "the control would leave its stock inside the part; reverse the profile, or use the other cycle",
            ));
        }
        let outward = profile.outward(start, facing);
        if depth < RESOLUTION || survey.depth / depth > MOST_PASSES {
            return Err(too_many(block));
        }
        let rough = RoughingCycle {
            facing,
            depth,
            retract: block.get(Role::Retract).unwrap_or(USUAL_RETRACT * unit),
            retract_is_programmable: true,
            retract_angle: 45.0,
            allowance: Point::ORIGIN,
            rough_allowance: Point::ORIGIN,
            enters_pockets: true,
            profile,
        };
        self.draw(|pen| {
            cut_roughing_passes(pen, start, &rough);
            let (across, level, out) = if facing { (Z, start.x, outward.x) } else { (X, start.y, outward.y) };
            if (level - pen.at[across]) * out > 0.0 {
                pen.along(across, level, MoveKind::Line);
            }
        });
        Ok(())
    }

    pub(super) fn crest_threading(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let needed =
            |role: Role| block.get(role).filter(|size| *size != 0.0).ok_or_else(|| missing(block, role.name()));
        let (ends, taper) =
            (block.get_integer(Role::TaperEnds).unwrap_or(0), block.get(Role::TaperLength).unwrap_or(0.0));
        let thread = CrestThread {
            end: self.aim(&block.axes, MoveKind::Line).to[Z],
            lead: needed(Role::Lead)?.abs(),
            crest: needed(Role::CrestOffset)?,
            first_cut: needed(Role::FirstCut)?.abs(),
            height: needed(Role::Height)?.abs(),
            degression: block.get(Role::Degression).unwrap_or(1.0).max(1.0),
            spring_passes: block.get_integer(Role::Finishes).unwrap_or(0),
            flank: block.get(Role::FlankAngle).unwrap_or(0.0),
            tapers: [1, 2].map(|end| if ends & end == 0 { 0.0 } else { taper.max(0.0) }),
        };
        if block.axes.given != Axes::of(Z) || self.modal.is_compensating {
            return Err(missing(block, "the Z of its end, and no compensation"));
        }
        if thread.passes() > MOST_PASSES {
            return Err(too_many(block));
        }
        self.require_turning_spindle();
        self.note_change(Change::CyclesExpanded);
        self.draw(|pen| thread.cut(pen));
        self.modal.motion = None;
        Ok(())
    }
}
