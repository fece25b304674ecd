//! Numbers that are valid as written and were most likely meant otherwise: `-120,5` with a decimal comma, and
//! `12.000` with a thousands separator.
//!
//! A slip is an error only where its text leaves no doubt. Otherwise it is a warning, since old files must still open.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::files::text;

const MOST_LISTED: usize = 8;

/// A speed or a feed, and the least that is believed without a query.
#[derive(Clone, Copy)]
pub struct Rate {
    unit: &'static str,
    slowest: f64,
}

impl Rate {
    pub const SPINDLE: Rate = Rate { unit: "rpm", slowest: 100.0 };
    /// Taps, large drills and lathes do run slowly.
    pub const SLOW_SPINDLE: Rate = Rate { unit: "rpm", slowest: 50.0 };
    pub const SURFACE_SPEED: Rate = Rate { unit: "m/min", slowest: 3.0 };
    pub const FEED: Rate = Rate { unit: "mm/min", slowest: 20.0 };
    pub const PLUNGE_FEED: Rate = Rate { unit: "mm/min", slowest: 10.0 };
    const RAPID: Rate = Rate { unit: "mm/min", slowest: 100.0 };
    const ACCELERATION: Rate = Rate { unit: "mm/s²", slowest: 10.0 };

    /// A warning if the value is implausibly slow. Zero and less are refused elsewhere.
    pub fn doubt(self, cause: DiagnosticCode, name: &str, value: f64) -> Option<Box<Diagnostic>> {
        if value <= 0.0 || value >= self.slowest {
            return None;
        }
        let fault = warning(cause, format!("{name} is only {} {}", format_number(value), self.unit));
        if value < 1.0 {
            return Some(fault.hint("check its unit"));
        }
        let meant = format_number(value * 1000.0);
        Some(fault.hint(format!("a point is no thousands separator: if {value:.3} stands for {meant}, write {meant}")))
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The fact and the cure, if a spindle speed is written as `12.000` and is too slow to be meant so.
pub fn thousands_in_speed(written: &str) -> Option<(String, String)> {
    let (whole, rest) = written.split_once('.')?;
    let grouped = is_digits(whole) && !whole.starts_with('0') && is_digits(rest) && rest.len() == 3;
    let value: f64 = written.parse().ok()?;
    if !grouped || value >= Rate::SLOW_SPINDLE.slowest {
        return None;
    }
    let slow = format_number(value);
    let fact = format!("{written} reads as {slow} rpm, since a point is no thousands separator");
    let otherwise = if rest == "000" { format!(", or {whole} if so slow a speed is meant") } else { String::new() };
    Some((fact, format!("write {whole}{rest}{otherwise}")))
}

/// Looks through a job or machine file. The first clear slip is the error, and the doubtful ones are returned.
pub fn check(name: &str, text: &str) -> Result<Vec<Box<Diagnostic>>, Box<Diagnostic>> {
    let mut search = Search { name, text, found: Vec::new() };
    // A file that is no TOML gets its message when it is read.
    if let Ok(root) = DeTable::parse(text) {
        search.table("", root.get_ref());
    }
    search.found.sort_by_key(|fault| (!fault.is_error(), fault.line));
    if search.found.first().is_some_and(|fault| fault.is_error()) {
        return Err(search.found.swap_remove(0));
    }
    Ok(search.found)
}

struct Search<'a> {
    name: &'a str,
    text: &'a str,
    found: Vec<Box<Diagnostic>>,
}

impl Search<'_> {
    fn written(&self, value: &Spanned<DeValue>) -> &str {
        self.text.get(value.span()).unwrap_or("")
    }

    /// `section` is the name of the outermost table.
    fn table(&mut self, section: &str, table: &DeTable) {
        for (key, value) in table {
            let key: &str = key.get_ref();
            self.value(if section.is_empty() { key } else { section }, key, value);
        }
    }

    fn value(&mut self, section: &str, key: &str, value: &Spanned<DeValue>) {
        let slip = match value.get_ref() {
            DeValue::Table(table) => return self.table(section, table),
            DeValue::Array(items) => {
                for item in items.iter().filter(|item| item.get_ref().is_table()) {
                    self.value(section, key, item);
                }
                self.decimal_commas(section, key, items)
            }
            _ => slow_rate(section, key, self.written(value)),
        };
        // The places cost a pass over the text each, and a few tell the story.
        if let Some(fault) = slip
            && self.found.iter().filter(|known| known.severity == fault.severity).count() < MOST_LISTED
        {
            let line = self.text.bytes().take(value.span().start).filter(|&byte| byte == b'\n').count() + 1;
            self.found.push(text::placed(fault, self.name, self.text, line));
        }
    }

    fn decimal_commas(&self, section: &str, key: &str, items: &[Spanned<DeValue>]) -> Option<Box<Diagnostic>> {
        if !items.iter().all(|item| item.get_ref().is_integer() || item.get_ref().is_float()) {
            return None;
        }
        // `[-120,5, -200,0]` has two runs, each of two values with nothing but a comma between them.
        let runs: Vec<_> = items.chunk_by(|a, b| a.span().end + 1 == b.span().start).collect();
        let is_split = |run: &[Spanned<DeValue>]| matches!(run, [whole, fraction] if whole.get_ref().is_integer() && is_digits(self.written(fraction)));
        let (runs, spaced) = match runs[..] {
            // With no blank at all, only the signs of `[-120,5,-200,0]` tell.
            [run]
                if run.len() >= 4
                    && run.chunks(2).all(|two| is_split(two) && self.written(&two[0]).starts_with('-')) =>
            {
                (run.chunks(2).collect(), false)
            }
            [] | [_] => return None,
            _ => (runs, true),
        };
        let splits = runs.iter().filter(|run| is_split(run)).count();
        if splits == 0 {
            return None;
        }
        let mend = |run: &&[Spanned<DeValue>]| {
            let values: Vec<&str> = run.iter().map(|item| self.written(item)).collect();
            values.join(if is_split(run) { "." } else { ", " })
        };
        let meant = runs.iter().map(mend).collect::<Vec<_>>().join(", ");
        let count = items.len();
        // Whoever writes a decimal point in the same array may only have left out a blank.
        let has_point = items.iter().any(|item| item.get_ref().is_float());
        let is_clear = (spaced && splits > 1 && !has_point) || section == "travel";
        let fault = if is_clear {
            error(
                DiagnosticCode::Settings,
                format!("`{key}` is written with a decimal comma, and so reads as {count} values"),
            )
        } else {
            warning(
                DiagnosticCode::Settings,
                format!("`{key}` reads as {count} values, but may be written with a decimal comma"),
            )
        };
        Some(fault.hint(format!("write [{meant}], or put a blank after every comma if {count} values are meant")))
    }
}

/// A job's slow rates are queried once its flags are known, so only a clear slip in one is found here.
fn slow_rate(section: &str, key: &str, written: &str) -> Option<Box<Diagnostic>> {
    if matches!((section, key), ("tools" | "operations", "speed") | ("spindle", "max"))
        && let Some((fact, cure)) = thousands_in_speed(written)
    {
        return Some(error(DiagnosticCode::Settings, format!("`{key}` = {fact}")).hint(cure));
    }
    let rate = match (section, key) {
        ("spindle", "max") => Rate::SPINDLE,
        ("spindle", "min") if thousands_in_speed(written).is_some() => Rate::SLOW_SPINDLE,
        ("rates", "rapid" | "max_feed") => Rate::RAPID,
        ("rates", "acceleration") => Rate::ACCELERATION,
        _ => return None,
    };
    rate.doubt(DiagnosticCode::Settings, &format!("`{key}`"), written.replace('_', "").parse().ok()?)
}
