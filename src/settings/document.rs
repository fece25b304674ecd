//! Parses a settings file once, checks and converts its values in the parsed document, and deserializes the result.
//!
//! Every value in the document keeps its span, so each diagnostic can name its line in the user's own text.

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use super::errors::{from_toml_error, locate_at_key, locate_at_offset};
use super::quantity::{MAX_MAGNITUDE, Quantity, QuantityLookup};
use super::typos;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::locate_at_line;

/// The hint for a syntax error at `1,5` or `12,000`.
const COMMA_HINT: &str = "a number has no decimal comma and no thousands separator: write 1.5 or 12000";

/// The contents of a job or machine file.
pub struct Parsed<T> {
    pub settings: T,
    /// Warnings about values that are valid but are probably typos.
    pub warnings: Vec<Diagnostic>,
}

/// Parses a TOML file, with no checks beyond those of the type `T`.
pub fn parse_toml<T: DeserializeOwned>(file_name: &str, source: &str) -> Result<T, Box<Diagnostic>> {
    Document::parse(file_name, source)?.deserialize()
}

/// Parses a TOML file, and refuses any number that is too large for a machine or is NaN.
pub fn parse_with_bounded_numbers<T: DeserializeOwned>(file_name: &str, source: &str) -> Result<T, Box<Diagnostic>> {
    let document = Document::parse(file_name, source)?;
    document.check_magnitudes()?;
    document.deserialize()
}

/// Parses a job or machine file. Values with units, such as `"1/4in"`, are converted to plain metric numbers, and then
/// all numbers are checked for typos and for their magnitude.
pub fn parse_settings<T: DeserializeOwned>(
    file_name: &str,
    source: &str,
    quantity_of: QuantityLookup,
) -> Result<Parsed<T>, Box<Diagnostic>> {
    let document = Document::parse(file_name, source)?;
    let converted = document.convert_quantities(quantity_of)?;
    let document = document.with_numbers(&converted);
    let warnings = typos::check(document.root.get_ref(), file_name, source, quantity_of)?;
    document.check_magnitudes()?;
    Ok(Parsed { settings: document.deserialize()?, warnings })
}

/// Refuses a file whose `format` key is later than `latest`. A file without the key is of format 1.
pub fn check_format(format: Option<u32>, latest: u32, file_name: &str) -> Result<(), Box<Diagnostic>> {
    let format = format.unwrap_or(1);
    if (1..=latest).contains(&format) {
        return Ok(());
    }
    let supported = if latest == 1 { "format 1".to_owned() } else { format!("formats 1 to {latest}") };
    let message = format!("the file is of format {format}, and this ncport reads {supported}");
    Err(error(DiagnosticCode::Settings, message).in_file(file_name))
}

/// A parsed TOML file.
struct Document<'a> {
    file_name: &'a str,
    source: &'a str,
    root: Spanned<DeTable<'a>>,
}

/// A string that stands for a number with a unit, such as `"1/4in"`.
struct QuotedQuantity<'a> {
    /// The byte of the file at which the string starts.
    offset: usize,
    key: &'a str,
    text: &'a str,
    quantity: Quantity,
}

/// The metric value of a [`QuotedQuantity`].
struct ConvertedQuantity {
    /// The byte of the file at which the string starts.
    offset: usize,
    /// The value as a TOML float. The `toml` crate can make a number only from text, which the document then borrows.
    number: String,
}

impl<'a> Document<'a> {
    fn parse(file_name: &'a str, source: &'a str) -> Result<Document<'a>, Box<Diagnostic>> {
        match DeTable::parse(source) {
            Ok(root) => Ok(Document { file_name, source, root }),
            Err(toml_error) => Err(locate_toml_error(&toml_error, file_name, source)),
        }
    }

    fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Box<Diagnostic>> {
        T::deserialize(Deserializer::from(self.root.clone()))
            .map_err(|toml_error| locate_toml_error(&toml_error, self.file_name, self.source))
    }

    /// Converts every quoted quantity, in the order of the file.
    fn convert_quantities(&self, quantity_of: QuantityLookup) -> Result<Vec<ConvertedQuantity>, Box<Diagnostic>> {
        let mut quoted = Vec::new();
        for (key, value) in self.root.get_ref() {
            find_quoted_quantities(key.get_ref(), key.get_ref(), value, quantity_of, &mut quoted);
        }
        quoted.sort_by_key(|value| value.offset);
        let mut converted = Vec::new();
        for QuotedQuantity { offset, key, text, quantity } in quoted {
            match quantity.parse(text) {
                Ok(number) => converted.push(ConvertedQuantity { offset, number: format!("{number:?}") }),
                Err(reason) => {
                    let diagnostic = error(DiagnosticCode::Settings, format!("`{key}` cannot be read: {reason}"));
                    return Err(locate_at_offset(diagnostic, offset, self.file_name, self.source));
                }
            }
        }
        Ok(converted)
    }

    /// Replaces each quoted quantity with its number, which keeps the span of the string.
    fn with_numbers(mut self, converted: &'a [ConvertedQuantity]) -> Document<'a> {
        for (_, value) in self.root.get_mut().iter_mut() {
            replace_strings(value, converted);
        }
        self
    }

    fn check_magnitudes(&self) -> Result<(), Box<Diagnostic>> {
        let table: toml::Table = self.deserialize()?;
        let Some(key) = first_key_out_of_range(&table) else { return Ok(()) };
        let diagnostic = error(DiagnosticCode::Settings, format!("`{key}` is out of range"));
        Err(locate_at_key(diagnostic, key, self.file_name, self.source))
    }
}

fn locate_toml_error(toml_error: &toml::de::Error, file_name: &str, source: &str) -> Box<Diagnostic> {
    let mut diagnostic = from_toml_error(toml_error);
    let Some(span) = toml_error.span() else { return locate_at_line(diagnostic, file_name, source, 0) };
    if diagnostic.hint.is_none() && has_comma_between_digits(source, span.start) {
        diagnostic = diagnostic.hint(COMMA_HINT);
    }
    locate_at_offset(diagnostic, span.start, file_name, source)
}

/// Returns whether the byte at `offset`, or one next to it, is a comma with a digit on each side.
fn has_comma_between_digits(source: &str, offset: usize) -> bool {
    let nearby: Vec<u8> = source.bytes().skip(offset.saturating_sub(2)).take(5).collect();
    nearby.windows(3).any(|bytes| bytes[0].is_ascii_digit() && bytes[1] == b',' && bytes[2].is_ascii_digit())
}

/// Adds the quoted quantities in `value` to `found`. `section` is the name of the outermost TOML table around the
/// value.
fn find_quoted_quantities<'a>(
    section: &str,
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    quantity_of: QuantityLookup,
    found: &mut Vec<QuotedQuantity<'a>>,
) {
    match value.get_ref() {
        DeValue::Table(table) => {
            for (inner_key, inner_value) in table {
                find_quoted_quantities(section, inner_key.get_ref(), inner_value, quantity_of, found);
            }
        }
        DeValue::Array(items) => {
            for item in items.iter() {
                find_quoted_quantities(section, key, item, quantity_of, found);
            }
        }
        DeValue::String(text) => {
            if let Some(quantity) = quantity_of(section, key)
                && quantity.accepts_units()
            {
                found.push(QuotedQuantity { offset: value.span().start, key, text, quantity });
            }
        }
        _ => {}
    }
}

/// Replaces the strings in `value` that have an entry in `converted`, which is sorted by offset.
fn replace_strings<'a>(value: &mut Spanned<DeValue<'a>>, converted: &'a [ConvertedQuantity]) {
    let offset = value.span().start;
    match value.get_mut() {
        DeValue::Table(table) => {
            for (_, inner_value) in table.iter_mut() {
                replace_strings(inner_value, converted);
            }
        }
        DeValue::Array(items) => {
            for item in items.iter_mut() {
                replace_strings(item, converted);
            }
        }
        DeValue::String(_) => {
            if let Ok(index) = converted.binary_search_by_key(&offset, |quantity| quantity.offset)
                && let Ok(number) = DeValue::parse(&converted[index].number)
            {
                *value.get_mut() = number.into_inner();
            }
        }
        _ => {}
    }
}

/// Returns whether the value is a number that no machine could use, or is an array that contains one.
fn is_out_of_range(value: &toml::Value) -> bool {
    match value {
        toml::Value::Float(number) => number.is_nan() || number.abs() > MAX_MAGNITUDE,
        toml::Value::Integer(number) => number.unsigned_abs() > MAX_MAGNITUDE as u64,
        toml::Value::Array(items) => items.iter().any(is_out_of_range),
        _ => false,
    }
}

fn first_key_out_of_range(table: &toml::Table) -> Option<&str> {
    for (key, value) in table {
        if is_out_of_range(value) {
            return Some(key);
        }
        let inner_key = match value {
            toml::Value::Table(inner) => first_key_out_of_range(inner),
            toml::Value::Array(items) => {
                items.iter().filter_map(toml::Value::as_table).find_map(first_key_out_of_range)
            }
            _ => None,
        };
        if inner_key.is_some() {
            return inner_key;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(source: &str) -> Result<toml::Table, Box<Diagnostic>> {
        let quantity_of: QuantityLookup = |_, key| if key == "name" { None } else { Some(Quantity::Size) };
        parse_settings("test.toml", source, quantity_of).map(|parsed| parsed.settings)
    }

    #[test]
    fn quantities_become_numbers_and_other_strings_stay() {
        let parsed = parse("[tools.1]\nname = \"1/4in\"\ndiameter = '1/2in'\n[travel]\nx = [\"-1in\", 0]\n");
        let expected = "[tools.1]\nname = \"1/4in\"\ndiameter = 12.7\n[travel]\nx = [-25.4, 0]\n";
        assert_eq!(parsed.unwrap(), expected.parse().unwrap());
    }

    #[test]
    fn a_bad_quantity_is_reported_at_its_line() {
        assert_eq!(parse("[stock]\n\nbore = \"wide\"").unwrap_err().line, Some(3));
    }

    #[test]
    fn an_error_quotes_the_line_as_the_user_wrote_it() {
        let diagnostic = parse("[travel]\nx = ['1in', 1e12]").unwrap_err();
        assert_eq!(diagnostic.excerpt.as_deref(), Some("x = ['1in', 1e12]"));
    }
}
