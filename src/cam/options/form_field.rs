//! The declaration of an option's field in the web UI's form.

use super::choices::{OperationKind, Process};

/// How and where the web UI shows an option. An option has several of these if its label or choices vary.
#[derive(Debug, Clone, Copy)]
pub struct FormField {
    /// The label, without the unit of a length or a feed, which the web UI adds in millimetres or inches.
    pub label: &'static str,
    /// The field is shown only for these kinds of machine.
    pub processes: &'static [Process],
    /// The field of an operation or a tool is shown only for these kinds of operation.
    pub operations: &'static [OperationKind],
    /// The value and the label of each entry of a drop-down list.
    pub choices: &'static [(&'static str, &'static str)],
    /// The text that an empty field shows.
    pub placeholder: &'static str,
}

impl FormField {
    /// The value of the list entry that removes the key from the job, so that the default applies.
    pub const NOT_SET: &str = "";

    /// Creates a field that is shown for every machine and operation.
    pub const fn new(label: &'static str) -> FormField {
        FormField { label, processes: Process::ALL, operations: OperationKind::ALL, choices: &[], placeholder: "" }
    }

    pub const fn for_processes(self, processes: &'static [Process]) -> FormField {
        FormField { processes, ..self }
    }

    pub const fn for_operations(self, operations: &'static [OperationKind]) -> FormField {
        FormField { operations, ..self }
    }

    pub const fn with_choices(self, choices: &'static [(&'static str, &'static str)]) -> FormField {
        FormField { choices, ..self }
    }

    pub const fn with_placeholder(self, placeholder: &'static str) -> FormField {
        FormField { placeholder, ..self }
    }
}
