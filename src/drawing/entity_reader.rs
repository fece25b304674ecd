//! Parses entities with the `dxf` crate.
//!
//! The crate never sees the user's file. Instead, the groups that matter are checked and copied into a small binary DXF
//! file, one batch of entities at a time. So the crate meets nothing that it would reject, and its large entity structs
//! never take much memory.

use dxf::ExpectedType;
use dxf::entities::{EntityType, LwPolyline, Polyline};

use super::entity::{
    Entity, EntityDamage, EntityGeometry, EntityKind, PolylineGeometry, PolylineVertex, point_to_xyz, vector_to_xyz,
};
use super::group_pairs::{BINARY_SENTINEL, GroupPair, find_group, group_code, number_or_zero};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

/// The number of entities that are parsed at a time.
const BATCH_SIZE: usize = 2000;

/// The group codes of the coordinates of a SPLINE's fit points.
const FIT_POINT_X: i32 = 11;
const FIT_POINT_Y: i32 = 21;
const FIT_POINT_Z: i32 = 31;
/// The group code of the Z of all the vertices of an LWPOLYLINE.
const ELEVATION: i32 = 38;
const BULGE: i32 = 42;
/// The group code of the number of vertices in an LWPOLYLINE.
const VERTEX_COUNT: i32 = 90;
/// The group code that starts the data which other applications attach to an entity.
const EXTENDED_DATA: i32 = 1001;

/// The flags of a POLYLINE that make it a polygon mesh or a polyface mesh.
const POLYLINE_MESH_FLAGS: i64 = 16 | 64;
/// The flag of a VERTEX that makes it a control point of a spline-fitted polyline, and not a point on its curve.
const VERTEX_CONTROL_POINT_FLAG: i32 = 16;

/// The groups that are read from one type of record.
///
/// Codes 10 to 33 are the coordinates of points, 38 to 45 are sizes and factors, and 50 and 51 are angles. Codes 70 and
/// 71 are flags and counts, and 210 to 230 are the normal of the entity's plane.
struct RecordGroups {
    /// The codes that are passed to the `dxf` crate.
    used: &'static [i32],
    /// The codes that the record must have.
    required: &'static [i32],
}

const VERTEX_GROUPS: RecordGroups = RecordGroups { used: &[10, 20, 30, 42, 70], required: &[10, 20] };

impl RecordGroups {
    fn of(kind: EntityKind) -> RecordGroups {
        match kind {
            EntityKind::Line => RecordGroups { used: &[10, 20, 30, 11, 21, 31], required: &[10, 20, 11, 21] },
            EntityKind::Arc => {
                RecordGroups { used: &[10, 20, 30, 40, 50, 51, 210, 220, 230], required: &[10, 20, 40, 50, 51] }
            }
            EntityKind::Circle => RecordGroups { used: &[10, 20, 30, 40, 210, 220, 230], required: &[10, 20, 40] },
            EntityKind::LightweightPolyline => {
                RecordGroups { used: &[10, 20, 38, 42, 70, 210, 220, 230], required: &[] }
            }
            EntityKind::Polyline => RecordGroups { used: &[30, 70, 210, 220, 230], required: &[] },
            EntityKind::Point => RecordGroups { used: &[10, 20, 30], required: &[10, 20] },
            EntityKind::Ellipse => RecordGroups {
                used: &[10, 20, 30, 11, 21, 31, 40, 41, 42, 210, 220, 230],
                required: &[10, 20, 11, 21, 40],
            },
            EntityKind::Spline => {
                RecordGroups { used: &[10, 20, 30, 11, 21, 31, 12, 22, 32, 13, 23, 33, 40, 41, 70, 71], required: &[] }
            }
            EntityKind::Insert => RecordGroups {
                used: &[10, 20, 30, 41, 42, 43, 44, 45, 50, 70, 71, 210, 220, 230],
                required: &[group_code::NAME],
            },
        }
    }
}

/// An entity in the current batch, with the data that does not pass through the `dxf` crate.
struct QueuedEntity {
    /// The entity's index in the list of all entities.
    index: usize,
    /// The index of the block that an INSERT refers to.
    inserted_block: Option<usize>,
    /// The Z of an LWPOLYLINE.
    elevation: f64,
}

/// Collects a batch of entities, and parses them together.
#[derive(Default)]
pub struct EntityReader {
    /// The binary DXF file that is being written for the batch.
    batch_file: Vec<u8>,
    queue: Vec<QueuedEntity>,
}

impl EntityReader {
    pub fn is_batch_full(&self) -> bool {
        self.queue.len() >= BATCH_SIZE
    }

    /// Queues an entity, and returns the geometry that it has until [`EntityReader::parse_batch`] is called.
    ///
    /// `records` holds the entity's record, followed by any VERTEX records. `index` is the index that it will have.
    pub fn enqueue(
        &mut self,
        kind: EntityKind,
        records: &[GroupPair],
        index: usize,
        inserted_block: Option<usize>,
    ) -> EntityGeometry {
        if self.batch_file.is_empty() {
            self.batch_file.extend_from_slice(BINARY_SENTINEL);
            self.write_text(group_code::RECORD_TYPE, "SECTION");
            self.write_text(group_code::NAME, "ENTITIES");
        }
        let length_before = self.batch_file.len();
        if let Err(damage) = self.write_entity(kind, records) {
            self.batch_file.truncate(length_before);
            return EntityGeometry::Damaged(damage);
        }
        let elevation = if kind == EntityKind::LightweightPolyline { number_or_zero(records, ELEVATION) } else { 0.0 };
        self.queue.push(QueuedEntity { index, inserted_block, elevation });
        EntityGeometry::Pending
    }

    /// Parses the queued entities, and stores their geometry in `entities`.
    pub fn parse_batch(&mut self, entities: &mut [Entity]) -> Result<(), Box<Diagnostic>> {
        let Some(first_queued) = self.queue.first() else { return Ok(()) };
        let first_line = entities[first_queued.index].line;
        let unreadable = |reason: String| {
            let message = format!("the entities from here on cannot be read: {reason}");
            error(DiagnosticCode::BadDrawing, message).on_line(first_line)
        };
        self.write_text(group_code::RECORD_TYPE, "ENDSEC");
        self.write_text(group_code::RECORD_TYPE, "EOF");
        let mut parsed =
            dxf::Drawing::load(&mut self.batch_file.as_slice()).map_err(|cause| unreadable(cause.to_string()))?;
        // The results are matched to the queue by their order, so none may be missing.
        let parsed_count = parsed.entities().count();
        if parsed_count != self.queue.len() {
            return Err(unreadable(format!("{parsed_count} of {} were found", self.queue.len())));
        }
        for (parsed_entity, queued) in parsed.entities_mut().zip(self.queue.drain(..)) {
            entities[queued.index].geometry = take_geometry(&mut parsed_entity.specific, &queued);
        }
        self.batch_file.clear();
        Ok(())
    }

    fn write_entity(&mut self, kind: EntityKind, all_records: &[GroupPair]) -> Result<(), EntityDamage> {
        let mut records = all_records.chunk_by(|_, next| next.code != group_code::RECORD_TYPE).map(own_groups);
        let Some(record) = records.next() else { return Ok(()) };
        let groups = RecordGroups::of(kind);
        check_required_groups(record, &groups)?;
        if kind == EntityKind::Spline || kind == EntityKind::LightweightPolyline {
            check_points_are_complete(record)?;
        }
        if kind == EntityKind::LightweightPolyline {
            check_vertex_count(record)?;
        }
        self.write_text(group_code::RECORD_TYPE, kind.name());
        // In an LWPOLYLINE, a Y or a bulge before the first X belongs to no vertex, so it is dropped.
        let mut is_before_first_vertex = kind == EntityKind::LightweightPolyline;
        for pair in record.iter().filter(|pair| groups.used.contains(&pair.code)) {
            let number = checked_number(pair)?;
            if pair.code == group_code::X {
                is_before_first_vertex = false;
            }
            if !(is_before_first_vertex && matches!(pair.code, group_code::Y | BULGE)) {
                self.write_number(pair.code, number);
            }
        }
        if kind == EntityKind::Spline {
            self.write_missing_z(record, group_code::X, group_code::Z);
            self.write_missing_z(record, FIT_POINT_X, FIT_POINT_Z);
        }
        for vertex in records {
            self.write_vertex(vertex)?;
        }
        Ok(())
    }

    fn write_vertex(&mut self, record: &[GroupPair]) -> Result<(), EntityDamage> {
        check_required_groups(record, &VERTEX_GROUPS)?;
        self.write_text(group_code::RECORD_TYPE, "VERTEX");
        for pair in record.iter().filter(|pair| VERTEX_GROUPS.used.contains(&pair.code)) {
            self.write_number(pair.code, checked_number(pair)?);
        }
        Ok(())
    }

    /// Adds a Z of zero for each point of a spline that has none, because the `dxf` crate would drop such a point.
    fn write_missing_z(&mut self, record: &[GroupPair], x_code: i32, z_code: i32) {
        for _ in count_groups(record, z_code)..count_groups(record, x_code) {
            self.write_number(z_code, 0.0);
        }
    }

    fn write_number(&mut self, code: i32, number: f64) {
        self.batch_file.extend((code as u16).to_le_bytes());
        if holds_short_integer(code) {
            self.batch_file.extend((number as i16).to_le_bytes());
        } else {
            self.batch_file.extend(number.to_le_bytes());
        }
    }

    fn write_text(&mut self, code: i32, text: &str) {
        self.batch_file.extend((code as u16).to_le_bytes());
        self.batch_file.extend(text.bytes());
        self.batch_file.push(0);
    }
}

/// Returns whether the record of a POLYLINE describes a mesh, which is a surface and has no path to cut.
pub fn is_mesh(records: &[GroupPair]) -> bool {
    let polyline_record = records.chunk_by(|_, next| next.code != group_code::RECORD_TYPE).next().unwrap_or(records);
    number_or_zero(polyline_record, group_code::FLAGS) as i64 & POLYLINE_MESH_FLAGS != 0
}

/// Returns a record without any embedded object or extended data at its end.
fn own_groups<'r, 'a>(record: &'r [GroupPair<'a>]) -> &'r [GroupPair<'a>] {
    match record.iter().position(|pair| matches!(pair.code, group_code::EMBEDDED_OBJECT | EXTENDED_DATA)) {
        Some(end) => &record[..end],
        None => record,
    }
}

fn count_groups(record: &[GroupPair], code: i32) -> usize {
    record.iter().filter(|pair| pair.code == code).count()
}

fn holds_short_integer(code: i32) -> bool {
    ExpectedType::new(code) == Some(ExpectedType::Short)
}

fn check_required_groups(record: &[GroupPair], groups: &RecordGroups) -> Result<(), EntityDamage> {
    for &code in groups.required {
        let count = count_groups(record, code);
        // A repeated numeric group means that the file has lost the line of text that starts the next entity.
        if count == 0 || (count > 1 && code != group_code::NAME) {
            return Err(EntityDamage {
                reason: format!("group {code} appears {count} times in it, and must appear once"),
                line: record[0].line,
            });
        }
    }
    Ok(())
}

fn check_points_are_complete(record: &[GroupPair]) -> Result<(), EntityDamage> {
    if count_groups(record, group_code::X) != count_groups(record, group_code::Y)
        || count_groups(record, FIT_POINT_X) != count_groups(record, FIT_POINT_Y)
    {
        return Err(EntityDamage { reason: "a point lacks a coordinate".to_owned(), line: record[0].line });
    }
    Ok(())
}

/// Checks that an LWPOLYLINE has the number of vertices that it declares. One fewer is tolerated.
fn check_vertex_count(record: &[GroupPair]) -> Result<(), EntityDamage> {
    let actual = count_groups(record, group_code::X);
    if let Some(declared) = find_group(record, VERTEX_COUNT).and_then(GroupPair::number)
        && declared > (actual + 1) as f64
    {
        let reason = format!("it has only {actual} of its {declared} corners");
        return Err(EntityDamage { reason, line: record[0].line });
    }
    Ok(())
}

/// Returns a group's value, if it is a finite number that fits the group's type.
fn checked_number(pair: &GroupPair) -> Result<f64, EntityDamage> {
    match pair.number() {
        Some(number) if number.abs() <= f64::from(i16::MAX) || !holds_short_integer(pair.code) => Ok(number),
        _ => {
            let value = String::from_utf8_lossy(pair.text());
            let reason = format!("`{value}` is not a usable number for group {}", pair.code);
            Err(EntityDamage { reason, line: pair.line })
        }
    }
}

/// Moves the geometry out of an entity that the `dxf` crate has parsed.
fn take_geometry(entity: &mut EntityType, queued: &QueuedEntity) -> EntityGeometry {
    match entity {
        EntityType::ModelPoint(point) => EntityGeometry::Point(point_to_xyz(&point.location)),
        EntityType::Line(line) => EntityGeometry::Line { start: point_to_xyz(&line.p1), end: point_to_xyz(&line.p2) },
        EntityType::Circle(circle) => EntityGeometry::Arc {
            center: point_to_xyz(&circle.center),
            radius: circle.radius,
            normal: vector_to_xyz(&circle.normal),
            start_angle: 0.0,
            end_angle: 360f64.to_radians(),
        },
        EntityType::Arc(arc) => EntityGeometry::Arc {
            center: point_to_xyz(&arc.center),
            radius: arc.radius,
            normal: vector_to_xyz(&arc.normal),
            start_angle: arc.start_angle.to_radians(),
            end_angle: arc.end_angle.to_radians(),
        },
        EntityType::Ellipse(ellipse) => EntityGeometry::Ellipse(Box::new(std::mem::take(ellipse))),
        EntityType::Spline(spline) => EntityGeometry::Spline(Box::new(std::mem::take(spline))),
        EntityType::LwPolyline(polyline) => {
            EntityGeometry::Polyline(lightweight_polyline_geometry(polyline, queued.elevation))
        }
        EntityType::Polyline(polyline) => EntityGeometry::Polyline(polyline_geometry(polyline)),
        EntityType::Insert(insert) => match queued.inserted_block {
            Some(block) => EntityGeometry::Insert { block, placement: Box::new(std::mem::take(insert)) },
            None => EntityGeometry::Ignored("unknown".into()),
        },
        _ => EntityGeometry::Ignored("unknown".into()),
    }
}

fn lightweight_polyline_geometry(polyline: &LwPolyline, elevation: f64) -> PolylineGeometry {
    let mut vertices = Vec::with_capacity(polyline.vertices.len());
    for vertex in &polyline.vertices {
        vertices.push(PolylineVertex { position: [vertex.x, vertex.y, elevation], bulge: vertex.bulge });
    }
    PolylineGeometry { vertices, is_closed: polyline.is_closed(), normal: vector_to_xyz(&polyline.extrusion_direction) }
}

fn polyline_geometry(polyline: &Polyline) -> PolylineGeometry {
    // A spline-fitted polyline lists its control points as well as the points of its curve. The control points are
    // used only if there is nothing else.
    let is_on_curve = |vertex: &dxf::entities::Vertex| vertex.flags & VERTEX_CONTROL_POINT_FLAG == 0;
    let has_points_on_curve = polyline.vertices().any(is_on_curve);
    let mut vertices = Vec::new();
    for vertex in polyline.vertices() {
        if has_points_on_curve && !is_on_curve(vertex) {
            continue;
        }
        vertices.push(if polyline.is_3d_polyline() {
            PolylineVertex { position: point_to_xyz(&vertex.location), bulge: 0.0 }
        } else {
            PolylineVertex {
                position: [vertex.location.x, vertex.location.y, polyline.location.z],
                bulge: vertex.bulge,
            }
        });
    }
    // A 3D polyline is in the coordinates of its block, and has no plane of its own.
    let normal = if polyline.is_3d_polyline() { [0.0, 0.0, 1.0] } else { vector_to_xyz(&polyline.normal) };
    PolylineGeometry { vertices, is_closed: polyline.is_closed(), normal }
}
