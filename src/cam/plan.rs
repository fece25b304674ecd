//! Takes a drawing and a job through the stages, to tasks in their order.

use super::cutter::Habits;
use super::features::Parts;
use super::job::{Job, Kind, Side};
use super::mill::Mill;
use super::recipe::{Assumptions, Recipe, bad_job};
use super::work::{Path, Task, Work};
use super::{gouge, order, turn};
use crate::diagnostic::{Cause, Diagnostics, Fault, Place, error, figure, warning};
use crate::dialect::{Dialect, G, StartUp, ToolChange};
use crate::drawing::{Drawing, Joining, Outlines, Selection, adtech_number};
use crate::geometry::{Bounds, Contour, RESOLUTION};
use crate::toolpath::{Action, Figure, Step, Tag};

/// What is to be cut, in order.
pub struct Plan<'a> {
    dialect: &'a Dialect,
    job: &'a Job,
    name: String,
    recipes: Vec<Recipe>,
    parts: Vec<Parts>,
    tasks: Vec<Task>,
    turning: Vec<Step>,
    pub layers: Vec<String>,
    pub bounds: Bounds,
    pub assumed: Vec<String>,
}

impl<'a> Plan<'a> {
    /// With `as_drawn`, entities keep their order and direction, as an Adtech control would cut them.
    /// Faults that concern a place in the drawing go to `messages`.
    pub fn new(
        drawing: &mut Drawing,
        job: &'a Job,
        dialect: &'a Dialect,
        as_drawn: bool,
        messages: &mut Diagnostics,
    ) -> Result<Plan<'a>, Fault> {
        let mut assumed = Assumptions(Vec::new());
        let recipes: Vec<Recipe> = job
            .operations
            .iter()
            .map(|given| Recipe::new(job, given, dialect.is_lathe(), &mut assumed))
            .collect::<Result<_, _>>()?;
        let selections: Vec<Selection> = job
            .operations
            .iter()
            .map(|given| Selection::new(drawing, given.layers.as_deref().unwrap_or(&[])))
            .collect::<Result<_, _>>()?;
        let layers = Selection::report(drawing, &selections, messages);
        let (bounds, origin) = job.place(drawing, &selections);
        if dialect.is_lathe() && origin.y.abs() > RESOLUTION {
            let fact = format!(
                "the origin puts the lathe's axis at Y{} of the drawing, so every radius changes",
                figure(origin.y)
            );
            messages.push(
                warning(Cause::DoubtfulJob, fact).in_file(&drawing.name).hint("check the diameters in the summary"),
            );
        }
        if bounds.is_empty() {
            let hint = "`ncport inspect` shows what the drawing holds; --layer '*' takes hidden layers too";
            return Err(error(Cause::NothingToCut, "the chosen layers hold nothing that can be cut")
                .in_file(&drawing.name)
                .hint(hint));
        }
        let reach =
            bounds.min.array().into_iter().chain(bounds.max.array()).fold(0.0, |far, value| value.abs().max(far));
        let most = dialect.output.largest_coordinate;
        if reach > most {
            let fact = format!(
                "the drawing reaches {} mm from its origin, and the control only {}",
                figure(reach),
                figure(most)
            );
            return Err(error(Cause::Limit, fact)
                .in_file(&drawing.name)
                .hint("check its units, or give --origin lower-left"));
        }
        let as_drawn = as_drawn && recipes.iter().all(|recipe| recipe.kind == Kind::Profile && recipe.side == Side::On);
        let refit = job.read_options()?.tolerance;
        let joining = Joining {
            widest_gap: (!as_drawn).then(|| job.widest_gap()),
            refit: (job.drawing.fit_arcs == Some(true)).then_some(refit),
        };
        let name = drawing.name.rsplit(['/', '\\']).next().unwrap_or("").to_owned();
        let mut plan = Plan {
            dialect,
            job,
            name,
            recipes,
            parts: Vec::new(),
            tasks: Vec::new(),
            turning: Vec::new(),
            layers,
            bounds,
            assumed: Vec::new(),
        };
        let mut found = Diagnostics::default();
        for (index, selection) in selections.iter().enumerate() {
            let group = |layers: &Vec<usize>| {
                (
                    adtech_number(&drawing.layers[layers[0]].name),
                    Outlines::new(selection.items(drawing, layers), joining),
                )
            };
            let groups: Vec<(Option<u32>, Outlines)> = selection.groups.iter().map(group).collect();
            for (_, outlines) in &groups {
                outlines.report(&drawing.name, messages);
            }
            let recipe = &plan.recipes[index];
            plan.check_abilities(recipe)?;
            let mut parts = Parts::new(groups, recipe, as_drawn);
            if recipe.side == Side::Auto {
                let others = selections.iter().zip(&plan.recipes).filter(|(_, other)| other.cuts_out());
                let own = selection.groups.concat();
                let layers: Vec<usize> =
                    others.flat_map(|(other, _)| other.groups.concat()).filter(|layer| !own.contains(layer)).collect();
                let outlines = Outlines::new(selection.items(drawing, &layers), joining);
                parts.context = outlines.contours.into_iter().map(|piece| piece.contour).collect();
            }
            for doubt in recipe.doubts(job) {
                found.push(doubt);
            }
            match recipe.kind {
                Kind::Turn => plan.turning.extend(
                    turn::steps(&parts, recipe, job, index as u32, &mut assumed)
                        .map_err(|fault| fault.in_file(&drawing.name))?,
                ),
                _ => plan.tasks.extend(parts.tasks(index, recipe, dialect.parameters.helix, &mut found)),
            }
            plan.parts.push(parts);
        }
        if !as_drawn {
            plan.tasks = order::in_order(std::mem::take(&mut plan.tasks), &plan.parts, &plan.recipes, &mut found);
        }
        if plan.tasks.is_empty() && plan.turning.is_empty() && !found.has_errors() {
            found.push(error(Cause::NothingToCut, "nothing in the chosen layers suits the operation"));
        }
        if !found.has_errors() {
            gouge::check(&plan.tasks, &plan.parts, &plan.recipes, dialect, plan.mill(), &mut found);
        }
        for fault in found.into_vec() {
            messages.push(Box::new(fault).in_file(&drawing.name));
        }
        Ok(Plan { assumed: assumed.0, ..plan })
    }

    fn check_abilities(&self, recipe: &Recipe) -> Result<(), Fault> {
        let lacks = |code: G, what: &str| {
            if self.dialect.g.has(code) { Ok(()) } else { Err(bad_job(format!("{} cannot {what}", self.dialect.name))) }
        };
        if recipe.by_control {
            lacks(G::CompensationLeft, "compensate for the tool; leave `compensation` at `path`")?;
        }
        if recipe.given.pitch.is_some() { lacks(G::Tap, "tap") } else { Ok(()) }
    }

    /// The steps of the whole program, made as they are taken.
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        let head = [Action::ProgramNumber(self.job.program_number.unwrap_or(1)), Action::Comment(self.name.clone())];
        let mut mill = self.mill();
        let tasks = self.tasks.iter().map(Some).chain([None]).flat_map(move |task| mill.steps(task));
        head.into_iter()
            .map(|action| Tag::at(Place::default()).on(action))
            .chain(self.turning.iter().cloned())
            .chain(tasks)
    }

    fn mill(&self) -> Mill<'_> {
        let rules = &self.dialect.rules;
        let habits = Habits {
            has_changer: rules.tools.tool_change == ToolChange::Code,
            has_lengths: self.dialect.g.has(G::LengthPlus),
            compensates_above_stock: self.dialect.parameters.compensation_start == StartUp::Tangent,
            homes: rules.tools.tool_change == ToolChange::Code && rules.offsets.home_is_clear,
        };
        Mill::new(&self.recipes, habits, self.job.work_offset.unwrap_or(1).max(1))
    }

    /// The XY paths for an Adtech template, by its layers. Other layers take the blocks of layer 1.
    pub fn figures(&self) -> Vec<(u32, Vec<Figure>)> {
        let layer = |task: &Task| task.layer.unwrap_or(1);
        let figures = |task: &Task| match &task.work {
            Work::Hole(at) => vec![Figure::Point(*at, task.line)],
            Work::Profile(paths) | Work::Pocket(paths) => {
                let whole = |path: &Path| {
                    path.lead_in.iter().chain(&path.contour.segments).chain(&path.lead_out).copied().collect()
                };
                paths.iter().map(|path| Figure::Path(whole(path), task.line)).collect()
            }
        };
        self.tasks
            .chunk_by(|a, b| layer(a) == layer(b))
            .map(|same| (layer(&same[0]), same.iter().flat_map(figures).collect()))
            .collect()
    }

    /// The drawing's contours, as they were placed.
    pub fn contours(&self) -> impl Iterator<Item = &Contour> {
        self.parts.iter().flat_map(|parts| parts.contours.iter().map(|part| &part.contour))
    }

    /// How many closed contours, open contours and holes are cut.
    pub fn counts(&self) -> [usize; 3] {
        let class = |task: &Task| match (&task.work, task.part) {
            (Work::Hole(_), _) | (_, None) => 2,
            (_, Some(part)) => usize::from(!self.parts[task.operation].contours[part].contour.is_closed()),
        };
        [0, 1, 2].map(|wanted| self.tasks.iter().filter(|task| class(task) == wanted).count())
    }
}
