//! Takes a drawing and a job through the stages, to tasks in their order.

use super::audit::Audit;
use super::job::{Job, Kind, Side};
use super::lathe::Turned;
use super::mill::Mill;
use super::recipe::{Assumptions, Recipe, bad_job};
use super::setup::SetupFacts;
use super::sheet::{Sheet, SheetFeature};
use super::step_builder::Capabilities;
use super::work::{Path, Task, Work};
use super::{doubts, order, overlaps, side_checks, tabs, tasks};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, error, format_number, warning};
use crate::dialect::{CompensationStart, Dialect, G, ToolChange};
use crate::drawing::{Drawing, JoinOptions, LayerSelection, Outlines, adtech_layer_number};
use crate::geometry::{Bounds, Contour, Point, RESOLUTION};
use crate::toolpath::{Action, AdtechFigure, BlockOrigin, Step};

/// A program of more moves would take minutes to write and prove, and days to run.
const MOST_MOVES: usize = 5_000_000;

/// What is to be cut, in order.
pub struct Plan<'a> {
    dialect: &'a Dialect,
    job: &'a Job,
    name: String,
    sheet: Sheet,
    tasks: Vec<Task>,
    pub turned: Option<Turned>,
    pub layers: Vec<String>,
    pub bounds: Bounds,
    /// The sheet, where its border is drawn.
    border: Option<Bounds>,
    pub assumed: Vec<String>,
}

fn check_abilities(recipe: &Recipe, dialect: &Dialect) -> Result<(), Box<Diagnostic>> {
    let lacks = |code: G, what: &str| {
        if dialect.g.has(code) { Ok(()) } else { Err(bad_job(format!("{} cannot {what}", dialect.name))) }
    };
    if recipe.by_control {
        lacks(G::CompensationLeft, "compensate for the tool; leave `compensation` at `path`")?;
    }
    if recipe.torch.is_some() && recipe.given.touch_off == Some(true) {
        lacks(G::ModalProbe, "probe with an alarm for a miss, which a touch-off needs")?;
    }
    if recipe.given.dynamic_power == Some(true) && !dialect.rules.motion.may_drive_a_beam {
        return Err(bad_job(format!("{} has no laser mode in which M4 scales the power", dialect.name)));
    }
    if recipe.kind == Kind::Drill && recipe.given.pitch.is_some() { lacks(G::Tap, "tap") } else { Ok(()) }
}

fn check_place(
    bounds: Bounds,
    origin: Point,
    dialect: &Dialect,
    found: &mut Diagnostics,
) -> Result<(), Box<Diagnostic>> {
    if dialect.is_lathe() && origin.y.abs() > RESOLUTION {
        let fact = format!(
            "the origin puts the lathe's axis at Y{} of the drawing, so every radius changes",
            format_number(origin.y)
        );
        found.push(warning(DiagnosticCode::DoubtfulJob, fact).hint("check the diameters in the summary"));
    }
    if bounds.is_empty() {
        let hint = "`ncport inspect` shows what the drawing holds; --layer '*' takes hidden layers too";
        return Err(error(DiagnosticCode::NothingToCut, "the chosen layers hold nothing that can be cut").hint(hint));
    }
    let reach =
        bounds.min.to_array().into_iter().chain(bounds.max.to_array()).fold(0.0, |far, value| value.abs().max(far));
    let most = dialect.output.largest_coordinate;
    if reach > most {
        let fact = format!(
            "the drawing reaches {} mm from its origin, and the control only {}",
            format_number(reach),
            format_number(most)
        );
        return Err(error(DiagnosticCode::Limit, fact).hint("check its units, or give --origin lower-left"));
    }
    Ok(())
}

fn check_size(moves: usize) -> Result<(), Box<Diagnostic>> {
    if moves <= MOST_MOVES {
        return Ok(());
    }
    let fact = format!("the program would have about {moves} moves, and the limit is {MOST_MOVES}");
    Err(error(DiagnosticCode::Limit, fact).hint("take fewer passes, or try --fit-arcs"))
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
    ) -> Result<Plan<'a>, Box<Diagnostic>> {
        let mut assumed = Assumptions(Vec::new());
        let recipes = Recipe::all(job, dialect.is_lathe(), &mut assumed)?;
        recipes.iter().try_for_each(|recipe| check_abilities(recipe, dialect))?;
        let mut found = Diagnostics::default();
        let plan = Plan::of_recipes(drawing, job, dialect, (recipes, assumed), as_drawn, &mut found);
        for fault in found.into_vec() {
            messages.push(Box::new(fault).in_file(&drawing.name));
        }
        plan.map_err(|fault| fault.in_file(&drawing.name))
    }

    fn of_recipes(
        drawing: &mut Drawing,
        job: &'a Job,
        dialect: &'a Dialect,
        (recipes, mut assumed): (Vec<Recipe>, Assumptions),
        as_drawn: bool,
        found: &mut Diagnostics,
    ) -> Result<Plan<'a>, Box<Diagnostic>> {
        job.crop_to_window(drawing)?;
        let selection = |recipe: &Recipe| LayerSelection::new(drawing, recipe.given.layers.as_deref().unwrap_or(&[]));
        let selections: Vec<LayerSelection> = recipes.iter().map(selection).collect::<Result<_, _>>()?;
        let layers = LayerSelection::report(drawing, &selections, found);
        let (bounds, origin) = job.transform_drawing(drawing, &selections, found)?;
        check_place(bounds, origin, dialect, found)?;
        let border = job.sheet_border(drawing, bounds, found)?;
        let doubts =
            doubts::of_job(job, &recipes, dialect).into_iter().chain(doubts::of_size(job, bounds, drawing.unit.name));
        found.extend(doubts.map(|doubt| *doubt));
        let as_drawn = as_drawn && recipes.iter().all(|recipe| recipe.kind == Kind::Profile && recipe.side == Side::On);
        let joining = JoinOptions {
            max_gap: (!as_drawn).then(|| job.max_gap()),
            refit_tolerance: (job.drawing.fit_arcs == Some(true)).then_some(job.read_options()?.tolerance),
        };
        let mut features = Vec::new();
        let mut is_cut: Vec<bool> = drawing.layers.iter().map(|layer| layer.is_hidden()).collect();
        for (operation, selection) in selections.iter().enumerate() {
            for group in &selection.groups {
                let outlines = Outlines::new(selection.items(drawing, group), joining);
                outlines.report(&drawing.name, found);
                let layer = adtech_layer_number(&drawing.layers[group[0]].name);
                features.extend(SheetFeature::from_outlines(operation, &recipes[operation], layer, outlines));
                for &layer in group {
                    is_cut[layer] = true;
                }
            }
        }
        let passes: Vec<usize> = recipes.iter().map(|recipe| recipe.levels().len() * recipe.passes as usize).collect();
        check_size(features.iter().map(|feature| feature.contour.segments.len() * passes[feature.operation]).sum())?;
        let mut sheet = Sheet::new(recipes, features);
        let mut tasks = Vec::new();
        let turned = dialect.is_lathe().then(|| Turned::new(&sheet, job, dialect, &mut assumed, found)).transpose()?;
        if turned.is_none() {
            sheet =
                overlaps::merge_overlapping_contours(side_checks::remove_sheet_borders(sheet, drawing, found), found);
            let uncut: Vec<usize> = (0..is_cut.len()).filter(|&layer| !is_cut[layer]).collect();
            side_checks::check_nested_parts(&sheet, drawing, &uncut, joining, found);
            tasks = tasks::all(&sheet, dialect.parameters.helix, as_drawn, found);
            if tasks.is_empty() && !found.has_errors() {
                found.push(error(DiagnosticCode::NothingToCut, "nothing in the chosen layers suits the operation"));
            }
        }
        let moves = |task: &Task| {
            let segments: usize = task.paths().iter().map(|path| path.contour.segments.len()).sum();
            segments * passes[sheet.features[task.feature].operation]
        };
        check_size(tasks.iter().map(moves).sum())?;
        if !as_drawn {
            tasks = order::order_tasks(tasks, &sheet, found);
        }
        tabs::place_tabs(&mut tasks, &sheet);
        let name = drawing.name.rsplit(['/', '\\']).next().unwrap_or("").to_owned();
        Ok(Plan { dialect, job, name, sheet, tasks, turned, layers, bounds, border, assumed: assumed.0 })
    }

    /// Creates the audit that records a run of the final text. A step's `plan_item` names its feature.
    pub fn audit(&self) -> Audit<'_> {
        Audit::new(&self.sheet)
    }

    /// The radius that each tool must have in the table of a control that compensates for it.
    pub fn radii(&self) -> impl Iterator<Item = (u32, f64)> {
        self.sheet.recipes.iter().filter(|recipe| recipe.by_control).map(|recipe| (recipe.tool, recipe.radius))
    }

    /// The steps of the whole program, made as they are taken. A probe goes `probe_share` of its way.
    pub fn steps(&self, probe_share: f64) -> impl Iterator<Item = Step> {
        let head = [Action::ProgramNumber(self.job.program_number.unwrap_or(1)), Action::Comment(self.name.clone())];
        let mut mill = self.mill(probe_share);
        let tasks = self.tasks.iter().map(Some).chain([None]).flat_map(move |task| mill.steps(task));
        head.into_iter()
            .map(|action| BlockOrigin::at(SourceLocation::default()).step(action))
            .chain(self.turned.iter().flat_map(|turned| turned.steps.iter().cloned()))
            .chain(tasks)
    }

    fn mill(&self, probe_share: f64) -> Mill<'_> {
        let rules = &self.dialect.rules;
        let habits = Capabilities {
            has_tool_changer: rules.tools.tool_change == ToolChange::Code,
            has_length_offsets: self.dialect.g.has(G::LengthPlus),
            compensates_above_stock: self.dialect.parameters.compensation_start == CompensationStart::Tangent,
            beam_needs_feed: rules.motion.may_drive_a_beam,
            probe_share,
            homes_z: rules.tools.tool_change == ToolChange::Code && rules.offsets.home_is_clear,
        };
        Mill::new(&self.sheet, habits, self.job.work_offset.unwrap_or(1).max(1))
    }

    /// The XY paths for an Adtech template, by its layers. Other layers take the blocks of layer 1.
    pub fn figures(&self) -> Vec<(u32, Vec<AdtechFigure>)> {
        let layer = |task: &Task| self.sheet.features[task.feature].adtech_layer.unwrap_or(1);
        let line = |task: &Task| self.sheet.features[task.feature].line;
        let figures = |task: &Task| match &task.work {
            Work::Hole(at) => vec![AdtechFigure::Point(*at, line(task))],
            Work::Profile(paths) | Work::Pocket(paths) => {
                let whole = |path: &Path| {
                    path.lead_in.iter().chain(&path.contour.segments).chain(&path.lead_out).copied().collect()
                };
                paths.iter().map(|path| AdtechFigure::Path(whole(path), line(task))).collect()
            }
        };
        self.tasks
            .chunk_by(|a, b| layer(a) == layer(b))
            .map(|same| (layer(&same[0]), same.iter().flat_map(figures).collect()))
            .collect()
    }

    /// The drawing's contours, as they were placed.
    pub fn contours(&self) -> impl Iterator<Item = &Contour> {
        self.sheet.features.iter().filter(|feature| !feature.is_point).map(|feature| &*feature.contour)
    }

    /// The middle of each tab, and of each micro-joint.
    pub fn tabs(&self) -> Vec<Point> {
        let middles = |path: &Path| -> Vec<Point> {
            path.lifts.iter().map(|lift| path.contour.subpath((lift.from + lift.to) / 2.0, lift.to).start()).collect()
        };
        self.tasks.iter().flat_map(Task::paths).flat_map(middles).collect()
    }

    /// The operations by their ranks in the job, each time that one begins.
    pub fn operations_in_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = self.tasks.iter().map(|task| self.sheet.features[task.feature].operation).collect();
        order.dedup();
        order
    }

    pub fn setup_facts(&self) -> SetupFacts {
        SetupFacts::new(self.job, &self.sheet.recipes, self.bounds, self.border)
    }

    /// How many closed contours, open contours and holes are cut.
    pub fn counts(&self) -> [usize; 3] {
        let class = |task: &Task| match task.work {
            Work::Hole(_) => 2,
            _ => usize::from(!self.sheet.features[task.feature].contour.is_closed()),
        };
        [0, 1, 2].map(|wanted| self.tasks.iter().filter(|task| class(task) == wanted).count())
    }
}

#[cfg(test)]
mod spoilt;
