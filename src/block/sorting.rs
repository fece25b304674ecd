//! The first pass over a block, which sorts its G codes by modal group and its other words by letter.

use super::context::DecodeContext;
use super::g_codes::{GCode, GCodeSet};
use super::words::{BlockWords, format_word};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{BlockRules, Code, Dialect, G, Group};
use crate::gcode::{Word, letter_name};

/// The largest magnitude that any word may have.
pub const MAX_WORD_VALUE: f64 = 1e9;
const KEEP_ONE_HINT: &str = "keep one; a control that accepts both obeys the last";

/// What the first pass found out about a block.
pub struct SortOutcome {
    /// False if a word is out of range, or a G code is unknown or unsupported.
    pub is_valid: bool,
    pub has_m_codes: bool,
}

/// Puts each G code in `g_codes`, and registers each word other than G and M in `words`.
/// After an invalid word, the remaining words are still sorted.
#[inline(always)]
pub fn sort_words<'a>(
    words: &mut BlockWords,
    context: &DecodeContext<'a>,
    g_codes: &mut GCodeSet<'a>,
    diagnostics: &mut Vec<Box<Diagnostic>>,
) -> SortOutcome {
    let mut outcome = SortOutcome { is_valid: true, has_m_codes: false };
    for (index, word) in words.all().iter().enumerate() {
        if word.value.abs() > MAX_WORD_VALUE {
            outcome.is_valid = false;
            diagnostics.push(out_of_range_error(word));
        } else if word.letter == b'G' {
            if let Err(diagnostic) = add_g_code(word, context, g_codes, diagnostics) {
                outcome.is_valid = false;
                diagnostics.push(diagnostic.at_span(word.span));
            }
        } else if word.letter == b'M' {
            outcome.has_m_codes = true;
        } else {
            if words.has(word.letter) {
                diagnostics.extend(diagnose_repeated_letter(word, context.dialect));
            }
            words.register(word.letter, index);
        }
    }
    outcome
}

/// Looks up a G word in the dialect, and adds it to `g_codes`.
#[inline]
fn add_g_code<'a>(
    word: &Word,
    context: &DecodeContext<'a>,
    g_codes: &mut GCodeSet<'a>,
    diagnostics: &mut Vec<Box<Diagnostic>>,
) -> Result<(), Box<Diagnostic>> {
    let dialect = context.dialect;
    let Some(code) = Code::new(b'G', word.value) else {
        return Err(unknown_code_error(format_word(word), dialect));
    };
    let Some(meaning) = dialect.g.get(code) else {
        return Err(unknown_code_error(code.to_string(), dialect));
    };
    if context.modal.hole_cycle.is_some() && meaning.has_argument("idle_in_cycles") {
        let message = format!("{code} is ignored while a hole cycle is active");
        diagnostics.push(warning(DiagnosticCode::IgnoredBlock, message).at_span(word.span));
        return Ok(());
    }
    if meaning.kind == G::Unsupported {
        let purpose = meaning.purpose.as_deref().unwrap_or("not described");
        let message = format!("ncport cannot run {code} ({purpose})");
        return Err(error(DiagnosticCode::Unsupported, message).with_subject(code));
    }
    let g_code = GCode { code, meaning, span: word.span };
    if !g_codes.is_empty() {
        diagnostics.extend(resolve_conflict(g_code, &dialect.rules.blocks, g_codes));
    }
    g_codes.insert(g_code);
    Ok(())
}

/// Removes the earlier code of the block that `later` overrides, if there is one.
/// Returns a diagnostic if the control objects to having both.
fn resolve_conflict(later: GCode, rules: &BlockRules, g_codes: &mut GCodeSet) -> Option<Box<Diagnostic>> {
    // Motion codes and hole cycles cancel each other, although they are stored as two groups.
    let earlier = match later.group() {
        Group::Other => None,
        Group::Motion => g_codes.get(Group::Motion).or(g_codes.get(Group::Cycle)),
        Group::Cycle => g_codes.get(Group::Cycle).or(g_codes.get(Group::Motion)),
        group => g_codes.get(group),
    }?;

    // Many programs start with G80 and a motion code in one block, and both then take effect.
    let earlier_is_g80 = earlier.meaning.kind == G::CancelCycle;
    let later_is_g80 = later.meaning.kind == G::CancelCycle;
    let is_g80_with_motion = (earlier_is_g80 || later_is_g80) && earlier.group() != later.group();
    if !is_g80_with_motion {
        g_codes.remove(earlier.group());
    }

    let overrides_g80 = earlier_is_g80 && earlier.code != later.code;
    if rules.cancel_beside_motion && (is_g80_with_motion || overrides_g80) {
        return None;
    }
    let verdict = if earlier.code == later.code { rules.repeated_code } else { rules.conflicting_codes };
    verdict.diagnose(|| {
        let message = format!("{} and {} cannot both apply", earlier.code, later.code);
        error(DiagnosticCode::ConflictingCodes, message).hint(KEEP_ONE_HINT).at_span(later.span)
    })
}

#[cold]
fn diagnose_repeated_letter(word: &Word, dialect: &Dialect) -> Option<Box<Diagnostic>> {
    dialect.rules.blocks.doubled_word.diagnose(|| {
        let message = format!("{} appears twice in the block", letter_name(word.letter));
        error(DiagnosticCode::DoubledWord, message).hint(KEEP_ONE_HINT).at_span(word.span)
    })
}

#[cold]
fn unknown_code_error(code: String, dialect: &Dialect) -> Box<Diagnostic> {
    let name = &dialect.name;
    let hint = format!(
        "`ncport dialects show {name}` lists its codes; `ncport retarget` ports a program from another control"
    );
    error(DiagnosticCode::UnknownCode, format!("{name} has no {code}")).hint(hint).with_subject(code)
}

#[cold]
fn out_of_range_error(word: &Word) -> Box<Diagnostic> {
    error(DiagnosticCode::BadWord, format!("{} is out of range", format_word(word))).at_span(word.span)
}
