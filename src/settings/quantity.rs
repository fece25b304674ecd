//! Parses numbers as people type them, such as `1/4in`, `6 mm`, `20in/min` and `1,5`. A number without a unit is metric.

const MM_PER_INCH: f64 = 25.4;
const METRES_PER_FOOT: f64 = 0.3048;

/// No number in a flag or a settings file may be larger than this.
pub const MAX_MAGNITUDE: f64 = 1e9;
/// Taps, large drills and lathes do run slowly, but hardly ever slower than this, in rpm.
pub const MIN_PLAUSIBLE_RPM: f64 = 50.0;
/// How many of a quantity's units the message about an unknown unit suggests.
const SUGGESTED_UNITS: usize = 4;

const NOT_A_NUMBER: &str = "this is not a number that a machine could use";

/// A function that returns what a key of a settings file measures. `section` is the name of the key's outermost table.
pub type QuantityLookup = fn(section: &str, key: &str) -> Option<Quantity>;

/// What a number measures, which determines the units that it may be written with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The size of a tool or a cut. This is never thousands of millimetres, so `3,175` must have a decimal comma.
    Size,
    /// A coordinate or a length of stock. This may be thousands of millimetres, so `2,440` is ambiguous.
    Coordinate,
    Feed,
    FeedPerRev,
    SurfaceSpeed,
    SpindleSpeed,
    Degrees,
    Seconds,
    /// A number without a unit, such as a scale factor.
    Plain,
}

impl Quantity {
    /// Returns each unit that may follow the number, with the factor that converts it to the base unit.
    fn units(self) -> &'static [(&'static str, f64)] {
        match self {
            Quantity::Size | Quantity::Coordinate => &[
                ("mm", 1.0),
                ("in", MM_PER_INCH),
                ("cm", 10.0),
                ("m", 1000.0),
                ("ft", 12.0 * MM_PER_INCH),
                ("inch", MM_PER_INCH),
                ("\"", MM_PER_INCH),
            ],
            Quantity::Feed => &[
                ("mm/min", 1.0),
                ("in/min", MM_PER_INCH),
                ("mm/s", 60.0),
                ("m/min", 1000.0),
                ("in/s", 60.0 * MM_PER_INCH),
                ("ipm", MM_PER_INCH),
            ],
            Quantity::FeedPerRev => {
                &[("mm/rev", 1.0), ("in/rev", MM_PER_INCH), ("mm", 1.0), ("in", MM_PER_INCH), ("ipr", MM_PER_INCH)]
            }
            Quantity::SurfaceSpeed => &[("m/min", 1.0), ("ft/min", METRES_PER_FOOT), ("sfm", METRES_PER_FOOT)],
            Quantity::SpindleSpeed | Quantity::Degrees | Quantity::Seconds | Quantity::Plain => &[],
        }
    }

    /// Returns whether a unit may follow the number. Only such quantities may be written in quotes in a settings file.
    pub fn accepts_units(self) -> bool {
        !self.units().is_empty()
    }

    /// Returns the unit of a bare number, for messages.
    pub fn base_unit(self) -> Option<&'static str> {
        match self {
            Quantity::Size | Quantity::Coordinate => Some("mm"),
            Quantity::Feed => Some("mm/min"),
            Quantity::FeedPerRev => Some("mm/rev"),
            Quantity::SurfaceSpeed => Some("m/min"),
            Quantity::SpindleSpeed => Some("rpm"),
            Quantity::Degrees => Some("degrees"),
            Quantity::Seconds => Some("seconds"),
            Quantity::Plain => None,
        }
    }

    /// Parses a number with an optional unit, and returns its value in the base unit. The error is a message.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        if self == Quantity::SpindleSpeed
            && let Some(typo) = SpeedTypo::find(text)
        {
            return Err(format!("{}; {}", typo.message, typo.hint));
        }
        let text = text.trim().to_lowercase();
        let (number, unit) = split_off_unit(&text);
        let value = self.parse_number(number.trim())?;
        let factor = self.factor_of(unit)?;
        if number.contains('/') && unit.is_empty() && self.accepts_units() {
            return Err(format!("a fraction needs its unit, as in {}in", number.trim()));
        }
        let value = value * factor;
        if value.abs() <= MAX_MAGNITUDE { Ok(value) } else { Err(NOT_A_NUMBER.into()) }
    }

    /// Returns the factor that converts `unit` to the base unit.
    fn factor_of(self, unit: &str) -> Result<f64, String> {
        if unit.is_empty() {
            return Ok(1.0);
        }
        if !self.accepts_units() {
            return Err("this value takes no unit".into());
        }
        let without_spaces = unit.replace(' ', "");
        if let Some((_, factor)) = self.units().iter().find(|(name, _)| *name == without_spaces) {
            return Ok(*factor);
        }
        let suggestions: Vec<&str> = self.units().iter().take(SUGGESTED_UNITS).map(|(name, _)| *name).collect();
        Err(format!("`{unit}` is not a unit of this value: use {}", suggestions.join(", ")))
    }

    /// Parses a decimal, a fraction, or a whole number with a fraction such as `1 1/2` or `1-1/2`.
    fn parse_number(self, text: &str) -> Result<f64, String> {
        let Some((before_slash, denominator)) = text.split_once('/') else { return self.parse_decimal(text) };
        let (sign, unsigned) = match before_slash.strip_prefix('-') {
            Some(unsigned) => (-1.0, unsigned),
            None => (1.0, before_slash),
        };
        let (whole, numerator) = unsigned.split_once([' ', '-']).unwrap_or(("0", unsigned));
        match [whole, numerator, denominator].map(|digits| digits.trim().parse::<u32>().map(f64::from)) {
            [Ok(whole), Ok(numerator), Ok(denominator)] if denominator > 0.0 => {
                Ok(sign * (whole + numerator / denominator))
            }
            _ => Err("a fraction is written as 1/4 or 1 1/2".into()),
        }
    }

    /// Parses a number with a decimal point or a decimal comma. A comma that might separate thousands is refused.
    fn parse_decimal(self, text: &str) -> Result<f64, String> {
        if let Some((whole, fraction)) = text.split_once(',') {
            if fraction.contains([',', '.']) || whole.contains('.') {
                return Err("a number has no thousands separator: write 1.5 or 12000".into());
            }
            let digits = whole.trim_start_matches('-');
            let looks_like_thousands =
                fraction.len() == 3 && (1..=3).contains(&digits.len()) && !digits.starts_with('0');
            let is_always_small = matches!(self, Quantity::Size | Quantity::FeedPerRev);
            if looks_like_thousands && !is_always_small {
                return Err(format!(
                    "this may have a decimal comma or a thousands separator: \
                     write {whole}.{fraction} or {whole}{fraction}"
                ));
            }
        }
        text.replace(',', ".").parse().map_err(|_| NOT_A_NUMBER.into())
    }
}

/// Splits lower-case text into its number and its unit, which may be empty. The `e` of `1e-2` does not start a unit.
fn split_off_unit(text: &str) -> (&str, &str) {
    if text.parse::<f64>().is_ok() {
        return (text, "");
    }
    let unit_start = text.find(|character: char| character.is_alphabetic() || character == '"');
    text.split_at(unit_start.unwrap_or(text.len()))
}

/// Returns whether the text consists of one or more ASCII digits.
pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A spindle speed such as `12.000`, whose point must be a thousands separator because 12 rpm is implausibly slow.
pub struct SpeedTypo {
    pub message: String,
    pub hint: String,
}

impl SpeedTypo {
    /// Looks for the typo in a spindle speed as the user wrote it.
    pub fn find(text: &str) -> Option<SpeedTypo> {
        let (whole, fraction) = text.split_once('.')?;
        let looks_like_thousands =
            is_digits(whole) && !whole.starts_with('0') && is_digits(fraction) && fraction.len() == 3;
        let rpm: f64 = text.parse().ok()?;
        if !looks_like_thousands || rpm >= MIN_PLAUSIBLE_RPM {
            return None;
        }
        let message = format!("{text} reads as {rpm} rpm, since a point is not a thousands separator");
        let mut hint = format!("write {whole}{fraction}");
        if fraction == "000" {
            hint += &format!(", or {whole} if you do mean such a slow speed");
        }
        Some(SpeedTypo { message, hint })
    }
}

#[cfg(test)]
mod tests {
    use super::Quantity::*;
    use super::*;

    #[test]
    fn units_fractions_and_decimal_commas_are_parsed() {
        let cases = [
            (Size, "1/4in", 6.35),
            (Size, "0.25 IN", 6.35),
            (Size, "1 1/2\"", 38.1),
            (Size, "1-1/2in", 38.1),
            (Size, "3,175", 3.175),
            (Size, "1e-2", 0.01),
            (Coordinate, "-1/2in", -12.7),
            (Coordinate, "1,5", 1.5),
            (Feed, "20in/min", 508.0),
            (Feed, "10 mm/s", 600.0),
            (SurfaceSpeed, "500sfm", 152.4),
        ];
        for (quantity, text, expected) in cases {
            assert!((quantity.parse(text).unwrap() - expected).abs() < 1e-9, "{text}");
        }
    }

    #[test]
    fn ambiguous_and_malformed_numbers_are_refused_with_a_reason() {
        let cases = [
            (Feed, "1,500", "1.500 or 1500"),
            (Coordinate, "2,440", "thousands"),
            (Size, "1.000,5", "thousands"),
            (SpindleSpeed, "12.000", "write 12000"),
            (Size, "1/4", "needs its unit"),
            (Feed, "20in", "not a unit of this"),
            (Size, "1/0in", "fraction"),
            (Plain, "5mm", "takes no unit"),
            (Size, "nan", "not a number"),
            (Size, "", "not a number"),
        ];
        for (quantity, text, reason) in cases {
            assert!(quantity.parse(text).unwrap_err().contains(reason), "{text}");
        }
    }

    #[test]
    fn random_text_never_gives_a_huge_value_or_a_panic() {
        let pieces = ["1", "0", "999999", ",", ".", "/", "-", " ", "e", "in", "mm", "\"", "İ", "½", "inf", "/min", "+"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let text: String = (0..random.usize(..7)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            for quantity in [Size, Coordinate, Feed, Plain] {
                if let Ok(value) = quantity.parse(&text) {
                    assert!(value.abs() <= MAX_MAGNITUDE, "{text}");
                }
            }
        }
    }
}
