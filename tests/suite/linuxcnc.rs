//! Our interpreter against LinuxCNC's own, `rs274`, which Debian's `linuxcnc-uspace` installs.

use std::process::{Command, Stdio};

use fastrand::Rng;

use crate::macros::{Family, port_and_edit};
use crate::random::{Vocabulary, control_flow_program, milling_program, random_number, turning_program};
use crate::support::{LATHES, MILLS, TestDir, TracedMove, assert_near, distance, repository_path, same_cuts};

/// The tools that both interpreters are given. LinuxCNC's table is in inches.
const MACHINE: &str = "[tools.1]\nlength = 0.0\nradius = 2.54\n[tools.2]\nradius = 1.27\n[tools.3]\nradius = 1.27\n[tools.4]\nradius = 1.27\n[tools.9]\nradius = 0.635\ntip = 3\n";
const TABLE: &str = "T1 P1 D0.2\nT2 P2 D0.1\nT3 P3 D0.1\nT4 P4 D0.1\nT5 P5\nT6 P6\nT7 P7\nT8 P8\nT9 P9 D0.05 Q2\n";

/// The moves that `rs274` makes of a program, in machine millimetres, or what it says against it.
fn rs274(dir: &TestDir, name: &str) -> Result<Vec<TracedMove>, String> {
    dir.write("tools.tbl", TABLE);
    dir.write("empty.var", "");
    let mut command = Command::new("rs274");
    let done = command
        .args(["-t", "tools.tbl", "-v", "empty.var", "-g", name, "canon"])
        .env("HOME", dir.path(""))
        .current_dir(dir.path(""))
        .stdin(Stdio::null())
        .output()
        .unwrap();
    if !done.status.success() {
        return Err(String::from_utf8_lossy(&done.stderr).into_owned());
    }
    let (mut moves, mut at, mut unit, mut plane, mut shifts) = (Vec::new(), [0.0; 3], 1.0, [0, 1, 2], [[0.0; 3]; 3]);
    for (call, arguments) in dir.read("canon").lines().filter_map(|line| line.split_once('(')) {
        let values: Vec<f64> =
            arguments.trim_end_matches(')').split([',', ' ']).filter_map(|value| value.parse().ok()).collect();
        let from = |first: usize| [0, 1, 2].map(|axis| values[first + axis] * unit);
        let placed =
            |point: [f64; 3]| [0, 1, 2].map(|axis| point[axis] + shifts.iter().map(|shift| shift[axis]).sum::<f64>());
        let one = |kind: &str, to: [f64; 3], center: [f64; 3]| TracedMove {
            kind: kind.into(),
            line: 0,
            from: at,
            to: placed(to),
            center: placed(center),
            plane,
            feed_or_seconds: 0.0,
        };
        match call.rsplit(' ').next().unwrap() {
            "USE_LENGTH_UNITS" => unit = if arguments.contains("INCH") { 25.4 } else { 1.0 },
            "SELECT_PLANE" => {
                plane = if arguments.contains("XZ") {
                    [2, 0, 1]
                } else if arguments.contains("YZ") {
                    [1, 2, 0]
                } else {
                    [0, 1, 2]
                }
            }
            "SET_G5X_OFFSET" => shifts[0] = from(1),
            "SET_G92_OFFSET" => shifts[1] = from(0),
            "USE_TOOL_LENGTH_OFFSET" => shifts[2] = from(0),
            "STRAIGHT_TRAVERSE" => moves.push(one("rapid", from(0), at)),
            "STRAIGHT_FEED" => moves.push(one("line", from(0), at)),
            "ARC_FEED" => {
                let (mut to, mut center) = ([0.0; 3], [0.0; 3]);
                (to[plane[0]], to[plane[1]], to[plane[2]]) = (values[0] * unit, values[1] * unit, values[5] * unit);
                (center[plane[0]], center[plane[1]]) = (values[2] * unit, values[3] * unit);
                moves.push(one(if values[4] < 0.0 { "cw" } else { "ccw" }, to, center));
            }
            _ => {}
        }
        at = moves.last().map_or(at, |one| one.to);
    }
    Ok(moves)
}

/// Straight moves that go nowhere are dropped, and those that continue each other are joined.
fn tidy(moves: Vec<TracedMove>, tolerance: f64) -> Vec<TracedMove> {
    // Rounding leaves corners between tangent moves, which get arcs of the tool's radius and of no length.
    let is_corner =
        |one: &TracedMove| ((one.to[0] - one.center[0]).hypot(one.to[1] - one.center[1]) - 2.54).abs() < 0.004;
    let is_crumb = |one: &TracedMove| distance(one.from, one.to) <= tolerance && (!one.is_arc() || is_corner(one));
    let mut kept: Vec<TracedMove> = Vec::new();
    for one in moves.into_iter().filter(|one| !is_crumb(one)) {
        match kept.last_mut() {
            Some(last)
                if last.kind == "rapid"
                    && one.kind == "rapid"
                    && last.from[..2] == one.to[..2]
                    && last.to[..2] == one.to[..2] =>
            {
                last.to = one.to
            }
            _ => kept.push(one),
        }
    }
    kept.retain(|one| !is_crumb(one));
    kept
}

/// Move by move, within the four decimals that `rs274` prints.
fn agree(dir: &TestDir, name: &str, tolerance: f64) -> Result<(), String> {
    dir.write("machine.toml", MACHINE);
    let theirs = tidy(rs274(dir, name)?, tolerance);
    let dialect = if dir.read(name).contains("G18 G7") { "linuxcnc-lathe" } else { "linuxcnc" };
    let run = dir.run(&format!("trace {name} --dialect {dialect} --machine machine.toml"));
    let ours = tidy(crate::support::parse_trace(&run.stdout), tolerance);
    let differs = |(a, b): &(&TracedMove, &TracedMove)| {
        a.kind.replace("thread", "line") != b.kind
            || distance(a.to, b.to) > tolerance
            || (a.is_arc() && a.plane[..2].iter().any(|&axis| (a.center[axis] - b.center[axis]).abs() > tolerance))
    };
    match ours.iter().zip(&theirs).find(differs) {
        Some((ours, theirs)) => Err(format!("ours is {ours:?}\nand theirs is {theirs:?}")),
        None if ours.len() != theirs.len() => {
            Err(format!("we make {} moves, and they make {}; {}", ours.len(), theirs.len(), run.stderr))
        }
        None => Ok(()),
    }
}

#[test]
fn splines_follow_their_polynomials() {
    let dir = TestDir::new();
    // The first is the parabola y = x (10 - x) / 5, and the second the cubic y = x³ / 100.
    type Curve = fn(f64) -> f64;
    let curves: [(&str, Curve); 2] =
        [("G5.1 X10 Y0 I5 J10", |x| x * (10.0 - x) / 5.0), ("G5 X9 Y7.29 I3 J0 P-3 Q-7.29", |x| x * x * x / 100.0)];
    for (block, curve) in curves {
        dir.write("in.ngc", format!("G21 F100\n{block}\nM2\n"));
        let points: Vec<_> = dir.trace("in.ngc --dialect linuxcnc").iter().flat_map(|one| one.points(0.1)).collect();
        assert!(points.len() > 100 && points.iter().all(|[x, y, _]| (curve(*x) - y).abs() < 0.003), "{block}");
    }
}

#[test]
#[ignore = "needs rs274"]
fn random_programs_move_as_they_do_in_rs274() {
    for seed in 0..60 {
        let (dir, program) = (
            TestDir::new(),
            milling_program(
                &mut Rng::with_seed(seed),
                Vocabulary { cycles: true, boring_cycles: true, compensation: true, linuxcnc: true },
            ),
        );
        let program = format!("G21\nG10 L2 P2 X-11 Y-7 Z3\nG10 L2 P3 X5 Y9 Z-2\n{program}");
        dir.write("in.ngc", &program);
        agree(&dir, "in.ngc", 0.001).unwrap_or_else(|why| panic!("seed {seed}: {why}\n{program}"));
    }
}

#[test]
#[ignore = "needs rs274"]
fn random_calls_loops_and_branches_move_as_they_do_in_rs274() {
    for seed in 0..60 {
        let (dir, program) = (TestDir::new(), control_flow_program(&mut Rng::with_seed(seed)));
        dir.write("in.ngc", &program);
        agree(&dir, "in.ngc", 0.001).unwrap_or_else(|why| panic!("seed {seed}: {why}\n{program}"));
    }
}

#[test]
#[ignore = "needs rs274"]
fn what_rs274_refuses_is_refused_and_what_it_takes_is_taken() {
    let mut verdicts = [0, 0];
    for form in std::fs::read_to_string(repository_path("tests/programs/linuxcnc-forms.txt")).unwrap().lines() {
        let dir = TestDir::new();
        dir.write("in.ngc", format!("G21 F100\n{}\nM2\n", form.replace(" | ", "\n")));
        let (theirs, ours) = (rs274(&dir, "in.ngc"), dir.run("check in.ngc --dialect linuxcnc"));
        assert_eq!(theirs.is_ok(), ours.status == 0, "{form}: {:?} {}", theirs.err(), ours.stderr);
        verdicts[usize::from(ours.status == 0)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 100), "{verdicts:?}");
}

#[test]
#[ignore = "needs rs274"]
fn the_samples_that_linuxcnc_installs_move_alike() {
    let (mut compared, mut failures) = (0, Vec::new());
    let mut files: Vec<_> =
        std::fs::read_dir("/usr/share/linuxcnc/ncfiles").unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    for file in files.iter().filter(|file| file.extension().is_some_and(|extension| extension == "ngc")) {
        let dir = TestDir::new();
        dir.write("in.ngc", std::fs::read(file).unwrap());
        // Lathe work and probing are refused or queried, and `rs274` does not print a spline's path.
        let has_splines = String::from_utf8_lossy(&std::fs::read(file).unwrap()).to_uppercase().contains("G5.1");
        let messages = dir.run("check in.ngc --dialect linuxcnc").stderr;
        if rs274(&dir, "in.ngc").is_ok()
            && !has_splines
            && !messages.contains("[unsupported]")
            && !messages.contains("[unknown-value]")
            && !messages.contains("moves no axis")
        {
            failures.extend(agree(&dir, "in.ngc", 0.004).err().map(|why| format!("{}: {why}", file.display())));
            compared += 1;
        }
    }
    println!("{compared} samples were compared");
    assert!(failures.is_empty() && compared >= 15, "of {compared}:\n{}", failures.join("\n"));
}

#[test]
#[ignore = "needs rs274"]
fn every_converted_sample_runs_to_the_same_path() {
    let dir = TestDir::with_samples();
    let jobs = [
        "plate.dxf",
        "adtech-panel.dxf",
        "laser-sheet.dxf",
        "shaft.dxf",
        "plate.dxf --job samples/plate.job.toml",
        "laser-sheet.dxf --job samples/laser-sheet.job.toml",
    ];
    for job in jobs
        .into_iter()
        .chain(["plate.dxf --layer Outline --side auto --tool-diameter 5.08 --compensation control --units inch"])
    {
        dir.run_ok(&format!("convert samples/{job} --to linuxcnc -o out.ngc"));
        agree(&dir, "out.ngc", 0.004).unwrap_or_else(|why| panic!("{job}: {why}"));
    }
}

#[test]
#[ignore = "needs rs274"]
fn programs_retargeted_to_linuxcnc_cut_the_source_path_in_rs274() {
    for (seed, from) in (0..20).zip(MILLS.into_iter().cycle()) {
        let dir = TestDir::new();
        // Pecks are left out, since how far they back off is the control's own choice.
        let program =
            milling_program(&mut Rng::with_seed(seed), Vocabulary { compensation: false, ..Vocabulary::of(from) });
        dir.write("in.nc", program.replace("G83", "G81").replace("G73", "G81").replace(" Q2.5", ""));
        dir.run_ok(&format!("retarget in.nc --from {from} --to linuxcnc -o out.ngc"));
        same_cuts(&dir.trace(&format!("in.nc --dialect {from}")), &rs274(&dir, "out.ngc").unwrap(), 0.01)
            .unwrap_or_else(|why| panic!("seed {seed}: {why}"));
    }
}

#[test]
#[ignore = "needs rs274"]
fn linuxcnc_runs_ported_macros_with_other_parameters() {
    for seed in 0..40 {
        let (dir, family) = (TestDir::new(), Family::new(seed));
        dir.write("a/in.nc", &family.text);
        port_and_edit(&dir, ["fanuc-mill", "linuxcnc"], ["a", "b"], [-3.75, 1.25]);
        let moves = rs274(&dir, "b/in.nc").unwrap();
        let cuts = moves.iter().filter(|one| one.is_cut() && one.length() > 0.0);
        assert_near(&cuts.flat_map(|one| [one.to[0], one.to[1]]).collect::<Vec<_>>(), &family.ends(-3.75, 1.25), 0.001);
    }
}

/// A lathe program in LinuxCNC's own words. It ends with the cycle that `last` names on one of its profiles.
fn lathe_program(random: &mut Rng, last: &str) -> String {
    let (neck, shoulder) = (random_number(random, 8.0, 14.0), random_number(random, 24.0, 32.0));
    let mut text =
        format!("o100 sub\nG0 X{neck:.3} Z2\nG1 Z-9 A1\nX{shoulder:.3} C1.5\nZ-20\nX36 Z-25\nX40\no100 endsub\n");
    text += &format!("o200 sub\nG0 X40 Z-14\nG1 X{shoulder:.3} A1\nZ-6 C1\nX{neck:.3}\nZ2\no200 endsub\n");
    text += "G21 G18 G7 G95\nT9 M6 G43\nG97 S700 M3 F0.2\n";
    for _ in 0..6 {
        let (x, z, size) =
            (random_number(random, 20.0, 36.0), random_number(random, -30.0, -10.0), random_number(random, 0.3, 0.9));
        text += "G0 X40 Z2\n";
        text += &match random.u8(..6) {
            0 => format!("G8 G1 X{x:.3}\nG91 X-2 Z-3\nG90 G7"),
            1 => format!("G1 X{x:.3}\nG91 G2 X8 Z-4 I4 K0\nG90"),
            2 => format!("G33 X{x:.3} Z{z:.3} K1.5"),
            3 => format!("G76 P1.5 Z{z:.3} I-3 J{size:.3} K1.7 R{} Q29 H1 E2 L{}", random.u8(1..3), random.u8(..4)),
            4 => format!("G76 P2 Z9 I3 J{size:.3} K2 Q10"),
            _ => format!("G0 X{x:.3} Z6\nG42 G1 Z2\nZ-5\nX39 Z{z:.3}\nX46\nG40 G0 X52"),
        };
        text += "\n";
    }
    text + &format!("G0 X40 Z2\n{last}\nM2\n")
}

#[test]
#[ignore = "needs rs274"]
fn random_lathe_programs_move_as_they_do_in_rs274() {
    for seed in 0..40 {
        let (dir, program) = (TestDir::new(), lathe_program(&mut Rng::with_seed(seed), "G70 Q100 D0.6 E0.1 P2"));
        dir.write("in.ngc", &program);
        agree(&dir, "in.ngc", 0.001).unwrap_or_else(|why| panic!("seed {seed}: {why}\n{program}"));
    }
}

#[test]
#[ignore = "needs rs274"]
fn roughing_leaves_the_bar_that_it_leaves_in_rs274() {
    for (seed, code) in (0..10).zip(["G71 Q100", "G72 Q200"].into_iter().cycle()) {
        let dir = TestDir::new();
        let program = lathe_program(&mut Rng::with_seed(seed), &format!("{code} D0.4 I1.7 R0.3"));
        dir.write("in.ngc", &program);
        dir.write("machine.toml", MACHINE);
        let ends = |moves: Vec<TracedMove>| -> Vec<[f64; 3]> {
            moves.iter().filter(|one| one.is_cut()).map(|one| one.to).collect()
        };
        let (theirs, ours) = (
            ends(rs274(&dir, "in.ngc").unwrap()),
            ends(dir.trace("in.ngc --dialect linuxcnc-lathe --machine machine.toml")),
        );
        // Their first pass runs along the start's level, and cuts nothing.
        let is_idle = |end: &&[f64; 3]| (end[0] - 20.0).abs() < 0.001 || (end[2] - 2.0).abs() < 0.001;
        for end in theirs.iter().filter(|end| !is_idle(end)) {
            assert!(
                ours.iter().any(|own| distance(*own, *end) < 0.002),
                "seed {seed}: no cut ends at {end:?}\n{program}"
            );
        }
    }
}

#[test]
#[ignore = "needs rs274"]
fn ports_from_every_lathe_cut_the_source_path_in_rs274() {
    for (seed, from) in (0..30).zip(LATHES.into_iter().cycle()) {
        let dir = TestDir::new();
        dir.write("first.nc", turning_program(&mut Rng::with_seed(seed)));
        dir.run_ok(&format!("retarget first.nc --from fanuc-lathe --to {from} -o in.nc"));
        dir.run_ok(&format!("retarget in.nc --from {from} --to linuxcnc-lathe -o out.ngc"));
        let mut source = dir.trace(&format!("in.nc --dialect {from}"));
        source.iter_mut().for_each(|one| one.kind = one.kind.replace("thread", "line"));
        let theirs = rs274(&dir, "out.ngc").unwrap_or_else(|why| panic!("{from}: {why}\n{}", dir.read("out.ngc")));
        same_cuts(&source, &theirs, 0.01).unwrap_or_else(|why| panic!("{from}, seed {seed}: {why}"));
    }
}
