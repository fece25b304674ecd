//! Reads the lathe cycles that follow a profile: roughing, pattern repeating and finishing.

use super::Interpreter;
use super::passes::missing;
use super::words::Words;
use crate::diagnostic::{Cause, Fault, error, warning};
use crate::dialect::{Code, G, Pockets};
use crate::geometry::Point;
use crate::motion::Survey;
use crate::toolpath::{Action, Cycle, Nose, Pattern, Plane, Profile, Rough, Travel, X, Z};

const LONGEST_PROFILE: usize = 100_000;

impl Interpreter<'_> {
    pub(super) fn profile_cycle(&mut self, code: Code, kind: G, words: &mut Words) -> Result<(), Fault> {
        if !words.has(b'P') && !words.has(b'Q') && kind != G::Finish {
            return self.cycle_settings(kind, words);
        }
        let numbers = [words.count(b'P', u32::MAX)?, words.count(b'Q', u32::MAX)?];
        let [Some(first), Some(last)] = numbers else {
            return Err(missing(code, "the first and last blocks of its profile, P and Q"));
        };
        let (rules, start, facing) = (&self.dialect.rules, Plane::Zx.point(&self.position), kind == G::RoughFacing);
        let profile = self.read_profile(code, [first, last], kind == G::Finish)?;
        let outward = profile.outward(start, facing);
        let transform = self.modes.transform;
        let signed = |size: Point| match rules.turning.unsigned_allowances {
            true => Point::new(size.x.copysign(outward.x), size.y.copysign(outward.y)),
            false => transform.vector(Plane::Zx, size),
        };
        let by_radius = rules.turning.unsigned_allowances && matches!(kind, G::RoughTurning | G::Pattern);
        let takes_allowance = kind != G::Finish || rules.turning.unsigned_allowances;
        let u = if !takes_allowance {
            None
        } else if by_radius {
            self.length(words, b'U')
        } else {
            self.coordinate(words, b'U', X)
        };
        let allowance = signed(Point::new(
            takes_allowance.then(|| self.length(words, b'W')).flatten().unwrap_or(0.0),
            u.unwrap_or(0.0),
        ));
        let size = profile.steps.len() as f64;
        if kind == G::Finish {
            let offsets = self.finishing_offsets(allowance);
            let passes = offsets.len() as f64 * size;
            self.emit_cycle(Cycle::Finish { profile, offsets }, passes);
            return Ok(());
        }
        self.lathe.allowance = allowance;
        self.require_feed();
        let [i, k] =
            [b'I', b'K'].map(|letter| rules.turning.one_line_cycles.then(|| self.length(words, letter)).flatten());
        let parameters = &mut self.parameters;
        if kind == G::Pattern {
            (parameters.pattern_x, parameters.pattern_z) =
                (i.unwrap_or(parameters.pattern_x), k.unwrap_or(parameters.pattern_z));
            let by_d = if rules.turning.one_line_cycles { words.count(b'D', 9999)? } else { None };
            let passes = Some(by_d.unwrap_or(parameters.pattern_passes))
                .filter(|passes| *passes > 0)
                .ok_or_else(|| missing(code, "its number of passes"))?;
            let relief = signed(Point::new(parameters.pattern_z, parameters.pattern_x));
            self.emit_cycle(Cycle::Pattern(Pattern { relief, passes, allowance, profile }), f64::from(passes) * size);
            return Ok(());
        }
        if rules.turning.one_line_cycles {
            self.parameters.rough_depth = self.small_length(words, b'D').map_or(self.parameters.rough_depth, f64::abs);
            self.parameters.retract_angle = words.take(b'A').unwrap_or(self.parameters.retract_angle);
        }
        let (depth, retract, retract_angle) =
            (self.parameters.rough_depth, self.parameters.rough_retract.abs(), self.parameters.retract_angle);
        if depth <= 0.0 {
            return Err(
                missing(code, "a depth of cut").hint("give it in a block before this one, or --set rough_depth=MM")
            );
        }
        let both_axes = profile.moves().next().is_some_and(|first| first.given.has(X) && first.given.has(Z));
        let (survey, pockets) =
            (Survey::new(&profile, start, facing), rules.turning.pockets == Pockets::Always || both_axes);
        if !rules.turning.profiles_either_way && profile.runs_backward(start, facing) {
            let hint = "the first block of a turning profile moves X, and that of a facing profile moves Z";
            self.report(
                warning(Cause::BadProfile, format!("the profile runs the other way than {code} needs")).hint(hint),
            );
        }
        self.query_profile(code, &survey, pockets, if facing { allowance.y } else { allowance.x });
        let rough_allowance = signed(Point::new(k.unwrap_or(0.0), i.unwrap_or(0.0)));
        let rough = Rough { facing, depth, retract, retract_angle, allowance, rough_allowance, pockets, profile };
        self.emit_cycle(Cycle::Rough(rough), (survey.depth + rough_allowance.length()) / depth * (1.0 + size / 20.0));
        Ok(())
    }

    fn query_profile(&mut self, code: Code, survey: &Survey, cuts_pockets: bool, allowance_along: f64) {
        let (fact, hint) = match (survey.undercut, survey.pockets) {
            (true, _) => (
                "runs back under itself, where {code} cannot rough it",
                "the last pass takes all of that stock at once; use a grooving tool there",
            ),
            (_, true) if !cuts_pockets => {
                ("has a pocket, which this {code} does not rough", "name both axes in the profile's first block")
            }
            (_, true) if allowance_along != 0.0 => (
                "has a pocket, and {code} shifts it along the cut, into the pocket's near wall",
                "leave no allowance along the cut",
            ),
            _ if survey.depth == 0.0 => {
                ("lies wholly outside the start, so {code} has nothing to rough", "start the cycle clear of the stock")
            }
            _ => return,
        };
        self.report(
            warning(Cause::BadProfile, format!("the profile {}", fact.replace("{code}", &code.to_string()))).hint(hint),
        );
    }

    /// The first block of a two-block cycle.
    fn cycle_settings(&mut self, kind: G, words: &mut Words) -> Result<(), Fault> {
        if kind == G::Pattern {
            self.parameters.pattern_x = self.length(words, b'U').unwrap_or(self.parameters.pattern_x);
            self.parameters.pattern_z = self.length(words, b'W').unwrap_or(self.parameters.pattern_z);
            self.parameters.pattern_passes = words.count(b'R', 9999)?.unwrap_or(self.parameters.pattern_passes);
        } else {
            let depth = self.length(words, if kind == G::RoughFacing { b'W' } else { b'U' });
            self.parameters.rough_depth = depth.map_or(self.parameters.rough_depth, f64::abs);
            self.parameters.rough_retract = self.length(words, b'R').unwrap_or(self.parameters.rough_retract);
        }
        Ok(())
    }

    /// Centroid's U and W are either the depth of each finishing pass, or stock that the one pass leaves.
    fn finishing_offsets(&self, step: Point) -> Vec<Point> {
        if !self.parameters.multi_pass_finish {
            return vec![step];
        }
        let left = self.lathe.allowance;
        let count = |left: f64, step: f64| if step == 0.0 { 1.0 } else { ((left / step).abs() - 1e-9).ceil() };
        let passes = count(left.x, step.x).max(count(left.y, step.y)).clamp(1.0, 1000.0);
        (0..passes as u32).rev().map(|pass| left * (f64::from(pass) / passes)).collect()
    }

    /// Runs the profile's blocks aside, and keeps their steps. Only a finishing cycle keeps the modes that they set.
    fn read_profile(&mut self, code: Code, numbers: [u32; 2], finishing: bool) -> Result<Profile, Fault> {
        let (rules, here) = (&self.dialect.rules, self.here);
        if self.lathe.in_profile {
            return Err(error(Cause::BadProfile, format!("{code} cannot stand inside a profile")));
        }
        let index = self.sources.index(here.place.file, &self.dialect.syntax);
        let absent =
            |number: u32| error(Cause::MissingBlock, format!("there is no block N{number} for the profile of {code}"));
        let first = if finishing { index.label_before(numbers[0], here) } else { None };
        let first = first
            .or_else(|| index.label(numbers[0], here, false, rules.calls.embedded_subprograms))
            .ok_or_else(|| absent(numbers[0]))?;
        if rules.turning.profiles_in_order && (first < here) != finishing {
            let side = if finishing { "before" } else { "after" };
            return Err(error(
                Cause::BadProfile,
                format!("on this control the profile of {code} must stand {side} it"),
            )
            .hint(format!("move blocks N{} to N{} there", numbers[0], numbers[1])));
        }
        let last = if numbers[0] == numbers[1] {
            Some(first)
        } else {
            index.label(numbers[1], first, false, rules.calls.embedded_subprograms)
        };
        let last = last.filter(|last| *last >= first).ok_or_else(|| absent(numbers[1]))?;
        let saved = (
            self.cursor,
            self.tag,
            self.position,
            self.known,
            self.modes.clone(),
            self.offsets.clone(),
            std::mem::take(&mut self.out),
        );
        (self.cursor, self.lathe.in_profile) = (first, true);
        self.modes.motion = self.modes.motion.filter(|mode| matches!(mode, G::Rapid | G::Line)).or(Some(G::Line));
        while (first..=last).contains(&self.cursor) && !self.ended && self.out.len() < LONGEST_PROFILE {
            self.run_block();
        }
        self.abandon_corner();
        let (after, steps) = (self.cursor, Vec::from(std::mem::replace(&mut self.out, saved.6)));
        (self.here, self.cursor, self.tag, self.position, self.known, self.lathe.in_profile) =
            (here, saved.0, saved.1, saved.2, saved.3, false);
        if finishing {
            self.modes.motion = saved.4.motion;
        } else {
            (self.modes, self.offsets) = (saved.4, saved.5);
            self.cursor = if first > here { after } else { self.cursor };
        }
        let fits = |action: &Action| match action {
            Action::Move(one) => {
                !matches!(one.travel, Travel::Thread(_) | Travel::Probe) && Plane::Zx.axes().covers(one.given)
            }
            Action::Comment(_)
            | Action::Feed(_)
            | Action::Spindle(_)
            | Action::Coolant(_)
            | Action::Compensation(_)
            | Action::Dwell(_) => true,
            Action::Auxiliary(_) | Action::ExactStops(_) | Action::Turret { .. } => true,
            _ => false,
        };
        if let Some(step) = steps.iter().find(|step| !fits(&step.action)) {
            return Err(
                error(Cause::BadProfile, "a profile can hold only lines and arcs in X and Z").at(step.tag.place)
            );
        }
        let compensated = self.modes.compensation.is_some()
            || steps.iter().any(|step| matches!(step.action, Action::Compensation(_)));
        let follows = rules.turning.rough_contour_compensated && compensated && !finishing;
        let profile = Profile {
            numbers,
            steps,
            nose: if follows { Nose::Followed(self.modes.compensation) } else { Nose::Ignored },
        };
        if (profile.moves().count() < 2 && !finishing) || profile.steps.len() >= LONGEST_PROFILE {
            return Err(error(
                Cause::BadProfile,
                format!("the profile of {code} needs an approach and from 1 to {LONGEST_PROFILE} cuts"),
            ));
        }
        Ok(profile)
    }
}
