//! A job file to start from, with an operation for each layer of a drawing.

use super::job::Placement;
use crate::drawing::Inspection;

const HEAD: &str = "\
# A job to start from. Check every tool, depth and feed before you cut. Lengths are millimetres.
format = 1

[stock]
thickness = 6.0     # the depth of any operation that gives none

[tools.1]
name = \"end mill\"
diameter = 3.0
speed = 12000
feed = 600
step_down = 2.0

[tools.2]
name = \"drill\"
speed = 2000
feed = 150
";

/// The job keeps the units and the encoding that the drawing was read with.
pub fn starter_job(inspection: &Inspection, given: &Placement) -> String {
    let mut job = HEAD.to_owned();
    if given.units.is_some() || given.encoding.is_some() {
        job += "\n[drawing]\n";
    }
    if let Some(units) = given.units {
        job += &format!("units = {:?}\n", units.name());
    }
    if let Some(page) = given.encoding {
        job += &format!("encoding = {:?}\n", page.0.name());
    }
    for layer in inspection.layers.iter().filter(|layer| layer.cut_by_default) {
        let contours = format!("{} closed and {} open contours", layer.closed_contours, layer.open_contours);
        let operation = match (layer.closed_contours, layer.open_contours, layer.points) {
            (0, 0, 0) => continue,
            (0, 0, points) => format!("kind = \"drill\"      # {points} points\ntool = 2"),
            (_, 0, _) => format!("kind = \"profile\"    # {contours}; or \"pocket\"\ntool = 1\nside = \"auto\""),
            _ => format!("kind = \"profile\"    # {contours}\ntool = 1\nside = \"on\"\ndepth = 1.0"),
        };
        job += &format!("\n[[operations]]\nlayers = [{}]\n{operation}\n", toml::Value::from(layer.name.as_str()));
    }
    job
}
