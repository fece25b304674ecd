//! The places of the tabs that hold a part.

use super::recipe::Recipe;
use super::work::Path;
use crate::geometry::Segment;

/// A tab that is moved stays this far inside its share of the path, so that two never touch.
const TAB_GAP: f64 = 0.01;
/// A tab keeps this far from a corner, beyond the room that the tool needs.
const CORNER_CLEARANCE: f64 = 0.1;

/// Where along a path the tool rides over tabs: evenly spread, and moved off corners where a side has room.
pub fn tabs(path: &Path, recipe: &Recipe) -> Vec<[f64; 2]> {
    if !path.tabbed || recipe.tabs == 0 {
        return Vec::new();
    }
    let spacing = path.contour.length() / f64::from(recipe.tabs);
    let width = (recipe.tab_width + 2.0 * recipe.radius).min(0.8 * spacing);
    let mut sides = Vec::new();
    let mut before = 0.0;
    for length in path.contour.segments.iter().map(Segment::length) {
        let margin = width / 2.0 + 1.05 * recipe.radius + CORNER_CLEARANCE;
        sides.extend((length > 2.0 * margin).then_some([before + margin, before + length - margin]));
        before += length;
    }
    let tab = |index: u32| {
        let even = (f64::from(index) + 0.5) * spacing;
        let places = sides
            .iter()
            .map(|&[low, high]| even.clamp(low, high))
            .filter(|place| (place - even).abs() < (spacing - width) / 2.0 - TAB_GAP);
        let middle = places.min_by(|a, b| (a - even).abs().total_cmp(&(b - even).abs())).unwrap_or(even);
        [middle - width / 2.0, middle + width / 2.0]
    };
    (0..recipe.tabs).map(tab).collect()
}
