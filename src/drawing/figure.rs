//! Reads cleaned entities with the `dxf` crate.
//!
//! The crate gets small binary files that hold only checked numbers, so nothing is left for it to trip over,
//! and its large entities never pile up. It must return as many as it was given.

use dxf::ExpectedType;
use dxf::entities::{EntityType, Spline};

use super::pairs::{BINARY_MARK, Pair};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

pub type Xyz = [f64; 3];

const BATCH: usize = 2000;

/// An entity in the coordinates of its block.
pub enum Figure {
    Point(Xyz),
    Line([Xyz; 2]),
    /// In the plane of `normal`, with angles in radians.
    Arc {
        center: Xyz,
        radius: f64,
        normal: Xyz,
        start: f64,
        end: f64,
    },
    Ellipse(Box<dxf::entities::Ellipse>),
    /// Corners with their bulges, in the plane of `normal`.
    Polyline {
        corners: Vec<(Xyz, f64)>,
        closed: bool,
        normal: Xyz,
    },
    Spline(Box<Spline>),
    Insert(usize, Box<dxf::entities::Insert>),
    /// A kind that holds nothing to cut.
    Ignored(Box<str>),
    /// What is wrong with it, and on which line.
    Broken(String, u32),
}

pub struct Entity {
    pub figure: Figure,
    pub kind: &'static str,
    pub layer: usize,
    pub line: u32,
}

/// A kind of entity, the group codes that matter in it, and those that it cannot do without.
struct Kind(&'static str, &'static [i32], &'static [i32]);

const KINDS: [Kind; 10] = [
    Kind("LINE", &[10, 20, 30, 11, 21, 31], &[10, 20, 11, 21]),
    Kind("ARC", &[10, 20, 30, 40, 50, 51, 210, 220, 230], &[10, 20, 40, 50, 51]),
    Kind("CIRCLE", &[10, 20, 30, 40, 210, 220, 230], &[10, 20, 40]),
    Kind("LWPOLYLINE", &[10, 20, 38, 42, 70, 210, 220, 230], &[]),
    Kind("POLYLINE", &[30, 70, 210, 220, 230], &[]),
    Kind("POINT", &[10, 20, 30], &[10, 20]),
    Kind("ELLIPSE", &[10, 20, 30, 11, 21, 31, 40, 41, 42, 210, 220, 230], &[10, 20, 11, 21, 40]),
    Kind("SPLINE", &[10, 20, 30, 11, 21, 31, 12, 22, 32, 13, 23, 33, 40, 41, 70, 71], &[]),
    Kind("INSERT", &[10, 20, 30, 41, 42, 43, 44, 45, 50, 70, 71, 210, 220, 230], &[2]),
    Kind("3DLINE", &[10, 20, 30, 11, 21, 31], &[10, 20, 11, 21]),
];
const VERTEX: Kind = Kind("VERTEX", &[10, 20, 30, 42, 70], &[10, 20]);
const MESH_FLAGS: i64 = 16 | 64;

fn kind_of(head: &Pair) -> Option<&'static Kind> {
    let kind = KINDS.iter().find(|kind| head.text().eq_ignore_ascii_case(kind.0.as_bytes()))?;
    Some(if kind.0 == "3DLINE" { &KINDS[0] } else { kind })
}

#[derive(Default)]
pub struct Reader {
    file: Vec<u8>,
    /// For each queued entity: its index, the block that it inserts, and its elevation.
    waiting: Vec<(usize, usize, f64)>,
}

impl Reader {
    /// Whether this names a kind of entity that holds geometry.
    pub fn reads(name: &Pair) -> bool {
        kind_of(name).is_some()
    }

    pub fn is_full(&self) -> bool {
        self.waiting.len() >= BATCH
    }

    /// Queues the record of entity `index`. Returns its kind, and the figure that it has until `deliver`.
    pub fn queue(&mut self, record: &[Pair], index: usize, block: usize) -> (&'static str, Figure) {
        let value = |code: i32| {
            record.iter().skip(1).take_while(|pair| pair.code != 0).find(|pair| pair.code == code)?.number()
        };
        let Some(kind) = kind_of(&record[0]) else {
            return ("", Figure::Ignored(String::from_utf8_lossy(record[0].text()).to_uppercase().into()));
        };
        if kind.0 == "POLYLINE" && value(70).is_some_and(|flags| flags as i64 & MESH_FLAGS != 0) {
            return ("", Figure::Ignored("POLYLINE mesh".into()));
        }
        if self.file.is_empty() {
            self.file.extend_from_slice(BINARY_MARK);
            self.put_text(0, "SECTION");
            self.put_text(2, "ENTITIES");
        }
        let mark = self.file.len();
        let mut parts = record.chunk_by(|_, next| next.code != 0).enumerate();
        if let Err((reason, line)) =
            parts.try_for_each(|(nth, part)| self.put(if nth == 0 { kind } else { &VERTEX }, part))
        {
            self.file.truncate(mark);
            return (kind.0, Figure::Broken(reason, line));
        }
        self.waiting.push((index, block, if kind.0 == "LWPOLYLINE" { value(38).unwrap_or(0.0) } else { 0.0 }));
        (kind.0, Figure::Point([0.0; 3]))
    }

    fn put(&mut self, Kind(name, wanted, needed): &Kind, record: &[Pair]) -> Result<(), (String, u32)> {
        let record = record.split(|pair| pair.code == 101 || pair.code == 1001).next().unwrap_or(record);
        let count = |code: i32| record.iter().filter(|pair| pair.code == code).count();
        let whole = |reason: String| Err((reason, record[0].line));
        // A group given twice means that the name of the next entity was lost.
        if let Some(code) = needed.iter().find(|&&code| count(code) == 0 || (code != 2 && count(code) > 1)) {
            return whole(format!("it has group {code} {} times", count(*code)));
        }
        let is_spline = *name == "SPLINE";
        let is_light = *name == "LWPOLYLINE";
        if (is_spline || is_light) && (count(10) != count(20) || count(11) != count(21)) {
            return whole("a point lacks a coordinate".to_owned());
        }
        let stated = record.iter().find(|pair| is_light && pair.code == 90).and_then(Pair::number);
        if let Some(stated) = stated.filter(|&stated| stated > (count(10) + 1) as f64) {
            return whole(format!("it has {} of its {stated} corners", count(10)));
        }
        self.put_text(0, name);
        let mut has_corner = false;
        for pair in record.iter().filter(|pair| wanted.contains(&pair.code)) {
            let is_whole = ExpectedType::new(pair.code) == Some(ExpectedType::Short);
            let Some(number) = pair.number().filter(|number| !is_whole || number.abs() <= f64::from(i16::MAX)) else {
                let typed = String::from_utf8_lossy(pair.text());
                return Err((format!("`{typed}` is not a usable number for group {}", pair.code), pair.line));
            };
            has_corner |= pair.code == 10;
            if is_light && !has_corner && matches!(pair.code, 20 | 42) {
                continue;
            }
            self.file.extend((pair.code as u16).to_le_bytes());
            match is_whole {
                true => self.file.extend((number as i16).to_le_bytes()),
                false => self.file.extend(number.to_le_bytes()),
            }
        }
        // The crate drops the points of a spline that have no Z.
        if is_spline {
            for code in [30u16, 31] {
                for _ in count(code.into())..count(i32::from(code) - 20) {
                    self.file.extend(code.to_le_bytes().into_iter().chain(0f64.to_le_bytes()));
                }
            }
        }
        Ok(())
    }

    fn put_text(&mut self, code: u16, text: &str) {
        self.file.extend(code.to_le_bytes().into_iter().chain(text.bytes()).chain([0]));
    }

    /// Gives the queued entities their figures.
    pub fn deliver(&mut self, entities: &mut [Entity]) -> Result<(), Box<Diagnostic>> {
        let Some(line) = self.waiting.first().map(|&(index, ..)| entities[index].line) else { return Ok(()) };
        self.put_text(0, "ENDSEC");
        self.put_text(0, "EOF");
        let lost = |cause: String| {
            error(DiagnosticCode::BadDrawing, format!("the entities from here on cannot be read: {cause}"))
                .on_line(line)
        };
        let mut drawing = dxf::Drawing::load(&mut self.file.as_slice()).map_err(|cause| lost(cause.to_string()))?;
        let found = drawing.entities().count();
        if found != self.waiting.len() {
            return Err(lost(format!("{found} of {} were found", self.waiting.len())));
        }
        for (entity, (index, block, elevation)) in drawing.entities_mut().zip(self.waiting.drain(..)) {
            entities[index].figure = figure(&mut entity.specific, block, elevation);
        }
        self.file.clear();
        Ok(())
    }
}

pub fn point(at: &dxf::Point) -> Xyz {
    [at.x, at.y, at.z]
}

pub fn vector(along: &dxf::Vector) -> Xyz {
    [along.x, along.y, along.z]
}

fn figure(entity: &mut EntityType, block: usize, elevation: f64) -> Figure {
    const SPLINE_FRAME: i32 = 16;
    let arc = |center: &dxf::Point, radius: f64, normal: &dxf::Vector, start: f64, end: f64| Figure::Arc {
        center: point(center),
        radius,
        normal: vector(normal),
        start: start.to_radians(),
        end: end.to_radians(),
    };
    match entity {
        EntityType::ModelPoint(dot) => Figure::Point(point(&dot.location)),
        EntityType::Line(line) => Figure::Line([point(&line.p1), point(&line.p2)]),
        EntityType::Circle(circle) => arc(&circle.center, circle.radius, &circle.normal, 0.0, 360.0),
        EntityType::Arc(part) => arc(&part.center, part.radius, &part.normal, part.start_angle, part.end_angle),
        EntityType::Ellipse(ellipse) => Figure::Ellipse(Box::new(std::mem::take(ellipse))),
        EntityType::Spline(spline) => Figure::Spline(Box::new(std::mem::take(spline))),
        EntityType::Insert(insert) => Figure::Insert(block, Box::new(std::mem::take(insert))),
        EntityType::LwPolyline(line) => Figure::Polyline {
            corners: line.vertices.iter().map(|corner| ([corner.x, corner.y, elevation], corner.bulge)).collect(),
            closed: line.is_closed(),
            normal: vector(&line.extrusion_direction),
        },
        EntityType::Polyline(line) => {
            let corner = |vertex: &dxf::entities::Vertex| match line.is_3d_polyline() {
                true => (point(&vertex.location), 0.0),
                false => ([vertex.location.x, vertex.location.y, line.location.z], vertex.bulge),
            };
            let fitted = line.vertices().any(|vertex| vertex.flags & SPLINE_FRAME == 0);
            Figure::Polyline {
                corners: line
                    .vertices()
                    .filter(|vertex| !fitted || vertex.flags & SPLINE_FRAME == 0)
                    .map(corner)
                    .collect(),
                closed: line.is_closed(),
                normal: if line.is_3d_polyline() { [0.0, 0.0, 1.0] } else { vector(&line.normal) },
            }
        }
        _ => Figure::Ignored("unknown".into()),
    }
}
