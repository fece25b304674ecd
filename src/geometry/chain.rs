//! Joins loose pieces end to end, through small gaps.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::contour::Contour;
use super::point::Point;
use super::segment::{ArcShape, Segment, Winding};
use super::tolerance::SAME_POINT;

/// A narrower gap is the exporter's rounding, and is closed without being counted.
const SMALLEST_GAP: f64 = 1e-4;
/// How many of the nearest ends are weighed at a junction.
const CANDIDATES: usize = 6;

/// A contour, and a tag that tells where it came from.
#[derive(Debug, Clone)]
pub struct Piece<T> {
    pub contour: Contour,
    pub origin: T,
}

/// Chains the pieces. A chain keeps the origin of its earliest piece. Also returns the gaps that were closed.
pub fn chain_pieces<T: Copy>(pieces: Vec<Piece<T>>, widest_gap: f64) -> (Vec<Piece<T>>, Vec<Segment>) {
    let partner = pair_ends(&pieces, widest_gap);
    let mut used = vec![false; pieces.len()];
    let mut chains = Vec::new();
    let mut gaps = Vec::new();
    for seed in 0..pieces.len() {
        if used[seed] {
            continue;
        }
        // End 2i is the start of piece i, and 2i + 1 its end.
        let mut first = 2 * seed;
        while let Some(before) = partner[first].map(|end| end ^ 1) {
            first = before;
            if before == 2 * seed {
                break;
            }
        }
        let mut segments = Vec::new();
        let mut next = Some(first);
        while let Some(entry) = next.filter(|entry| !used[entry / 2]) {
            used[entry / 2] = true;
            let piece = &pieces[entry / 2].contour.segments;
            let joint = segments.len();
            match entry % 2 {
                0 => segments.extend_from_slice(piece),
                _ => segments.extend(piece.iter().rev().map(Segment::reversed)),
            }
            if joint > 0 {
                close_gap(&mut segments, joint - 1, joint, &mut gaps);
            }
            next = partner[entry ^ 1];
        }
        if let (Some(_), Some(last)) = (next, segments.len().checked_sub(1)) {
            close_gap(&mut segments, last, 0, &mut gaps);
        }
        chains.push(Piece { contour: Contour { segments }, origin: pieces[seed].origin });
    }
    (chains, gaps)
}

/// Pairs ends, the closest first, and at a junction the two that run most nearly straight on.
fn pair_ends<T>(pieces: &[Piece<T>], widest_gap: f64) -> Vec<Option<usize>> {
    let mut ends = Vec::new();
    for (index, Piece { contour, .. }) in pieces.iter().enumerate().filter(|(_, piece)| !piece.contour.is_closed()) {
        if let (Some(first), Some(last)) = (contour.segments.first(), contour.segments.last()) {
            ends.push(GeomWithData::new(first.start.to_array(), (2 * index, first.direction_at(0.0))));
            ends.push(GeomWithData::new(last.end.to_array(), (2 * index + 1, -last.direction_at(1.0))));
        }
    }
    let tree = RTree::bulk_load(ends);
    let mut links = Vec::new();
    let mut near = Vec::new();
    for end in &tree {
        let (at, (index, inward)) = (Point::from(*end.geom()), end.data);
        near.extend(tree.locate_within_distance(at.to_array(), widest_gap * widest_gap).take(CANDIDATES + 1));
        if near.len() > CANDIDATES {
            near = tree.nearest_neighbor_iter(at.to_array()).take(CANDIDATES).collect();
        }
        for other in near.drain(..).filter(|other| other.data.0 > index) {
            let gap = at.distance(Point::from(*other.geom()));
            // A speck must not close on itself.
            if other.data.0 / 2 != index / 2 || pieces[index / 2].contour.length() > 4.0 * widest_gap {
                links.push(((gap * 1e4) as u64, (inward.dot(other.data.1) * 1e6) as i64, index, other.data.0));
            }
        }
    }
    links.sort_unstable();
    let mut partner = vec![None; 2 * pieces.len()];
    for (_, _, a, b) in links {
        if partner[a].is_none() && partner[b].is_none() {
            partner[a] = Some(b);
            partner[b] = Some(a);
        }
    }
    partner
}

/// Makes segment `after` start where `before` ends. A line gives way before an arc does.
fn close_gap(segments: &mut [Segment], before: usize, after: usize, gaps: &mut Vec<Segment>) {
    let (a, b) = (segments[before], segments[after]);
    let gap = a.end.distance(b.start);
    if gap > SMALLEST_GAP {
        gaps.push(Segment::line(a.end, b.start));
    }
    let moved = |segment: Segment, start: Point, end: Point| match segment.arc {
        Some(bend) if gap > SAME_POINT && bend.sweep.abs() < 3.2 => Segment::from_bulge(start, end, segment.bulge()),
        Some(bend) if gap > SAME_POINT => {
            // A long arc is kept in place: its centre moves only as far as it must to suit both ends.
            let middle = start.lerp(end, 0.5);
            let across = (end - start).unit().left_normal();
            let center = if start.distance(end) > 20.0 * gap {
                middle + across * (bend.center - middle).dot(across)
            } else {
                bend.center
            };
            let sweep = Segment::sweep_between(center, start, end, Winding::of_sweep(bend.sweep));
            Segment {
                start,
                end,
                arc: Some(ArcShape { center, sweep: if sweep.abs() > 1.0 { sweep } else { bend.sweep } }),
            }
        }
        _ => Segment { start, end, ..segment },
    };
    if a.arc.is_none() && (b.arc.is_some() || a.direction_at(0.0).cross(b.start - a.end).abs() < gap / 2.0) {
        segments[before] = moved(a, a.start, b.start);
    } else {
        segments[after] = moved(b, a.end, b.end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_sides_close_through_small_gaps_only() {
        let line = |a: [f64; 2], b: [f64; 2]| Piece {
            contour: Contour { segments: vec![Segment::line(a.into(), b.into())] },
            origin: (),
        };
        let sides = |gap: f64| {
            vec![
                line([10., 10.], [0., 10.]),
                line([0., 0.], [10. - gap, 0.]),
                line([0., 0.], [0., 10.]),
                line([10., 10.], [10., 0.]),
            ]
        };
        let (chains, gaps) = chain_pieces(sides(0.02), 0.05);
        assert_eq!((chains.len(), gaps.len()), (1, 1));
        assert!(chains[0].contour.is_closed() && (chains[0].contour.signed_area().abs() - 100.0).abs() < 1e-9);
        let (chains, _) = chain_pieces(sides(0.2), 0.05);
        assert!(chains.len() == 1 && !chains[0].contour.is_closed());
    }
}
