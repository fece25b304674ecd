//! A half section to a lathe's cycles. The drawing's X is the lathe's Z, and its Y the radius.
//!
//! `bar` holds what the operations so far have left, and frames each with its tool. The others are one operation each.

mod bar;
mod drill;
mod ends;
mod groove;
mod section;
mod thread;
mod turn;

use std::collections::BTreeMap;

use super::job::{Job, Kind, Side};
use super::recipe::{Assumptions, Recipe, bad_job};
use super::sheet::Sheet;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number, warning};
use crate::dialect::Dialect;
use crate::geometry::Point;
use crate::machine::{StockDimensions, Tooling};
use crate::toolpath::Step;
use bar::{Bar, Turn};
use section::Section;

/// A bore that is no wider than its drill by this, in radius, is made by that.
const BROKEN_EDGE: f64 = 0.05;

/// A lathe's whole job, with the stock and the tools that it was planned for.
pub struct Turned {
    pub steps: Vec<Step>,
    pub stock: StockDimensions,
    pub tools: BTreeMap<u32, Tooling>,
    /// Points just under the drawn surfaces, which no tool may take.
    pub witnesses: Vec<Point>,
}

impl Turned {
    pub fn new(
        sheet: &Sheet,
        job: &Job,
        dialect: &Dialect,
        assumed: &mut Assumptions,
        faults: &mut Diagnostics,
    ) -> Result<Turned, Box<Diagnostic>> {
        let own =
            |rank: usize| sheet.features.iter().filter(move |feature| feature.operation == rank && !feature.is_point);
        let section = |rank: usize| Section::new(own(rank).map(|feature| &*feature.contour));
        let recipes = &sheet.recipes;
        let part = recipes.iter().position(|recipe| recipe.kind == Kind::Turn);
        let whole = section(part.unwrap_or(0)).bounds;
        if whole.is_empty() {
            return Err(error(DiagnosticCode::BadSection, "the section has no surface to turn on that side"));
        }
        let is_faced = recipes.iter().any(|recipe| recipe.kind == Kind::Face);
        let excess = if is_faced {
            assumed.value(job.stock.face, 1.0, "stock on the face", "mm")?
        } else {
            job.stock.face.unwrap_or(0.0).max(0.0)
        };
        if excess > 0.0 && !is_faced {
            faults.push(warning(
                DiagnosticCode::DoubtfulJob,
                "the stock has a `face` to take off, and no operation faces it",
            ));
        }
        if recipes.iter().rev().skip(1).any(|recipe| recipe.kind == Kind::Part) {
            return Err(bad_job("parting must be the last operation, since the part is gone after it"));
        }
        let mut bar = Bar::new(job, whole, excess);
        let mut steps = Vec::new();
        for (rank, recipe) in recipes.iter().enumerate() {
            let section = section(rank);
            let line = own(rank).next().map_or(0, |feature| feature.line);
            let later: &[Recipe] = &recipes[rank + 1..];
            let tool = bar.mount(recipe)?;
            let mut turn = Turn { job, recipe, later, section, tool, rank: rank as u32, line, assumed, faults };
            let visit = match recipe.kind {
                Kind::Face => ends::face(&mut turn, &mut bar),
                Kind::Part => ends::part(&mut turn, &bar),
                Kind::Drill => drill::drill(&mut turn, &mut bar),
                Kind::Groove => groove::groove(&mut turn, &bar),
                Kind::Thread => thread::thread(&mut turn, &bar, dialect),
                _ => turn::turn(&mut turn, &mut bar),
            };
            let visit = visit.map_err(|fault| fault.on_line(line))?;
            steps.extend(turn.steps(visit));
        }
        let widest = section(part.unwrap_or(0)).widest_bore();
        let is_whole = recipes.iter().any(|recipe| matches!(recipe.kind, Kind::Part | Kind::Drill));
        let hole = bar.hole_at(bar.face - section::ON_AXIS).unwrap_or(0.0);
        if let Some(radius) = widest.filter(|radius| is_whole && bar.inside.is_none() && *radius > hole + BROKEN_EDGE) {
            let fact = format!(
                "the bore is drawn up to {} mm wide, and the job leaves it {}",
                format_number(2.0 * radius),
                format_number(2.0 * hole)
            );
            faults.push(warning(DiagnosticCode::LeftOut, fact).hint("add a `turn` operation with `side = \"inside\"`"));
        }
        // A bore that is drawn alone has no outside.
        let outside = recipes
            .iter()
            .position(|recipe| recipe.kind == Kind::Turn && (recipe.side != Side::Inside || widest.is_some()));
        let witnesses =
            outside.map_or(Vec::new(), |rank| section(rank).witnesses(bar.hole_at(f64::NEG_INFINITY).unwrap_or(0.0)));
        Ok(Turned { steps, stock: bar.stock, tools: bar.tools, witnesses })
    }
}
