//! Finds numbers that are valid TOML but are probably typos: `-120,5` with a decimal comma in an array, and `12.000`
//! with a thousands separator.
//!
//! A typo is an error only if the text cannot mean anything else. Otherwise it is a warning, because old files must
//! still open.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::errors::locate_at_offset;
use super::quantity::{MIN_PLAUSIBLE_RPM, Quantity, QuantityLookup, SpeedTypo, is_digits};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};

/// How many typos of each severity are reported. Finding the line of each one costs a pass over the text.
const MAX_REPORTED: usize = 8;

/// The lowest value of a speed or a feed that is accepted without a warning.
#[derive(Clone, Copy)]
pub struct MinPlausible {
    value: f64,
    unit: &'static str,
}

impl MinPlausible {
    pub const SPINDLE: MinPlausible = MinPlausible { value: 100.0, unit: "rpm" };
    /// The limit for taps, large drills and lathes, which do run slowly.
    pub const SLOW_SPINDLE: MinPlausible = MinPlausible { value: MIN_PLAUSIBLE_RPM, unit: "rpm" };
    pub const SURFACE_SPEED: MinPlausible = MinPlausible { value: 3.0, unit: "m/min" };
    pub const FEED: MinPlausible = MinPlausible { value: 20.0, unit: "mm/min" };
    pub const PLUNGE_FEED: MinPlausible = MinPlausible { value: 10.0, unit: "mm/min" };
    const RAPID: MinPlausible = MinPlausible { value: 100.0, unit: "mm/min" };
    const ACCELERATION: MinPlausible = MinPlausible { value: 10.0, unit: "mm/s²" };

    /// Returns a warning if `value` is below the limit. Zero and negative values are refused elsewhere.
    pub fn check(self, code: DiagnosticCode, name: &str, value: f64) -> Option<Box<Diagnostic>> {
        if value <= 0.0 || value >= self.value {
            return None;
        }
        let diagnostic = warning(code, format!("{name} is only {} {}", format_number(value), self.unit));
        if value < 1.0 {
            return Some(diagnostic.hint("check its unit"));
        }
        let intended = format_number(value * 1000.0);
        let hint = format!("a point is not a thousands separator: if {value:.3} means {intended}, write {intended}");
        Some(diagnostic.hint(hint))
    }
}

/// Searches a job or machine file for typos. Returns the first certain typo as the error, or else all the warnings.
pub(super) fn check(
    root: &DeTable,
    file_name: &str,
    source: &str,
    quantity_of: QuantityLookup,
) -> Result<Vec<Diagnostic>, Box<Diagnostic>> {
    let mut search = TypoSearch { file_name, source, quantity_of, found: Vec::new() };
    for (key, value) in root {
        search.visit(key.get_ref(), key.get_ref(), value);
    }
    let mut found = search.found;
    found.sort_by_key(|diagnostic| (!diagnostic.is_error(), diagnostic.line));
    if found.first().is_some_and(Diagnostic::is_error) {
        return Err(Box::new(found.swap_remove(0)));
    }
    Ok(found)
}

/// Items of an array that have nothing but a comma between them. `[-120,5, -200,0]` has two runs of two items.
type ItemRun<'a> = &'a [Spanned<DeValue<'a>>];

/// A walk over all the values of one file.
struct TypoSearch<'a> {
    file_name: &'a str,
    source: &'a str,
    quantity_of: QuantityLookup,
    found: Vec<Diagnostic>,
}

impl TypoSearch<'_> {
    /// Returns the text of a value in the file. For a quantity in quotes, this is the number that it was converted to.
    fn text_of<'v>(&'v self, value: &'v Spanned<DeValue>) -> &'v str {
        let text = self.source.get(value.span()).unwrap_or("");
        match value.get_ref().as_float() {
            Some(number) if text.starts_with(['"', '\'']) => number.as_str(),
            _ => text,
        }
    }

    /// Checks a value and everything in it. `section` is the name of the outermost table around the value.
    fn visit(&mut self, section: &str, key: &str, value: &Spanned<DeValue>) {
        let typo = match value.get_ref() {
            DeValue::Table(table) => {
                for (inner_key, inner_value) in table {
                    self.visit(section, inner_key.get_ref(), inner_value);
                }
                None
            }
            DeValue::Array(items) => {
                for item in items.iter().filter(|item| item.get_ref().is_table()) {
                    self.visit(section, key, item);
                }
                self.find_decimal_commas(section, key, items)
            }
            _ => self.find_slow_rate(section, key, self.text_of(value)),
        };
        if let Some(typo) = typo
            && self.found.iter().filter(|earlier| earlier.severity == typo.severity).count() < MAX_REPORTED
        {
            self.found.push(*locate_at_offset(typo, value.span().start, self.file_name, self.source));
        }
    }

    /// Returns whether a run looks like one number with a decimal comma, such as `-120,5`.
    fn is_split_number(&self, run: ItemRun) -> bool {
        match run {
            [whole, fraction] => whole.get_ref().is_integer() && is_digits(self.text_of(fraction)),
            _ => false,
        }
    }

    /// Looks for numbers with decimal commas in an array, each of which TOML reads as two items.
    fn find_decimal_commas(&self, section: &str, key: &str, items: &[Spanned<DeValue>]) -> Option<Box<Diagnostic>> {
        if !items.iter().all(|item| item.get_ref().is_integer() || item.get_ref().is_float()) {
            return None;
        }
        let mut runs: Vec<ItemRun> = items.chunk_by(|a, b| a.span().end + 1 == b.span().start).collect();
        let has_spaces = runs.len() > 1;
        if !has_spaces {
            // Without any spaces, only the signs reveal the typo, as in `[-120,5,-200,0]`.
            let is_negative_split = |pair| self.is_split_number(pair) && self.text_of(&pair[0]).starts_with('-');
            if items.len() < 4 || !items.chunks(2).all(is_negative_split) {
                return None;
            }
            runs = items.chunks(2).collect();
        }
        let split_count = runs.iter().filter(|run| self.is_split_number(run)).count();
        if split_count == 0 {
            return None;
        }
        // Someone who writes a decimal point in the same array may only have left out a space. A range of travel has
        // exactly two values, so a third one is certainly a typo.
        let has_decimal_point = items.iter().any(|item| item.get_ref().is_float());
        let is_certain = (has_spaces && split_count > 1 && !has_decimal_point) || section == "travel";
        let count = items.len();
        let diagnostic = if is_certain {
            let message = format!("`{key}` is written with a decimal comma, and so reads as {count} values");
            error(DiagnosticCode::Settings, message)
        } else {
            let message = format!("`{key}` reads as {count} values, but may be written with a decimal comma");
            warning(DiagnosticCode::Settings, message)
        };
        let fixed = self.with_decimal_points(&runs);
        Some(diagnostic.hint(format!("write [{fixed}], or put a space after every comma if you mean {count} values")))
    }

    /// Formats the items of an array with a point in place of each decimal comma.
    fn with_decimal_points(&self, runs: &[ItemRun]) -> String {
        let mut numbers = Vec::new();
        for run in runs {
            let texts: Vec<&str> = run.iter().map(|item| self.text_of(item)).collect();
            numbers.push(texts.join(if self.is_split_number(run) { "." } else { ", " }));
        }
        numbers.join(", ")
    }

    /// Checks a spindle speed for a thousands separator, and a machine's rates for implausibly low values.
    ///
    /// A job's slow rates are not warned about here, because flags may still override them.
    fn find_slow_rate(&self, section: &str, key: &str, text: &str) -> Option<Box<Diagnostic>> {
        let speed_typo = SpeedTypo::find(text);
        if (self.quantity_of)(section, key) == Some(Quantity::SpindleSpeed)
            && let Some(typo) = &speed_typo
        {
            return Some(error(DiagnosticCode::Settings, format!("`{key}` = {}", typo.message)).hint(&typo.hint));
        }
        let limit = match (section, key) {
            ("spindle", "max") => MinPlausible::SPINDLE,
            ("spindle", "min") if speed_typo.is_some() => MinPlausible::SLOW_SPINDLE,
            ("rates", "rapid" | "max_feed") => MinPlausible::RAPID,
            ("rates", "acceleration") => MinPlausible::ACCELERATION,
            _ => return None,
        };
        let value = text.replace('_', "").parse().ok()?;
        limit.check(DiagnosticCode::Settings, &format!("`{key}`"), value)
    }
}
