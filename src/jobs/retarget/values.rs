//! Chooses other values for a macro's parameters and arguments. The choices are seeded, so a proof is repeatable.

use crate::structure::ValueHints;

const SEED: u64 = 27;
/// Values for an argument about which the text says nothing. Most are sizes, counts or depths.
const PLAUSIBLE_VALUES: [f64; 14] = [1.0, 2.0, 3.0, 4.0, 5.0, 8.0, 12.0, 20.0, 40.0, 0.5, 0.25, -1.0, -3.0, -10.0];

/// How far a value may be taken from its usual one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boldness {
    /// By a fraction, or by one for a whole number. The program will probably still run.
    Slight,
    /// To 0, to the other sign, or to either side of a number that the program tests for.
    Bold,
}

pub struct ValueChooser<'c> {
    random: fastrand::Rng,
    /// The numbers in all the program's conditions.
    thresholds: &'c [f64],
}

impl ValueChooser<'_> {
    pub fn new(thresholds: &[f64]) -> ValueChooser<'_> {
        ValueChooser { random: fastrand::Rng::with_seed(SEED), thresholds }
    }

    /// True once in `count` times, on average.
    pub fn one_in(&mut self, count: usize) -> bool {
        self.random.u32(..count.max(1) as u32) == 0
    }

    fn pick(&mut self, values: &[f64]) -> Option<f64> {
        values.get(self.random.u32(..values.len().max(1) as u32) as usize).copied()
    }

    /// A value for something that has no usual one.
    pub fn guess(&mut self, hints: &ValueHints) -> f64 {
        let follows_test = self.one_in(2);
        let near_test = if follows_test {
            self.pick(&hints.thresholds).map(|threshold| threshold + f64::from(self.random.u8(..2)))
        } else {
            None
        };
        self.pick(&hints.codes).or(near_test).or(self.pick(&PLAUSIBLE_VALUES)).unwrap_or(1.0)
    }

    pub fn vary(&mut self, usual: f64, hints: &ValueHints, boldness: Boldness) -> f64 {
        if let Some(code) = self.pick(&hints.codes) {
            return code;
        }
        let scaled = ((usual * (0.8 + 0.4 * self.random.f64()) + 0.02 * self.random.f64()) * 1000.0).round() / 1000.0;
        if boldness == Boldness::Slight {
            return if usual.fract() == 0.0 && self.one_in(2) { usual + 1.0 } else { scaled };
        }
        let thresholds =
            if hints.thresholds.is_empty() || self.one_in(4) { self.thresholds } else { &hints.thresholds };
        let threshold = self.pick(thresholds).unwrap_or(usual);
        let choices = [
            threshold,
            threshold,
            threshold + 1.0,
            threshold - 1.0,
            0.0,
            -scaled,
            scaled * 3.0,
            (usual / 3.0).round() - 2.0,
        ];
        self.pick(&choices).unwrap_or(usual)
    }

    /// How trial number `trial` changes its values: the chance that each is changed, as one in so many, and how far.
    /// The first trials change all of them together.
    pub fn plan(trial: usize, value_count: usize) -> (usize, Boldness) {
        match trial % 6 {
            0 => (1, Boldness::Slight),
            1 => (2, Boldness::Bold),
            2 => (value_count.div_ceil(2), Boldness::Slight),
            3 => (value_count.div_ceil(2), Boldness::Bold),
            _ => (value_count, Boldness::Bold),
        }
    }
}
