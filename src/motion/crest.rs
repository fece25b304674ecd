//! A threading cycle that is measured from its start to the thread's crest, as plain moves.

use super::pen::MoveBuilder;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{MoveKind, Plane, Thread};

/// Depths are radii.
pub struct CrestThread {
    pub end: f64,
    pub lead: f64,
    /// From the start to the crest, which is negative outside.
    pub crest: f64,
    pub first_cut: f64,
    pub height: f64,
    pub degression: f64,
    pub spring_passes: u32,
    /// In degrees.
    pub flank: f64,
    /// The length of the taper at the thread's start and at its end.
    pub tapers: [f64; 2],
}

impl CrestThread {
    pub fn passes(&self) -> f64 {
        (self.height / self.first_cut).powf(self.degression) + f64::from(self.spring_passes)
    }

    /// It ends at the start's X, and the end's Z.
    pub fn cut(&self, pen: &mut MoveBuilder) {
        let start = Plane::Zx.point(&pen.at);
        let (inward, onward) = (if self.crest > 0.0 { 1.0 } else { -1.0 }, (self.end - start.x).signum());
        let rough = (1..).map(|pass| self.first_cut * f64::from(pass).powf(1.0 / self.degression));
        let last = (0..=self.spring_passes).map(|_| self.height);
        for depth in rough.take_while(|depth| *depth < self.height - NOISE).chain(last) {
            let shift = onward * self.flank.to_radians().tan();
            let (from, to) = (start.x + shift * depth, self.end - shift * (self.height - depth));
            let clear = start.y + inward * (depth - self.height);
            let root = start.y + inward * (self.crest.abs() + depth);
            let (top, [entry, exit]) = (root - inward * self.height, self.tapers);
            // A lead counts along the longer axis, and a taper keeps the pitch along Z.
            let thread = |length: f64| {
                MoveKind::Thread(Thread { lead: self.lead * (self.height / length).max(1.0), ..Thread::default() })
            };
            pen.go(Point::new(from, clear), MoveKind::Rapid);
            if entry > 0.0 {
                let lead = self.lead * entry.hypot(self.height) / entry;
                pen.go(Point::new(from, top), MoveKind::Thread(Thread { lead, ..Thread::default() }));
                pen.go(Point::new(from + onward * entry, root), thread(entry));
            } else {
                pen.go(Point::new(from, root), MoveKind::Rapid);
            }
            pen.go(Point::new(to - onward * exit, root), thread(f64::INFINITY));
            if exit > 0.0 {
                pen.go(Point::new(to, top), thread(exit));
            }
            pen.go(Point::new(to, clear), MoveKind::Rapid);
        }
    }
}
