//! The stock, tools and fixtures that the user gave for a simulation.

use std::collections::BTreeMap;

use super::findings::Findings;
use super::survey::CutSurvey;
use crate::diagnostic::{DiagnosticCode, Error, error, note};
use crate::geometry::RESOLUTION;
use crate::machine::{Fixture, StockDimensions, Tooling};

/// The largest dimension of any stock, in millimetres.
const MAX_STOCK_SIZE: f64 = 1e5;
/// Stock whose extent is not given reaches this many millimetres past the cuts.
pub const STOCK_MARGIN: f64 = 5.0;

/// Everything that is set up in the machine, and where to measure the result.
#[derive(Debug, Clone, Default)]
pub struct SimulationSetup {
    pub stock: StockDimensions,
    pub tools: BTreeMap<u32, Tooling>,
    /// The diameter of every tool that has no size of its own.
    pub default_tool_diameter: Option<f64>,
    pub fixtures: Vec<Fixture>,
    /// The size of a cell of a mill's height map, in millimetres. With `None`, it is chosen from the stock and the tools.
    pub resolution: Option<f64>,
    /// Each is an X and a Y on a mill, and a Z on a lathe.
    pub measuring_points: Vec<Vec<f64>>,
}

impl SimulationSetup {
    /// Returns the set-up with a description of tool 0, where one is needed and can be found.
    ///
    /// A program for a control with no tool changer does not load its first tool, so that tool cuts as number 0. It is
    /// assumed to be the one that a comment names, or else the only one that is described.
    pub(super) fn with_first_tool(&self, survey: &CutSurvey, findings: &mut Findings) -> SimulationSetup {
        let mut setup = self.clone();
        if !survey.tools.contains_key(&0) || self.tools.contains_key(&0) {
            return setup;
        }
        let commented_tool = survey.comments.first_tool;
        let has_only_one_tool = self.tools.len() == 1 && self.default_tool_diameter.is_none();
        let first_tool = match commented_tool {
            Some(commented) => self.tools.get_key_value(&commented.number),
            None if has_only_one_tool => self.tools.first_key_value(),
            None => None,
        };
        if let Some((number, tool)) = first_tool {
            setup.tools.insert(0, tool.clone());
            let message = format!("the program does not load its first tool, which is assumed to be tool {number}");
            let line = commented_tool.map_or(0, |commented| commented.line);
            findings.diagnostics.push(note(DiagnosticCode::UnknownSize, message).on_line(line));
        }
        setup
    }

    /// Returns a tool's description, which is empty if none was given.
    pub(super) fn tool(&self, number: u32) -> Tooling {
        self.tools.get(&number).cloned().unwrap_or_default()
    }
}

pub fn usage_error(message: &str, hint: impl Into<String>) -> Error {
    Error::usage(error(DiagnosticCode::Usage, message).hint(hint))
}

pub fn check_stock_sizes(sizes: &[f64]) -> Result<(), Error> {
    if sizes.iter().all(|size| (RESOLUTION..=MAX_STOCK_SIZE).contains(size)) {
        return Ok(());
    }
    let message = "each size of the stock must be from 0.001 mm to 100 m";
    Err(usage_error(message, "check its corners, or its diameter and length"))
}
