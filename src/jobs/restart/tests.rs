//! Restarts generated programs at every line, on a machine that the last job left with other offsets.
//!
//! The judge knows only the two paths. A fixture may stand anywhere that the program did not go, so each added move
//! must be at the top of the machine, on the program's path, on a mill straight above that path, or on a lathe
//! straight outside a place where the program turned its turret.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;

use fastrand::Rng;

use super::{Approach, Lift, Restarter};
use crate::files::MemoryFiles;
use crate::interp::Program;
use crate::machine::{Control, Setup};
use crate::toolpath::{Event, MachineMove, Motion, Position, X, Y, Z, distance};
use crate::verify::Runner;

const TOLERANCE: f64 = 0.01;
const MILL: &str = "
    work_offsets = { G54 = [-300, -200, -250], G55 = [-150, -180, -230, 15], G56 = [-50, -60, -280] }
    tools = { 1 = { length = 60, radius = 3 }, 2 = { length = 85, radius = 2 }, 3 = { length = 20, radius = 1 } }";
const LATHE: &str = "
    work_offsets = { G54 = [0, -400], G56 = [0, -300] }
    tools = { 1 = { x = -300, z = 9 }, 2 = { x = -340, z = 60 }, 12 = { x = -340, z = 62 }, 3 = { x = -90, z = -5 } }";
/// The T-slots are cut along X, under a lip that spans these work coordinates.
const LIP: [f64; 2] = [0.0, 40.0];

struct Cut {
    line: u32,
    stroke: MachineMove,
    motion: Motion,
}

fn control(dialect: &str, machine: &str) -> Control {
    let path = PathBuf::from("machine.toml");
    let setup = Setup { machine: Some(path.clone()), ..Setup::dialect(dialect) };
    Control::new(&setup, &MemoryFiles(vec![(path, machine.into())])).unwrap()
}

fn strokes(control: &Control, text: &str) -> Vec<Cut> {
    let mut cuts = Vec::new();
    let report = Runner::new(control, &Program::new("test.nc", text)).check_with_motions(BTreeSet::new(), |motion| {
        if let Event::Move(stroke) = motion.event
            && stroke.length_with_rotary() > TOLERANCE
        {
            cuts.push(Cut { line: motion.location.line, stroke, motion: motion.clone() });
        }
    });
    assert!(!report.has_errors(), "{text}\n{:?}", report.diagnostics);
    cuts
}

fn mill_program(random: &mut Rng) -> String {
    let mut text = String::from("O1\nG21 G90 G17 G54\nG91 G28 Z0.\n");
    for tool in 1..=2 {
        let (offset, angle) = (54 + random.u8(..2), 90 * random.u32(..3));
        _ = write!(text, "T{tool} M06\nS3000 M03\nG90 G{offset} G00 X-20. Y-20. A{angle}.\nG43 Z30. H{tool}\nZ2.\n");
        for _ in 0..2 {
            let (x, y) = (random.i32(0..30), 10 * random.i32(0..9) + tool * 100);
            _ = match random.u8(..5) {
                0 => write!(text, "G00 X-20. Y{y}.\nG01 Z-8. F200.\nX{x}.5\nX60.\nG00 Z2.\n"),
                1 => write!(text, "G00 X{x}. Y{y}.5\nG99 G81 Z-5. R1. F90.\nX45.\nG98 Y{y}.75\nG80\n"),
                2 => write!(
                    text,
                    "G00 X70. Y{y}.\nG01 Z-2. F99.\nX80.\nG03 X70. R5.\nG01 Z-4.\nX80.\nG03 X70. R5.\nG00 Z2.\n"
                ),
                3 => write!(
                    text,
                    "G00 X90. Y{y}.\nG01 Z-3. F99.\nG41 D{tool} X100.\nX120.\nG91 Y-20.\nG90 G40 X90.\nG00 Z2.\n"
                ),
                _ => write!(text, "G00 X130.\nY{y}.\nG01 X140. Z-2. F300.\nX150. Z-1.\nZ2.\n"),
            };
        }
        text += "G00 Z30.\nM05\nG91 G28 Z0.\n";
    }
    text + "M30\n"
}

fn lathe_program(random: &mut Rng) -> String {
    let mut text = String::from("O1\nG21 G18 G99 G54\nG28 U0. W0.\nG50 S2000\nT0101\nG96 S150 M03\nG00 Z3.\nX62.\n");
    for pass in 0..random.u32(1..4) {
        let diameter = 58 - 3 * pass;
        _ = write!(text, "G00 X{diameter}.\nG01 Z-{}. F0.2\nX62.\nG00 Z3.\n", random.u32(20..40));
    }
    text += "G71 U1. R0.5\nG71 P10 Q20 U0.4 W0.1 F0.2\nN10 G00 X44.\nG01 Z-10.\nN20 X62.\nG70 P10 Q20\n";
    text += ["G28 U0.\nG28 W0.\n", "G28 U0.\n", "G00 X200. Z90.\n"][random.usize(..3)];
    text += "T0202\nG97 S800 M03\nG00 X18. Z5.\n";
    for groove in 0..random.u32(1..3) {
        let z = 8 + 9 * groove + random.u32(..4);
        _ = write!(text, "T0202\nG00 X18. Z-{z}.\nG01 X26. F0.05\nG00 X18.\nT0212\nX18. Z-{z}.5\nG01 X26.\nG00 X18.\n");
    }
    text + "G00 Z5.\nG28 U0. W0.\nM30\n"
}

fn points(stroke: &MachineMove) -> impl Iterator<Item = Position> {
    (0..=8).map(move |index| stroke.point_at(f64::from(index) / 8.0))
}

/// How far a point is from a stroke, which is straight or an arc of few millimetres.
fn gap(stroke: &MachineMove, point: &Position) -> f64 {
    if stroke.arc().is_some() {
        let samples = (0..=4000).map(|index| distance(&stroke.point_at(f64::from(index) / 4000.0), point));
        return samples.fold(f64::MAX, f64::min);
    }
    let along: f64 = (0..6).map(|axis| (point[axis] - stroke.from[axis]) * (stroke.to[axis] - stroke.from[axis])).sum();
    distance(&stroke.point_at((along / stroke.length_with_rotary().powi(2)).clamp(0.0, 1.0)), point)
}

fn is_on_path(added: &Cut, original: &[Cut]) -> bool {
    // A feed may be repeated only as a feed.
    let candidates = original.iter().filter(|own| added.stroke.is_cutting() || !own.stroke.is_cutting());
    points(&added.stroke).all(|point| candidates.clone().any(|own| gap(&own.stroke, &point) < TOLERANCE))
}

fn is_safe_on_a_mill(added: &Cut, original: &[Cut]) -> bool {
    let (from, to) = (added.stroke.from, added.stroke.to);
    let is_vertical = (0..6).all(|axis| axis == Z || from[axis] == to[axis]);
    let [x, height] = [X, Z].map(|axis| to[axis] - added.motion.state.work_origin[axis]);
    let is_under_lip = height < 0.0 && (LIP[0]..=LIP[1]).contains(&x);
    let ends_on_path = original.iter().any(|own| gap(&own.stroke, &to) < TOLERANCE);
    let is_at_top = from[Z] == 0.0 && to[Z] == 0.0;
    let goes_on_down =
        height >= 2.0 && original.iter().any(|own| own.stroke.to[X] == to[X] && own.stroke.to[Y] == to[Y]);
    is_at_top || (is_vertical && (to[Z] == 0.0 || goes_on_down || (ends_on_path && !is_under_lip)))
}

fn is_safe_on_a_lathe(added: &Cut, original: &[Cut]) -> bool {
    let (from, to) = (added.stroke.from, added.stroke.to);
    let is_radial = from[Z] == to[Z];
    let ends_at_tool_change = original.windows(2).any(|pair| {
        pair[0].motion.state.tool != pair[1].motion.state.tool && distance(&pair[0].stroke.to, &to) < TOLERANCE
    });
    (to[X] == 0.0 && (is_radial || from[X] == 0.0)) || (is_radial && ends_at_tool_change)
}

/// Gives how many lines were restarted, and how many were refused.
fn restart_every_line(control: &Control, text: &str, stale: &str, approach: Approach) -> [usize; 2] {
    let is_safe = if control.dialect.is_lathe() { is_safe_on_a_lathe } else { is_safe_on_a_mill };
    let program = Program::new("test.nc", text);
    let facts = Runner::new(control, &program).check().facts;
    let original = strokes(control, text);
    let restarter = Restarter::new(control, &program, &facts, approach, Lift::ByPreamble);
    let mut counts = [0, 0];
    for line in 2..=text.lines().count() as u32 {
        let Ok(restart) = restarter.restart(line) else {
            assert!(restarter.nearest_safe_line(line).is_some_and(|safe| safe < line), "line {line} of\n{text}");
            counts[1] += 1;
            continue;
        };
        counts[0] += 1;
        let written = String::from_utf8_lossy(&restart.program.text).replace("%\nO0001", "\n");
        let before = stale.lines().count() as u32;
        let mut run = strokes(control, &format!("{stale}{written}"));
        run.retain(|cut| cut.line > before);
        let is_added = |cut: &Cut| restart.source_lines[(cut.line - before - 1) as usize] == 0;
        for added in run.iter().filter(|cut| is_added(cut)) {
            let is_allowed = is_safe(added, &original) || is_on_path(added, &original);
            assert!(is_allowed, "an unsafe move for line {line}: {:?} in\n{written}\nof\n{text}", added.stroke);
        }
        // All that the program cuts from the line on is cut, in the same place, with the same tool and spindle.
        let wanted = original.iter().rev().take_while(|cut| cut.line >= line).filter(|cut| cut.stroke.is_cutting());
        let mut made = run.iter().rev().filter(|cut| cut.stroke.is_cutting());
        for own in wanted {
            let again = made.next().unwrap_or_else(|| panic!("line {line} loses a cut:\n{written}"));
            let apart = distance(&own.stroke.from, &again.stroke.from) + distance(&own.stroke.to, &again.stroke.to);
            let [first, second] = [own, again].map(|cut| (cut.motion.state.tool, cut.motion.state.spindle));
            assert!(apart < TOLERANCE && first == second, "line {line}, at {}:\n{written}\nof\n{text}", own.line);
        }
    }
    counts
}

#[test]
fn on_a_mill_no_added_move_goes_where_the_program_did_not() {
    let control = control("fanuc-mill", MILL);
    for seed in 0..8 {
        let mut random = Rng::with_seed(seed);
        let text = mill_program(&mut random);
        let (x, y) = (random.i32(-40..40), random.i32(-40..40));
        let stale = format!("G21 G90 G56 G00 X{x}. Y{y}. A33.\nT3 M06\nG43 H3 Z-4.\nG20 G91 G18\n");
        let [restarted, refused] = restart_every_line(&control, &text, &stale, Approach::ProgramPath);
        assert!(restarted > 30 && refused == 0, "seed {seed}: {refused} lines are refused");
    }
}

#[test]
fn on_a_lathe_no_added_move_goes_where_the_program_did_not() {
    let control = control("fanuc-lathe", LATHE);
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let text = lathe_program(&mut random);
        let stale = format!("G21 G56 T0303\nG00 X{}. Z80.\nG98 G20\n", random.i32(0..80));
        // Only the three blocks of the profile are no place to start.
        assert_eq!(restart_every_line(&control, &text, &stale, Approach::ProgramPath)[1], 3, "seed {seed}");
    }
}

#[test]
#[should_panic(expected = "an unsafe move for line 9")]
fn the_judge_catches_a_plunge_into_a_t_slot() {
    let text = "O1\nG21 G90 G54\nT1 M06\nS900 M03\nG00 X-20. Y0.\nG43 Z30. H1\nG01 Z-8. F200.\nX20.\nX60.\nM30\n";
    restart_every_line(&control("fanuc-mill", MILL), text, "G21\n", Approach::Plunge);
}
