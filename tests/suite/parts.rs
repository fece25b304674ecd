//! Whole jobs must give the part that was drawn. What is left is measured by `simulate`, which knows nothing of the plan.

use fastrand::Rng;
use serde_json::Value;

use crate::dxf::{circle, drawing, line, on_layer, polygon, rectangle};
use crate::random::random_number;
use crate::support::{LATHES, TestDir, TracedMove, assert_near, milled_length};

/// The top of what a program leaves at each place. Nothing may collide.
#[track_caller]
pub fn left(dir: &TestDir, flags: &str, places: &[[f64; 2]]) -> Vec<f64> {
    let measures: String = places.iter().map(|[x, y]| format!(" --measure={x},{y}")).collect();
    let report: Value =
        serde_json::from_str(&dir.run_ok(&format!("simulate out.nc --json --resolution 1 {flags}{measures}")).stdout)
            .unwrap();
    report["measured"].as_array().unwrap().iter().map(|top| top.as_f64().unwrap_or(0.0)).collect()
}

fn with(entities: &str) -> TestDir {
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(entities));
    dir
}

fn boxed(x: f64, y: f64, width: f64, height: f64) -> String {
    polygon(&rectangle(x, y, width, height))
}

#[test]
fn generated_jobs_of_several_layers_leave_each_part_as_drawn() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let mut entities = String::new();
        let mut wanted: Vec<([f64; 2], f64)> = Vec::new();
        let mut x = 0.0;
        for part in 0..3 {
            let (width, hole, recess) = (
                random_number(&mut random, 60.0, 80.0),
                random_number(&mut random, 3.0, 7.0),
                random_number(&mut random, 8.0, 14.0),
            );
            entities += &on_layer(&boxed(x, 0.0, width, 40.0), ["Left", "Right"][part % 2]);
            entities += &on_layer(&circle(x + 15.0, 20.0, hole), "Left");
            entities += &on_layer(&circle(x + 15.0, 20.0, hole + 4.0), "Counterbore");
            entities += &on_layer(&boxed(x + 35.0, 12.0, recess, 16.0), "Recess");
            entities += &on_layer(&circle(x + 55.0, 6.0, 1.5), "Drill");
            let edges =
                (1..10).flat_map(|step| [[x + 0.02, 4.0 * f64::from(step)], [x + width - 0.02, 4.0 * f64::from(step)]]);
            wanted.extend(edges.map(|at| (at, 0.0)));
            wanted.extend([
                ([x + 15.0 + hole - 0.02, 20.0], -6.0),
                ([x + 15.0 + hole + 0.02, 20.0], -2.0),
                ([x + 19.0 + hole + 0.02, 20.0], 0.0),
                ([x + 35.02, 20.0], -3.0),
                ([x + 35.0 + recess / 2.0, 20.0], -3.0),
                ([x + 35.02 + recess, 20.0], 0.0),
                ([x + 55.0, 6.0], -6.0),
            ]);
            x += width + random_number(&mut random, 4.5, 10.0);
        }
        let mut options = || {
            let all = ["lead = 5", "ramp = 8", "finish = true", "dog_bones = true", "direction = 'conventional'"];
            all.iter().filter(|_| random.bool()).map(|option| format!("{option}\n")).collect::<String>()
        };
        let mut operations = [
            format!("layers = ['Left']\nside = 'auto'\ntabs = 4\n{}", options()),
            format!("layers = ['Right']\nside = 'auto'\ntabs = 5\n{}", options()),
            "layers = ['Counterbore']\nside = 'inside'\ndepth = 2\n".into(),
            format!("layers = ['Recess']\nkind = 'pocket'\ndepth = 3\n{}", options()),
            "layers = ['Drill']\nkind = 'drill'\ntool = 2\n".into(),
        ];
        random.shuffle(&mut operations);
        let dir = with(&entities);
        let dialect = ["grbl", "linuxcnc", "adtech"][seed as usize % 3];
        let head = format!(
            "dialect = '{dialect}'\nstock.thickness = 6\ntools.1 = {{ diameter = 4, step_down = 2 }}\ntools.2.diameter = 3\n"
        );
        dir.write("job.toml", head + &operations.map(|operation| format!("[[operations]]\n{operation}")).concat());
        dir.run_ok("convert in.dxf --job job.toml -o out.nc");
        let (places, tops): (Vec<_>, Vec<_>) = wanted.into_iter().unzip();
        assert_near(&left(&dir, "--job job.toml", &places), &tops, 0.001);
    }
}

#[test]
fn a_finish_opens_a_notch_in_steps_first() {
    let notched =
        [[0.0, 0.0], [60.0, 0.0], [60.0, 40.0], [33.1, 40.0], [33.1, 10.0], [26.9, 10.0], [26.9, 40.0], [0.0, 40.0]];
    let dir = with(&polygon(&notched));
    dir.run_ok("convert in.dxf --to grbl --side auto --tool-diameter 6 --depth 6 --step-down 2 --finish -o out.nc");
    let in_notch = |one: &&TracedMove| {
        one.is_level_cut() && one.to[1] < 14.0 && (26.0..34.0).contains(&one.to[0]) && one.to[1] > 0.0
    };
    let mut levels: Vec<f64> =
        dir.trace("out.nc --dialect grbl").iter().filter(in_notch).map(|one| one.to[2]).collect();
    levels.dedup();
    assert_eq!(levels, [-2.0, -4.0, -6.0]);
}

#[test]
fn a_tab_goes_on_across_the_cut_of_a_close_neighbour_and_a_window_that_holds_a_part_gets_tabs() {
    let flags = "--to grbl --side auto --tool-diameter 6 --depth 6 --tabs 4 --tab-height 2 -o out.nc";
    let stock = "--dialect grbl --stock-thickness 6 --tool-diameter 6";
    let dir = with(&(boxed(0.0, 0.0, 40.0, 40.0) + &boxed(47.0, -30.0, 40.0, 90.0)));
    dir.run_ok(&format!("convert in.dxf {flags}"));
    let across = |y: f64| left(&dir, stock, &[[40.5, y], [43.5, y], [46.5, y]]);
    assert!((4..9).any(|step| across(f64::from(step) * 3.5) == [-4.0; 3]));
    let dir = with(&(circle(0.0, 0.0, 90.0) + &circle(0.0, 0.0, 60.0) + &circle(0.0, 0.0, 20.0)));
    dir.run_ok(&format!("convert in.dxf {flags}"));
    let round: Vec<[f64; 2]> = (0..180)
        .map(|step| f64::from(2 * step).to_radians())
        .map(|turn| [57.0 * turn.cos(), 57.0 * turn.sin()])
        .collect();
    assert!(left(&dir, stock, &round).contains(&-4.0));
}

#[test]
fn a_tool_of_just_the_size_enters_a_hole_and_a_slot() {
    let dir = with(&(boxed(0.0, 0.0, 60.0, 40.0) + &circle(10.0, 20.0, 3.0) + &boxed(20.0, 17.0, 30.0, 6.0)));
    let messages = dir.run_ok("convert in.dxf --to linuxcnc --side auto --tool-diameter 6 --depth 3 -o out.nc").stderr;
    let tops = left(
        &dir,
        "--dialect linuxcnc --stock-thickness 3 --tool-diameter 6",
        &[[12.98, 20.0], [35.0, 22.98], [35.0, 23.02]],
    );
    assert!(!messages.contains("warning") && tops == [-3.0, -3.0, 0.0], "{messages} {tops:?}");
}

#[test]
fn pockets_that_overlap_are_one_and_the_tool_stays_down_among_islands() {
    let entries = |dir: &TestDir| {
        dir.trace("out.nc --dialect grbl").iter().filter(|one| one.from[2] > 0.0 && one.to[2] <= 0.0).count()
    };
    let dir = with(&(circle(0.0, 0.0, 15.0) + &boxed(0.0, -5.0, 40.0, 10.0)));
    dir.run_ok("convert in.dxf --to grbl --operation pocket --tool-diameter 4 --depth 4 --step-down 2 -o out.nc");
    let tops =
        left(&dir, "--dialect grbl --stock-thickness 9 --tool-diameter 4", &[[15.0, 0.0], [0.0, 14.98], [0.0, 15.02]]);
    assert_eq!((entries(&dir), tops), (1, vec![-4.0, -4.0, 0.0]));
    let islands: String =
        (0..6).map(|cell| circle(f64::from(15 + cell % 3 * 25), f64::from(15 + cell / 3 * 25), 5.0)).collect();
    let dir = with(&(boxed(0.0, 0.0, 80.0, 55.0) + &islands));
    dir.run_ok("convert in.dxf --to grbl --operation pocket --tool-diameter 4 --depth 4 --step-down 2 -o out.nc");
    assert_eq!(entries(&dir), 1);
}

#[test]
fn a_ramp_round_a_hole_never_turns_back_and_a_lead_needs_no_retract() {
    let dir = with(&circle(0.0, 0.0, 6.0));
    dir.run_ok("convert in.dxf --to grbl --side inside --tool-diameter 6 --depth 6 --step-down 3 --ramp 5 -o out.nc");
    let moves = dir.trace("out.nc --dialect grbl");
    assert!(
        moves.iter().all(|one| one.kind != "cw") && (milled_length(&moves) - 6.0 * std::f64::consts::PI).abs() < 0.01
    );
    dir.run_ok("convert in.dxf --to grbl --side outside --tool-diameter 6 --depth 6 --step-down 2 --lead 3 -o out.nc");
    assert_eq!(dir.trace("out.nc --dialect grbl").iter().filter(|one| one.from[2] < 0.0 && one.to[2] > 0.0).count(), 1);
}

#[test]
fn what_may_be_a_mistake_is_named() {
    let plate = boxed(0.0, 0.0, 60.0, 40.0);
    let holes = on_layer(&circle(20.0, 20.0, 5.0), "Holes");
    let sheet = |layer: &str| on_layer(&boxed(-20.0, -20.0, 200.0, 100.0), layer) + &plate + &holes;
    let auto = "--side auto --tool-diameter 3";
    let cases = [
        (sheet("Sheet_1"), auto, "on layer Sheet_1 is taken for the sheet's border"),
        (sheet("0"), auto, "which makes holes of"),
        (plate.clone() + &holes, "--side outside --tool-diameter 3", "come out 6 mm too large"),
        (plate.clone() + &holes, "--layer Holes --side auto --tool-diameter 3", "on layer 0, which is not cut"),
        (plate.clone() + &holes, "--layer Holes --origin center", "--origin-layer"),
        (plate.clone() + &boxed(60.0, 0.0, 20.0, 40.0), auto, "share an edge"),
        (plate.clone() + "0 POINT 8 0 10 0 20 0", auto, "the point at X0 Y0"),
        (plate.clone(), "--operation laser --depth 3 --ramp 5", "--depth, --ramp have no effect"),
        (plate.clone(), "--operation plasma --kerf 1", "pierces on the part's edge"),
        (plate.clone(), "--work-offset 15", "G599 belongs to the tool changer"),
        (plate.clone(), "--side auto --tool-diameter 3 --stock-thickness 3 --finish", "cut free before its finishing"),
        (boxed(0.0, 0.0, 3.0, 2.0), "", "if it was drawn in inches"),
    ];
    for (entities, flags, wanted) in cases {
        let messages = with(&entities).run_ok(&format!("convert in.dxf {flags}")).stderr;
        assert!(messages.contains(wanted) && messages.contains("warning"), "{flags}: {messages}");
    }
    let messages = with(&(plate.clone() + &holes)).run_ok(&format!("convert in.dxf {auto} --origin center")).stderr;
    assert!(!messages.contains("warning"), "{messages}");
    let many: String = (0..200).map(|step| boxed(f64::from(step) * 9.0, 0.0, 5.0, 5.0)).collect();
    with(&many).run_failing("convert in.dxf --depth 90 --step-down 0.01", 1, "the limit is 5000000");
}

#[test]
fn a_pierce_on_a_laser_follows_a_feed() {
    let text =
        with(&circle(0.0, 0.0, 5.0)).run_ok("convert in.dxf --to grbl --operation laser --pierce-delay 0.5").stdout;
    assert!(text.contains("G1 X5.0 Y0.0 F600.0\nS1000 M3\nG4 P0.5"), "{text}");
}

#[test]
fn a_section_is_turned_with_both_halves_shoulder_lines_and_a_blind_bore() {
    let half = |sign: f64| {
        let corners = [
            [-30.0, 0.0],
            [-30.0, 14.9],
            [-24.0, 14.9],
            [-24.0, 10.0],
            [0.0, 10.0],
            [0.0, 7.0],
            [-8.0, 7.0],
            [-8.0, 0.0],
        ];
        corners
            .windows(2)
            .map(|ends| line([ends[0][0], sign * ends[0][1]], [ends[1][0], sign * ends[1][1]]))
            .collect::<String>()
    };
    let dir = with(&(half(1.0) + &half(-1.0) + &line([-24.0, -10.0], [-24.0, 10.0]) + &line([5.0, 0.0], [-35.0, 0.0])));
    dir.write("lathe.toml", "tools.1 = { radius = 0.8, tip = 3 }");
    for dialect in LATHES {
        dir.run_ok(&format!("convert in.dxf --to {dialect} --stock-diameter 30 --compensation control -o out.nc"));
        let flags = format!("--dialect {dialect} --machine lathe.toml --stock-diameter 30 --measure=-5 --measure=-25");
        assert!(dir.run_ok(&format!("simulate out.nc {flags}")).stdout.contains("measured     20, 29.8"), "{dialect}");
        dir.run_ok(&format!("convert in.dxf --to {dialect} --side inside --bore-diameter 8 -o out.nc"));
        let ends: Vec<[f64; 3]> = dir.trace(&format!("out.nc --dialect {dialect}")).iter().map(|one| one.to).collect();
        assert!(
            ends.contains(&[7.0, 0.0, -8.0]) && ends.iter().all(|[radius, _, z]| *z >= -8.0 && *radius <= 7.0),
            "{dialect}"
        );
    }
}

#[test]
fn no_output_replaces_what_was_read() {
    let dir = with(&circle(0.0, 0.0, 5.0));
    dir.run_ok("dialects export grbl mine");
    dir.run_failing("convert in.dxf --to mine -o mine/dialect.toml", 2, "would replace");
    dir.write("old/a.nc", "G21 G90\nG1 X5 F100\nM2\n");
    dir.run_failing("retarget old/a.nc --from grbl --to linuxcnc -o new/../old/", 2, "would replace");
    dir.run_failing("send old/a.nc --dialect linuxcnc --port old --flat --overwrite --yes", 2, "would replace");
    if cfg!(unix) {
        dir.write("log", "kept\n");
        let log = std::fs::File::options().append(true).open(dir.path("log")).unwrap();
        assert!(dir.command("convert in.dxf -o /dev/stdout").stdout(log).output().unwrap().status.success());
        assert!(dir.read("log").starts_with("kept\n%"));
    }
}

#[test]
fn a_hole_is_a_hole_in_an_outline_that_leaves_a_skin_and_no_pocket_clears_a_part_away() {
    let dir =
        with(&(on_layer(&boxed(0.0, 0.0, 80.0, 60.0), "Outline") + &on_layer(&circle(40.0, 30.0, 12.0), "Round")));
    let job = |first: &str, second: &str| {
        let operation = |keys: &str| format!("[[operations]]\ntool = 1\n{}\n", keys.replace("; ", "\n"));
        let head = "format = 1\ndialect = \"grbl\"\nstock.thickness = 6\ntools.1.diameter = 6\n";
        dir.write("job.toml", format!("{head}{}{}", operation(first), operation(second)));
        dir.run("convert in.dxf --job job.toml -o out.nc")
    };
    let round = "kind = \"profile\"; layers = [\"Round\"]; side = \"auto\"";
    assert_eq!(job(round, "kind = \"profile\"; layers = [\"Outline\"]; side = \"auto\"; depth = 5.8").status, 0);
    assert_eq!(left(&dir, "--job job.toml", &[[51.9, 30.0], [52.1, 30.0]]), [-6.0, 0.0]);
    assert!(job("kind = \"pocket\"; layers = [\"Outline\"]", round).stderr.contains("would clear it away"));
}
