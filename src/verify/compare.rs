//! Compares the motions of two programs, in order, and stops at the first difference.
//!
//! How a path is split into blocks does not matter. One move on one side can match several on the other, so each side
//! keeps track of how much of its current motion has been matched.

use super::mismatch::Mismatch;
use super::path_gap::{MoveRemainder, gap_between_whole_moves, match_along};
use super::state_comparison::{compare_move_kinds_and_feeds, compare_states, events_match};
use super::stream::{MotionStream, StepSource};
use crate::diagnostic::SourceLocation;
use crate::geometry::NOISE;
use crate::toolpath::{Event, MachineMove, Motion, Position, Stop, distance};

/// Dwells may differ by this many seconds, because they are rounded to milliseconds.
const DWELL_TOLERANCE: f64 = 0.0006;

/// The first difference between two programs.
#[derive(Debug, Clone)]
pub struct Difference {
    /// The block in the first program, and the block in the second.
    pub locations: [SourceLocation; 2],
    pub mismatch: Mismatch,
    /// Where the first program's tool is when the programs start to differ, in work coordinates.
    pub position: [f64; 3],
}

/// Compares all the motions of two streams. If they agree to within `tolerance` millimetres, returns the widest gap
/// that was found between their paths.
pub fn compare_motions<A: StepSource, B: StepSource>(
    first: &mut MotionStream<A>,
    second: &mut MotionStream<B>,
    tolerance: f64,
) -> Result<f64, Difference> {
    let matched_position = first.generator.position();
    let mut matcher = MotionMatcher { first, second, tolerance, matched_position, widest_gap: 0.0 };
    loop {
        matcher.first.fill();
        matcher.second.fill();
        if matcher.first.current().is_none() && matcher.second.current().is_none() {
            return Ok(matcher.widest_gap);
        }
        if matcher.skip_identical_moves() {
            continue;
        }
        let Err(mismatch) = matcher.advance() else { continue };
        // Rounding leaves tiny remainders of moves, and drops moves that are shorter than the last digit. Such a
        // piece has no counterpart on the other side, and is skipped.
        if matcher.first.remainder_stays_near(&matcher.matched_position, tolerance) {
            matcher.first.pop();
        } else if matcher.second.remainder_stays_near(&matcher.matched_position, tolerance) {
            matcher.second.pop();
        } else {
            return Err(matcher.difference(mismatch));
        }
    }
}

/// The state of a comparison that is in progress.
struct MotionMatcher<'a, A, B> {
    first: &'a mut MotionStream<A>,
    second: &'a mut MotionStream<B>,
    /// How far apart the paths may be, in millimetres.
    tolerance: f64,
    /// The last point at which the two paths agreed, in machine coordinates.
    matched_position: Position,
    /// The widest gap between the paths so far.
    widest_gap: f64,
}

/// Which of the two current moves is taken to end first.
#[derive(Clone, Copy)]
enum ShorterMove {
    First,
    Second,
}

impl<A: StepSource, B: StepSource> MotionMatcher<'_, A, B> {
    /// Consumes the waiting moves for as long as both sides have exactly the same ones, as they mostly do in a port.
    /// Returns whether there were any.
    #[inline]
    fn skip_identical_moves(&mut self) -> bool {
        if self.first.progress != 0.0 || self.second.progress != 0.0 {
            return false;
        }
        let pairs = self.first.waiting().iter().zip(self.second.waiting());
        let common_moves = pairs.map_while(|(first, second)| common_move(first, second));
        let Some((last_index, last_move)) = common_moves.enumerate().last() else { return false };
        self.matched_position = last_move.to;
        self.first.pop_several(last_index + 1);
        self.second.pop_several(last_index + 1);
        true
    }

    /// Matches the two current motions until one of them ends, or returns how they differ.
    #[inline]
    fn advance(&mut self) -> Result<(), Mismatch> {
        let Some(first) = self.first.current() else { return Err(self.event_mismatch()) };
        let Some(second) = self.second.current() else { return Err(self.event_mismatch()) };
        let state_mismatch = relevant_state_mismatch(first, second);
        match (&first.event, &second.event) {
            (Event::Move(first_move), Event::Move(second_move)) => {
                let move_mismatch =
                    compare_move_kinds_and_feeds(first_move, second_move, [&first.state, &second.state]);
                match move_mismatch.or(state_mismatch) {
                    Some(mismatch) => Err(mismatch),
                    None => self.advance_moves(*first_move, *second_move),
                }
            }
            (Event::Dwell(first_seconds), Event::Dwell(second_seconds)) => {
                if let Some(mismatch) = state_mismatch {
                    return Err(mismatch);
                }
                self.advance_dwells(*first_seconds, *second_seconds);
                Ok(())
            }
            (first_event, second_event) => {
                if !events_match(first_event, second_event, self.tolerance) {
                    return Err(self.event_mismatch());
                }
                if let Some(mismatch) = state_mismatch {
                    return Err(mismatch);
                }
                self.first.pop();
                self.second.pop();
                Ok(())
            }
        }
    }

    /// Matches two dwells until the shorter one ends, so that one dwell can match several that add up to it.
    fn advance_dwells(&mut self, first_seconds: f64, second_seconds: f64) {
        let first_left = first_seconds - self.first.progress;
        let second_left = second_seconds - self.second.progress;
        if first_left <= second_left + DWELL_TOLERANCE {
            self.first.pop();
        } else {
            self.first.progress += second_left;
        }
        if second_left <= first_left + DWELL_TOLERANCE {
            self.second.pop();
        } else {
            self.second.progress += first_left;
        }
    }

    /// Matches the paths of two moves until the shorter one ends.
    #[inline]
    fn advance_moves(&mut self, first_move: MachineMove, second_move: MachineMove) -> Result<(), Mismatch> {
        // An arc whose start and end radii differ has no exact path, so the tolerance grows by that difference.
        let radius_difference = first_move.radius_difference().abs().max(second_move.radius_difference().abs());
        let tolerance = self.tolerance + radius_difference;
        let end_gap = distance(&first_move.to, &second_move.to);
        let are_both_whole = self.first.progress == 0.0 && self.second.progress == 0.0;

        // The common case is two whole moves that match each other.
        if are_both_whole && end_gap <= tolerance {
            let gap = gap_between_whole_moves(&first_move, &second_move, end_gap);
            // Moves that are shorter than the tolerance must match more closely. Otherwise each would match its
            // neighbour's counterpart, and one side would gradually run ahead of the other.
            let are_both_long = || first_move.length_with_rotary().min(second_move.length_with_rotary()) >= tolerance;
            if gap <= tolerance / 2.0 || (gap <= tolerance && are_both_long()) {
                self.record_match(first_move.to, gap);
                self.first.pop();
                self.second.pop();
                return Ok(());
            }
        }

        // The move that measures shorter is most likely to end first, but rounding can make it the other one.
        let first = MoveRemainder { machine_move: &first_move, start: self.first.progress };
        let second = MoveRemainder { machine_move: &second_move, start: self.second.progress };
        let attempts = if first.length() <= second.length() {
            [ShorterMove::First, ShorterMove::Second]
        } else {
            [ShorterMove::Second, ShorterMove::First]
        };
        let mut min_gap = f64::INFINITY;
        for shorter in attempts {
            let found = match shorter {
                ShorterMove::First => match_along(first, second),
                ShorterMove::Second => match_along(second, first),
            };
            min_gap = min_gap.min(found.gap);
            if found.gap <= tolerance {
                match shorter {
                    ShorterMove::First => {
                        self.record_match(first_move.to, found.gap);
                        self.first.pop();
                        consume_move_up_to(self.second, found.t);
                    }
                    ShorterMove::Second => {
                        self.record_match(second_move.to, found.gap);
                        self.second.pop();
                        consume_move_up_to(self.first, found.t);
                    }
                }
                return Ok(());
            }
        }
        Err(Mismatch::Path(if are_both_whole { end_gap.max(min_gap) } else { min_gap }))
    }

    #[inline]
    fn record_match(&mut self, position: Position, gap: f64) {
        self.matched_position = position;
        self.widest_gap = self.widest_gap.max(gap);
    }

    /// The mismatch for two current events that do not correspond at all.
    fn event_mismatch(&self) -> Mismatch {
        let mut first = self.first.current().map(|motion| motion.event.clone());
        let mut second = self.second.current().map(|motion| motion.event.clone());
        // If a dwell is partly matched, the other side's dwell was too short. Naming both dwells explains that best.
        if matches!(first, Some(Event::Dwell(_))) && self.first.progress > 0.0 {
            second = Some(Event::Dwell(self.first.progress));
        } else if matches!(second, Some(Event::Dwell(_))) && self.second.progress > 0.0 {
            first = Some(Event::Dwell(self.second.progress));
        }
        Mismatch::Events(Box::new([first, second]))
    }

    fn difference(&self, mismatch: Mismatch) -> Difference {
        let work_origin = self.first.current().map_or([0.0; 3], |motion| motion.state.work_origin);
        Difference {
            locations: [self.first.location(), self.second.location()],
            mismatch,
            position: std::array::from_fn(|axis| self.matched_position[axis] - work_origin[axis]),
        }
    }
}

/// The move that both motions are, if they are exactly equal in everything that is compared.
#[inline(always)]
fn common_move<'m>(first: &'m Motion, second: &Motion) -> Option<&'m MachineMove> {
    let (Event::Move(first_move), Event::Move(second_move)) = (&first.event, &second.event) else { return None };
    let is_identical = first_move.to == second_move.to
        && first_move.from == second_move.from
        && first_move.kind == second_move.kind
        && first_move.feed == second_move.feed
        && first.state == second.state;
    if is_identical { Some(first_move) } else { None }
}

/// Marks a stream's current move as matched up to the fraction `t` of its length.
#[inline]
fn consume_move_up_to<S: StepSource>(stream: &mut MotionStream<S>, t: f64) {
    if t > 1.0 - NOISE {
        stream.pop();
    } else {
        stream.progress = t;
    }
}

/// How the machine's state differs between two motions, where that matters.
#[inline]
fn relevant_state_mismatch(first: &Motion, second: &Motion) -> Option<Mismatch> {
    // The end of a program stops everything, and a tool change stops the spindle, so only the tool matters there.
    let only_tool_matters = matches!(second.event, Event::Stop(Stop::End)) || matches!(first.event, Event::Tool);
    if (only_tool_matters && first.state.tool == second.state.tool) || first.state == second.state {
        return None;
    }
    compare_states(&first.state, &second.state)
}
