//! Makes the words of a block, with each number in the unit and the format that the control reads.

use crate::dialect::{Code, Dialect, Role, TimeUnit, WordUnit};
use crate::program::{Decimal, Expr, ProgramWord, WordKind};
use crate::toolpath::{Units, X, Z};

/// An S word below this is a laser's power or a fraction, and not a spindle's speed, so its decimals are kept.
const SLOWEST_WHOLE_SPEED: f64 = 20.0;
/// A lead has more decimals than a length, because its error adds up along the thread.
const LEAD_DECIMALS: u8 = 6;
const THREAD_DEPTH_DECIMALS: u8 = 8;

#[derive(Clone, Copy)]
pub struct WordFormatter<'a> {
    dialect: &'a Dialect,
    /// The millimetres in one unit of the program.
    pub unit: f64,
    pub decimals: u8,
    /// How many units of the last digit make a millimetre.
    ticks_per_mm: f64,
    /// A thread's depths were written for this same control, and keep all their digits.
    pub keeps_thread_digits: bool,
}

impl<'a> WordFormatter<'a> {
    pub fn new(dialect: &'a Dialect, units: Units) -> WordFormatter<'a> {
        let decimals = dialect.output.decimals[usize::from(units == Units::Inch)];
        WordFormatter {
            dialect,
            unit: units.mm_per_unit(),
            decimals,
            ticks_per_mm: 10f64.powi(i32::from(decimals)) / units.mm_per_unit(),
            keeps_thread_digits: false,
        }
    }

    /// The size of a length's last digit, in millimetres. One unit of the last digit is called a *tick*.
    #[inline]
    pub fn digit(&self) -> f64 {
        1.0 / self.ticks_per_mm
    }

    /// The ticks in one unit of any axis word as it is written.
    #[inline]
    pub fn ticks_per_written_unit(&self) -> f64 {
        self.ticks_per_mm * self.unit
    }

    /// The ticks in a millimetre or a degree of an axis. A diameter has twice as many.
    #[inline]
    pub fn ticks_per_unit(&self, axis: usize) -> f64 {
        match axis {
            X if self.dialect.is_lathe() => self.ticks_per_mm * self.dialect.x_factor(),
            X..=Z => self.ticks_per_mm,
            _ => self.ticks_per_written_unit(),
        }
    }

    #[inline]
    pub fn axis_word(&self, letter: u8, axis: usize, ticks: f64) -> ProgramWord {
        let least_decimals = u8::from(self.dialect.output.trailing_zero);
        ProgramWord::new(letter, WordKind::Axis(axis), Decimal::fixed(ticks as i64, self.decimals, least_decimals))
    }

    /// The word for an expression in millimetres or degrees. `stand_in` is in the same unit.
    pub fn computed_axis_word(&self, letter: u8, axis: usize, expression: Expr, stand_in: f64) -> ProgramWord {
        let factor = self.ticks_per_unit(axis) / self.ticks_per_written_unit();
        ProgramWord::computed(letter, WordKind::Axis(axis), expression.scaled(factor), stand_in * factor)
    }

    #[inline]
    pub fn code_word(&self, code: Code, kind: WordKind) -> ProgramWord {
        ProgramWord::new(code.letter, kind, Decimal::of_code(code, self.dialect.output.code_digits))
    }

    /// The word for a value in millimetres, degrees or seconds.
    #[inline]
    pub fn value_word(&self, letter: u8, role: Role, unit: WordUnit, value: f64) -> ProgramWord {
        ProgramWord::new(letter, WordKind::Value(role), self.format_value(role, unit, value))
    }

    /// The word for an expression in millimetres, degrees or seconds. `stand_in` is in the same unit.
    pub fn computed_word(&self, letter: u8, role: Role, unit: WordUnit, value: Expr, stand_in: f64) -> ProgramWord {
        let factor = self.factor(role, unit);
        ProgramWord::computed(letter, WordKind::Value(role), value.scaled(factor), stand_in * factor)
    }

    /// The factor from millimetres, degrees or seconds to the value of an expression in a word. A control reads such a
    /// value as it reads a number with no decimal point.
    fn factor(&self, role: Role, unit: WordUnit) -> f64 {
        let parameters = &self.dialect.parameters;
        match unit {
            _ if role == Role::InverseFeed => 1.0,
            WordUnit::Increments if parameters.implied_decimals == 0 => {
                let counts_microns = self.unit == 1.0 || self.dialect.rules.turning.metric_cycle_words;
                if counts_microns { 1000.0 } else { 10_000.0 / self.unit }
            }
            WordUnit::Length | WordUnit::Increments | WordUnit::IncrementsIfWhole | WordUnit::Rate => 1.0 / self.unit,
            WordUnit::Diameter => self.dialect.x_factor() / self.unit,
            WordUnit::CycleTime if parameters.cycle_dwell == TimeUnit::Seconds => 1.0,
            WordUnit::Thousandths | WordUnit::ThousandthsUnlessPointed => 1000.0,
            WordUnit::Milliseconds | WordUnit::CycleTime => 1000.0,
            WordUnit::Decimal | WordUnit::Seconds | WordUnit::SecondsIfPointed => 1.0,
            WordUnit::Number | WordUnit::Count => 1.0,
        }
    }

    #[inline]
    fn format_value(&self, role: Role, unit: WordUnit, value: f64) -> Decimal {
        let dialect = self.dialect;
        let with_point = |value: f64, decimals: u8| {
            let mantissa = (value * 10f64.powi(i32::from(decimals))).round() as i64;
            Decimal::fixed(mantissa, decimals, u8::from(dialect.output.trailing_zero))
        };
        // Five digits keep a feed within a twentieth of a percent, however small it is.
        let rate = |value: f64| with_point(value, (4.0 - value.log10().floor()).clamp(1.0, 6.0) as u8);
        let whole = |value: f64| Decimal::whole(value.round() as i64, 1);
        let length = |value: f64| with_point(value / self.unit, self.decimals);
        let counts_increments =
            dialect.parameters.implied_decimals == 0 && (self.unit == 1.0 || !dialect.rules.turning.metric_cycle_words);
        let has_fractional_speed =
            value.fract() != 0.0 && (dialect.output.fractional_speeds || value < SLOWEST_WHOLE_SPEED);
        match (role, unit) {
            (Role::Feed, _) => rate(value / self.unit),
            (Role::InverseFeed, _) => rate(value),
            (Role::Lead | Role::TapLead | Role::FeedAsLead | Role::LeadGrowth, _) => {
                with_point(value / self.unit, LEAD_DECIMALS)
            }
            // The control derives every pass of a thread from these, so a rounded digit can add a pass.
            (Role::Height | Role::FirstCut, WordUnit::Length) if self.keeps_thread_digits => {
                with_point(value / self.unit, THREAD_DEPTH_DECIMALS)
            }
            (Role::Speed, _) if has_fractional_speed => with_point(value, 3),
            (Role::LengthRegister | Role::RadiusRegister, _) => {
                Decimal::whole(value as i64, dialect.output.code_digits)
            }
            (Role::Tip, _) => whole(dialect.convert_tip_type(value)),
            (Role::ThreadSettings, _) => Decimal::whole(value as i64, 6),
            (Role::Speed | Role::SpeedCap | Role::SurfaceCap | Role::TapHand | Role::LeftTapping, _) => whole(value),
            (_, WordUnit::Count) => whole(value),
            (_, WordUnit::Increments) if counts_increments => whole(value * self.factor(role, unit)),
            (_, WordUnit::Length | WordUnit::Increments | WordUnit::IncrementsIfWhole | WordUnit::Rate) => {
                length(value)
            }
            (_, WordUnit::Diameter) => length(value * dialect.x_factor()),
            _ if self.factor(role, unit) == 1000.0 => whole(value * 1000.0),
            _ => with_point(value, 3),
        }
    }
}
