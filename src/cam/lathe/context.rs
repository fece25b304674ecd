//! [`LatheContext`]: what a lathe operation needs for planning, besides its own settings and the bar.

use super::section::Section;
use super::surface::LatheSide;
use crate::cam::assumptions::Assumptions;
use crate::cam::job::Job;
use crate::cam::options::bad_job;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::dialect::Dialect;
use crate::machine::Tooling;

/// The nose radius that paths leave room for if the job does not give one.
const DEFAULT_NOSE_RADIUS: f64 = 0.8;

/// The surroundings of the lathe operation that is being planned.
pub struct LatheContext<'a> {
    pub job: &'a Job,
    pub dialect: &'a Dialect,
    /// The position of the operation in the job, from 0.
    pub operation_index: u32,
    /// What is drawn on the operation's layers.
    pub section: Section,
    /// The DXF line of the section's first entity, at which diagnostics are located.
    pub line: u32,
    pub side: LatheSide,
    pub tool: Tooling,
    /// The width of the blade of a later groove operation on the same side.
    pub grooving_blade_width: Option<f64>,
    /// The width of the blade of a later parting operation.
    pub parting_blade_width: Option<f64>,
    pub assumed: &'a mut Assumptions,
    pub diagnostics: &'a mut Diagnostics,
}

impl LatheContext<'_> {
    /// Returns the radius of the bar, which the job must give.
    pub fn bar_radius(&self) -> Result<f64, Box<Diagnostic>> {
        match self.job.stock.diameter {
            Some(diameter) if diameter > 0.0 => Ok(diameter / 2.0),
            _ => Err(bad_job("turning needs the size of the bar: give --stock-diameter")),
        }
    }

    pub fn nose_radius(&self) -> f64 {
        self.tool.radius.unwrap_or(DEFAULT_NOSE_RADIUS)
    }

    /// Returns the width of the operation's own blade, or zero if its tool is not a blade.
    pub fn blade_width(&self) -> f64 {
        self.tool.width.unwrap_or(0.0)
    }

    /// Reports a warning at the section's line in the DXF file.
    pub fn warn(&mut self, warning: Box<Diagnostic>) {
        self.diagnostics.push(warning.on_line(self.line));
    }
}
