//! Expands LinuxCNC's threading cycle, G76, which gives the thread's crest as a distance from the cycle's start.

use super::move_builder::MoveBuilder;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{MoveKind, Plane, Thread};

/// The words of the cycle. Lengths are millimetres, and those along X are radii.
pub struct CrestThread {
    /// The Z at which the thread ends.
    pub end_z: f64,
    pub lead: f64,
    /// The distance along X from the cycle's start to the crest. It is negative for an external thread.
    pub crest_offset: f64,
    /// The depth of the first pass.
    pub first_cut: f64,
    /// The full depth of the thread.
    pub height: f64,
    /// Pass n reaches `first_cut` times n to the power of `1 / degression`, so 1 gives passes of equal depth.
    pub degression: f64,
    /// How many extra passes are made at the full depth.
    pub spring_passes: u32,
    /// The angle of the infeed from the X axis, in degrees.
    pub flank_angle: f64,
    /// The length along Z of the taper at the thread's start, or 0 for none.
    pub entry_taper: f64,
    /// The length along Z of the taper at the thread's end, or 0 for none.
    pub exit_taper: f64,
}

impl CrestThread {
    /// Returns about how many passes the cycle makes.
    pub fn estimated_passes(&self) -> f64 {
        (self.height / self.first_cut).powf(self.degression) + f64::from(self.spring_passes)
    }

    /// Cuts all the passes, starting from the builder's position. The tool ends at the starting X and at `end_z`.
    pub fn cut(&self, builder: &mut MoveBuilder) {
        let start = Plane::Zx.point(&builder.position);
        let roughing_depths = (1..).map(|pass| self.first_cut * f64::from(pass).powf(1.0 / self.degression));
        for depth in roughing_depths.take_while(|depth| *depth < self.height - NOISE) {
            self.cut_pass(builder, start, depth);
        }
        for _ in 0..=self.spring_passes {
            self.cut_pass(builder, start, self.height);
        }
    }

    /// Cuts one pass at `depth` below the crest. Points have Z as `x` and the radius as `y`.
    fn cut_pass(&self, builder: &mut MoveBuilder, start: Point, depth: f64) {
        let infeed_sign = if self.crest_offset > 0.0 { 1.0 } else { -1.0 };
        let z_sign = (self.end_z - start.x).signum();
        // Each pass is shifted along Z in proportion to its depth, so that the tool feeds in along the flank.
        let shift_per_depth = z_sign * self.flank_angle.to_radians().tan();
        let start_z = start.x + shift_per_depth * depth;
        let end_z = self.end_z - shift_per_depth * (self.height - depth);
        let clearance_radius = start.y + infeed_sign * (depth - self.height);
        let cutting_radius = start.y + infeed_sign * (self.crest_offset.abs() + depth);
        let taper_top_radius = cutting_radius - infeed_sign * self.height;

        builder.move_to_zx(Point::new(start_z, clearance_radius), MoveKind::Rapid);
        if self.entry_taper > 0.0 {
            let approach_lead = self.lead * self.entry_taper.hypot(self.height) / self.entry_taper;
            builder.move_to_zx(Point::new(start_z, taper_top_radius), thread_move(approach_lead));
            let taper_end = Point::new(start_z + z_sign * self.entry_taper, cutting_radius);
            builder.move_to_zx(taper_end, thread_move(self.lead_on_taper(self.entry_taper)));
        } else {
            builder.move_to_zx(Point::new(start_z, cutting_radius), MoveKind::Rapid);
        }
        builder.move_to_zx(Point::new(end_z - z_sign * self.exit_taper, cutting_radius), thread_move(self.lead));
        if self.exit_taper > 0.0 {
            builder.move_to_zx(Point::new(end_z, taper_top_radius), thread_move(self.lead_on_taper(self.exit_taper)));
        }
        builder.move_to_zx(Point::new(end_z, clearance_radius), MoveKind::Rapid);
    }

    /// Returns the lead that keeps the pitch along Z on a taper of this length. A move's lead is measured along the
    /// axis that moves furthest, which on a steep taper is X.
    fn lead_on_taper(&self, taper_length: f64) -> f64 {
        self.lead * (self.height / taper_length).max(1.0)
    }
}

fn thread_move(lead: f64) -> MoveKind {
    MoveKind::Thread(Thread { lead, ..Thread::default() })
}
