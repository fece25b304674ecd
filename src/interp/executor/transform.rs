//! Polar coordinates (G16), rotation (G68), scaling (G51), mirrors (G51.1) and a lathe's second turret.
//!
//! The executor applies these transforms to the coordinates, so no step contains one.

use crate::block::{AxisWords, Block, ModalState};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Meaning, Parameters, Role};
use crate::geometry::Point;
use crate::toolpath::{Move, Plane, Position, X, Y, Z, minus};

/// The transforms that are in force. A programmed point is rotated, then scaled, then mirrored.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Transform {
    polar: Option<PolarState>,
    rotation: Option<PlaneRotation>,
    /// The scaling of X, Y and Z.
    scale: Option<[AxisScale; 3]>,
    /// For each of X, Y and Z that is mirrored, the coordinate of the mirror line.
    mirror: [Option<f64>; 3],
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct PlaneRotation {
    plane: Plane,
    center: Point,
    /// In radians, counter-clockwise.
    angle: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct AxisScale {
    center: f64,
    factor: f64,
}

/// In polar coordinates, the plane's first axis word is a radius and its second an angle. Both are modal.
#[derive(Debug, Clone, Copy, PartialEq)]
struct PolarState {
    /// The point from which an absolute radius is measured.
    pole: Point,
    /// The point from which the current radius is measured: the pole, or the tool's position for an incremental radius.
    origin: Point,
    radius: f64,
    /// In radians.
    angle: f64,
}

impl Transform {
    /// Whether no transform is in force.
    #[inline]
    pub fn is_identity(&self) -> bool {
        self.polar.is_none() && self.rotation.is_none() && self.scale.is_none() && self.mirror == [None; 3]
    }

    /// Returns the code that is in force in a modal group, or `None` if the group is not that of a transform.
    pub fn active_code(&self, group: Group) -> Option<G> {
        let code = match group {
            Group::Polar if self.polar.is_some() => G::PolarOn,
            Group::Polar => G::PolarOff,
            Group::Scale if self.scale.is_some() => G::ScaleOn,
            Group::Scale => G::ScaleOff,
            Group::Rotation if self.rotation.is_some() => G::RotationOn,
            Group::Rotation => G::RotationOff,
            Group::Turret if self.mirror[X].is_some() => G::SecondTurret,
            Group::Turret => G::FirstTurret,
            _ => return None,
        };
        Some(code)
    }

    /// Returns the factor by which distances along X, Y or Z are multiplied. A mirror changes its sign.
    pub fn axis_factor(&self, axis: usize) -> f64 {
        let scale_factor = self.scale.map_or(1.0, |scale| scale[axis].factor);
        if self.mirror[axis].is_some() { -scale_factor } else { scale_factor }
    }

    /// Whether the plane is seen in mirror image, which swaps G02 with G03 and G41 with G42.
    pub fn mirrors(&self, plane: Plane) -> bool {
        let [right_axis, up_axis, _] = plane.axis_order();
        self.axis_factor(right_axis) * self.axis_factor(up_axis) < 0.0
    }

    /// Returns the factor by which the radius of an arc in `plane` is multiplied.
    pub fn arc_scale(&self, plane: Plane) -> Result<f64, Box<Diagnostic>> {
        let [right_factor, up_factor, _] = plane.axis_order().map(|axis| self.axis_factor(axis).abs());
        if right_factor != up_factor || self.rotation.is_some_and(|rotation| rotation.plane != plane) {
            let message = "ncport cannot run an arc that is scaled unevenly, or rotated out of its plane";
            return Err(error(DiagnosticCode::Unsupported, message));
        }
        Ok(right_factor)
    }

    /// Scales and mirrors one coordinate, without rotating it. That is enough for a level along the drilling axis.
    pub fn apply_to_coordinate(&self, axis: usize, value: f64) -> f64 {
        let mut result = value;
        if let Some(scale) = self.scale {
            let AxisScale { center, factor } = scale[axis];
            result = center + (result - center) * factor;
        }
        if let Some(mirror_line) = self.mirror[axis] {
            result = 2.0 * mirror_line - result;
        }
        result
    }

    /// Converts a programmed position to work coordinates.
    fn apply_to_position(&self, programmed: Position) -> Position {
        let mut position = programmed;
        if let Some(rotation) = self.rotation {
            position = rotation.apply(position);
        }
        for axis in [X, Y, Z] {
            position[axis] = self.apply_to_coordinate(axis, position[axis]);
        }
        position
    }

    /// Converts a position in work coordinates back to what the program would write for it.
    fn programmed_position(&self, mut position: Position) -> Position {
        for axis in [X, Y, Z] {
            position[axis] = (position[axis] - self.apply_to_coordinate(axis, 0.0)) / self.axis_factor(axis);
        }
        match self.rotation {
            Some(rotation) => PlaneRotation { angle: -rotation.angle, ..rotation }.apply(position),
            None => position,
        }
    }

    /// Transforms a direction or a distance in `plane`.
    #[inline]
    pub fn apply_to_vector(&self, plane: Plane, vector: Point) -> Point {
        if self.is_identity() {
            return vector;
        }
        let origin = [0.0; 6];
        let tip = self.apply_to_position(plane.with_point(origin, vector));
        plane.point(&minus(&tip, &self.apply_to_position(origin)))
    }

    /// Returns the move that `axes` give under these transforms. `untransformed` is the move without any transform.
    pub fn apply_to_move(&mut self, untransformed: Move, mut axes: AxisWords, modal: &ModalState) -> Move {
        let programmed_start = self.programmed_position(untransformed.from);
        if let Some(polar) = &mut self.polar
            && (axes.given & modal.plane.axes()).any()
        {
            polar.convert_to_cartesian(modal.plane.point(&programmed_start), &mut axes, modal);
        }
        let mut programmed_end = programmed_start;
        for axis in axes.given.iter() {
            let base = if axes.relative.has(axis) { programmed_start[axis] } else { 0.0 };
            programmed_end[axis] = axes.values[axis] + base;
        }
        // Under a rotation, a word for either axis of the plane moves both axes.
        if let Some(rotation) = self.rotation
            && (axes.given & rotation.plane.axes()).any()
        {
            let plane_axes = rotation.plane.axes();
            let is_incremental = axes.relative.contains_all(axes.given & plane_axes);
            axes.relative = if is_incremental { axes.relative | plane_axes } else { axes.relative - plane_axes };
            axes.given |= plane_axes;
        }
        let to = axes.given.pick(&self.apply_to_position(programmed_end), &untransformed.from);
        Move { to, commanded_axes: axes.given, incremental_axes: axes.relative, ..untransformed }
    }

    /// Applies a code that switches a transform on or off and takes no words. If it switches one on, returns the change
    /// for a port's report.
    pub fn apply_mode_code(
        &mut self,
        code: &Meaning<G>,
        tool_position: Position,
        plane: Plane,
        parameters: &Parameters,
    ) -> Option<Change> {
        match code.kind {
            G::PolarOn => {
                let tool = plane.point(&self.programmed_position(tool_position));
                let pole = if code.has_argument("at_tool") { tool } else { Point::ORIGIN };
                let pole_to_tool = tool - pole;
                self.polar =
                    Some(PolarState { pole, origin: pole, radius: pole_to_tool.length(), angle: pole_to_tool.angle() });
                return Some(Change::PolarExpanded);
            }
            G::SecondTurret => {
                self.mirror[X] = Some(parameters.turret_distance / 2.0);
                return Some(Change::SecondTurretExpanded);
            }
            G::PolarOff => self.polar = None,
            G::ScaleOff => self.scale = None,
            G::RotationOff => self.rotation = None,
            G::FirstTurret => self.mirror[X] = None,
            _ => {}
        }
        None
    }

    /// Applies a block that rotates, scales or mirrors, and returns the change for a port's report.
    ///
    /// The axis words give the centre. On an axis that the block does not name, the centre is at the tool.
    pub fn apply_command(
        &mut self,
        code: G,
        block: &Block,
        tool_position: Position,
        parameters: &Parameters,
    ) -> Result<Change, Box<Diagnostic>> {
        let axes = &block.axes;
        let is_about_origin =
            block.code(Group::NonModal).is_some_and(|g_code| g_code.meaning.has_argument("about_origin"));
        let center = if is_about_origin {
            [0.0; 6]
        } else {
            axes.given.pick(&axes.values, &self.programmed_position(tool_position))
        };
        match code {
            G::RotationOn => {
                self.set_rotation(block, center)?;
                Ok(Change::RotationExpanded)
            }
            G::ScaleOn => {
                self.set_scale(block, center, parameters)?;
                Ok(Change::ScalingExpanded)
            }
            _ => {
                let cancels_all_axes = code == G::MirrorOff && !axes.given.any();
                for axis in [X, Y, Z] {
                    if cancels_all_axes || axes.given.has(axis) {
                        self.mirror[axis] = if code == G::MirrorOn { Some(center[axis]) } else { None };
                    }
                }
                Ok(Change::MirrorExpanded)
            }
        }
    }

    /// Sets the rotation from the block's R word. In G91, R is added to the rotation that is in force.
    fn set_rotation(&mut self, block: &Block, center: Position) -> Result<(), Box<Diagnostic>> {
        let Some(degrees) = block.get(Role::Rotation) else {
            return Err(error(DiagnosticCode::MissingWord, "a rotation needs its angle, R"));
        };
        if degrees.abs() > 360.0 {
            let diagnostic = error(DiagnosticCode::BadWord, "a rotation is at most 360 degrees");
            return Err(diagnostic.hint("write R in degrees, with a decimal point"));
        }
        let base_angle = match self.rotation {
            Some(rotation) if block.modal.is_incremental => rotation.angle,
            _ => 0.0,
        };
        let plane = block.modal.plane;
        let angle = base_angle + degrees.to_radians();
        self.rotation = Some(PlaneRotation { plane, center: plane.point(&center), angle });
        Ok(())
    }

    /// Sets the scaling. The block may give one common factor, a factor for each axis, or both.
    fn set_scale(&mut self, block: &Block, center: Position, parameters: &Parameters) -> Result<(), Box<Diagnostic>> {
        let common_factor = block.get(Role::Scale);
        let axis_factors = Role::SCALE.map(|role| block.get(role));
        let has_factor = common_factor.is_some() || axis_factors != [None; 3];
        let has_zero_factor = common_factor == Some(0.0) || axis_factors.contains(&Some(0.0));
        if !has_factor || has_zero_factor {
            return Err(error(DiagnosticCode::MissingWord, "scaling needs a factor other than 0"));
        }
        self.scale = Some([X, Y, Z].map(|axis| {
            let is_named = block.axes.given.has(axis);
            let factor = match (axis_factors[axis], common_factor) {
                (Some(own), _) => own,
                // A negative common factor mirrors X and Y if the block names them, but never Z.
                (None, Some(common)) if is_named && axis != Z => common,
                (None, Some(common)) if is_named || parameters.scale_all_axes => common.abs(),
                _ => 1.0,
            };
            AxisScale { center: center[axis], factor }
        }));
        Ok(())
    }
}

impl PlaneRotation {
    fn apply(self, position: Position) -> Position {
        let rotated = self.center + (self.plane.point(&position) - self.center).rotated(self.angle);
        self.plane.with_point(position, rotated)
    }
}

impl PolarState {
    /// Replaces the radius and the angle in `axes` by the plane's two absolute coordinates.
    fn convert_to_cartesian(&mut self, tool: Point, axes: &mut AxisWords, modal: &ModalState) {
        let plane = modal.plane;
        let [radius_axis, angle_axis, _] = plane.axis_order();
        if axes.given.has(radius_axis) {
            self.origin = if axes.relative.has(radius_axis) { tool } else { self.pole };
            self.radius = axes.values[radius_axis];
        }
        if axes.given.has(angle_axis) {
            // The decoder took the angle for a length and converted it to millimetres, which is undone here.
            let angle = (axes.values[angle_axis] / modal.units.mm_per_unit()).to_radians();
            let base_angle = if axes.relative.has(angle_axis) { self.angle } else { 0.0 };
            self.angle = angle + base_angle;
        }
        axes.values = plane.with_point(axes.values, self.origin + Point::polar(self.radius, self.angle));
        axes.given |= plane.axes();
        axes.relative = axes.relative - plane.axes();
    }
}
