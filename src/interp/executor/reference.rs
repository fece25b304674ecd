//! Reference points, machine coordinates, and shifts of the origin.

use super::state::Executor;
use crate::block::{AxisWords, Block};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{BareHome, ForbiddenSide, G, Group, MachineMoveRate, Role, Verdict};
use crate::machine::StartPosition;
use crate::toolpath::{
    AXIS_LETTERS, Action, Axes, ExplicitWords, Move, MoveKind, OffsetTable, Plane, Position, StrokeLimit, TableEntry,
    TableWrite, X, Y, Z, minus, plus,
};

/// G54 to G59 come before the extended offsets.
const PLAIN_OFFSETS: u32 = 6;
/// How far from the reference point G27 may end: the last digit.
const AT_HOME: f64 = 0.001;
const ABSOLUTE: &str = "write it in absolute coordinates";

impl Executor<'_> {
    pub(super) fn select_work_offset(&mut self, block: &Block) {
        let Some(g) = block.code(Group::WorkOffset) else { return };
        let extended =
            block.get_integer(Role::ExtendedOffset).filter(|number| *number > 0).map(|number| PLAIN_OFFSETS + number);
        let Some(number) =
            extended.or(block.get_integer(Role::OffsetNumber).filter(|number| *number > 0)).or(g.meaning.number())
        else {
            return;
        };
        let changes = number != self.offsets.active_work_offset;
        if let Some((z, _)) = self.modes.believed_z.filter(|_| changes) {
            let [old, new] = [self.offsets.active_work_offset, number]
                .map(|row| self.offsets.value(OffsetTable::WorkOffset, row, Z));
            self.modes.believed_z = Some((z + old - new, false));
        }
        self.shift(Action::WorkOffset(number), if changes { Axes::ALL } else { Axes::NONE });
    }

    pub(super) fn home(&mut self, point: u32, axes: AxisWords) {
        let (rules, lathe) = (&self.dialect.rules, self.dialect.is_lathe());
        if axes.relative.has(Z) {
            self.modes.believed_z = None;
        }
        let via = self.aim(&axes, MoveKind::Rapid);
        let homed = match rules.offsets.bare_home {
            BareHome::AllAxes if !axes.given.any() && lathe => Plane::Zx.axes(),
            BareHome::AllAxes if !axes.given.any() => self.dialect.axes,
            _ => axes.given,
        };
        let sinks = !self.known.has(Z) || via.to[Z] < via.from[Z];
        if (axes.given - axes.relative).has(Z) && via.to[Z] <= 0.0 && sinks {
            let hint =
                if lathe { "write W0 to go straight home" } else { "write G91 in the block to go straight home" };
            let fact = format!("the way home leads through Z{} of the part", format_number(via.to[Z]));
            self.report(warning(DiagnosticCode::HomeThroughPart, fact).hint(hint));
        }
        if lathe && (axes.given - axes.relative).has(X) && via.to[X] == 0.0 && via.from[X] != 0.0 && !axes.given.has(Z)
        {
            let fault = warning(DiagnosticCode::HomeThroughPart, "the way home leads through the part's axis, at X0");
            self.report(fault.hint("write U0 to go straight home"));
        }
        if !homed.any() {
            let fault = warning(DiagnosticCode::IgnoredBlock, "with no axis word, this control sends nothing home");
            self.report(fault.hint(if lathe { "add U0 W0" } else { "add G91 Z0" }));
        } else {
            self.arrive(&via);
            for axis in homed.iter() {
                self.way_home.via[axis] = via.to[axis];
            }
            self.way_home.axes |= homed;
            self.emit(Action::Home { via, axes: homed, point: point as u8 });
            self.reach_machine_position(&self.offsets.row(OffsetTable::ReferencePoint, point), homed);
        }
        if rules.tools.homing_drops_length {
            self.drop_length();
        }
    }

    fn reach_machine_position(&mut self, machine: &Position, axes: Axes) {
        for axis in axes.iter() {
            self.position[axis] = machine[axis] - self.offsets.total_shift()[axis];
        }
        self.known = self.known - axes;
        if axes.has(Z) {
            self.modes.believed_z = None;
        }
    }

    pub(super) fn return_from_home(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        if !self.way_home.axes.any() {
            let fact = format!("{} has no point to go through", block.command_name());
            return Err(error(DiagnosticCode::ReturnWithoutHome, fact).hint("it must follow a G28 or G30"));
        }
        let (rules, axes) = (&self.dialect.rules.offsets, &block.axes);
        let all = rules.home_return_all_axes || (rules.bare_home == BareHome::AllAxes && !axes.given.any());
        let given = if all { self.way_home.axes } else { axes.given & self.way_home.axes };
        let compensation = self.modes.compensation;
        if compensation.is_some() {
            self.emit(Action::Compensation(None));
        }
        let transform = std::mem::take(&mut self.modes.transform);
        self.rapid(&AxisWords { values: self.way_home.via, given, ..AxisWords::default() });
        self.modes.transform = transform;
        self.rapid(axes);
        if compensation.is_some() {
            self.emit(Action::Compensation(compensation));
        }
        self.note_change(Change::ReturnFromReferenceExpanded);
        Ok(())
    }

    pub(super) fn check_home(&mut self, block: &Block) {
        let home = self.offsets.row(OffsetTable::ReferencePoint, block.get_integer(Role::ReferencePoint).unwrap_or(1));
        let miss = minus(&plus(&self.rapid(&block.axes).to, self.offsets.total_shift()), &home);
        self.note_change(Change::ReferenceCheckExpanded);
        let missed = block.axes.given.iter().find(|&axis| miss[axis].abs() > AT_HOME);
        if let (Some(axis), StartPosition::MachineZero) = (missed, self.scenario().start) {
            let (code, letter) = (block.command_name(), char::from(AXIS_LETTERS[axis]));
            let fact =
                format!("{code} ends {} mm from the reference point in {letter}", format_number(miss[axis].abs()));
            self.judge(if self.is_work_offset_known() { Verdict::Error } else { Verdict::Warning }, || {
                error(DiagnosticCode::NotAtHome, fact)
                    .hint("the control raises an alarm there; the machine file gives the work offset")
            });
        }
    }

    pub(super) fn store_home(&mut self, row: u32) {
        let entries =
            self.dialect.axes.iter().map(|column| TableEntry { column, value: 0.0, is_incremental: false }).collect();
        let store = TableWrite {
            table: OffsetTable::ReferencePoint,
            row,
            entries,
            measured_at: Some(self.position),
            is_short_form: false,
        };
        self.shift(Action::WriteTable(Box::new(store)), Axes::NONE);
    }

    pub(super) fn machine_move(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let (rules, axes, code) = (&self.dialect.rules, &block.axes, block.command_name());
        if axes.relative.any() && rules.offsets.incremental_machine_move != Verdict::Accepted {
            self.judge(rules.offsets.incremental_machine_move, || {
                error(DiagnosticCode::IgnoredBlock, format!("{code} does not act on increments")).hint(ABSOLUTE)
            });
            return Ok(());
        }
        let travel = match (rules.offsets.machine_moves, self.modal.motion) {
            (MachineMoveRate::Rapid, _) | (_, Some(G::Rapid)) => MoveKind::Rapid,
            (_, Some(G::Line)) => MoveKind::Line,
            _ => return Err(error(DiagnosticCode::NoMotionMode, format!("{code} needs G0 or G1"))),
        };
        if travel == MoveKind::Line {
            self.require_feed();
        }
        if rules.tools.machine_move_drops_length {
            self.drop_length();
        }
        let from = plus(&self.position, self.offsets.total_shift());
        let to = std::array::from_fn(|axis| if axes.given.has(axis) { axes.values[axis] } else { from[axis] });
        let stated = ExplicitWords { feed: block.has(Role::Feed), ..ExplicitWords::default() };
        if axes.given.any() {
            let movement = Move {
                commanded_axes: axes.given,
                known_axes: Axes::NONE,
                explicit: stated,
                ..Move::new(from, to, travel, self.modes.feed)
            };
            self.emit(Action::MoveInMachineCoordinates(movement));
            self.reach_machine_position(&to, axes.given);
        }
        Ok(())
    }

    pub(super) fn local_offset(&mut self, axes: AxisWords) {
        let rules = &self.dialect.rules.offsets;
        if axes.relative.any() && rules.local_offset_needs_absolute {
            return self.report(
                warning(DiagnosticCode::IgnoredBlock, "a local offset does not act on increments").hint(ABSOLUTE),
            );
        }
        let to = std::array::from_fn(|axis| if axes.given.has(axis) { axes.values[axis] } else { 0.0 });
        let undoes_position = rules.local_offset_undoes_position;
        self.shift(Action::LocalOffset { to, axes: axes.given, undoes_position }, Axes::NONE);
    }

    /// LNC's examples show that G91 does not touch these words. U and W shift the position by their amount.
    pub(super) fn set_position(&mut self, axes: AxisWords) {
        let mut to = self.position;
        for axis in axes.given.iter() {
            to[axis] = axes.values[axis] + if axes.by_increment_letter.has(axis) { to[axis] } else { 0.0 };
        }
        if axes.by_increment_letter.any() {
            self.judge(self.dialect.rules.offsets.shift_by_distance, || {
                error(DiagnosticCode::NotInManual, "the control's manual sets the position only by X and Z")
                    .hint("G52 shifts by a distance")
            });
        }
        if axes.given.any() {
            self.declare_position(to, axes.given, axes.by_increment_letter);
            self.known |= axes.given - axes.by_increment_letter;
        }
    }

    fn declare_position(&mut self, to: Position, axes: Axes, by_distance: Axes) {
        self.shift(Action::SetPosition { from: self.position, to, axes, by_distance }, Axes::NONE);
        self.position = to;
        if axes.has(Z) {
            self.modes.believed_z = None;
        }
    }

    pub(super) fn switch_shifts(&mut self, code: G) {
        let shift = self.offsets.programmed_shift();
        let unshifted = plus(&self.position, &shift);
        if code == G::RestoreShifts {
            let to = minus(&unshifted, &self.way_home.suspended_shift);
            return self.declare_position(to, Axes::differing(&self.position, &to), Axes::NONE);
        }
        self.way_home.suspended_shift = if code == G::SuspendShifts { shift } else { [0.0; 6] };
        self.shift(Action::ClearShifts { to: unshifted }, Axes::NONE);
    }

    pub(super) fn set_stroke_limit(&mut self, block: &Block) {
        let keeps_out = self.parameters.fence_forbids == ForbiddenSide::Inside;
        let mut limit = StrokeLimit { min: [f64::MIN; 3], max: [f64::MAX; 3], keeps_out };
        for axis in [X, Y, Z].into_iter().filter(|axis| block.axes.given.has(*axis)) {
            if let Some(other) = block.get(Role::LIMIT[axis]) {
                limit.min[axis] = other.min(block.axes.values[axis]);
                limit.max[axis] = other.max(block.axes.values[axis]);
            }
        }
        if limit.max == [f64::MAX; 3] {
            self.note_change(Change::StoredStrokeLimitDropped);
        } else {
            self.emit(Action::StrokeLimit(Some(Box::new(limit))));
        }
    }
}
