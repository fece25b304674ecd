//! What the first run of a program finds out for the simulation: which tools cut, where, and how much.

use std::collections::BTreeMap;

use super::tip_tracker::TipMove;
use super::tool_comments::ToolComments;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number};
use crate::geometry::{Bounds, RESOLUTION};
use crate::motion::Observation;
use crate::toolpath::{Action, MoveKind, Plane, Units, X, Z};

/// A summary of the cuts of one tool.
#[derive(Debug, Clone, Default)]
pub struct ToolCuts {
    pub first_cut: SourceLocation,
    pub move_count: u64,
    /// The total length of the cuts, in millimetres.
    pub length: f64,
    /// On a lathe, the X furthest from the axis at which the tool cuts. Its sign says on which side the tool is.
    pub furthest_x: f64,
    pub feeds_along_z: bool,
}

/// The dimension of a tool that a simulation needs.
#[derive(Clone, Copy, PartialEq)]
pub enum ToolDimension {
    Diameter,
    /// The width of a lathe's grooving or parting blade.
    Width,
}

/// A summary of the cuts of a whole program.
pub struct CutSurvey {
    /// The tools that cut, by number.
    pub tools: BTreeMap<u32, ToolCuts>,
    /// The extent of the cuts in X and Y.
    pub bounds: Bounds,
    /// The lowest Z of any cut, or 0 if all are higher.
    pub min_z: f64,
    /// The number of moves to simulate, including rapids.
    pub move_count: u64,
    pub has_threads: bool,
    pub comments: ToolComments,
}

impl Default for CutSurvey {
    fn default() -> CutSurvey {
        CutSurvey {
            tools: BTreeMap::new(),
            bounds: Bounds::EMPTY,
            min_z: 0.0,
            move_count: 0,
            has_threads: false,
            comments: ToolComments::default(),
        }
    }
}

impl CutSurvey {
    /// Looks for a tool's number and size, if the observation is a comment.
    #[inline]
    pub fn read_comment(&mut self, observation: Observation) {
        if let Observation::Step(step, _) = observation
            && let Action::Comment(text) = &step.action
        {
            self.comments.read(text, step.origin.location.line);
        }
    }

    #[inline]
    pub fn add_move(&mut self, tip_move: &TipMove) {
        let machine_move = &tip_move.machine_move;
        self.move_count += 1;
        if !machine_move.is_cutting() {
            return;
        }
        let cuts = self.tools.entry(tip_move.tool).or_insert_with(|| {
            self.comments.start_cutting(tip_move.tool);
            ToolCuts { first_cut: tip_move.location, ..ToolCuts::default() }
        });
        self.has_threads |= matches!(machine_move.kind, MoveKind::Thread(_));
        cuts.move_count += 1;
        cuts.length += machine_move.length();
        cuts.feeds_along_z |= (machine_move.to[Z] - machine_move.from[Z]).abs() > RESOLUTION;
        let [min, max] = machine_move.bounds_after_start();
        for position in [machine_move.from, min, max] {
            self.bounds = self.bounds.including(Plane::Xy.point(&position));
            self.min_z = self.min_z.min(position[Z]);
            if position[X].abs() > cuts.furthest_x.abs() {
                cuts.furthest_x = position[X];
            }
        }
    }

    /// Returns the error for a tool whose size is not known. Its hint suggests the size that a comment gives, if any.
    pub fn unknown_size_error(&self, tool: u32, dimension: ToolDimension, program_units: Units) -> Box<Diagnostic> {
        let commented = self.comments.size_of(tool);
        let size = match commented {
            Some(commented) => format_number(commented.diameter_in_mm(program_units)),
            None => "6.0".to_owned(),
        };
        let key = match dimension {
            ToolDimension::Diameter => "diameter",
            ToolDimension::Width => "width",
        };
        let shape = if commented.is_some_and(|commented| commented.is_ball) { ", shape = \"ball\"" } else { "" };
        let mut hint = format!("in the machine file, give [tools.{tool}] {key} = {size}{shape}");
        if dimension == ToolDimension::Diameter {
            hint += &format!("; or --tool-diameter {size} for every tool that has no size");
        }
        if let Some(commented) = commented {
            hint = format!("the comment on line {} says {size} mm. If that is right: {hint}", commented.line);
        }

        let name = if tool == 0 { "the tool".to_owned() } else { format!("tool {tool}") };
        let location = self.tools.get(&tool).map(|cuts| cuts.first_cut).unwrap_or_default();
        error(DiagnosticCode::UnknownSize, format!("the size of {name} is not known")).at(location).hint(hint)
    }
}
