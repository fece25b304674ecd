//! The options under `[[operations]]` in a job file.

use super::choices::OperationKind::{self, Drill, Face, Groove, Laser, Part, Plasma, Pocket, Profile, Thread, Turn};
use super::choices::{CompensationMode, CoolantMode, CutDirection, CutSide, OpenContours};
use super::form_field::FormField;
use super::spec::{Condition, OptionSpec, OptionValue, ValueRange};
use super::table::{OptionTable, option_table};
use crate::settings::quantity::Quantity;

/// The operations of a mill that cut with a rotating tool.
const CUTTERS: &[OperationKind] = &[Profile, Pocket, Drill];
const BEAMS: &[OperationKind] = &[Laser, Plasma];
/// The operations that cut along the drawn lines, on them or beside them.
const LINE_CUTS: &[OperationKind] = &[Profile, Laser, Plasma];
/// The operations whose paths come from the drawn contours.
const CONTOUR_CUTS: &[OperationKind] = &[Profile, Pocket, Laser, Plasma];
/// The operations of a lathe whose feed the user chooses. A thread's feed is its pitch.
const LATHE_CUTS_WITH_FEED: &[OperationKind] = &[Turn, Face, Drill, Groove, Part];
/// The operations of a lathe for which the web UI shows the depth of cut, the feed and the surface speed.
const LATHE_CUTS_WITH_RATE_FIELDS: &[OperationKind] = &[Turn, Face, Groove, Part];

option_table! {
    /// One operation of a job, as the user wrote it. `cam::resolved_operation` applies the defaults and checks the
    /// values.
    pub struct OperationOptions;
    pub const OPERATION: OperationSpecs;

    /// A name for the program's comments and the setup sheet.
    name: String {
        name: "operation's name",
        survives_kind_change: true,
    }

    /// The kind of operation.
    kind: OperationKind {
        name: "operation",
        flag: Some("operation"),
        value_name: Some("KIND"),
        default_help: Some("profile, or turn on a lathe"),
        survives_kind_change: true,
    }

    /// The layers to cut, by name or glob; '*' includes hidden layers.
    layers: Vec<String> {
        name: "layers",
        flag: Some("layer"),
        value_name: Some("GLOB"),
        default_help: Some("the ADTLAYERs, or all visible layers"),
        survives_kind_change: true,
    }

    /// The tool's number.
    tool: u32 {
        name: "tool number",
        range: ValueRange::new(1.0, 9999.0),
        flag: Some("tool"),
        default_help: Some("1"),
        used_on_mill_by: CUTTERS,
        form: &[FormField::new("Tool number").for_operations(&[Profile, Pocket, Drill, Turn, Face, Groove, Thread, Part])],
        survives_kind_change: true,
    }

    /// The cutter's diameter, or a beam's kerf.
    tool_diameter, alias "kerf": f64 {
        name: "tool's diameter",
        quantity: Quantity::Size,
        range: ValueRange::NOT_NEGATIVE,
        flag: Some("tool-diameter"),
        flag_alias: Some("kerf"),
        used_on_lathe_by: &[Drill],
        form: &[FormField::new("Kerf").for_operations(BEAMS)],
        survives_kind_change: true,
    }

    /// The depth of the cut below the top of the stock.
    depth: f64 {
        name: "depth",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("depth"),
        default_help: Some("1"),
        // A negative depth is a common mistake, which gets its own message.
        flag_takes_negative: true,
        used_on_mill_by: CUTTERS,
        used_on_lathe_by: &[Drill, Thread],
        form: &[FormField::new("Depth").for_operations(CUTTERS).with_placeholder("through")],
        survives_kind_change: true,
    }

    /// The greatest depth of one pass or peck; on a lathe, the depth of cut.
    step_down: f64 {
        name: "step down",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("step-down"),
        default_help: Some("one pass; 1 on a lathe"),
        used_on_mill_by: CUTTERS,
        form: &[FormField::new("Depth of cut").for_operations(LATHE_CUTS_WITH_RATE_FIELDS)],
        survives_kind_change: true,
    }

    /// The cutting feed.
    feed: f64 {
        name: "feed",
        quantity: Quantity::Feed,
        range: ValueRange::POSITIVE,
        flag: Some("feed"),
        default_help: Some("600"),
        used_on_lathe_by: LATHE_CUTS_WITH_FEED,
        form: &[FormField::new("Feed").for_operations(BEAMS)],
        survives_kind_change: true,
    }

    /// The feed for plunges and ramps.
    plunge_feed: f64 {
        name: "plunge feed",
        quantity: Quantity::Feed,
        range: ValueRange::POSITIVE,
        flag: Some("plunge-feed"),
        default_help: Some("a third of the feed"),
        used_on_mill_by: CUTTERS,
        used_on_lathe_by: &[],
    }

    /// The spindle speed; on a lathe, its upper limit.
    speed: f64 {
        name: "spindle speed",
        quantity: Quantity::SpindleSpeed,
        range: ValueRange::POSITIVE,
        flag: Some("speed"),
        default_help: Some("10000; 2000 for drills and lathes"),
        used_on_mill_by: CUTTERS,
        survives_kind_change: true,
    }

    /// The coolant to switch on.
    coolant: CoolantMode {
        name: "coolant",
        flag: Some("coolant"),
        value_name: Some("COOLANT"),
        default_help: Some("off"),
        survives_kind_change: true,
    }

    /// The side of the line on which the tool runs; auto is outside parts and inside holes.
    side: CutSide {
        name: "side",
        flag: Some("side"),
        value_name: Some("SIDE"),
        default_help: Some("on"),
        used_on_mill_by: LINE_CUTS,
        used_on_lathe_by: &[Turn, Groove, Thread],
        form: &[
            FormField::new("Side").for_operations(LINE_CUTS).with_choices(&[
                (CutSide::On.name(), "On the line"),
                (CutSide::Auto.name(), "Parts and holes"),
                (CutSide::Outside.name(), "Outside"),
                (CutSide::Inside.name(), "Inside"),
            ]),
            FormField::new("Side")
                .for_operations(&[Turn, Groove, Thread])
                .with_choices(&[(FormField::NOT_SET, "Outside"), (CutSide::Inside.name(), "Inside")]),
        ],
    }

    /// The direction of travel along the walls.
    direction: CutDirection {
        name: "direction",
        flag: Some("direction"),
        value_name: Some("DIRECTION"),
        default_help: Some("climb"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[],
    }

    /// Whether ncport offsets the path, or the control does with G41 and G42.
    compensation: CompensationMode {
        name: "compensation",
        flag: Some("compensation"),
        value_name: Some("COMPENSATION"),
        default_help: Some("path"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[Turn],
    }

    /// The stock that is left on the walls.
    stock_to_leave: f64 {
        name: "stock to leave",
        quantity: Quantity::Size,
        range: ValueRange::NOT_NEGATIVE,
        flag: Some("stock-to-leave"),
        default_help: Some("0; 0.2 before a finishing pass"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[Turn],
    }

    /// Remove the stock that was left in one finishing pass at full depth.
    finish: bool {
        name: "finishing pass",
        flag: Some("finish"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[Turn],
    }

    /// The radius of the lead-in and lead-out arcs, which shrink if needed to stay in the waste.
    lead: f64 {
        name: "lead",
        quantity: Quantity::Size,
        range: ValueRange::NOT_NEGATIVE,
        flag: Some("lead"),
        used_on_mill_by: LINE_CUTS,
        used_on_lathe_by: &[],
        form: &[FormField::new("Lead").for_operations(BEAMS)],
    }

    /// Enter the stock on a ramp at this angle.
    ramp: f64 {
        name: "ramp",
        quantity: Quantity::Degrees,
        // Zero is valid too, and means no ramp.
        range: ValueRange::new(0.1, 90.0),
        flag: Some("ramp"),
        default_help: Some("straight down; 5 in a pocket"),
        used_on_mill_by: &[Profile, Pocket],
        used_on_lathe_by: &[],
    }

    /// How many tabs hold each part; for a beam, how many micro-joints.
    tabs: u32 {
        name: "number of tabs",
        range: ValueRange::new(0.0, 1000.0),
        flag: Some("tabs"),
        used_on_lathe_by: &[],
        form: &[FormField::new("Tabs").for_operations(LINE_CUTS)],
    }

    /// The height of a tab above the bottom of the cut, or of the stock if the job gives its thickness.
    tab_height: f64 {
        name: "tab height",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("tab-height"),
        default_help: Some("a third of that depth, up to 2"),
        used_on_mill_by: &[Profile],
        used_on_lathe_by: &[],
        used_only_if: Some(Condition::HasTabs),
    }

    /// The width of a tab or a micro-joint.
    tab_width: f64 {
        name: "tab width",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("tab-width"),
        default_help: Some("4, or 0.5 for a beam"),
        used_on_mill_by: LINE_CUTS,
        used_on_lathe_by: &[],
        used_only_if: Some(Condition::HasTabs),
    }

    /// Overcut inside corners, so that a square part fits into them.
    dog_bones: bool {
        name: "dog-bones",
        flag: Some("dog-bones"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[],
    }

    /// The distance between a pocket's passes, up to the tool's radius.
    step_over: f64 {
        name: "step-over",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("step-over"),
        default_help: Some("40 % of the diameter"),
        used_on_mill_by: &[Pocket],
        used_on_lathe_by: &[],
    }

    /// Leave out contours that are open or too small for the tool, with a warning.
    skip_unfit: bool {
        name: "skipping of unfit contours",
        flag: Some("skip-unfit"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[],
        form: &[FormField::new("Skip what is too small").for_operations(CONTOUR_CUTS)],
    }

    /// What to do with open lines in an operation that offsets its closed contours.
    open_contours: OpenContours {
        name: "handling of open contours",
        flag: Some("open-contours"),
        value_name: Some("OPEN_CONTOURS"),
        default_help: Some("refuse"),
        used_on_mill_by: CONTOUR_CUTS,
        used_on_lathe_by: &[],
        form: &[FormField::new("Open lines").for_operations(CONTOUR_CUTS).with_choices(&[
            (FormField::NOT_SET, "Refuse"),
            (OpenContours::On.name(), "Cut on the line"),
            (OpenContours::Skip.name(), "Leave out"),
        ])],
    }

    /// Cut only what earlier operations left of the same contours.
    rest: bool {
        name: "rest machining",
        used_on_lathe_by: &[],
    }

    /// Bore round holes on a helix.
    helix: bool {
        name: "helical boring",
        flag: Some("helix"),
        used_on_mill_by: &[Profile, Pocket],
        used_on_lathe_by: &[],
    }

    /// Drill only the circles of this diameter.
    hole_diameter: f64 {
        name: "hole diameter",
        quantity: Quantity::Size,
        flag: Some("hole-diameter"),
        default_help: Some("the tool's diameter, or every circle"),
        used_on_mill_by: &[Drill],
        used_on_lathe_by: &[],
    }

    /// The dwell at the bottom of a hole, or the time that a beam takes to pierce.
    dwell, alias "pierce_delay": f64 {
        name: "dwell",
        quantity: Quantity::Seconds,
        range: ValueRange::NOT_NEGATIVE,
        flag: Some("dwell"),
        flag_alias: Some("pierce-delay"),
        used_on_mill_by: &[Profile, Drill, Laser, Plasma],
        used_on_lathe_by: &[],
        form: &[FormField::new("Pierce, seconds").for_operations(&[Plasma])],
    }

    /// Tap the holes with this pitch; on a lathe, the pitch of the thread.
    pitch: f64 {
        name: "pitch",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("pitch"),
        used_on_mill_by: &[Drill],
        used_on_lathe_by: &[Thread],
        form: &[FormField::new("Pitch").for_operations(&[Thread])],
    }

    /// A beam's power, as the value of its S word.
    power: f64 {
        name: "power",
        range: ValueRange::POSITIVE,
        flag: Some("power"),
        value_name: Some("S"),
        default_help: Some("1000"),
        used_on_mill_by: BEAMS,
        used_on_lathe_by: &[],
        form: &[FormField::new("Power (S)").for_operations(BEAMS)],
    }

    /// How many times a beam cuts each contour.
    passes: u32 {
        name: "number of a beam's passes",
        range: ValueRange::new(1.0, 100.0),
        flag: Some("passes"),
        default_help: Some("1"),
        used_on_mill_by: BEAMS,
        used_on_lathe_by: &[],
        form: &[FormField::new("Passes").for_operations(BEAMS)],
    }

    /// Let Grbl's laser mode scale the power with the speed (M4).
    dynamic_power: bool {
        name: "dynamic power",
        flag: Some("dynamic-power"),
        used_on_mill_by: &[Laser],
        used_on_lathe_by: &[],
        form: &[FormField::new("Dynamic power").for_operations(&[Laser])],
    }

    /// Probe the sheet with the torch before each pierce, and make its surface Z0.
    touch_off: bool {
        name: "touch-off",
        flag: Some("touch-off"),
        used_on_mill_by: &[Plasma],
        used_on_lathe_by: &[],
        form: &[FormField::new("Touch off").for_operations(&[Plasma])],
    }

    /// How far a floating head moves before its switch trips.
    float_travel: f64 {
        name: "float travel",
        quantity: Quantity::Size,
        range: ValueRange::new(0.0, 20.0),
        flag: Some("float-travel"),
        default_help: Some("0"),
        used_on_mill_by: &[Plasma],
        used_on_lathe_by: &[],
        used_only_if: Some(Condition::TouchesOff),
    }

    /// The torch's height for piercing.
    pierce_height: f64 {
        name: "pierce height",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("pierce-height"),
        default_help: Some("3.8, if the torch moves in Z"),
        used_on_mill_by: &[Plasma],
        used_on_lathe_by: &[],
        form: &[FormField::new("Pierce height").for_operations(&[Plasma])],
    }

    /// The torch's height for cutting.
    cut_height: f64 {
        name: "cut height",
        quantity: Quantity::Size,
        range: ValueRange::POSITIVE,
        flag: Some("cut-height"),
        default_help: Some("1.5, if the torch moves in Z"),
        used_on_mill_by: &[Plasma],
        used_on_lathe_by: &[],
        form: &[FormField::new("Cut height").for_operations(&[Plasma])],
    }

    /// A beam cuts holes up to this size at 60 % of the feed.
    small_holes: f64 {
        name: "size of small holes",
        quantity: Quantity::Size,
        flag: Some("small-holes"),
        used_on_mill_by: BEAMS,
        used_on_lathe_by: &[],
    }

    /// The feed per revolution for roughing on a lathe; finishing uses half of it.
    feed_per_rev: f64 {
        name: "feed",
        quantity: Quantity::FeedPerRev,
        range: ValueRange::POSITIVE,
        flag: Some("feed-per-rev"),
        default_help: Some("0.2"),
        used_on_mill_by: &[],
        used_on_lathe_by: LATHE_CUTS_WITH_FEED,
        used_only_if: Some(Condition::HasNoFeedPerMinute),
        form: &[FormField::new("Feed per turn").for_operations(LATHE_CUTS_WITH_RATE_FIELDS)],
    }

    /// The surface speed on a lathe.
    surface_speed: f64 {
        name: "surface speed",
        quantity: Quantity::SurfaceSpeed,
        range: ValueRange::POSITIVE,
        flag: Some("surface-speed"),
        default_help: Some("150"),
        used_on_mill_by: &[],
        form: &[FormField::new("Speed, m/min").for_operations(LATHE_CUTS_WITH_RATE_FIELDS)],
    }
}
