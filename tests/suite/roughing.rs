//! Checks the passes of the roughing cycles G71 and G72 on random profiles, in all four quadrants.
//!
//! A profile is generated and checked in its own coordinates, `[along, height]`. `along` starts at 0 and grows in the
//! direction of the cuts, and the stock to remove lies above the profile. An [`Orientation`] maps these coordinates to
//! the lathe's Z and radius.

use std::f64::consts::FRAC_PI_2;

use fastrand::Rng;

use crate::random::random_number;
use crate::support::TestDir;

const DEPTH_OF_CUT: f64 = 1.5;

/// The height of the top of the stock, where the cycle starts.
const STOCK_TOP: f64 = 20.0;

/// The radius at which a profile's origin lies. It keeps the radius positive in every quadrant.
const ORIGIN_RADIUS: f64 = 80.0;

#[derive(Clone, Copy, PartialEq)]
enum Cycle {
    /// G71, which cuts along Z.
    Turning,
    /// G72, which cuts along X.
    Facing,
}

#[derive(Clone, Copy, PartialEq)]
enum ProfileShape {
    /// The height never decreases.
    Rising,
    /// The height may fall as well as rise.
    WithPockets,
}

/// How a profile lies on the lathe.
#[derive(Clone, Copy)]
struct Orientation {
    cycle: Cycle,
    /// 1 if `along` grows in the positive direction of its lathe axis, and -1 otherwise.
    along_sign: f64,
    /// The corresponding sign for `height`.
    height_sign: f64,
}

impl Orientation {
    /// Takes one choice from each of the three lowest bits, so that eight successive seeds cover every orientation.
    fn from_seed(seed: u64) -> Orientation {
        Orientation {
            cycle: if seed & 1 == 0 { Cycle::Turning } else { Cycle::Facing },
            along_sign: if seed & 2 == 0 { -1.0 } else { 1.0 },
            height_sign: if seed & 4 == 0 { -1.0 } else { 1.0 },
        }
    }

    /// Converts a displacement in profile coordinates to `[z, radius]`.
    fn to_lathe_vector(self, [along, height]: [f64; 2]) -> [f64; 2] {
        match self.cycle {
            Cycle::Turning => [along * self.along_sign, height * self.height_sign],
            Cycle::Facing => [height * self.height_sign, along * self.along_sign],
        }
    }

    /// Formats a point of the profile as X and Z words. X is a diameter.
    fn axis_words(self, point: [f64; 2]) -> String {
        let [z, radius] = self.to_lathe_vector(point);
        format!("X{:.3} Z{z:.3}", 2.0 * (ORIGIN_RADIUS + radius))
    }

    /// Converts a point of a trace to profile coordinates.
    fn to_profile_point(self, [radius, _, z]: [f64; 3]) -> [f64; 2] {
        match self.cycle {
            Cycle::Turning => [z * self.along_sign, (radius - ORIGIN_RADIUS) * self.height_sign],
            Cycle::Facing => [(radius - ORIGIN_RADIUS) * self.along_sign, z * self.height_sign],
        }
    }

    /// Returns whether clockwise arcs become anticlockwise. Negating one axis does that, and so does swapping the axes.
    fn is_mirrored(self) -> bool {
        let negates_one_axis = self.along_sign != self.height_sign;
        let swaps_axes = self.cycle == Cycle::Facing;
        negates_one_axis != swaps_axes
    }
}

/// A finishing profile, in two forms.
struct Profile {
    orientation: Orientation,
    /// The G-code, from block N1 to block N2.
    blocks: String,
    /// The same path as a polyline in profile coordinates, with arcs split into short chords.
    points: Vec<[f64; 2]>,
}

impl Profile {
    fn random(random: &mut Rng, shape: ProfileShape, orientation: Orientation) -> Profile {
        let start = [0.0, random_number(random, 4.0, 9.0)];
        let blocks = format!("N1 G00 {}\n", orientation.axis_words(start));
        let mut profile = Profile { orientation, blocks, points: vec![start] };
        for _ in 0..random.usize(3..9) {
            let [along, height] = profile.end();
            let size = random_number(random, 1.0, 3.0);
            let descends = shape == ProfileShape::WithPockets && height > 7.0 && random.bool();
            // The profile stays at least 2 mm below the top of the stock.
            let rise = if descends { -size } else { size.min(STOCK_TOP - 2.0 - height) };
            match random.u8(..4) {
                0 if rise == size => profile.add_quarter_circle(random, size),
                // A shoulder, a level line and a slope.
                1 if rise > 0.0 => profile.add_line([along, height + rise]),
                2 => profile.add_line([along + 2.0 * size, height]),
                _ => profile.add_line([along + 2.0 * size, height + rise]),
            }
        }
        let [along, _] = profile.end();
        profile.blocks += "N2 ";
        profile.add_line([along, STOCK_TOP]);
        profile
    }

    fn end(&self) -> [f64; 2] {
        *self.points.last().unwrap()
    }

    fn add_line(&mut self, to: [f64; 2]) {
        self.points.push(to);
        self.blocks += &format!("G01 {}\n", self.orientation.axis_words(to));
    }

    /// Adds a rising quarter circle, which is convex or concave at random.
    fn add_quarter_circle(&mut self, random: &mut Rng, radius: f64) {
        const CHORD_COUNT: u32 = 60;
        let is_convex = random.bool();
        let [along, height] = self.end();
        for chord in 1..=CHORD_COUNT {
            let angle = f64::from(chord) * FRAC_PI_2 / f64::from(CHORD_COUNT);
            let on_tangent = radius * angle.sin();
            let towards_center = radius * (1.0 - angle.cos());
            if is_convex {
                self.points.push([along + towards_center, height + on_tangent]);
            } else {
                self.points.push([along + on_tangent, height + towards_center]);
            }
        }
        let code = if is_convex == self.orientation.is_mirrored() { "G03" } else { "G02" };
        let end_words = self.orientation.axis_words([along + radius, height + radius]);
        self.blocks += &format!("{code} {end_words} R{radius:.3}\n");
    }

    /// Returns the lowest height of the profile close to `along`. The margin allows for rounding beside a shoulder.
    fn min_height_near(&self, along: f64) -> f64 {
        const MARGIN: f64 = 0.005;
        let mut min_height = f64::INFINITY;
        for segment in self.points.windows(2) {
            let [start_along, start_height] = segment[0];
            let [end_along, end_height] = segment[1];
            if along < start_along - MARGIN || along > end_along + MARGIN {
                continue;
            }
            // A shoulder has no length, which must not cause a division by zero.
            let length = (end_along - start_along).max(1e-9);
            for sample in [along - MARGIN, along + MARGIN] {
                let fraction = ((sample - start_along) / length).clamp(0.0, 1.0);
                min_height = min_height.min(start_height + (end_height - start_height) * fraction);
            }
        }
        min_height
    }

    /// Returns a program that roughs the profile, and leaves `allowance` (in profile coordinates) for finishing.
    fn roughing_program(&self, allowance: [f64; 2]) -> String {
        let (code, depth_letter) = match self.orientation.cycle {
            Cycle::Turning => ("G71", 'U'),
            Cycle::Facing => ("G72", 'W'),
        };
        let start_words = self.orientation.axis_words([0.0, STOCK_TOP]);
        let [z_allowance, radius_allowance] = self.orientation.to_lathe_vector(allowance);
        let diameter_allowance = 2.0 * radius_allowance;
        let blocks = &self.blocks;
        format!(
            "G00 {start_words}\n\
             {code} {depth_letter}{DEPTH_OF_CUT} R0.5\n\
             {code} P1 Q2 U{diameter_allowance:.3} W{z_allowance:.3} F0.2\n\
             {blocks}M30\n"
        )
    }
}

/// Asserts, at every half millimetre along the profile, that the cuts reach down to it in steps of the depth of cut.
fn assert_stock_is_removed_in_steps(profile: &Profile, cut_points: &[[f64; 2]], seed: u64) {
    let [length, _] = profile.end();
    for half_millimetres in 1..length as u32 * 2 {
        let along = f64::from(half_millimetres) / 2.0;
        let mut heights = vec![STOCK_TOP];
        for &[cut_along, cut_height] in cut_points {
            if (cut_along - along).abs() < 0.06 {
                heights.push(cut_height);
            }
        }
        heights.sort_by(f64::total_cmp);
        assert!(heights[0] < profile.min_height_near(along) + 0.7, "seed {seed}: stock is left at {along}");
        for pair in heights.windows(2) {
            assert!(pair[1] - pair[0] < DEPTH_OF_CUT + 0.01, "seed {seed}: a cut is too deep at {along}");
        }
    }
}

#[test]
fn roughing_removes_the_stock_in_steps_and_never_cuts_into_the_allowance() {
    let dir = TestDir::new();
    for seed in 0..64 {
        let orientation = Orientation::from_seed(seed);
        let shape = if seed & 8 == 0 { ProfileShape::Rising } else { ProfileShape::WithPockets };
        let profile = Profile::random(&mut Rng::with_seed(seed), shape, orientation);
        // An allowance along the cut would shift the passes into one wall of each pocket.
        let allowance = match shape {
            ProfileShape::Rising => [-0.2, 0.3],
            ProfileShape::WithPockets => [0.0, 0.3],
        };
        dir.write("in.nc", profile.roughing_program(allowance));
        let moves = dir.trace("in.nc --dialect delta-lathe");

        let [length, _] = profile.end();
        let mut cut_points = Vec::new();
        // The first move only goes to the start of the cycle.
        for traced in moves.iter().skip(1) {
            for point in traced.points(0.1) {
                // With the allowance subtracted, the tool may touch the profile but not go below it.
                let [along, height] = orientation.to_profile_point(point);
                let along = along - allowance[0];
                let height = height - allowance[1];
                if (0.0..length).contains(&along) {
                    let min_height = profile.min_height_near(along) - 0.004;
                    assert!(height > min_height, "seed {seed}: the tool is in the profile at {along}, {height}");
                }
                if traced.is_cut() {
                    cut_points.push([along, height]);
                }
            }
        }
        assert_stock_is_removed_in_steps(&profile, &cut_points, seed);
    }
}
