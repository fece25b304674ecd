//! Restarts random programs at every line, on a machine that the last job left with other offsets and modes.
//!
//! The safety check here is independent of the restart code, and looks only at the original path and the restarted
//! one. A fixture may be anywhere that the original program did not go. So each move that a restart adds must be:
//!
//! - at the top of the machine, or
//! - on the original path, or
//! - on a mill, straight above the original path, or
//! - on a lathe, radially outside a position at which the program turned its turret.

use std::collections::BTreeSet;
use std::path::PathBuf;

use fastrand::Rng;

use super::join_point::Approach;
use super::preamble::InitialRetract;
use super::restarter::{Restart, Restarter};
use crate::files::MemoryFiles;
use crate::interp::Program;
use crate::machine::{Control, Setup};
use crate::toolpath::{Event, MachineMove, MachineState, Position, X, Y, Z, distance};
use crate::verify::Runner;

/// Points that are closer than this many millimetres count as the same.
const TOLERANCE: f64 = 0.01;
const MILL_MACHINE_FILE: &str = "
    work_offsets = { G54 = [-300, -200, -250], G55 = [-150, -180, -230, 15], G56 = [-50, -60, -280] }
    tools = { 1 = { length = 60, radius = 3 }, 2 = { length = 85, radius = 2 }, 3 = { length = 20, radius = 1 } }";
const LATHE_MACHINE_FILE: &str = "
    work_offsets = { G54 = [0, -400], G56 = [0, -300] }
    tools = { 1 = { x = -300, z = 9 }, 2 = { x = -340, z = 60 }, 12 = { x = -340, z = 62 }, 3 = { x = -90, z = -5 } }";
/// The mill programs cut T-slots along X, under a lip that covers this range of work X.
const LIP_X_RANGE: std::ops::RangeInclusive<f64> = 0.0..=40.0;
/// The mill programs traverse at this work Z.
const CLEARANCE_Z: f64 = 2.0;

/// A move of the machine, with the line that made it and the machine's state during it.
struct RecordedMove {
    line: u32,
    path: MachineMove,
    state: MachineState,
}

/// How many lines of a program could be restarted, and how many were refused.
#[derive(Default)]
struct RestartCounts {
    restarted: usize,
    refused: usize,
}

fn control_with_machine(dialect: &str, machine_file: &str) -> Control {
    let path = PathBuf::from("machine.toml");
    let setup = Setup { machine: Some(path.clone()), ..Setup::dialect(dialect) };
    Control::new(&setup, &MemoryFiles(vec![(path, machine_file.into())])).unwrap()
}

/// Runs a program, which must have no errors, and returns its moves.
fn record_moves(control: &Control, text: &str) -> Vec<RecordedMove> {
    let mut moves = Vec::new();
    let program = Program::new("test.nc", text);
    let report = Runner::new(control, &program).check_with_motions(BTreeSet::new(), |motion| {
        if let Event::Move(path) = motion.event
            && path.length_with_rotary() > TOLERANCE
        {
            moves.push(RecordedMove { line: motion.location.line, path, state: motion.state });
        }
    });
    assert!(!report.has_errors(), "{text}\n{:?}", report.diagnostics);
    moves
}

/// A program with two tools, each of which cuts two random shapes.
fn random_mill_program(random: &mut Rng) -> String {
    let mut text = String::from("O1\nG21 G90 G17 G54\nG91 G28 Z0.\n");
    for tool in 1..=2 {
        let offset = 54 + random.u8(..2);
        let angle = 90 * random.u32(..3);
        text += &format!("T{tool} M06\nS3000 M03\nG90 G{offset} G00 X-20. Y-20. A{angle}.\nG43 Z30. H{tool}\nZ2.\n");
        for _ in 0..2 {
            text += &random_mill_cut(random, tool);
        }
        text += "G00 Z30.\nM05\nG91 G28 Z0.\n";
    }
    text + "M30\n"
}

fn random_mill_cut(random: &mut Rng, tool: i32) -> String {
    let x = random.i32(0..30);
    let y = 10 * random.i32(0..9) + tool * 100;
    match random.u8(..5) {
        // A T-slot, entered from the side.
        0 => format!("G00 X-20. Y{y}.\nG01 Z-8. F200.\nX{x}.5\nX60.\nG00 Z2.\n"),
        // Three drilled holes, with both return levels.
        1 => format!("G00 X{x}. Y{y}.5\nG99 G81 Z-5. R1. F90.\nX45.\nG98 Y{y}.75\nG80\n"),
        // A closed contour, cut at two depths.
        2 => format!("G00 X70. Y{y}.\nG01 Z-2. F99.\nX80.\nG03 X70. R5.\nG01 Z-4.\nX80.\nG03 X70. R5.\nG00 Z2.\n"),
        // A contour with cutter compensation and an incremental move.
        3 => format!("G00 X90. Y{y}.\nG01 Z-3. F99.\nG41 D{tool} X100.\nX120.\nG91 Y-20.\nG90 G40 X90.\nG00 Z2.\n"),
        // A ramp into the stock and out again.
        _ => format!("G00 X130.\nY{y}.\nG01 X140. Z-2. F300.\nX150. Z-1.\nZ2.\n"),
    }
}

/// A program that turns the outside with plain passes and with G71 and G70, and then cuts grooves in a bore.
fn random_lathe_program(random: &mut Rng) -> String {
    let mut text = String::from("O1\nG21 G18 G99 G54\nG28 U0. W0.\nG50 S2000\nT0101\nG96 S150 M03\nG00 Z3.\nX62.\n");
    for pass in 0..random.u32(1..4) {
        let diameter = 58 - 3 * pass;
        let length = random.u32(20..40);
        text += &format!("G00 X{diameter}.\nG01 Z-{length}. F0.2\nX62.\nG00 Z3.\n");
    }
    text += "G71 U1. R0.5\nG71 P10 Q20 U0.4 W0.1 F0.2\nN10 G00 X44.\nG01 Z-10.\nN20 X62.\nG70 P10 Q20\n";
    let retracts_for_tool_change = ["G28 U0.\nG28 W0.\n", "G28 U0.\n", "G00 X200. Z90.\n"];
    text += retracts_for_tool_change[random.usize(..3)];
    text += "T0202\nG97 S800 M03\nG00 X18. Z5.\n";
    for groove in 0..random.u32(1..3) {
        let z = 8 + 9 * groove + random.u32(..4);
        // Offset 12 is for the grooving tool's other edge.
        text += &format!("T0202\nG00 X18. Z-{z}.\nG01 X26. F0.05\nG00 X18.\nT0212\nX18. Z-{z}.5\nG01 X26.\nG00 X18.\n");
    }
    text + "G00 Z5.\nG28 U0. W0.\nM30\n"
}

/// Evenly spaced points along a move, including both ends.
fn sample_points(path: &MachineMove, intervals: u32) -> impl Iterator<Item = Position> {
    (0..=intervals).map(move |index| path.point_at(f64::from(index) / f64::from(intervals)))
}

/// The distance from a point to a move. An arc is sampled, which is precise enough for arcs of a few millimetres.
fn distance_to_move(path: &MachineMove, point: &Position) -> f64 {
    if path.arc().is_some() {
        return sample_points(path, 4000).map(|sample| distance(&sample, point)).fold(f64::MAX, f64::min);
    }
    let dot_product: f64 = (0..6).map(|axis| (point[axis] - path.from[axis]) * (path.to[axis] - path.from[axis])).sum();
    let nearest_t = (dot_product / path.length_with_rotary().powi(2)).clamp(0.0, 1.0);
    distance(&path.point_at(nearest_t), point)
}

/// Whether an added move stays on the original path. Where the original cuts, the added move must be a feed too.
fn is_on_original_path(added: &RecordedMove, original: &[RecordedMove]) -> bool {
    let allowed: Vec<&RecordedMove> =
        original.iter().filter(|other| added.path.is_cutting() || !other.path.is_cutting()).collect();
    sample_points(&added.path, 8)
        .all(|point| allowed.iter().any(|other| distance_to_move(&other.path, &point) < TOLERANCE))
}

/// Whether an added move is at the top of a mill, which is machine Z0, or goes vertically through open air.
fn is_safe_on_a_mill(added: &RecordedMove, original: &[RecordedMove]) -> bool {
    let MachineMove { from, to, .. } = added.path;
    let ends_at_top = to[Z] == 0.0;
    if ends_at_top && from[Z] == 0.0 {
        return true;
    }
    let is_vertical = (0..6).all(|axis| axis == Z || from[axis] == to[axis]);
    let work_x = to[X] - added.state.work_origin[X];
    let work_z = to[Z] - added.state.work_origin[Z];
    let ends_under_lip = work_z < 0.0 && LIP_X_RANGE.contains(&work_x);
    let ends_on_path = original.iter().any(|other| distance_to_move(&other.path, &to) < TOLERANCE);
    let ends_above_path =
        work_z >= CLEARANCE_Z && original.iter().any(|other| other.path.to[X] == to[X] && other.path.to[Y] == to[Y]);
    is_vertical && (ends_at_top || ends_above_path || (ends_on_path && !ends_under_lip))
}

/// Whether an added move is at a lathe's outer limit, which is machine X0, or goes radially to that limit or to a
/// position at which the original program changed tools.
fn is_safe_on_a_lathe(added: &RecordedMove, original: &[RecordedMove]) -> bool {
    let MachineMove { from, to, .. } = added.path;
    let is_radial = from[Z] == to[Z];
    let ends_at_limit = to[X] == 0.0;
    let ends_at_tool_change = original
        .windows(2)
        .any(|pair| pair[0].state.tool != pair[1].state.tool && distance(&pair[0].path.to, &to) < TOLERANCE);
    (ends_at_limit && from[X] == 0.0) || (is_radial && (ends_at_limit || ends_at_tool_change))
}

/// Runs the blocks of the `last_job` and then a restart at `line`, and compares the result with the `original` moves
/// of the program `text`.
fn assert_restart_is_correct(
    control: &Control,
    text: &str,
    original: &[RecordedMove],
    last_job: &str,
    line: u32,
    restart: &Restart,
) {
    // The restart's header is blanked, so that it can follow the last job's blocks in one program.
    let restart_text = String::from_utf8_lossy(&restart.program.text).replace("%\nO0001", "\n");
    let last_job_lines = last_job.lines().count() as u32;
    let mut restarted = record_moves(control, &format!("{last_job}{restart_text}"));
    restarted.retain(|recorded| recorded.line > last_job_lines);

    let is_safe = if control.dialect.is_lathe() { is_safe_on_a_lathe } else { is_safe_on_a_mill };
    for recorded in &restarted {
        let is_in_preamble = restart.source_lines[(recorded.line - last_job_lines - 1) as usize] == 0;
        if is_in_preamble {
            assert!(
                is_safe(recorded, original) || is_on_original_path(recorded, original),
                "an unsafe move for line {line}: {:?} in\n{restart_text}\nof\n{text}",
                recorded.path
            );
        }
    }

    // Every cut from the restart line on must be made at the same position, with the same tool and spindle. The cuts
    // are paired from the end, since the preamble may repeat earlier ones.
    let original_from_line = original.iter().rev().take_while(|recorded| recorded.line >= line);
    let mut restarted_cuts = restarted.iter().rev().filter(|recorded| recorded.path.is_cutting());
    for expected in original_from_line.filter(|recorded| recorded.path.is_cutting()) {
        let actual = restarted_cuts.next().unwrap_or_else(|| panic!("line {line} loses a cut:\n{restart_text}"));
        let gap = distance(&expected.path.from, &actual.path.from) + distance(&expected.path.to, &actual.path.to);
        let has_same_state = expected.state.tool == actual.state.tool && expected.state.spindle == actual.state.spindle;
        assert!(gap < TOLERANCE && has_same_state, "line {line}, at {}:\n{restart_text}\nof\n{text}", expected.line);
    }
}

/// Restarts the program `text` at each of its lines, on a machine that has just run the blocks of the `last_job`.
fn restart_at_every_line(control: &Control, text: &str, last_job: &str, approach: Approach) -> RestartCounts {
    let program = Program::new("test.nc", text);
    let facts = Runner::new(control, &program).check().facts;
    let original = record_moves(control, text);
    let restarter = Restarter::new(control, &program, &facts, approach, InitialRetract::ByPreamble);
    let mut counts = RestartCounts::default();
    for line in 2..=text.lines().count() as u32 {
        match restarter.restart(line) {
            Ok(restart) => {
                assert_restart_is_correct(control, text, &original, last_job, line, &restart);
                counts.restarted += 1;
            }
            Err(_) => {
                let offers_earlier_line = restarter.nearest_safe_line(line).is_some_and(|safe| safe < line);
                assert!(offers_earlier_line, "line {line} of\n{text}");
                counts.refused += 1;
            }
        }
    }
    counts
}

#[test]
fn on_a_mill_no_added_move_goes_where_the_program_did_not() {
    let control = control_with_machine("fanuc-mill", MILL_MACHINE_FILE);
    for seed in 0..8 {
        let mut random = Rng::with_seed(seed);
        let text = random_mill_program(&mut random);
        let x = random.i32(-40..40);
        let y = random.i32(-40..40);
        let last_job = format!("G21 G90 G56 G00 X{x}. Y{y}. A33.\nT3 M06\nG43 H3 Z-4.\nG20 G91 G18\n");
        let counts = restart_at_every_line(&control, &text, &last_job, Approach::ProgramPath);
        assert!(counts.restarted > 30 && counts.refused == 0, "seed {seed}: {} lines are refused", counts.refused);
    }
}

#[test]
fn on_a_lathe_no_added_move_goes_where_the_program_did_not() {
    let control = control_with_machine("fanuc-lathe", LATHE_MACHINE_FILE);
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let text = random_lathe_program(&mut random);
        let last_job = format!("G21 G56 T0303\nG00 X{}. Z80.\nG98 G20\n", random.i32(0..80));
        let counts = restart_at_every_line(&control, &text, &last_job, Approach::ProgramPath);
        // Only the three blocks of the G71 profile cannot be restarted.
        assert_eq!(counts.refused, 3, "seed {seed}");
    }
}

#[test]
#[should_panic(expected = "an unsafe move for line 9")]
fn the_safety_check_catches_a_plunge_into_a_t_slot() {
    let text = "O1\nG21 G90 G54\nT1 M06\nS900 M03\nG00 X-20. Y0.\nG43 Z30. H1\nG01 Z-8. F200.\nX20.\nX60.\nM30\n";
    restart_at_every_line(&control_with_machine("fanuc-mill", MILL_MACHINE_FILE), text, "G21\n", Approach::Plunge);
}
