//! Checks the toolpaths of profiles, pockets, drilling, laser cutting and turning against the drawing.
//!
//! Distances are calculated with the `geo` crate, independently of ncport's own geometry.

use std::f64::consts::TAU;

use fastrand::Rng;
use geo::{Contains, Distance, Euclidean, LineString, Point, Polygon};

use crate::dxf::{arc, circle, drawing, on_layer, point, polygon, rectangle, rectangle_corners};
use crate::random::random_number;
use crate::support::{LATHES, TestDir, TracedMove, assert_contains, assert_lacks, assert_near, milled_bounds};

/// The corners of a closed polygon.
type Ring = Vec<[f64; 2]>;

/// The radius of the tool that [`convert_rings`] uses.
const TOOL_RADIUS: f64 = 2.0;

/// The closest that the tool's centre may come to a wall: its radius, less an allowance for rounding.
const MIN_WALL_DISTANCE: f64 = 1.995;

/// Returns the distance in XY from a point to the nearest ring. It is positive if an odd number of rings enclose the
/// point, and negative otherwise.
fn signed_distance(rings: &[Ring], [x, y, _]: [f64; 3]) -> f64 {
    let point = Point::new(x, y);
    let mut distance = f64::INFINITY;
    let mut is_inside = false;
    for ring in rings {
        let polygon = Polygon::new(LineString::from(ring.clone()), Vec::new());
        distance = distance.min(Euclidean.distance(&point, polygon.exterior()));
        if polygon.contains(&point) {
            is_inside = !is_inside;
        }
    }
    if is_inside { distance } else { -distance }
}

/// Returns the distance in XY from `[x, y]` to the nearest of `points`.
fn distance_to_nearest(points: &[[f64; 3]], [x, y]: [f64; 2]) -> f64 {
    points.iter().map(|point| (point[0] - x).hypot(point[1] - y)).fold(f64::INFINITY, f64::min)
}

/// Returns a star-shaped polygon around the origin, with each corner at a random radius.
fn random_star(random: &mut Rng, min_radius: f64, max_radius: f64) -> Ring {
    let corner_count = random.u32(6..14);
    let mut corners = Vec::new();
    for index in 0..corner_count {
        let angle = f64::from(index) * TAU / f64::from(corner_count);
        let radius = random_number(random, min_radius, max_radius);
        corners.push([radius * angle.cos(), radius * angle.sin()]);
    }
    corners
}

/// The result of converting a drawing.
struct Conversion {
    moves: Vec<TracedMove>,
    messages: String,
}

/// Converts a drawing of `rings` with a 4 mm tool, and traces the program.
#[track_caller]
fn convert_rings(rings: &[Ring], dialect: &str, flags: &str) -> Conversion {
    let entities: String = rings.iter().map(|ring| polygon(ring)).collect();
    let dir = TestDir::with_drawing(&entities);
    // The trace needs the radius when the control does the compensation.
    dir.write("mill.toml", "tools.1.radius = 2");
    let messages = dir.run_ok(&format!("convert in.dxf --to {dialect} --tool-diameter 4 -o out.nc {flags}")).stderr;
    let moves = dir.trace(&format!("out.nc --dialect {dialect} --machine mill.toml"));
    Conversion { moves, messages }
}

/// Returns points along the cuts below Z0, in order. Also asserts that no rapid moves sideways below Z0.
fn cut_points_in_stock(moves: &[TracedMove], max_spacing: f64) -> Vec<[f64; 3]> {
    let mut points = Vec::new();
    for traced in moves {
        if traced.is_cut() {
            points.extend(traced.points(max_spacing).filter(|point| point[2] < 0.0));
        } else {
            let is_vertical = traced.from[..2] == traced.to[..2];
            let is_above_stock = traced.from[2].min(traced.to[2]) >= 0.0;
            assert!(is_vertical || is_above_stock, "a rapid passes through the stock: {traced:?}");
        }
    }
    points
}

/// Returns the first of `test_points` that the tool's centre could reach in a pocket 1 mm deep, but that is not within
/// `reach` of any cut on the floor.
fn find_uncut_point(rings: &[Ring], cut_points: &[[f64; 3]], test_points: &[[f64; 2]], reach: f64) -> Option<[f64; 2]> {
    for &[x, y] in test_points {
        if signed_distance(rings, [x, y, 0.0]) < TOOL_RADIUS {
            continue;
        }
        let is_cut = cut_points.iter().any(|cut| cut[2] == -1.0 && (cut[0] - x).hypot(cut[1] - y) < reach);
        if !is_cut {
            return Some([x, y]);
        }
    }
    None
}

/// Returns the points of a square grid whose lower left point is `origin`.
fn grid(origin: [f64; 2], spacing: f64, columns: u32, rows: u32) -> Vec<[f64; 2]> {
    let mut points = Vec::new();
    for row in 0..rows {
        for column in 0..columns {
            points.push([f64::from(column) * spacing + origin[0], f64::from(row) * spacing + origin[1]]);
        }
    }
    points
}

#[test]
fn random_profiles_stay_a_tool_radius_from_the_part_and_cut_the_outline_last() {
    let flag_sets = ["", "--lead 8 --ramp 6", "--lead 3 --direction conventional --finish", "--tabs 3 --ramp 10"];
    for seed in 0..16 {
        let mut random = Rng::with_seed(seed);
        let outline = random_star(&mut random, 45.0, 70.0);
        let hole = random_star(&mut random, 20.0, 34.0);
        let part_in_hole = random_star(&mut random, 5.0, 9.0);
        let rings = [outline, hole, part_in_hole];
        let flags = format!("--side auto --depth 3 --step-down 2 {}", flag_sets[seed as usize % flag_sets.len()]);
        let points = cut_points_in_stock(&convert_rings(&rings, "grbl", &flags).moves, 0.7);

        assert!(points.iter().all(|&point| signed_distance(&rings, point) < -MIN_WALL_DISTANCE), "seed {seed}");

        // The cuts start inside the outline, and once they have left it they never return.
        let is_outside: Vec<bool> = points.iter().map(|&point| signed_distance(&rings[..1], point) < 0.0).collect();
        assert!(!is_outside[0] && is_outside.contains(&true) && is_outside.is_sorted(), "seed {seed}");
    }
}

#[test]
fn random_pockets_are_cleared_without_cutting_their_walls() {
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        let pocket = random_star(&mut random, 11.0, 30.0);
        let island = random_star(&mut random, 3.0, 6.0);
        let step_over = random_number(&mut random, 1.0, 2.0);
        let rings = [pocket, island];
        let dialect = if seed % 2 == 0 { "grbl" } else { "adtech" };
        let flags = format!("--operation pocket --depth 1 --step-over {step_over}");
        let points = cut_points_in_stock(&convert_rings(&rings, dialect, &flags).moves, 0.25);

        assert!(points.iter().all(|&point| signed_distance(&rings, point) > MIN_WALL_DISTANCE), "seed {seed}");
        let test_points = grid([-30.0, -30.0], 1.5, 40, 40);
        assert_eq!(find_uncut_point(&rings, &points, &test_points, 2.01), None, "seed {seed}");
    }
}

#[test]
fn a_pocket_with_a_grid_of_islands_is_cleared() {
    // The islands are evenly spaced, so the offsets of all of them meet in the same pass.
    let mut rings = vec![rectangle_corners(0.0, 0.0, 60.0, 46.0)];
    for [x, y] in grid([6.0, 6.0], 14.0, 3, 3) {
        rings.push(rectangle_corners(x, y, 6.0, 6.0));
    }
    let conversion = convert_rings(&rings, "grbl", "--operation pocket --step-over 2");
    let points = cut_points_in_stock(&conversion.moves, 0.2);

    assert_lacks(&conversion.messages, "warning");
    assert!(points.iter().all(|&point| signed_distance(&rings, point) > MIN_WALL_DISTANCE));
    assert_eq!(find_uncut_point(&rings, &points, &grid([0.0, 0.0], 1.0, 60, 46), 2.02), None);
}

/// Returns the area that the level cuts enclose, by the shoelace formula. It is positive if they run anticlockwise.
fn signed_area(moves: &[TracedMove]) -> f64 {
    let level_cuts = moves.iter().filter(|traced| traced.is_level_cut());
    level_cuts.map(|cut| cut.from[0] * cut.to[1] - cut.from[1] * cut.to[0]).sum::<f64>() / 2.0
}

#[test]
fn climb_milling_runs_clockwise_outside_and_anticlockwise_inside() {
    let square = [rectangle_corners(0.0, 0.0, 40.0, 40.0)];
    assert!(signed_area(&convert_rings(&square, "grbl", "--side outside").moves) < 0.0);
    assert!(signed_area(&convert_rings(&square, "grbl", "--side inside").moves) > 0.0);
}

#[test]
fn compensation_in_the_control_keeps_the_tool_one_radius_inside_a_square() {
    let square = [rectangle_corners(0.0, 0.0, 40.0, 40.0)];
    for (dialect, direction) in [("adtech", "climb"), ("fanuc-mill", "conventional"), ("linuxcnc", "climb")] {
        let flags = format!("--side inside --compensation control --tabs 2 --direction {direction}");
        let moves = convert_rings(&square, dialect, &flags).moves;
        assert_near(&milled_bounds(&moves), &[2.0, 2.0, 38.0, 38.0], 0.002);
    }
}

#[test]
fn controls_can_compensate_a_hole_only_slightly_larger_than_the_tool() {
    // The hole's radius is 4 mm and the tool's is 3 mm, so the tool's centre runs on a circle of radius 1 mm.
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 4.0));
    dir.write("mill.toml", "tools.1.radius = 3");
    let flags = "--side inside --tool-diameter 6 --compensation control";
    for dialect in ["adtech", "delta-mill", "fanuc-mill", "linuxcnc"] {
        dir.run_ok(&format!("convert in.dxf --to {dialect} {flags} -o out.nc"));
        let moves = dir.trace(&format!("out.nc --dialect {dialect} --machine mill.toml"));
        assert_near(&milled_bounds(&moves), &[-1.0, -1.0, 1.0, 1.0], 0.002);
    }
}

#[test]
fn dog_bones_bring_the_edge_of_the_tool_to_each_corner() {
    let square = [rectangle_corners(0.0, 0.0, 20.0, 20.0)];
    let points = cut_points_in_stock(&convert_rings(&square, "grbl", "--side inside --dog-bones").moves, 0.1);
    for &corner in &square[0] {
        assert_near(&[distance_to_nearest(&points, corner)], &[TOOL_RADIUS], 0.002);
    }
}

#[test]
fn stock_to_leave_is_added_to_the_tool_radius() {
    let square = [rectangle_corners(0.0, 0.0, 20.0, 20.0)];
    let moves = convert_rings(&square, "grbl", "--side outside --stock-to-leave 0.5").moves;
    assert_near(&milled_bounds(&moves), &[-2.5, -2.5, 22.5, 22.5], 0.002);
}

#[test]
fn a_gap_narrower_than_the_tool_gets_a_warning_but_a_square_corner_does_not() {
    let part_with_2_mm_slot = vec![
        [0.0, 0.0],
        [40.0, 0.0],
        [40.0, 30.0],
        [21.0, 30.0],
        [21.0, 10.0],
        [19.0, 10.0],
        [19.0, 30.0],
        [0.0, 30.0],
    ];
    assert_contains(&convert_rings(&[part_with_2_mm_slot], "grbl", "--side outside").messages, "too narrow");

    let parts_3_mm_apart = [rectangle_corners(0.0, 0.0, 20.0, 20.0), rectangle_corners(23.0, 0.0, 20.0, 20.0)];
    let conversion = convert_rings(&parts_3_mm_apart, "grbl", "--side auto");
    assert_contains(&conversion.messages, "too narrow");
    let points = cut_points_in_stock(&conversion.moves, 0.2);
    assert!(points.iter().all(|&point| signed_distance(&parts_3_mm_apart, point) < -MIN_WALL_DISTANCE));

    let square = [rectangle_corners(0.0, 0.0, 20.0, 20.0)];
    assert_lacks(&convert_rings(&square, "grbl", "--side inside").messages, "warning");
}

#[test]
fn a_hole_smaller_than_the_tool_is_refused_with_its_position_unless_skipped() {
    let dir = TestDir::with_drawing(&(rectangle(0.0, 0.0, 20.0, 20.0) + &circle(7.0, 8.0, 1.5)));
    dir.run_failing("convert in.dxf --side auto --tool-diameter 4", 1, "X7 Y8");
    assert_contains(&dir.run_ok("convert in.dxf --side auto --tool-diameter 4 --skip-unfit").stderr, "left out");
}

#[test]
fn holes_are_selected_by_diameter_and_drilled_with_canned_cycles() {
    let dir = TestDir::with_drawing(&[circle(5.0, 0.0, 2.5), circle(20.0, 0.0, 4.0), point(30.0, 0.0)].concat());
    let drill =
        |flags: &str| dir.run_ok(&format!("convert in.dxf --to delta-mill --operation drill --depth 6 {flags}")).stdout;
    // The 5 mm circle and the point are drilled, and the 8 mm circle is not.
    assert_contains(&drill("--hole-diameter 5"), "G81 X5. Y0. Z-6. R1. F150.\nX30. Y0.\nG80");
    // Delta's P is in milliseconds.
    assert_contains(&drill("--dwell 0.5"), "G82 X5. Y0. Z-6. R1. P500");
    // A tap's feed is its pitch times the spindle speed.
    assert_contains(&drill("--pitch 0.8 --speed 500"), "G84 X5. Y0. Z-6. R1. F400.");
    dir.run_failing("convert in.dxf --to grbl --operation drill --pitch 0.8", 1, "cannot tap");
}

/// A job that lists the outline first, although the outline must be cut last.
const THREE_OPERATION_JOB: &str = r#"[drawing]
origin = "center"
rotate = 90
scale = 2
[tools.1]
diameter = 4
[tools.2]
[[operations]]
layers = ["Edge"]
side = "outside"
[[operations]]
layers = ["B*"]
kind = "pocket"
[[operations]]
layers = ["Hole"]
kind = "drill"
tool = 2
"#;

fn dir_with_three_layers() -> TestDir {
    let entities = [
        on_layer(&rectangle(100.0, 100.0, 60.0, 20.0), "Edge"),
        on_layer(&circle(110.0, 110.0, 2.0), "Hole"),
        on_layer(&circle(140.0, 110.0, 6.0), "Bore"),
    ];
    TestDir::with_drawing(&entities.concat())
}

#[test]
fn a_job_transforms_the_drawing_cuts_the_outline_last_and_loads_each_tool_once() {
    let dir = dir_with_three_layers();
    dir.write("job.toml", THREE_OPERATION_JOB);
    dir.run_ok("convert in.dxf --job job.toml --depth 2 -o out.nc");

    let program = dir.read("out.nc");
    let profile_start = program.find("(PROFILE").unwrap();
    assert!(program.find("(DRILL").unwrap() < profile_start, "{program}");
    assert!(program.find("(POCKET").unwrap() < profile_start, "{program}");
    assert_eq!(program.matches("M06").count(), 2, "{program}");

    // Scaled, rotated and centred, the outline is 40 by 120 mm. The tool runs 2 mm outside it.
    assert_near(&milled_bounds(&dir.trace("out.nc --dialect adtech")), &[-22.0, -62.0, 22.0, 62.0], 0.002);
}

#[test]
fn a_misspelt_key_in_a_job_is_reported_with_its_line_and_a_suggestion() {
    let dir = dir_with_three_layers();
    dir.write("job.toml", THREE_OPERATION_JOB.replace("side", "sied"));
    let output = dir.run_failing("convert in.dxf --job job.toml", 1, "did you mean `side`?");
    assert_contains(&output.stderr, "job.toml:10");
}

#[test]
fn a_starter_job_converts_and_is_never_overwritten() {
    let dir = TestDir::with_samples();
    dir.run_ok("inspect samples/adtech-panel.dxf --write-job job.toml");
    assert_contains(&dir.run_ok("convert samples/adtech-panel.dxf --job job.toml").stdout, "G83");
    dir.run_failing("inspect samples/plate.dxf --write-job job.toml", 3, "already");
}

#[test]
fn a_laser_makes_no_z_move_and_is_off_for_every_rapid() {
    let dir = TestDir::with_samples();
    let program = dir.run_ok("convert samples/laser-sheet.dxf --job samples/laser-sheet.job.toml").stdout;
    let mut is_beam_on = false;
    for line in program.lines().filter(|line| !line.starts_with('(')) {
        if line.ends_with("M3") {
            is_beam_on = true;
        } else if line == "M5" {
            is_beam_on = false;
        }
        assert_lacks(line, "Z");
        if is_beam_on {
            assert_lacks(line, "G0 ");
        }
    }
    // Each pierce has the power and the delay that the job file gives.
    assert_eq!(program.matches("S850 M3\nG4 P0.3\n").count(), 22);
}

#[test]
fn every_lathe_reaches_the_corners_of_a_section_without_cutting_into_it() {
    // The half section of a bush, as Z and radius.
    let bush = vec![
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
    ];
    let outside = ("--stock-diameter 30", &bush[1..7]);
    let inside = ("--side inside --bore-diameter 10", &bush[7..]);
    let section = [bush.clone()];
    let dir = TestDir::with_drawing(&polygon(&bush));
    for dialect in LATHES {
        for (flags, corners) in [outside, inside] {
            dir.run_ok(&format!("convert in.dxf --to {dialect} {flags} -o out.nc"));
            // The drawing has the lathe's Z as its X, and the radius as its Y.
            let mut points = Vec::new();
            for traced in dir.trace(&format!("out.nc --dialect {dialect}")) {
                points.extend(traced.points(0.5).map(|[radius, _, z]| [z, radius, 0.0]));
            }
            assert!(points.iter().all(|&point| signed_distance(&section, point) < 0.002), "{dialect} {flags}");
            for &corner in corners {
                assert!(distance_to_nearest(&points, corner) < 0.002, "{dialect} {flags} misses {corner:?}");
            }
        }
    }
    // The bush is 28 mm in diameter.
    dir.run_failing("convert in.dxf --to lnc-lathe --stock-diameter 20", 1, "does not cover");
}

/// Counts the moves that rise to the top of a tab.
fn count_tabs(moves: &[TracedMove], tab_top: f64) -> usize {
    moves.iter().filter(|traced| traced.from[2] < tab_top && traced.to[2] == tab_top).count()
}

#[test]
fn each_part_gets_its_tabs_when_the_tool_cannot_pass_between_two_parts() {
    let parts_3_mm_apart = [rectangle_corners(0.0, 0.0, 40.0, 40.0), rectangle_corners(43.0, 0.0, 40.0, 40.0)];
    let moves = convert_rings(&parts_3_mm_apart, "grbl", "--side auto --depth 3 --tabs 2").moves;
    assert_eq!(count_tabs(&moves, -2.0), 4);
}

#[test]
fn tab_height_is_measured_from_the_bottom_of_the_stock_not_of_the_cut() {
    let dir = TestDir::with_drawing(&rectangle(0.0, 0.0, 40.0, 40.0));
    dir.write("job.toml", "stock.thickness = 6");
    dir.run_ok("convert in.dxf --job job.toml --depth 8.5 --tabs 3 --tab-height 1.5 -o out.nc");
    assert_eq!(count_tabs(&dir.trace("out.nc --dialect adtech"), -6.0 + 1.5), 3);
}

#[test]
fn a_hole_is_cut_inside_even_if_its_outline_is_in_another_operation_or_has_a_gap() {
    let dir = TestDir::new();
    let hole = on_layer(&circle(20.0, 20.0, 8.0), "Hole");
    // Inside the hole, a 6 mm tool runs on a circle of radius 5 mm.
    let assert_first_cut_is_inside_hole = || {
        let first_cut = dir.trace("out.nc --dialect adtech").into_iter().find(TracedMove::is_level_cut).unwrap();
        assert_near(&milled_bounds(&[first_cut]), &[15.0, 15.0, 25.0, 25.0], 0.002);
    };

    // A starter job has one operation for each layer.
    dir.write("in.dxf", drawing(&(rectangle(0.0, 0.0, 40.0, 40.0) + &hole)));
    dir.run_ok("inspect in.dxf --write-job job.toml");
    dir.run_ok("convert in.dxf --job job.toml --tool-diameter 6 -o out.nc");
    assert_first_cut_is_inside_hole();

    let outline_with_gap = arc([20.0, 20.0], 20.0, 1.0, 359.0);
    dir.write("in.dxf", drawing(&(outline_with_gap + &hole)));
    dir.run_ok("convert in.dxf --side auto --tool-diameter 6 --skip-unfit -o out.nc");
    assert_first_cut_is_inside_hole();
}
