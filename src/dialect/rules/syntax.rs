//! The syntax of a control's programs.

use serde::Deserialize;

use super::choices::{
    AtanForm, LogicOperands, MacroSyntax, ParenthesesUse, Remainder, Rounding, SemicolonUse, Verdict,
};
use crate::dialect::operators::Operators;

/// The `[syntax]` table. It says how the control reads the text of a program: comments, macro statements, expressions
/// and words.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Syntax {
    /// What `(` and `)` enclose.
    pub parentheses: ParenthesesUse,
    /// What `;` does.
    pub semicolon: SemicolonUse,
    /// Text between `/*` and `*/` is a comment.
    pub slash_star_comments: bool,
    /// `//` starts a comment.
    pub double_slash_comments: bool,
    /// `:` starts a comment. Otherwise `:1234` is a program number.
    pub colon_comments: bool,
    /// A comment may contain parentheses, and then ends at its last `)`.
    pub nested_comments: bool,
    /// A `)` that closes nothing is ignored.
    pub lone_closing_bracket: bool,
    /// A nested or unclosed comment is an error.
    pub strict_comments: bool,
    /// A comment whose `)` is on a later line continues to that line.
    pub multi_line_comments: bool,
    /// A comment that starts with this text stops the program. If it is empty, no comment does.
    pub alarm_comment: String,
    /// A G with no number means G00.
    pub bare_g: bool,
    /// The style of the control's macro statements.
    pub macros: MacroSyntax,
    /// The macro keywords that the control has, out of `IF`, `THEN`, `ELSE`, `GOTO`, `WHILE`, `DO`, `END`, `ENDW`, `{`,
    /// `POPEN`, `PCLOS`, `DPRNT` and `BPRNT`.
    pub keywords: Vec<String>,
    /// The functions that an expression may call.
    pub functions: Vec<String>,
    /// The operators, in groups of equal precedence from the highest to the lowest. `!` is the logical NOT.
    pub operators: Operators,
    /// The keywords, functions and operators that no manual documents. They are read with a warning.
    pub unlisted: Vec<String>,
    /// The maximum nesting depth of brackets, or 0 for no limit.
    pub deepest_brackets: u32,
    /// The highest number that DO and END accept, or 0 for no limit.
    pub loop_numbers: u32,
    /// How ncport reports an IF condition that is followed directly, without THEN, by something other than GOTO.
    #[serde(rename = "bare_consequence")]
    pub if_without_then: Verdict,
    /// How ncport reports a block that contains both an assignment to a variable and ordinary words.
    pub assignment_beside_words: Verdict,
    /// What AND, OR and XOR operate on.
    pub logic: LogicOperands,
    /// The sign of the result of MOD.
    pub remainder: Remainder,
    /// How FIX and FUP round a negative number.
    pub rounding: Rounding,
    /// The form of the ATAN function.
    pub atan: AtanForm,
    /// Two numbers that differ by less than this are equal.
    pub equal_within: f64,
    /// If two numbers differ by less than this, neither is greater than the other.
    pub order_within: f64,
    /// The expression of an assignment must be in brackets, as in `#1=[1+2]`.
    pub bracketed_assignments: bool,
    /// The condition of an IF needs no brackets.
    pub bare_conditions: bool,
    /// The characters that can start a variable, out of `#`, `@` and `$`.
    pub variable_marks: String,
    /// `##1` means `#[#1]`.
    #[serde(rename = "doubled_marks")]
    pub double_hash_is_indirect: bool,
    /// `#A` is the macro argument A.
    pub lettered_variables: bool,
    /// A variable can have a name, as in `#<depth>`.
    pub named_variables: bool,
    /// A block may contain quoted text, and variables may follow an M code.
    pub strings: bool,
    /// An argument may follow an M code after a slash, as in `M91/X`.
    pub slash_arguments: bool,
    /// A letter can be given by its character code, so that `$[88]` is X.
    pub computed_letters: bool,
    /// `@` gives a polar radius and `^` gives a polar angle.
    pub polar_words: bool,
    /// The expression of a word needs no brackets, as in `X#1+10`.
    pub bare_expressions: bool,
    /// The words `,C`, `,R` and `,A` give a chamfer, a corner radius and a line's angle.
    pub comma_words: bool,
    /// `$0` and `$-1` select the spindle.
    pub spindle_words: bool,
    /// The N number may follow another word or a comment.
    #[serde(rename = "late_numbers")]
    pub block_number_may_follow_words: bool,
    /// `%` may follow the words of a block.
    #[serde(rename = "late_tape_marks")]
    pub percent_may_follow_words: bool,
    /// The length of the longest line that the control reads, or 0 for no limit.
    pub longest_line: usize,
    /// Spaces and comments count towards `longest_line`.
    pub line_counts_blanks: bool,
}
