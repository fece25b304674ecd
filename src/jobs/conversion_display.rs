//! The views of a conversion that the command line and the web page show: its tools, its preview and its setup sheet.

use super::convert::Conversion;
use crate::diagnostic::{Diagnostic, Severity};
use crate::interp::Program;
use crate::machine::Control;
use crate::preview::{self, Scene};

impl Conversion {
    /// The description of each operation's tool, in the order in which the program runs the operations.
    pub(crate) fn tool_names(&self) -> Vec<String> {
        self.operation_order
            .iter()
            .filter_map(|operation| self.setup.tools().nth(*operation))
            .map(str::to_owned)
            .collect()
    }

    /// The scene that shows the program's moves over the drawing. `program` must hold this conversion's text.
    pub(crate) fn scene<'a>(&'a self, control: &Control, program: &'a Program) -> Result<Scene<'a>, Box<Diagnostic>> {
        Ok(Scene { drawing: &self.contours, tabs: &self.tabs, ..Scene::new(control, program)? })
    }

    /// The setup sheet for the operator, as an HTML page.
    pub(crate) fn setup_sheet(&self, control: &Control, scene: &Scene) -> Result<Vec<u8>, Box<Diagnostic>> {
        let warnings: Vec<&str> = self
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.severity == Severity::Warning)
            .map(|diagnostic| diagnostic.message.as_str())
            .collect();
        let template_values = serde_json::json!({
            "setup": self.setup,
            "dialect": control.dialect.name,
            "assumed": self.assumed,
            "warnings": warnings,
        });
        preview::setup_sheet(scene, &template_values)
    }
}
