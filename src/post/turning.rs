//! Writes lathe cycles in the target's words, or as plain moves where it has none that mean the same.

use rustc_hash::FxHashMap;

use super::Writer;
use super::layout::Var;
use crate::change::Change;
use crate::diagnostic::Place;
use crate::dialect::{G, Pockets};
use crate::geometry::Point;
use crate::motion::Survey;
use crate::toolpath::{Action, Cycle, Feed, Groove, Pass, Pattern, Plane, Profile, Rough, Threading, Travel, Turning};

/// The numbers under which profiles were written, by the source's numbers and the place of their first step.
#[derive(Default)]
pub struct Profiles(FxHashMap<([u32; 2], Option<Place>), [u32; 2]>);

fn key(profile: &Profile) -> ([u32; 2], Option<Place>) {
    (
        profile.numbers,
        profile.steps.iter().find(|step| matches!(step.action, Action::Move(_))).map(|step| step.tag.place),
    )
}

impl Writer<'_> {
    pub(super) fn turning(&mut self, turning: Turning) {
        self.end_holes();
        let (start, feed) = (Plane::Zx.point(&turning.start), turning.feed);
        let written = match &turning.cycle {
            _ if self.options.expand_cycles => None,
            Cycle::Pass(pass) => self.pass(pass, feed),
            Cycle::Rough(rough) => self.rough(rough, start, feed),
            Cycle::Pattern(pattern) => self.pattern(pattern, start, feed),
            Cycle::Finish { profile, offsets } => self.finishing(profile, offsets),
            Cycle::Groove(groove) => self.groove(groove, start, feed),
            Cycle::Threading(threading) => self.threading(threading),
        };
        if written.is_none() {
            self.write_expanded(Action::Turning(Box::new(turning)));
        }
    }

    /// A length that the control wants in least increments, with no point.
    pub(super) fn small_length(&self, letter: char, length: f64) -> String {
        let increments = length / self.spelling.unit * if self.spelling.unit == 1.0 { 1000.0 } else { 10_000.0 };
        if self.dialect.parameters.implied_decimals == 0 {
            format!("{letter}{}", increments.round())
        } else {
            self.spelling.length(letter, length)
        }
    }

    fn end_words(&mut self, end: Point) -> String {
        self.distance_mode(false);
        let end = end + Plane::Zx.point(&self.folded);
        format!("{} {}", self.spelling.length('X', end.y * self.dialect.x_factor()), self.spelling.length('Z', end.x))
    }

    /// Writes the block that runs a cycle, with its feed.
    fn cycle_block(&mut self, words: &str, feed: Option<Feed>) {
        if let Some(feed) = feed {
            self.feed(feed, false, None);
        }
        let rest = self.layout.take(&[Var::F, Var::Q]);
        self.block(&format!("{words} {rest}"));
    }

    fn pass(&mut self, pass: &Pass, feed: Feed) -> Option<()> {
        let rules = &self.dialect.rules;
        let kind = if pass.thread.is_some() {
            G::ThreadingPass
        } else if pass.facing {
            G::FacingPass
        } else {
            G::TurningPass
        };
        let (starts, angled) = pass.thread.map_or((1, false), |screw| (screw.starts, screw.thread.angle != 0.0));
        let extras = pass.dwell != 0.0 || pass.fed_return != 0.0;
        let code = self.g.get(&kind).cloned().filter(|_| {
            (rules.turning.one_line_cycles || !extras)
                && (starts == 1 || rules.turning.thread_starts_by_h)
                && !(angled && rules.turning.thread_starts_by_h)
        })?;
        let again = self.written.motion.replace(kind) == Some(kind) && !self.shaky;
        let (taper_before, starts_before) = std::mem::replace(&mut self.written.pass, (pass.taper, starts));
        let mut words = format!("{} {}", if again { "" } else { &code }, self.end_words(pass.end));
        if pass.taper != 0.0 || taper_before != 0.0 {
            words += &format!(" {}", self.spelling.length('R', pass.taper));
        }
        if starts > 1 || (starts_before > 1 && pass.thread.is_some()) {
            words += &format!(" H{starts}");
        }
        if pass.fed_return != 0.0 {
            words += &format!(" {}", self.spelling.length('P', pass.fed_return));
        }
        if pass.dwell != 0.0 {
            words += &format!(" {}", self.spelling.decimal('L', pass.dwell, 3));
        }
        if let Some(screw) = pass.thread {
            self.thread(screw.thread);
        }
        self.cycle_block(&words, pass.thread.is_none().then_some(feed));
        Some(())
    }

    /// The U and W of a shift. Where the control works the signs out, they must be the ones that it would.
    fn shift_words(&self, shift: Point, outward: Point, by_radius: bool) -> Option<String> {
        let unsigned = self.dialect.rules.turning.unsigned_allowances;
        if unsigned && (shift.x * outward.x < 0.0 || shift.y * outward.y < 0.0) {
            return None;
        }
        let size = if unsigned { Point::new(shift.x.abs(), shift.y.abs()) } else { shift };
        Some(format!(
            "{} {}",
            self.spelling.length('U', size.y * if by_radius { 1.0 } else { self.dialect.x_factor() }),
            self.spelling.length('W', size.x)
        ))
    }

    fn rough(&mut self, rough: &Rough, start: Point, feed: Feed) -> Option<()> {
        let (rules, outward) = (&self.dialect.rules, rough.profile.outward(start, rough.facing));
        let code = self.g.get(if rough.facing { &G::RoughFacing } else { &G::RoughTurning }).cloned()?;
        let mut words =
            self.shift_words(rough.allowance, outward, rules.turning.unsigned_allowances && !rough.facing)?;
        if rough.rough_allowance != Point::ORIGIN {
            let extra = rough.rough_allowance;
            words += &rules.turning.one_line_cycles.then(|| {
                format!(" {} {}", self.spelling.length('I', extra.y.abs()), self.spelling.length('K', extra.x.abs()))
            })?;
        }
        let has_pockets = Survey::new(&rough.profile, start, rough.facing).pockets;
        let wrong_way = !rules.turning.profiles_either_way && rough.profile.runs_backward(start, rough.facing);
        if wrong_way || (has_pockets && !rough.pockets && rules.turning.pockets == Pockets::Always) {
            return None;
        }
        self.flush_modes();
        let depth = self.spelling.length(if rough.facing { 'W' } else { 'U' }, rough.depth);
        self.block(&format!("{code} {depth} {}", self.spelling.length('R', rough.retract)));
        self.profile(
            &code,
            &words,
            feed,
            &rough.profile,
            has_pockets && rough.pockets && rules.turning.pockets == Pockets::WithBothAxes,
        );
        Some(())
    }

    fn pattern(&mut self, pattern: &Pattern, start: Point, feed: Feed) -> Option<()> {
        let (code, outward) = (self.g.get(&G::Pattern).cloned()?, pattern.profile.outward(start, false));
        let relief = self.shift_words(pattern.relief, outward, true)?;
        let allowance = self.shift_words(pattern.allowance, outward, self.dialect.rules.turning.unsigned_allowances)?;
        self.flush_modes();
        self.block(&format!("{code} {relief} R{}", pattern.passes));
        self.profile(&code, &allowance, feed, &pattern.profile, false);
        Some(())
    }

    /// Writes the block that runs a roughing cycle, and the profile after it. The profile leaves no mode behind.
    fn profile(&mut self, code: &str, words: &str, feed: Feed, profile: &Profile, both_axes: bool) {
        let [first, last] = self.listing.reserve(profile.numbers, 1);
        self.profiles.0.insert(key(profile), [first, last]);
        self.distance_mode(false);
        self.cycle_block(&format!("{code} P{first} Q{last} {words}"), Some(feed));
        let (saved, mut approach) = ((self.written.clone(), self.residual, self.tag, self.offsets.clone()), true);
        (self.listing.in_profile, self.written.motion) = (true, None);
        self.listing.number_next(first);
        for mut step in profile.steps.iter().cloned() {
            if let (Action::Move(one), true) = (&mut step.action, approach) {
                (one.given, approach) = (if both_axes { Plane::Zx.axes() } else { one.given }, false);
            }
            self.write(step);
        }
        self.flush_modes();
        self.listing.number_last(last);
        (self.written, self.residual, self.tag, self.offsets) = saved;
        (self.listing.in_profile, self.written.motion) = (false, None);
    }

    fn finishing(&mut self, profile: &Profile, offsets: &[Point]) -> Option<()> {
        let [first, last] = *self.profiles.0.get(&key(profile)).filter(|_| offsets == [Point::ORIGIN])?;
        let code = self.g.get(&G::Finish).cloned()?;
        let first_cut = profile.steps.iter().find_map(|step| match &step.action {
            Action::Feed(_) => Some(None),
            Action::Move(one) if one.stated.feed || one.travel != Travel::Rapid => {
                Some((!one.stated.feed).then_some(one.feed))
            }
            _ => None,
        });
        if let Some(feed) =
            profile.moves().last().map(|one| one.feed).filter(|feed| Some(feed.mode) != self.written.feed_mode)
        {
            self.code(Var::Modes, G::of_feed_mode(feed.mode));
            (self.written.feed_mode, self.written.feed) = (Some(feed.mode), None);
        }
        self.distance_mode(false);
        self.cycle_block(&format!("{code} P{first} Q{last}"), first_cut.flatten());
        for step in &profile.steps {
            match step.action {
                Action::Spindle(spindle) => self.written.spindle = spindle,
                Action::Coolant(coolant) => self.written.coolant = coolant,
                _ => _ = self.offsets.apply(&step.action),
            }
        }
        (self.written.motion, self.written.feed) = (None, None);
        Some(())
    }

    fn groove(&mut self, groove: &Groove, start: Point, feed: Feed) -> Option<()> {
        let rules = &self.dialect.rules;
        let dwells = groove.dwell == 0.0 || rules.turning.groove_dwell_by_p || rules.turning.one_line_cycles;
        let code =
            self.g.get(if groove.facing { &G::FaceGroove } else { &G::SideGroove }).cloned().filter(|_| dwells)?;
        let [dwell_p, dwell_l] = match groove.dwell {
            0.0 => [String::new(), String::new()],
            seconds if rules.turning.groove_dwell_by_p => [format!("P{}", (seconds * 1000.0).round()), String::new()],
            seconds => [String::new(), self.spelling.decimal('L', seconds, 3)],
        };
        self.flush_modes();
        self.block(&format!("{code} {} {dwell_p}", self.spelling.length('R', groove.retract)));
        let size = groove.end - start;
        let (depth, width) = if groove.facing { (size.x, size.y) } else { (size.y, size.x) };
        let peck = if groove.peck == 0.0 && rules.turning.grooves_need_peck {
            self.note_change(Change::GroovePeck);
            ((depth.abs() / self.spelling.unit).floor() + 1.0) * self.spelling.unit
        } else {
            groove.peck
        };
        let (along_x, along_z) = if groove.facing { (groove.step_over, peck) } else { (peck, groove.step_over) };
        let steps_over = width.abs() > 1e-9;
        let [p, q] = [('P', along_x), ('Q', along_z)]
            .map(|(letter, size)| if size > 0.0 { self.small_length(letter, size) } else { String::new() });
        let escape = if groove.escape == 0.0 {
            String::new()
        } else {
            self.spelling.length('R', if steps_over { groove.escape.abs() } else { groove.escape })
        };
        let end = self.end_words(groove.end);
        self.cycle_block(&format!("{code} {end} {p} {q} {escape} {dwell_l}"), Some(feed));
        self.written.motion = None;
        Some(())
    }

    fn threading(&mut self, cycle: &Threading) -> Option<()> {
        let two_digits =
            |value: f64| ((value - value.round()).abs() < 1e-6 && value < 99.5).then_some(value.round() as u32);
        let (chamfer, angle) =
            (two_digits(10.0 * cycle.screw.chamfer / cycle.screw.thread.lead)?, two_digits(cycle.tip_angle)?);
        let code = self.g.get(&G::Threading).cloned()?;
        self.flush_modes();
        let (least, allowance) = (self.small_length('Q', cycle.least_cut), self.spelling.length('R', cycle.allowance));
        self.block(&format!("{code} P{:02}{chamfer:02}{angle:02} {least} {allowance}", cycle.finishes));
        let taper = if cycle.taper == 0.0 { String::new() } else { self.spelling.length('R', cycle.taper) };
        let (end, height, first_cut) =
            (self.end_words(cycle.end), self.small_length('P', cycle.height), self.small_length('Q', cycle.first_cut));
        let lead = self.spelling.decimal('F', cycle.screw.thread.lead / self.spelling.unit, 5);
        self.block(&format!("{code} {end} {taper} {height} {first_cut} {lead}"));
        (self.written.motion, self.written.feed) = (None, None);
        Some(())
    }
}
