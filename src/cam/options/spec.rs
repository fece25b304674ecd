//! [`OptionSpec`], which holds everything that is declared about one option of a job.

use super::choices::{NamedChoice, OperationKind};
use super::form_field::FormField;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::code_page::CodePage;
use crate::geometry::RESOLUTION;
use crate::settings::quantity::{MAX_MAGNITUDE, Quantity};
use crate::toolpath::Units;

/// Creates the error for a job that cannot be cut as it is written.
pub fn bad_job(message: impl Into<String>) -> Box<Diagnostic> {
    error(DiagnosticCode::BadJob, message)
}

/// The declaration of one option.
///
/// `option_table!` fills in the first four fields from the struct field and its doc comment. A declaration sets any of
/// the others, and the rest come from [`OptionSpec::DEFAULT`].
#[derive(Debug, Clone, Copy)]
pub struct OptionSpec {
    /// The key in a job file.
    pub key: &'static str,
    /// Another key with the same meaning.
    pub key_alias: Option<&'static str>,
    /// The lines of the doc comment, which are also the flag's help.
    pub doc_lines: &'static [&'static str],
    pub value_type: ValueType,

    /// What messages call the option, as in "the plunge feed must be ...".
    pub name: &'static str,
    /// What a number measures, and so which units it may be written with.
    pub quantity: Quantity,
    /// The valid values of a number. An operation checks them when it reads the option.
    pub range: ValueRange,

    /// The long flag, without its dashes. An option without one can be set only in a job file.
    pub flag: Option<&'static str>,
    pub flag_alias: Option<&'static str>,
    /// What `--help` calls the value, if the type and the quantity do not determine that.
    pub value_name: Option<&'static str>,
    /// The default value, as `--help` describes it.
    pub default_help: Option<&'static str>,
    /// Whether a negative number after the flag is taken as its value, and not as another flag.
    pub flag_takes_negative: bool,
    /// The quantity that the flag is parsed as, if that differs from `quantity`.
    pub flag_quantity: Option<Quantity>,

    /// The operations that the option has an effect on with a mill's control. Any other gets a warning.
    pub used_on_mill_by: &'static [OperationKind],
    /// The operations that the option has an effect on with a lathe's control. Any other gets a warning.
    pub used_on_lathe_by: &'static [OperationKind],
    /// What else must be true for the option to have an effect.
    pub used_only_if: Option<Condition>,
    /// For an option of a tool, the option of an operation that takes precedence over it.
    pub overridden_by: Option<&'static OptionSpec>,

    /// The option's fields in the web UI's form. Without any, the web UI can set it only in the job's text.
    pub form: &'static [FormField],
    /// Whether the web UI keeps the value when the user changes the kind of the operation.
    pub survives_kind_change: bool,
}

impl OptionSpec {
    /// An option that has no flag, no unit and no form field, and that every operation uses.
    pub const DEFAULT: OptionSpec = OptionSpec {
        key: "",
        key_alias: None,
        doc_lines: &[],
        value_type: ValueType::Text,
        name: "",
        quantity: Quantity::Plain,
        range: ValueRange::ANY,
        flag: None,
        flag_alias: None,
        value_name: None,
        default_help: None,
        flag_takes_negative: false,
        flag_quantity: None,
        used_on_mill_by: OperationKind::ALL,
        used_on_lathe_by: OperationKind::ALL,
        used_only_if: None,
        overridden_by: None,
        form: &[],
        survives_kind_change: false,
    };

    /// Returns whether `key` is the option's key or its alias.
    pub fn has_key(&self, key: &str) -> bool {
        self.key == key || self.key_alias == Some(key)
    }

    /// Returns the flag's text for `--help`.
    pub fn help(&self) -> String {
        let lines: Vec<&str> = self.doc_lines.iter().map(|line| line.trim()).collect();
        let description = lines.join(" ");
        let description = description.trim_end_matches('.');
        match self.default_help {
            Some(default) => format!("{description} [default: {default}]"),
            None => description.to_owned(),
        }
    }

    /// Returns `value` if it is in the option's range.
    pub fn check(&self, value: f64) -> Result<f64, Box<Diagnostic>> {
        self.check_named(self.name, value)
    }

    /// Returns `value` if it is in the option's range. The error calls the option `name`.
    pub fn check_named(&self, name: &str, value: f64) -> Result<f64, Box<Diagnostic>> {
        if self.range.contains(value) {
            return Ok(value);
        }
        let ValueRange { min, max } = self.range;
        Err(bad_job(format!("the {name} must be from {min} to {}", self.with_unit(max))))
    }

    /// Formats a value of the option with its unit, if it has one.
    pub fn with_unit(&self, value: impl std::fmt::Display) -> String {
        match self.quantity.base_unit() {
            Some(unit) => format!("{value} {unit}"),
            None => value.to_string(),
        }
    }
}

/// The valid values of a number, including both ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ValueRange {
    pub min: f64,
    pub max: f64,
}

impl ValueRange {
    /// Every number that a flag or a job file can hold.
    pub const ANY: ValueRange = ValueRange::new(-MAX_MAGNITUDE, MAX_MAGNITUDE);
    /// The range of a size or a rate that must not be written as zero in the program.
    pub const POSITIVE: ValueRange = ValueRange::new(RESOLUTION, 1e6);
    /// The range of a size or a time for which zero means "none".
    pub const NOT_NEGATIVE: ValueRange = ValueRange::new(0.0, 1e4);

    pub const fn new(min: f64, max: f64) -> ValueRange {
        ValueRange { min, max }
    }

    pub fn contains(self, value: f64) -> bool {
        (self.min..=self.max).contains(&value)
    }
}

/// Something that must be true of an operation for one of its options to have an effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    HasTabs,
    TouchesOff,
    /// The operation has no `feed` of its own, which would take precedence.
    HasNoFeedPerMinute,
    MovesInZ,
}

/// The type of an option's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    Number,
    /// Numbers, which a flag takes separated by commas.
    NumberList,
    Integer,
    /// A boolean, whose flag takes no value.
    Switch,
    Text,
    /// Strings, for which the flag is repeated.
    TextList,
    /// One of the given names.
    Choice(&'static [&'static str]),
    Units,
    CodePage,
}

/// A Rust type that an option may have.
pub trait OptionValue {
    const TYPE: ValueType;
}

impl OptionValue for f64 {
    const TYPE: ValueType = ValueType::Number;
}

impl OptionValue for Vec<f64> {
    const TYPE: ValueType = ValueType::NumberList;
}

impl OptionValue for u8 {
    const TYPE: ValueType = ValueType::Integer;
}

impl OptionValue for u32 {
    const TYPE: ValueType = ValueType::Integer;
}

impl OptionValue for bool {
    const TYPE: ValueType = ValueType::Switch;
}

impl OptionValue for String {
    const TYPE: ValueType = ValueType::Text;
}

impl OptionValue for Vec<String> {
    const TYPE: ValueType = ValueType::TextList;
}

impl OptionValue for Units {
    const TYPE: ValueType = ValueType::Units;
}

impl OptionValue for CodePage {
    const TYPE: ValueType = ValueType::CodePage;
}

impl<T: NamedChoice> OptionValue for T {
    const TYPE: ValueType = ValueType::Choice(T::NAMES);
}
