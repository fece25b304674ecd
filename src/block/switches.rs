//! A block's M codes: which of them act, when, and with what words.

use super::decoder::{Decoder, letters, spelt};
use super::typed::{ControlTransfer, MCode, MCodeTiming};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error, note, warning};
use crate::dialect::{Code, Group, M, ManyMCodes, Meaning, Role, ToolChange};

/// The words that an M code may take, when nothing else in the block does.
const PASSED_ON: u32 = letters(b"PQLRE");
const OWN_BLOCK: &str = "give each a block of its own";

#[derive(Clone, Copy)]
struct MCodeWord<'a> {
    code: Code,
    meaning: Option<&'a Meaning<M>>,
    span: Span,
}

impl MCodeWord<'_> {
    fn is(&self) -> Option<M> {
        self.meaning.map(|meaning| meaning.kind)
    }
}

impl<'a> Decoder<'a, '_> {
    pub(super) fn take_switches(&mut self) -> Result<(), Box<Diagnostic>> {
        let mut codes = Vec::new();
        for word in self.words.iter().filter(|word| word.letter == b'M') {
            let unknown =
                || error(DiagnosticCode::UnknownCode, format!("{} is no M code", spelt(word))).at_span(word.span);
            let code = Code::new(b'M', word.value).ok_or_else(unknown)?;
            // With no T word that turns the turret, such a code is the builder's.
            let meaning = self.dialect.m.get(code).filter(|meaning| {
                !meaning.has_argument("beside_tool") || (self.has(b'T') && self.word(b'T').digits > 2)
            });
            codes.push(MCodeWord { code, meaning, span: word.span });
        }
        self.limit_m_codes(&mut codes);
        let alone = codes.len() == 1;
        let outcomes: Vec<_> = codes.into_iter().map(|code| self.take_switch(code, alone)).collect();
        outcomes.into_iter().collect()
    }

    fn limit_m_codes(&mut self, codes: &mut Vec<MCodeWord>) {
        let rules = &self.dialect.rules;
        if let Some(first) = codes.first().filter(|_| !rules.switches.m_code_beside_tool && self.has(b'T')) {
            let fault = error(DiagnosticCode::ManyMCodes, "this control allows no M code beside a tool change");
            self.block.diagnostics.push(fault.hint("give it a block of its own").at_span(first.span));
        }
        let [first, .., last] = codes[..] else { return };
        match rules.switches.many_m_codes {
            ManyMCodes::All => {
                let turns = |code: &&MCodeWord| matches!(code.is(), Some(M::SpindleCw | M::SpindleCcw | M::SpindleOff));
                if let Some(second) = codes.iter().filter(turns).nth(1) {
                    self.judge(rules.blocks.conflicting_codes, || {
                        let fault = error(DiagnosticCode::ConflictingCodes, "two M codes both command the spindle");
                        fault.hint("keep one").at_span(second.span)
                    });
                    return;
                }
                for group in &rules.switches.exclusive_m_codes {
                    let is_of_group = |m: &&MCodeWord| group.split(' ').any(|code| Code::parse(code) == Some(m.code));
                    if let [first, second, ..] = codes.iter().filter(is_of_group).collect::<Vec<_>>()[..] {
                        self.judge(rules.blocks.conflicting_codes, || {
                            let fact = format!("{} and {} cannot share a block", first.code, second.code);
                            error(DiagnosticCode::ConflictingCodes, fact).hint(OWN_BLOCK).at_span(second.span)
                        });
                    }
                }
            }
            ManyMCodes::Error => {
                let fault = error(DiagnosticCode::ManyMCodes, "this control allows one M code in a block");
                self.block.diagnostics.push(fault.hint(OWN_BLOCK).at_span(last.span));
            }
            ManyMCodes::Last => {
                let fact = format!("only the last M code of a block acts, so {} is lost", first.code);
                self.block
                    .diagnostics
                    .push(warning(DiagnosticCode::ManyMCodes, fact).hint(OWN_BLOCK).at_span(first.span));
                *codes = vec![last];
            }
        }
    }

    fn take_switch(&mut self, m: MCodeWord<'a>, alone: bool) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules;
        let moves = self.has_axis_words();
        let trails = moves && !rules.switches.stops_before_motion;
        let pauses_for_tool = rules.tools.tool_change == ToolChange::Pause;
        let after_if = |late: bool| if late { MCodeTiming::AfterMotion } else { MCodeTiming::BeforeMotion };
        let timing = match m.is() {
            Some(M::End | M::Repeat | M::Call | M::LocalCall | M::Return) => return self.take_transfer(m),
            Some(is) if is == M::ChangeTool || (is == M::Pause && pauses_for_tool && self.has(b'T')) => {
                if is == M::ChangeTool && pauses_for_tool {
                    let fact = "M6 need not pause this control, so the sender must pause for the tool";
                    self.block.diagnostics.push(note(DiagnosticCode::ManualToolChange, fact));
                }
                self.block.tool_change = Some(after_if(trails && alone && !self.block.has_code(Group::Length)));
                return Ok(());
            }
            Some(M::Unsupported) => {
                return Err(error(DiagnosticCode::Unsupported, format!("ncport cannot run {}", m.code))
                    .at_span(m.span)
                    .with_subject(m.code));
            }
            None | Some(M::Auxiliary) if moves && self.clamps() => MCodeTiming::AtHole,
            Some(M::Pause | M::OptionalPause) => after_if(trails || !moves || rules.switches.pauses_last),
            Some(M::SpindleOff | M::CoolantOff) => after_if(trails),
            _ => MCodeTiming::BeforeMotion,
        };
        if m.meaning.is_none() {
            self.block.diagnostics.extend(self.dialect.unknown_m_code(m.code).map(|fault| fault.at_span(m.span)));
        }
        let words = self.take_switch_words(m)?;
        self.block.m_codes.push(MCode { code: m.code, meaning: m.meaning, timing, words });
        Ok(())
    }

    /// Whether a builder's M code here is the one that clamps a lathe's spindle for a hole.
    fn clamps(&self) -> bool {
        let is_first = self.block.m_codes.iter().all(|switch| switch.timing != MCodeTiming::AtHole);
        self.dialect.is_lathe() && self.block.modal.hole_cycle.is_some() && is_first
    }

    fn take_switch_words(&mut self, m: MCodeWord) -> Result<String, Box<Diagnostic>> {
        let own = m.meaning.map_or(0, |meaning| letters(&meaning.letters()));
        match m.is() {
            _ if own != 0 => return Ok(self.take_as_text(own)),
            Some(M::SetTool) => {
                let missing = || error(DiagnosticCode::MissingWord, format!("{} needs Q", m.code)).at_span(m.span);
                self.take(Role::ToolInSpindle)?.ok_or_else(missing)?;
            }
            Some(M::TapHand) => _ = self.take(Role::LeftTapping)?,
            None | Some(M::Auxiliary | M::NoEffect | M::External | M::Seek | M::Ask) => {
                let busy = self.has_axis_words() || self.block.has_code(Group::NonModal);
                return Ok(self.take_as_text(if busy { 0 } else { PASSED_ON }));
            }
            _ => {}
        }
        Ok(String::new())
    }

    /// Of two that steer the program, the first acts.
    fn take_transfer(&mut self, m: MCodeWord) -> Result<(), Box<Diagnostic>> {
        if self.block.transfer.is_some() {
            return Ok(());
        }
        self.block.transfer = Some(match m.is() {
            Some(M::Call | M::LocalCall) => {
                self.take(Role::Program)?;
                self.take(Role::CallRepeats)?;
                ControlTransfer::Subprogram(m.code)
            }
            Some(M::Return) => {
                if self.take(Role::ReturnBlock)?.is_some() {
                    self.judge(self.dialect.rules.calls.return_to_block, || {
                        error(DiagnosticCode::NotInManual, format!("the control's manual gives {} no P", m.code))
                            .at_span(m.span)
                    });
                }
                ControlTransfer::Return
            }
            Some(M::Repeat) => ControlTransfer::Repeat,
            _ => ControlTransfer::End,
        });
        Ok(())
    }
}
