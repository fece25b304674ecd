//! Times `simulate` on a long surfacing program, in comparison with LinuxCNC's `rs274`, and on a full-size sheet.

use std::io;
use std::path::Path;

use crate::measure::{Measurement, measure_ncport};
use crate::programs::{surfacing_program, time_rs274};

const ROUNDS: u32 = 3;

/// Returns a program that cuts a slot every 20 mm across a sheet of 2440 by 1220 mm. That touches every part of the
/// simulation's grid, which is the worst case for memory.
fn slotted_sheet_program() -> String {
    let mut slots = String::new();
    for x in (10..2440).step_by(20) {
        slots += &format!("G0 Z5.\nX{x}. Y0.\nG1 Z-18. F3000.\nY1220.\n");
    }
    format!("G21 G17 G90\nS18000 M3\n{slots}G0 Z5.\nM30\n")
}

pub fn run(folder: &Path) -> io::Result<()> {
    std::fs::write(folder.join("ball.toml"), "dialect = 'linuxcnc'\ntools.1 = { diameter = 6, shape = 'ball' }")?;

    std::fs::write(folder.join("in.ngc"), surfacing_program(1_000_000))?;
    let rs274_seconds = time_rs274(folder)?;
    let arguments = "simulate in.ngc --machine ball.toml --stock=0,0,-10,200,200,0 --resolution 0.2";
    let Measurement { seconds, megabytes } = measure_ncport(folder, arguments, ROUNDS)?;
    let ratio = seconds / rs274_seconds;
    println!("surfacing  {seconds:.2} s, {ratio:.2} of the {rs274_seconds:.2} s of rs274, in {megabytes:.0} MB");

    std::fs::write(folder.join("in.ngc"), slotted_sheet_program())?;
    let arguments = "simulate in.ngc --machine ball.toml --stock=0,0,-18,2440,1220,0";
    let Measurement { seconds, megabytes } = measure_ncport(folder, arguments, ROUNDS)?;
    println!("sheet      {seconds:.2} s, in {megabytes:.0} MB");
    Ok(())
}
