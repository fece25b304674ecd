//! What the person who sets a job up needs to know: the stock, the origin, and each operation's tool and rates.

use serde::Serialize;

use super::job::{Job, Kind, Origin};
use super::recipe::Recipe;
use crate::diagnostic::{format_count, format_number};
use crate::geometry::Bounds;

#[derive(Debug, Clone, Default, Serialize)]
pub struct SetupFacts {
    stock: String,
    origin: String,
    operations: Vec<Row>,
}

#[derive(Debug, Clone, Serialize)]
struct Row {
    title: String,
    layers: String,
    tool: String,
    cut: String,
    rates: String,
}

fn row(recipe: &Recipe, job: &Job) -> Row {
    let tool = job.tools.get(&recipe.tool).cloned().unwrap_or_default();
    let size = match tool.width {
        Some(width) => format!(", {} mm wide, set on its corner nearer the chuck", format_number(width)),
        None if recipe.radius > 0.0 => format!(", {} mm", format_number(2.0 * recipe.radius)),
        None => String::new(),
    };
    let mut cut = Vec::new();
    cut.extend(
        (recipe.is_profile() || recipe.given.side.is_some()).then(|| format!("side {:?}", recipe.side).to_lowercase()),
    );
    cut.extend((recipe.depth > 0.0).then(|| {
        format!("{} mm deep in {}", format_number(recipe.depth), format_count(recipe.levels().len(), "step"))
    }));
    cut.extend((recipe.tabs > 0).then(|| format!("{} tabs", recipe.tabs)));
    cut.extend(recipe.given.pitch.map(|pitch| format!("pitch {}", format_number(pitch))));
    let [speed, feed] = [recipe.speed, recipe.feed].map(format_number);
    Row {
        title: recipe.given.name.clone().unwrap_or_else(|| format!("{:?}", recipe.kind)),
        layers: recipe.given.layers.as_ref().map_or_else(|| "all".into(), |layers| layers.join(", ")),
        tool: if recipe.is_beam() {
            format!("the beam{size}")
        } else {
            format!("T{} {}{size}", recipe.tool, tool.name.unwrap_or_default()).replace(" ,", ",")
        },
        cut: cut.join(", "),
        rates: match recipe.kind {
            _ if recipe.on_lathe => format!("at most {speed} rpm"),
            Kind::Laser | Kind::Plasma => format!("S{speed}, {feed} mm/min"),
            _ => format!("{speed} rpm, {feed} mm/min"),
        },
    }
}

impl SetupFacts {
    /// The tools, as an operator would pick them up.
    pub fn tools(&self) -> impl Iterator<Item = &str> {
        self.operations.iter().map(|row| row.tool.as_str())
    }

    /// `cut` is the extent of the drawing that is cut, and `border` that of its sheet.
    pub fn new(job: &Job, recipes: &[Recipe], cut: Bounds, border: Option<Bounds>) -> SetupFacts {
        let (sheet, offset) = (border.unwrap_or(cut), job.work_offset.unwrap_or(1).max(1));
        let offset = if offset <= 6 { format!("G{}", 53 + offset) } else { format!("Work offset {offset}") };
        let [width, height] = sheet.size().to_array().map(format_number);
        let given = |name: &str, value: Option<f64>| {
            value.map_or(String::new(), |value| format!(", {name} {} mm", format_number(value)))
        };
        let (stock, origin) = if recipes.iter().any(|recipe| recipe.on_lathe) {
            let sizes = [
                given("diameter", job.stock.diameter),
                given("bore", job.stock.bore),
                given("to face off", job.stock.face),
            ];
            (
                format!("Bar{}. The part is {width} mm long", sizes.concat()),
                format!("{offset}: X0 on the axis, and the finished face at Z{}", format_number(cut.max.x)),
            )
        } else {
            let what = if border.is_some() { "Sheet of" } else { "It must cover" };
            let place = match job.drawing.origin.unwrap_or(Origin::Drawn) {
                Origin::Drawn => "the drawing's own origin",
                Origin::LowerLeft => "the lower left corner",
                Origin::LowerRight => "the lower right corner",
                Origin::UpperLeft => "the upper left corner",
                Origin::UpperRight => "the upper right corner",
                Origin::Center => "the middle",
            };
            (
                format!("{what} {width} by {height} mm, from {}{}", sheet.min, given("thickness", job.stock.thickness)),
                format!("{offset}: X0 Y0 at {place}, and Z0 on top of the stock"),
            )
        };
        SetupFacts { stock, origin, operations: recipes.iter().map(|recipe| row(recipe, job)).collect() }
    }
}
