//! What is shown of a conversion: its picture, its tools and its setup sheet.

use super::convert::Conversion;
use crate::diagnostic::{Diagnostic, Severity};
use crate::interp::Program;
use crate::machine::Control;
use crate::preview::{self, Scene};

impl Conversion {
    /// In the order in which the job takes them up.
    pub(crate) fn tool_names(&self) -> Vec<String> {
        self.operation_order
            .iter()
            .filter_map(|operation| self.setup.tools().nth(*operation))
            .map(str::to_owned)
            .collect()
    }

    /// Its run, over the drawing. `program` is its text.
    pub(crate) fn scene<'a>(&'a self, control: &Control, program: &'a Program) -> Result<Scene<'a>, Box<Diagnostic>> {
        Ok(Scene { drawing: &self.contours, tabs: &self.tabs, ..Scene::new(control, program)? })
    }

    pub(crate) fn setup_sheet(&self, control: &Control, scene: &Scene) -> Result<Vec<u8>, Box<Diagnostic>> {
        let warnings: Vec<&str> = self
            .diagnostics
            .iter()
            .filter(|found| found.severity == Severity::Warning)
            .map(|found| found.message.as_str())
            .collect();
        let facts = serde_json::json!({"setup": self.setup, "dialect": control.dialect.name, "assumed": self.assumed, "warnings": warnings});
        preview::setup_sheet(scene, &facts)
    }
}
