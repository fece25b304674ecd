//! Job files, and what overrides them. `ncport convert --help` explains each key under the flag of its name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::files::Files;
use crate::files::code_page::CodePage;
use crate::machine::{Shape, StockDimensions, Tooling, tool_table};
use crate::settings::quantity::Quantity;
use crate::settings::{check_format, locate_at_key, parse_settings};
use crate::toolpath::Units;

/// The degrees of a twist drill's point.
pub const DRILL_POINT: f64 = 118.0;
/// The degrees between an insert's edges when the job gives none.
pub const USUAL_INSERT: f64 = 35.0;

macro_rules! choices {
    ($($name:ident { $($choice:ident),+ })+) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name { $($choice),+ }
    )+};
}

choices! {
    Kind { Profile, Pocket, Drill, Laser, Plasma, Turn, Face, Groove, Thread, Part }
    OpenContours { Refuse, On, Skip }
    Side { On, Outside, Inside, Auto }
    Direction { Climb, Conventional }
    Offsetting { Path, Control }
    Cooling { Off, Flood, Mist }
    Origin { Drawn, LowerLeft, LowerRight, UpperLeft, UpperRight, Center }
    Mirror { X, Y }
}

pub trait Keys {
    /// The keys that have a value.
    fn keys(&self) -> Vec<&'static str>;
}

/// A table whose every key is optional. `or` fills the gaps of one from another.
macro_rules! settings {
    ($name:ident { $($(#[$about:meta])* $field:ident: $kind:ident $(<$inner:ident>)?),+ $(,)? }) => {
        #[derive(Debug, Clone, Default, Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub struct $name { $($(#[$about])* pub $field: Option<$kind $(<$inner>)?>,)+ }

        impl $name {
            pub fn or(&self, other: &$name) -> $name {
                $name { $($field: self.$field.clone().or_else(|| other.$field.clone()),)+ }
            }
        }

        impl Keys for $name {
            fn keys(&self) -> Vec<&'static str> {
                [$(self.$field.is_some().then_some(stringify!($field))),+].into_iter().flatten().collect()
            }
        }
    };
}

settings!(Placement {
    units: Units,
    encoding: CodePage,
    tolerance: f64,
    join: f64,
    fit_arcs: bool,
    origin: Origin,
    origin_layers: Vec<String>,
    scale: f64,
    rotate: f64,
    mirror: Mirror,
    window: Vec<f64>,
});

settings!(Heights { safe: f64, travel: f64, approach: f64 });

settings!(Stock {
    /// The depth of a cut that gives none.
    thickness: f64,
    diameter: f64,
    bore: f64,
    /// On a lathe, what facing takes off.
    face: f64,
    /// The layer on which the sheet's border is drawn.
    layer: String,
});

settings!(Operation {
    /// A name for the program's comments.
    name: String,
    kind: Kind,
    layers: Vec<String>,
    tool: u32,
    #[serde(alias = "kerf")]
    tool_diameter: f64,
    depth: f64,
    step_down: f64,
    feed: f64,
    plunge_feed: f64,
    speed: f64,
    coolant: Cooling,
    side: Side,
    direction: Direction,
    compensation: Offsetting,
    stock_to_leave: f64,
    finish: bool,
    lead: f64,
    ramp: f64,
    tabs: u32,
    tab_height: f64,
    tab_width: f64,
    dog_bones: bool,
    step_over: f64,
    skip_unfit: bool,
    open_contours: OpenContours,
    rest: bool,
    helix: bool,
    hole_diameter: f64,
    #[serde(alias = "pierce_delay")]
    dwell: f64,
    pitch: f64,
    power: f64,
    passes: u32,
    dynamic_power: bool,
    touch_off: bool,
    float_travel: f64,
    pierce_height: f64,
    cut_height: f64,
    small_holes: f64,
    feed_per_rev: f64,
    surface_speed: f64,
});

impl Operation {
    /// Whether it asks for anything that a path in X and Y cannot hold.
    pub fn goes_beyond_the_path(&self) -> bool {
        let values = [self.depth, self.step_down, self.feed, self.plunge_feed, self.speed, self.ramp];
        values.iter().any(Option::is_some) || self.tabs.is_some()
    }
}

tool_table!(Tool { name: String, feed: f64, plunge_feed: f64, speed: f64, step_down: f64 });

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Job {
    format: Option<u32>,
    dialect: Option<String>,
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
    /// What the command line gave every operation.
    #[serde(skip)]
    pub flags: Operation,
}

/// What the command line says of a job.
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    pub units: Option<Units>,
    pub program_number: Option<u32>,
    pub work_offset: Option<u32>,
    pub operation: Operation,
    pub drawing: Placement,
    pub stock: Stock,
    pub heights: Heights,
}

/// Returns what a key of a job file measures. `section` is the name of the key's outermost table.
fn quantity_of_key(section: &str, key: &str) -> Option<Quantity> {
    const SIZES: &str = "diameter radius width flute_length shank_diameter stick_out holder_diameter tool_diameter \
        kerf depth step_down stock_to_leave lead tab_height tab_width step_over hole_diameter pitch pierce_height \
        cut_height float_travel small_holes";
    Some(match (section, key) {
        ("heights", _) | (_, "window") => Quantity::Coordinate,
        (_, "feed" | "plunge_feed") => Quantity::Feed,
        (_, "feed_per_rev") => Quantity::FeedPerRev,
        (_, "surface_speed") => Quantity::SurfaceSpeed,
        ("tools" | "operations", "speed") => Quantity::SpindleSpeed,
        ("stock", "thickness" | "diameter" | "bore" | "face") | ("drawing", "tolerance" | "join") => Quantity::Size,
        ("tools" | "operations", _) if SIZES.split(' ').any(|size| size == key) => Quantity::Size,
        _ => return None,
    })
}

impl Job {
    pub const KEYS: [&str; 10] = [
        "format",
        "dialect",
        "units",
        "program_number",
        "work_offset",
        "drawing",
        "stock",
        "heights",
        "tools",
        "operations",
    ];

    pub fn read(path: &Path, files: &dyn Files) -> Result<Job, Error> {
        let job = Job::parse(&path.display().to_string(), &files.read_settings(path)?)?;
        Ok(Job { folder: path.with_file_name(""), ..job })
    }

    pub fn parse(name: &str, text: &str) -> Result<Job, Error> {
        if text.trim().is_empty() {
            return Err(error(DiagnosticCode::Settings, "the job file is empty").in_file(name).into());
        }
        // A job has no arrays of numbers, and its rates are queried in the recipe, so no doubts come of this.
        let job: Job = parse_settings(name, text, quantity_of_key)?.settings;
        check_format(job.format, 1, name)?;
        for (number, tool) in job.tooling() {
            if let Some((key, cure)) = tool.find_invalid_key() {
                let fault =
                    error(DiagnosticCode::Settings, format!("the `{key}` of tool {number} cannot be right")).hint(cure);
                return Err(locate_at_key(fault, key, name, text).into());
            }
        }
        Ok(job)
    }

    /// The dialect that it names, as a setup takes it.
    pub fn dialect(&self, files: &dyn Files) -> Option<String> {
        let name = self.dialect.as_ref()?;
        let folder = self.folder.join(name);
        Some(if files.is_file(&folder.join("dialect.toml")) { folder.display().to_string() } else { name.clone() })
    }

    /// The shapes of its tools, with the sizes that operations give.
    pub fn tooling(&self) -> BTreeMap<u32, Tooling> {
        let mut tools: BTreeMap<u32, Tooling> =
            self.tools.iter().map(|(number, tool)| (*number, tool.into())).collect();
        for operation in self.operations.iter().filter(|operation| operation.tool_diameter.is_some()) {
            tools.entry(operation.tool.unwrap_or(1)).or_default().diameter = operation.tool_diameter;
        }
        // A lathe's tool is known by its work: a drill by its point, an insert by its angle, and one for a bore by its tip.
        for operation in self.operations.iter().filter(|_| self.stock.diameter.or(self.stock.bore).is_some()) {
            let tool = tools.entry(operation.tool.unwrap_or(1)).or_default();
            match operation.kind.unwrap_or(Kind::Turn) {
                Kind::Drill if tool.shape.is_none() => {
                    tool.shape = Some(Shape::Cone);
                    tool.angle = tool.angle.or(Some(DRILL_POINT));
                }
                Kind::Turn => tool.angle = tool.angle.or(Some(USUAL_INSERT)),
                _ => {}
            }
            tool.tip = tool.tip.or((operation.side == Some(Side::Inside)).then_some(2));
        }
        tools
    }

    pub fn blank(&self) -> StockDimensions {
        let Stock { thickness, diameter, bore, face, .. } = self.stock;
        StockDimensions { thickness, diameter, bore, face, ..StockDimensions::default() }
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
            flags: flags.operation.clone(),
            ..self
        }
    }
}
