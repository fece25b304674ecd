//! Runs a lathe's moves through a bar, and finds what the tool runs into.

use std::collections::BTreeMap;

use geo::{Intersects, Rect};

use super::bar::Bar;
use super::findings::{CHORD_ERROR, Findings, Hit, Rapids, Spot, TOUCH, chords};
use super::frame::TipMove;
use super::insert::{Insert, Outline};
use crate::diagnostic::{DiagnosticCode, format_number, note};
use crate::dialect::RapidPath;
use crate::geometry::{Point, RESOLUTION};
use crate::machine::Tooling;
use crate::toolpath::{MachineMove, MoveKind, X, Z};

/// The tips that a tool may have when nobody says: outside and inside, towards the chuck and away from it.
const USUAL_TIPS: [u8; 4] = [3, 2, 4, 1];
/// No facing pass is deeper, so a plunge with more stock than this beside it is a blade's.
const DEEPEST_FACING: f64 = 4.0;
/// A tip that takes less by a smaller share is no better a guess than a more usual one.
const CLEARLY_LESS: f64 = 0.8;

pub struct Station {
    /// The shapes that the tool may have. Its first cut leaves one.
    choices: Vec<Insert>,
    /// Nobody gave its shape.
    is_assumed: bool,
    /// -1 for a tool on the negative side of X.
    side: f64,
    /// It is fed along Z somewhere, which a blade hardly is.
    turns: bool,
}

impl Station {
    pub fn new(tool: &Tooling, length: f64, side: f64, turns: bool) -> Station {
        let tips = match tool.tip {
            Some(tip @ 1..=8) => vec![tip],
            _ if tool.shape.is_some() => vec![7],
            _ => USUAL_TIPS.to_vec(),
        };
        let is_assumed = tool.shape.is_none() && tool.width.is_none() && tool.angle.is_none();
        Station {
            choices: tips.into_iter().map(|tip| Insert::new(tool, tip, length)).collect(),
            is_assumed,
            side,
            turns,
        }
    }
}

pub struct Turning {
    pub bar: Bar,
    pub stations: BTreeMap<u32, Station>,
    pub fixtures: Vec<(String, Rect)>,
    /// How far a tool must reach to pass all the stock.
    pub length: f64,
    /// The tools that nobody described, and that plunge as only a blade can.
    pub blades: Vec<u32>,
    /// The tool is in the groove of a thread, which is not modelled.
    pub in_thread: bool,
}

fn named(at: Point) -> String {
    let tenths = |value: f64| format_number((value * 10.0).round() / 10.0);
    format!("X{} Z{}", tenths(2.0 * at.y), tenths(at.x))
}

fn hit(at: Point, fact: String, cure: &'static str) -> Hit {
    Hit { at: [at.y, 0.0, at.x], fact: format!("{fact} at {}", named(at)), cure }
}

impl Turning {
    pub fn see(&mut self, sweep: &TipMove, path: RapidPath, findings: &mut Findings) {
        let stroke = &sweep.machine_move;
        if let MoveKind::Thread(thread) = stroke.kind {
            if let Some(hit) = self.buried_thread(stroke, thread.lead) {
                findings.collision(hit, sweep.location);
            }
            self.in_thread = true;
            let fact = "a thread's groove is not modelled, so its crest stays, and the way out of it is not checked";
            if !findings.diagnostics.add_repeats(DiagnosticCode::NotSimulated, 0) {
                findings.diagnostics.push(note(DiagnosticCode::NotSimulated, fact).at(sweep.location));
            }
            return;
        }
        if std::mem::take(&mut self.in_thread)
            && (stroke.to[Z] - stroke.from[Z]).abs() < RESOLUTION
            && !sweep.departure.any()
        {
            return;
        }
        let unused = || Station::new(&Tooling::default(), self.length, stroke.from[X].signum(), true);
        let mut station = self.stations.remove(&sweep.tool).unwrap_or_else(unused);
        let side = station.side;
        let flat = |at: Spot| Point::new(at[Z], side * at[X]);
        findings.rapid(sweep, Rapids { path, lathe: true }, |from, to| {
            let mut hits = station.choices.iter().map(|insert| self.in_the_way(insert, [flat(from), flat(to)]));
            let first = hits.next()??;
            hits.all(|other| other.is_some()).then_some(first)
        });
        if stroke.is_cutting() {
            let mut found = None;
            for chord in chords(stroke, CHORD_ERROR / 4.0) {
                found = found.or(self.feed(&mut station, chord.map(flat), sweep, findings));
            }
            if let Some(hit) = found {
                findings.collision(hit, sweep.location);
            }
        }
        self.stations.insert(sweep.tool, station);
    }

    /// No thread is as deep as its lead, so the stock cannot reach that far on both sides of the tip.
    fn buried_thread(&mut self, stroke: &MachineMove, lead: f64) -> Option<Hit> {
        let [from, to] = [stroke.from, stroke.to].map(|at| Point::new(at[Z], at[X].abs()));
        if (to.x - from.x).abs() < (to.y - from.y).abs() {
            return None;
        }
        let tip = Outline::rectangle([0.0, TOUCH], [0.0, TOUCH]);
        let beside = |by: f64| tip.swept([from, to].map(|at| Point::new(at.x + lead, (at.y + by).abs())));
        self.bar.bite(&beside(-lead))?;
        let (at, _) = self.bar.bite(&beside(lead))?;
        Some(hit(at, "a thread is cut deeper than its lead".into(), "turn or drill to the thread's size first"))
    }

    fn feed(
        &mut self,
        station: &mut Station,
        chord: [Point; 2],
        sweep: &TipMove,
        findings: &mut Findings,
    ) -> Option<Hit> {
        if station.choices.len() > 1 {
            self.choose(station, chord);
        }
        let [insert] = &station.choices[..] else { return None };
        if findings.doubts_spindle(sweep)
            && let Some((at, _)) = self.bar.bite(&insert.core.swept(chord))
        {
            findings.stopped_cut([at.y, 0.0, at.x], &named(at), sweep.location);
        }
        if self.bar.parts_off != insert.is_blade {
            self.bar.settle();
            self.bar.parts_off = insert.is_blade;
        }
        let found = self.body_in_stock(insert, chord).or_else(|| self.in_fixture(insert, chord));
        if station.is_assumed {
            self.face(insert, chord, sweep.tool, station.turns);
        }
        self.bar.cut(insert.edge.swept(chord));
        found
    }

    /// A tool points the way in which its first cut takes the least. A cut in the air tells nothing.
    fn choose(&mut self, station: &mut Station, chord: [Point; 2]) {
        let mut best: Option<(usize, f64)> = None;
        for (index, insert) in station.choices.iter().enumerate() {
            let Some((_, area)) = self.bar.bite(&insert.edge.swept(chord)) else { return };
            if best.is_none_or(|(_, least)| area < CLEARLY_LESS * least) {
                best = Some((index, area));
            }
        }
        if let Some((index, _)) = best {
            station.choices = vec![station.choices.swap_remove(index)];
        }
    }

    /// A tool that faces clears all that lies in front of the face, whatever its shape.
    fn face(&mut self, insert: &Insert, [from, to]: [Point; 2], tool: u32, turns: bool) {
        let inward = if insert.tip == 2 { to.y - from.y } else { from.y - to.y };
        if !matches!(insert.tip, 2 | 3) || inward <= 0.0 || (from.x - to.x).abs() > RESOLUTION {
            return;
        }
        let square = Outline::insert(insert.tip, 90.0, 0.0, self.length);
        let beyond = to + Point::new(DEEPEST_FACING, 0.0);
        if self.bar.bite(&square.shrunk().swept([beyond; 2])).is_none() {
            self.bar.cut(square.swept([from, to]));
        } else if !turns && !self.blades.contains(&tool) {
            self.blades.push(tool);
        }
    }

    fn in_the_way(&mut self, insert: &Insert, chord: [Point; 2]) -> Option<Hit> {
        let cure = "clear the stock first, or feed the tool; and check the stock's size and the tool's shape";
        let through = self.bar.bite(&insert.core.swept(chord));
        let through = through.map(|(at, _)| hit(at, "a rapid runs through the stock".into(), cure));
        through.or_else(|| self.in_fixture(insert, chord)).or_else(|| self.body_in_stock(insert, chord))
    }

    fn body_in_stock(&mut self, insert: &Insert, chord: [Point; 2]) -> Option<Hit> {
        insert.bodies.iter().find_map(|body| {
            let chord = chord.map(|at| if body.is_beyond_axis { Point::new(at.x, -at.y) } else { at });
            let (at, _) = self.bar.bite(&body.outline.swept(chord))?;
            Some(hit(at, format!("the {} runs into the stock", body.name), "use a slimmer or a longer tool"))
        })
    }

    fn in_fixture(&self, insert: &Insert, chord: [Point; 2]) -> Option<Hit> {
        let bodies = insert.bodies.iter().filter(|body| !body.is_beyond_axis).map(|body| (body.name, &body.outline));
        [("tool", &insert.core)].into_iter().chain(bodies).find_map(|(part, outline)| {
            let (name, _) = self.fixtures.iter().find(|(_, rectangle)| outline.swept(chord).intersects(rectangle))?;
            let at = if chord[0].x < chord[1].x { chord[0] } else { chord[1] };
            Some(hit(at, format!("the {part} hits the {name}, with its tip"), "let the bar stand out further"))
        })
    }
}
