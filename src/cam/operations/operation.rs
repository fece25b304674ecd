//! The enum of all operations, and the dispatch to each operation's module.
//!
//! No `match` here has a wildcard arm, so the compiler lists the decisions that a new operation needs.

use super::drill::DrillOperation;
use super::face::FaceOperation;
use super::groove::GrooveOperation;
use super::laser::LaserOperation;
use super::lathe_drill::LatheDrillOperation;
use super::lathe_rates::LatheRates;
use super::part::PartOperation;
use super::plasma::PlasmaOperation;
use super::pocket::PocketOperation;
use super::profile::ProfileOperation;
use super::resolver::OptionResolver;
use super::shared::{Contouring, CutDepth, Heights, HoleSettings, SharedSettings};
use super::thread::ThreadOperation;
use super::turn::TurnOperation;
use crate::cam::lathe::bar::BarState;
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::LatheMoves;
use crate::cam::options::{CutSide, OperationKind, bad_job};
use crate::diagnostic::Diagnostic;
use crate::dialect::Dialect;

/// An operation with the settings that only its kind has.
#[derive(Debug, Clone)]
pub enum Operation {
    Profile(ProfileOperation),
    Pocket(PocketOperation),
    Drill(DrillOperation),
    Laser(LaserOperation),
    Plasma(PlasmaOperation),
    Lathe(LatheOperation),
}

/// An operation of a lathe.
#[derive(Debug, Clone)]
pub enum LatheOperation {
    Turn(TurnOperation),
    Face(FaceOperation),
    Drill(LatheDrillOperation),
    Groove(GrooveOperation),
    Thread(ThreadOperation),
    Part(PartOperation),
}

impl Operation {
    /// Applies the defaults to an operation's options, and checks them.
    pub fn resolve(
        resolver: &mut OptionResolver,
        dialect: &Dialect,
    ) -> Result<(SharedSettings, Operation), Box<Diagnostic>> {
        let kind = resolver.options.kind;
        if dialect.is_lathe() {
            resolve_on_lathe(resolver, kind.unwrap_or(OperationKind::Turn))
        } else {
            resolve_on_mill(resolver, kind.unwrap_or(OperationKind::Profile))
        }
    }

    pub fn kind(&self) -> OperationKind {
        match self {
            Operation::Profile(_) => OperationKind::Profile,
            Operation::Pocket(_) => OperationKind::Pocket,
            Operation::Drill(_) | Operation::Lathe(LatheOperation::Drill(_)) => OperationKind::Drill,
            Operation::Laser(_) => OperationKind::Laser,
            Operation::Plasma(_) => OperationKind::Plasma,
            Operation::Lathe(LatheOperation::Turn(_)) => OperationKind::Turn,
            Operation::Lathe(LatheOperation::Face(_)) => OperationKind::Face,
            Operation::Lathe(LatheOperation::Groove(_)) => OperationKind::Groove,
            Operation::Lathe(LatheOperation::Thread(_)) => OperationKind::Thread,
            Operation::Lathe(LatheOperation::Part(_)) => OperationKind::Part,
        }
    }

    /// Returns the settings for following contours, which are [`Contouring::NONE`] for an operation that does not.
    pub fn contouring(&self) -> &Contouring {
        match self {
            Operation::Profile(profile) => &profile.contouring,
            Operation::Pocket(pocket) => &pocket.contouring,
            Operation::Laser(laser) => &laser.beam.contouring,
            Operation::Plasma(plasma) => &plasma.beam.contouring,
            Operation::Drill(_) | Operation::Lathe(_) => &Contouring::NONE,
        }
    }

    /// Returns the settings of a mill's hole cycles, if the operation can make holes with them.
    pub fn hole_settings(&self) -> Option<HoleSettings> {
        match self {
            Operation::Profile(profile) => Some(profile.holes),
            Operation::Pocket(pocket) => Some(pocket.holes),
            Operation::Drill(drill) => Some(drill.holes),
            Operation::Laser(_) | Operation::Plasma(_) | Operation::Lathe(_) => None,
        }
    }
}

impl LatheOperation {
    /// Plans the operation's moves, and updates `bar` with what they remove.
    pub fn plan(&self, context: &mut LatheContext, bar: &mut BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        match self {
            LatheOperation::Turn(turn) => turn.plan(context, bar),
            LatheOperation::Face(face) => face.plan(context, bar),
            LatheOperation::Drill(drill) => drill.plan(context, bar),
            LatheOperation::Groove(groove) => groove.plan(context, bar),
            LatheOperation::Thread(thread) => thread.plan(context, bar),
            LatheOperation::Part(part) => part.plan(context, bar),
        }
    }

    /// Returns whether the operation cuts with a blade, which is a tool that has a `width`.
    pub fn uses_blade(&self) -> bool {
        match self {
            LatheOperation::Groove(_) | LatheOperation::Part(_) => true,
            LatheOperation::Turn(_)
            | LatheOperation::Face(_)
            | LatheOperation::Drill(_)
            | LatheOperation::Thread(_) => false,
        }
    }

    fn rates(&self) -> &LatheRates {
        match self {
            LatheOperation::Turn(turn) => &turn.rates,
            LatheOperation::Face(face) => &face.rates,
            LatheOperation::Drill(drill) => &drill.rates,
            LatheOperation::Groove(groove) => &groove.rates,
            LatheOperation::Thread(thread) => &thread.rates,
            LatheOperation::Part(part) => &part.rates,
        }
    }
}

const WRONG_MACHINE_HINT: &str = "choose the dialect with --to";

fn resolve_on_mill(
    resolver: &mut OptionResolver,
    kind: OperationKind,
) -> Result<(SharedSettings, Operation), Box<Diagnostic>> {
    use OperationKind::*;
    match kind {
        Profile => ProfileOperation::resolve(resolver).map(|(shared, own)| (shared, Operation::Profile(own))),
        Pocket => PocketOperation::resolve(resolver).map(|(shared, own)| (shared, Operation::Pocket(own))),
        Drill => DrillOperation::resolve(resolver).map(|(shared, own)| (shared, Operation::Drill(own))),
        Laser => LaserOperation::resolve(resolver).map(|(shared, own)| (shared, Operation::Laser(own))),
        Plasma => PlasmaOperation::resolve(resolver).map(|(shared, own)| (shared, Operation::Plasma(own))),
        Turn | Face | Groove | Thread | Part => Err(bad_job("turning needs a lathe").hint(WRONG_MACHINE_HINT)),
    }
}

fn resolve_on_lathe(
    resolver: &mut OptionResolver,
    kind: OperationKind,
) -> Result<(SharedSettings, Operation), Box<Diagnostic>> {
    use OperationKind::*;
    let wrong_machine =
        || bad_job("a lathe can only turn, face, drill, groove, thread and part").hint(WRONG_MACHINE_HINT);
    // This is checked first, because the tool numbers of a mill's job may be wrong for a lathe too.
    if !kind.runs_on_lathe() {
        return Err(wrong_machine());
    }
    let tool = resolver.lathe_tool()?;
    resolver.check_depth_sign()?;
    let operation = match kind {
        Turn => LatheOperation::Turn(TurnOperation::resolve(resolver, &tool)?),
        Face => LatheOperation::Face(FaceOperation::resolve(resolver)?),
        Drill => LatheOperation::Drill(LatheDrillOperation::resolve(resolver, &tool)?),
        Groove => LatheOperation::Groove(GrooveOperation::resolve(resolver)?),
        Thread => LatheOperation::Thread(ThreadOperation::resolve(resolver)?),
        Part => LatheOperation::Part(PartOperation::resolve(resolver)?),
        Profile | Pocket | Laser | Plasma => return Err(wrong_machine()),
    };
    check_options_unused_on_lathe(resolver, kind)?;
    let shared = SharedSettings {
        tool,
        side: resolver.options.side.unwrap_or(CutSide::On),
        depth: CutDepth::NONE,
        rates: operation.rates().cutting_rates(),
        heights: Heights::default(),
    };
    Ok((shared, Operation::Lathe(operation)))
}

/// Checks the values of the options that a lathe operation does not use, and refuses those that it cannot ignore.
fn check_options_unused_on_lathe(resolver: &mut OptionResolver, kind: OperationKind) -> Result<(), Box<Diagnostic>> {
    if kind != OperationKind::Turn {
        resolver.stock_to_leave()?;
    }
    resolver.check_floating_head_travel()?;
    if kind == OperationKind::Drill && resolver.options.pitch.is_some() {
        return Err(bad_job("a lathe cuts threads with the `thread` operation, and does not tap"));
    }
    resolver.ramp_angle(0.0)?;
    resolver.refuse_tabs()?;
    resolver.lead_radius()?;
    resolver.dwell()?;
    Ok(())
}
