//! Measures and compares the paths of traced programs.

use super::trace::{TracedMove, distance};

/// Returns the total length of the level cuts below Z0.
pub fn milled_length(moves: &[TracedMove]) -> f64 {
    moves.iter().filter(|traced| traced.is_level_cut()).map(TracedMove::length).sum()
}

/// Returns points along the level cuts below Z0, at most `max_spacing` millimetres apart.
pub fn milled_points(moves: &[TracedMove], max_spacing: f64) -> Vec<[f64; 3]> {
    moves.iter().filter(|traced| traced.is_level_cut()).flat_map(|cut| cut.points(max_spacing)).collect()
}

/// Returns the bounding box of the level cuts below Z0, as `[min_x, min_y, max_x, max_y]`.
pub fn milled_bounds(moves: &[TracedMove]) -> [f64; 4] {
    let mut min = [f64::MAX; 2];
    let mut max = [f64::MIN; 2];
    for point in milled_points(moves, 0.05) {
        for axis in 0..2 {
            min[axis] = min[axis].min(point[axis]);
            max[axis] = max[axis].max(point[axis]);
        }
    }
    [min[0], min[1], max[0], max[1]]
}

/// A point on the cuts of a program.
#[derive(Debug)]
struct PathSample {
    point: [f64; 3],
    /// The number of the program line that cuts there.
    line: u64,
    /// The distance to the nearer end of that move.
    distance_to_end: f64,
}

/// Takes evenly spaced points along the cuts, ignoring the rapids between them.
fn sample_cuts(moves: &[TracedMove]) -> Vec<PathSample> {
    const SAMPLE_COUNT: usize = 500;
    /// Where each sample lies within its share of the path. An uneven fraction seldom falls on the end of a move.
    const SAMPLE_PHASE: f64 = 0.38;

    let cuts: Vec<&TracedMove> = moves.iter().filter(|traced| traced.is_cut()).collect();
    let total_length: f64 = cuts.iter().map(|cut| cut.length()).sum();
    let mut samples = Vec::new();
    let mut length_before = 0.0;
    for cut in cuts {
        while samples.len() < SAMPLE_COUNT {
            let along = total_length * (samples.len() as f64 + SAMPLE_PHASE) / SAMPLE_COUNT as f64 - length_before;
            if along >= cut.length() {
                break;
            }
            let distance_to_end = along.min(cut.length() - along);
            samples.push(PathSample { point: cut.point_at(along / cut.length()), line: cut.line, distance_to_end });
        }
        length_before += cut.length();
    }
    samples
}

/// Checks that two programs cut the same path, however each splits it into moves.
pub fn same_cuts(first: &[TracedMove], second: &[TracedMove], tolerance: f64) -> Result<(), String> {
    let first = sample_cuts(first);
    let second = sample_cuts(second);
    if first.len() != second.len() {
        return Err("only one of the programs cuts".into());
    }
    for (a, b) in first.iter().zip(&second) {
        // Rounding can put a sample at the end of one cut in one program, and at the start of the next in the other.
        let is_between_cuts = a.distance_to_end < tolerance && b.distance_to_end < tolerance;
        if distance(a.point, b.point) > tolerance && !is_between_cuts {
            return Err(format!("the cuts differ: {:?} on line {}, {:?} on line {}", a.point, a.line, b.point, b.line));
        }
    }
    Ok(())
}
