//! Whole conversions of a sheet of parts, against the time that the `dxf` crate needs only to load it.

use std::io;
use std::path::Path;

use crate::measure::{best_of, ncport};

/// A part is four sides, four rounded corners and two holes.
const ENTITIES_IN_A_PART: usize = 10;

pub fn sheet(entities: usize) -> String {
    let (mut random, mut all) = (fastrand::Rng::with_seed(1), Vec::new());
    let parts = entities / ENTITIES_IN_A_PART;
    let across = parts.isqrt();
    for part in 0..parts {
        let (left, low) = ((part % across) as f64 * 50.0, (part / across) as f64 * 40.0);
        let (right, high) = (left + 25.0 + random.f64() * 10.0, low + 15.0 + random.f64() * 10.0);
        let sides = [
            [left, low - 3.0, right, low - 3.0],
            [right + 3.0, low, right + 3.0, high],
            [left, high + 3.0, right, high + 3.0],
            [left - 3.0, low, left - 3.0, high],
        ];
        for [x, y, end_x, end_y] in sides {
            all.push(format!("LINE\n8\nCUT\n10\n{x:.6}\n20\n{y:.6}\n30\n0.0\n11\n{end_x:.6}\n21\n{end_y:.6}\n31\n0.0"));
        }
        let round = |x: f64, y: f64| format!("8\nCUT\n10\n{x:.6}\n20\n{y:.6}\n30\n0.0\n40\n3.0");
        for (x, y, from) in [(right, high, 0), (left, high, 90), (left, low, 180), (right, low, 270)] {
            all.push(format!("ARC\n{}\n50\n{from}.0\n51\n{}.0", round(x, y), from + 90));
        }
        all.extend(
            [round(left + 5.0, low + 5.0), round(right - 5.0, high - 5.0)].map(|hole| format!("CIRCLE\n{hole}")),
        );
    }
    random.shuffle(&mut all);
    let header = "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC";
    format!("{header}\n0\nSECTION\n2\nENTITIES\n0\n{}\n0\nENDSEC\n0\nEOF\n", all.join("\n0\n"))
}

pub fn run(folder: &Path) -> io::Result<()> {
    println!("entities  side   dxf load  convert   ratio  memory");
    for (entities, rounds) in [(8_000, 9), (80_000, 5), (200_000, 3)] {
        let file = folder.join("sheet.dxf");
        std::fs::write(&file, sheet(entities))?;
        let load = best_of(rounds, || dxf::Drawing::load_file(&file).map(drop).map_err(io::Error::other))?;
        for side in ["on", "auto"] {
            let cost = ncport(folder, &format!("convert sheet.dxf --side {side} --tool-diameter 3 -o out.nc"), rounds)?;
            let (seconds, ratio, megabytes) = (cost.seconds, cost.seconds / load, cost.megabytes);
            println!("{entities:>8}  {side:<5}  {load:6.3} s  {seconds:5.3} s  {ratio:6.2}  {megabytes:3.0} MB");
        }
    }
    Ok(())
}
