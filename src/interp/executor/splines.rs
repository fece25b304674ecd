//! LinuxCNC's Bézier splines, which are followed by arcs and lines.

use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::Role;
use crate::geometry::{Nurbs, Point};
use crate::toolpath::{Action, Move, MoveKind, Plane};

/// How far the arcs may stray from the curve: less than any control's last digit.
const FIT: f64 = 0.0005;

impl Executor<'_> {
    pub(super) fn spline(&mut self, cubic: bool, block: &Block) -> Result<(), Box<Diagnostic>> {
        let plane = Plane::Xy;
        if self.modal.plane != plane || self.modal.is_compensating || !plane.axes().contains_all(block.axes.given) {
            return Err(error(
                DiagnosticCode::BadArc,
                "a spline moves only X and Y, in their plane and with no compensation",
            ));
        }
        self.require_feed();
        let whole = self.aim(&block.axes, MoveKind::Line);
        let (start, end) = (plane.point(&whole.from), plane.point(&whole.to));
        let offset = |x: Role, y: Role| Some(Point::new(block.get(x)?, block.get(y)?));
        let missing = |words: &str| error(DiagnosticCode::MissingWord, format!("the spline needs {words}"));
        let leaving = offset(Role::CenterX, Role::CenterY);
        let points = if cubic {
            let arriving = offset(Role::EndX, Role::EndY).ok_or_else(|| missing("P and Q"))?;
            let onward = -std::mem::replace(&mut self.modes.spline_end, arriving);
            vec![start, start + leaving.unwrap_or(onward), end + arriving, end]
        } else {
            vec![start, start + leaving.ok_or_else(|| missing("I and J"))?, end]
        };
        let knots = [0.0, 1.0].map(|knot| vec![knot; points.len()]).concat();
        let curve = Nurbs::new(points.len() - 1, &points, &[], &knots, false)
            .map_err(|why| error(DiagnosticCode::BadArc, why))?;
        for segment in curve.fitted(FIT).segments {
            let piece = Move { commanded_axes: plane.axes(), ..whole }.with_segment(plane, &segment);
            self.log.expanded_moves += 1.0;
            self.emit(Action::Move(piece));
        }
        self.arrive(&whole);
        self.note_change(Change::SplinesExpanded);
        Ok(())
    }
}
