//! The rules for a control's canned cycles.
//!
//! A [`Verdict`] says whether ncport accepts something in a program, warns about it, or reports it as an error.

use serde::Deserialize;

use super::choices::{PocketEntry, Verdict};
use crate::dialect::g_code::G;
use crate::toolpath::{CycleHeights, HoleLevels};

/// The `[rules.holes]` table. It says how the control runs drilling, tapping and boring cycles.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HoleRules {
    /// While a cycle is active, a block that moves only a rotary axis makes a hole.
    pub rotary_drills: bool,
    /// A block with a cycle's G code, or with its R word, must also have an axis word.
    pub hole_needs_axis: bool,
    /// A tool that is below the R level rises to it before moving to the next hole, and no hole ends with the tool
    /// below the R level, as on LinuxCNC.
    #[serde(rename = "cycles_climb")]
    pub cycles_stay_above_r: bool,
    /// The cycles that feed out to the initial level, instead of only to the R level.
    pub feeds_to_exit: Vec<G>,
    /// Holes are drilled at right angles to the active plane, instead of always along Z.
    pub cycles_follow_plane: bool,
    /// G88 retracts from the hole by itself when the operator presses cycle start.
    pub manual_bore_retracts: bool,
    /// A word that gives a tap's lead also applies to the following holes.
    #[serde(rename = "tap_lead_stays")]
    pub tap_lead_is_modal: bool,
    /// After a change to a different cycle, the depth, R, P and Q must be given again.
    #[serde(rename = "new_cycle_forgets")]
    pub new_cycle_clears_words: bool,
    /// The R and the depth of an earlier block are read again in the distance mode of each later hole. Otherwise they
    /// stay the levels or the distances that they were.
    pub levels_follow_distance_mode: bool,
    /// A cycle that dwells must have a P word, unless it is a tapping cycle.
    pub dwell_required: bool,
    /// The verdict if the bottom of a hole on a mill is above the R level, so the tool would feed upwards.
    pub bottom_above_r: Verdict,
    /// A tapping cycle starts the spindle by itself.
    pub tap_starts_spindle: bool,
    /// The cycles other than tapping start the spindle by themselves, unless the program has stopped it.
    pub cycles_start_spindle: bool,
    /// The verdict if a hole in the face of a turned part is off the centre line while the spindle turns.
    pub off_centre: Verdict,
    /// Cancelling the cycle also ends rigid tapping, so no separate code is needed for that.
    pub cancel_ends_rigid: bool,
    /// The verdict if a tapping cycle, G86 or G88 starts while the spindle is stopped, or a tap starts while it turns
    /// the wrong way.
    pub needs_spindle: Verdict,
}

impl HoleRules {
    /// The levels at which this control approaches a hole and leaves it.
    pub fn levels(&self, heights: CycleHeights) -> HoleLevels {
        if self.cycles_stay_above_r {
            HoleLevels::with_climbing(heights)
        } else {
            HoleLevels::without_climbing(heights)
        }
    }
}

/// The `[rules.turning]` table. It says how a lathe runs its cycles, threads, chamfers and corners.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TurningRules {
    /// The control chooses the signs of the finishing allowances itself, and U is a radius in G71 and G73.
    pub unsigned_allowances: bool,
    /// The profile of G71 or G72 may be written in reverse, so that it starts where the roughing passes end.
    pub profiles_either_way: bool,
    /// A profile must come after its roughing cycle and before its finishing cycle.
    pub profiles_in_order: bool,
    /// G71 to G73 apply tool nose compensation in their passes along the profile.
    pub rough_contour_compensated: bool,
    /// The verdict if the N number of a profile's first or last block occurs twice in the program.
    pub repeated_profile_number: Verdict,
    /// When G71 and G72 cut into pockets.
    pub pockets: PocketEntry,
    /// A thread's lead is measured along its path, instead of along the axis that moves furthest.
    pub lead_along_path: bool,
    /// Compared with Fanuc's numbering, the tip types 1 and 4, 2 and 3, and 6 and 8 are swapped.
    pub swapped_tips: bool,
    /// Automatic chamfers and rounded corners are allowed only in a cycle's profile.
    pub corners_only_in_profiles: bool,
    /// After G74 or G75, a block with an axis word repeats the cycle.
    pub modal_grooving: bool,
    /// A G76 without R uses the taper of the previous G76.
    pub modal_thread_taper: bool,
    /// The thread chamfer that G76 sets also applies to the single-pass threading cycle.
    pub one_thread_chamfer: bool,
    /// After G76, a block with an axis word repeats the cycle.
    pub modal_threading: bool,
    /// The verdict if the thread height P or the first cut Q of G76 has a decimal point.
    #[serde(rename = "pointed_thread_depths")]
    pub decimal_point_in_thread_depths: Verdict,
    /// G74 and G75 must give the depth of a peck.
    pub grooves_need_peck: bool,
    /// G74 and G75 shift the tool sideways, away from the groove's wall, after the first plunge too.
    #[serde(rename = "first_groove_escapes")]
    pub first_groove_shifts_off_wall: bool,
    /// A thread's start angle also applies to the following threads.
    pub modal_thread_angle: bool,
    /// In a series of G34 blocks, only the F of the first block is used.
    pub chained_threads_keep_lead: bool,
    /// A cycle's word without a decimal point counts thousandths of a millimetre, even in an inch program.
    pub metric_cycle_words: bool,
    /// The S of G96 is in metres per minute, even in an inch program.
    pub metric_surface_speed: bool,
    /// The spindle speed cap also applies in G97.
    pub cap_limits_fixed_speed: bool,
    /// After a G97 with no S, the spindle keeps the speed that it has. Otherwise the last S is read as rpm.
    pub fixed_speed_keeps_rpm: bool,
    /// An A word gives a line's angle, without a comma before it.
    pub bare_angles: bool,
    /// C, R, I and K in a G01 block give chamfers and corner radii, without a comma before them.
    pub bare_corners: bool,
}
