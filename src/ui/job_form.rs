//! Describes the Convert tab's form to the page, from the declarations in `cam::options`.
//!
//! `web/job_form.js` builds the form from this description, and has no list of options or operations of its own.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::cam::{
    CutSide, DrawingOptions, FormField, HeightOptions, Job, OPERATION, OperationKind, OperationOptions, OptionSpec,
    OptionTable, Process, StockOptions, ToolOptions, ValueType,
};
use crate::settings::quantity::Quantity;

/// The form for every process, which is a kind of machine: mill, laser, plasma or lathe.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct JobFormDescription {
    processes: Vec<ProcessForm>,
    /// The keys of an operation that keep their values when the user changes its kind.
    keys_surviving_kind_change: Vec<&'static str>,
    /// The options that the list of layers mentions after an operation's kind, such as its side and its tool.
    summary_parts: Vec<SummaryPart>,
    /// An operation that names no layers uses those of the job's first operation of this kind, which is `turn`.
    kind_with_default_layers: &'static str,
}

/// The form for one kind of machine.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct ProcessForm {
    name: &'static str,
    job_sections: Vec<FormSection>,
    /// The list of the operations that this machine can do. Its first entry is the default.
    kind_field: FieldDescription,
    /// The form of every kind of operation, since a job's text may contain kinds that the list does not offer.
    operations: Vec<OperationForm>,
}

/// The fields of one job-wide table of a job file, such as `[stock]`.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct FormSection {
    /// The key of the table, or `None` for the top level.
    table: Option<&'static str>,
    fields: Vec<FieldDescription>,
    /// Whether a change may move or resize the drawing, so that the view must be fitted to it again.
    moves_drawing: bool,
}

/// The fields of one kind of operation.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct OperationForm {
    kind: &'static str,
    label: &'static str,
    /// The values that an operation gets when the user first changes it to this kind.
    initial_values: BTreeMap<&'static str, &'static str>,
    fields: Vec<FieldDescription>,
    /// The field that selects the tool. A laser or plasma operation has none.
    tool_number_field: Option<FieldDescription>,
    /// The fields of the selected tool's table.
    tool_fields: Vec<FieldDescription>,
}

/// One input of the form.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct FieldDescription {
    key: &'static str,
    label: &'static str,
    input: FieldInput,
    /// The value and the label of each entry of a list. An empty value removes the key.
    choices: Vec<(&'static str, &'static str)>,
    placeholder: &'static str,
    /// For a tool's field, the key of an operation that takes precedence. If that is set, the field edits it instead.
    overriding_key: Option<&'static str>,
}

/// The kind of input that a field has.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
enum FieldInput {
    /// A length, shown in millimetres or inches.
    Length,
    /// A feed, shown in millimetres or inches per minute.
    Feed,
    /// A number or text that is shown as it is.
    Plain,
    Checkbox,
    List,
}

/// How an operation's summary in the list of layers describes one option, if that option is set.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct SummaryPart {
    key: &'static str,
    /// The text, in which `{}` stands for the value.
    text: &'static str,
    /// The words to show in place of each value that has a name.
    value_labels: BTreeMap<&'static str, String>,
}

impl JobFormDescription {
    pub fn from_declarations() -> JobFormDescription {
        let surviving = OperationOptions::SPECS.iter().filter(|spec| spec.survives_kind_change);
        JobFormDescription {
            processes: Process::ALL.iter().copied().map(process_form).collect(),
            keys_surviving_kind_change: surviving.map(|spec| spec.key).collect(),
            summary_parts: vec![
                summary_part(&OPERATION.side, "{}"),
                summary_part(&OPERATION.rest, "what is left"),
                summary_part(&OPERATION.tool, "tool {}"),
            ],
            kind_with_default_layers: OperationKind::Turn.name(),
        }
    }
}

fn operation_label(kind: OperationKind) -> &'static str {
    match kind {
        OperationKind::Profile => "Follow the lines",
        OperationKind::Pocket => "Clear a pocket",
        OperationKind::Drill => "Drill",
        OperationKind::Laser => "Laser",
        OperationKind::Plasma => "Plasma",
        OperationKind::Turn => "Turn",
        OperationKind::Face => "Face",
        OperationKind::Groove => "Groove",
        OperationKind::Thread => "Thread",
        OperationKind::Part => "Part off",
    }
}

fn summary_part(spec: &OptionSpec, text: &'static str) -> SummaryPart {
    let choices = spec.form.first().map_or(&[][..], |field| field.choices);
    let value_labels = choices.iter().map(|&(value, label)| (value, label.to_lowercase())).collect();
    SummaryPart { key: spec.key, text, value_labels }
}

fn process_form(process: Process) -> ProcessForm {
    let default_kind = process.default_operation();
    let section =
        |table, specs| FormSection { table, fields: fields_of(specs, process, default_kind), moves_drawing: false };
    let job_sections = vec![
        section(None, Job::SPECS),
        FormSection { moves_drawing: true, ..section(Some("drawing"), DrawingOptions::SPECS) },
        section(Some("stock"), StockOptions::SPECS),
        section(Some("heights"), HeightOptions::SPECS),
    ];

    let mut kind_field = describe_field(&OPERATION.kind, &FormField::new("Operation"));
    kind_field.choices.push((default_kind.name(), operation_label(default_kind)));
    for &kind in OperationKind::ALL {
        if kind != default_kind && kind.processes().contains(&process) {
            kind_field.choices.push((kind.name(), operation_label(kind)));
        }
    }
    let operations = OperationKind::ALL.iter().map(|&kind| operation_form(kind, process)).collect();
    ProcessForm { name: process.name(), job_sections, kind_field, operations }
}

fn operation_form(kind: OperationKind, process: Process) -> OperationForm {
    let mut fields = fields_of(OperationOptions::SPECS, process, kind);
    // The tool's number is shown last, next to the fields of that tool.
    let tool_index = fields.iter().position(|field| field.key == OPERATION.tool.key);
    let tool_number_field = tool_index.map(|index| fields.remove(index));
    let mut initial_values = BTreeMap::new();
    if kind == OperationKind::Profile {
        initial_values.insert(OPERATION.side.key, CutSide::Auto.name());
    }
    OperationForm {
        kind: kind.name(),
        label: operation_label(kind),
        initial_values,
        fields,
        tool_number_field,
        tool_fields: fields_of(ToolOptions::SPECS, process, kind),
    }
}

/// Returns the fields that the given options declare for one kind of machine and one kind of operation.
fn fields_of(specs: &[OptionSpec], process: Process, kind: OperationKind) -> Vec<FieldDescription> {
    let mut fields = Vec::new();
    for spec in specs {
        for field in spec.form {
            if field.processes.contains(&process) && field.operations.contains(&kind) {
                fields.push(describe_field(spec, field));
            }
        }
    }
    fields
}

fn describe_field(spec: &OptionSpec, field: &FormField) -> FieldDescription {
    let input = match spec.value_type {
        ValueType::Switch => FieldInput::Checkbox,
        ValueType::Choice(_) | ValueType::Units => FieldInput::List,
        ValueType::Number => match spec.quantity {
            Quantity::Size | Quantity::Coordinate | Quantity::FeedPerRev => FieldInput::Length,
            Quantity::Feed => FieldInput::Feed,
            Quantity::SurfaceSpeed
            | Quantity::SpindleSpeed
            | Quantity::Degrees
            | Quantity::Seconds
            | Quantity::Plain => FieldInput::Plain,
        },
        ValueType::Integer | ValueType::Text | ValueType::CodePage | ValueType::NumberList | ValueType::TextList => {
            FieldInput::Plain
        }
    };
    FieldDescription {
        key: spec.key,
        label: field.label,
        input,
        choices: field.choices.to_vec(),
        placeholder: field.placeholder,
        overriding_key: spec.overridden_by.map(|overriding| overriding.key),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(fields: &[FieldDescription]) -> String {
        fields.iter().map(|field| field.key).collect::<Vec<_>>().join(" ")
    }

    /// Checks that a job file accepts everything that the field can put into the table with the given header.
    fn assert_job_accepts(header: &str, field: &FieldDescription) {
        let values: Vec<String> = match field.input {
            FieldInput::Length => vec!["2".into(), "'0.5in'".into(), "'1,5mm'".into()],
            FieldInput::Feed => vec!["200".into(), "'20in/min'".into()],
            FieldInput::Plain => vec!["2".into()],
            FieldInput::Checkbox => vec!["true".into()],
            FieldInput::List => {
                let values = field.choices.iter().map(|(value, _)| *value).filter(|value| *value != FormField::NOT_SET);
                values.map(|value| format!("'{value}'")).collect()
            }
        };
        assert!(!values.is_empty(), "{} has no choices", field.key);
        for value in values {
            let text = format!("{header}\n{} = {value}", field.key);
            assert!(Job::parse("test.toml", &text).is_ok(), "{text}");
        }
    }

    #[test]
    fn a_job_file_accepts_every_value_that_the_form_can_set() {
        for process in JobFormDescription::from_declarations().processes {
            assert_job_accepts("[[operations]]", &process.kind_field);
            for section in &process.job_sections {
                let header = section.table.map_or(String::new(), |table| format!("[{table}]"));
                for field in &section.fields {
                    assert_job_accepts(&header, field);
                }
            }
            for operation in &process.operations {
                for field in &operation.fields {
                    assert_job_accepts("[[operations]]", field);
                }
                for field in &operation.tool_fields {
                    assert_job_accepts("[tools.1]", field);
                }
            }
        }
    }

    #[test]
    fn the_form_of_an_operation_shows_only_options_that_it_uses() {
        for &kind in OperationKind::ALL {
            for &process in kind.processes() {
                for field in operation_form(kind, process).fields {
                    let spec = OperationOptions::SPECS.iter().find(|spec| spec.key == field.key).unwrap();
                    let users = if process == Process::Lathe { spec.used_on_lathe_by } else { spec.used_on_mill_by };
                    assert!(users.contains(&kind), "{} for {kind:?} on {process:?}", spec.key);
                }
            }
        }
    }

    #[test]
    fn every_operation_but_a_beam_has_a_tool_number() {
        for &kind in OperationKind::ALL {
            assert_eq!(operation_form(kind, kind.processes()[0]).tool_number_field.is_none(), kind.is_beam());
        }
    }

    #[test]
    fn a_drill_has_a_speed_and_a_feed_on_a_mill_but_only_a_diameter_on_a_lathe() {
        let tool_keys = |process| keys(&operation_form(OperationKind::Drill, process).tool_fields);
        assert_eq!(tool_keys(Process::Mill), "diameter feed speed step_down");
        assert_eq!(tool_keys(Process::Lathe), "diameter");
    }
}
