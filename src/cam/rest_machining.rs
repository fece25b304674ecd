//! What earlier tools have left of a contour, for an operation with `rest = true`.

use rustc_hash::FxHashMap;

use super::sheet::Sheet;
use super::wall_paths::EXACT_FIT;
use super::walls::Walls;
use super::work::{Path, Task, Work};
use crate::geometry::{Contour, RESOLUTION};

/// A smaller tool goes only where it takes more than this.
const WORTH_CUTTING: f64 = 0.05;

/// For each feature, the same contour of the drawing in the operations before it, and whether a rest follows.
pub struct RestMachining {
    earlier: Vec<Vec<usize>>,
    pub has_later_rest_cut: Vec<bool>,
}

impl RestMachining {
    pub fn new(sheet: &Sheet) -> RestMachining {
        let count = sheet.features.len();
        let mut copies = RestMachining { earlier: vec![Vec::new(); count], has_later_rest_cut: vec![false; count] };
        if !sheet.recipes.iter().any(|recipe| recipe.given.rest == Some(true)) {
            return copies;
        }
        let mut seen: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for (index, feature) in sheet.features.iter().enumerate() {
            let bounds = feature.contour.bounds();
            let place =
                [bounds.min, bounds.max].map(|at| at.to_array().map(|value| (value / RESOLUTION).round() as i64));
            let same = seen.entry((feature.line, place)).or_default();
            if sheet.recipe(index).given.rest == Some(true) {
                copies.earlier[index] = same.clone();
                for &earlier in same.iter() {
                    copies.has_later_rest_cut[earlier] = true;
                }
            }
            same.push(index);
        }
        copies
    }

    /// Whether an earlier operation was given this contour too.
    pub fn is_rest_cut(&self, feature: usize) -> bool {
        !self.earlier[feature].is_empty()
    }

    /// The last task that has cut a feature's contour, at least as deep. `tasks` are in the order of their features.
    pub fn last_cut<'t>(&self, feature: usize, tasks: &'t [Task], sheet: &Sheet) -> Option<&'t Task> {
        let is_deep = |earlier: &&usize| {
            sheet.recipe(**earlier).is_through_for_certain
                || sheet.recipe(**earlier).depth > sheet.recipe(feature).depth - RESOLUTION
        };
        let task =
            |earlier: &usize| tasks.binary_search_by_key(earlier, |task| task.feature).ok().map(|rank| &tasks[rank]);
        // A spot drill or a pilot has not made the hole.
        let is_made = |task: &&Task| {
            let radius = sheet.features[feature].contour.bounds().size().x / 2.0;
            !matches!(task.work, Work::Hole(_)) || radius < sheet.recipe(task.feature).radius + WORTH_CUTTING
        };
        self.earlier[feature].iter().rev().filter(is_deep).filter_map(task).find(is_made)
    }
}

/// The stretches of a feature's work in which its tool reaches past the one before.
pub fn remaining_work(work: Work, feature: usize, before: &Task, sheet: &Sheet) -> Option<Work> {
    let (ours, theirs) = (sheet.recipe(feature), sheet.recipe(before.feature));
    if before.paths().is_empty() || !ours.offsets() || !sheet.features[feature].contour.is_closed() {
        return None;
    }
    if ours.by_control || theirs.by_control {
        return Some(work);
    }
    let cut = Walls::new(before.paths().iter().map(|path| &path.contour).enumerate());
    let covered = (theirs.radius - ours.radius).max(0.0) + WORTH_CUTTING + EXACT_FIT;
    let left = |paths: Vec<Path>| -> Vec<Path> {
        let stretches = |path: Path| match cut.all().clear_stretches(&path.contour, covered) {
            Some(all) => all
                .into_iter()
                .map(|contour: Contour| Path { contour, finishing: path.finishing, ..Path::default() })
                .collect(),
            None => vec![path],
        };
        paths.into_iter().flat_map(stretches).collect()
    };
    let work = match work {
        Work::Profile(paths) => Work::Profile(left(paths)),
        Work::Pocket(paths) => Work::Pocket(left(paths)),
        Work::Hole(_) => return None,
    };
    Some(work).filter(|work| !matches!(work, Work::Profile(paths) | Work::Pocket(paths) if paths.is_empty()))
}
