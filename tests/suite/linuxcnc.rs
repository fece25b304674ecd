//! Compares ncport's interpreter, conversions and ports with an independent program: LinuxCNC's interpreter, `rs274`.

use std::fs;

use fastrand::Rng;

use crate::random::{Vocabulary, control_flow_program, milling_program, random_number, turning_program};
use crate::random_macro::{MacroParameters, RandomMacro, cut_ends, edit_parameters, port_as_editable};
use crate::rs274::{MATCHING_MACHINE_FILE, TOOL_1_RADIUS, run_rs274};
use crate::support::{
    LATHES, MILLS, TestDir, TracedMove, assert_near, distance, parse_trace, repository_path, same_cuts,
};

/// How far positions may differ, in millimetres. `rs274` prints four decimals, which in inches are 0.00254 mm apart.
const METRIC_TOLERANCE: f64 = 0.001;
const INCH_TOLERANCE: f64 = 0.004;

/// Returns whether a move goes nowhere. An arc that ends at its start is normally a full circle, and is not negligible.
fn is_negligible(traced: &TracedMove, tolerance: f64) -> bool {
    // Rounding leaves tiny corners between tangent moves. Cutter compensation goes round each on an arc of no length.
    let radius = (traced.to[0] - traced.center[0]).hypot(traced.to[1] - traced.center[1]);
    let is_corner_arc = (radius - TOOL_1_RADIUS).abs() < INCH_TOLERANCE;
    distance(traced.from, traced.to) <= tolerance && (!traced.is_arc() || is_corner_arc)
}

fn are_both_vertical_rapids(first: &TracedMove, second: &TracedMove) -> bool {
    let end_xy = &second.to[..2];
    first.kind == "rapid" && second.kind == "rapid" && first.from[..2] == *end_xy && first.to[..2] == *end_xy
}

/// Drops negligible moves and joins consecutive vertical rapids, since the two interpreters may differ in those.
fn simplify(moves: Vec<TracedMove>, tolerance: f64) -> Vec<TracedMove> {
    let mut simplified: Vec<TracedMove> = Vec::new();
    for traced in moves {
        if is_negligible(&traced, tolerance) {
            continue;
        }
        match simplified.last_mut() {
            Some(previous) if are_both_vertical_rapids(previous, &traced) => previous.to = traced.to,
            _ => simplified.push(traced),
        }
    }
    // Two joined rapids may have cancelled each other.
    simplified.retain(|traced| !is_negligible(traced, tolerance));
    simplified
}

/// Relabels thread moves as lines, because `rs274` prints both as `STRAIGHT_FEED`.
fn threads_as_lines(mut moves: Vec<TracedMove>) -> Vec<TracedMove> {
    for traced in &mut moves {
        if traced.kind == "thread" {
            traced.kind = "line".into();
        }
    }
    moves
}

fn moves_differ(actual: &TracedMove, expected: &TracedMove, tolerance: f64) -> bool {
    let center_differs = |&axis: &usize| (actual.center[axis] - expected.center[axis]).abs() > tolerance;
    actual.kind != expected.kind
        || distance(actual.to, expected.to) > tolerance
        || (actual.is_arc() && actual.plane[..2].iter().any(center_differs))
}

/// Runs `program` in both interpreters, and compares them move by move. The error describes the first difference.
fn compare_with_rs274(dir: &TestDir, program: &str, tolerance: f64) -> Result<(), String> {
    let rs274_moves = simplify(run_rs274(dir, program)?, tolerance);

    // Lathe programs select the ZX plane and diameter mode.
    let dialect = if dir.read(program).contains("G18 G7") { "linuxcnc-lathe" } else { "linuxcnc" };
    dir.write("machine.toml", MATCHING_MACHINE_FILE);
    let trace = dir.run(&format!("trace {program} --dialect {dialect} --machine machine.toml"));
    let ncport_moves = simplify(threads_as_lines(parse_trace(&trace.stdout)), tolerance);

    for (ncport_move, rs274_move) in ncport_moves.iter().zip(&rs274_moves) {
        if moves_differ(ncport_move, rs274_move, tolerance) {
            return Err(format!("ncport makes {ncport_move:?}\nand rs274 makes {rs274_move:?}"));
        }
    }
    if ncport_moves.len() != rs274_moves.len() {
        return Err(format!(
            "ncport makes {} moves, and rs274 {}; {}",
            ncport_moves.len(),
            rs274_moves.len(),
            trace.stderr
        ));
    }
    Ok(())
}

#[track_caller]
fn assert_moves_as_in_rs274(seed: u64, program: &str) {
    let dir = TestDir::new();
    dir.write("in.ngc", program);
    if let Err(difference) = compare_with_rs274(&dir, "in.ngc", METRIC_TOLERANCE) {
        panic!("seed {seed}: {difference}\n{program}");
    }
}

/// `rs274` does not print a spline's path, so splines are compared with their equations instead.
#[test]
fn splines_follow_their_polynomials() {
    let assert_follows = |spline_block: &str, y_at: fn(f64) -> f64| {
        let dir = TestDir::new();
        dir.write("in.ngc", format!("G21 F100\n{spline_block}\nM2\n"));
        let moves = dir.trace("in.ngc --dialect linuxcnc");
        let points: Vec<_> = moves.iter().flat_map(|traced| traced.points(0.1)).collect();
        assert!(points.len() > 100, "{spline_block}");
        for [x, y, _] in points {
            assert!((y_at(x) - y).abs() < 0.003, "`{spline_block}` passes through X{x} Y{y}");
        }
    };
    // These are the Bézier control points of a parabola and of a cubic.
    assert_follows("G5.1 X10 Y0 I5 J10", |x| x * (10.0 - x) / 5.0);
    assert_follows("G5 X9 Y7.29 I3 J0 P-3 Q-7.29", |x| x * x * x / 100.0);
}

#[test]
#[ignore = "needs rs274"]
fn random_mill_programs_move_as_they_do_in_rs274() {
    let vocabulary = Vocabulary { cycles: true, boring_cycles: true, compensation: true, linuxcnc: true };
    let set_work_offsets = "G21\nG10 L2 P2 X-11 Y-7 Z3\nG10 L2 P3 X5 Y9 Z-2\n";
    for seed in 0..60 {
        let program = milling_program(&mut Rng::with_seed(seed), vocabulary);
        assert_moves_as_in_rs274(seed, &format!("{set_work_offsets}{program}"));
    }
}

#[test]
#[ignore = "needs rs274"]
fn random_calls_loops_and_branches_move_as_they_do_in_rs274() {
    for seed in 0..60 {
        assert_moves_as_in_rs274(seed, &control_flow_program(&mut Rng::with_seed(seed)));
    }
}

#[test]
#[ignore = "needs rs274"]
fn ncport_accepts_and_refuses_the_same_blocks_as_rs274() {
    let mut accepted_count = 0;
    let mut refused_count = 0;
    // Each line of the file is a case, with ` | ` between its blocks.
    for case in fs::read_to_string(repository_path("tests/programs/linuxcnc-forms.txt")).unwrap().lines() {
        let dir = TestDir::new();
        dir.write("in.ngc", format!("G21 F100\n{}\nM2\n", case.replace(" | ", "\n")));
        let rs274_result = run_rs274(&dir, "in.ngc");
        let check = dir.run("check in.ngc --dialect linuxcnc");
        let is_accepted = check.status == 0;
        assert_eq!(is_accepted, rs274_result.is_ok(), "{case}: {:?} {}", rs274_result.err(), check.stderr);
        if is_accepted {
            accepted_count += 1;
        } else {
            refused_count += 1;
        }
    }
    assert!(accepted_count > 100, "only {accepted_count} cases were accepted");
    assert!(refused_count > 100, "only {refused_count} cases were refused");
}

/// Returns whether both interpreters can give the whole path of `in.ngc`.
fn is_comparable(dir: &TestDir) -> bool {
    // `rs274` does not print a spline's path.
    let has_splines = dir.read("in.ngc").to_uppercase().contains("G5.1");
    // The mill dialect refuses or warns about lathe work and probing.
    let messages = dir.run("check in.ngc --dialect linuxcnc").stderr;
    let is_unsupported =
        ["[unsupported]", "[unknown-value]", "moves no axis"].iter().any(|text| messages.contains(text));
    run_rs274(dir, "in.ngc").is_ok() && !has_splines && !is_unsupported
}

#[test]
#[ignore = "needs rs274"]
fn the_example_programs_of_linuxcnc_move_as_they_do_in_rs274() {
    let mut paths: Vec<_> =
        fs::read_dir("/usr/share/linuxcnc/ncfiles").unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "ngc"));
    paths.sort();

    let mut compared_count = 0;
    let mut failures = Vec::new();
    for path in paths {
        let dir = TestDir::new();
        dir.write("in.ngc", fs::read(&path).unwrap());
        if !is_comparable(&dir) {
            continue;
        }
        compared_count += 1;
        if let Err(difference) = compare_with_rs274(&dir, "in.ngc", INCH_TOLERANCE) {
            failures.push(format!("{}: {difference}", path.display()));
        }
    }
    println!("{compared_count} examples were compared");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(compared_count >= 15);
}

#[test]
#[ignore = "needs rs274"]
fn converted_samples_move_as_they_do_in_rs274() {
    let dir = TestDir::with_samples();
    let conversions = [
        "plate.dxf",
        "adtech-panel.dxf",
        "laser-sheet.dxf",
        "shaft.dxf",
        "plate.dxf --job samples/plate.job.toml",
        "laser-sheet.dxf --job samples/laser-sheet.job.toml",
        "plate.dxf --layer Outline --side auto --tool-diameter 5.08 --compensation control --units inch",
    ];
    for arguments in conversions {
        dir.run_ok(&format!("convert samples/{arguments} --to linuxcnc -o out.ngc"));
        if let Err(difference) = compare_with_rs274(&dir, "out.ngc", INCH_TOLERANCE) {
            panic!("{arguments}: {difference}");
        }
    }
}

#[test]
#[ignore = "needs rs274"]
fn ports_from_every_mill_cut_the_source_path_in_rs274() {
    for (seed, source) in (0..20).zip(MILLS.into_iter().cycle()) {
        let vocabulary = Vocabulary { compensation: false, ..Vocabulary::of(source) };
        let program = milling_program(&mut Rng::with_seed(seed), vocabulary);
        let dir = TestDir::new();
        // Pecks are left out, because each control chooses how far they back off.
        dir.write("in.nc", program.replace("G83", "G81").replace("G73", "G81").replace(" Q2.5", ""));
        dir.run_ok(&format!("retarget in.nc --from {source} --to linuxcnc -o out.ngc"));

        let source_moves = dir.trace(&format!("in.nc --dialect {source}"));
        let rs274_moves = run_rs274(&dir, "out.ngc").unwrap();
        assert_eq!(same_cuts(&source_moves, &rs274_moves, 0.01), Ok(()), "{source}, seed {seed}");
    }
}

#[test]
#[ignore = "needs rs274"]
fn ported_macros_run_in_rs274_with_edited_parameters() {
    let parameters = MacroParameters { first: -3.75, second: 1.25 };
    for seed in 0..40 {
        let random_macro = RandomMacro::new(seed);
        let dir = TestDir::new();
        dir.write("original/in.nc", &random_macro.text);
        port_as_editable(&dir, "original/in.nc", "fanuc-mill", "linuxcnc", "ported");
        edit_parameters(&dir, "ported/in.nc", parameters);
        let moves = run_rs274(&dir, "ported/in.nc").unwrap();
        assert_near(&cut_ends(&moves), &random_macro.expected_cut_ends(parameters), METRIC_TOLERANCE);
    }
}

/// Returns a random lathe program in LinuxCNC's own dialect, which ends with `final_cycle` from X40 Z2.
///
/// The cycle can use one of two profiles: subroutine 100 for turning, or 200 for facing.
fn linuxcnc_lathe_program(random: &mut Rng, final_cycle: &str) -> String {
    let neck = random_number(random, 8.0, 14.0);
    let shoulder = random_number(random, 24.0, 32.0);
    let mut text =
        format!("o100 sub\nG0 X{neck:.3} Z2\nG1 Z-9 A1\nX{shoulder:.3} C1.5\nZ-20\nX36 Z-25\nX40\no100 endsub\n");
    text += &format!("o200 sub\nG0 X40 Z-14\nG1 X{shoulder:.3} A1\nZ-6 C1\nX{neck:.3}\nZ2\no200 endsub\n");
    text += "G21 G18 G7 G95\nT9 M6 G43\nG97 S700 M3 F0.2\n";
    for _ in 0..6 {
        let x = random_number(random, 20.0, 36.0);
        let z = random_number(random, -30.0, -10.0);
        let first_pass_depth = random_number(random, 0.3, 0.9);
        let blocks = match random.u8(..6) {
            // Moves in radius mode.
            0 => format!("G8 G1 X{x:.3}\nG91 X-2 Z-3\nG90 G7"),
            // An incremental arc in diameter mode.
            1 => format!("G1 X{x:.3}\nG91 G2 X8 Z-4 I4 K0\nG90"),
            // A single threading pass.
            2 => format!("G33 X{x:.3} Z{z:.3} K1.5"),
            // An external thread.
            3 => {
                let depth_degression = random.u8(1..3);
                let tapered_ends = random.u8(..4);
                format!(
                    "G76 P1.5 Z{z:.3} I-3 J{first_pass_depth:.3} K1.7 R{depth_degression} Q29 H1 E2 L{tapered_ends}"
                )
            }
            // An internal thread.
            4 => format!("G76 P2 Z9 I3 J{first_pass_depth:.3} K2 Q10"),
            // A taper with nose radius compensation.
            _ => format!("G0 X{x:.3} Z6\nG42 G1 Z2\nZ-5\nX39 Z{z:.3}\nX46\nG40 G0 X52"),
        };
        text += &format!("G0 X40 Z2\n{blocks}\n");
    }
    text + &format!("G0 X40 Z2\n{final_cycle}\nM2\n")
}

#[test]
#[ignore = "needs rs274"]
fn random_lathe_programs_move_as_they_do_in_rs274() {
    for seed in 0..40 {
        let program = linuxcnc_lathe_program(&mut Rng::with_seed(seed), "G70 Q100 D0.6 E0.1 P2");
        assert_moves_as_in_rs274(seed, &program);
    }
}

#[test]
#[ignore = "needs rs274"]
fn roughing_cycles_reach_every_point_that_they_reach_in_rs274() {
    // The cycle starts from X40 Z2.
    const START_RADIUS: f64 = 20.0;
    const START_Z: f64 = 2.0;

    for (seed, cycle) in (0..10).zip(["G71 Q100", "G72 Q200"].into_iter().cycle()) {
        let program = linuxcnc_lathe_program(&mut Rng::with_seed(seed), &format!("{cycle} D0.4 I1.7 R0.3"));
        let dir = TestDir::new();
        dir.write("in.ngc", &program);
        dir.write("machine.toml", MATCHING_MACHINE_FILE);
        let rs274_moves = run_rs274(&dir, "in.ngc").unwrap();
        let ncport_moves = dir.trace("in.ngc --dialect linuxcnc-lathe --machine machine.toml");

        for rs274_cut in rs274_moves.iter().filter(|traced| traced.is_cut()) {
            let end = rs274_cut.to;
            // The first pass of `rs274` is level with the start, and removes nothing.
            if (end[0] - START_RADIUS).abs() < 0.001 || (end[2] - START_Z).abs() < 0.001 {
                continue;
            }
            let is_reached = ncport_moves.iter().any(|traced| traced.is_cut() && distance(traced.to, end) < 0.002);
            assert!(is_reached, "seed {seed}: no cut ends at {end:?}\n{program}");
        }
    }
}

#[test]
#[ignore = "needs rs274"]
fn ports_from_every_lathe_cut_the_source_path_in_rs274() {
    for (seed, source) in (0..30).zip(LATHES.into_iter().cycle()) {
        let dir = TestDir::new();
        // Random programs are written for Fanuc, so a first port puts this one into the source's dialect.
        dir.write("fanuc.nc", turning_program(&mut Rng::with_seed(seed)));
        dir.run_ok(&format!("retarget fanuc.nc --from fanuc-lathe --to {source} -o in.nc"));
        dir.run_ok(&format!("retarget in.nc --from {source} --to linuxcnc-lathe -o out.ngc"));

        let source_moves = threads_as_lines(dir.trace(&format!("in.nc --dialect {source}")));
        let rs274_moves =
            run_rs274(&dir, "out.ngc").unwrap_or_else(|error| panic!("{source}: {error}\n{}", dir.read("out.ngc")));
        assert_eq!(same_cuts(&source_moves, &rs274_moves, 0.01), Ok(()), "{source}, seed {seed}");
    }
}
