//! Writes lathe cycles in the target's words, or as plain moves where it has none that mean the same.

use super::block_numbers::NumberedSection;
use super::draft::DraftWord;
use super::symbols::WordQuantity;
use super::writer::Writer;
use crate::diagnostic::{Change, SourceLocation};
use crate::dialect::{G, M, PocketEntry, Role, WordTableId};
use crate::geometry::{NOISE, Point};
use crate::motion::ProfileAnalysis;
use crate::program::{BlockLayout, Instruction, Line, TemplateEvent};
use crate::toolpath::{
    Action, Feed, GroovingCycle, LatheCycle, LatheCycleKind, MoveKind, PassDirection, PatternCycle, PeckDirection,
    Plane, Profile, RoughingCycle, SinglePassCycle, ThreadingCycle, X, Z,
};

/// How far a value that is to be written as two digits may be from a whole number.
const NEARLY_WHOLE: f64 = 1e-6;

fn key(profile: &Profile) -> ([u32; 2], Option<SourceLocation>) {
    let first_move = profile.steps.iter().find(|step| matches!(step.action, Action::Move(_)));
    (profile.block_numbers, first_move.map(|step| step.origin.location))
}

impl Writer<'_> {
    pub(super) fn note_profile(&mut self, profile: &Profile) {
        self.memory.profiles.insert(key(profile), profile.block_numbers);
    }

    pub(super) fn turning(&mut self, turning: LatheCycle) {
        self.end_holes();
        let (start, feed) = (Plane::Zx.point(&turning.start), turning.feed);
        let written = match &turning.kind {
            _ if self.options.expand_cycles => None,
            LatheCycleKind::Pass(pass) => self.pass(pass, feed),
            LatheCycleKind::Rough(rough) => self.rough(rough, start, feed),
            LatheCycleKind::Pattern(pattern) => self.pattern(pattern, start, feed),
            LatheCycleKind::Finish { profile, offsets } => self.finishing(profile, offsets),
            LatheCycleKind::Groove(groove) => self.groove(groove, start, feed),
            LatheCycleKind::Threading(threading) => self.threading(threading),
        };
        if written.is_none() {
            self.write_expanded(Action::LatheCycle(Box::new(turning)));
        }
    }

    /// Whether the target has a cycle, with a word for each of these values that is not zero.
    fn can_write(&self, cycle: G, values: &[(Role, f64)]) -> Option<()> {
        (self.has(cycle) && values.iter().all(|(role, value)| *value == 0.0 || self.takes(cycle, *role))).then_some(())
    }

    fn add_values(&mut self, values: &[(Role, f64)]) {
        self.draft.words.extend(values.iter().map(|&(role, value)| DraftWord::Value(role, value)));
    }

    fn add_unless_zero(&mut self, values: &[(Role, f64)]) {
        let given = values.iter().filter(|(_, value)| *value != 0.0);
        self.draft.words.extend(given.map(|&(role, value)| DraftWord::Value(role, value)));
    }

    fn has_one_block(&self, cycle: G) -> bool {
        self.dialect.words.get(WordTableId::Settings(cycle)).slots().is_empty()
    }

    /// Writes the first block of a cycle that has two. For a cycle of one, it gives the values that go in that.
    fn settings(&mut self, cycle: G, values: &[(Role, f64)]) -> Vec<(Role, f64)> {
        if self.has_one_block(cycle) {
            return values.iter().copied().filter(|(role, _)| self.takes(cycle, *role)).collect();
        }
        if self.memory.kept_settings.take() == Some(cycle) {
            return Vec::new();
        }
        self.note_change(Change::CycleSettingsBlockAdded);
        self.flush_modes();
        self.command(cycle);
        self.draft.form = Some(WordTableId::Settings(cycle));
        self.add_values(values);
        self.line(TemplateEvent::Other);
        Vec::new()
    }

    fn end_words(&mut self, end: Point) {
        self.distance_mode(false);
        for (axis, level) in [(X, end.y), (Z, end.x)] {
            let ticks = ((level + self.coordinates.folded[axis]) * self.formatter.ticks_per_unit(axis)).round();
            self.draft.words.push(DraftWord::Axis { axis, ticks, by_increment_letter: false });
        }
    }

    fn pass(&mut self, pass: &SinglePassCycle, feed: Feed) -> Option<()> {
        let kind = match (pass.thread, pass.direction) {
            (Some(_), _) => G::ThreadingPass,
            (None, PassDirection::Facing) => G::FacingPass,
            (None, PassDirection::Turning) => G::TurningPass,
        };
        let (starts, angled) = pass.thread.map_or((1, false), |screw| (screw.starts, screw.thread.start_angle != 0.0));
        let extras = [(Role::FedReturn, pass.fed_return), (Role::BottomDwell, pass.dwell)];
        self.can_write(kind, &[extras[0], extras[1], (Role::Starts, f64::from(starts - 1))])?;
        // A control that counts starts chooses their angles itself.
        if angled && self.takes(kind, Role::Starts) {
            return None;
        }
        self.command(kind);
        if self.state.modal.motion.replace(kind) == Some(kind) && !self.memory.after_skip {
            self.draft.code = None;
        }
        self.end_words(pass.end);
        if std::mem::replace(&mut self.memory.taper, pass.taper) != 0.0 || pass.taper != 0.0 {
            self.draft.set(Role::Taper, pass.taper);
        }
        if (std::mem::replace(&mut self.memory.starts, starts) > 1 || starts > 1) && pass.thread.is_some() {
            self.draft.set(Role::Starts, f64::from(starts));
        }
        self.add_unless_zero(&extras);
        match pass.thread {
            Some(screw) => _ = self.thread(screw.thread, Some(kind)),
            None => self.feed(feed, false, None),
        }
        self.line(TemplateEvent::Other);
        Some(())
    }

    /// A shift as the target's words give it. Where it works the signs out, they must be the ones that it would.
    fn shift_values(&self, shift: Point, outward: Point, [along_x, along_z]: [Role; 2]) -> Option<[(Role, f64); 2]> {
        match self.dialect.rules.turning.unsigned_allowances {
            true if shift.x * outward.x < 0.0 || shift.y * outward.y < 0.0 => None,
            true => Some([(along_x, shift.y.abs()), (along_z, shift.x.abs())]),
            false => Some([(along_x, shift.y), (along_z, shift.x)]),
        }
    }

    fn rough(&mut self, rough: &RoughingCycle, start: Point, feed: Feed) -> Option<()> {
        let (rules, outward) = (&self.dialect.rules.turning, rough.profile.outward(start, rough.direction));
        let cycle = if rough.direction.is_facing() { G::RoughFacing } else { G::RoughTurning };
        let mut values = self.shift_values(rough.allowance, outward, [Role::AllowanceX, Role::AllowanceZ])?.to_vec();
        if rough.rough_allowance != Point::ORIGIN {
            values.extend(self.shift_values(
                rough.rough_allowance,
                outward,
                [Role::RoughAllowanceX, Role::RoughAllowanceZ],
            )?);
        }
        self.can_write(cycle, &values)?;
        let has_pockets = ProfileAnalysis::new(&rough.profile, start, rough.direction).has_pockets;
        let wrong_way = !rules.profiles_either_way && rough.profile.runs_backward(start, rough.direction);
        if wrong_way || (has_pockets && !rough.enters_pockets && rules.pockets == PocketEntry::Always) {
            return None;
        }
        values.extend(self.settings(cycle, &[(Role::DepthOfCut, rough.depth), (Role::Retract, rough.retract)]));
        let both_axes = has_pockets && rough.enters_pockets && rules.pockets == PocketEntry::WithBothAxes;
        self.profile(cycle, &values, feed, &rough.profile, both_axes);
        Some(())
    }

    fn pattern(&mut self, pattern: &PatternCycle, start: Point, feed: Feed) -> Option<()> {
        let outward = pattern.profile.outward(start, PassDirection::Turning);
        let relief = self.shift_values(pattern.relief, outward, [Role::ReliefX, Role::ReliefZ])?;
        let allowance = self.shift_values(pattern.allowance, outward, [Role::AllowanceX, Role::AllowanceZ])?;
        self.can_write(G::Pattern, &allowance)?;
        let more = self.settings(G::Pattern, &[relief[0], relief[1], (Role::Passes, f64::from(pattern.passes))]);
        self.profile(G::Pattern, &[&allowance[..], &more].concat(), feed, &pattern.profile, false);
        Some(())
    }

    /// Writes the block that runs a cycle on the profile between two blocks.
    fn profile_cycle(&mut self, cycle: G, [first, last]: [u32; 2], values: &[(Role, f64)], feed: Option<Feed>) {
        self.distance_mode(false);
        self.command(cycle);
        self.add_values(&[(Role::ProfileFirst, f64::from(first)), (Role::ProfileLast, f64::from(last))]);
        self.add_values(values);
        if let Some(feed) = feed {
            self.feed(feed, false, None);
        }
        self.line(TemplateEvent::Other);
    }

    /// Writes the block that runs a roughing cycle, and the profile after it. The profile leaves no mode behind.
    fn profile(&mut self, cycle: G, values: &[(Role, f64)], feed: Feed, profile: &Profile, both_axes: bool) {
        self.symbols.need_numbers(WordQuantity::is_geometric);
        let [first, last] = profile.block_numbers.map(|number| self.numbers.reserve(number));
        self.memory.profiles.insert(key(profile), [first, last]);
        self.profile_cycle(cycle, [first, last], values, Some(feed));
        self.state.modal.motion = None;
        let before = (self.state, self.memory.clone(), self.coordinates, self.origin, self.offsets.clone());
        self.numbers.section = if [first, last] == profile.block_numbers {
            NumberedSection::ProfileWithOwnNumbers
        } else {
            NumberedSection::ProfileWithNewNumbers
        };
        self.numbers.next = Some(first);
        let mut names_both = both_axes;
        for mut step in profile.steps.iter().cloned() {
            if let Action::Move(approach) = &mut step.action
                && std::mem::take(&mut names_both)
            {
                approach.commanded_axes = Plane::Zx.axes();
            }
            self.write(step);
        }
        self.flush_modes();
        self.number_last_block(last);
        self.numbers.section = NumberedSection::Program;
        (self.state, self.memory, self.coordinates, self.origin, self.offsets) = before;
    }

    /// Gives a number to the last line of text that has words. If it has one already, a line is added for the number.
    fn number_last_block(&mut self, number: u32) {
        let layout_of = |line: &Line| match &line.instruction {
            Instruction::Block(block) => Some(block.layout),
            _ => None,
        };
        let mut last = self.lines.iter().rposition(|line| layout_of(line).is_some()).unwrap_or(0);
        while last > 0 && matches!(layout_of(&self.lines[last - 1]), Some(BlockLayout::TemplateJoiningNext(_))) {
            last -= 1;
        }
        match self.lines.get_mut(last) {
            Some(line) if line.number.is_none() => line.number = Some(number),
            _ => self.lines.push(Line { number: Some(number), ..Line::new(Instruction::Nothing, self.origin) }),
        }
    }

    fn finishing(&mut self, profile: &Profile, offsets: &[Point]) -> Option<()> {
        let numbers = *self.memory.profiles.get(&key(profile))?;
        if offsets != [Point::ORIGIN] || !self.has(G::Finish) {
            return None;
        }
        let first_cut = profile.steps.iter().find_map(|step| match &step.action {
            Action::Feed(_) => Some(None),
            Action::Move(cut) if cut.explicit.feed || cut.kind != MoveKind::Rapid => {
                Some((!cut.explicit.feed).then_some(cut.feed))
            }
            _ => None,
        });
        let mode = profile.moves().last().map(|last| last.feed.mode);
        if mode.is_some_and(|mode| self.ensure_mode(G::of_feed_mode(mode))) {
            self.memory.is_feed_known = false;
        }
        self.profile_cycle(G::Finish, numbers, &[], first_cut.flatten());
        for step in &profile.steps {
            match step.action {
                Action::Spindle(spindle) | Action::Speed(spindle) => self.state.spindle = spindle,
                Action::Coolant(coolant) => self.state.coolant = coolant,
                _ => _ = self.offsets.apply(&step.action),
            }
        }
        self.state.modal.motion = None;
        self.memory.is_feed_known = false;
        Some(())
    }

    fn groove(&mut self, groove: &GroovingCycle, start: Point, feed: Feed) -> Option<()> {
        let cycle = if groove.direction == PeckDirection::AlongZ { G::FaceGroove } else { G::SideGroove };
        let dwells_first =
            groove.dwell != 0.0 && self.dialect.words.get(WordTableId::Settings(cycle)).has(Role::BottomDwell);
        let dwell = (Role::BottomDwell, if dwells_first { 0.0 } else { groove.dwell });
        self.can_write(cycle, &[dwell])?;
        if self.has_one_block(cycle) && groove.retract != self.dialect.parameters.groove_retract {
            return None;
        }
        let settings = [(Role::Retract, groove.retract), (Role::BottomDwell, groove.dwell)];
        self.settings(cycle, &settings[..1 + usize::from(dwells_first)]);
        let size = groove.end - start;
        let (depth, width) =
            if groove.direction == PeckDirection::AlongZ { (size.x, size.y) } else { (size.y, size.x) };
        let mut peck = groove.peck;
        if peck == 0.0 && self.dialect.rules.turning.grooves_need_peck {
            self.note_change(Change::GroovePeckAdded);
            let unit = self.formatter.unit;
            peck = ((depth.abs() / unit).floor() + 1.0) * unit;
        }
        let (along_x, along_z) =
            if groove.direction == PeckDirection::AlongZ { (groove.step_over, peck) } else { (peck, groove.step_over) };
        let escape = if width.abs() > NOISE { groove.escape.abs() } else { groove.escape };
        self.command(cycle);
        self.end_words(groove.end);
        self.add_unless_zero(&[(Role::StepX, along_x), (Role::StepZ, along_z), (Role::Escape, escape), dwell]);
        self.feed(feed, false, None);
        self.line(TemplateEvent::Other);
        self.state.modal.motion = None;
        Some(())
    }

    fn threading(&mut self, cycle: &ThreadingCycle) -> Option<()> {
        let two_digits = |value: f64| {
            ((value - value.round()).abs() < NEARLY_WHOLE && value.round() < 100.0).then_some(value.round())
        };
        let (chamfer, tip) =
            (two_digits(10.0 * cycle.screw.chamfer / cycle.screw.thread.lead)?, two_digits(cycle.tip_angle)?);
        let fewest = self.dialect.ranges.get(Role::Finishes).map_or(0.0, |range| range.min);
        // With no allowance, the finishing pass that the target insists on would be one pass too many.
        if f64::from(cycle.finishing_passes) < fewest && cycle.allowance == 0.0 {
            return None;
        }
        let packed = (two_digits(f64::from(cycle.finishing_passes).max(fewest))? * 100.0 + chamfer) * 100.0 + tip;
        let angle = (Role::StartAngle, cycle.screw.thread.start_angle);
        self.can_write(G::Threading, &[(Role::Taper, cycle.taper), angle])?;
        let own = &self.dialect.parameters;
        let differences = [
            cycle.min_cut - own.thread_min_cut,
            cycle.allowance - own.thread_allowance,
            f64::from(cycle.finishing_passes) - f64::from(own.thread_finishing_passes),
            if chamfer == 0.0 && self.dialect.m.has(M::PullOutOff) { 0.0 } else { chamfer - 10.0 * own.thread_chamfer },
        ];
        if self.has_one_block(G::Threading) && differences.iter().any(|gap| gap.abs() > NEARLY_WHOLE) {
            return None;
        }
        let settings =
            [(Role::ThreadSettings, packed), (Role::LeastCut, cycle.min_cut), (Role::ThreadAllowance, cycle.allowance)];
        let tip = self.has_one_block(G::Threading).then_some((Role::TipAngle, tip));
        self.settings(G::Threading, &settings);
        self.command(G::Threading);
        self.end_words(cycle.end);
        self.add_unless_zero(&Vec::from_iter(tip.into_iter().chain([angle])));
        if cycle.taper != 0.0 || self.dialect.rules.turning.modal_thread_taper {
            self.add_values(&[(Role::Taper, cycle.taper)]);
        }
        self.add_values(&[
            (Role::Height, cycle.height),
            (Role::FirstCut, cycle.first_cut),
            (Role::FeedAsLead, cycle.screw.thread.lead),
        ]);
        self.line(TemplateEvent::Other);
        self.state.modal.motion = None;
        self.memory.is_feed_known = false;
        Some(())
    }
}
