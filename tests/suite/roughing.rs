//! Roughing passes on generated profiles, turning and facing, in all four quadrants.

use fastrand::Rng;

use crate::random::random_number;
use crate::support::{TestDir, TracedMove};

const DEPTH: f64 = 1.5;
const TOP: f64 = 20.0;

/// A profile as blocks and as a polyline. Along runs from 0 up, and the air is above. `place` gives Z and the radius.
fn profile(
    random: &mut Rng,
    pockets: bool,
    place: &dyn Fn([f64; 2]) -> [f64; 2],
    mirrored: bool,
) -> (String, Vec<[f64; 2]>) {
    let words = |point: [f64; 2]| format!("X{:.3} Z{:.3}", 2.0 * place(point)[1], place(point)[0]);
    let mut points = vec![[0.0, random_number(random, 4.0, 9.0)]];
    let mut text = format!("N1 G00 {}\n", words(points[0]));
    for _ in 0..random.usize(3..9) {
        let ([along, height], size) = (points[points.len() - 1], random_number(random, 1.0, 3.0));
        let rise = if pockets && height > 7.0 && random.bool() { -size } else { size.min(TOP - 2.0 - height) };
        match random.u8(..4) {
            0 if rise == size => {
                // A quarter circle that bulges into the air, or away from it.
                let convex = random.bool();
                let on_arc = |turn: f64| {
                    if convex {
                        [along + size * (1.0 - turn.cos()), height + size * turn.sin()]
                    } else {
                        [along + size * turn.sin(), height + size * (1.0 - turn.cos())]
                    }
                };
                points.extend((1..=60).map(|step| on_arc(f64::from(step) * std::f64::consts::FRAC_PI_2 / 60.0)));
                text += &format!(
                    "G0{} {} R{size:.3}\n",
                    if convex == mirrored { 3 } else { 2 },
                    words([along + size, height + size])
                );
            }
            kind => {
                points.push([
                    along + if kind == 1 && rise > 0.0 { 0.0 } else { 2.0 * size },
                    height + if kind == 2 { 0.0 } else { rise },
                ]);
                text += &format!("G01 {}\n", words(points[points.len() - 1]));
            }
        }
    }
    points.push([points[points.len() - 1][0], TOP]);
    (text + &format!("N2 G01 {}\n", words(points[points.len() - 1])), points)
}

/// The least height of the profile within a hair of `along`.
fn height_at(points: &[[f64; 2]], along: f64) -> f64 {
    let near = points.windows(2).filter(|pair| pair[0][0] - 0.005 <= along && along <= pair[1][0] + 0.005);
    let height = |pair: &[[f64; 2]], at: f64| {
        pair[0][1]
            + (pair[1][1] - pair[0][1]) * ((at - pair[0][0]) / (pair[1][0] - pair[0][0]).max(1e-9)).clamp(0.0, 1.0)
    };
    near.flat_map(|pair| [height(pair, along - 0.005), height(pair, along + 0.005)]).fold(f64::INFINITY, f64::min)
}

#[test]
fn no_pass_cuts_into_the_profile_and_its_allowance_and_the_stock_above_is_removed() {
    let dir = TestDir::new();
    for seed in 0..64u64 {
        let (facing, signs, pockets) =
            (seed & 1 == 1, [1, 2].map(|bit| if seed >> bit & 1 == 1 { 1.0 } else { -1.0 }), seed & 8 == 8);
        let vector = move |[along, up]: [f64; 2]| {
            if facing { [up * signs[1], along * signs[0]] } else { [along * signs[0], up * signs[1]] }
        };
        let place = move |point: [f64; 2]| [vector(point)[0], 80.0 + vector(point)[1]];
        let (blocks, points) =
            profile(&mut Rng::with_seed(seed), pockets, &place, (signs[0] * signs[1] < 0.0) != facing);
        let allowance = [if pockets { 0.0 } else { -0.2 }, 0.3];
        let (start, shift, (code, depth)) =
            (place([0.0, TOP]), vector(allowance), if facing { (72, 'W') } else { (71, 'U') });
        let cycle = format!("G{code} {depth}{DEPTH} R0.5\nG{code} P1 Q2 U{:.3} W{:.3} F0.2", 2.0 * shift[1], shift[0]);
        dir.write("in.nc", format!("G00 X{:.3} Z{:.3}\n{cycle}\n{blocks}M30\n", 2.0 * start[1], start[0]));
        let moves: Vec<TracedMove> = dir.trace("in.nc --dialect delta-lathe").into_iter().skip(1).collect();
        // Back in the profile's own coordinates, less the allowance.
        let seen = |[radius, _, z]: [f64; 3]| {
            let [along, up] = if facing {
                [(radius - 80.0) * signs[0], z * signs[1]]
            } else {
                [z * signs[0], (radius - 80.0) * signs[1]]
            };
            [along - allowance[0], up - allowance[1]]
        };
        let end = points[points.len() - 1][0];
        for [along, up] in
            moves.iter().flat_map(|one| one.points(0.1)).map(seen).filter(|point| (0.0..end).contains(&point[0]))
        {
            assert!(up > height_at(&points, along) - 0.004, "seed {seed}: the tool is in the profile at {along}, {up}");
        }
        let cuts: Vec<[f64; 2]> =
            moves.iter().filter(|one| one.is_cut()).flat_map(|one| one.points(0.1)).map(seen).collect();
        for along in (1..end as u32 * 2).map(|half| f64::from(half) / 2.0) {
            let mut heights: Vec<f64> = cuts
                .iter()
                .filter(|point| (point[0] - along).abs() < 0.06)
                .map(|point| point[1])
                .chain([TOP])
                .collect();
            heights.sort_by(f64::total_cmp);
            assert!(heights[0] < height_at(&points, along) + 0.7, "seed {seed}: stock is left at {along}");
            assert!(
                heights.windows(2).all(|pair| pair[1] - pair[0] < DEPTH + 0.01),
                "seed {seed}: one cut takes too much at {along}"
            );
        }
    }
}
