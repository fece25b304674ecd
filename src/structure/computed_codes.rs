//! Finds the codes that a word such as `G#100` or `M#3` can be.

use super::facts::LineFacts;
use super::notes::DialectPair;
use crate::dialect::{Code, Dialect, G, M};
use crate::gcode::Word;
use crate::program::UntranslatedBlock;

/// The codes among which a macro usually chooses. A parameter that is one of a family may be edited to any other.
const ARCS: &[G] = &[G::ArcCw, G::ArcCcw];
const STRAIGHT_MOVES: &[G] = &[G::Rapid, G::Line];
const COMPENSATION_SIDES: &[G] = &[G::CompensationLeft, G::CompensationRight];
const X_VALUES: &[G] = &[G::Diameters, G::Radii];
const WORK_OFFSETS: &[G] = &[G::WorkOffset];
const G_FAMILIES: [&[G]; 10] = [
    ARCS,
    STRAIGHT_MOVES,
    COMPENSATION_SIDES,
    X_VALUES,
    WORK_OFFSETS,
    &[G::Absolute, G::Incremental],
    &[G::PlaneXy, G::PlaneZx, G::PlaneYz],
    &[G::Inch, G::Mm],
    &[G::ReturnToInitial, G::ReturnToR],
    &[G::PerMinute, G::PerRev],
];
const SPINDLE: &[M] = &[M::SpindleCw, M::SpindleCcw, M::SpindleOff];
const COOLANT: &[M] = &[M::Flood, M::Mist, M::CoolantOff];
const M_FAMILIES: [&[M]; 3] = [SPINDLE, COOLANT, &[M::Pause, M::OptionalPause]];

/// G54 to G59.
const STANDARD_WORK_OFFSETS: u32 = 6;

/// The codes that the word has with the present values. It is empty if they are not known.
pub fn present_codes(word: &Word, block: &UntranslatedBlock, facts: &LineFacts, dialects: DialectPair) -> Vec<Code> {
    let values = facts.evaluate(&block.value_of(word), dialects).values.unwrap_or_default();
    values.into_iter().filter_map(|value| Code::new(word.letter, value)).collect()
}

/// The codes for which the word is translated. If its value is not known, they are chosen by the block's other words.
pub fn possible_codes(word: &Word, block: &UntranslatedBlock, facts: &LineFacts, dialects: DialectPair) -> Vec<Code> {
    let source = dialects.source;
    let mut codes = present_codes(word, block, facts, dialects);
    if facts.evaluate(&block.value_of(word), dialects).is_saved_mode {
        return codes;
    }
    let relatives: Vec<Code> = if word.letter == b'G' {
        let kinds: Vec<G> = codes.iter().filter_map(|code| Some(source.g.get(*code)?.kind)).collect();
        let mut families: Vec<&[G]> =
            G_FAMILIES.into_iter().filter(|family| kinds.iter().any(|kind| family.contains(kind))).collect();
        if codes.is_empty() {
            families.push(likely_g_family(word, block, source));
        }
        let members = source.g.iter().filter(|(_, meaning)| {
            families.concat().contains(&meaning.kind)
                && meaning.number().is_none_or(|number| number <= STANDARD_WORK_OFFSETS)
        });
        members.map(|(code, _)| code).collect()
    } else {
        let kinds: Vec<M> = codes.iter().filter_map(|code| Some(source.m.get(*code)?.kind)).collect();
        let mut families: Vec<&[M]> =
            M_FAMILIES.into_iter().filter(|family| kinds.iter().any(|kind| family.contains(kind))).collect();
        if codes.is_empty() {
            let has_own =
                |family: &[M]| block.m_words(source).iter().any(|(_, meaning)| family.contains(&meaning.kind));
            families.extend([SPINDLE, COOLANT].into_iter().filter(|family| !has_own(family)));
        }
        source.m.iter().filter(|(_, meaning)| families.concat().contains(&meaning.kind)).map(|(code, _)| code).collect()
    };
    for code in relatives {
        if !codes.contains(&code) {
            codes.push(code);
        }
    }
    codes
}

fn likely_g_family(word: &Word, block: &UntranslatedBlock, source: &Dialect) -> &'static [G] {
    let has_any = |letters: &[u8]| block.words.iter().any(|word| letters.contains(&word.letter));
    let has_motion_code =
        block.g_words(source).iter().any(|(_, meaning)| [ARCS, STRAIGHT_MOVES].concat().contains(&meaning.kind));
    let is_first_computed = block.computed_codes().first() == Some(word);
    let may_be_motion = !has_motion_code && (is_first_computed || !has_any(b"D"));
    if has_any(b"IJKR") && may_be_motion {
        ARCS
    } else if has_any(b"D") || (has_motion_code && has_any(b"XYZUW")) {
        COMPENSATION_SIDES
    } else if has_any(b"XYZUW") {
        STRAIGHT_MOVES
    } else if source.g.has(G::Diameters) {
        X_VALUES
    } else {
        WORK_OFFSETS
    }
}
