//! The flags that override a job file. They have the names of its keys.

use clap::Args;

use super::flags::{choices, flags};
use crate::cam::{
    Cooling, Direction, Heights, Kind, Mirror, Offsetting, OpenContours, Operation, Origin, Overrides, Placement, Side,
    Stock,
};
use crate::files::code_page::CodePage;
use crate::settings::quantity::Quantity;
use crate::toolpath::Units;

choices! {
    Kind {
        Profile = "profile", Pocket = "pocket", Drill = "drill", Laser = "laser", Plasma = "plasma", Turn = "turn",
        Face = "face", Groove = "groove", Thread = "thread", Part = "part",
    }
    OpenContours { Refuse = "refuse", On = "on", Skip = "skip" }
    Side { On = "on", Outside = "outside", Inside = "inside", Auto = "auto" }
    Direction { Climb = "climb", Conventional = "conventional" }
    Offsetting { Path = "path", Control = "control" }
    Cooling { Off = "off", Flood = "flood", Mist = "mist" }
    Origin {
        Drawn = "drawn", LowerLeft = "lower-left", LowerRight = "lower-right",
        UpperLeft = "upper-left", UpperRight = "upper-right", Center = "center",
    }
    Mirror { X = "x", Y = "y" }
}

pub fn units(name: &str) -> Result<Units, String> {
    match name {
        "mm" => Ok(Units::Mm),
        "inch" => Ok(Units::Inch),
        _ => Err("use mm or inch".into()),
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    Quantity::Plain.parse(text)
}

pub fn size(text: &str) -> Result<f64, String> {
    Quantity::Size.parse(text)
}

pub fn place(text: &str) -> Result<f64, String> {
    Quantity::Coordinate.parse(text)
}

fn feed(text: &str) -> Result<f64, String> {
    Quantity::Feed.parse(text)
}

fn speed(text: &str) -> Result<f64, String> {
    Quantity::SpindleSpeed.parse(text)
}

flags!(PlacementFlags for Placement, "Drawing" {
    /// The drawing's unit, where it names none or the wrong one
    #[arg(long = "drawing-units", id = "drawing_units", value_name = "mm|inch", value_parser = units)]
    units: Units,
    /// The code page of the drawing's layer names, such as gbk or cp1251 [default: the file's own, or a guess]
    #[arg(long, value_name = "NAME", value_parser = CodePage::from_name)]
    encoding: CodePage,
    /// How far arcs may stray from a spline or an ellipse [default: 0.01]
    #[arg(long, value_name = "MM", value_parser = size)]
    tolerance: f64,
    /// The widest gap between entities that is closed [default: 0.05]
    #[arg(long, value_name = "MM", value_parser = size)]
    join: f64,
    /// Turn runs of short lines that trace an arc into arcs
    #[arg(long, num_args = 0, default_missing_value = "true")]
    fit_arcs: bool,
    /// The point of the drawing that becomes X0 Y0 [default: drawn]
    #[arg(long)]
    origin: Origin,
    /// The layers whose extent --origin refers to, so that several programs can share it [default: those that are cut]
    #[arg(long = "origin-layer", value_name = "GLOB")]
    origin_layers: Vec<String>,
    /// Multiply every size
    #[arg(long, value_name = "FACTOR", value_parser = number)]
    scale: f64,
    /// Turn the drawing counter-clockwise
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, value_parser = number)]
    rotate: f64,
    /// Negate this coordinate, before any rotation
    #[arg(long)]
    mirror: Mirror,
    /// Take only what lies in this box of the drawing, such as one sheet of several
    #[arg(long, value_name = "X0,Y0,X1,Y1", value_delimiter = ',', allow_hyphen_values = true, value_parser = place)]
    window: Vec<f64>,
});

flags!(HeightsFlags for Heights, "Heights" {
    /// Z at the start, at the end and for tool changes [default: 15]
    #[arg(long = "safe-height", value_name = "MM", value_parser = size)]
    safe: f64,
    /// Z for rapids between cuts [default: 5]
    #[arg(long = "travel-height", value_name = "MM", value_parser = size)]
    travel: f64,
    /// Z from which the tool is fed down [default: 1]
    #[arg(long = "approach-height", value_name = "MM", value_parser = size)]
    approach: f64,
});

flags!(StockFlags for Stock, "Stock" {
    /// The sheet's thickness, which is the depth of a cut that gives none
    #[arg(long = "stock-thickness", value_name = "MM", value_parser = size)]
    thickness: f64,
    /// The bar's diameter, for turning
    #[arg(long = "stock-diameter", value_name = "MM", value_parser = size)]
    diameter: f64,
    /// The hole that inside turning starts from
    #[arg(long = "bore-diameter", value_name = "MM", value_parser = size)]
    bore: f64,
    /// How far the bar stands out past the part's face, for facing
    #[arg(long = "stock-face", value_name = "MM", value_parser = size)]
    face: f64,
    /// The layer with the sheet's border, which the cuts are held against
    #[arg(long = "stock-layer", id = "stock_layer", value_name = "GLOB")]
    layer: String,
});

flags!(OperationFlags for Operation, "Operation" {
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
    #[arg(long, visible_alias = "kerf", value_name = "MM", value_parser = size)]
    tool_diameter: f64,
    /// Below the top of the stock [default: 1]
    #[arg(long, value_name = "MM", allow_negative_numbers = true, value_parser = size)]
    depth: f64,
    /// The deepest pass or peck; on a lathe, the depth of cut [default: all in one; 1 on a lathe]
    #[arg(long, value_name = "MM", value_parser = size)]
    step_down: f64,
    /// [default: 600]
    #[arg(long, value_name = "MM_PER_MIN", value_parser = feed)]
    feed: f64,
    /// For plunges and ramps [default: a third of the feed]
    #[arg(long, value_name = "MM_PER_MIN", value_parser = feed)]
    plunge_feed: f64,
    /// The spindle's speed; on a lathe, its cap [default: 10000; 2000 for drills and lathes]
    #[arg(long, value_name = "RPM", value_parser = speed)]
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
    #[arg(long, value_name = "MM", value_parser = size)]
    stock_to_leave: f64,
    /// Take the stock that was left in one last pass at full depth
    #[arg(long, num_args = 0, default_missing_value = "true")]
    finish: bool,
    /// The radius of the arcs that lead in and out; they shrink to stay in the waste
    #[arg(long, value_name = "MM", value_parser = size)]
    lead: f64,
    /// Go down on a slope [default: straight down; 5 in a pocket]
    #[arg(long, value_name = "DEGREES", value_parser = number)]
    ramp: f64,
    /// How many tabs hold each part; for a beam, micro-joints
    #[arg(long, value_name = "N")]
    tabs: u32,
    /// Above the bottom of the cut, or of the stock if the job gives its thickness [default: a third of that, up to 2]
    #[arg(long, value_name = "MM", value_parser = size)]
    tab_height: f64,
    /// [default: 4, or 0.5 for a beam]
    #[arg(long, value_name = "MM", value_parser = size)]
    tab_width: f64,
    /// Reach into inside corners, so that a square part fits them
    #[arg(long, num_args = 0, default_missing_value = "true")]
    dog_bones: bool,
    /// Between a pocket's passes, up to the tool's radius [default: 40 % of the diameter]
    #[arg(long, value_name = "MM", value_parser = size)]
    step_over: f64,
    /// Leave out contours that are open or too small for the tool, with a warning
    #[arg(long, num_args = 0, default_missing_value = "true")]
    skip_unfit: bool,
    /// What becomes of an open line where the tool runs beside closed ones [default: refuse]
    #[arg(long)]
    open_contours: OpenContours,
    #[arg(skip)]
    rest: bool,
    /// Bore round holes on a helix
    #[arg(long, num_args = 0, default_missing_value = "true")]
    helix: bool,
    /// Drill the circles of this diameter [default: the tool's, or every circle]
    #[arg(long, value_name = "MM", value_parser = size)]
    hole_diameter: f64,
    /// At the bottom of a hole, or for a beam to pierce
    #[arg(long, visible_alias = "pierce-delay", value_name = "SECONDS", value_parser = number)]
    dwell: f64,
    /// Tap the holes with this pitch; on a lathe, that of the thread
    #[arg(long, value_name = "MM", value_parser = size)]
    pitch: f64,
    /// A beam's S word [default: 1000]
    #[arg(long, value_name = "S", value_parser = number)]
    power: f64,
    /// How often a beam goes over each contour [default: 1]
    #[arg(long, value_name = "N")]
    passes: u32,
    /// Let Grbl's laser mode scale the power with the speed (M4)
    #[arg(long, num_args = 0, default_missing_value = "true")]
    dynamic_power: bool,
    /// Find the sheet with the torch before each pierce, and make it Z0
    #[arg(long, num_args = 0, default_missing_value = "true")]
    touch_off: bool,
    /// How far a floating head gives before its switch trips [default: 0]
    #[arg(long, value_name = "MM", value_parser = size)]
    float_travel: f64,
    /// The torch's height for piercing [default: 3.8, if it has heights at all]
    #[arg(long, value_name = "MM", value_parser = size)]
    pierce_height: f64,
    /// The torch's height for cutting [default: 1.5, if it has heights at all]
    #[arg(long, value_name = "MM", value_parser = size)]
    cut_height: f64,
    /// A beam cuts holes up to this size at 60 % of the feed
    #[arg(long, value_name = "MM", value_parser = size)]
    small_holes: f64,
    /// For roughing on a lathe; finishing takes half [default: 0.2]
    #[arg(long, value_name = "MM", value_parser = |text: &str| Quantity::FeedPerRev.parse(text))]
    feed_per_rev: f64,
    /// On a lathe [default: 150]
    #[arg(long, value_name = "M_PER_MIN", value_parser = |text: &str| Quantity::SurfaceSpeed.parse(text))]
    surface_speed: f64,
});

/// What the command line says of a job.
#[derive(Clone, Args)]
pub struct OverrideFlags {
    /// The program's units [default: mm]
    #[arg(long, value_name = "mm|inch", value_parser = units)]
    units: Option<Units>,
    /// [default: 1]
    #[arg(long, value_name = "N")]
    program_number: Option<u32>,
    /// 1 for G54 to 6 for G59, and the extended offsets after them [default: 1]
    #[arg(long, value_name = "N")]
    work_offset: Option<u32>,
    #[command(flatten)]
    operation: OperationFlags,
    #[command(flatten)]
    drawing: PlacementFlags,
    #[command(flatten)]
    stock: StockFlags,
    #[command(flatten)]
    heights: HeightsFlags,
}

impl From<OverrideFlags> for Overrides {
    fn from(flags: OverrideFlags) -> Overrides {
        Overrides {
            units: flags.units,
            program_number: flags.program_number,
            work_offset: flags.work_offset,
            operation: flags.operation.into(),
            drawing: flags.drawing.into(),
            stock: flags.stock.into(),
            heights: flags.heights.into(),
        }
    }
}
