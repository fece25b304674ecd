//! An operation with every value settled and checked. What had to be assumed is kept for the summary.

use super::job::{Cooling, Direction, Job, Kind, Offsetting, Operation, Side};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::geometry::{NOISE, RELATIVE_NOISE, RESOLUTION};
use crate::toolpath::Coolant;

const MOST_PASSES: f64 = 10_000.0;

#[derive(Debug, Clone)]
pub struct Recipe {
    pub given: Operation,
    pub title: String,
    pub kind: Kind,
    pub on_lathe: bool,
    pub side: Side,
    pub tool: u32,
    pub radius: f64,
    pub depth: f64,
    /// The depth of the stock's underside, or of the job's deepest profile where that is not known.
    pub bottom: f64,
    /// It goes down to that, or is a beam's.
    pub is_through: bool,
    /// The stock's thickness says so.
    pub is_through_for_certain: bool,
    pub step_down: f64,
    pub feed: f64,
    pub plunge_feed: f64,
    pub speed: f64,
    pub coolant: Coolant,
    pub climb: bool,
    pub by_control: bool,
    pub stock_to_leave: f64,
    pub finish: bool,
    pub lead: f64,
    /// Millimetres down for each one along, or 0 to plunge.
    pub slope: f64,
    pub tabs: u32,
    pub tab_height: f64,
    pub tab_width: f64,
    pub step_over: f64,
    pub dwell: f64,
    /// Safe, travel and approach.
    pub heights: [f64; 3],
    /// The heights of piercing and of cutting, for a torch that moves in Z.
    pub torch: Option<[f64; 2]>,
    /// How often a beam goes round.
    pub passes: u32,
}

pub fn bad_job(fact: impl Into<String>) -> Box<Diagnostic> {
    error(DiagnosticCode::BadJob, fact)
}

/// Takes the given value, or the usual one and says so.
pub struct Assumptions(pub Vec<String>);

impl Assumptions {
    pub fn say(&mut self, assumption: String) {
        if !self.0.contains(&assumption) {
            self.0.push(assumption);
        }
    }

    pub fn value(&mut self, given: Option<f64>, usual: f64, name: &str, unit: &str) -> Result<f64, Box<Diagnostic>> {
        if given.is_none() {
            self.say(format!("{name} {} {unit}", format_number(usual)).trim().to_owned());
        }
        Some(given.unwrap_or(usual))
            .filter(|value| (RESOLUTION..=1e6).contains(value))
            .ok_or_else(|| bad_job(format!("the {name} must be from 0.001 to a million")))
    }
}

fn at_least_zero(given: Option<f64>, name: &str) -> Result<f64, Box<Diagnostic>> {
    Some(given.unwrap_or(0.0))
        .filter(|value| (0.0..=1e4).contains(value))
        .ok_or_else(|| bad_job(format!("the {name} must be from 0 to 10000")))
}

impl Recipe {
    pub fn is_beam(&self) -> bool {
        matches!(self.kind, Kind::Laser | Kind::Plasma)
    }

    /// Whether it follows contours, with a cutter or a beam.
    pub fn is_profile(&self) -> bool {
        self.is_beam() || self.kind == Kind::Profile
    }

    /// Whether the tool runs beside its contours.
    pub fn offsets(&self) -> bool {
        self.kind == Kind::Pocket || (self.is_profile() && self.side != Side::On)
    }

    /// Whether it moves the tool in Z.
    pub fn has_heights(&self) -> bool {
        !self.is_beam() || self.torch.is_some()
    }

    /// Each operation of a job.
    pub fn all(job: &Job, lathe: bool, assumed: &mut Assumptions) -> Result<Vec<Recipe>, Box<Diagnostic>> {
        let recipes = job.operations.iter().map(|given| Recipe::new(job, given, lathe, assumed));
        let mut recipes: Vec<Recipe> = recipes.collect::<Result<_, _>>()?;
        let deepest =
            recipes.iter().filter(|recipe| recipe.is_profile()).map(|recipe| recipe.depth).fold(0.0, f64::max);
        // On a lathe, an operation that names no layer works on the part, which is what is turned.
        let part = recipes.iter().find(|recipe| recipe.kind == Kind::Turn).and_then(|turn| turn.given.layers.clone());
        for recipe in &mut recipes {
            recipe.given.layers = recipe.given.layers.take().or(part.clone());
            recipe.bottom = job.stock.thickness.unwrap_or(deepest);
            recipe.is_through = recipe.is_beam() || recipe.depth > recipe.bottom - RESOLUTION;
            recipe.is_through_for_certain = recipe.is_through && !recipe.is_beam() && job.stock.thickness.is_some();
        }
        Ok(recipes)
    }

    /// The Z of each pass. They are even, so that the last is no sliver.
    pub fn levels(&self) -> Vec<f64> {
        let count = (self.depth / self.step_down - RELATIVE_NOISE).ceil().max(1.0);
        (1..=count as u32)
            .map(|pass| if f64::from(pass) == count { -self.depth } else { -self.depth * f64::from(pass) / count })
            .collect()
    }

    fn new(job: &Job, given: &Operation, lathe: bool, assumed: &mut Assumptions) -> Result<Recipe, Box<Diagnostic>> {
        let kind = given.kind.unwrap_or(if lathe { Kind::Turn } else { Kind::Profile });
        let needs_lathe = matches!(kind, Kind::Turn | Kind::Face | Kind::Groove | Kind::Thread | Kind::Part);
        if lathe != needs_lathe && kind != Kind::Drill {
            let cannot = "a lathe can only turn, face, drill, groove, thread and part";
            return Err(
                bad_job(if lathe { cannot } else { "turning needs a lathe" }).hint("choose the dialect with --to")
            );
        }
        let number = given.tool.unwrap_or(1);
        let beam = matches!(kind, Kind::Laser | Kind::Plasma);
        let tool = job.tools.get(&number).cloned().unwrap_or_default();
        let mills = !beam && !lathe;
        if !job.tools.is_empty() && !job.tools.contains_key(&number)
            || !(1..=if lathe { 99 } else { 9999 }).contains(&number)
        {
            return Err(
                bad_job(format!("the job has no tool {number}")).hint(format!("describe it under [tools.{number}]"))
            );
        }
        if given.tool.is_none() && !beam {
            assumed.say("tool 1".into());
        }
        let radius = at_least_zero(
            given.tool_diameter.or(tool.diameter).or(tool.radius.filter(|_| !lathe).map(|radius| 2.0 * radius)),
            "tool's diameter",
        )? / 2.0;
        let side = given.side.unwrap_or(if beam && radius > 0.0 { Side::Auto } else { Side::On });
        if given.side.is_none() && kind == Kind::Profile {
            assumed.say("the tool's centre on the line".into());
        }
        let offsets = kind == Kind::Pocket || (side != Side::On && kind != Kind::Drill && !lathe);
        if offsets && 2.0 * radius < RESOLUTION {
            return Err(bad_job("an offset or a pocket needs the size of the tool")
                .hint("give --tool-diameter, or `diameter` for the tool in the job file"));
        }
        if given.depth.is_some_and(|depth| depth < 0.0) {
            return Err(bad_job("the depth is negative")
                .hint("it counts down from the top of the stock, so give it without the sign"));
        }
        let depth = if mills { assumed.value(given.depth.or(job.stock.thickness), 1.0, "depth", "mm")? } else { 0.0 };
        let step_down = match given.step_down.or(tool.step_down) {
            None if !lathe => depth.max(1.0),
            None if kind == Kind::Thread => 0.0,
            None if kind == Kind::Drill => (2.0 * radius).max(1.0),
            step_down => assumed.value(step_down, 1.0, "step down", "mm")?,
        };
        if given.step_down.or(tool.step_down).is_none() && mills {
            assumed.say("one pass".into());
        }
        if depth > MOST_PASSES * step_down {
            return Err(error(DiagnosticCode::Limit, format!("the depth takes more than {MOST_PASSES} passes")));
        }
        let speed = match kind {
            _ if beam => assumed.value(given.power, 1000.0, "power", "")?,
            _ if lathe => assumed.value(given.speed.or(tool.speed), 2000.0, "speed cap", "rpm")?,
            Kind::Drill => assumed.value(
                given.speed.or(tool.speed),
                if given.pitch.is_some() { 300.0 } else { 2000.0 },
                "spindle",
                "rpm",
            )?,
            _ => assumed.value(given.speed.or(tool.speed), 10_000.0, "spindle", "rpm")?,
        };
        let feed = given.feed.or(tool.feed);
        let plunge_feed = given.plunge_feed.or(tool.plunge_feed);
        let feed = match (kind, given.pitch) {
            _ if lathe && feed.is_none() => 0.0,
            (Kind::Drill, Some(pitch)) => assumed.value(Some(pitch), 0.0, "pitch", "mm")? * speed,
            (Kind::Drill, None) => assumed.value(given.feed.or(plunge_feed).or(feed), 150.0, "feed", "mm/min")?,
            _ => assumed.value(feed, 600.0, "feed", "mm/min")?,
        };
        let plunge_feed = if mills && kind != Kind::Drill {
            assumed.value(plunge_feed, (feed / 3.0).ceil(), "plunge feed", "mm/min")?
        } else {
            feed
        };
        let has_heights = given.touch_off == Some(true) || given.pierce_height.or(given.cut_height).is_some();
        let torch = match kind {
            Kind::Plasma if has_heights => Some([
                assumed.value(given.pierce_height, 3.8, "pierce height", "mm")?,
                assumed.value(given.cut_height, 1.5, "cut height", "mm")?,
            ]),
            _ => None,
        };
        let passes = if beam { given.passes.unwrap_or(1) } else { 1 };
        let mut heights = [0.0; 3];
        if let Some([pierce, _]) = torch {
            let usual = job.heights.safe.unwrap_or(pierce + 10.0);
            let travel = assumed.value(job.heights.travel, usual, "travel height", "mm")?;
            heights = [job.heights.safe.unwrap_or(travel), travel, 0.0];
        } else if mills {
            let travel = assumed.value(
                job.heights.travel,
                job.heights.safe.unwrap_or(5.0).min(5.0).max(job.heights.approach.unwrap_or(0.0)),
                "travel height",
                "mm",
            )?;
            heights = [
                assumed.value(job.heights.safe, travel.max(15.0), "safe height", "mm")?,
                travel,
                assumed.value(job.heights.approach, travel.min(1.0), "approach height", "mm")?,
            ];
        }
        if heights[0] < heights[1] || heights[1] < heights[2] {
            return Err(bad_job("the heights must fall from safe through travel to approach"));
        }
        let finish = given.finish == Some(true);
        let tabs = given.tabs.unwrap_or(0);
        let stock_to_leave = if finish || kind == Kind::Turn {
            assumed.value(given.stock_to_leave, 0.2, "finishing stock", "mm")?
        } else {
            at_least_zero(given.stock_to_leave, "stock to leave")?
        };
        let ramp = if kind == Kind::Pocket && given.ramp.is_none() {
            assumed.value(None, 5.0, "ramp", "degrees")?
        } else {
            given.ramp.unwrap_or(0.0)
        };
        // A tab stands on the bottom of the stock, however far past that the cut goes.
        let through = job.stock.thickness.map_or(depth, |thickness| thickness.clamp(0.0, depth));
        let tab_height = match kind {
            Kind::Profile if tabs > 0 => {
                assumed.value(given.tab_height, (through / 3.0).min(2.0), "tab height", "mm")? + depth - through
            }
            _ => 0.0,
        };
        let step_over =
            if kind == Kind::Pocket { assumed.value(given.step_over, 0.8 * radius, "step-over", "mm")? } else { 0.0 };
        let by_control = given.compensation == Some(Offsetting::Control);
        let needs_side = by_control
            || finish
            || stock_to_leave > 0.0
            || given.lead.is_some_and(|lead| lead > 0.0)
            || given.dog_bones == Some(true);
        let refusals = [
            (!(1..=100).contains(&passes), "a beam makes from 1 to 100 passes"),
            (
                torch.is_some_and(|[pierce, cut]| cut > pierce || pierce > heights[1]),
                "the torch's heights must fall from travel through pierce to cut",
            ),
            (
                given.float_travel.is_some_and(|travel| !(0.0..=20.0).contains(&travel)),
                "the float travel must be from 0 to 20 mm",
            ),
            (beam && tabs > 0 && by_control, "the control cannot compensate across a micro-joint"),
            (
                lathe && kind == Kind::Drill && given.pitch.is_some(),
                "a lathe cuts threads with the `thread` operation, and does not tap",
            ),
            (ramp != 0.0 && !(0.1..=90.0).contains(&ramp), "the ramp must be from 0.1 to 90 degrees"),
            (
                tool.stick_out.is_some_and(|length| mills && depth > length),
                "the cut is deeper than the tool sticks out of its holder",
            ),
            (
                tabs > 0 && ((kind != Kind::Profile && !beam) || tab_height > depth || tabs > 1000),
                "tabs need a profile or a beam, at most 1000 to a part, and no higher than the cut is deep",
            ),
            (
                step_over > radius + NOISE && kind == Kind::Pocket,
                "a step-over of more than the tool's radius would leave ridges in the corners",
            ),
            (
                needs_side && !offsets && !lathe,
                "leads, dog-bones, compensation and finishing need a side: give --side outside, inside or auto",
            ),
            (
                by_control
                    && !lathe
                    && (kind == Kind::Pocket || (ramp > 0.0 && !finish) || given.dog_bones == Some(true)),
                "the control cannot compensate a pocket, a ramp or a dog-bone",
            ),
        ];
        if let Some((_, fact)) = refusals.into_iter().find(|(holds, _)| *holds) {
            return Err(bad_job(fact));
        }
        let size = if radius > 0.0 { format!(" D{}", format_number(2.0 * radius)) } else { String::new() };
        let name = given.name.clone().unwrap_or_else(|| format!("{kind:?}"));
        Ok(Recipe {
            given: given.clone(),
            title: if beam { name } else { format!("{name}, T{number}{size} {}", tool.name.unwrap_or_default()) },
            kind,
            on_lathe: lathe,
            side,
            tool: number,
            radius,
            depth,
            bottom: depth,
            is_through: true,
            is_through_for_certain: false,
            step_down,
            feed,
            plunge_feed,
            speed,
            coolant: Coolant {
                flood: given.coolant == Some(Cooling::Flood),
                mist: given.coolant == Some(Cooling::Mist),
            },
            climb: given.direction != Some(Direction::Conventional),
            by_control,
            stock_to_leave,
            finish,
            lead: at_least_zero(given.lead, "lead")?,
            slope: if ramp < 90.0 { ramp.to_radians().tan() } else { 0.0 },
            tabs,
            tab_height,
            tab_width: if tabs > 0 {
                assumed.value(given.tab_width, if beam { 0.5 } else { 4.0 }, "tab width", "mm")?
            } else {
                0.0
            },
            step_over,
            dwell: at_least_zero(given.dwell, "dwell")?,
            heights,
            torch,
            passes,
        })
    }
}
