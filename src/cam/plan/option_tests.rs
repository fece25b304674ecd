//! Checks that planning obeys the declarations in `cam::options`: their ranges, and which operations use them.

use super::Plan;
use crate::cam::job::{Job, JobOverrides};
use crate::cam::options::{
    Condition, DrawingOptions, HeightOptions, OperationKind, OperationOptions, OptionSpec, OptionTable, Process,
    ValueRange, ValueType,
};
use crate::cam::task_builder::CutOrder;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics};
use crate::drawing::Drawing;
use crate::files::DiskFiles;
use crate::machine::{Control, Setup};

/// The DXF groups of a circle of diameter 20.
const CIRCLE: &str = "0 CIRCLE 8 A 10 0 20 0 40 10";
/// The DXF groups of the half section of a pin of diameter 20.
const PIN: &str = "0 LINE 8 A 10 0 20 10 11 -40 21 10";
/// The DXF groups of the same pin with a groove that is 3 wide.
const GROOVED_PIN: &str = "0 LINE 8 A 10 0 20 10 11 -10 21 10 0 LINE 8 A 10 -10 20 10 11 -10 21 8 \
    0 LINE 8 A 10 -10 20 8 11 -13 21 8 0 LINE 8 A 10 -13 20 8 11 -13 21 10 0 LINE 8 A 10 -13 20 10 11 -40 21 10";

/// A valid job with one operation, which a test then changes.
#[derive(Clone)]
struct TestJob {
    dialect: &'static str,
    entities: &'static str,
    tables: toml::Table,
}

impl TestJob {
    fn new(kind: OperationKind, process: Process) -> TestJob {
        // This match has no wildcard, so a new operation must be given a job here.
        let (entities, keys) = match kind {
            OperationKind::Profile | OperationKind::Laser => (CIRCLE, "tool_diameter = 3\nside = 'auto'"),
            OperationKind::Plasma => (CIRCLE, "tool_diameter = 1\nlead = 2"),
            OperationKind::Pocket => (CIRCLE, "tool_diameter = 3"),
            OperationKind::Drill if process == Process::Mill => (CIRCLE, ""),
            OperationKind::Drill => (PIN, "tool_diameter = 3\ndepth = 4"),
            OperationKind::Turn | OperationKind::Face => (PIN, ""),
            OperationKind::Thread => (PIN, "pitch = 1.5"),
            OperationKind::Groove | OperationKind::Part => (GROOVED_PIN, "[tools.1]\nwidth = 2"),
        };
        let (dialect, stock) = if process == Process::Lathe { ("fanuc-lathe", "diameter = 20") } else { ("grbl", "") };
        let text = format!("[drawing]\n[heights]\n[stock]\n{stock}\n[[operations]]\nkind = '{}'\n{keys}", kind.name());
        TestJob { dialect, entities, tables: text.parse().unwrap() }
    }

    /// Sets an option in one of the job's tables, together with the options that its condition needs.
    fn with(mut self, table_key: &str, spec: &OptionSpec, value: toml::Value) -> TestJob {
        let table = match &mut self.tables[table_key] {
            toml::Value::Array(operations) => operations[0].as_table_mut().unwrap(),
            table => table.as_table_mut().unwrap(),
        };
        table.insert(spec.key.into(), value);
        match spec.used_only_if {
            Some(Condition::HasTabs) => table.extend([("tabs".into(), 2.into())]),
            Some(Condition::TouchesOff) => table.extend([("touch_off".into(), true.into())]),
            Some(Condition::HasNoFeedPerMinute | Condition::MovesInZ) | None => {}
        }
        self
    }

    /// Plans the job, and returns all its errors and warnings.
    fn diagnostics(&self) -> Vec<Diagnostic> {
        let job = Job::parse("job.toml", &self.tables.to_string()).unwrap().with_overrides(&JobOverrides::default());
        let read_options = match job.read_options() {
            Ok(read_options) => read_options,
            Err(diagnostic) => return vec![*diagnostic],
        };
        let groups = format!("0 SECTION 2 ENTITIES {} 0 ENDSEC 0 EOF", self.entities);
        let dxf = groups.split_whitespace().collect::<Vec<_>>().join("\n");
        let mut drawing = Drawing::read("in.dxf", dxf.into_bytes(), read_options).unwrap();
        let dialect = Control::new(&Setup::dialect(self.dialect), &DiskFiles).unwrap().dialect;
        let mut diagnostics = Diagnostics::default();
        if let Err(diagnostic) = Plan::new(&mut drawing, &job, &dialect, CutOrder::Optimised, &mut diagnostics) {
            diagnostics.push(diagnostic);
        }
        diagnostics.into_vec()
    }

    fn assert_refuses_values_out_of_range(&self, table_key: &str, spec: &OptionSpec) {
        if spec.range == ValueRange::ANY {
            return;
        }
        let mut values = vec![toml::Value::Integer(10_000_000)];
        if spec.value_type == ValueType::Number {
            values.push(toml::Value::Float(spec.range.min - 0.0002));
        } else if spec.range.min > 0.0 {
            values.push(toml::Value::Integer(0));
        }
        for value in values {
            let job = self.clone().with(table_key, spec, value);
            let is_refused = job.diagnostics().iter().any(|diagnostic| diagnostic.kind == DiagnosticCode::BadJob);
            assert!(is_refused, "{}", job.tables);
        }
    }
}

/// Returns each kind of operation with each kind of machine that can do it.
fn all_operations() -> Vec<(OperationKind, Process)> {
    let mut operations = Vec::new();
    for &kind in OperationKind::ALL {
        operations.extend(kind.processes().iter().map(|&process| (kind, process)));
    }
    operations
}

fn is_used_by(spec: &OptionSpec, kind: OperationKind, process: Process) -> bool {
    let users = if process == Process::Lathe { spec.used_on_lathe_by } else { spec.used_on_mill_by };
    users.contains(&kind)
}

#[test]
fn the_unchanged_test_jobs_have_no_errors_or_warnings() {
    for (kind, process) in all_operations() {
        let diagnostics = TestJob::new(kind, process).diagnostics();
        assert!(diagnostics.is_empty(), "{kind:?} on {process:?}: {diagnostics:?}");
    }
}

#[test]
fn every_operation_refuses_values_out_of_range_for_the_options_that_it_uses() {
    for (kind, process) in all_operations() {
        for spec in OperationOptions::SPECS.iter().filter(|spec| is_used_by(spec, kind, process)) {
            TestJob::new(kind, process).assert_refuses_values_out_of_range("operations", spec);
        }
    }
}

#[test]
fn heights_and_drawing_options_out_of_range_are_refused() {
    let job = TestJob::new(OperationKind::Profile, Process::Mill);
    for (table_key, specs) in [("heights", HeightOptions::SPECS), ("drawing", DrawingOptions::SPECS)] {
        for spec in specs {
            job.assert_refuses_values_out_of_range(table_key, spec);
        }
    }
}

#[test]
fn a_number_that_an_operation_does_not_use_is_warned_about_or_refused() {
    for (kind, process) in all_operations() {
        for spec in OperationOptions::SPECS {
            if spec.value_type != ValueType::Number || is_used_by(spec, kind, process) {
                continue;
            }
            let job = TestJob::new(kind, process).with("operations", spec, toml::Value::Float(1.0));
            let is_reported = |diagnostic: &Diagnostic| {
                let message = &diagnostic.message;
                diagnostic.is_error() || (message.contains(&format!("`{}`", spec.key)) && message.contains("no effect"))
            };
            assert!(job.diagnostics().iter().any(is_reported), "{}", job.tables);
        }
    }
}
