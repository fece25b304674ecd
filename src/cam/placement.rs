//! Applies a job's `[drawing]` settings: how the drawing is read, which part of it is used, and where it is placed.

use super::job::Job;
use super::options::{DRAWING, MirrorAxis, OperationOptions, OriginPoint, bad_job};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number, warning};
use crate::drawing::{DEFAULT_TOLERANCE, Drawing, Item, ItemShape, JoinOptions, LayerSelection, ReadOptions};
use crate::geometry::{Bounds, Point, RESOLUTION, Segment};

impl Job {
    /// Checks the settings for reading the drawing, and fills in their defaults.
    pub fn read_options(&self) -> Result<ReadOptions, Box<Diagnostic>> {
        let tolerance = DRAWING.tolerance.check(self.drawing.tolerance.unwrap_or(DEFAULT_TOLERANCE))?;
        let scale = DRAWING.scale.check(self.drawing.scale.unwrap_or(1.0))?;
        DRAWING.join.check(self.max_gap())?;
        // Part of the tolerance is reserved for the rounding of the program's coordinates.
        let fit_tolerance = (tolerance - RESOLUTION).max(tolerance / 2.0);
        Ok(ReadOptions { units: self.drawing.units, encoding: self.drawing.encoding, scale, tolerance: fit_tolerance })
    }

    /// Returns the widest gap between two entities that is closed when they are joined, in millimetres.
    pub fn max_gap(&self) -> f64 {
        self.drawing.join.unwrap_or(JoinOptions::DEFAULT_GAP)
    }

    /// Crops and transforms a drawing as planning would, but without warnings. It stops at the first error.
    pub fn position_drawing(&self, drawing: &mut Drawing) -> Result<(), Box<Diagnostic>> {
        self.crop_to_window(drawing)?;
        let mut selections = Vec::new();
        for operation in &self.operations {
            selections.push(select_layers(drawing, operation)?);
        }
        self.transform_drawing(drawing, &selections, &mut Diagnostics::default())?;
        Ok(())
    }

    /// Removes everything that does not lie wholly in the job's `window`.
    ///
    /// An entity that is to be cut must not cross the window's edge, as half a contour would be cut as another shape.
    pub(super) fn crop_to_window(&self, drawing: &mut Drawing) -> Result<(), Box<Diagnostic>> {
        let window = match self.drawing.window.as_deref() {
            None => return Ok(()),
            Some(&[x0, y0, x1, y1]) => Bounds::from_points([Point::new(x0, y0), Point::new(x1, y1)]),
            Some(_) => return Err(bad_job("a window has four numbers: X0, Y0, X1 and Y1")),
        };
        let mut is_layer_cut = vec![false; drawing.layers.len()];
        for operation in &self.operations {
            for layer in select_layers(drawing, operation)?.groups.concat() {
                is_layer_cut[layer] = true;
            }
        }
        // An entity that only touches the window's edge, from either side, does not cross it.
        let outer_window = window.grown(RESOLUTION);
        let inner_edges = edges_of(window.grown(-RESOLUTION));
        for item in &drawing.items {
            if is_layer_cut[item.layer] && !outer_window.contains(item.bounds()) && crosses_any(item, &inner_edges) {
                let message = format!("the window cuts through the entity at {}", item.bounds().center());
                let hint = "change the window so that the entity is wholly inside it or wholly outside it";
                return Err(error(DiagnosticCode::BadJob, message).on_line(item.line).hint(hint));
            }
        }
        drawing.items.retain(|item| outer_window.contains(item.bounds()));
        Ok(())
    }

    /// Returns the bounds of the sheet if the job names the layer of its border, and warns of cuts outside it.
    pub(super) fn sheet_border(
        &self,
        drawing: &Drawing,
        cut_bounds: Bounds,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Bounds>, Box<Diagnostic>> {
        let Some(layer) = &self.stock.layer else { return Ok(None) };
        let selection = LayerSelection::new(drawing, std::slice::from_ref(layer))?;
        let border = selection.items(drawing, &selection.groups.concat()).map(Item::bounds).reduce(Bounds::union);
        if let Some(border) = border
            && !border.grown(RESOLUTION).contains(cut_bounds)
        {
            let width = format_number(border.size().x);
            let height = format_number(border.size().y);
            let message =
                format!("some cuts lie outside the sheet, which is {width} by {height} mm from {}", border.min);
            diagnostics.push(
                warning(DiagnosticCode::DoubtfulJob, message).hint("set a `window` to cut only what is on the sheet"),
            );
        }
        Ok(border)
    }

    /// Mirrors and rotates the drawing, and then shifts it so that the job's origin is at X0 Y0.
    ///
    /// Returns the final bounds of the selected layers, and the position of the origin before the shift.
    pub(super) fn transform_drawing(
        &self,
        drawing: &mut Drawing,
        selections: &[LayerSelection],
        diagnostics: &mut Diagnostics,
    ) -> Result<(Bounds, Point), Box<Diagnostic>> {
        self.mirror_and_rotate(drawing);
        let mut cut_bounds = Bounds::EMPTY;
        for selection in selections {
            cut_bounds = cut_bounds.union(selection_bounds(drawing, selection));
        }
        let anchor = self.drawing.origin.unwrap_or(OriginPoint::Drawn);
        if !cut_bounds.min.is_finite() || anchor == OriginPoint::Drawn {
            if self.drawing.origin_layers.is_some() {
                diagnostics.push(warning(DiagnosticCode::DoubtfulJob, "--origin-layer has no effect without --origin"));
            }
            return Ok((cut_bounds, Point::ORIGIN));
        }
        let origin = self.find_origin(drawing, anchor, cut_bounds, diagnostics)?;
        tracing::debug!(%origin, "shifting the drawing so that this point becomes X0 Y0");
        for item in &mut drawing.items {
            item.shape.transform(|point| point - origin, false);
        }
        Ok((Bounds { min: cut_bounds.min - origin, max: cut_bounds.max - origin }, origin))
    }

    fn mirror_and_rotate(&self, drawing: &mut Drawing) {
        let mirror = self.drawing.mirror;
        let angle = self.drawing.rotate.unwrap_or(0.0).to_radians();
        if mirror.is_none() && angle == 0.0 {
            return;
        }
        let x_sign = if mirror == Some(MirrorAxis::X) { -1.0 } else { 1.0 };
        let y_sign = if mirror == Some(MirrorAxis::Y) { -1.0 } else { 1.0 };
        let map = |point: Point| Point::new(point.x * x_sign, point.y * y_sign).rotated(angle);
        for item in &mut drawing.items {
            item.shape.transform(map, mirror.is_some());
        }
    }

    /// Returns the point that becomes X0 Y0. It is taken from `origin_layers`, or else from the layers that are cut.
    fn find_origin(
        &self,
        drawing: &Drawing,
        anchor: OriginPoint,
        cut_bounds: Bounds,
        diagnostics: &mut Diagnostics,
    ) -> Result<Point, Box<Diagnostic>> {
        if let Some(patterns) = &self.drawing.origin_layers {
            let selection = LayerSelection::new(drawing, patterns)?;
            return Ok(anchor_point(selection_bounds(drawing, &selection), anchor));
        }
        let origin = anchor_point(cut_bounds, anchor);
        // Programs that cut different layers of one part would not line up if each had its own origin.
        let default_layers = LayerSelection::new(drawing, &[])?;
        let overall_origin = anchor_point(selection_bounds(drawing, &default_layers).union(cut_bounds), anchor);
        if overall_origin.distance(origin) > RESOLUTION {
            let message = format!(
                "the origin is taken from the layers that are cut, at {origin}; \
                 with the other layers it would be at {overall_origin}"
            );
            let hint = "all programs for one part need the same origin: \
                        give --origin-layer '*' to use every layer, or name the outline's layer";
            diagnostics.push(warning(DiagnosticCode::DoubtfulJob, message).in_file(&drawing.name).hint(hint));
        }
        Ok(origin)
    }
}

fn select_layers(drawing: &Drawing, operation: &OperationOptions) -> Result<LayerSelection, Box<Diagnostic>> {
    LayerSelection::new(drawing, operation.layers.as_deref().unwrap_or(&[]))
}

fn selection_bounds(drawing: &Drawing, selection: &LayerSelection) -> Bounds {
    selection.items(drawing, &selection.groups.concat()).map(Item::bounds).fold(Bounds::EMPTY, Bounds::union)
}

fn edges_of(Bounds { min, max }: Bounds) -> [Segment; 4] {
    let lower_right = Point::new(max.x, min.y);
    let upper_left = Point::new(min.x, max.y);
    [
        Segment::line(min, lower_right),
        Segment::line(lower_right, max),
        Segment::line(max, upper_left),
        Segment::line(upper_left, min),
    ]
}

fn crosses_any(item: &Item, edges: &[Segment]) -> bool {
    let ItemShape::Path(contour) = &item.shape else { return false };
    contour.segments.iter().any(|segment| edges.iter().any(|edge| segment.crossings(edge).next().is_some()))
}

/// Returns the corner or the centre of the bounds that `anchor` names.
fn anchor_point(bounds: Bounds, anchor: OriginPoint) -> Point {
    match anchor {
        OriginPoint::Drawn => Point::ORIGIN,
        OriginPoint::LowerLeft => bounds.min,
        OriginPoint::LowerRight => Point::new(bounds.max.x, bounds.min.y),
        OriginPoint::UpperLeft => Point::new(bounds.min.x, bounds.max.y),
        OriginPoint::UpperRight => bounds.max,
        OriginPoint::Center => bounds.center(),
    }
}
