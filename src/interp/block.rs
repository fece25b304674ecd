//! The order in which the parts of a block act.

use super::Interpreter;
use super::words::{Words, letters};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, figure, note, warning};
use crate::dialect::{G, Group, IdleCentres, Verdict};
use crate::gcode::{Block, letter_name};
use crate::text;
use crate::toolpath::Action;

impl<'a> Interpreter<'a> {
    pub(super) fn execute(&mut self, block: &Block, words: &mut Words<'a>) {
        if block.stray_text {
            let hint = "a control may read it as code; put it in one plain comment";
            self.report(warning(Cause::StrayText, "text after a `;` or an inner `)` is taken as a comment").hint(hint));
        }
        if block.optional && !self.dialect.rules.blocks.block_skip {
            self.report(note(Cause::BlockSkip, "this control has no block-skip switch, so the block always runs"));
        }
        let (file, shown) = (self.here.place.file, !block.words.is_empty() || !block.acts());
        let before = self.out.len();
        if let Err(fault) = self.act(block, words) {
            self.report(fault);
        }
        if self.options.comments && (shown || self.out.len() > before) {
            for comment in &block.comments {
                let said = text::decode(self.sources.get(file).text[comment.clone()].to_vec());
                self.emit(Action::Comment(said.trim().to_owned()));
            }
        }
    }

    pub(super) fn act(&mut self, block: &Block, words: &mut Words<'a>) -> Result<(), Fault> {
        // On LinuxCNC every value of a line is read before any is set.
        let together = self.dialect.rules.macros.deferred_assignments;
        let mut later = Vec::new();
        for assignment in &block.assignments {
            let (target, value) = (self.resolve(&assignment.target)?, self.evaluate(&assignment.value)?);
            self.note_change(Change::Statements);
            if together { later.push((target, value)) } else { self.assign(target, value, block)? }
        }
        self.list_words(block, words)?;
        if !later.is_empty() {
            later.into_iter().try_for_each(|(target, value)| self.assign(target, value, block))?;
        }
        self.calls.begun |= !block.words.is_empty() || !block.assignments.is_empty();
        if !words.listed.is_empty() && !self.calls_macro(block, words)? {
            self.run_words(block, words);
        }
        block.statement.as_deref().map_or(Ok(()), |statement| self.steer(statement, words))
    }

    /// A part that fails does not keep the others from acting, or a program could run past its end.
    fn run_words(&mut self, block: &Block, words: &mut Words<'a>) {
        let errors = self.faults.error_count();
        let mut moved = false;
        let understood = self.sort_words(words).map_err(|fault| self.report(fault)).is_ok();
        if words.has_codes_beyond(Group::Motion) {
            self.set_modes(words);
        }
        let (feed_before, fed) = (self.modes.feed, self.set_feed(words));
        let plain =
            words.m.is_empty() && !words.has_any(const { letters(b"STHD") }) && !words.has_codes_beyond(Group::Motion);
        let mut later = Vec::new();
        let mut outcome = if plain { Ok(()) } else { self.before_motion(block, words, &mut later) };
        if understood && outcome.is_ok() {
            outcome = self.motion(words, fed).map(|did| moved = did);
        }
        if self.dialect.rules.feeds.probe_keeps_feed && words.g(Group::Once) == Some(G::Probe) {
            self.modes.feed = feed_before;
        }
        if fed && !moved && words.g(Group::Once).is_none() {
            self.emit(Action::Feed(self.modes.feed));
        }
        outcome.unwrap_or_else(|fault| self.report(fault));
        if !later.is_empty() {
            self.after_motion(block, words, &later).unwrap_or_else(|fault| self.report(fault));
        }
        if self.faults.error_count() == errors && words.has_any(u32::MAX) {
            self.report_unused(words);
        }
        if moved {
            self.call_after_move();
        }
    }

    /// Does what the block's axis words are for, and says whether that was a move.
    fn motion(&mut self, words: &mut Words<'a>, fed: bool) -> Result<bool, Fault> {
        self.choose_motion(words);
        let Some((code, meaning)) = words.code(Group::Once) else { return self.modal_motion(words, fed) };
        let takes_axes = matches!(meaning.is, G::Home | G::HomeOther | G::SetData | G::SetPosition | G::LocalOffset);
        if let Some((other, _)) = words.code(Group::Motion).filter(|_| {
            takes_axes
                && self.dialect.rules.blocks.motion_beside_axis_code == Verdict::Error
                && self.has_axis_words(words)
        }) {
            return Err(error(Cause::ConflictingCodes, format!("{other} and {code} both want the axis words"))
                .hint("give each its own block"));
        }
        if self.modes.motion.is_none() && !self.dialect.rules.motion.starts_without_motion && self.has_axis_words(words)
        {
            return Err(super::moves::no_motion_mode());
        }
        match meaning.is {
            G::Dwell => {
                let (seconds, late) = (self.dwell(words)?, self.dialect.rules.dwells.dwell_after_motion);
                let moved = late && self.has_axis_words(words) && self.modal_motion(words, fed)?;
                self.emit(Action::Dwell(seconds));
                if late {
                    return Ok(moved);
                }
            }
            G::Probe => return self.probe(code, words, fed).map(|()| true),
            G::SetData => self.set_data(code, words)?,
            G::Home | G::HomeOther => self.home(meaning.is, words)?,
            G::HomeReturn => self.return_from_home(code, words)?,
            G::HomeCheck => self.check_home(code, words)?,
            G::StoreHome => self.store_home(meaning.number().unwrap_or(1)),
            G::MachineMove => self.machine_move(code, words, fed)?,
            G::LocalOffset => self.local_offset(words)?,
            G::SetPosition => self.set_position(code, words)?,
            G::ClearShifts | G::SuspendShifts | G::RestoreShifts => self.switch_shifts(meaning.is),
            G::FenceOn => self.fence(words),
            G::ScaleOn | G::MirrorOn | G::MirrorOff | G::RotationOn => self.set_transform(meaning.is, words)?,
            G::KeepVector | G::RoundCorner => self.steer_compensation(meaning.is, words),
            G::Finish | G::RoughTurning | G::RoughFacing | G::Pattern => self.profile_cycle(code, meaning.is, words)?,
            G::FaceGroove | G::SideGroove => self.groove(code, meaning.is == G::FaceGroove, words)?,
            G::Threading => self.threading(code, words)?,
            _ => {}
        }
        // Some of these leave the axis words to the modal move.
        if self.has_axis_words(words) { self.modal_motion(words, fed) } else { Ok(false) }
    }

    /// The seconds of a dwell.
    fn dwell(&mut self, words: &mut Words) -> Result<f64, Fault> {
        let rules = &self.dialect.rules;
        let by_p = match rules.dwells.dwell_point_is_seconds && words.has_point(b'P') {
            true => words.take(b'P'),
            false => self.time(words, rules.dwells.dwell),
        };
        let letters = [b'X', b'U']
            .into_iter()
            .take(usize::from(rules.dwells.dwell_by_x) * (1 + usize::from(self.dialect.is_lathe())));
        let letter = letters.into_iter().find(|&letter| words.has(letter));
        let seconds = match (by_p, letter) {
            (Some(_), Some(letter)) if !rules.dwells.dwell_after_motion => {
                return Err(error(
                    Cause::DoubledWord,
                    format!("P and {} both give the dwell's time", char::from(letter)),
                ));
            }
            (None, Some(letter)) => self.angle(words, letter),
            _ => by_p,
        };
        match seconds {
            Some(seconds) if seconds < 0.0 => Err(error(Cause::BadWord, "a dwell cannot be negative")),
            Some(seconds) if rules.dwells.longest_dwell > 0.0 && seconds > rules.dwells.longest_dwell => {
                let fact =
                    format!("a dwell of {} s is over the control's {} s", figure(seconds), rules.dwells.longest_dwell);
                Err(error(Cause::BadWord, fact))
            }
            None if rules.dwells.dwell_needs_time => Err(error(Cause::MissingWord, "a dwell needs P")),
            _ => Ok(seconds.unwrap_or(rules.dwells.bare_dwell)),
        }
    }

    fn report_unused(&mut self, words: &Words) {
        let strict = self.dialect.rules.arcs.idle_centre_words == IdleCentres::None;
        for (letter, value) in
            words.unused().filter(|(letter, value)| strict || *value != 0.0 || !b"IJK".contains(letter))
        {
            let word = format!("{}{}", letter_name(letter), figure(value));
            if b"XYZABCUVW".contains(&letter) {
                self.report(
                    error(Cause::UnusedWord, format!("{word} moves no axis here"))
                        .hint(format!("the axes of {} are {}", self.dialect.name, self.dialect.rules.motion.axes)),
                );
            } else {
                self.judge(
                    self.dialect.rules.blocks.unused_word,
                    Cause::UnusedWord,
                    &format!("nothing in the block uses {word}"),
                    "remove it, or add the code that it belongs to",
                );
            }
        }
    }
}
