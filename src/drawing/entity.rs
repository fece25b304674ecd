//! The entities of a DXF file after parsing. They are still in the file's unit, and in the coordinates of their DXF
//! blocks.

use dxf::entities::{Ellipse, Insert, Spline};

/// A point or a vector in space, as X, Y and Z.
pub type Xyz = [f64; 3];

pub fn point_to_xyz(point: &dxf::Point) -> Xyz {
    [point.x, point.y, point.z]
}

pub fn vector_to_xyz(vector: &dxf::Vector) -> Xyz {
    [vector.x, vector.y, vector.z]
}

/// One entity of a block, of model space or of paper space.
pub struct Entity {
    pub geometry: EntityGeometry,
    /// This is `None` for an entity that is skipped without being parsed.
    pub kind: Option<EntityKind>,
    /// The index of the entity's layer.
    pub layer: usize,
    /// The line of the DXF file at which the entity starts.
    pub line: u32,
}

impl Entity {
    /// Returns what messages call this entity.
    pub fn type_name(&self) -> &'static str {
        self.kind.map_or("entity", EntityKind::name)
    }
}

/// The types of entity that are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntityKind {
    Line,
    Arc,
    Circle,
    /// A polyline that holds its vertices in its own record.
    LightweightPolyline,
    /// A polyline that is followed by a `VERTEX` record for each vertex.
    Polyline,
    Point,
    Ellipse,
    Spline,
    Insert,
}

impl EntityKind {
    const ALL: [EntityKind; 9] = [
        EntityKind::Line,
        EntityKind::Arc,
        EntityKind::Circle,
        EntityKind::LightweightPolyline,
        EntityKind::Polyline,
        EntityKind::Point,
        EntityKind::Ellipse,
        EntityKind::Spline,
        EntityKind::Insert,
    ];

    /// Returns the kind that a record's type names, ignoring case. The obsolete `3DLINE` is read as a `LINE`.
    pub fn from_name(name: &[u8]) -> Option<EntityKind> {
        if name.eq_ignore_ascii_case(b"3DLINE") {
            return Some(EntityKind::Line);
        }
        EntityKind::ALL.into_iter().find(|kind| name.eq_ignore_ascii_case(kind.name().as_bytes()))
    }

    pub fn name(self) -> &'static str {
        match self {
            EntityKind::Line => "LINE",
            EntityKind::Arc => "ARC",
            EntityKind::Circle => "CIRCLE",
            EntityKind::LightweightPolyline => "LWPOLYLINE",
            EntityKind::Polyline => "POLYLINE",
            EntityKind::Point => "POINT",
            EntityKind::Ellipse => "ELLIPSE",
            EntityKind::Spline => "SPLINE",
            EntityKind::Insert => "INSERT",
        }
    }
}

/// The shape of an entity, or the reason why it has none.
pub enum EntityGeometry {
    Point(Xyz),
    Line {
        start: Xyz,
        end: Xyz,
    },
    /// An arc or a circle in the object coordinate system of `normal`. It runs counter-clockwise, and its angles are in
    /// radians.
    Arc {
        center: Xyz,
        radius: f64,
        normal: Xyz,
        start_angle: f64,
        end_angle: f64,
    },
    Ellipse(Box<Ellipse>),
    Polyline(PolylineGeometry),
    Spline(Box<Spline>),
    /// One copy, or an array of copies, of the block with this index.
    Insert {
        block: usize,
        placement: Box<Insert>,
    },
    /// An entity that has nothing to cut, such as a `TEXT`. It is counted in reports under this description.
    Ignored(Box<str>),
    /// An entity that nobody would expect to be cut, such as a `VIEWPORT`. It is not even counted.
    Unreported,
    /// An entity whose groups are missing or wrong.
    Damaged(EntityDamage),
    /// An entity that is queued to be parsed with the rest of its batch.
    Pending,
}

/// A polyline in the object coordinate system of `normal`.
pub struct PolylineGeometry {
    pub vertices: Vec<PolylineVertex>,
    pub is_closed: bool,
    pub normal: Xyz,
}

#[derive(Clone, Copy)]
pub struct PolylineVertex {
    pub position: Xyz,
    /// The bulge of the segment that starts at this vertex: the tangent of a quarter of its sweep, or 0 for a line.
    pub bulge: f64,
}

/// What is wrong with a damaged entity.
pub struct EntityDamage {
    /// A clause that completes the message "this LINE cannot be read: ".
    pub reason: String,
    pub line: u32,
}
