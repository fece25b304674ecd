//! Decodes a block's M codes: which of them take effect, when they do, and which words belong to them.

use super::axes::has_axis_words;
use super::context::WordContext;
use super::decoded::{ControlTransfer, MCode, MCodeTiming};
use super::output::DecodedValues;
use super::values::take_role;
use super::words::{BlockWords, LetterSet, format_word, is_short_tool_word};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error, note, warning};
use crate::dialect::{Code, Dialect, Group, M, ManyMCodes, Meaning, Role, Rules, ToolChange};

/// The words that belong to an M code which ncport does not interpret, if the block has no other use for them.
const PASS_THROUGH_LETTERS: LetterSet = LetterSet::of(b"PQLRE");
const SEPARATE_BLOCKS_HINT: &str = "give each a block of its own";

/// The effects of a block's M codes.
#[derive(Default)]
pub struct DecodedMCodes<'a> {
    /// The codes other than tool changes, calls, returns and program ends.
    pub ordinary_codes: Vec<MCode<'a>>,
    pub tool_change: Option<MCodeTiming>,
    pub transfer: Option<ControlTransfer>,
    /// An error in one code does not discard the others, so that an M30 in the same block still ends the program.
    pub first_error: Option<Box<Diagnostic>>,
}

/// An M word, with the meaning that the dialect gives it.
#[derive(Clone, Copy)]
struct MCodeWord<'a> {
    code: Code,
    meaning: Option<&'a Meaning<M>>,
    span: Span,
}

impl MCodeWord<'_> {
    fn kind(&self) -> Option<M> {
        self.meaning.map(|meaning| meaning.kind)
    }
}

/// Decodes all the M codes of a block, and takes the words that belong to them.
pub fn decode_m_codes<'a>(
    words: &mut BlockWords,
    context: &WordContext<'a, '_>,
    output: &mut DecodedValues,
) -> DecodedMCodes<'a> {
    let rules = &context.dialect.rules;
    let mut m_words = match look_up_m_words(words, context.dialect) {
        Ok(m_words) => m_words,
        Err(diagnostic) => return DecodedMCodes { first_error: Some(diagnostic), ..DecodedMCodes::default() },
    };
    if !rules.switches.m_code_beside_tool
        && words.has(b'T')
        && let Some(first) = m_words.first()
    {
        let diagnostic =
            error(DiagnosticCode::ManyMCodes, "this control allows no M code in the same block as a tool change");
        output.report(diagnostic.hint("give it a block of its own").at_span(first.span));
    }
    apply_rule_for_several_codes(&mut m_words, rules, output.diagnostics);

    let mut decoded = DecodedMCodes::default();
    for &m_word in &m_words {
        if let Err(diagnostic) = add_m_code(m_word, m_words.len(), words, context, output, &mut decoded) {
            decoded.first_error.get_or_insert(diagnostic);
        }
    }
    decoded
}

fn look_up_m_words<'a>(words: &BlockWords, dialect: &'a Dialect) -> Result<Vec<MCodeWord<'a>>, Box<Diagnostic>> {
    let indexes_turret = words.get(b'T').is_some_and(|tool_word| !is_short_tool_word(tool_word));
    let mut m_words = Vec::new();
    for word in words.all().iter().filter(|word| word.letter == b'M') {
        let Some(code) = Code::new(b'M', word.value) else {
            let message = format!("{} is not a valid M code", format_word(word));
            return Err(error(DiagnosticCode::UnknownCode, message).at_span(word.span));
        };
        // A code marked `beside_tool`, such as a lathe's M06, has its listed meaning only with a T word that indexes
        // the turret. Otherwise the machine's builder defines it.
        let meaning = dialect.m.get(code).filter(|meaning| indexes_turret || !meaning.has_argument("beside_tool"));
        m_words.push(MCodeWord { code, meaning, span: word.span });
    }
    Ok(m_words)
}

/// Checks a block that has more than one M code, and removes the codes that the control would ignore.
fn apply_rule_for_several_codes(m_words: &mut Vec<MCodeWord>, rules: &Rules, diagnostics: &mut Vec<Box<Diagnostic>>) {
    let [first, .., last] = m_words[..] else { return };
    match rules.switches.many_m_codes {
        ManyMCodes::All => report_conflicting_codes(m_words, rules, diagnostics),
        ManyMCodes::Error => {
            let diagnostic = error(DiagnosticCode::ManyMCodes, "this control allows one M code in a block");
            diagnostics.push(diagnostic.hint(SEPARATE_BLOCKS_HINT).at_span(last.span));
        }
        ManyMCodes::Last => {
            let message = format!("only the last M code of a block takes effect, so {} is lost", first.code);
            let diagnostic = warning(DiagnosticCode::ManyMCodes, message);
            diagnostics.push(diagnostic.hint(SEPARATE_BLOCKS_HINT).at_span(first.span));
            *m_words = vec![last];
        }
    }
}

/// Reports two spindle codes, or else two codes of a set that the dialect lists as exclusive, such as `M07 M08 M09`.
fn report_conflicting_codes(m_words: &[MCodeWord], rules: &Rules, diagnostics: &mut Vec<Box<Diagnostic>>) {
    let verdict = rules.blocks.conflicting_codes;
    let mut spindle_codes =
        m_words.iter().filter(|m_word| matches!(m_word.kind(), Some(M::SpindleCw | M::SpindleCcw | M::SpindleOff)));
    if let Some(second) = spindle_codes.nth(1) {
        diagnostics.extend(verdict.diagnose(|| {
            let diagnostic = error(DiagnosticCode::ConflictingCodes, "two M codes both command the spindle");
            diagnostic.hint("keep one").at_span(second.span)
        }));
        return;
    }
    for exclusive_set in &rules.switches.exclusive_m_codes {
        let is_in_set = |code: Code| exclusive_set.split(' ').any(|name| Code::parse(name) == Some(code));
        let mut members = m_words.iter().filter(|m_word| is_in_set(m_word.code));
        if let Some(first) = members.next()
            && let Some(second) = members.next()
        {
            diagnostics.extend(verdict.diagnose(|| {
                let message = format!("{} and {} cannot share a block", first.code, second.code);
                error(DiagnosticCode::ConflictingCodes, message).hint(SEPARATE_BLOCKS_HINT).at_span(second.span)
            }));
        }
    }
}

/// Decodes one of the block's `m_code_count` M codes, and adds its effect to `decoded`.
fn add_m_code<'a>(
    m_word: MCodeWord<'a>,
    m_code_count: usize,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
    decoded: &mut DecodedMCodes<'a>,
) -> Result<(), Box<Diagnostic>> {
    let changes_tool_by_pause = context.dialect.rules.tools.tool_change == ToolChange::Pause;
    match m_word.kind() {
        Some(M::End | M::Repeat | M::Call | M::LocalCall | M::Return) => {
            // Only the first such code of a block takes effect.
            if decoded.transfer.is_none() {
                decoded.transfer = Some(decode_transfer(m_word, words, context, output)?);
            }
        }
        Some(M::ChangeTool) => {
            if changes_tool_by_pause {
                let message = "M6 might not pause this control, so the sender must pause for the tool change";
                output.report(note(DiagnosticCode::ManualToolChange, message));
            }
            decoded.tool_change = Some(tool_change_timing(m_code_count, words, context));
        }
        Some(M::Pause) if changes_tool_by_pause && words.has(b'T') => {
            decoded.tool_change = Some(tool_change_timing(m_code_count, words, context));
        }
        Some(M::Unsupported) => {
            let diagnostic = error(DiagnosticCode::Unsupported, format!("ncport cannot run {}", m_word.code));
            return Err(diagnostic.at_span(m_word.span).with_subject(m_word.code));
        }
        kind => {
            let timing = ordinary_code_timing(kind, &decoded.ordinary_codes, words, context);
            if kind.is_none()
                && let Some(diagnostic) = context.dialect.unknown_m_code(m_word.code)
            {
                output.report(diagnostic.at_span(m_word.span));
            }
            let words = take_words_of_m_code(m_word, words, context, output)?;
            decoded.ordinary_codes.push(MCode { code: m_word.code, meaning: m_word.meaning, timing, words });
        }
    }
    Ok(())
}

/// Whether the block has a move that the control finishes before it obeys a stop code such as M00, M05 or M09.
fn moves_before_stopping(words: &BlockWords, dialect: &Dialect) -> bool {
    has_axis_words(words, dialect) && !dialect.rules.switches.stops_before_motion
}

/// A tool change is timed like a stop code, unless the block has another M code or a tool length code such as G43.
fn tool_change_timing(m_code_count: usize, words: &BlockWords, context: &WordContext) -> MCodeTiming {
    if moves_before_stopping(words, context.dialect) && m_code_count == 1 && !context.g_codes.has(Group::Length) {
        MCodeTiming::AfterMotion
    } else {
        MCodeTiming::BeforeMotion
    }
}

/// Decides when an M code takes effect. `kind` is `None` for a code that the dialect does not define, and
/// `earlier_codes` are those before it in the block.
fn ordinary_code_timing(
    kind: Option<M>,
    earlier_codes: &[MCode],
    words: &BlockWords,
    context: &WordContext,
) -> MCodeTiming {
    let dialect = context.dialect;
    let has_move = has_axis_words(words, dialect);
    let is_after_motion = match kind {
        None | Some(M::Auxiliary) => {
            // In a lathe's hole cycle, the first of the machine builder's own codes is the one that clamps the spindle.
            let is_lathe_hole = has_move && dialect.is_lathe() && context.modal.hole_cycle.is_some();
            if is_lathe_hole && earlier_codes.iter().all(|earlier| earlier.timing != MCodeTiming::AtHole) {
                return MCodeTiming::AtHole;
            }
            false
        }
        Some(M::Pause | M::OptionalPause) => {
            !has_move || moves_before_stopping(words, dialect) || dialect.rules.switches.pauses_last
        }
        Some(M::SpindleOff | M::CoolantOff) => moves_before_stopping(words, dialect),
        _ => false,
    };
    if is_after_motion { MCodeTiming::AfterMotion } else { MCodeTiming::BeforeMotion }
}

/// Takes the words that belong to an M code. Returns the text of those that ncport only passes through.
fn take_words_of_m_code(
    m_word: MCodeWord,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<String, Box<Diagnostic>> {
    let listed_letters = m_word.meaning.map_or(LetterSet::NONE, |meaning| LetterSet::of(&meaning.letters()));
    if listed_letters != LetterSet::NONE {
        return Ok(words.take_as_text(listed_letters));
    }
    match m_word.kind() {
        Some(M::SetTool) => {
            let tool = take_role(Role::ToolInSpindle, words, context, output)?;
            if tool.is_none() {
                let message = format!("{} needs Q", m_word.code);
                return Err(error(DiagnosticCode::MissingWord, message).at_span(m_word.span));
            }
        }
        Some(M::TapHand) => {
            take_role(Role::LeftTapping, words, context, output)?;
        }
        None | Some(M::Auxiliary | M::NoEffect | M::External | M::Seek | M::Ask) => {
            let words_have_other_use = has_axis_words(words, context.dialect) || context.g_codes.has(Group::NonModal);
            if !words_have_other_use {
                return Ok(words.take_as_text(PASS_THROUGH_LETTERS));
            }
        }
        _ => {}
    }
    Ok(String::new())
}

/// Decodes a subprogram call, a return or a program end, with its P and L words.
fn decode_transfer(
    m_word: MCodeWord,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<ControlTransfer, Box<Diagnostic>> {
    match m_word.kind() {
        Some(M::Call | M::LocalCall) => {
            take_role(Role::Program, words, context, output)?;
            take_role(Role::CallRepeats, words, context, output)?;
            Ok(ControlTransfer::Subprogram(m_word.code))
        }
        Some(M::Return) => {
            if take_role(Role::ReturnBlock, words, context, output)?.is_some() {
                output.report_by_rule(context.dialect.rules.calls.return_to_block, || {
                    let message = format!("the control's manual does not list a P word for {}", m_word.code);
                    error(DiagnosticCode::NotInManual, message).at_span(m_word.span)
                });
            }
            Ok(ControlTransfer::Return)
        }
        Some(M::Repeat) => Ok(ControlTransfer::Repeat),
        _ => Ok(ControlTransfer::End),
    }
}
