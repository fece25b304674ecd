//! The spindle, the coolant and the other M codes, before and after a block's motion.

use super::Interpreter;
use super::words::{Words, letters};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, note, warning};
use crate::dialect::{Code, G, Group, M, ManyMCodes, Meaning, ToolChange};
use crate::gcode::Block;
use crate::toolpath::{AXIS_LETTERS, Action, Auxiliary, Axes, Coolant, Stop, Turn, X};

/// The words that an M code may take, when nothing else in the block does.
const PASSED_ON: u32 = letters(b"PQLRE");
const FASTEST_SPINDLE: f64 = 6000.0;

impl<'a> Interpreter<'a> {
    fn m_meaning(&self, code: Code) -> Option<M> {
        self.dialect.m.get(code).map(|meaning| meaning.is)
    }

    pub(super) fn calls_with_p(&self, words: &Words) -> bool {
        words.m.iter().any(|&code| matches!(self.m_meaning(code), Some(M::Call | M::Return)))
    }

    fn limit_m_codes(&mut self, words: &mut Words) {
        let rules = &self.dialect.rules;
        if !rules.switches.m_code_beside_tool && !words.m.is_empty() && words.has(b'T') {
            self.report(
                error(Cause::ManyMCodes, "this control allows no M code beside a tool change")
                    .hint("give it a block of its own"),
            );
        }
        let [first, .., last] = words.m[..] else { return };
        let hint = "give each a block of its own";
        let turning = words
            .m
            .iter()
            .filter(|&&code| matches!(self.m_meaning(code), Some(M::SpindleCw | M::SpindleCcw | M::SpindleOff)));
        match rules.switches.many_m_codes {
            ManyMCodes::All if turning.count() > 1 => self.judge(
                rules.blocks.conflicting_codes,
                Cause::ConflictingCodes,
                "two M codes both command the spindle",
                "keep one",
            ),
            ManyMCodes::All => {}
            ManyMCodes::Error => {
                self.report(error(Cause::ManyMCodes, "this control allows one M code in a block").hint(hint))
            }
            ManyMCodes::Last => {
                self.report(
                    warning(Cause::ManyMCodes, format!("only the last M code of a block acts, so {first} is lost"))
                        .hint(hint),
                );
                words.m = vec![last];
            }
        }
    }

    /// Does all that comes before the motion, and leaves the M codes that come after it in `later`.
    pub(super) fn before_motion(
        &mut self,
        block: &Block,
        words: &mut Words<'a>,
        later: &mut Vec<Code>,
    ) -> Result<(), Fault> {
        self.limit_m_codes(words);
        let (rules, moves) = (&self.dialect.rules, self.has_axis_words(words));
        let pauses_for_tool = rules.tools.tool_change == ToolChange::Pause && words.has(b'T');
        let is_change =
            |meaning: Option<M>| meaning == Some(M::ChangeTool) || (pauses_for_tool && meaning == Some(M::Pause));
        let changes = words.m.iter().any(|&code| is_change(self.m_meaning(code)));
        let drills = self.dialect.is_lathe()
            && moves
            && words.g(Group::Motion).is_none()
            && words.g(Group::Cycle).map_or(self.modes.holes.is_some(), |cycle| cycle != G::CancelCycle);
        let trails = moves && !rules.switches.stops_before_motion;
        let change_trails = trails && words.m.len() == 1 && words.g(Group::Length).is_none();
        let mut now = Vec::new();
        for &code in &words.m {
            match self.m_meaning(code) {
                meaning if is_change(meaning) && !change_trails => {
                    if meaning == Some(M::ChangeTool) && rules.tools.tool_change == ToolChange::Pause {
                        self.note_manual_change();
                    }
                }
                None | Some(M::Auxiliary) if drills && self.lathe.clamp.is_none() => self.lathe.clamp = Some(code),
                Some(M::Pause | M::OptionalPause) if moves && rules.switches.stops_before_motion => now.push(code),
                Some(M::Pause | M::OptionalPause | M::End | M::Repeat | M::Call | M::Return | M::ChangeTool) => {
                    later.push(code)
                }
                Some(M::SpindleOff | M::CoolantOff) if trails => later.push(code),
                _ => now.push(code),
            }
        }
        self.select_tool(words, changes)?;
        if changes && !change_trails {
            self.change_tool()?;
        }
        let spindle = self.modes.spindle;
        self.set_speed(words)?;
        let turns = now.iter().any(|&code| {
            matches!(
                self.m_meaning(code),
                Some(M::SpindleCw | M::SpindleCcw | M::SpindleCwFlood | M::SpindleCcwFlood | M::SpindleOff)
            )
        });
        if self.modes.spindle != spindle && !turns {
            self.emit(Action::Spindle(self.modes.spindle));
        }
        now.into_iter().try_for_each(|code| self.m_code(code, block, words))?;
        self.select_offset(words)?;
        self.switch_compensation(words)?;
        self.set_length(words)
    }

    pub(super) fn after_motion(&mut self, block: &Block, words: &mut Words<'a>, later: &[Code]) -> Result<(), Fault> {
        let steers = |interpreter: &Self, code: Code| {
            matches!(interpreter.m_meaning(code), Some(M::End | M::Repeat | M::Call | M::Return))
        };
        for last in [false, true] {
            for &code in later {
                if steers(self, code) == last && !self.ended {
                    self.m_code(code, block, words)?;
                }
            }
        }
        Ok(())
    }

    fn set_speed(&mut self, words: &mut Words) -> Result<(), Fault> {
        let for_data = words.g(Group::Once) == Some(G::SetData) && self.dialect.rules.offsets.data_takes_speed;
        let (spindle, speed) = (&mut self.modes.spindle, if for_data { None } else { words.take(b'S') });
        if speed.is_some_and(|speed| speed < 0.0) {
            return Err(error(Cause::BadWord, "a speed cannot be negative"));
        }
        if let Some(mode) = words.g(Group::SpeedMode).filter(|mode| (*mode == G::SurfaceSpeed) != spindle.surface) {
            // With no new S, a fixed speed carries on at what the spindle does now.
            let held = spindle.rpm(self.position[X], self.machine.spindle.max.unwrap_or(FASTEST_SPINDLE)).round();
            (spindle.surface, spindle.speed) =
                (mode == G::SurfaceSpeed, if mode == G::SurfaceSpeed { self.lathe.surface_speed } else { held });
        }
        match speed {
            Some(cap) if words.g(Group::Once) == Some(G::SetPosition) && self.dialect.is_lathe() => spindle.cap = cap,
            Some(speed) if spindle.surface => {
                (spindle.speed, self.lathe.surface_speed) =
                    (speed * self.modes.units.metres(), speed * self.modes.units.metres())
            }
            Some(speed) => spindle.speed = speed,
            None => {}
        }
        Ok(())
    }

    fn turn(&mut self, turn: Turn) {
        self.modes.spindle.turn = turn;
        self.emit(Action::Spindle(self.modes.spindle));
    }

    fn cool(&mut self, coolant: Coolant) {
        self.modes.coolant = coolant;
        self.emit(Action::Coolant(coolant));
    }

    /// The step for a code that is only passed on. One that the dialect lacks is reported.
    pub(super) fn auxiliary(&mut self, code: Code, words: String) -> Action {
        let meaning = self.dialect.m.get(code);
        if meaning.is_none() {
            let hint =
                format!("say what it does in the machine file, under [m_codes]: {code} = \"auxiliary: its purpose\"");
            self.judge(
                self.dialect.rules.switches.unknown_m_code,
                Cause::UnknownMCode,
                &format!("{code} has no known meaning on {}", self.dialect.name),
                &hint,
            );
        }
        Action::Auxiliary(Box::new(Auxiliary {
            code: code.to_string(),
            purpose: meaning.and_then(|meaning| meaning.purpose.clone()),
            words,
        }))
    }

    fn m_code(&mut self, code: Code, block: &Block, words: &mut Words<'a>) -> Result<(), Fault> {
        let (coolant, meaning) = (self.modes.coolant, self.dialect.m.get(code));
        let busy = self.has_axis_words(words) || words.g(Group::Once).is_some();
        let rest = |words: &mut Words| words.take_rest(if busy { 0 } else { PASSED_ON });
        let Some(meaning) = meaning.filter(|meaning| meaning.is != M::Auxiliary) else {
            let action = self.auxiliary(code, rest(words));
            self.emit(action);
            return Ok(());
        };
        match meaning.is {
            M::Pause | M::OptionalPause => {
                self.emit(Action::Stop(if meaning.is == M::Pause { Stop::Pause } else { Stop::Optional }));
                block
                    .text
                    .iter()
                    .filter(|_| self.options.comments)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|text| self.emit(Action::Comment(text.clone())));
            }
            M::End | M::Repeat => self.end(meaning.is == M::Repeat),
            M::Call => self.call_subprogram(code, block, words)?,
            M::Return => self.return_from_program(words.count(b'P', u32::MAX)?)?,
            M::SpindleCw | M::SpindleCwFlood => self.turn(Turn::Cw),
            M::SpindleCcw | M::SpindleCcwFlood => self.turn(Turn::Ccw),
            M::SpindleOff => self.turn(Turn::Off),
            M::SpindleOrient => self.turn(Turn::Oriented),
            M::Flood => self.cool(Coolant { flood: true, ..coolant }),
            M::Mist => self.cool(Coolant { mist: true, ..coolant }),
            M::CoolantOff => self.cool(Coolant::default()),
            M::ChangeTool => self.change_tool()?,
            M::SetTool => {
                self.modes.tool =
                    words.count(b'Q', u32::MAX)?.ok_or_else(|| error(Cause::MissingWord, format!("{code} needs Q")))?
            }
            M::TapHand => self.modes.left_tapping = words.take(b'P') == Some(1.0),
            M::SaveModes => self.save_modes(meaning.number().is_some()),
            M::RestoreModes => self.restore_modes(),
            M::NoEffect => {
                rest(words);
                self.note_change(Change::IdleCodes);
            }
            M::External | M::Seek | M::Ask | M::Auxiliary => self.report_only(code, meaning, block, rest(words))?,
            M::Unsupported => return Err(error(Cause::Unsupported, format!("ncport cannot run {code}"))),
        }
        if matches!(meaning.is, M::SpindleCwFlood | M::SpindleCcwFlood) {
            self.cool(Coolant { flood: true, ..coolant });
        }
        Ok(())
    }

    /// A code that reaches outside the program. It is told of, and never carried out.
    fn report_only(&mut self, code: Code, meaning: &Meaning<M>, block: &Block, words: String) -> Result<(), Fault> {
        let purpose = meaning.purpose.as_deref().unwrap_or("asks the operator for a value");
        if meaning.is == M::Seek {
            self.known = self.known - Axes::matching(|axis| block.slashed.contains(&AXIS_LETTERS[axis]));
            let hint = "the tool is taken to stay where it is, so the path from here may be otherwise on the machine";
            self.report(
                warning(Cause::UnknownValue, format!("{code} {purpose}, which only the machine can follow")).hint(hint),
            );
        } else {
            self.report(note(
                Cause::NotCarriedOut,
                format!("{code} {purpose}; ncport reports this and does not do it"),
            ));
        }
        if let Some(reference) = block.references.first().filter(|_| meaning.is == M::Ask) {
            let target = self.resolve(reference)?;
            self.forget_value(target);
        }
        // Its text and slash arguments belong to this control, so it has no purpose that another could share.
        self.emit(Action::Auxiliary(Box::new(Auxiliary { code: code.to_string(), purpose: None, words })));
        Ok(())
    }
}
