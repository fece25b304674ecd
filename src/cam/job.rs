//! Job files, and the flags that have the same names and override them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use serde::Deserialize;

use crate::diagnostic::{Cause, Error, error};
use crate::text;
use crate::toolpath::Units;

macro_rules! choices {
    ($($name:ident { $($choice:ident),+ })+) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name { $($choice),+ }
    )+};
}

choices! {
    Kind { Profile, Pocket, Drill, Laser, Plasma, Turn }
    Side { On, Outside, Inside, Auto }
    Direction { Climb, Conventional }
    Offsetting { Path, Control }
    Cooling { Off, Flood, Mist }
    Origin { Drawn, LowerLeft, LowerRight, UpperLeft, UpperRight, Center }
    Mirror { X, Y }
}

pub fn units(name: &str) -> Result<Units, String> {
    match name {
        "mm" => Ok(Units::Mm),
        "inch" => Ok(Units::Inch),
        _ => Err("use mm or inch".into()),
    }
}

fn number(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.abs() <= 1e9)
        .ok_or_else(|| "this is no number that a machine could use".into())
}

/// A table whose every key is optional and is also a flag. `or` fills the gaps of one from another.
macro_rules! settings {
    ($name:ident, $heading:literal { $($(#[$about:meta])* $field:ident: $kind:ident $(<$inner:ident>)?,)+ }) => {
        #[derive(Debug, Clone, Default, Deserialize, Args)]
        #[serde(deny_unknown_fields, default)]
        #[command(next_help_heading = $heading)]
        pub struct $name { $($(#[$about])* pub $field: Option<$kind $(<$inner>)?>,)+ }

        impl $name {
            pub fn or(&self, other: &$name) -> $name {
                $name { $($field: self.$field.clone().or_else(|| other.$field.clone()),)+ }
            }
        }
    };
}

settings!(Placement, "Drawing" {
    /// The drawing's unit, where it names none or the wrong one
    #[arg(long = "drawing-units", id = "drawing_units", value_name = "mm|inch", value_parser = units)]
    units: Units,
    /// How far arcs may stray from a spline or an ellipse [default: 0.01]
    #[arg(long, value_name = "MM", value_parser = number)]
    tolerance: f64,
    /// The widest gap between entities that is closed [default: 0.05]
    #[arg(long, value_name = "MM", value_parser = number)]
    join: f64,
    /// Turn runs of short lines that trace an arc into arcs
    #[arg(long, num_args = 0, default_missing_value = "true")]
    fit_arcs: bool,
    /// The point of the drawing that becomes X0 Y0 [default: drawn]
    #[arg(long)]
    origin: Origin,
    /// Multiply every size
    #[arg(long, value_name = "FACTOR", value_parser = number)]
    scale: f64,
    /// Turn the drawing counter-clockwise
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, value_parser = number)]
    rotate: f64,
    /// Negate this coordinate, before any rotation
    #[arg(long)]
    mirror: Mirror,
});

settings!(Heights, "Heights" {
    /// Z at the start, at the end and for tool changes [default: 15]
    #[arg(long = "safe-height", value_name = "MM", value_parser = number)]
    safe: f64,
    /// Z for rapids between cuts [default: 5]
    #[arg(long = "travel-height", value_name = "MM", value_parser = number)]
    travel: f64,
    /// Z from which the tool is fed down [default: 1]
    #[arg(long = "approach-height", value_name = "MM", value_parser = number)]
    approach: f64,
});

settings!(Stock, "Stock" {
    /// The depth of a cut that gives none
    #[arg(skip)]
    thickness: f64,
    /// The bar's diameter, for turning
    #[arg(long = "stock-diameter", value_name = "MM", value_parser = number)]
    diameter: f64,
    /// The hole that inside turning starts from
    #[arg(long = "bore-diameter", value_name = "MM", value_parser = number)]
    bore: f64,
});

settings!(Operation, "Operation" {
    /// A name for the program's comments
    #[arg(skip)]
    name: String,
    /// [default: profile, or turn on a lathe]
    #[arg(long = "operation")]
    kind: Kind,
    /// The layers to cut, by name or glob; '*' takes hidden ones too [default: the ADTLAYERs, or all that are visible]
    #[arg(long = "layer", value_name = "GLOB")]
    layers: Vec<String>,
    /// The tool's number [default: 1]
    #[arg(long, value_name = "N")]
    tool: u32,
    /// The cutter's diameter, or a beam's kerf
    #[arg(long, visible_alias = "kerf", value_name = "MM", value_parser = number)]
    #[serde(alias = "kerf")]
    tool_diameter: f64,
    /// Below the top of the stock [default: 1]
    #[arg(long, value_name = "MM", allow_negative_numbers = true, value_parser = number)]
    depth: f64,
    /// The deepest pass or peck; on a lathe, the depth of cut [default: all in one; 1 on a lathe]
    #[arg(long, value_name = "MM", value_parser = number)]
    step_down: f64,
    /// [default: 600]
    #[arg(long, value_name = "MM_PER_MIN", value_parser = number)]
    feed: f64,
    /// For plunges and ramps [default: a third of the feed]
    #[arg(long, value_name = "MM_PER_MIN", value_parser = number)]
    plunge_feed: f64,
    /// The spindle's speed; on a lathe, its cap [default: 10000; 2000 for drills and lathes]
    #[arg(long, value_name = "RPM", value_parser = number)]
    speed: f64,
    /// [default: off]
    #[arg(long)]
    coolant: Cooling,
    /// Where the tool runs; auto is outside parts and inside holes [default: on]
    #[arg(long)]
    side: Side,
    /// [default: climb]
    #[arg(long)]
    direction: Direction,
    /// Offset the path here, or leave it to the control with G41 and G42 [default: path]
    #[arg(long)]
    compensation: Offsetting,
    /// Left on the walls [default: 0; 0.2 before a finishing pass]
    #[arg(long, value_name = "MM", value_parser = number)]
    stock_to_leave: f64,
    /// Take the stock that was left in one last pass at full depth
    #[arg(long, num_args = 0, default_missing_value = "true")]
    finish: bool,
    /// The radius of the arcs that lead in and out; they shrink to stay in the waste
    #[arg(long, value_name = "MM", value_parser = number)]
    lead: f64,
    /// Go down on a slope [default: straight down; 5 in a pocket]
    #[arg(long, value_name = "DEGREES", value_parser = number)]
    ramp: f64,
    /// How many tabs hold each part
    #[arg(long, value_name = "N")]
    tabs: u32,
    /// Above the bottom of the cut, or of the stock if the job gives its thickness [default: a third of that, up to 2]
    #[arg(long, value_name = "MM", value_parser = number)]
    tab_height: f64,
    /// [default: 4]
    #[arg(long, value_name = "MM", value_parser = number)]
    tab_width: f64,
    /// Reach into inside corners, so that a square part fits them
    #[arg(long, num_args = 0, default_missing_value = "true")]
    dog_bones: bool,
    /// Between a pocket's passes, up to the tool's radius [default: 40 % of the diameter]
    #[arg(long, value_name = "MM", value_parser = number)]
    step_over: f64,
    /// Leave out contours that are open or too small for the tool, with a warning
    #[arg(long, num_args = 0, default_missing_value = "true")]
    skip_unfit: bool,
    /// Drill the circles of this diameter [default: the tool's, or every circle]
    #[arg(long, value_name = "MM", value_parser = number)]
    hole_diameter: f64,
    /// At the bottom of a hole, or for a beam to pierce
    #[arg(long, visible_alias = "pierce-delay", value_name = "SECONDS", value_parser = number)]
    #[serde(alias = "pierce_delay")]
    dwell: f64,
    /// Tap the holes with this pitch
    #[arg(long, value_name = "MM", value_parser = number)]
    pitch: f64,
    /// A beam's S word [default: 1000]
    #[arg(long, value_name = "S", value_parser = number)]
    power: f64,
    /// For roughing on a lathe; finishing takes half [default: 0.2]
    #[arg(long, value_name = "MM", value_parser = number)]
    feed_per_rev: f64,
    /// On a lathe [default: 150]
    #[arg(long, value_name = "M_PER_MIN", value_parser = number)]
    surface_speed: f64,
});

impl Operation {
    /// Whether it asks for anything that a path in X and Y cannot hold.
    pub fn goes_beyond_the_path(&self) -> bool {
        let values = [self.depth, self.step_down, self.feed, self.plunge_feed, self.speed, self.ramp];
        values.iter().any(Option::is_some) || self.tabs.is_some()
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Tool {
    pub name: Option<String>,
    pub diameter: Option<f64>,
    pub feed: Option<f64>,
    pub plunge_feed: Option<f64>,
    pub speed: Option<f64>,
    pub step_down: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Job {
    format: Option<u32>,
    pub dialect: Option<String>,
    pub units: Option<Units>,
    pub program_number: Option<u32>,
    pub work_offset: Option<u32>,
    pub drawing: Placement,
    pub stock: Stock,
    pub heights: Heights,
    pub tools: BTreeMap<u32, Tool>,
    pub operations: Vec<Operation>,
    #[serde(skip)]
    pub folder: PathBuf,
}

/// What the command line says of a job.
#[derive(Debug, Clone, Default, Args)]
pub struct Overrides {
    /// The program's units [default: mm]
    #[arg(long, value_name = "mm|inch", value_parser = units)]
    pub units: Option<Units>,
    /// [default: 1]
    #[arg(long, value_name = "N")]
    pub program_number: Option<u32>,
    /// 1 for G54 to 6 for G59, and the extended offsets after them [default: 1]
    #[arg(long, value_name = "N")]
    pub work_offset: Option<u32>,
    #[command(flatten)]
    pub operation: Operation,
    #[command(flatten)]
    pub drawing: Placement,
    #[command(flatten)]
    pub stock: Stock,
    #[command(flatten)]
    pub heights: Heights,
}

impl Job {
    pub fn read(path: &Path) -> Result<Job, Error> {
        let (name, text) = (path.display().to_string(), text::decode(text::read_file(path, text::LARGEST_SETTINGS)?));
        if text.trim().is_empty() {
            return Err(error(Cause::Settings, "the job file is empty").in_file(&name).into());
        }
        let job: Job = text::parse_settings(&name, &text)?;
        text::check_format(job.format, &name)?;
        Ok(Job { folder: path.with_file_name(""), ..job })
    }

    /// The job with the flags on top. With no operation in the file, the flags are the one operation.
    pub fn with(mut self, flags: &Overrides) -> Job {
        if self.operations.is_empty() {
            self.operations.push(Operation::default());
        }
        Job {
            units: flags.units.or(self.units),
            program_number: flags.program_number.or(self.program_number),
            work_offset: flags.work_offset.or(self.work_offset),
            drawing: flags.drawing.or(&self.drawing),
            stock: flags.stock.or(&self.stock),
            heights: flags.heights.or(&self.heights),
            operations: self.operations.iter().map(|operation| flags.operation.or(operation)).collect(),
            ..self
        }
    }
}
