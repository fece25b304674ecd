//! Records the default values that were used because the job gave none. The summary lists them.

use super::options::OptionSpec;
use crate::diagnostic::{Diagnostic, format_number};

/// Descriptions such as "feed 600 mm/min", without duplicates and in the order in which they were needed.
#[derive(Default)]
pub struct Assumptions(Vec<String>);

impl Assumptions {
    /// Records an assumption, unless it is already recorded.
    pub fn add(&mut self, description: impl Into<String>) {
        let description = description.into();
        if !self.0.contains(&description) {
            self.0.push(description);
        }
    }

    /// Returns the given value of an option, or else records and returns `default`. Either must be in range.
    pub fn value_or(&mut self, spec: &OptionSpec, given: Option<f64>, default: f64) -> Result<f64, Box<Diagnostic>> {
        self.named_value_or(spec.name, spec, given, default)
    }

    /// Does the same as [`Assumptions::value_or`], but calls the option `name` in the summary and in the error.
    pub fn named_value_or(
        &mut self,
        name: &str,
        spec: &OptionSpec,
        given: Option<f64>,
        default: f64,
    ) -> Result<f64, Box<Diagnostic>> {
        if given.is_none() {
            self.add(format!("{name} {}", spec.with_unit(format_number(default))));
        }
        spec.check_named(name, given.unwrap_or(default))
    }

    pub fn into_vec(self) -> Vec<String> {
        self.0
    }
}
