//! Builds small DXF files.
//!
//! Tests write entities as group codes and values separated by spaces, and [`sections`] puts each on its own line. The
//! common group codes are:
//!
//! | Code | Value |
//! |---|---|
//! | 0 | The type of the entity |
//! | 2 | The name of a section, block or layer |
//! | 8 | The entity's layer |
//! | 9 | The name of a header variable |
//! | 10, 20, 30 | X, Y and Z of the first point or the centre |
//! | 11, 21, 31 | X, Y and Z of the second point |
//! | 40 | The radius |
//! | 50, 51 | The start and end angles of an arc, in degrees |
//! | 70 | Flags, or an integer |

/// The header variable that states that a drawing is in millimetres.
pub const MILLIMETRE_HEADER: &str = "9 $INSUNITS 70 4";

pub fn line([start_x, start_y]: [f64; 2], [end_x, end_y]: [f64; 2]) -> String {
    format!("0 LINE 8 0 10 {start_x} 20 {start_y} 11 {end_x} 21 {end_y} ")
}

pub fn circle(x: f64, y: f64, radius: f64) -> String {
    format!("0 CIRCLE 8 0 10 {x} 20 {y} 40 {radius} ")
}

/// Returns an arc that runs anticlockwise between two angles in degrees.
pub fn arc([x, y]: [f64; 2], radius: f64, start_angle: f64, end_angle: f64) -> String {
    format!("0 ARC 8 0 10 {x} 20 {y} 40 {radius} 50 {start_angle} 51 {end_angle} ")
}

pub fn point(x: f64, y: f64) -> String {
    format!("0 POINT 8 0 10 {x} 20 {y} ")
}

/// Returns a closed polyline.
pub fn polygon(corners: &[[f64; 2]]) -> String {
    let mut entity = format!("0 LWPOLYLINE 8 0 90 {} 70 1 ", corners.len());
    for [x, y] in corners {
        entity += &format!("10 {x} 20 {y} ");
    }
    entity
}

/// Returns the corners of a rectangle, anticlockwise from the lower left one at `x`, `y`.
pub fn rectangle_corners(x: f64, y: f64, width: f64, height: f64) -> Vec<[f64; 2]> {
    vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
}

/// Returns a rectangular polyline whose lower left corner is at `x`, `y`.
pub fn rectangle(x: f64, y: f64, width: f64, height: f64) -> String {
    polygon(&rectangle_corners(x, y, width, height))
}

/// Moves entities from layer 0, where the other functions put them, to `layer`.
pub fn on_layer(entities: &str, layer: &str) -> String {
    entities.replace(" 8 0 ", &format!(" 8 {layer} "))
}

/// Returns the definition of a block, for the BLOCKS section.
pub fn block(name: &str, entities: &str) -> String {
    format!("0 BLOCK 8 0 2 {name} 70 0 10 0 20 0 {entities} 0 ENDBLK ")
}

/// Returns a reference to a block, placed at the origin. More group codes may be appended to it.
pub fn insert(block_name: &str) -> String {
    format!("0 INSERT 8 0 2 {block_name} 10 0 20 0 ")
}

/// Returns a whole file, given the name and the contents of each section.
pub fn sections(names_and_contents: &[(&str, &str)]) -> String {
    let mut text = String::new();
    for (name, contents) in names_and_contents {
        text += &format!("0 SECTION 2 {name} {contents} 0 ENDSEC ");
    }
    text += "0 EOF";
    let lines: Vec<&str> = text.split_whitespace().collect();
    lines.join("\n") + "\n"
}

/// Returns a whole file in millimetres that holds `entities`.
pub fn drawing(entities: &str) -> String {
    sections(&[("HEADER", MILLIMETRE_HEADER), ("ENTITIES", entities)])
}
