//! `check` and `retarget` on two long programs, against the time that LinuxCNC's `rs274` needs to read it.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::measure::{best_of, finish, megabytes, ncport};

/// To and fro over a wavy surface, as CAM programs write it.
pub fn surfacing(lines: u32) -> String {
    let cut = |index: u32| {
        let (row, step) = (index / 1000, index % 1000);
        let (x, y) = (f64::from(if row % 2 == 0 { step } else { 999 - step }) * 0.2, f64::from(row) * 0.2);
        format!("X{x:.3} Y{y:.3} Z{:.3}\n", 2.0 * (x / 9.0).sin() * (y / 7.0).cos() - 3.0)
    };
    framed(&(0..lines).map(cut).collect::<String>())
}

/// Rounded steps as a post-processor writes them: numbered blocks, a comment on every tenth, and four arcs in ten moves.
fn contouring(lines: u32) -> String {
    // Each lap of ten moves is a rounded rectangle, with a step down before it and a step aside after it.
    let cut = |index: u32| {
        let lap = index / 10;
        let (x, y) = (f64::from(lap % 400) * 0.413, f64::from(lap / 400) * 0.617);
        let at = |right: f64, up: f64| format!("X{:.3} Y{:.3}", x + right, y + up);
        let words = match index % 10 {
            0 => format!("G1 {} F1200. (LAP {lap})", at(2.0, 0.0)),
            1 => format!("Z{:.3}", -1.0 - f64::from(lap % 7) * 0.25),
            2 => at(18.0, 0.0),
            3 => format!("G3 {} I0. J2.", at(20.0, 2.0)),
            4 => format!("G1 {}", at(20.0, 8.0)),
            5 => format!("G3 {} R2.", at(18.0, 10.0)),
            6 => format!("G1 {}", at(2.0, 10.0)),
            7 => format!("G3 {} I0. J-2.", at(0.0, 8.0)),
            8 => format!("G1 {}", at(0.0, 2.0)),
            _ => format!("G3 {} I2. J0.", at(2.0, 0.0)),
        };
        format!("N{} {words}\n", index % 99_999 + 1)
    };
    framed(&(0..lines).map(cut).collect::<String>())
}

fn framed(cuts: &str) -> String {
    format!("G21 G17 G90\nS12000 M3\nG0 X0. Y0. Z5.\nG1 Z-3. F2000.\n{cuts}G0 Z5.\nM5\nM30\n")
}

pub fn run(folder: &Path) -> io::Result<()> {
    measure(folder, "surfacing", surfacing(1_000_000))?;
    measure(folder, "contouring", contouring(1_000_000))
}

/// The seconds that `rs274` needs to read a program, which is left in the folder as `in.ngc`.
pub fn yardstick(folder: &Path, program: String) -> io::Result<f64> {
    std::fs::write(folder.join("in.ngc"), program)?;
    std::fs::write(folder.join("tools.tbl"), "")?;
    let mut rs274 = Command::new("rs274");
    rs274.args(["-t", "tools.tbl", "-v", "empty.var", "-g", "in.ngc", "/dev/null"]);
    rs274.env("HOME", folder).current_dir(folder).stdin(Stdio::null());
    let read = || std::fs::write(folder.join("empty.var"), "").and_then(|()| finish(&mut rs274)).map(drop);
    Ok(best_of(3, read).unwrap_or_else(|cause| {
        println!("rs274 did not run, so there are no ratios: {cause}");
        f64::NAN
    }))
}

fn measure(folder: &Path, kind: &str, program: String) -> io::Result<()> {
    let yardstick = yardstick(folder, program)?;
    println!("{kind}\nrs274 -g  {yardstick:.3} s on a file of {:.0} MB", megabytes(&folder.join("in.ngc"))?);
    let commands = [
        ("check", "check in.ngc --dialect linuxcnc", &["in.ngc"][..]),
        ("retarget", "retarget in.ngc --from linuxcnc --to fanuc-mill -o out.nc", &["in.ngc", "out.nc"]),
    ];
    for (name, arguments, files) in commands {
        let cost = ncport(folder, arguments, 5)?;
        let files = files.iter().map(|file| megabytes(&folder.join(file))).sum::<io::Result<f64>>()?;
        let (seconds, ratio, beyond) = (cost.seconds, yardstick / cost.seconds, cost.megabytes - files);
        println!("{name:<8}  {seconds:.3} s, {ratio:.1} times as fast, in {beyond:.0} MB beyond its files");
    }
    Ok(())
}
