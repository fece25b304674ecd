//! The codes that act once, and the words that they take.

use super::decoder::Decoder;
use super::motion::no_motion_mode;
use super::typed::{Command, GCode, Movement};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{DataKind, G, Group, Role, WordTableId};
use crate::toolpath::{Auxiliary, Axes, Plane, Z};

impl<'a> Decoder<'a, '_> {
    #[inline(never)]
    pub(super) fn take_command(&mut self, g: GCode<'a>) -> Result<(), Box<Diagnostic>> {
        self.check_axis_words_are_free(g)?;
        let (is, form) = (g.meaning.kind, self.dialect.words.of(g.meaning.kind));
        let (command, axes) = match is {
            G::Dwell => (self.dwell(g)?, Axes::NONE),
            G::Probe => {
                self.take_form(form)?;
                self.block.movement = Some(Movement::Probe(g.code));
                return self.take_axes(Axes::ALL);
            }
            G::SetData => return self.data(g),
            G::Home => (Command::Home { point: 1 }, Axes::ALL),
            G::HomeOther => {
                self.take_form(form)?;
                let point = self.block.get_integer(Role::ReferencePoint).filter(|point| *point > 0);
                (Command::Home { point: point.unwrap_or(2) }, Axes::ALL)
            }
            G::HomeReturn => (Command::HomeReturn, Axes::ALL),
            G::HomeCheck => (Command::HomeCheck, Axes::ALL),
            G::StoreHome => (Command::StoreHome { point: g.meaning.number().unwrap_or(1) }, Axes::NONE),
            G::MachineMove => (Command::MoveInMachineCoordinates, Axes::ALL),
            G::LocalOffset => (Command::LocalOffset, Axes::ALL),
            G::SetPosition => (Command::SetPosition, Axes::ALL),
            G::ClearShifts | G::SuspendShifts | G::RestoreShifts => (Command::OriginShifts(is), Axes::NONE),
            G::StrokeLimitOn => (Command::StrokeLimit, Axes::LINEAR),
            G::ScaleOn | G::MirrorOn | G::MirrorOff => (Command::Transform(is), Axes::LINEAR),
            G::RotationOn => {
                self.take(Role::Rotation)?;
                (Command::Transform(is), Axes::LINEAR)
            }
            G::KeepVector | G::RoundCorner => {
                self.take_vector()?;
                (Command::CompensationVector(is), Axes::NONE)
            }
            G::HoleCircle | G::HoleArc | G::HoleLine => return self.hole_pattern(g),
            G::CircleCw | G::CircleCcw => (Command::Circle, Axes::of(Z)),
            G::ContourFinish | G::ContourTurning | G::ContourFacing => (Command::ContourCycle(is), Plane::Zx.axes()),
            G::CrestThreading => (Command::CrestThreading, Axes::of(Z)),
            _ => return self.lathe_cycle(is),
        };
        if command != Command::Dwell {
            self.take_form(form)?;
        }
        self.block.command = Some(command);
        if axes.any() {
            self.take_axes(axes)?;
        } else if self.has_axis_words() {
            return self.take_movement();
        }
        if matches!(command, Command::SetPosition | Command::LocalOffset) && !self.block.axes.given.any() {
            self.judge(self.dialect.rules.offsets.bare_shift, || {
                error(DiagnosticCode::MissingWord, format!("{} needs an axis word", g.code)).at_span(g.span)
            });
        }
        Ok(())
    }

    fn check_axis_words_are_free(&mut self, g: GCode) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules;
        if !self.has_axis_words() {
            return Ok(());
        }
        let takes_axes =
            matches!(g.meaning.kind, G::Home | G::HomeOther | G::SetData | G::SetPosition | G::LocalOffset);
        if let Some(motion) = self.block.code(Group::Motion).filter(|_| takes_axes) {
            self.judge(rules.blocks.motion_beside_axis_code, || {
                let fact = format!("{} and {} both want the axis words", motion.code, g.code);
                error(DiagnosticCode::ConflictingCodes, fact).hint("give each its own block").at_span(motion.span)
            });
        }
        if self.block.modal.motion.is_none() && rules.motion.commands_need_motion && !rules.motion.starts_without_motion
        {
            return Err(no_motion_mode());
        }
        Ok(())
    }

    fn dwell(&mut self, g: GCode) -> Result<Command<'a>, Box<Diagnostic>> {
        let rules = &self.dialect.rules.dwells;
        let mut slots = self.dialect.words.of(G::Dwell).slots().to_vec();
        slots.sort_by_key(|slot| slot.is_alternative);
        for slot in slots {
            if !self.block.has(slot.role) {
                self.take_as(slot.letter, slot.role, slot.unit)?;
            } else if self.has(slot.letter) && !rules.dwell_after_motion {
                let fault = error(DiagnosticCode::DoubledWord, "two words both give the dwell's time");
                return Err(fault.at_span(self.word(slot.letter).span));
            }
        }
        match self.block.value(Role::Dwell) {
            Some(time) if time.number < 0.0 => {
                Err(error(DiagnosticCode::BadWord, "a dwell cannot be negative").at_span(time.span))
            }
            None if rules.dwell_needs_time => {
                Err(error(DiagnosticCode::MissingWord, "a dwell needs P").at_span(g.span))
            }
            _ => Ok(Command::Dwell),
        }
    }

    fn data(&mut self, g: GCode) -> Result<(), Box<Diagnostic>> {
        let (l, p) = (self.take(Role::DataForm)?, self.take(Role::DataRow)?);
        if l.into_iter().chain(p).any(f64::is_nan) {
            self.left = 0;
            return Ok(());
        }
        let spelt =
            |letter: char, number: Option<f64>| number.map_or(String::new(), |number| format!(" {letter}{number}"));
        let name = format!("{}{}{}", g.code, spelt('L', l), spelt('P', p));
        let (l, p) = (l.map(|l| l as u32), p.unwrap_or(0.0) as u32);
        let Some(run) = self.dialect.data.iter().find(|run| run.l_word == l && (run.first..=run.last).contains(&p))
        else {
            let fact = format!("{name} is no form of {} that ncport knows on {}", g.code, self.dialect.name);
            return Err(error(DiagnosticCode::Unsupported, fact).at_span(g.span));
        };
        let form = &run.meaning;
        let needed = |value: Option<f64>| {
            value.ok_or_else(|| {
                error(DiagnosticCode::MissingWord, format!("{name} needs its value as R")).at_span(g.span)
            })
        };
        match form.kind {
            DataKind::Auxiliary => {
                self.block.pass_through =
                    Auxiliary { code: name, words: self.take_as_text(u32::MAX), ..Auxiliary::default() };
                self.block.command = Some(Command::PassThrough);
                return Ok(());
            }
            DataKind::Parameter => {
                _ = needed(self.take(Role::ParameterValue)?.filter(|value| !value.is_sign_negative()))?
            }
            _ if form.column().is_some() => _ = needed(self.take(Role::DataValue)?)?,
            DataKind::Geometry | DataKind::Wear => {
                self.take(Role::DataValue)?;
                self.take(Role::Tip)?;
                if self.dialect.is_lathe() {
                    self.take(Role::RadiusStep)?;
                }
            }
            DataKind::WorkOffset | DataKind::WorkOffsetHere => {
                if let Some(word) = self.take_word(b'R').filter(|word| word.value.abs() > 0.0) {
                    let fault = error(DiagnosticCode::Unsupported, "ncport cannot run a work offset that is rotated");
                    return Err(fault.at_span(word.span));
                }
            }
        }
        self.block.command = Some(Command::SetData { form, row: form.number().unwrap_or(1) + p - run.first });
        if form.kind == DataKind::Parameter { Ok(()) } else { self.take_axes(Axes::ALL) }
    }

    /// The block may also start the cycle, or give it new values.
    fn hole_pattern(&mut self, g: GCode) -> Result<(), Box<Diagnostic>> {
        let Some((_, along)) = self.block.modal.hole_cycle else {
            return Err(
                error(DiagnosticCode::BadCycle, format!("{} needs a hole cycle in force", g.code)).at_span(g.span)
            );
        };
        self.take_form(self.dialect.words.of(g.meaning.kind))?;
        self.take_movement()?;
        self.block.command = Some(Command::HolePattern(g.meaning.kind));
        if (self.block.axes.given - Axes::of(usize::from(along))).any() {
            let fault =
                error(DiagnosticCode::Unsupported, format!("the manual gives {} no position of its own", g.code));
            return Err(fault.hint("move the tool to the pattern's centre in a block before").at_span(g.span));
        }
        Ok(())
    }

    /// G70 to G76. Where a cycle has two blocks, the first is the one that names no end and no profile.
    fn lathe_cycle(&mut self, code: G) -> Result<(), Box<Diagnostic>> {
        let (rules, words) = (&self.dialect.rules.turning, &self.dialect.words);
        let follows_profile = matches!(code, G::Finish | G::RoughTurning | G::RoughFacing | G::Pattern);
        let names = |role: Role| words.of(code).slot(role).is_some_and(|slot| self.has(slot.letter));
        let runs = match follows_profile {
            true => code == G::Finish || names(Role::ProfileFirst) || names(Role::ProfileLast),
            false => self.has_axis_words(),
        };
        if !runs {
            self.block.command = Some(Command::CycleSettings(code));
            self.take_form(words.get(WordTableId::Settings(code)))?;
            return self.unpack_thread_settings();
        }
        if code == G::Threading {
            self.check_pointed_thread_depths();
        }
        self.take_form(words.of(code))?;
        if follows_profile {
            self.block.command = Some(Command::ProfileCycle(code));
            return Ok(());
        }
        let (command, stays) = match code {
            G::Threading => (Command::Threading, rules.modal_threading),
            _ => (Command::Groove { facing: code == G::FaceGroove }, rules.modal_grooving),
        };
        self.block.command = Some(command);
        if stays {
            self.block.modal.motion = Some(code);
        }
        self.take_cycle_end()
    }

    fn unpack_thread_settings(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(packed) = self.block.value(Role::ThreadSettings).copied() else { return Ok(()) };
        let Some(word) = self.words.iter().find(|word| word.span == packed.span) else { return Ok(()) };
        let digits = |place: f64| (packed.number / place).floor() % 100.0;
        self.keep(word, Role::Finishes, digits(10_000.0))?;
        self.keep(word, Role::PullOut, digits(100.0) / 10.0)?;
        self.keep(word, Role::TipAngle, digits(1.0))
    }

    fn check_pointed_thread_depths(&mut self) {
        let form = self.dialect.words.of(G::Threading);
        let slots = [Role::Height, Role::FirstCut].into_iter().filter_map(|role| form.slot(role));
        let pointed =
            slots.filter(|slot| self.has(slot.letter)).map(|slot| self.word(slot.letter)).find(|word| word.has_point);
        if let Some(word) = pointed {
            self.judge(self.dialect.rules.turning.pointed_thread_depths, || {
                error(DiagnosticCode::BadCycle, "the thread's height P or first cut Q has a decimal point")
                    .hint("this control's manual asks for least increments: P1300 for 1.3 mm")
                    .at_span(word.span)
            });
        }
    }
}
