//! `simulate` on a long surfacing program, against the time that `rs274` needs to read it, and on a whole sheet.

use std::io;
use std::path::Path;

use crate::measure::ncport;
use crate::programs::{surfacing, yardstick};

/// A slot every 20 mm, so that no page of the grid stays untouched.
fn slotted_sheet() -> String {
    let slots: String =
        (0..122).map(|slot| format!("G0 Z5.\nX{}. Y0.\nG1 Z-18. F3000.\nY1220.\n", 10 + 20 * slot)).collect();
    format!("G21 G17 G90\nS18000 M3\n{slots}G0 Z5.\nM30\n")
}

pub fn run(folder: &Path) -> io::Result<()> {
    let read = yardstick(folder, surfacing(1_000_000))?;
    std::fs::write(folder.join("ball.toml"), "dialect = 'linuxcnc'\ntools.1 = { diameter = 6, shape = 'ball' }")?;
    let cost = ncport(folder, "simulate in.ngc --machine ball.toml --stock=0,0,-10,200,200,0 --resolution 0.2", 3)?;
    println!(
        "surfacing  {:.2} s, {:.2} of the {read:.2} s of rs274, in {:.0} MB",
        cost.seconds,
        cost.seconds / read,
        cost.megabytes
    );
    std::fs::write(folder.join("in.ngc"), slotted_sheet())?;
    let cost = ncport(folder, "simulate in.ngc --machine ball.toml --stock=0,0,-18,2440,1220,0", 3)?;
    println!("sheet      {:.2} s, in {:.0} MB", cost.seconds, cost.megabytes);
    Ok(())
}
