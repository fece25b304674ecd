//! The conventions and limits that apply when ncport writes a program for a control.

use serde::Deserialize;

use super::choices::CommentStyle;
use crate::dialect::protocol::Protocol;

/// The `[output]` table. It says how programs are written for the control and transferred to it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OutputRules {
    /// The number of decimal places in a millimetre program and in an inch program.
    pub decimals: [u8; 2],
    /// The minimum number of digits in a code: 2 writes G01, and 1 writes G1.
    pub code_digits: u8,
    /// A whole number is written as `X10.0` instead of `X10.`.
    pub trailing_zero: bool,
    /// The S word may have decimal places.
    pub fractional_speeds: bool,
    /// A main program that has to run again from the top may end with M99.
    pub repeats_by_return: bool,
    /// A program starts and ends with `%`.
    pub tape_marks: bool,
    /// G20 and G21 are written in a block of their own.
    #[serde(rename = "lone_units")]
    pub units_in_own_block: bool,
    /// G49 is written before Z is homed and before a tool change.
    pub cancels_length_first: bool,
    /// The work offset and the coolant are written again after a tool change.
    pub restates_after_change: bool,
    /// A lathe's T word is written again after G53.
    pub restates_turret: bool,
    /// The number of a work offset that the machine's builder uses and part programs must not, or 0 if there is none.
    pub reserved_offset: u32,
    /// The cycle's G code is written in the block of every hole.
    pub restates_cycles: bool,
    /// How comments are written.
    pub comments: CommentStyle,
    /// Comments are written in capitals.
    pub upper_case: bool,
    /// The keywords, such as MSG, that make the control act on a comment which starts with them.
    pub active_comments: Vec<String>,
    /// The maximum number of characters in a line that is written.
    pub longest_line: usize,
    /// The highest program number, or 0 if the control's programs have no numbers.
    pub program_numbers: u32,
    /// The highest N number.
    pub block_numbers: u32,
    /// The largest coordinate that the control accepts.
    pub largest_coordinate: f64,
    /// The largest arc radius that is written. Arcs with a larger radius are written as lines.
    pub largest_radius: f64,
    /// The longest dwell that one block can give, in seconds.
    pub longest_dwell: f64,
    /// The extension of a program's file name.
    pub extension: String,
    /// The maximum length of a file name without its extension, or 0 if any name is allowed.
    pub longest_name: usize,
    /// Subprograms may be written in the same file as the program that calls them.
    pub subprograms_follow: bool,
    /// Expressions, jumps and loops may be written.
    pub arithmetic: bool,
    /// A word may contain an expression such as `X[#1+2]`, not only a variable such as `X#1`.
    pub expressions_in_words: bool,
    /// A comparison has the value 1 or 0 outside a condition too, so it can be stored in a variable.
    pub stores_comparisons: bool,
    /// Every operation is written in brackets, because the control's operator precedence cannot be relied on.
    pub brackets_everything: bool,
    /// The common variables that a ported program may use, as a list such as `"#100-149"`.
    pub common_variables: String,
    /// The variables that a ported program may use and that keep their values when the power is off.
    #[serde(rename = "lasting_variables")]
    pub persistent_variables: String,
    /// The manual documents `#0` and what a vacant variable does, so a ported program may rely on both.
    pub relies_on_vacancy: bool,
    /// The manual says how FIX and FUP round a negative number, so a ported program may rely on them.
    pub rounds_negatives: bool,
    /// The file name that the control expects for a subprogram. `{number}` is the program number with at least four
    /// digits, and `{bare}` is the number without leading zeros.
    pub numbered_file: String,
    /// The manual does not say that trigonometric functions use degrees, so ncport assumes it.
    pub degrees_assumed: bool,
    /// The default way to transfer a program.
    pub protocol: Protocol,
    /// The control is known to accept programs over RS-232. Otherwise sending to a serial port gets a warning.
    pub serial_transfer: bool,
}

impl OutputRules {
    /// The file name that the control expects for the subprogram with this number.
    pub fn subprogram_file_name(&self, number: u32) -> String {
        self.numbered_file.replace("{number}", &format!("{number:04}")).replace("{bare}", &number.to_string())
    }
}
