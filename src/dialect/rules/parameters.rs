//! The parameters of a control, which a user can set for one machine.
//!
//! A lathe cycle's "settings block" is the first of its two blocks, such as `G71 U2. R.5`. If a program leaves that
//! block out, the control takes the values from its parameters.

use serde::{Deserialize, Serialize};

use super::choices::{
    BareArc, BoreShiftDirection, CompensationStart, ForbiddenSide, LathePecking, RapidPath, TimeUnit, WholeNumbers,
    XValues,
};
use crate::toolpath::{FeedMode, Units};

/// The `[parameters]` table. It describes the settings that can differ between two machines with the same control.
/// `--set` and the machine file override them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Parameters {
    /// The unit of a length that has no decimal point.
    pub whole_numbers: WholeNumbers,
    /// `whole_numbers` is known to be right. Otherwise a length without a decimal point gets a warning.
    pub whole_numbers_confirmed: bool,
    /// The unit that is active at the start of a program.
    pub units: Units,
    /// `units` is known to be right. Otherwise a program that selects no unit gets a warning.
    pub units_confirmed: bool,
    /// The feed mode that is active at the start of a program.
    pub feed_mode: FeedMode,
    /// What X means on a lathe at the start of a program.
    pub x_values: XValues,
    /// The largest difference that the control allows between an arc's start radius and end radius.
    pub arc_tolerance: f64,
    /// What an arc with neither a radius nor a centre does.
    pub bare_arc: BareArc,
    /// The control can move the third axis during an arc.
    pub helix: bool,
    /// Every tapping cycle is rigid, without a code that selects it.
    pub rigid_taps: bool,
    /// The path of a rapid.
    pub rapid_path: RapidPath,
    /// The variables that the machine's builder uses and a ported program must not, such as `"#100-149 #500-599"`.
    pub reserved_variables: String,
    /// The operator sets Z after each tool change, so every tool length is 0.
    pub zeroed_tools: bool,
    /// How cutter compensation starts.
    pub compensation_start: CompensationStart,
    /// The unit of P in a hole cycle.
    pub cycle_dwell: TimeUnit,
    /// The distance above the previous depth at which G83 starts to feed again.
    pub peck_clearance: f64,
    /// The distance by which G73 backs off after each peck.
    pub chip_break: f64,
    /// The direction in which G76 and G87 shift the boring bar.
    pub bore_shift: BoreShiftDirection,
    /// G51 also scales the axes that its block does not name.
    pub scale_all_axes: bool,
    /// The side of the stored stroke limit (G22) that the tool must not enter.
    #[serde(rename = "fence_forbids")]
    pub stroke_limit_forbidden_side: ForbiddenSide,
    /// How a lathe's G83 with a Q word pecks.
    pub pecking: LathePecking,
    /// The dwell at the R level after a lathe's hole, in seconds.
    pub top_dwell: f64,
    /// The depth of cut of a G71 or G72 that has no settings block, or 0 if it is not known.
    pub rough_depth: f64,
    /// The retract of a G71 or G72 that has no settings block.
    pub rough_retract: f64,
    /// The angle of that retract from the cut, in degrees.
    pub retract_angle: f64,
    /// The shift along X of the first pass of a G73 that has no settings block.
    pub pattern_x: f64,
    /// The shift along Z of the first pass of a G73 that has no settings block.
    pub pattern_z: f64,
    /// The number of passes of a G73 that has no settings block.
    pub pattern_passes: u32,
    /// The distance by which G74 and G75 back off after each peck.
    pub groove_retract: f64,
    /// The number of finishing passes of a G76 that has no settings block.
    #[serde(rename = "thread_finishes")]
    pub thread_finishing_passes: u32,
    /// The length of the pull-out at the end of a thread, in leads. The single-pass threading cycle uses it too.
    pub thread_chamfer: f64,
    /// The angle of that pull-out, in degrees.
    pub thread_chamfer_angle: f64,
    /// The tool's tip angle for a G76 that has no settings block, in degrees.
    pub thread_tip_angle: f64,
    /// The minimum depth of cut of a G76 that has no settings block.
    #[serde(rename = "thread_least_cut")]
    pub thread_min_cut: f64,
    /// The finishing allowance of a G76 that has no settings block.
    pub thread_allowance: f64,
    /// A G70 with U or W makes several passes.
    pub multi_pass_finish: bool,
    /// The number of implied decimal places in a cycle's P, Q or D that has no decimal point. 0 means that the word
    /// counts least increments, and -1 that the number is not known.
    pub implied_decimals: i32,
    /// The distance between the two turrets, for the mirror image of G68.
    pub turret_distance: f64,
}
