//! Times `convert` on a sheet of parts, and compares it with the time that the `dxf` crate needs just to load the file.

use std::io;
use std::path::Path;

use fastrand::Rng;

use crate::measure::{Measurement, best_time, measure_ncport};

/// A part has four sides, four rounded corners and two holes.
const ENTITIES_PER_PART: usize = 10;

/// The radius of the corners and of the holes, in millimetres.
const RADIUS: f64 = 3.0;

fn line([start_x, start_y]: [f64; 2], [end_x, end_y]: [f64; 2]) -> String {
    format!("LINE\n8\nCUT\n10\n{start_x:.6}\n20\n{start_y:.6}\n30\n0.0\n11\n{end_x:.6}\n21\n{end_y:.6}\n31\n0.0")
}

/// Returns the DXF groups that circles and arcs share: the layer, the centre and the radius.
fn circle_groups(x: f64, y: f64) -> String {
    format!("8\nCUT\n10\n{x:.6}\n20\n{y:.6}\n30\n0.0\n40\n{RADIUS:.1}")
}

fn circle(x: f64, y: f64) -> String {
    format!("CIRCLE\n{}", circle_groups(x, y))
}

fn quarter_circle(x: f64, y: f64, start_degrees: u32) -> String {
    format!("ARC\n{}\n50\n{start_degrees}.0\n51\n{}.0", circle_groups(x, y), start_degrees + 90)
}

/// Returns a part of a random size. `left` and `bottom` give the centre of the arc at its lower left corner.
fn random_part(random: &mut Rng, left: f64, bottom: f64) -> [String; ENTITIES_PER_PART] {
    let right = left + 25.0 + random.f64() * 10.0;
    let top = bottom + 15.0 + random.f64() * 10.0;
    [
        line([left, bottom - RADIUS], [right, bottom - RADIUS]),
        line([right + RADIUS, bottom], [right + RADIUS, top]),
        line([left, top + RADIUS], [right, top + RADIUS]),
        line([left - RADIUS, bottom], [left - RADIUS, top]),
        quarter_circle(right, top, 0),
        quarter_circle(left, top, 90),
        quarter_circle(left, bottom, 180),
        quarter_circle(right, bottom, 270),
        circle(left + 5.0, bottom + 5.0),
        circle(right - 5.0, top - 5.0),
    ]
}

/// Returns a DXF file with a grid of parts. The entities are shuffled, so ncport has to join them into contours.
pub fn sheet_drawing(entity_count: usize) -> String {
    let mut random = Rng::with_seed(1);
    let part_count = entity_count / ENTITIES_PER_PART;
    let column_count = part_count.isqrt();
    let mut entities = Vec::new();
    for part in 0..part_count {
        let left = (part % column_count) as f64 * 50.0;
        let bottom = (part / column_count) as f64 * 40.0;
        entities.extend(random_part(&mut random, left, bottom));
    }
    random.shuffle(&mut entities);
    let millimetre_header = "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC";
    format!("{millimetre_header}\n0\nSECTION\n2\nENTITIES\n0\n{}\n0\nENDSEC\n0\nEOF\n", entities.join("\n0\n"))
}

pub fn run(folder: &Path) -> io::Result<()> {
    println!("entities  side   dxf load  convert   ratio  memory");
    for (entity_count, rounds) in [(8_000, 9), (80_000, 5), (200_000, 3)] {
        let file = folder.join("sheet.dxf");
        std::fs::write(&file, sheet_drawing(entity_count))?;
        let load_seconds = best_time(rounds, || {
            dxf::Drawing::load_file(&file).map_err(io::Error::other)?;
            Ok(())
        })?;
        for side in ["on", "auto"] {
            let arguments = format!("convert sheet.dxf --side {side} --tool-diameter 3 -o out.nc");
            let Measurement { seconds, megabytes } = measure_ncport(folder, &arguments, rounds)?;
            let ratio = seconds / load_seconds;
            println!(
                "{entity_count:>8}  {side:<5}  {load_seconds:6.3} s  {seconds:5.3} s  {ratio:6.2}  {megabytes:3.0} MB"
            );
        }
    }
    Ok(())
}
