//! How a job has its drawing read, and where it puts it.

use super::job::{Job, Mirror, Origin};
use super::recipe::bad_job;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number, warning};
use crate::drawing::{DEFAULT_TOLERANCE, Drawing, ItemShape, JoinOptions, LayerSelection, ReadOptions};
use crate::geometry::{Bounds, Point, RESOLUTION, Segment};

/// A finer fit would be lost in the output's rounding.
const FINEST_TOLERANCE: f64 = RESOLUTION / 2.0;
/// It takes a kilometre to a millimetre, which is more than any mistaken unit needs.
const SMALLEST_SCALE: f64 = 1e-6;

impl Job {
    pub fn read_options(&self) -> Result<ReadOptions, Box<Diagnostic>> {
        let tolerance = self.drawing.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let scale = self.drawing.scale.unwrap_or(1.0);
        if !(FINEST_TOLERANCE..=10.0).contains(&tolerance)
            || !(SMALLEST_SCALE..=1e6).contains(&scale)
            || !(0.0..=100.0).contains(&self.max_gap())
        {
            return Err(bad_job(
                "the tolerance must be from 0.0005 to 10 mm, the gap to join at most 100 mm, and the scale over 0",
            ));
        }
        // The output's rounding is taken out of the tolerance.
        Ok(ReadOptions {
            units: self.drawing.units,
            encoding: self.drawing.encoding,
            scale,
            tolerance: (tolerance - RESOLUTION).max(tolerance / 2.0),
        })
    }

    pub fn max_gap(&self) -> f64 {
        self.drawing.join.unwrap_or(JoinOptions::DEFAULT_GAP)
    }

    /// Puts a drawing where the job cuts it, as far as the job is sound.
    pub fn position_drawing(&self, drawing: &mut Drawing) -> Result<(), Box<Diagnostic>> {
        self.crop_to_window(drawing)?;
        let selections =
            self.operations.iter().map(|given| LayerSelection::new(drawing, given.layers.as_deref().unwrap_or(&[])));
        let selections: Vec<LayerSelection> = selections.collect::<Result<_, _>>()?;
        self.transform_drawing(drawing, &selections, &mut Diagnostics::default()).map(drop)
    }

    /// Leaves only what lies in the window. Half a contour would be cut as another shape, so none may cross it.
    pub(super) fn crop_to_window(&self, drawing: &mut Drawing) -> Result<(), Box<Diagnostic>> {
        let window = match self.drawing.window.as_deref() {
            None => return Ok(()),
            Some(&[x0, y0, x1, y1]) => Bounds::from_points([Point::new(x0, y0), Point::new(x1, y1)]),
            Some(_) => return Err(bad_job("a window has four numbers: X0, Y0, X1 and Y1")),
        };
        let mut cut = vec![false; drawing.layers.len()];
        for operation in &self.operations {
            for layer in LayerSelection::new(drawing, operation.layers.as_deref().unwrap_or(&[]))?.groups.concat() {
                cut[layer] = true;
            }
        }
        let (outer, inner) = (window.grown(RESOLUTION), window.grown(-RESOLUTION));
        let corners =
            [inner.min, Point::new(inner.max.x, inner.min.y), inner.max, Point::new(inner.min.x, inner.max.y)];
        let edges = [0, 1, 2, 3].map(|side| Segment::line(corners[side], corners[(side + 1) % 4]));
        let crosses = |segment: &Segment| edges.iter().any(|edge| segment.crossings(edge).next().is_some());
        let enters = |form: &ItemShape| matches!(form, ItemShape::Path(path) if path.segments.iter().any(crosses));
        if let Some(item) =
            drawing.items.iter().find(|item| cut[item.layer] && !outer.contains(item.bounds()) && enters(&item.shape))
        {
            let fault = error(
                DiagnosticCode::BadJob,
                format!("the window cuts through the entity at {}", item.bounds().center()),
            );
            return Err(fault.on_line(item.line).hint("make it take that in, or leave it out, whole"));
        }
        drawing.items.retain(|item| outer.contains(item.bounds()));
        Ok(())
    }

    /// The sheet, where the job names the layer of its border. `cut` is the extent of what is cut.
    pub(super) fn sheet_border(
        &self,
        drawing: &Drawing,
        cut: Bounds,
        found: &mut Diagnostics,
    ) -> Result<Option<Bounds>, Box<Diagnostic>> {
        let Some(layer) = &self.stock.layer else { return Ok(None) };
        let selection = LayerSelection::new(drawing, std::slice::from_ref(layer))?;
        let sheet =
            selection.items(drawing, &selection.groups.concat()).map(|item| item.bounds()).reduce(Bounds::union);
        if let Some(sheet) = sheet.filter(|sheet| !sheet.grown(RESOLUTION).contains(cut)) {
            let (size, from) = (sheet.size(), sheet.min);
            let fact = format!(
                "some cuts lie off the sheet, which is {} by {} mm from {from}",
                format_number(size.x),
                format_number(size.y)
            );
            found.push(warning(DiagnosticCode::DoubtfulJob, fact).hint("a `window` takes only what is on it"));
        }
        Ok(sheet)
    }

    /// Mirrors, turns and shifts the drawing, and gives the bounds of what is cut, and the shift.
    pub(super) fn transform_drawing(
        &self,
        drawing: &mut Drawing,
        selections: &[LayerSelection],
        messages: &mut Diagnostics,
    ) -> Result<(Bounds, Point), Box<Diagnostic>> {
        let map_all = |drawing: &mut Drawing, map: &dyn Fn(Point) -> Point, mirrors: bool| {
            for item in &mut drawing.items {
                match &mut item.shape {
                    ItemShape::Point(point) => *point = map(*point),
                    ItemShape::Path(contour) => {
                        for segment in &mut contour.segments {
                            *segment = segment.mapped(map, mirrors);
                        }
                    }
                }
            }
        };
        let mirror = self.drawing.mirror;
        let angle = self.drawing.rotate.unwrap_or(0.0).to_radians();
        if mirror.is_some() || angle != 0.0 {
            let sign = |axis: Mirror| if mirror == Some(axis) { -1.0 } else { 1.0 };
            map_all(
                drawing,
                &|point| Point::new(point.x * sign(Mirror::X), point.y * sign(Mirror::Y)).rotated(angle),
                mirror.is_some(),
            );
        }
        let of = |selection: &LayerSelection| {
            selection
                .items(drawing, &selection.groups.concat())
                .map(|item| item.bounds())
                .fold(Bounds::EMPTY, Bounds::union)
        };
        let cut = selections.iter().map(of).fold(Bounds::EMPTY, Bounds::union);
        let choice = self.drawing.origin.unwrap_or(Origin::Drawn);
        if !cut.min.is_finite() || choice == Origin::Drawn {
            if self.drawing.origin_layers.is_some() {
                messages.push(warning(DiagnosticCode::DoubtfulJob, "--origin-layer has no effect without --origin"));
            }
            return Ok((cut, Point::ORIGIN));
        }
        let origin = match &self.drawing.origin_layers {
            Some(patterns) => origin_of(of(&LayerSelection::new(drawing, patterns)?), choice),
            None => origin_of(cut, choice),
        };
        let of_all = origin_of(of(&LayerSelection::new(drawing, &[])?).union(cut), choice);
        if self.drawing.origin_layers.is_none() && of_all.distance(origin) > RESOLUTION {
            let fact = format!(
                "the origin is that of the layers that are cut, at {origin}; the others would put it at {of_all}"
            );
            let cure =
                "programs for one part must share it: --origin-layer '*' takes every layer, or name the outline's";
            messages.push(warning(DiagnosticCode::DoubtfulJob, fact).in_file(&drawing.name).hint(cure));
        }
        map_all(drawing, &|point| point - origin, false);
        Ok((Bounds { min: cut.min - origin, max: cut.max - origin }, origin))
    }
}

fn origin_of(Bounds { min, max }: Bounds, choice: Origin) -> Point {
    match choice {
        Origin::Drawn => Point::ORIGIN,
        Origin::LowerLeft => min,
        Origin::LowerRight => Point::new(max.x, min.y),
        Origin::UpperLeft => Point::new(min.x, max.y),
        Origin::UpperRight => max,
        Origin::Center => min.lerp(max, 0.5),
    }
}
