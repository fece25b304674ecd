//! Times `check` and `retarget` on two long programs, and compares them with LinuxCNC's interpreter, `rs274`.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::measure::{Measurement, best_time, file_megabytes, measure_ncport, run_to_completion};

/// Returns short straight moves that zigzag over a wavy surface, as CAM software writes them for 3D work.
pub fn surfacing_program(line_count: u32) -> String {
    const POINTS_PER_ROW: u32 = 1000;
    const POINT_SPACING: f64 = 0.2;
    let mut cuts = String::new();
    for index in 0..line_count {
        let row = index / POINTS_PER_ROW;
        let step = index % POINTS_PER_ROW;
        let column = if row.is_multiple_of(2) { step } else { POINTS_PER_ROW - 1 - step };
        let x = f64::from(column) * POINT_SPACING;
        let y = f64::from(row) * POINT_SPACING;
        let z = 2.0 * (x / 9.0).sin() * (y / 7.0).cos() - 3.0;
        cuts += &format!("X{x:.3} Y{y:.3} Z{z:.3}\n");
    }
    complete_program(&cuts)
}

/// Returns laps of a rounded rectangle, as a post-processor writes them. Every block has a number, one block in ten
/// has a comment, and four in ten are arcs.
fn contouring_program(line_count: u32) -> String {
    const BLOCKS_PER_LAP: u32 = 10;
    const MAX_BLOCK_NUMBER: u32 = 99_999;
    let mut cuts = String::new();
    for index in 0..line_count {
        // Each lap is shifted a little from the one before, so that the coordinates vary.
        let lap = index / BLOCKS_PER_LAP;
        let origin_x = f64::from(lap % 400) * 0.413;
        let origin_y = f64::from(lap / 400) * 0.617;
        let xy_words = |x: f64, y: f64| format!("X{:.3} Y{:.3}", origin_x + x, origin_y + y);
        let words = match index % BLOCKS_PER_LAP {
            0 => format!("G1 {} F1200. (LAP {lap})", xy_words(2.0, 0.0)),
            1 => format!("Z{:.3}", -1.0 - f64::from(lap % 7) * 0.25),
            2 => xy_words(18.0, 0.0),
            3 => format!("G3 {} I0. J2.", xy_words(20.0, 2.0)),
            4 => format!("G1 {}", xy_words(20.0, 8.0)),
            5 => format!("G3 {} R2.", xy_words(18.0, 10.0)),
            6 => format!("G1 {}", xy_words(2.0, 10.0)),
            7 => format!("G3 {} I0. J-2.", xy_words(0.0, 8.0)),
            8 => format!("G1 {}", xy_words(0.0, 2.0)),
            _ => format!("G3 {} I2. J0.", xy_words(2.0, 0.0)),
        };
        cuts += &format!("N{} {words}\n", index % MAX_BLOCK_NUMBER + 1);
    }
    complete_program(&cuts)
}

/// Adds a preamble and an end to the blocks that cut.
fn complete_program(cuts: &str) -> String {
    format!("G21 G17 G90\nS12000 M3\nG0 X0. Y0. Z5.\nG1 Z-3. F2000.\n{cuts}G0 Z5.\nM5\nM30\n")
}

/// Returns the seconds that `rs274` needs to interpret `in.ngc` in `folder`, or NaN if `rs274` cannot be run.
pub fn time_rs274(folder: &Path) -> io::Result<f64> {
    std::fs::write(folder.join("tools.tbl"), "")?;
    let mut rs274 = Command::new("rs274");
    rs274.args(["-t", "tools.tbl", "-v", "empty.var", "-g", "in.ngc", "/dev/null"]);
    rs274.env("HOME", folder).current_dir(folder).stdin(Stdio::null());
    let result = best_time(3, || {
        // `rs274` saves its variables in this file, and every round must start without them.
        std::fs::write(folder.join("empty.var"), "")?;
        run_to_completion(&mut rs274)?;
        Ok(())
    });
    match result {
        Ok(seconds) => Ok(seconds),
        Err(error) => {
            println!("rs274 did not run, so there are no ratios: {error}");
            Ok(f64::NAN)
        }
    }
}

fn measure_program(folder: &Path, program_name: &str, program: String) -> io::Result<()> {
    const ROUNDS: u32 = 5;
    std::fs::write(folder.join("in.ngc"), program)?;
    let source_megabytes = file_megabytes(&folder.join("in.ngc"))?;
    let rs274_seconds = time_rs274(folder)?;
    println!("{program_name}\nrs274 -g  {rs274_seconds:.3} s on a file of {source_megabytes:.0} MB");

    let check = measure_ncport(folder, "check in.ngc --dialect linuxcnc", ROUNDS)?;
    print_result("check", &check, rs274_seconds, source_megabytes);

    let retarget = measure_ncport(folder, "retarget in.ngc --from linuxcnc --to fanuc-mill -o out.nc", ROUNDS)?;
    let port_megabytes = file_megabytes(&folder.join("out.nc"))?;
    print_result("retarget", &retarget, rs274_seconds, source_megabytes + port_megabytes);
    Ok(())
}

/// Prints a command's speed relative to `rs274`, and the memory that it needs in addition to the text of its files.
fn print_result(command_name: &str, measurement: &Measurement, rs274_seconds: f64, text_megabytes: f64) {
    let seconds = measurement.seconds;
    let ratio = rs274_seconds / seconds;
    let extra_megabytes = measurement.megabytes - text_megabytes;
    println!(
        "{command_name:<8}  {seconds:.3} s, {ratio:.1} times as fast, in {extra_megabytes:.0} MB beyond its files"
    );
}

pub fn run(folder: &Path) -> io::Result<()> {
    measure_program(folder, "surfacing", surfacing_program(1_000_000))?;
    measure_program(folder, "contouring", contouring_program(1_000_000))
}
