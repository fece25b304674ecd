//! Makes small DXF files. An entity is its group codes and values, parted by blanks.

use std::fmt::Write;

pub fn line(a: [f64; 2], b: [f64; 2]) -> String {
    format!("0 LINE 8 0 10 {} 20 {} 11 {} 21 {} ", a[0], a[1], b[0], b[1])
}

pub fn circle(x: f64, y: f64, radius: f64) -> String {
    format!("0 CIRCLE 8 0 10 {x} 20 {y} 40 {radius} ")
}

/// A closed polyline.
pub fn polygon(corners: &[[f64; 2]]) -> String {
    corners
        .iter()
        .fold(format!("0 LWPOLYLINE 8 0 90 {} 70 1 ", corners.len()), |text, [x, y]| text + &format!("10 {x} 20 {y} "))
}

pub fn rectangle(x: f64, y: f64, width: f64, height: f64) -> Vec<[f64; 2]> {
    vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
}

pub fn on_layer(entity: &str, layer: &str) -> String {
    entity.replace(" 8 0 ", &format!(" 8 {layer} "))
}

pub fn block(name: &str, entities: &str) -> String {
    format!("0 BLOCK 8 0 2 {name} 70 0 10 0 20 0 {entities} 0 ENDBLK ")
}

/// Sections by name, each with its pairs.
pub fn sections(all: &[(&str, &str)]) -> String {
    let pairs =
        all.iter().fold(String::new(), |text, (name, pairs)| text + &format!("0 SECTION 2 {name} {pairs} 0 ENDSEC "));
    (pairs + "0 EOF").split_whitespace().fold(String::new(), |mut text, word| {
        writeln!(text, "{word}").unwrap();
        text
    })
}

pub fn drawing(entities: &str) -> String {
    sections(&[("HEADER", "9 $INSUNITS 70 4"), ("ENTITIES", entities)])
}
