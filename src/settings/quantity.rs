//! Numbers as people type them: `1/4in`, `6 mm`, `20in/min` and `1,5`. A bare number is in the metric unit.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::text;

const INCH: f64 = 25.4;
const LARGEST: f64 = 1e9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// That of a tool or a cut, which is never thousands of millimetres.
    Size,
    /// A place or a length of stock, which may be.
    Place,
    Feed,
    FeedPerRev,
    SurfaceSpeed,
    Plain,
}

impl Quantity {
    /// Each unit with its size. The first is that of a bare number.
    fn units(self) -> &'static [(&'static str, f64)] {
        match self {
            Quantity::Size | Quantity::Place => &[
                ("mm", 1.0),
                ("in", INCH),
                ("cm", 10.0),
                ("m", 1000.0),
                ("ft", 12.0 * INCH),
                ("inch", INCH),
                ("\"", INCH),
            ],
            Quantity::Feed => &[
                ("mm/min", 1.0),
                ("in/min", INCH),
                ("mm/s", 60.0),
                ("m/min", 1000.0),
                ("in/s", 60.0 * INCH),
                ("ipm", INCH),
            ],
            Quantity::FeedPerRev => &[("mm/rev", 1.0), ("in/rev", INCH), ("mm", 1.0), ("in", INCH), ("ipr", INCH)],
            Quantity::SurfaceSpeed => &[("m/min", 1.0), ("ft/min", 0.3048), ("sfm", 0.3048)],
            Quantity::Plain => &[],
        }
    }

    /// What a key of a job or machine file measures. `section` is the name of its outermost table.
    fn of_key(section: &str, key: &str) -> Option<Quantity> {
        Some(match (section, key) {
            ("work_offsets" | "travel" | "heights", _) | (_, "box" | "window") | ("stock", "length") => Quantity::Place,
            (_, "feed" | "plunge_feed" | "rapid" | "max_feed") => Quantity::Feed,
            (_, "feed_per_rev") => Quantity::FeedPerRev,
            (_, "surface_speed") => Quantity::SurfaceSpeed,
            ("stock", "thickness" | "diameter" | "bore" | "face") | ("drawing", "tolerance" | "join") => Quantity::Size,
            ("tools" | "operations", _) if SIZES.contains(&key) => Quantity::Size,
            _ => return None,
        })
    }

    pub fn read(self, typed: &str) -> Result<f64, String> {
        let typed = typed.trim().to_lowercase();
        let is_unit = |letter: char| letter.is_alphabetic() || letter == '"';
        let start = if typed.parse::<f64>().is_ok() { None } else { typed.find(is_unit) };
        let (number, unit) = typed.split_at(start.unwrap_or(typed.len()));
        let value = self.number(number.trim())?;
        let size = match self.units().iter().find(|(name, _)| *name == unit.replace(' ', "")) {
            Some((_, size)) => *size,
            None if unit.is_empty() => 1.0,
            None if self == Quantity::Plain => return Err("this value takes no unit".into()),
            None => {
                let names: Vec<&str> = self.units().iter().take(4).map(|(name, _)| *name).collect();
                return Err(format!("`{unit}` is no unit of this value: use {}", names.join(", ")));
            }
        };
        if number.contains('/') && unit.is_empty() && self != Quantity::Plain {
            return Err(format!("a fraction needs its unit, as in {}in", number.trim()));
        }
        Some(value * size).filter(|value| value.abs() <= LARGEST).ok_or_else(|| NO_NUMBER.into())
    }

    /// A decimal, a fraction, or a whole number and a fraction such as `1 1/2` or `1-1/2`.
    fn number(self, text: &str) -> Result<f64, String> {
        let Some((before, under)) = text.split_once('/') else { return self.decimal(text) };
        let (sign, before) = before.strip_prefix('-').map_or((1.0, before), |rest| (-1.0, rest));
        let (whole, over) = before.split_once([' ', '-']).unwrap_or(("0", before));
        match [whole, over, under].map(|digits| digits.trim().parse::<u32>().map(f64::from)) {
            [Ok(whole), Ok(over), Ok(under)] if under > 0.0 => Ok(sign * (whole + over / under)),
            _ => Err("a fraction is written as 1/4 or 1 1/2".into()),
        }
    }

    fn decimal(self, text: &str) -> Result<f64, String> {
        if let Some((whole, rest)) = text.split_once(',') {
            if rest.contains([',', '.']) || whole.contains('.') {
                return Err("a number has no thousands separator: write 1.5 or 12000".into());
            }
            let digits = whole.trim_start_matches('-');
            let may_be_grouped = rest.len() == 3 && (1..=3).contains(&digits.len()) && !digits.starts_with('0');
            if may_be_grouped && !matches!(self, Quantity::Size | Quantity::FeedPerRev) {
                return Err(format!(
                    "this may have a decimal comma or a thousands separator: write {whole}.{rest} or {whole}{rest}"
                ));
            }
        }
        text.replace(',', ".").parse().map_err(|_| NO_NUMBER.into())
    }
}

const NO_NUMBER: &str = "this is no number that a machine could use";
const SIZES: [&str; 23] = [
    "diameter",
    "radius",
    "length",
    "width",
    "flute_length",
    "shank_diameter",
    "stick_out",
    "holder_diameter",
    "tool_diameter",
    "kerf",
    "depth",
    "step_down",
    "stock_to_leave",
    "lead",
    "tab_height",
    "tab_width",
    "step_over",
    "hole_diameter",
    "pitch",
    "pierce_height",
    "cut_height",
    "float_travel",
    "small_holes",
];

/// The text of a job or machine file, with a bare number on the same line for each quantity in quotes.
pub fn resolved(name: &str, text: &str) -> Result<String, Box<Diagnostic>> {
    // A file that is no TOML gets its message when it is read.
    let Ok(root) = DeTable::parse(text) else { return Ok(text.to_owned()) };
    let mut found = Vec::new();
    for (key, value) in root.get_ref() {
        collect(key.get_ref(), key.get_ref(), value, &mut found);
    }
    found.sort_by_key(|(value, ..)| value.span().start);
    let (mut plain, mut done) = (String::new(), 0);
    for (value, key, quantity) in found {
        let (span, typed) = (value.span(), value.get_ref().as_str().unwrap_or(""));
        let number = quantity.read(typed).map_err(|cause| {
            let line = text[..span.start].matches('\n').count() + 1;
            text::placed(error(DiagnosticCode::Settings, format!("`{key}` cannot be read: {cause}")), name, text, line)
        })?;
        plain += &format!("{}{number:?}", &text[done..span.start]);
        done = span.end;
    }
    Ok(plain + &text[done..])
}

type Found<'a> = (&'a Spanned<DeValue<'a>>, &'a str, Quantity);

fn collect<'a>(section: &str, key: &'a str, value: &'a Spanned<DeValue<'a>>, found: &mut Vec<Found<'a>>) {
    match value.get_ref() {
        DeValue::Table(table) => {
            for (inner, value) in table {
                collect(section, inner.get_ref(), value, found);
            }
        }
        DeValue::Array(items) => {
            for item in items.iter() {
                collect(section, key, item, found);
            }
        }
        DeValue::String(_) => found.extend(Quantity::of_key(section, key).map(|quantity| (value, key, quantity))),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::Quantity::*;
    use super::*;

    #[test]
    fn units_fractions_and_commas_are_read() {
        let cases = [
            (Size, "1/4in", 6.35),
            (Size, "0.25 IN", 6.35),
            (Size, "1 1/2\"", 38.1),
            (Size, "1-1/2in", 38.1),
            (Size, "3,175", 3.175),
            (Size, "1e-2", 0.01),
            (Place, "-1/2in", -12.7),
            (Place, "1,5", 1.5),
            (Feed, "20in/min", 508.0),
            (Feed, "10 mm/s", 600.0),
            (SurfaceSpeed, "500sfm", 152.4),
        ];
        for (quantity, typed, meant) in cases {
            assert!((quantity.read(typed).unwrap() - meant).abs() < 1e-9, "{typed}");
        }
    }

    #[test]
    fn what_may_mean_two_things_is_refused_with_its_cause() {
        let cases = [
            (Feed, "1,500", "1.500 or 1500"),
            (Place, "2,440", "thousands"),
            (Size, "1.000,5", "thousands"),
            (Size, "1/4", "needs its unit"),
            (Feed, "20in", "no unit of this"),
            (Size, "1/0in", "fraction"),
            (Plain, "5mm", "takes no unit"),
            (Size, "nan", "no number"),
            (Size, "", "no number"),
        ];
        for (quantity, typed, cause) in cases {
            assert!(quantity.read(typed).unwrap_err().contains(cause), "{typed}");
        }
    }

    #[test]
    fn nothing_that_is_typed_gives_a_wild_value_or_a_panic() {
        let pieces = ["1", "0", "999999", ",", ".", "/", "-", " ", "e", "in", "mm", "\"", "İ", "½", "inf", "/min", "+"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let typed: String = (0..random.usize(..7)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            assert!(
                [Size, Place, Feed, Plain]
                    .iter()
                    .all(|kind| kind.read(&typed).ok().is_none_or(|value| value.abs() <= LARGEST)),
                "{typed}"
            );
        }
    }

    #[test]
    fn a_file_keeps_its_lines_and_its_names() {
        let text = "[tools.1]\nname = \"1/4in\"\ndiameter = '1/2in'\n[travel]\nx = [\"-1in\", 0]\n";
        assert_eq!(
            resolved("f", text).unwrap(),
            "[tools.1]\nname = \"1/4in\"\ndiameter = 12.7\n[travel]\nx = [-25.4, 0]\n"
        );
        assert_eq!(resolved("f", "[stock]\n\nbore = \"wide\"").unwrap_err().line, Some(3));
    }
}
