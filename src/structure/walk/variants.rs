//! Chooses one text for a line that several paths reach.
//!
//! Paths often differ only in that one needs a mode or a feed to be stated, which the others have in force. The text
//! that states it then suits them all.

use super::state::{ObstacleKind, PathState, is_active};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Code, G};
use crate::program::{Instruction, Line, ProgramWord, WordValue};

/// The modes on which the text of a block can depend.
const MODE_FAMILIES: [&[G]; 7] = [
    &[G::Absolute, G::Incremental],
    &[G::Diameters, G::Radii],
    &[G::Mm, G::Inch],
    &[G::Rapid, G::Line, G::ArcCw, G::ArcCcw],
    &[G::PlaneXy, G::PlaneZx, G::PlaneYz],
    &[G::PerMinute, G::PerRev, G::InverseTime],
    &[G::ReturnToInitial, G::ReturnToR],
];

/// One path's visit to a line.
pub struct Visit<'a> {
    pub before: PathState<'a>,
    /// The numbers that the line's computed codes had.
    pub codes: Vec<Code>,
}

#[derive(Default)]
pub struct LineVariants<'a> {
    /// The different texts that paths have needed.
    pub texts: Vec<Vec<Line>>,
    last_text: usize,
    /// Each visit with the index of its text. They are recorded only for a disputed line.
    visits: Vec<(Visit<'a>, usize)>,
    /// Why the source control refuses the line, if it does on some path.
    pub error: Option<Box<Diagnostic>>,
    /// The line is a comment that is part of a later line's text.
    pub is_written_by_porter: bool,
}

impl<'a> LineVariants<'a> {
    pub fn add(&mut self, text: Vec<Line>, visit: Option<Visit<'a>>) {
        self.last_text = self.texts.iter().position(|known| *known == text).unwrap_or_else(|| {
            self.texts.push(text);
            self.texts.len() - 1
        });
        self.visits.extend(visit.map(|visit| (visit, self.last_text)));
    }

    pub fn last_text(&self) -> Option<&[Line]> {
        self.texts.get(self.last_text).map(Vec::as_slice)
    }

    /// The shortest text that does on every path what that path's own text does.
    pub fn common_text(&self) -> Result<Vec<Line>, ObstacleKind> {
        let mut candidates: Vec<&Vec<Line>> = self.texts.iter().collect();
        candidates.sort_by_key(|text| words(text).count());
        let suits_all = |text: &&Vec<Line>| {
            // A text holds the stand-ins of the path that it was written for, so the computed codes must be the same.
            let written_for = self.visits.iter().filter(|(_, own)| self.texts[*own] == **text);
            let codes: Vec<&Vec<Code>> = written_for.map(|(visit, _)| &visit.codes).collect();
            self.visits.iter().all(|(visit, own)| {
                let own = &self.texts[*own];
                own == *text
                    || (codes.contains(&&visit.codes)
                        && has_expressions_of(text, own)
                        && visit.before.porter.runs_alike([own, text]))
            })
        };
        candidates.into_iter().find(suits_all).cloned().ok_or_else(|| self.cause_of_dispute())
    }

    fn cause_of_dispute(&self) -> ObstacleKind {
        if self.visits.iter().any(|(visit, _)| !visit.codes.is_empty()) {
            return ObstacleKind::DependsOnCode;
        }
        for family in MODE_FAMILIES {
            let active_code = |visit: &Visit| family.iter().copied().find(|code| is_active(*code, &visit.before));
            let texts_with = |code: G| -> Vec<usize> {
                self.visits
                    .iter()
                    .filter(|(visit, _)| active_code(visit) == Some(code))
                    .map(|(_, text)| *text)
                    .collect()
            };
            let codes: Vec<G> = family.iter().copied().filter(|code| !texts_with(*code).is_empty()).collect();
            let separates_texts =
                codes.iter().any(|code| (0..self.texts.len()).any(|text| !texts_with(*code).contains(&text)));
            if codes.len() > 1 && separates_texts && self.visits.iter().all(|(visit, _)| active_code(visit).is_some()) {
                return ObstacleKind::DependsOnMode(codes);
            }
        }
        ObstacleKind::DependsOnPath
    }
}

fn words(text: &[Line]) -> impl Iterator<Item = &ProgramWord> {
    text.iter().flat_map(|line| match &line.instruction {
        Instruction::Block(block) => &block.words[..],
        _ => &[],
    })
}

/// Whether the first text has a number for a letter that the second has only with other values.
pub fn have_different_numbers(first: &[Line], second: &[Line]) -> bool {
    let mut numbers =
        words(first).filter(|word| matches!(word.value, WordValue::Number(_)) && !b"GM".contains(&word.letter));
    numbers.any(|word| {
        let mut others = words(second).filter(|other| other.letter == word.letter).peekable();
        others.peek().is_some() && others.all(|other| other.number() != word.number())
    })
}

/// A run shows only what the stand-ins do. Two expressions with the same stand-in, such as a radius and a diameter that
/// are written from one variable, would run alike.
fn has_expressions_of(text: &[Line], other: &[Line]) -> bool {
    let mut computed = words(other).filter(|word| matches!(word.value, WordValue::Computed(_)));
    computed.all(|wanted| words(text).any(|word| word.letter == wanted.letter && word.value == wanted.value))
}
