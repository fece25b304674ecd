//! Values of a job that can be cut, and were most likely not meant or have no effect.

use super::job::{Job, Keys, Kind, Side};
use super::recipe::Recipe;
use crate::diagnostic::{Diagnostic, DiagnosticCode, format_number, warning};
use crate::dialect::{Dialect, G};
use crate::geometry::{Bounds, RESOLUTION};
use crate::settings::typos::MinPlausible;
use crate::toolpath::Units;

/// A drill's point may need this much past the stock.
const USUAL_OVERCUT: f64 = 5.0;
/// Few machines cut anything longer, or that is smaller all over, in millimetres.
const LONGEST_USUAL: f64 = 6500.0;
const SMALLEST_USUAL: f64 = 4.0;
/// A drawing in inches that is longer than this was more likely drawn in millimetres.
const LONGEST_IN_INCHES: f64 = 3700.0;

fn doubt(fact: String) -> Box<Diagnostic> {
    warning(DiagnosticCode::DoubtfulJob, fact)
}

/// Whether a key of an operation changes what it cuts.
fn has_effect(key: &str, recipe: &Recipe) -> bool {
    let (kind, beam) = (recipe.kind, recipe.is_beam());
    if recipe.on_lathe {
        return has_effect_on_lathe(key, recipe);
    }
    let mills = matches!(kind, Kind::Profile | Kind::Pocket);
    match key {
        "tool" | "speed" | "step_down" => !beam,
        "depth" | "plunge_feed" => mills || kind == Kind::Drill,
        "side" => recipe.is_profile(),
        "direction" | "dog_bones" | "skip_unfit" | "open_contours" => mills || beam,
        "compensation" | "stock_to_leave" | "finish" => kind != Kind::Drill,
        "lead" => recipe.is_profile(),
        "ramp" | "helix" => mills,
        "tab_height" => recipe.tabs > 0 && !beam,
        "tab_width" => recipe.tabs > 0,
        "step_over" => kind == Kind::Pocket,
        "hole_diameter" | "pitch" => kind == Kind::Drill,
        "dwell" => kind != Kind::Pocket,
        "power" | "passes" | "small_holes" => beam,
        "dynamic_power" => kind == Kind::Laser,
        "touch_off" | "pierce_height" | "cut_height" => kind == Kind::Plasma,
        "float_travel" => kind == Kind::Plasma && recipe.given.touch_off == Some(true),
        "feed_per_rev" | "surface_speed" => false,
        _ => true,
    }
}

fn has_effect_on_lathe(key: &str, recipe: &Recipe) -> bool {
    let kind = recipe.kind;
    match key {
        "name" | "kind" | "layers" | "tool" | "speed" | "step_down" | "coolant" | "surface_speed" => true,
        "feed" => kind != Kind::Thread,
        "feed_per_rev" => kind != Kind::Thread && recipe.given.feed.is_none(),
        "side" => matches!(kind, Kind::Turn | Kind::Groove | Kind::Thread),
        "compensation" | "stock_to_leave" | "finish" => kind == Kind::Turn,
        "tool_diameter" => kind == Kind::Drill,
        "depth" => matches!(kind, Kind::Drill | Kind::Thread),
        "pitch" => kind == Kind::Thread,
        _ => false,
    }
}

/// A flag holds for every operation, so it is idle only when none of them takes it.
fn idle_keys(job: &Job, recipes: &[Recipe]) -> Vec<Box<Diagnostic>> {
    let flags = job.flags.keys();
    let spelt = |key: &str| format!("--{}", key.replace('_', "-"));
    let idle = flags.iter().filter(|key| !recipes.iter().any(|recipe| has_effect(key, recipe)));
    let mut lists = vec![(idle.map(|key| spelt(key)).collect::<Vec<_>>(), &recipes[0])];
    for recipe in recipes {
        let keys = recipe.given.keys().into_iter().filter(|key| !flags.contains(key) && !has_effect(key, recipe));
        lists.push((keys.map(|key| format!("`{key}`")).collect(), recipe));
    }
    let turns = recipes[0].on_lathe;
    if turns || !recipes.iter().any(Recipe::has_heights) {
        lists[0].0.extend(job.heights.keys().iter().map(|key| format!("the {key} height")));
    }
    let stock = job.stock.keys().into_iter().filter(|key| matches!(*key, "thickness" | "layer") == turns);
    lists[0].0.extend(stock.map(|key| format!("the stock's {key}")));
    let fault = |(keys, recipe): (Vec<String>, &Recipe)| {
        let verb = if keys.len() == 1 { "has" } else { "have" };
        let kind = format!("{:?}", recipe.kind).to_lowercase();
        doubt(format!("{} {verb} no effect on this {kind} operation", keys.join(", "))).hint("leave that out")
    };
    lists.into_iter().filter(|(keys, _)| !keys.is_empty()).map(fault).collect()
}

fn slow_rates(job: &Job, recipe: &Recipe) -> Vec<Box<Diagnostic>> {
    let tool = job.tools.get(&recipe.tool).cloned().unwrap_or_default();
    let mut rates = vec![(MinPlausible::FEED, "the feed", recipe.given.feed.or(tool.feed))];
    if !recipe.is_beam() {
        let spindle = if recipe.kind == Kind::Drill || recipe.kind == Kind::Thread {
            MinPlausible::SLOW_SPINDLE
        } else {
            MinPlausible::SPINDLE
        };
        rates.extend([
            (spindle, "the spindle's speed", Some(recipe.speed)),
            (MinPlausible::PLUNGE_FEED, "the plunge feed", recipe.given.plunge_feed.or(tool.plunge_feed)),
            (MinPlausible::SURFACE_SPEED, "the surface speed", recipe.given.surface_speed),
        ]);
    }
    rates.into_iter().filter_map(|(rate, name, value)| rate.check(DiagnosticCode::DoubtfulJob, name, value?)).collect()
}

/// `later` are the operations after it.
fn of_operation(job: &Job, recipe: &Recipe, later: &[Recipe]) -> Vec<Box<Diagnostic>> {
    let mut found = slow_rates(job, recipe);
    if let Some(past) =
        job.stock.thickness.map(|thickness| recipe.depth - thickness).filter(|past| *past > USUAL_OVERCUT)
    {
        found.push(doubt(format!("the cut goes {} mm past the bottom of the stock", format_number(past))));
    }
    if job.units == Some(Units::Inch) && !recipe.is_beam() && (RESOLUTION..0.5).contains(&recipe.radius) {
        let size = format_number(2.0 * recipe.radius);
        found.push(doubt(format!(
            "the tool is {size} mm across: sizes and feeds are given in millimetres, even for a program in inches"
        )));
    }
    let flutes = job.tools.get(&recipe.tool).and_then(|tool| tool.flute_length);
    let pass = if recipe.finish { recipe.depth } else { recipe.depth.min(recipe.step_down) };
    if let Some(flutes) = flutes.filter(|flutes| pass > *flutes) {
        found.push(doubt(format!(
            "a pass is {} mm deep, and the tool's flutes only {} mm long",
            format_number(pass),
            format_number(flutes)
        )));
    }
    if recipe.kind == Kind::Plasma && recipe.lead == 0.0 {
        let cure = if recipe.side == Side::On { "give --kerf and --lead" } else { "give --lead" };
        found.push(
            warning(DiagnosticCode::NoLead, "with no lead, the torch pierces on the part's edge and leaves a notch")
                .hint(cure),
        );
    }
    if recipe.given.dynamic_power == Some(true) && recipe.dwell > 0.0 {
        found.push(doubt("with dynamic power the beam is dark while it stands, so it does not pierce".into()));
    }
    let is_cut_out = recipe.kind == Kind::Profile && recipe.side != Side::Inside && recipe.is_through_for_certain;
    let finishes = |other: &Recipe| other.is_profile() && other.given.layers == recipe.given.layers;
    let is_finished = recipe.finish || (recipe.stock_to_leave > 0.0 && later.iter().any(finishes));
    if is_cut_out && is_finished && recipe.tabs == 0 {
        let fact = "each part is cut free before its finishing pass";
        found.push(
            warning(DiagnosticCode::LoosePart, fact).hint("give --tabs, unless the parts are held some other way"),
        );
    }
    found
}

pub fn of_job(job: &Job, recipes: &[Recipe], dialect: &Dialect) -> Vec<Box<Diagnostic>> {
    let mut found = idle_keys(job, recipes);
    found.extend(
        recipes.iter().enumerate().flat_map(|(index, recipe)| of_operation(job, recipe, &recipes[index + 1..])),
    );
    let reserved = job.work_offset.filter(|number| *number > 0 && *number == dialect.output.reserved_offset);
    let code = dialect
        .g
        .find_by(|meaning| meaning.kind == G::WorkOffset && reserved.is_some() && meaning.number() == reserved);
    found.extend(code.map(|code| {
        doubt(format!("{code} belongs to the tool changer, and a part program must not use it"))
            .hint("choose another --work-offset")
    }));
    found
}

/// `unit` is the drawing's, as it was read.
pub fn of_size(job: &Job, bounds: Bounds, unit: &str) -> Option<Box<Diagnostic>> {
    let (size, longest) = (bounds.size(), bounds.size().x.max(bounds.size().y));
    let cure = match unit {
        _ if job.drawing.units.is_some() || job.drawing.scale.is_some() => return None,
        "inch" if longest > LONGEST_IN_INCHES => "if it was drawn in millimetres, give --drawing-units mm",
        _ if longest > LONGEST_USUAL => "give --drawing-units or --scale, also to say that it is right",
        "mm" if (RESOLUTION..SMALLEST_USUAL).contains(&longest) => {
            "if it was drawn in inches, give --drawing-units inch"
        }
        _ => return None,
    };
    let fact = format!(
        "with the {unit} as its unit, the drawing is {} by {} mm, which is unlikely",
        format_number(size.x),
        format_number(size.y)
    );
    Some(warning(DiagnosticCode::DrawingUnits, fact).hint(cure))
}
