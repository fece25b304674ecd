//! Reference points, machine coordinates, and shifts of the origin.

use super::moves::AxisWords;
use super::words::Words;
use super::{Interpreter, Start};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::dialect::{BareHome, Code, FenceForbids, G, Group, MachineMoves, Verdict};
use crate::toolpath::{
    AXIS_LETTERS, Action, Axes, Entry, Fence, Move, Position, Stated, Store, Table, Travel, X, Y, Z, minus, plus,
};

#[derive(Default)]
pub struct WayHome {
    /// The point that the last homing went through, and the axes that any has named.
    via: Position,
    axes: Axes,
    suspended_shift: Position,
}

impl Interpreter<'_> {
    pub(super) fn select_offset(&mut self, words: &mut Words) -> Result<(), Fault> {
        let Some((code, meaning)) = words.code(Group::WorkOffset) else { return Ok(()) };
        let extended = self.dialect.rules.offsets.extended_offsets;
        let p_is_free = words.g(Group::Once).is_none()
            && words.g(Group::Cycle).is_none_or(|cycle| cycle == G::CancelCycle)
            && self.modes.holes.is_none()
            && !self.calls_with_p(words);
        let by_p = meaning.is == G::ExtendedOffset || (meaning.number() == Some(1) && extended > 0 && p_is_free);
        let number = match by_p.then(|| words.count(b'P', extended)).transpose()?.flatten() {
            Some(p @ 1..) => 6 + p,
            _ => {
                meaning.number().ok_or_else(|| error(Cause::MissingWord, format!("{code} needs P1 to P{extended}")))?
            }
        };
        let unfixed = if number == self.offsets.active { Axes::NONE } else { Axes::ALL };
        if let Some((z, known)) = self.modes.believed_z.filter(|_| unfixed.any()) {
            let change = self.offsets.value(Table::WorkOffset, self.offsets.active, Z)
                - self.offsets.value(Table::WorkOffset, number, Z);
            self.modes.believed_z = Some((z + change, known && !unfixed.any()));
        }
        self.shift(Action::WorkOffset(number), unfixed);
        Ok(())
    }

    pub(super) fn home(&mut self, code: G, words: &mut Words) -> Result<(), Fault> {
        let by_p = code == G::HomeOther && self.dialect.rules.offsets.home_takes_point;
        let point = if by_p {
            words.count(b'P', 4)?.filter(|point| *point > 0).unwrap_or(2)
        } else {
            1 + u32::from(code == G::HomeOther)
        };
        let axes = self.axis_words(words)?;
        if axes.relative.has(Z) {
            self.modes.believed_z = None;
        }
        let via = self.aim(axes, Travel::Rapid);
        let everything = if self.dialect.is_lathe() { Axes::of(X) | Axes::of(Z) } else { self.axes };
        let homed = if axes.given.any() || self.dialect.rules.offsets.bare_home == BareHome::Nothing {
            axes.given
        } else {
            everything
        };
        let sinks = !self.known.has(Z) || via.to[Z] < via.from[Z];
        if (axes.given - axes.relative).has(Z) && via.to[Z] <= 0.0 && sinks {
            let hint = if self.dialect.is_lathe() {
                "write W0 to go straight home"
            } else {
                "write G91 in the block to go straight home"
            };
            self.report(
                warning(
                    Cause::HomeThroughPart,
                    format!("the way home leads through Z{} of the part", figure(via.to[Z])),
                )
                .hint(hint),
            );
        }
        if homed.any() {
            self.arrive(&via);
            homed.iter().for_each(|axis| self.way_home.via[axis] = via.to[axis]);
            self.way_home.axes |= homed;
            self.emit(Action::Home { via, axes: homed, point: point as u8 });
            self.reach_machine_position(&self.offsets.row(Table::ReferencePoint, point), homed);
        }
        if self.dialect.rules.tools.homing_drops_length {
            self.drop_length();
        }
        Ok(())
    }

    fn reach_machine_position(&mut self, machine: &Position, axes: Axes) {
        axes.iter().for_each(|axis| self.position[axis] = machine[axis] - self.offsets.shift()[axis]);
        self.known = self.known - axes;
        if axes.has(Z) {
            self.modes.believed_z = None;
        }
    }

    pub(super) fn rapid(&mut self, axes: AxisWords) -> Move {
        let one = self.aim(axes, Travel::Rapid);
        self.arrive(&one);
        self.emit(Action::Move(one));
        one
    }

    pub(super) fn return_from_home(&mut self, code: Code, words: &mut Words) -> Result<(), Fault> {
        let axes = self.axis_words(words)?;
        if !self.way_home.axes.any() {
            return Err(error(Cause::NoWayBack, format!("{code} has no point to go through"))
                .hint("it must follow a G28 or G30"));
        }
        let rules = &self.dialect.rules;
        let all =
            rules.offsets.home_return_all_axes || (rules.offsets.bare_home == BareHome::AllAxes && !axes.given.any());
        let given = if all { self.way_home.axes } else { axes.given & self.way_home.axes };
        let (transform, compensation) = (std::mem::take(&mut self.modes.transform), self.modes.compensation);
        compensation.into_iter().for_each(|_| self.emit(Action::Compensation(None)));
        self.rapid(AxisWords { values: self.way_home.via, given, relative: Axes::NONE });
        self.modes.transform = transform;
        self.rapid(axes);
        compensation.into_iter().for_each(|on| self.emit(Action::Compensation(Some(on))));
        self.note_change(Change::HomeReturn);
        Ok(())
    }

    pub(super) fn check_home(&mut self, code: Code, words: &mut Words) -> Result<(), Fault> {
        let home = self.offsets.row(Table::ReferencePoint, words.count(b'P', 4)?.unwrap_or(1));
        let axes = self.axis_words(words)?;
        let miss = minus(&plus(&self.rapid(axes).to, self.offsets.shift()), &home);
        self.note_change(Change::HomeCheck);
        if let Some(axis) = axes
            .given
            .iter()
            .find(|&axis| miss[axis].abs() > 0.001)
            .filter(|_| self.options.start == Start::MachineZero)
        {
            let fact = format!(
                "{code} ends {} mm from the reference point in {}",
                figure(miss[axis].abs()),
                char::from(AXIS_LETTERS[axis])
            );
            let verdict = if self.knows_origin() { Verdict::Error } else { Verdict::Warning };
            self.judge(
                verdict,
                Cause::NotAtHome,
                &fact,
                "the control raises an alarm there; the machine file gives the work offset",
            );
        }
        Ok(())
    }

    pub(super) fn store_home(&mut self, row: u32) {
        let entries = self.axes.iter().map(|column| Entry { column, value: 0.0, adds: false }).collect();
        self.shift(
            Action::Store(Box::new(Store { table: Table::ReferencePoint, row, entries, here: Some(self.position) })),
            Axes::NONE,
        );
    }

    pub(super) fn machine_move(&mut self, code: Code, words: &mut Words, fed: bool) -> Result<(), Fault> {
        let (rules, axes) = (&self.dialect.rules, self.axis_words(words)?);
        if axes.relative.any() && rules.offsets.incremental_machine_move != Verdict::Accepted {
            self.judge(
                rules.offsets.incremental_machine_move,
                Cause::IgnoredBlock,
                &format!("{code} does not act on increments"),
                "write it in absolute coordinates",
            );
            return Ok(());
        }
        let travel = match (rules.offsets.machine_moves, self.modes.motion) {
            (MachineMoves::Rapid, _) | (_, Some(G::Rapid)) => Travel::Rapid,
            (_, Some(G::Line)) => Travel::Line,
            _ => return Err(error(Cause::NoMotionMode, format!("{code} needs G0 or G1"))),
        };
        if travel == Travel::Line {
            self.require_feed();
        }
        if rules.tools.machine_move_drops_length {
            self.drop_length();
        }
        let from = plus(&self.position, self.offsets.shift());
        let to = std::array::from_fn(|axis| if axes.given.has(axis) { axes.values[axis] } else { from[axis] });
        let stated = Stated { feed: fed, ..Stated::default() };
        if axes.given.any() {
            self.emit(Action::MachineMove(Move {
                given: axes.given,
                known: Axes::NONE,
                stated,
                ..Move::new(from, to, travel, self.modes.feed)
            }));
            self.reach_machine_position(&to, axes.given);
        }
        Ok(())
    }

    pub(super) fn local_offset(&mut self, words: &mut Words) -> Result<(), Fault> {
        let axes = self.axis_words(words)?;
        if axes.relative.any() && self.dialect.rules.offsets.local_offset_needs_absolute {
            self.judge(
                Verdict::Warning,
                Cause::IgnoredBlock,
                "a local offset does not act on increments",
                "write it in absolute coordinates",
            );
            return Ok(());
        }
        let undoes_position = self.dialect.rules.offsets.local_offset_undoes_position;
        self.shift(Action::LocalOffset { to: axes.values, axes: axes.given, undoes_position }, Axes::NONE);
        Ok(())
    }

    pub(super) fn set_position(&mut self, code: Code, words: &mut Words) -> Result<(), Fault> {
        let axes = self.axis_words(words)?;
        // LNC's examples show that G91 does not touch these words. U and W shift the position by their amount.
        let by_increments =
            |axis: usize| self.dialect.is_lathe() && axes.relative.has(axis) && !words.has(AXIS_LETTERS[axis]);
        let shifted = Axes::matching(by_increments);
        let to = std::array::from_fn(|axis| match (axes.given.has(axis), shifted.has(axis)) {
            (true, false) => axes.values[axis],
            _ => self.position[axis] + axes.values[axis],
        });
        if axes.given.any() {
            self.declare_position(to, axes.given);
            self.known |= axes.given - shifted;
        } else if self.dialect.rules.offsets.bare_shift == Verdict::Error {
            return Err(error(Cause::MissingWord, format!("{code} needs an axis word")));
        }
        Ok(())
    }

    fn declare_position(&mut self, to: Position, axes: Axes) {
        self.shift(Action::SetPosition { from: self.position, to, axes }, Axes::NONE);
        (self.position, self.modes.believed_z) = (to, self.modes.believed_z.filter(|_| !axes.has(Z)));
    }

    pub(super) fn switch_shifts(&mut self, code: G) {
        if code == G::RestoreShifts {
            let to = minus(&plus(&self.position, &self.offsets.programmed()), &self.way_home.suspended_shift);
            return self.declare_position(to, Axes::differing(&self.position, &to));
        }
        let shift = self.offsets.programmed();
        self.way_home.suspended_shift = if code == G::SuspendShifts { shift } else { [0.0; 6] };
        self.shift(Action::ClearShifts { to: plus(&self.position, &shift) }, Axes::NONE);
    }

    pub(super) fn fence(&mut self, words: &mut Words) {
        if self.dialect.is_lathe() && !words.has(b'K') {
            words.rename(b'J', b'K');
        }
        let mut fence = Fence {
            low: [f64::MIN; 3],
            high: [f64::MAX; 3],
            keeps_out: self.parameters.fence_forbids == FenceForbids::Inside,
        };
        let mut given = false;
        for axis in [X, Y, Z] {
            if let (Some(a), Some(b)) =
                (self.coordinate(words, AXIS_LETTERS[axis], axis), self.coordinate(words, b"IJK"[axis], axis))
            {
                (fence.low[axis], fence.high[axis], given) = (a.min(b), a.max(b), true);
            }
        }
        if given {
            self.emit(Action::Fence(Some(Box::new(fence))));
        } else {
            self.note_change(Change::StoredStrokeLimit);
        }
    }
}
