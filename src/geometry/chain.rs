//! Joins separate lines, arcs and curves end to end into contours, and closes small gaps between them.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::contour::Contour;
use super::point::Point;
use super::segment::{ArcShape, Segment, Winding};
use super::tolerance::SAME_POINT;

/// A gap of at most this many millimetres comes from the exporter's rounding, so it is closed without being reported.
const MAX_UNREPORTED_GAP: f64 = 1e-4;
/// Where many ends meet, only this many of the nearest are considered for each.
const MAX_CANDIDATES: usize = 6;
/// A piece may join its own two ends only if it is longer than this multiple of the widest gap.
/// Otherwise a very short piece would close on itself.
const MIN_SELF_CLOSING_LENGTH_IN_GAPS: f64 = 4.0;
/// Gaps and alignments are multiplied by these factors and truncated, so that nearly equal values sort as equal.
const GAP_SORT_SCALE: f64 = 1e4;
const ALIGNMENT_SORT_SCALE: f64 = 1e6;
/// An arc of less than this sweep, which is just over half a turn, keeps its sweep when one of its ends is moved.
const MAX_SHORT_ARC_SWEEP: f64 = 3.2;
/// A long arc's centre is recalculated only if its chord is longer than this multiple of the gap that is closed.
/// A shorter chord has no reliable direction.
const MIN_CHORD_IN_GAPS: f64 = 20.0;
/// If a long arc's new sweep is at most this many radians, its ends have passed each other. It keeps its old sweep.
const MIN_LONG_ARC_SWEEP: f64 = 1.0;

/// A contour, with a value that tells the caller where it came from.
#[derive(Debug, Clone)]
pub struct Piece<T> {
    pub contour: Contour,
    pub origin: T,
}

/// One of the two ends of a piece. It is stored as twice the piece's index for its start, and one more for its end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PieceEnd(usize);

impl PieceEnd {
    fn start_of(piece: usize) -> PieceEnd {
        PieceEnd(2 * piece)
    }

    fn end_of(piece: usize) -> PieceEnd {
        PieceEnd(2 * piece + 1)
    }

    fn piece(self) -> usize {
        self.0 / 2
    }

    fn is_start(self) -> bool {
        self == PieceEnd::start_of(self.piece())
    }

    /// Returns the other end of the same piece.
    fn opposite(self) -> PieceEnd {
        if self.is_start() { PieceEnd::end_of(self.piece()) } else { PieceEnd::start_of(self.piece()) }
    }
}

/// For each end of each piece, the end that it is joined to.
struct EndPartners(Vec<Option<PieceEnd>>);

impl EndPartners {
    fn of(&self, end: PieceEnd) -> Option<PieceEnd> {
        self.0[end.0]
    }

    fn join_if_both_free(&mut self, a: PieceEnd, b: PieceEnd) {
        if self.of(a).is_none() && self.of(b).is_none() {
            self.0[a.0] = Some(b);
            self.0[b.0] = Some(a);
        }
    }

    /// Walks backwards from the start of a piece to the first end of its chain. A closed chain starts at that piece.
    fn first_end_of_chain(&self, piece: usize) -> PieceEnd {
        let mut first = PieceEnd::start_of(piece);
        while let Some(partner) = self.of(first) {
            first = partner.opposite();
            if first == PieceEnd::start_of(piece) {
                break;
            }
        }
        first
    }
}

/// Joins pieces whose ends are at most `max_gap` apart, and returns the chains and the gaps that were closed.
///
/// Each chain takes its origin and its direction from the first of its pieces in `pieces`.
pub fn chain_pieces<T: Copy>(pieces: Vec<Piece<T>>, max_gap: f64) -> (Vec<Piece<T>>, Vec<Segment>) {
    let partners = pair_ends(&pieces, max_gap);
    let mut is_used = vec![false; pieces.len()];
    let mut chains = Vec::new();
    let mut closed_gaps = Vec::new();
    for first_piece in 0..pieces.len() {
        if is_used[first_piece] {
            continue;
        }
        let mut segments = Vec::new();
        let mut next_entry = Some(partners.first_end_of_chain(first_piece));
        while let Some(entry) = next_entry
            && !is_used[entry.piece()]
        {
            is_used[entry.piece()] = true;
            let piece_segments = &pieces[entry.piece()].contour.segments;
            let joint = segments.len();
            if entry.is_start() {
                segments.extend_from_slice(piece_segments);
            } else {
                segments.extend(piece_segments.iter().rev().map(Segment::reversed));
            }
            if joint > 0 {
                close_gap(&mut segments, joint - 1, joint, &mut closed_gaps);
            }
            next_entry = partners.of(entry.opposite());
        }
        let has_returned_to_start = next_entry.is_some();
        if has_returned_to_start && let Some(last) = segments.len().checked_sub(1) {
            close_gap(&mut segments, last, 0, &mut closed_gaps);
        }
        chains.push(Piece { contour: Contour { segments }, origin: pieces[first_piece].origin });
    }
    (chains, closed_gaps)
}

/// An end of an open piece.
#[derive(Clone, Copy)]
struct FreeEnd {
    id: PieceEnd,
    /// The unit tangent that points from this end into its piece.
    inward: Point,
}

/// Two ends that could be joined. Candidates sort with the narrowest gap first, and then the straightest joint.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CandidateJoint {
    scaled_gap: u64,
    /// The scaled dot product of the two inward tangents. It is lowest where the pieces continue in a straight line.
    scaled_alignment: i64,
    first: PieceEnd,
    second: PieceEnd,
}

/// Decides which ends are joined to each other.
fn pair_ends<T>(pieces: &[Piece<T>], max_gap: f64) -> EndPartners {
    let tree = index_open_ends(pieces);
    let mut candidates = Vec::new();
    let mut neighbours = Vec::new();
    for entry in &tree {
        let position = *entry.geom();
        let end = entry.data;
        neighbours.extend(tree.locate_within_distance(position, max_gap * max_gap).take(MAX_CANDIDATES + 1));
        if neighbours.len() > MAX_CANDIDATES {
            neighbours = tree.nearest_neighbor_iter(position).take(MAX_CANDIDATES).collect();
        }
        for neighbour in neighbours.drain(..) {
            let other = neighbour.data;
            // Each pair is listed once, from its lower end.
            if other.id <= end.id {
                continue;
            }
            let piece = end.id.piece();
            if other.id.piece() != piece || pieces[piece].contour.length() > MIN_SELF_CLOSING_LENGTH_IN_GAPS * max_gap {
                let gap = Point::from(position).distance(Point::from(*neighbour.geom()));
                candidates.push(CandidateJoint {
                    scaled_gap: (gap * GAP_SORT_SCALE) as u64,
                    scaled_alignment: (end.inward.dot(other.inward) * ALIGNMENT_SORT_SCALE) as i64,
                    first: end.id,
                    second: other.id,
                });
            }
        }
    }
    candidates.sort_unstable();
    let mut partners = EndPartners(vec![None; 2 * pieces.len()]);
    for candidate in candidates {
        partners.join_if_both_free(candidate.first, candidate.second);
    }
    partners
}

fn index_open_ends<T>(pieces: &[Piece<T>]) -> RTree<GeomWithData<[f64; 2], FreeEnd>> {
    let mut entries = Vec::new();
    for (index, piece) in pieces.iter().enumerate() {
        if !piece.contour.is_closed()
            && let Some(first) = piece.contour.segments.first()
            && let Some(last) = piece.contour.segments.last()
        {
            let start = FreeEnd { id: PieceEnd::start_of(index), inward: first.direction_at(0.0) };
            let end = FreeEnd { id: PieceEnd::end_of(index), inward: -last.direction_at(1.0) };
            entries.push(GeomWithData::new(first.start.to_array(), start));
            entries.push(GeomWithData::new(last.end.to_array(), end));
        }
    }
    RTree::bulk_load(entries)
}

/// Moves an end of one of two consecutive segments so that they meet, and records the gap in `closed_gaps`.
///
/// A line is changed in preference to an arc. Of two lines, the first is changed if the gap lies roughly along it.
fn close_gap(segments: &mut [Segment], first_index: usize, second_index: usize, closed_gaps: &mut Vec<Segment>) {
    let first = segments[first_index];
    let second = segments[second_index];
    let gap = first.end.distance(second.start);
    if gap > MAX_UNREPORTED_GAP {
        closed_gaps.push(Segment::line(first.end, second.start));
    }
    let is_gap_along_first = || first.direction_at(0.0).cross(second.start - first.end).abs() < gap / 2.0;
    if first.arc.is_none() && (second.arc.is_some() || is_gap_along_first()) {
        segments[first_index].end = second.start;
    } else {
        segments[second_index] = with_start_moved(second, first.end, gap);
    }
}

/// Returns a segment with its start moved to `start`, which is `gap` away.
fn with_start_moved(segment: Segment, start: Point, gap: f64) -> Segment {
    let end = segment.end;
    let arc = match segment.arc {
        Some(arc) if gap > SAME_POINT => arc,
        _ => return Segment { start, ..segment },
    };
    if arc.sweep.abs() < MAX_SHORT_ARC_SWEEP {
        return Segment::from_bulge(start, end, segment.bulge());
    }
    // Keeping the sweep would displace a long arc by much more than the gap. Instead, its centre moves to the nearest
    // point that is equally far from both ends.
    let mut center = arc.center;
    if start.distance(end) > MIN_CHORD_IN_GAPS * gap {
        let chord_middle = start.lerp(end, 0.5);
        let chord_normal = (end - start).unit().left_normal();
        center = chord_middle + chord_normal * (arc.center - chord_middle).dot(chord_normal);
    }
    let new_sweep = Segment::sweep_between(center, start, end, Winding::of_sweep(arc.sweep));
    let sweep = if new_sweep.abs() > MIN_LONG_ARC_SWEEP { new_sweep } else { arc.sweep };
    Segment { start, end, arc: Some(ArcShape { center, sweep }) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the sides of a square in mixed order and directions, with a gap at one corner.
    fn square_sides(gap: f64) -> Vec<Piece<()>> {
        let line = |start: [f64; 2], end: [f64; 2]| Piece {
            contour: Contour { segments: vec![Segment::line(start.into(), end.into())] },
            origin: (),
        };
        vec![
            line([10., 10.], [0., 10.]),
            line([0., 0.], [10. - gap, 0.]),
            line([0., 0.], [0., 10.]),
            line([10., 10.], [10., 0.]),
        ]
    }

    #[test]
    fn a_gap_within_the_limit_is_closed_and_reported() {
        let (chains, closed_gaps) = chain_pieces(square_sides(0.02), 0.05);
        assert_eq!(chains.len(), 1);
        assert_eq!(closed_gaps.len(), 1);
        assert!(chains[0].contour.is_closed());
        assert!((chains[0].contour.signed_area().abs() - 100.0).abs() < 1e-9);
    }

    #[test]
    fn a_gap_over_the_limit_stays_open() {
        let (chains, _) = chain_pieces(square_sides(0.2), 0.05);
        assert_eq!(chains.len(), 1);
        assert!(!chains[0].contour.is_closed());
    }
}
