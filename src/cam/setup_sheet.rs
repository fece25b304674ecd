//! The text of a setup sheet: the stock, the origin, and each operation's tool and rates.

use serde::Serialize;

use super::job::Job;
use super::operations::operation::Operation;
use super::options::{OperationOptions, OriginPoint};
use super::resolved_operation::ResolvedOperation;
use crate::diagnostic::{format_count, format_number};
use crate::geometry::Bounds;

/// The number of work offsets that have a G code of their own, G54 to G59.
const STANDARD_WORK_OFFSETS: u32 = 6;

/// What the person who sets up the machine needs to know. The fields are variables of the sheet's template.
#[derive(Debug, Clone, Default, Serialize)]
pub struct SetupSheet {
    stock: String,
    origin: String,
    operations: Vec<OperationRow>,
}

/// One row of the setup sheet's table.
#[derive(Debug, Clone, Serialize)]
struct OperationRow {
    title: String,
    layers: String,
    tool: String,
    /// The side, the depth, the tabs and the pitch.
    cut: String,
    /// The speed and the feed.
    rates: String,
}

impl SetupSheet {
    /// Describes a job. `cut_bounds` surrounds what is cut, and `sheet_border` is the sheet if its border is drawn.
    pub fn new(
        job: &Job,
        operations: &[ResolvedOperation],
        cut_bounds: Bounds,
        sheet_border: Option<Bounds>,
    ) -> SetupSheet {
        let number = job.work_offset_number();
        let offset =
            if number <= STANDARD_WORK_OFFSETS { format!("G{}", 53 + number) } else { format!("Work offset {number}") };
        let bounds = sheet_border.unwrap_or(cut_bounds);
        let [width, height] = bounds.size().to_array().map(format_number);
        let stock;
        let origin;
        if operations.iter().any(ResolvedOperation::is_on_lathe) {
            let diameter = optional_length("diameter", job.stock.diameter);
            let bore = optional_length("bore", job.stock.bore);
            let face = optional_length("to face off", job.stock.face);
            stock = format!("Bar{diameter}{bore}{face}. The part is {width} mm long");
            origin = format!("{offset}: X0 on the axis, and the finished face at Z{}", format_number(cut_bounds.max.x));
        } else {
            let introduction = if sheet_border.is_some() { "Sheet of" } else { "It must cover" };
            let thickness = optional_length("thickness", job.stock.thickness);
            stock = format!("{introduction} {width} by {height} mm, from {}{thickness}", bounds.min);
            let origin_point = describe_origin(job.drawing.origin.unwrap_or(OriginPoint::Drawn));
            origin = format!("{offset}: X0 Y0 at {origin_point}, and Z0 on top of the stock");
        }
        let rows = operations
            .iter()
            .zip(&job.operations)
            .map(|(operation, options)| OperationRow::new(operation, options, job));
        SetupSheet { stock, origin, operations: rows.collect() }
    }

    /// Returns the description of each operation's tool, in the order of the job.
    pub fn tools(&self) -> impl Iterator<Item = &str> {
        self.operations.iter().map(|row| row.tool.as_str())
    }
}

impl OperationRow {
    fn new(operation: &ResolvedOperation, options: &OperationOptions, job: &Job) -> OperationRow {
        let speed = format_number(operation.rates.speed);
        let feed = format_number(operation.rates.feed);
        OperationRow {
            title: operation.name.clone(),
            layers: operation.layers.as_ref().map_or_else(|| "all".into(), |layers| layers.join(", ")),
            tool: describe_tool(operation, job),
            cut: describe_cut(operation, options),
            rates: match operation.kind_settings {
                Operation::Profile(_) | Operation::Pocket(_) | Operation::Drill(_) => {
                    format!("{speed} rpm, {feed} mm/min")
                }
                Operation::Laser(_) | Operation::Plasma(_) => format!("S{speed}, {feed} mm/min"),
                Operation::Lathe(_) => format!("at most {speed} rpm"),
            },
        }
    }
}

/// Formats a length as `, name 6 mm`, or as nothing if the job does not give it.
fn optional_length(name: &str, length: Option<f64>) -> String {
    length.map_or(String::new(), |length| format!(", {name} {} mm", format_number(length)))
}

fn describe_origin(origin: OriginPoint) -> &'static str {
    match origin {
        OriginPoint::Drawn => "the drawing's own origin",
        OriginPoint::LowerLeft => "the lower left corner",
        OriginPoint::LowerRight => "the lower right corner",
        OriginPoint::UpperLeft => "the upper left corner",
        OriginPoint::UpperRight => "the upper right corner",
        OriginPoint::Center => "the middle",
    }
}

fn describe_tool(operation: &ResolvedOperation, job: &Job) -> String {
    let tool = &operation.tool;
    let size = match job.tool_options(tool.number).width {
        Some(width) => format!(", {} mm wide, set on its corner nearer the chuck", format_number(width)),
        None if tool.radius > 0.0 => format!(", {} mm", format_number(2.0 * tool.radius)),
        None => String::new(),
    };
    if operation.is_beam() {
        return format!("the beam{size}");
    }
    // A tool without a name would leave a space before the comma.
    format!("T{} {}{size}", tool.number, tool.name).replace(" ,", ",")
}

fn describe_cut(operation: &ResolvedOperation, options: &OperationOptions) -> String {
    let mut details = Vec::new();
    if operation.is_profile() || options.side.is_some() {
        details.push(format!("side {}", operation.side.name()));
    }
    if operation.depth.total > 0.0 {
        let steps = format_count(operation.levels().len(), "step");
        details.push(format!("{} mm deep in {steps}", format_number(operation.depth.total)));
    }
    if operation.has_tabs() {
        details.push(format!("{} tabs", operation.contouring().tabs.count));
    }
    if let Some(pitch) = options.pitch {
        details.push(format!("pitch {}", format_number(pitch)));
    }
    details.join(", ")
}
