//! What a stage worked out or left behind, and on which lines, for the report of a retarget.

use std::collections::BTreeMap;

use crate::diagnostic::Place;

/// The lines between which something happened.
#[derive(Debug, Clone, Copy)]
pub struct Tally {
    pub first: Place,
    pub last: Place,
}

/// By the words that the report uses.
#[derive(Debug, Clone, Default)]
pub struct Tallies(pub BTreeMap<&'static str, Tally>);

impl Tallies {
    pub fn add(&mut self, what: &'static str, place: Place) {
        let tally = self.0.entry(what).or_insert(Tally { first: place, last: place });
        *tally = Tally { first: tally.first.min(place), last: tally.last.max(place) };
    }
}
