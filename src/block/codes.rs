//! Sorts a block's words by letter and its G codes by group, and takes in the modes that they set.

use super::decoder::{Decoder, bit, letters, spelt};
use super::typed::GCode;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{Code, G, Group};
use crate::gcode::{Word, letter_name};
use crate::toolpath::Z;

const LARGEST_VALUE: f64 = 1e9;
const KEEP_ONE: &str = "keep one; a control that accepts both obeys the last";

pub struct Sorted {
    /// Every G code is one that ncport can run.
    pub understood: bool,
    pub has_m_codes: bool,
}

impl Decoder<'_, '_> {
    /// After an unknown code, the rest is still sorted.
    #[inline(always)]
    pub(super) fn sort_words(&mut self) -> Sorted {
        let mut sorted = Sorted { understood: true, has_m_codes: false };
        for (place, word) in self.words.iter().enumerate() {
            let outcome = match word.letter {
                _ if word.value.abs() > LARGEST_VALUE => Err(out_of_range(word)),
                b'G' => self.sort_code(word),
                b'M' => {
                    sorted.has_m_codes = true;
                    Ok(())
                }
                letter => {
                    if self.has(letter) {
                        self.report_doubled(word);
                    }
                    self.places[usize::from(letter - b'A') % self.places.len()] = place as u16;
                    self.left |= bit(letter);
                    Ok(())
                }
            };
            if let Err(fault) = outcome {
                sorted.understood = false;
                self.block.diagnostics.push(fault.at_span(word.span));
            }
        }
        sorted
    }

    #[cold]
    fn report_doubled(&mut self, word: &Word) {
        self.judge(self.dialect.rules.blocks.doubled_word, || {
            let fact = format!("{} stands twice in the block", letter_name(word.letter));
            error(DiagnosticCode::DoubledWord, fact).hint(KEEP_ONE).at_span(word.span)
        });
    }

    #[inline]
    fn sort_code(&mut self, word: &Word) -> Result<(), Box<Diagnostic>> {
        let dialect = self.dialect;
        let Some((code, meaning)) = Code::new(b'G', word.value).and_then(|code| Some((code, dialect.g.get(code)?)))
        else {
            return Err(self.unknown_code(word));
        };
        if meaning.has_argument("idle_in_cycles") && self.block.modal.hole_cycle.is_some() {
            let fault =
                warning(DiagnosticCode::IgnoredBlock, format!("{code} is ignored while a hole cycle is in force"));
            self.block.diagnostics.push(fault.at_span(word.span));
            return Ok(());
        }
        if meaning.kind == G::Unsupported {
            let purpose = meaning.purpose.as_deref().unwrap_or("not described");
            return Err(
                error(DiagnosticCode::Unsupported, format!("ncport cannot run {code} ({purpose})")).with_subject(code)
            );
        }
        let (group, new) = (meaning.kind.group(), GCode { code, meaning, span: word.span });
        if self.block.groups != 0 {
            self.replace_rival(new);
        }
        self.block.codes[group as usize] = Some(new);
        self.block.groups |= 1 << group as u32;
        Ok(())
    }

    #[cold]
    fn unknown_code(&self, word: &Word) -> Box<Diagnostic> {
        let name = &self.dialect.name;
        let code = Code::new(b'G', word.value).map_or_else(|| spelt(word), |code| code.to_string());
        let hint = format!(
            "`ncport dialects show {name}` lists its codes; `ncport retarget` ports a program from another control"
        );
        error(DiagnosticCode::UnknownCode, format!("{name} has no {code}")).hint(hint).with_subject(code)
    }

    fn replace_rival(&mut self, new: GCode) {
        let (rules, group) = (&self.dialect.rules.blocks, new.meaning.kind.group());
        let rival = match group {
            Group::Other => None,
            Group::Motion => self.block.code(group).or(self.block.code(Group::Cycle)),
            Group::Cycle => self.block.code(group).or(self.block.code(Group::Motion)),
            _ => self.block.code(group),
        };
        let Some(old) = rival else { return };
        // G80 beside a motion code is how many programs start.
        let cancels = [old, new].iter().any(|g| g.meaning.kind == G::CancelCycle) && old.meaning.kind.group() != group;
        let gives_way = old.meaning.kind == G::CancelCycle && old.code != new.code;
        if !((cancels || gives_way) && rules.cancel_beside_motion) {
            self.judge(if old.code == new.code { rules.repeated_code } else { rules.conflicting_codes }, || {
                let fact = format!("{} and {} cannot both apply", old.code, new.code);
                error(DiagnosticCode::ConflictingCodes, fact).hint(KEEP_ONE).at_span(new.span)
            });
        }
        if !cancels {
            self.block.groups &= !(1 << old.meaning.kind.group() as u32);
        }
    }

    /// `compensating` is how it stood before the block.
    pub(super) fn take_modes(&mut self, compensating: bool) {
        let before = self.block.modal;
        let mut modal = before;
        for code in self.block.codes() {
            modal.apply_code(code.meaning.kind);
        }
        if let Some(code) = self.block.code(Group::Plane).filter(|_| compensating && modal.plane != before.plane) {
            let fault = error(DiagnosticCode::Compensation, "the plane cannot change while compensation is on");
            self.block.diagnostics.push(fault.hint("cancel it with G40 first").at_span(code.span));
            modal.plane = before.plane;
        }
        self.block.modal = modal;
        self.check_codes_in_compensation(compensating);
    }

    fn check_codes_in_compensation(&mut self, was_on: bool) {
        let forbidden = &self.dialect.rules.compensation.forbidden_in_compensation;
        let is_on = self.block.modal.is_compensating;
        let meets_it = |g: &GCode| is_on && (was_on || g.meaning.kind.group() != Group::Compensation);
        let found = self.block.codes().filter(meets_it).find(|g| forbidden.contains(&g.meaning.kind));
        if let Some(GCode { code, span, .. }) = found {
            let fault = error(DiagnosticCode::Compensation, format!("{code} cannot be given while compensation is on"));
            self.block.diagnostics.push(fault.hint("cancel it with G40 first").at_span(span));
        }
    }

    /// Takes the block's motion or cycle code as the mode.
    #[inline(always)]
    pub(super) fn take_motion_mode(&mut self) {
        if let Some(cycle) = self.block.code(Group::Cycle) {
            let (rules, modal) = (&self.dialect.rules, &mut self.block.modal);
            if cycle.meaning.kind == G::CancelCycle {
                modal.hole_cycle = None;
                modal.motion = if rules.motion.cancel_ends_motion { None } else { modal.last_plain_motion };
            } else {
                let square = if rules.holes.cycles_follow_plane { modal.plane.normal() } else { Z };
                modal.hole_cycle = Some((cycle.meaning.kind, cycle.meaning.axis().unwrap_or(square) as u8));
            }
        }
        if let Some(motion) = self.block.g_meaning(Group::Motion) {
            let modal = &mut self.block.modal;
            modal.hole_cycle = None;
            modal.motion = Some(motion);
            if matches!(motion, G::Rapid | G::Line | G::ArcCw | G::ArcCcw | G::Thread | G::VariableThread) {
                modal.last_plain_motion = Some(motion);
            }
        }
    }

    /// The words of codes that only set a mode.
    pub(super) fn take_words_of_modes(&mut self) -> Result<(), Box<Diagnostic>> {
        if let Some(g) = self.block.code(Group::Other).filter(|g| g.meaning.kind == G::NoEffect) {
            self.take_as_text(const { letters(b"PQLR") } | letters(&g.meaning.letters()));
        }
        match self.block.g_meaning(Group::Path) {
            Some(code) => self.take_form(self.dialect.words.of(code)),
            None => Ok(()),
        }
    }
}

#[cold]
fn out_of_range(word: &Word) -> Box<Diagnostic> {
    error(DiagnosticCode::BadWord, format!("{} is out of range", spelt(word)))
}
