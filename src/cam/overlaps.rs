//! Handles contours of one operation that touch or cross.
//!
//! Overlapping holes or pockets are merged into one. Overlapping parts get a warning, as no tool can pass between them.
//!
//! A feature is a contour or a point paired with an operation.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::layout::{JobFeature, JobLayout, WasteSide};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, format_count, format_number, note, warning};
use crate::geometry::{Contour, Point, union};

/// Returns the layout with each group of overlapping holes or pockets replaced by its union.
pub fn merge_overlapping_contours(layout: JobLayout, diagnostics: &mut Diagnostics) -> JobLayout {
    let mut groups = FeatureGroups::new(layout.features.len());
    let mut merged_features = Vec::new();
    for ((first_index, second_index), position) in layout.walls.touching_pairs() {
        let first = &layout.features[first_index];
        let second = &layout.features[second_index];
        if first.operation_index != second.operation_index
            || first.waste != second.waste
            || first.parent != second.parent
        {
            continue;
        }
        let operation = layout.operation_of(first_index);
        if first.waste == WasteSide::Inside || operation.is_pocket() {
            groups.join(first_index, second_index);
            merged_features.extend([first_index, second_index]);
        } else {
            diagnostics.push(touching_parts_warning(position, operation.tool.radius).on_line(second.dxf_line));
        }
    }
    merged_features.sort_unstable();
    merged_features.dedup();
    let Some(&first_merged) = merged_features.first() else { return layout };

    let mut contours_by_group: BTreeMap<usize, Vec<&Contour>> = BTreeMap::new();
    for &feature in &merged_features {
        contours_by_group.entry(groups.first_of_group(feature)).or_default().push(&layout.features[feature].contour);
    }
    let count = format_count(merged_features.len(), "contour");
    let message = format!("{count} overlap, so they are merged and cut as {}", contours_by_group.len());
    diagnostics.push(note(DiagnosticCode::SharedEdge, message).on_line(layout.features[first_merged].dxf_line));

    // The union of a group takes the place of the group's first feature.
    let mut features = Vec::new();
    for (index, feature) in layout.features.iter().enumerate() {
        if let Some(contours) = contours_by_group.get(&index) {
            for outline in union(contours) {
                features.push(JobFeature { contour: Rc::new(outline), ..feature.clone() });
            }
        } else if merged_features.binary_search(&index).is_err() {
            features.push(feature.clone());
        }
    }
    JobLayout::new(layout.operations, features)
}

fn touching_parts_warning(position: Point, tool_radius: f64) -> Box<Diagnostic> {
    let message = format!(
        "two parts share an edge or overlap at {position}, \
         so the tool cannot pass between them, and they stay joined"
    );
    let hint = format!("move them {} mm apart, or cut their layer with --side on", format_number(2.0 * tool_radius));
    warning(DiagnosticCode::SharedEdge, message).hint(hint)
}

/// A union-find structure over the indices of features. The lowest index of a group represents it.
struct FeatureGroups {
    parents: Vec<usize>,
}

impl FeatureGroups {
    /// Puts each feature in a group of its own.
    fn new(feature_count: usize) -> FeatureGroups {
        FeatureGroups { parents: (0..feature_count).collect() }
    }

    fn first_of_group(&mut self, mut feature: usize) -> usize {
        while self.parents[feature] != feature {
            // Linking to the grandparent shortens the chain for later searches.
            self.parents[feature] = self.parents[self.parents[feature]];
            feature = self.parents[feature];
        }
        feature
    }

    fn join(&mut self, a: usize, b: usize) {
        let group_a = self.first_of_group(a);
        let group_b = self.first_of_group(b);
        self.parents[group_a.max(group_b)] = group_a.min(group_b);
    }
}
