//! The words of the motion or the cycle that is in force.

use super::decoder::{Decoder, letters};
use super::typed::Movement;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Code, G, Group, IdleCentres, Role, WordUnit};
use crate::gcode::{CHAMFER, CORNER_RADIUS, LINE_ANGLE, POLAR_ANGLE, POLAR_RADIUS};
use crate::toolpath::{Axes, C, Plane, X};

/// The words that give a move's end without an axis.
const POLAR: u32 = letters(&[POLAR_RADIUS, POLAR_ANGLE]);
const CORNER_WORDS: u32 = letters(&[CHAMFER, CORNER_RADIUS, LINE_ANGLE]);
const CENTER_WORDS: u32 = letters(b"IJKR");

pub fn no_motion_mode() -> Box<Diagnostic> {
    error(DiagnosticCode::NoMotionMode, "an axis word has no motion code in force").hint("add G0 or G1")
}

impl Decoder<'_, '_> {
    #[inline(always)]
    pub(super) fn take_movement(&mut self) -> Result<(), Box<Diagnostic>> {
        let modal = self.block.modal;
        if let Some((cycle, axis)) = modal.hole_cycle {
            return self.take_holes(cycle, usize::from(axis));
        }
        let movement = match modal.motion {
            Some(G::Rapid) => Movement::Rapid,
            Some(G::Line) => Movement::Line,
            Some(code @ (G::ArcCw | G::ArcCcw)) => Movement::Arc { clockwise: code == G::ArcCw },
            other => return self.take_other_movement(other),
        };
        let mut moves = false;
        if let Movement::Arc { .. } = movement {
            moves = self.take_arc_words()?;
        } else if self.has_any(const { letters(b"ACIJKR") }) {
            moves = self.take_line_words(movement)?;
        }
        if !(moves || self.has_axis_words() || self.has_any(const { POLAR | letters(&[LINE_ANGLE]) })) {
            return Ok(());
        }
        self.take_axes(Axes::ALL)?;
        self.block.modal.has_c_axis |= self.block.axes.given.has(C);
        self.block.movement = Some(movement);
        if self.has_any(POLAR | CORNER_WORDS) { self.take_shape_words() } else { Ok(()) }
    }

    /// Says whether the block is an arc, even with no axis word.
    #[inline]
    fn take_arc_words(&mut self) -> Result<bool, Box<Diagnostic>> {
        let by_code = self.dialect.rules.arcs.code_alone_is_arc && self.block.has_code(Group::Motion);
        if !(self.has_any(CENTER_WORDS | POLAR) || by_code || self.has_axis_words()) {
            return Ok(false);
        }
        let [right, up, normal] = self.block.modal.plane.axis_order();
        self.take(Role::CENTER[right])?;
        self.take(Role::CENTER[up])?;
        self.take(Role::Radius)?;
        if self.dialect.rules.arcs.idle_centre_words == IdleCentres::InArcs && !self.block.has(Role::Radius) {
            self.take_word(b'I' + normal as u8);
        }
        self.take_form(self.dialect.words.of(self.block.modal.motion.unwrap_or(G::ArcCw)))?;
        Ok(true)
    }

    /// Takes corner words that have no comma, and a direction for compensation. Says whether they make a move.
    fn take_line_words(&mut self, movement: Movement) -> Result<bool, Box<Diagnostic>> {
        let rules = &self.dialect.rules;
        if self.block.has_code(Group::Compensation) && rules.compensation.compensation_vectors {
            self.take_vector()?;
            let steers = Role::VECTOR.iter().any(|role| self.block.get(*role).is_some_and(|part| part != 0.0));
            return Ok(steers && self.block.modal.is_compensating);
        }
        if movement != Movement::Line || !self.dialect.is_lathe() {
            return Ok(false);
        }
        self.take_form(self.dialect.words.of(G::Line))?;
        let one_axis = self.has_any(letters(b"XU")) != self.has_any(letters(b"ZW"));
        if rules.turning.bare_corners && one_axis && !self.block.has_code(Group::Compensation) {
            self.take_as(b'R', Role::CornerRadius, WordUnit::Length)?;
            for &letter in if self.block.modal.has_c_axis { &b"IK"[..] } else { b"IKC" } {
                self.take_as(letter, Role::Chamfer, WordUnit::Length)?;
            }
        }
        Ok(rules.turning.bare_angles && self.take_as(b'A', Role::LineAngle, WordUnit::Decimal)?.is_some())
    }

    pub(super) fn take_vector(&mut self) -> Result<(), Box<Diagnostic>> {
        let [right, up, _] = self.block.modal.plane.axis_order();
        self.take(Role::VECTOR[right])?;
        self.take(Role::VECTOR[up]).map(drop)
    }

    fn take_shape_words(&mut self) -> Result<(), Box<Diagnostic>> {
        let roles = [(CHAMFER, Role::Chamfer), (CORNER_RADIUS, Role::CornerRadius), (LINE_ANGLE, Role::LineAngle)];
        for (letter, role) in roles {
            self.take_as(letter, role, role.default_unit())?;
        }
        self.take_polar_words()
    }

    fn take_polar_words(&mut self) -> Result<(), Box<Diagnostic>> {
        self.take_as(POLAR_RADIUS, Role::PolarRadius, WordUnit::Length)?;
        self.take_as(POLAR_ANGLE, Role::PolarAngle, WordUnit::Number).map(drop)
    }

    /// Threads, probing, and the lathe cycles that stay in force.
    fn take_other_movement(&mut self, motion: Option<G>) -> Result<(), Box<Diagnostic>> {
        if !self.has_axis_words() {
            return match self.block.code(Group::Motion).filter(|g| g.meaning.kind == G::ModalProbe) {
                Some(g) => {
                    Err(error(DiagnosticCode::MissingWord, format!("{} needs an axis word", g.code)).at_span(g.span))
                }
                None => Ok(()),
            };
        }
        let motion = motion.ok_or_else(no_motion_mode)?;
        let movement = match motion {
            G::Thread | G::VariableThread => Movement::Thread { variable: motion == G::VariableThread },
            G::ModalProbe => {
                let usual = self.dialect.g.find(motion).unwrap_or(Code { letter: b'G', tenths: 0 });
                Movement::Probe(self.block.code(Group::Motion).map_or(usual, |g| g.code))
            }
            G::RigidTap => Movement::RigidTap,
            G::QuadraticSpline | G::CubicSpline => Movement::Spline { cubic: motion == G::CubicSpline },
            G::FaceGroove | G::SideGroove => Movement::RepeatGroove { facing: motion == G::FaceGroove },
            G::Threading => Movement::RepeatThreading,
            _ => Movement::SinglePass(motion),
        };
        self.block.movement = Some(movement);
        if !matches!(movement, Movement::RepeatGroove { .. } | Movement::RepeatThreading) {
            self.take_form(self.dialect.words.of(motion))?;
        }
        match movement {
            Movement::Thread { .. } | Movement::Probe(_) | Movement::RigidTap | Movement::Spline { .. } => {
                self.take_axes(Axes::ALL)
            }
            _ => self.take_cycle_end(),
        }
    }

    /// The X and Z at which a lathe cycle ends.
    pub(super) fn take_cycle_end(&mut self) -> Result<(), Box<Diagnostic>> {
        self.take_axes(Axes::ALL)?;
        match Plane::Zx.axes().contains_all(self.block.axes.given) {
            true => Ok(()),
            false => Err(error(DiagnosticCode::UnusedWord, "this cycle moves only X and Z")),
        }
    }

    fn take_holes(&mut self, cycle: G, axis: usize) -> Result<(), Box<Diagnostic>> {
        let (form, stated) = (self.dialect.words.of(cycle), self.block.has_code(Group::Cycle));
        let r = form.slots().iter().find(|slot| matches!(slot.role, Role::RLevel | Role::RDistance));
        let r = r.filter(|slot| self.has(slot.letter));
        let has_place = self.has_axis_words() || self.has_any(POLAR);
        if !has_place && (stated || r.is_some()) && self.dialect.rules.holes.hole_needs_axis {
            return Err(error(
                DiagnosticCode::MissingWord,
                "this control needs an axis word in every block of a cycle",
            ));
        }
        let drills = has_place || r.is_some();
        if !drills && !stated {
            return Ok(());
        }
        self.take_axes(Axes::ALL)?;
        let only_turns = !(stated || r.is_some() || (self.block.axes.given & Axes::LINEAR).any());
        if only_turns && !self.dialect.rules.holes.rotary_drills {
            self.block.movement = Some(Movement::Rapid);
            return Ok(());
        }
        match r {
            Some(slot) if slot.role == Role::RDistance || self.block.modal.is_incremental => {
                self.take_as(slot.letter, Role::RDistance, slot.unit)?
            }
            Some(slot) => {
                self.take_as(slot.letter, Role::RLevel, if axis == X { WordUnit::Diameter } else { slot.unit })?
            }
            None => None,
        };
        self.take_form(form)?;
        self.block.movement = Some(Movement::Holes { drills });
        self.take_polar_words()
    }
}
