//! Runs a mill's moves through a block, and finds what the tool runs into.

use std::collections::BTreeMap;

use super::block::Block;
use super::cutter::{Cutter, Pass, Solid};
use super::findings::{CHORD_ERROR, Findings, Hit, Rapids, Spot, chords};
use super::fixtures;
use super::frame::TipMove;
use crate::diagnostic::format_number;
use crate::dialect::RapidPath;
use crate::geometry::Point;
use crate::machine::{Fixture, Tooling};
use crate::toolpath::Rotation;

/// How far a chord may stray from its arc where a measure is taken.
const MEASURING_ERROR: f64 = 1e-4;
/// A tool that only makes rapids needs no size. It is taken to be this thin, in millimetres.
const THINNEST_TOOL: f64 = 1.0;

pub struct Milling {
    pub block: Block,
    pub cutters: BTreeMap<u32, Cutter>,
    pub fixtures: Vec<Fixture>,
    /// Each place that is measured, and how deep it is cut.
    pub measures: Vec<(Point, f32)>,
    /// The tool that cut last, and where it stopped.
    pub last: Option<(u32, Spot)>,
}

fn named([x, y, z]: Spot) -> String {
    let tenths = |value: f64| format_number((value * 10.0).round() / 10.0);
    format!("X{} Y{} Z{}", tenths(x), tenths(y), tenths(z))
}

impl Milling {
    #[inline]
    pub fn see(&mut self, sweep: &TipMove, path: RapidPath, findings: &mut Findings) {
        let thinnest = || Cutter::new(&Tooling { diameter: Some(THINNEST_TOOL), ..Tooling::default() });
        let Some(cutter) = self.cutters.get(&sweep.tool).copied().or_else(thinnest) else { return };
        // A boring bar that is turned to one side is narrower than the hole that it cuts.
        if sweep.spindle.rotation == Rotation::Oriented {
            return;
        }
        findings.rapid(sweep, Rapids { path, lathe: false }, |from, to| self.in_the_way(&cutter, [from, to]));
        let mut hit = None;
        for chord in chords(&sweep.machine_move, CHORD_ERROR) {
            let cuts = sweep.machine_move.is_cutting();
            if cuts
                && findings.doubts_spindle(sweep)
                && let Some((at, _)) = self.bite(&cutter.flutes, chord)
            {
                findings.stopped_cut(at, &named(at), sweep.location);
            }
            if cuts && hit.is_none() {
                hit = self.past_flutes(&cutter, chord).or_else(|| self.in_fixture(&cutter, chord));
            }
            // A rapid takes what it hits too, so that one crash is one message.
            let goes_on = self.last.replace((sweep.tool, chord[1])) == Some((sweep.tool, chord[0]));
            self.block.cut(&Pass::new(&cutter.flutes, chord, self.block.top()), goes_on);
            if cuts && hit.is_none() {
                hit = self.body_in_stock(&cutter, chord);
            }
        }
        if let Some(hit) = hit {
            findings.collision(hit, sweep.location);
            // What the shank or the holder has met is not met again on the way out.
            for solid in [cutter.shank, cutter.holder].iter().flatten() {
                for chord in chords(&sweep.machine_move, CHORD_ERROR) {
                    self.block.cut(&Pass::new(solid, chord, self.block.top()), false);
                }
            }
        }
        if !self.measures.is_empty() {
            self.measure(&cutter.flutes, sweep);
        }
    }

    fn measure(&mut self, flutes: &Solid, sweep: &TipMove) {
        for chord in chords(&sweep.machine_move, MEASURING_ERROR) {
            let pass = Pass::new(flutes, chord, self.block.top());
            for (at, depth) in &mut self.measures {
                *depth = depth.max(pass.depth_over(*at));
            }
        }
    }

    /// The top of what is left at each place, or `None` where there never was any stock.
    pub fn measured(&self) -> Vec<Option<f64>> {
        let cuboid = self.block.cuboid;
        let is_over =
            |at: Point| (0..2).all(|axis| (cuboid.min[axis]..=cuboid.max[axis]).contains(&at.to_array()[axis]));
        let top = |depth: f32| (self.block.top() - f64::from(depth)).max(cuboid.min[2]);
        self.measures.iter().map(|&(at, depth)| is_over(at).then(|| top(depth))).collect()
    }

    fn bite(&self, solid: &Solid, chord: [Spot; 2]) -> Option<(Spot, f64)> {
        let (at, depth) = self.block.bite(&Pass::new(&solid.shrunk(), chord, self.block.top()))?;
        Some((at, (depth * 10.0).ceil() / 10.0))
    }

    fn in_the_way(&self, cutter: &Cutter, chord: [Spot; 2]) -> Option<Hit> {
        let through_stock = self.bite(&cutter.flutes, chord).map(|(at, depth)| Hit {
            at,
            fact: format!("a rapid runs {} mm deep through the stock at {}", format_number(depth), named(at)),
            cure: "lift the tool first, or feed it; and check where the stock lies",
        });
        through_stock.or_else(|| self.in_fixture(cutter, chord)).or_else(|| self.body_in_stock(cutter, chord))
    }

    fn past_flutes(&self, cutter: &Cutter, chord: [Spot; 2]) -> Option<Hit> {
        let (at, depth) = self.bite(cutter.neck.as_ref()?, chord)?;
        let fact = format!("the cut is {} mm deeper than the flutes at {}", format_number(depth), named(at));
        Some(Hit { at, fact, cure: "take it in more passes, or use a tool with longer flutes" })
    }

    fn body_in_stock(&self, cutter: &Cutter, chord: [Spot; 2]) -> Option<Hit> {
        [("shank", &cutter.shank), ("holder", &cutter.holder)].into_iter().find_map(|(part, solid)| {
            let (at, depth) = self.bite(solid.as_ref()?, chord)?;
            let fact = format!("the {part} runs {} mm deep into the stock at {}", format_number(depth), named(at));
            Some(Hit { at, fact, cure: "use a longer tool, or let it stick out further" })
        })
    }

    fn in_fixture(&self, cutter: &Cutter, chord: [Spot; 2]) -> Option<Hit> {
        self.fixtures.iter().find_map(|fixture| {
            let parts = [("tool", Some(cutter.flutes)), ("shank", cutter.shank), ("holder", cutter.holder)];
            parts.into_iter().find_map(|(part, solid)| {
                let at = fixtures::meets(&solid?.shrunk(), chord, &fixture.cuboid)?;
                let name = fixture.name.as_deref().unwrap_or("fixture");
                let fact = format!("the {part} hits the {name}, with its tip at {}", named(at));
                Some(Hit { at, fact, cure: "go over it or round it, or move it" })
            })
        })
    }
}
