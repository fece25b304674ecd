//! What a first run tells of a program: which tools cut, where, and how much.

use std::collections::BTreeMap;

use super::comments::Offers;
use super::frame::TipMove;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number};
use crate::geometry::{Bounds, RESOLUTION};
use crate::motion::Observation;
use crate::toolpath::{Action, MoveKind, Plane, Units, X, Z};

#[derive(Debug, Clone, Default)]
pub struct Work {
    pub first_cut: SourceLocation,
    pub moves: u64,
    pub length: f64,
    /// The X furthest from a lathe's axis at which it cuts. Its sign tells on which side the tool stands.
    pub furthest_x: f64,
    pub feeds_along_z: bool,
}

pub struct CutSurvey {
    pub tools: BTreeMap<u32, Work>,
    /// The reach of the cuts in X and Y, and the lowest Z of any.
    pub bounds: Bounds,
    pub min_z: f64,
    pub move_count: u64,
    pub has_threads: bool,
    pub commented_sizes: Offers,
}

impl Default for CutSurvey {
    fn default() -> CutSurvey {
        CutSurvey {
            tools: BTreeMap::new(),
            bounds: Bounds::EMPTY,
            min_z: 0.0,
            move_count: 0,
            has_threads: false,
            commented_sizes: Offers::default(),
        }
    }
}

impl CutSurvey {
    #[inline]
    pub fn read_comment(&mut self, seen: Observation) {
        if let Observation::Step(step, _) = seen
            && let Action::Comment(text) = &step.action
        {
            self.commented_sizes.read(text, step.origin.location.line);
        }
    }

    #[inline]
    pub fn add_move(&mut self, sweep: &TipMove) {
        let stroke = &sweep.machine_move;
        self.move_count += 1;
        if !stroke.is_cutting() {
            return;
        }
        let work = self.tools.entry(sweep.tool).or_insert_with(|| {
            self.commented_sizes.take_up(sweep.tool);
            Work { first_cut: sweep.location, ..Work::default() }
        });
        self.has_threads |= matches!(stroke.kind, MoveKind::Thread(_));
        work.moves += 1;
        work.length += stroke.length();
        work.feeds_along_z |= stroke.kind != MoveKind::Rapid && (stroke.to[Z] - stroke.from[Z]).abs() > RESOLUTION;
        let [low, high] = stroke.bounds_after_start();
        for at in [stroke.from, low, high] {
            self.bounds = self.bounds.including(Plane::Xy.point(&at));
            self.min_z = self.min_z.min(at[Z]);
            if at[X].abs() > work.furthest_x.abs() {
                work.furthest_x = at[X];
            }
        }
    }

    /// Says that a tool's size is not known, and how to give it. `key` is the one that holds the size.
    pub fn unknown_size(&self, tool: u32, key: &str, units: Units) -> Box<Diagnostic> {
        let name = if tool == 0 { "the tool".to_owned() } else { format!("tool {tool}") };
        let offer = self.commented_sizes.of(tool);
        let size = offer.map_or("6.0".to_owned(), |offer| format_number(offer.diameter(units)));
        let shape = if offer.is_some_and(|offer| offer.is_ball) { ", shape = \"ball\"" } else { "" };
        let mut cure = format!("in the machine file, give [tools.{tool}] {key} = {size}{shape}");
        if key == "diameter" {
            cure += &format!("; or --tool-diameter {size} for every tool that has no size");
        }
        if let Some(offer) = offer {
            cure = format!("the comment on line {} says {size} mm. If that is right: {cure}", offer.line);
        }
        let place = self.tools.get(&tool).map(|work| work.first_cut).unwrap_or_default();
        error(DiagnosticCode::UnknownSize, format!("the size of {name} is not known")).at(place).hint(cure)
    }
}
