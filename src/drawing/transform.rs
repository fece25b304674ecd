//! The affine transforms that take an entity from its own coordinates, through its DXF blocks, to the drawing's.

use dxf::entities::Insert;

use super::entity::{Xyz, point_to_xyz, vector_to_xyz};

/// In DXF's arbitrary axis algorithm, a normal counts as near the Z axis if its X and Y are both smaller than this.
const NEAR_Z_AXIS: f64 = 1.0 / 64.0;
const Y_AXIS: Xyz = [0.0, 1.0, 0.0];
const Z_AXIS: Xyz = [0.0, 0.0, 1.0];

/// A coordinate system, given by its axes and its origin in the drawing's coordinates. The axes may have any length.
#[derive(Debug, Clone, Copy)]
pub struct CoordinateSystem {
    pub axes: [Xyz; 3],
    pub origin: Xyz,
}

impl CoordinateSystem {
    /// Returns the file's world coordinate system, in which one unit is `scale` millimetres.
    pub fn world(scale: f64) -> CoordinateSystem {
        CoordinateSystem { axes: scaled_axes(scale, scale, scale), origin: [0.0; 3] }
    }

    /// Converts a vector from this system to the drawing's coordinates.
    fn transform_vector(&self, [x, y, z]: Xyz) -> Xyz {
        let [x_axis, y_axis, z_axis] = self.axes;
        std::array::from_fn(|index| x_axis[index] * x + y_axis[index] * y + z_axis[index] * z)
    }

    /// Converts a point from this system to the drawing's coordinates.
    pub fn transform_point(&self, point: Xyz) -> Xyz {
        let from_origin = self.transform_vector(point);
        std::array::from_fn(|index| from_origin[index] + self.origin[index])
    }

    /// Returns the system that has these axes and this origin within the present one.
    pub fn nested(&self, axes: [Xyz; 3], origin: Xyz) -> CoordinateSystem {
        CoordinateSystem { axes: axes.map(|axis| self.transform_vector(axis)), origin: self.transform_point(origin) }
    }

    /// Returns the object coordinate system of an entity with this normal, by DXF's arbitrary axis algorithm.
    pub fn object_system(&self, normal: Xyz) -> CoordinateSystem {
        let z_axis = normalised(normal);
        let is_near_world_z = z_axis[0].abs().max(z_axis[1].abs()) < NEAR_Z_AXIS;
        let reference_axis = if is_near_world_z { Y_AXIS } else { Z_AXIS };
        let x_axis = normalised(cross_product(reference_axis, z_axis));
        self.nested([x_axis, cross_product(z_axis, x_axis), z_axis], [0.0; 3])
    }

    /// Returns the system of the entities in one copy of an inserted block. `column` and `row` select it from an array.
    pub fn block_system(&self, insert: &Insert, base_point: Xyz, column: i16, row: i16) -> CoordinateSystem {
        let (sin, cos) = insert.rotation.to_radians().sin_cos();
        let rotated_axes = [[cos, sin, 0.0], [-sin, cos, 0.0], Z_AXIS];
        let object_system = self.object_system(vector_to_xyz(&insert.extrusion_direction));
        let rotated_system = object_system.nested(rotated_axes, point_to_xyz(&insert.location));

        let x_scale = scale_or_one(insert.x_scale_factor);
        let y_scale = scale_or_one(insert.y_scale_factor);
        let z_scale = scale_or_one(insert.z_scale_factor);
        // The spacing of an array is rotated with the block, but it is not scaled.
        let [base_x, base_y, base_z] = base_point;
        let block_origin = [
            f64::from(column) * insert.column_spacing - x_scale * base_x,
            f64::from(row) * insert.row_spacing - y_scale * base_y,
            -z_scale * base_z,
        ];
        rotated_system.nested(scaled_axes(x_scale, y_scale, z_scale), block_origin)
    }
}

/// Returns an INSERT's scale factor. A factor of zero would collapse the block, so it is read as 1.
fn scale_or_one(factor: f64) -> f64 {
    if factor == 0.0 { 1.0 } else { factor }
}

fn scaled_axes(x_scale: f64, y_scale: f64, z_scale: f64) -> [Xyz; 3] {
    [[x_scale, 0.0, 0.0], [0.0, y_scale, 0.0], [0.0, 0.0, z_scale]]
}

pub fn cross_product(a: Xyz, b: Xyz) -> Xyz {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn vector_length([x, y, z]: Xyz) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

/// Returns a vector scaled to a length of 1. The zero vector gives the Z axis, which is DXF's default normal.
pub fn normalised(vector: Xyz) -> Xyz {
    let length = vector_length(vector);
    if length > 0.0 { vector.map(|component| component / length) } else { Z_AXIS }
}
