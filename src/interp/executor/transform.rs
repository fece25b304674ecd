//! Rotation, scaling, mirrors and polar coordinates. They are worked out here, so steps never hold them.

use crate::block::{AxisWords, Block, ModalState};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Meaning, Parameters, Role};
use crate::geometry::Point;
use crate::toolpath::{Move, Plane, Position, X, Y, Z, minus};

#[derive(Debug, Clone, Copy, PartialEq)]
struct Polar {
    /// What an absolute radius counts from.
    pole: Point,
    origin: Point,
    radius: f64,
    angle: f64,
}

/// A point is rotated, then scaled, then mirrored.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Transform {
    polar: Option<Polar>,
    rotation: Option<(Plane, Point, f64)>,
    /// The centre and the factor of each axis.
    scale: Option<[(f64, f64); 3]>,
    mirror: [Option<f64>; 3],
}

impl Transform {
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.polar.is_none() && self.rotation.is_none() && self.scale.is_none() && self.mirror == [None; 3]
    }

    pub fn active(&self, group: Group) -> Option<G> {
        Some(match group {
            Group::Polar => self.polar.map_or(G::PolarOff, |_| G::PolarOn),
            Group::Scale => self.scale.map_or(G::ScaleOff, |_| G::ScaleOn),
            Group::Rotation => self.rotation.map_or(G::RotationOff, |_| G::RotationOn),
            Group::Turret => self.mirror[X].map_or(G::FirstTurret, |_| G::SecondTurret),
            _ => return None,
        })
    }

    pub fn factor(&self, axis: usize) -> f64 {
        self.scale.map_or(1.0, |scale| scale[axis].1) * if self.mirror[axis].is_some() { -1.0 } else { 1.0 }
    }

    /// A level of one axis. Rotation is across the axes that this is asked of.
    pub fn level(&self, axis: usize, value: f64) -> f64 {
        let scaled = self.scale.map_or(value, |scale| scale[axis].0 + (value - scale[axis].0) * scale[axis].1);
        self.mirror[axis].map_or(scaled, |line| 2.0 * line - scaled)
    }

    fn turned(&self, position: Position, sign: f64) -> Position {
        let Some((plane, center, angle)) = self.rotation else { return position };
        plane.with_point(position, center + (plane.point(&position) - center).rotated(angle * sign))
    }

    fn forward(&self, position: Position) -> Position {
        let turned = self.turned(position, 1.0);
        std::array::from_fn(|axis| if axis <= Z { self.level(axis, turned[axis]) } else { turned[axis] })
    }

    fn backward(&self, position: Position) -> Position {
        let unscaled = |axis: usize| (position[axis] - self.level(axis, 0.0)) / self.factor(axis);
        self.turned(std::array::from_fn(|axis| if axis <= Z { unscaled(axis) } else { position[axis] }), -1.0)
    }

    #[inline]
    pub fn vector(&self, plane: Plane, vector: Point) -> Point {
        if self.is_plain() {
            vector
        } else {
            plane.point(&minus(&self.forward(plane.with_point([0.0; 6], vector)), &self.forward([0.0; 6])))
        }
    }

    pub fn mirrors(&self, plane: Plane) -> bool {
        self.factor(plane.axis_order()[0]) * self.factor(plane.axis_order()[1]) < 0.0
    }

    pub fn arc_scale(&self, plane: Plane) -> Result<f64, Box<Diagnostic>> {
        let [right, up, _] = plane.axis_order().map(|axis| self.factor(axis).abs());
        if right != up || self.rotation.is_some_and(|(turned, ..)| turned != plane) {
            return Err(error(
                DiagnosticCode::Unsupported,
                "an arc that is scaled unevenly, or rotated out of its plane, is no arc",
            ));
        }
        Ok(right)
    }

    /// The move as it is after every transform. `plain` is what its axis words would give without any.
    pub fn apply(&mut self, plain: Move, mut axes: AxisWords, modal: &ModalState) -> Move {
        let from = self.backward(plain.from);
        if let Some(polar) = &mut self.polar
            && (axes.given & modal.plane.axes()).any()
        {
            polar.read(modal.plane.point(&from), &mut axes, modal);
        }
        let mut to = from;
        for axis in axes.given.iter() {
            to[axis] = axes.values[axis] + if axes.relative.has(axis) { from[axis] } else { 0.0 };
        }
        if let Some((turned, ..)) = self.rotation.filter(|(turned, ..)| (axes.given & turned.axes()).any()) {
            let all_relative = axes.relative.contains_all(axes.given & turned.axes());
            axes.relative = if all_relative { axes.relative | turned.axes() } else { axes.relative - turned.axes() };
            axes.given |= turned.axes();
        }
        let to = self.forward(to);
        let to = std::array::from_fn(|axis| if axes.given.has(axis) { to[axis] } else { plain.from[axis] });
        Move { to, commanded_axes: axes.given, incremental_axes: axes.relative, ..plain }
    }

    /// Takes in a code that switches a transform and has no words. Gives the change that a port will report.
    pub fn switch(
        &mut self,
        code: &Meaning<G>,
        tool: Position,
        plane: Plane,
        parameters: &Parameters,
    ) -> Option<Change> {
        let tool = plane.point(&self.backward(tool));
        match code.kind {
            G::PolarOn => {
                let pole = if code.has_argument("at_tool") { tool } else { Point::ORIGIN };
                self.polar =
                    Some(Polar { pole, origin: pole, radius: (tool - pole).length(), angle: (tool - pole).angle() });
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

    /// Takes in a block that rotates, scales or mirrors. An axis that it does not name has its centre at the tool.
    pub fn set(
        &mut self,
        code: G,
        block: &Block,
        tool: Position,
        parameters: &Parameters,
    ) -> Result<Change, Box<Diagnostic>> {
        let about_origin = block.code(Group::NonModal).is_some_and(|g| g.meaning.has_argument("about_origin"));
        let (axes, tool) = (&block.axes, self.backward(tool));
        let center: Position =
            std::array::from_fn(|axis| if axes.given.has(axis) { axes.values[axis] } else { tool[axis] });
        let center = if about_origin { [0.0; 6] } else { center };
        match code {
            G::RotationOn => self.rotate(block, center).map(|()| Change::RotationExpanded),
            G::ScaleOn => self.scale(block, center, parameters.scale_all_axes).map(|()| Change::ScalingExpanded),
            _ => {
                let all = !axes.given.any() && code == G::MirrorOff;
                for axis in [X, Y, Z].into_iter().filter(|&axis| all || axes.given.has(axis)) {
                    self.mirror[axis] = (code == G::MirrorOn).then_some(center[axis]);
                }
                Ok(Change::MirrorExpanded)
            }
        }
    }

    fn rotate(&mut self, block: &Block, center: Position) -> Result<(), Box<Diagnostic>> {
        let angle = block
            .get(Role::Rotation)
            .ok_or_else(|| error(DiagnosticCode::MissingWord, "a rotation needs its angle, R"))?;
        if angle.abs() > 360.0 {
            return Err(error(DiagnosticCode::BadWord, "a rotation is at most 360 degrees")
                .hint("write R in degrees, with its point"));
        }
        let before = match self.rotation {
            Some((.., angle)) if block.modal.is_incremental => angle,
            _ => 0.0,
        };
        let plane = block.modal.plane;
        self.rotation = Some((plane, plane.point(&center), before + angle.to_radians()));
        Ok(())
    }

    fn scale(&mut self, block: &Block, center: Position, all_axes: bool) -> Result<(), Box<Diagnostic>> {
        let (common, each) = (block.get(Role::Scale), Role::SCALE.map(|role| block.get(role)));
        let mut given = each.into_iter().chain([common]).flatten().peekable();
        if given.peek().is_none() || given.any(|factor| factor == 0.0) {
            return Err(error(DiagnosticCode::MissingWord, "scaling needs a factor other than 0"));
        }
        let factor = |axis: usize| match (each[axis], common, block.axes.given.has(axis)) {
            (Some(own), ..) => own,
            (None, Some(common), true) if axis != Z => common,
            (None, Some(common), named) if named || all_axes => common.abs(),
            _ => 1.0,
        };
        self.scale = Some([X, Y, Z].map(|axis| (center[axis], factor(axis))));
        Ok(())
    }
}

impl Polar {
    /// Turns a radius and an angle into the plane's two coordinates. An incremental radius counts from the tool.
    fn read(&mut self, tool: Point, axes: &mut AxisWords, modal: &ModalState) {
        let plane = modal.plane;
        let [right, up, _] = plane.axis_order();
        if axes.given.has(right) {
            self.origin = if axes.relative.has(right) { tool } else { self.pole };
            self.radius = axes.values[right];
        }
        if axes.given.has(up) {
            let angle = (axes.values[up] / modal.units.mm_per_unit()).to_radians();
            self.angle = angle + if axes.relative.has(up) { self.angle } else { 0.0 };
        }
        axes.values = plane.with_point(axes.values, self.origin + Point::polar(self.radius, self.angle));
        axes.given |= plane.axes();
        axes.relative = axes.relative - plane.axes();
    }
}
