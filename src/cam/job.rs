//! A job: the contents of a job file, with the command line's flags applied on top.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::options::{
    CutSide, DrawingOptions, FormField, HeightOptions, OperationKind, OperationOptions, OptionSpec, OptionTable,
    OptionValue, StockOptions, ToolOptions, option_table,
};
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::files::Files;
use crate::machine::{Shape, StockDimensions, Tooling};
use crate::settings::quantity::Quantity;
use crate::settings::{check_format, locate_at_key, parse_settings};
use crate::toolpath::Units;

/// The latest format of job file that this version reads.
const LATEST_FORMAT: u32 = 1;
/// The tool of an operation that names none.
pub const DEFAULT_TOOL: u32 = 1;
/// The point angle of a twist drill, in degrees.
pub const DRILL_POINT_ANGLE: f64 = 118.0;
/// The angle between the edges of a turning insert if the job gives none, in degrees.
pub const DEFAULT_INSERT_ANGLE: f64 = 35.0;
/// Fanuc's tip number for a boring tool.
pub const BORING_TIP: u8 = 2;

option_table! {
    /// A whole job. Its options are the top-level keys of a job file.
    pub struct Job {
        pub drawing: DrawingOptions,
        pub stock: StockOptions,
        pub heights: HeightOptions,
        pub tools: BTreeMap<u32, ToolOptions>,
        pub operations: Vec<OperationOptions>,
        /// The folder of the job file, which a dialect's folder is relative to.
        #[serde(skip)]
        folder: PathBuf,
        /// The options that the command line gave to every operation.
        #[serde(skip)]
        pub operation_flags: OperationOptions,
    };
    pub const JOB: JobSpecs;

    /// The version of the job file's format.
    format: u32 {
        name: "format",
    }

    /// The control to write for: a built-in name, or a folder relative to the job file.
    dialect: String {
        name: "dialect",
    }

    /// The program's units.
    units: Units {
        name: "program's units",
        flag: Some("units"),
        default_help: Some("mm"),
        form: &[FormField::new("Program in").with_choices(&[(FormField::NOT_SET, "millimetres"), ("inch", "inches")])],
    }

    /// The program's number.
    program_number: u32 {
        name: "program number",
        flag: Some("program-number"),
        default_help: Some("1"),
    }

    /// The work offset: 1 for G54 to 6 for G59, and then the extended offsets.
    work_offset: u32 {
        name: "work offset",
        flag: Some("work-offset"),
        default_help: Some("1"),
    }
}

/// The values that the command line gives, which take precedence over those of the job file.
#[derive(Debug, Clone, Default)]
pub struct JobOverrides {
    /// The top-level options and those of the drawing, the stock and the heights. Tools and operations are ignored.
    pub job: Job,
    /// The options for every operation.
    pub operation: OperationOptions,
}

/// The key and the options of each table of a job file.
const TABLES: [(&str, &[OptionSpec]); 5] = [
    ("drawing", DrawingOptions::SPECS),
    ("stock", StockOptions::SPECS),
    ("heights", HeightOptions::SPECS),
    ("tools", ToolOptions::SPECS),
    ("operations", OperationOptions::SPECS),
];

/// Returns what a key of a job file measures. `section` is the name of the key's outermost table.
fn quantity_of_key(section: &str, key: &str) -> Option<Quantity> {
    let (_, specs) = TABLES.iter().find(|(name, _)| *name == section)?;
    specs.iter().find(|spec| spec.has_key(key)).map(|spec| spec.quantity)
}

impl Job {
    /// Returns whether `key` may appear at the top level of a job file.
    pub fn is_top_level_key(key: &str) -> bool {
        Job::SPECS.iter().any(|spec| spec.has_key(key)) || TABLES.iter().any(|(name, _)| *name == key)
    }

    /// Reads and parses a job file.
    pub fn read(path: &Path, files: &dyn Files) -> Result<Job, Error> {
        let job = Job::parse(&path.display().to_string(), &files.read_settings(path)?)?;
        Ok(Job { folder: path.with_file_name(""), ..job })
    }

    /// Parses the text of a job file.
    pub fn parse(file_name: &str, text: &str) -> Result<Job, Error> {
        if text.trim().is_empty() {
            return Err(error(DiagnosticCode::Settings, "the job file is empty").in_file(file_name).into());
        }
        // The parser's warnings are meant for machine files. `job_warnings` checks a job once its flags are known.
        let job: Job = parse_settings(file_name, text, quantity_of_key)?.settings;
        check_format(job.format, LATEST_FORMAT, file_name)?;
        for (number, tool) in job.tooling() {
            if let Some((key, hint)) = tool.find_invalid_key() {
                let message = format!("the `{key}` of tool {number} is not valid");
                let diagnostic = error(DiagnosticCode::Settings, message).hint(hint);
                return Err(locate_at_key(diagnostic, key, file_name, text).into());
            }
        }
        tracing::debug!(file = file_name, operations = job.operations.len(), tools = job.tools.len(), "parsed the job");
        Ok(job)
    }

    /// Applies the command line's values. If the job has no operation, the flags describe its only one.
    pub fn with_overrides(mut self, overrides: &JobOverrides) -> Job {
        if self.operations.is_empty() {
            self.operations.push(OperationOptions::default());
        }
        self.override_with(&overrides.job);
        self.drawing.override_with(&overrides.job.drawing);
        self.stock.override_with(&overrides.job.stock);
        self.heights.override_with(&overrides.job.heights);
        for operation in &mut self.operations {
            operation.override_with(&overrides.operation);
        }
        self.operation_flags = overrides.operation.clone();
        self
    }

    /// Returns the job's dialect in the form that `Setup` takes: the path of its folder, or else a built-in name.
    pub fn dialect_name_or_path(&self, files: &dyn Files) -> Option<String> {
        let name = self.dialect.as_ref()?;
        let folder = self.folder.join(name);
        Some(if files.is_file(&folder.join("dialect.toml")) { folder.display().to_string() } else { name.clone() })
    }

    /// Returns the number of the work offset that the program selects, which is 1 for G54.
    pub fn work_offset_number(&self) -> u32 {
        self.work_offset.unwrap_or(1).max(1)
    }

    /// Returns the `[tools.N]` table of a tool, which is empty if the job does not describe that tool.
    pub fn tool_options(&self, number: u32) -> ToolOptions {
        self.tools.get(&number).cloned().unwrap_or_default()
    }

    /// Returns the shape of each tool, including what the operations say or imply about it.
    pub fn tooling(&self) -> BTreeMap<u32, Tooling> {
        let mut tools = BTreeMap::new();
        for (number, tool) in &self.tools {
            tools.insert(*number, Tooling::from(tool));
        }
        let is_bar_stock = self.stock.diameter.is_some() || self.stock.bore.is_some();
        for operation in &self.operations {
            let number = operation.tool.unwrap_or(DEFAULT_TOOL);
            if operation.tool_diameter.is_some() {
                tools.entry(number).or_default().diameter = operation.tool_diameter;
            }
            if is_bar_stock {
                infer_lathe_tool_shape(tools.entry(number).or_default(), operation);
            }
        }
        tools
    }

    /// Returns the stock, as the simulation takes it.
    pub fn stock_dimensions(&self) -> StockDimensions {
        let StockOptions { thickness, diameter, bore, face, .. } = self.stock;
        StockDimensions { thickness, diameter, bore, face, ..StockDimensions::default() }
    }
}

/// Fills in what a lathe tool's operation implies: a drill's point, an insert's angle, and a boring tool's tip number.
fn infer_lathe_tool_shape(tool: &mut Tooling, operation: &OperationOptions) {
    match operation.kind.unwrap_or(OperationKind::Turn) {
        OperationKind::Drill => {
            if tool.shape.is_none() {
                tool.shape = Some(Shape::Cone);
                tool.angle.get_or_insert(DRILL_POINT_ANGLE);
            }
        }
        OperationKind::Turn => {
            tool.angle.get_or_insert(DEFAULT_INSERT_ANGLE);
        }
        OperationKind::Face | OperationKind::Groove | OperationKind::Thread | OperationKind::Part => {}
        OperationKind::Profile | OperationKind::Pocket | OperationKind::Laser | OperationKind::Plasma => {}
    }
    if operation.side == Some(CutSide::Inside) {
        tool.tip.get_or_insert(BORING_TIP);
    }
}
