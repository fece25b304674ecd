//! Offsets, pockets, drilling, beams and turning, measured against the drawing with `geo`.

use std::f64::consts::TAU;

use fastrand::Rng;
use geo::{Contains, Distance, Euclidean, LineString, Point, Polygon};

use crate::dxf::{circle, drawing, on_layer, polygon, rectangle};
use crate::random::random_number;
use crate::support::{LATHES, TestDir, TracedMove, assert_near, milled_bounds};

type Ring = Vec<[f64; 2]>;

/// How far a point lies inside the even-odd region of the rings. Outside, it is negative.
fn depth_in(rings: &[Ring], [x, y, _]: [f64; 3]) -> f64 {
    let polygons: Vec<Polygon> =
        rings.iter().map(|ring| Polygon::new(LineString::from(ring.clone()), Vec::new())).collect();
    let nearest = polygons
        .iter()
        .map(|polygon| Euclidean.distance(&Point::new(x, y), polygon.exterior()))
        .fold(f64::INFINITY, f64::min);
    if polygons.iter().filter(|polygon| polygon.contains(&Point::new(x, y))).count() % 2 == 1 {
        nearest
    } else {
        -nearest
    }
}

fn star(random: &mut Rng, least: f64, most: f64) -> Ring {
    let corners = random.u32(6..14);
    (0..corners)
        .map(|corner| (f64::from(corner) * TAU / f64::from(corners), random_number(random, least, most)))
        .map(|(angle, radius)| [radius * angle.cos(), radius * angle.sin()])
        .collect()
}

#[track_caller]
fn cut(rings: &[Ring], dialect: &str, flags: &str) -> (Vec<TracedMove>, String) {
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&rings.iter().map(|ring| polygon(ring)).collect::<String>()));
    dir.write("mill.toml", "tools.1.radius = 2");
    let messages = dir.run_ok(&format!("convert in.dxf --to {dialect} --tool-diameter 4 -o out.nc {flags}")).stderr;
    (dir.trace(&format!("out.nc --dialect {dialect} --machine mill.toml")), messages)
}

fn in_stock(moves: &[TracedMove], step: f64) -> Vec<[f64; 3]> {
    assert!(
        moves.iter().all(|one| one.is_cut() || one.from[..2] == one.to[..2] || one.from[2].min(one.to[2]) >= 0.0),
        "a rapid passes through stock"
    );
    moves.iter().filter(|one| one.is_cut()).flat_map(|one| one.points(step)).filter(|point| point[2] < 0.0).collect()
}

#[test]
fn profiles_of_generated_parts_keep_the_tools_radius_and_cut_inside_first() {
    for seed in 0..16 {
        let mut random = Rng::with_seed(seed);
        // A part, its hole, and another part in that hole.
        let rings = [star(&mut random, 45.0, 70.0), star(&mut random, 20.0, 34.0), star(&mut random, 5.0, 9.0)];
        let flags = ["", "--lead 8 --ramp 6", "--lead 3 --direction conventional --finish", "--tabs 3 --ramp 10"]
            [seed as usize % 4];
        let points = in_stock(&cut(&rings, "grbl", &format!("--side auto --depth 3 --step-down 2 {flags}")).0, 0.7);
        assert!(points.iter().all(|&point| depth_in(&rings, point) < -1.995), "seed {seed}");
        let outside: Vec<bool> = points.iter().map(|&point| depth_in(&rings[..1], point) < 0.0).collect();
        assert!(outside.is_sorted() && outside.contains(&true) && !outside[0], "seed {seed}");
    }
}

#[test]
fn generated_pockets_are_cleared_and_their_walls_are_not_touched() {
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        let rings = [star(&mut random, 11.0, 30.0), star(&mut random, 3.0, 6.0)];
        let moves = cut(
            &rings,
            ["grbl", "adtech"][seed as usize % 2],
            &format!("--operation pocket --depth 1 --step-over {}", random_number(&mut random, 1.0, 2.0)),
        )
        .0;
        let points = in_stock(&moves, 0.25);
        assert!(points.iter().all(|&point| depth_in(&rings, point) > 1.995), "seed {seed}");
        for point in (0..1600)
            .map(|cell| [f64::from(cell % 40) * 1.5 - 30.0, f64::from(cell / 40) * 1.5 - 30.0, 0.0])
            .filter(|&point| depth_in(&rings, point) >= 2.0)
        {
            assert!(
                points.iter().any(|at| at[2] == -1.0 && (at[0] - point[0]).hypot(at[1] - point[1]) < 2.01),
                "seed {seed}: {point:?} is left"
            );
        }
    }
}

#[test]
fn climb_milling_runs_clockwise_outside_and_the_control_can_do_the_offset() {
    let square = [rectangle(0.0, 0.0, 40.0, 40.0)];
    let area = |moves: &[TracedMove]| {
        moves
            .iter()
            .filter(|one| one.is_level_cut())
            .map(|one| one.from[0] * one.to[1] - one.from[1] * one.to[0])
            .sum::<f64>()
    };
    assert!(
        area(&cut(&square, "grbl", "--side outside").0) < 0.0 && area(&cut(&square, "grbl", "--side inside").0) > 0.0
    );
    for (dialect, direction) in [("adtech", "climb"), ("fanuc-mill", "conventional"), ("linuxcnc", "climb")] {
        let moves =
            cut(&square, dialect, &format!("--side inside --compensation control --tabs 2 --direction {direction}")).0;
        assert_near(&milled_bounds(&moves), &[2.0, 2.0, 38.0, 38.0], 0.002);
    }
}

#[test]
fn dog_bones_reach_each_corner_and_stock_is_left_for_the_finish() {
    let square = [rectangle(0.0, 0.0, 20.0, 20.0)];
    let points = in_stock(&cut(&square, "grbl", "--side inside --dog-bones").0, 0.1);
    for [x, y] in &square[0] {
        assert_near(
            &[points.iter().map(|point| (point[0] - x).hypot(point[1] - y)).fold(f64::INFINITY, f64::min)],
            &[2.0],
            0.002,
        );
    }
    assert_near(
        &milled_bounds(&cut(&square, "grbl", "--side outside --stock-to-leave 0.5").0),
        &[-2.5, -2.5, 22.5, 22.5],
        0.002,
    );
}

#[test]
fn what_the_tool_cannot_reach_is_told_with_its_place() {
    let slotted = vec![
        [0.0, 0.0],
        [40.0, 0.0],
        [40.0, 30.0],
        [21.0, 30.0],
        [21.0, 10.0],
        [19.0, 10.0],
        [19.0, 30.0],
        [0.0, 30.0],
    ];
    assert!(cut(&[slotted], "grbl", "--side outside").1.contains("too narrow"));
    let close = [rectangle(0.0, 0.0, 20.0, 20.0), rectangle(23.0, 0.0, 20.0, 20.0)];
    let (moves, messages) = cut(&close, "grbl", "--side auto");
    assert!(
        messages.contains("too narrow") && in_stock(&moves, 0.2).iter().all(|&point| depth_in(&close, point) < -1.995)
    );
    assert!(!cut(&[rectangle(0.0, 0.0, 20.0, 20.0)], "grbl", "--side inside").1.contains("warning"));
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&(polygon(&close[0]) + &circle(7.0, 8.0, 1.5))));
    dir.run_failing("convert in.dxf --side auto --tool-diameter 4", 1, "X7 Y8");
    assert!(dir.run_ok("convert in.dxf --side auto --tool-diameter 4 --skip-unfit").stderr.contains("left out"));
}

#[test]
fn holes_are_drilled_by_diameter_with_the_controls_cycles() {
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&(circle(5.0, 0.0, 2.5) + &circle(20.0, 0.0, 4.0) + "0 POINT 8 0 10 30 20 0")));
    let drill =
        |flags: &str| dir.run_ok(&format!("convert in.dxf --to delta-mill --operation drill --depth 6 {flags}")).stdout;
    assert!(drill("--hole-diameter 5").contains("G81 X5. Y0. Z-6. R1. F150.\nX30. Y0.\nG80"));
    assert!(drill("--dwell 0.5").contains("G82 X5. Y0. Z-6. R1. P500"));
    assert!(drill("--pitch 0.8 --speed 500").contains("G84 X5. Y0. Z-6. R1. F400."));
    dir.run_failing("convert in.dxf --to grbl --operation drill --pitch 0.8", 1, "cannot tap");
}

#[test]
fn a_job_cuts_the_inside_first_with_few_tool_changes_wherever_it_is_placed() {
    let dir = TestDir::new();
    let entities = on_layer(&polygon(&rectangle(100.0, 100.0, 60.0, 20.0)), "Edge")
        + &on_layer(&circle(110.0, 110.0, 2.0), "Hole")
        + &on_layer(&circle(140.0, 110.0, 6.0), "Bore");
    dir.write("in.dxf", drawing(&entities));
    let operation = |layer: &str, rest: &str| format!("[[operations]]\nlayers = [\"{layer}\"]\n{rest}\n");
    let job = [
        "[drawing]\norigin = \"center\"\nrotate = 90\nscale = 2\n[tools.1]\ndiameter = 4\n[tools.2]\n".into(),
        operation("Edge", "side = \"outside\""),
        operation("B*", "kind = \"pocket\""),
        operation("Hole", "kind = \"drill\"\ntool = 2"),
    ];
    dir.write("job.toml", job.concat());
    dir.run_ok("convert in.dxf --job job.toml --depth 2 -o out.nc");
    let (text, moves) = (dir.read("out.nc"), dir.trace("out.nc --dialect adtech"));
    assert!(text.find("(DRILL").unwrap().max(text.find("(POCKET").unwrap()) < text.find("(PROFILE").unwrap());
    assert_eq!(text.matches("M06").count(), 2, "{text}");
    assert_near(&milled_bounds(&moves), &[-22.0, -62.0, 22.0, 62.0], 0.002);
    dir.write("job.toml", job.concat().replace("side", "sied"));
    assert!(dir.run_failing("convert in.dxf --job job.toml", 1, "did you mean `side`?").stderr.contains("job.toml:10"));
}

#[test]
fn a_starter_job_converts() {
    let dir = TestDir::with_samples();
    dir.run_ok("inspect samples/adtech-panel.dxf --write-job job.toml");
    assert!(dir.run_ok("convert samples/adtech-panel.dxf --job job.toml").stdout.contains("G83"));
    dir.run_failing("inspect samples/plate.dxf --write-job job.toml", 3, "already");
}

#[test]
fn a_beam_makes_no_z_move_and_is_off_for_every_rapid() {
    let text =
        TestDir::with_samples().run_ok("convert samples/laser-sheet.dxf --job samples/laser-sheet.job.toml").stdout;
    let mut on = false;
    for line in text.lines().filter(|line| !line.starts_with('(')) {
        on = line.ends_with("M3") || (on && line != "M5");
        assert!(!(line.contains('Z') || on && line.contains("G0 ")), "{line}");
    }
    assert_eq!(text.matches("S850 M3\nG4 P0.3\n").count(), 22);
}

#[test]
fn a_section_is_turned_outside_and_inside_on_every_lathe() {
    let (dir, bush) = (
        TestDir::new(),
        vec![
            [0.0, 9.0],
            [0.0, 12.0],
            [-10.0, 12.0],
            [-12.0, 10.5],
            [-16.0, 10.5],
            [-18.0, 14.0],
            [-30.0, 14.0],
            [-30.0, 6.0],
            [-8.0, 6.0],
            [-8.0, 9.0],
        ],
    );
    dir.write("in.dxf", drawing(&polygon(&bush)));
    for dialect in LATHES {
        for (flags, corners) in [("--stock-diameter 30", &bush[1..7]), ("--side inside --bore-diameter 10", &bush[7..])]
        {
            dir.run_ok(&format!("convert in.dxf --to {dialect} {flags} -o out.nc"));
            let points: Vec<[f64; 3]> = dir
                .trace(&format!("out.nc --dialect {dialect}"))
                .iter()
                .flat_map(|one| one.points(0.5))
                .map(|[radius, _, z]| [z, radius, 0.0])
                .collect();
            assert!(
                points.iter().all(|&point| depth_in(std::slice::from_ref(&bush), point) < 0.002),
                "{dialect} {flags}"
            );
            assert!(
                corners
                    .iter()
                    .all(|[z, radius]| points.iter().any(|point| (point[0] - z).hypot(point[1] - radius) < 0.002)),
                "{dialect} {flags}"
            );
        }
    }
    dir.run_failing("convert in.dxf --to lnc-lathe --stock-diameter 20", 1, "does not cover");
}

#[test]
fn tabs_hold_parts_that_lie_too_close_to_be_parted_and_stand_on_the_stocks_bottom() {
    let over_tabs =
        |moves: &[TracedMove], top: f64| moves.iter().filter(|one| one.from[2] < top && one.to[2] == top).count();
    let close = [rectangle(0.0, 0.0, 40.0, 40.0), rectangle(43.0, 0.0, 40.0, 40.0)];
    assert_eq!(over_tabs(&cut(&close, "grbl", "--side auto --depth 3 --tabs 2").0, -2.0), 4);
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&polygon(&close[0])));
    dir.write("job.toml", "stock.thickness = 6");
    dir.run_ok("convert in.dxf --job job.toml --depth 8.5 --tabs 3 --tab-height 1.5 -o out.nc");
    assert_eq!(over_tabs(&dir.trace("out.nc --dialect adtech"), -4.5), 3);
}

#[test]
fn a_hole_is_a_hole_when_its_outline_is_another_operations_or_has_a_gap() {
    let (dir, hole) = (TestDir::new(), on_layer(&circle(20.0, 20.0, 8.0), "Hole"));
    let first_cut = || {
        milled_bounds(
            &dir.trace("out.nc --dialect adtech")
                .into_iter()
                .filter(TracedMove::is_level_cut)
                .take(1)
                .collect::<Vec<_>>(),
        )
    };
    dir.write("in.dxf", drawing(&(polygon(&rectangle(0.0, 0.0, 40.0, 40.0)) + &hole)));
    dir.run_ok("inspect in.dxf --write-job job.toml");
    dir.run_ok("convert in.dxf --job job.toml --tool-diameter 6 -o out.nc");
    assert_near(&first_cut(), &[15.0, 15.0, 25.0, 25.0], 0.002);
    dir.write("in.dxf", drawing(&(format!("0 ARC 8 0 10 20 20 20 40 20 50 1 51 359 {hole}"))));
    dir.run_ok("convert in.dxf --side auto --tool-diameter 6 --skip-unfit -o out.nc");
    assert_near(&first_cut(), &[15.0, 15.0, 25.0, 25.0], 0.002);
}

#[test]
fn every_control_can_compensate_a_hole_little_larger_than_the_tool() {
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&circle(0.0, 0.0, 4.0)));
    dir.write("mill.toml", "tools.1.radius = 3");
    for dialect in ["adtech", "delta-mill", "fanuc-mill", "linuxcnc"] {
        dir.run_ok(&format!(
            "convert in.dxf --to {dialect} --side inside --tool-diameter 6 --compensation control -o out.nc"
        ));
        let moves = dir.trace(&format!("out.nc --dialect {dialect} --machine mill.toml"));
        assert_near(&milled_bounds(&moves), &[-1.0, -1.0, 1.0, 1.0], 0.002);
    }
}

#[test]
fn a_pocket_among_many_islands_is_cleared() {
    // Rows of islands whose offsets meet all at once.
    let island = |cell: u32| rectangle(6.0 + 14.0 * f64::from(cell % 3), 6.0 + 14.0 * f64::from(cell / 3), 6.0, 6.0);
    let rings: Vec<Ring> = [rectangle(0.0, 0.0, 60.0, 46.0)].into_iter().chain((0..9).map(island)).collect();
    let (moves, messages) = cut(&rings, "grbl", "--operation pocket --step-over 2");
    let points = in_stock(&moves, 0.2);
    assert!(!messages.contains("warning") && points.iter().all(|&point| depth_in(&rings, point) > 1.995), "{messages}");
    for spot in (0..2760)
        .map(|cell| [f64::from(cell % 60), f64::from(cell / 60), 0.0])
        .filter(|&spot| depth_in(&rings, spot) >= 2.0)
    {
        assert!(points.iter().any(|at| at[2] == -1.0 && (at[0] - spot[0]).hypot(at[1] - spot[1]) < 2.02), "{spot:?}");
    }
}
