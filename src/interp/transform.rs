//! Rotation, scaling, mirrors and polar coordinates. They are worked out here, so steps never hold them.

use super::Interpreter;
use super::moves::AxisWords;
use super::words::{Words, letters};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error};
use crate::dialect::{G, Group};
use crate::gcode::{POLAR_ANGLE, POLAR_RADIUS};
use crate::geometry::Point;
use crate::toolpath::{AXIS_LETTERS, Axes, Move, Plane, Position, X, Y, Z, minus};

#[derive(Debug, Clone, Copy, PartialEq)]
struct Polar {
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
        plane.placed(position, center + (plane.point(&position) - center).rotated(angle * sign))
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
            plane.point(&minus(&self.forward(plane.placed([0.0; 6], vector)), &self.forward([0.0; 6])))
        }
    }

    pub fn mirrors(&self, plane: Plane) -> bool {
        self.factor(plane.order()[0]) * self.factor(plane.order()[1]) < 0.0
    }

    pub fn arc_scale(&self, plane: Plane) -> Result<f64, Fault> {
        let [right, up, _] = plane.order().map(|axis| self.factor(axis).abs());
        if right != up || self.rotation.is_some_and(|(turned, ..)| turned != plane) {
            return Err(error(
                Cause::Unsupported,
                "an arc that is scaled unevenly, or rotated out of its plane, is no arc",
            ));
        }
        Ok(right)
    }
}

impl Interpreter<'_> {
    /// The move as it is after every transform.
    pub(super) fn transformed(&mut self, plain: Move, mut axes: AxisWords) -> Move {
        let (transform, plane) = (self.modes.transform, self.modes.plane);
        let from = transform.backward(plain.from);
        if let Some(polar) = transform.polar.filter(|_| (axes.given & plane.axes()).any()) {
            self.modes.transform.polar = Some(self.read_polar(polar, plane.point(&from), &mut axes));
        }
        let mut to = from;
        axes.given
            .iter()
            .for_each(|axis| to[axis] = axes.values[axis] + if axes.relative.has(axis) { from[axis] } else { 0.0 });
        if let Some((turned, ..)) = transform.rotation.filter(|(turned, ..)| (axes.given & turned.axes()).any()) {
            let in_plane = axes.given & turned.axes();
            axes.relative = if axes.relative.covers(in_plane) {
                axes.relative | turned.axes()
            } else {
                axes.relative - turned.axes()
            };
            axes.given |= turned.axes();
        }
        let to = transform.forward(to);
        let to = std::array::from_fn(|axis| if axes.given.has(axis) { to[axis] } else { plain.from[axis] });
        Move { to, given: axes.given, relative: axes.relative, ..plain }
    }

    /// Turns a radius and an angle into the plane's two coordinates. An incremental radius counts from the tool.
    fn read_polar(&self, mut polar: Polar, tool: Point, axes: &mut AxisWords) -> Polar {
        let plane = self.modes.plane;
        let [right, up, _] = plane.order();
        if axes.given.has(right) {
            (polar.origin, polar.radius) =
                (if axes.relative.has(right) { tool } else { Point::ORIGIN }, axes.values[right]);
        }
        if axes.given.has(up) {
            let angle = (axes.values[up] / self.modes.units.millimetres()).to_radians();
            polar.angle = angle + if axes.relative.has(up) { polar.angle } else { 0.0 };
        }
        axes.values = plane.placed(axes.values, polar.origin + Point::polar(polar.radius, polar.angle));
        (axes.given, axes.relative) = (axes.given | plane.axes(), axes.relative - plane.axes());
        polar
    }

    /// The radius and the angle of LinuxCNC's `@` and `^`, if the block has either.
    #[inline]
    pub(super) fn polar_words(&mut self, words: &mut Words) -> Option<[Option<f64>; 2]> {
        let given = words.has_any(const { letters(&[POLAR_RADIUS, POLAR_ANGLE]) });
        given.then(|| [self.length(words, POLAR_RADIUS), words.take(POLAR_ANGLE).map(f64::to_radians)])
    }

    /// They count from the origin in both distance modes.
    pub(super) fn with_polar_words(&mut self, axes: AxisWords, [radius, angle]: [Option<f64>; 2]) -> AxisWords {
        let (tool, adds) = (Plane::Xy.point(&self.position), f64::from(u8::from(self.modes.incremental)));
        let radius = radius.map_or(tool.length(), |radius| radius + adds * tool.length());
        let values = Plane::Xy
            .placed(axes.values, Point::polar(radius, angle.map_or(tool.angle(), |angle| angle + adds * tool.angle())));
        self.note_change(Change::Polar);
        AxisWords { values, given: axes.given | Plane::Xy.axes(), relative: axes.relative - Plane::Xy.axes() }
    }

    pub(super) fn switch_transform(&mut self, code: G) {
        let tool = self.modes.plane.point(&self.modes.transform.backward(self.position));
        let transform = &mut self.modes.transform;
        match code {
            G::PolarOn => {
                transform.polar = Some(Polar { origin: Point::ORIGIN, radius: tool.length(), angle: tool.angle() });
                self.note_change(Change::Polar);
            }
            G::PolarOff => transform.polar = None,
            G::ScaleOff => transform.scale = None,
            G::RotationOff => transform.rotation = None,
            G::SecondTurret => {
                transform.mirror[X] = Some(self.parameters.turret_distance / 2.0);
                self.note_change(Change::SecondTurret);
            }
            G::FirstTurret => transform.mirror[X] = None,
            _ => {}
        }
    }

    pub(super) fn set_transform(&mut self, code: G, words: &mut Words) -> Result<(), Fault> {
        let named = [X, Y, Z].map(|axis| self.length(words, AXIS_LETTERS[axis]));
        let tool = self.modes.transform.backward(self.position);
        let center: Position = std::array::from_fn(|axis| named.get(axis).copied().flatten().unwrap_or(tool[axis]));
        match code {
            G::RotationOn => {
                let angle = self
                    .angle(words, b'R')
                    .ok_or_else(|| error(Cause::MissingWord, "a rotation needs its angle, R"))?;
                if angle.abs() > 360.0 {
                    return Err(error(Cause::BadWord, "a rotation is at most 360 degrees")
                        .hint("write R in degrees, with its point"));
                }
                let before =
                    self.modes.transform.rotation.filter(|_| self.modes.incremental).map_or(0.0, |(.., angle)| angle);
                self.modes.transform.rotation =
                    Some((self.modes.plane, self.modes.plane.point(&center), before + angle.to_radians()));
                self.note_change(Change::Rotation);
            }
            G::ScaleOn => {
                let mut factor = |letter: u8| {
                    words.take(letter).map(|value| {
                        if words.has_point(letter) && !self.dialect.rules.motion.negative_scale_mirrors {
                            value
                        } else {
                            value / 1000.0
                        }
                    })
                };
                let (common, each) = (factor(b'P'), [b'I', b'J', b'K'].map(&mut factor));
                if common.or(each.into_iter().flatten().next()).is_none()
                    || each.contains(&Some(0.0))
                    || common == Some(0.0)
                {
                    return Err(
                        error(Cause::MissingWord, "scaling needs a factor other than 0").hint("P1000 is full size")
                    );
                }
                let factor = |axis: usize| match (each[axis], common, named[axis]) {
                    (Some(own), ..) => own,
                    (None, Some(common), Some(_)) if axis != Z => common,
                    (None, Some(common), named) if named.is_some() || self.parameters.scale_all_axes => common.abs(),
                    _ => 1.0,
                };
                self.modes.transform.scale = Some([X, Y, Z].map(|axis| (center[axis], factor(axis))));
                self.note_change(Change::Scaling);
            }
            _ => {
                let all = Axes::matching(|axis| axis <= Z && named == [None; 3] && code == G::MirrorOff);
                for axis in [X, Y, Z].into_iter().filter(|&axis| named[axis].is_some() || all.has(axis)) {
                    self.modes.transform.mirror[axis] = named[axis].filter(|_| code == G::MirrorOn);
                }
                self.note_change(Change::Mirror);
            }
        }
        Ok(())
    }
}
