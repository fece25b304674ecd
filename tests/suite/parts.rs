//! Checks that whole jobs produce the part that was drawn, and that likely mistakes in a job get a warning.
//!
//! The remaining stock is measured with `simulate`, which sees only the program and not the plan. A wall is usually
//! checked by two points, one just on each side of it.

use std::f64::consts::PI;

use fastrand::Rng;

use crate::dxf::{circle, line, on_layer, point, polygon, rectangle};
use crate::random::random_number;
use crate::support::{LATHES, TestDir, assert_contains, assert_lacks, assert_near, milled_length};

/// A drawing of several parts in 6 mm stock, and the heights that the stock must have after they are cut.
#[derive(Default)]
struct RandomSheet {
    entities: String,
    test_points: Vec<[f64; 2]>,
    /// The expected Z at each of `test_points`.
    expected_heights: Vec<f64>,
}

impl RandomSheet {
    /// Draws three parts in a row, with outlines on the layers Left and Right alternately.
    fn new(random: &mut Rng) -> RandomSheet {
        let mut sheet = RandomSheet::default();
        let mut left_edge = 0.0;
        for outline_layer in ["Left", "Right", "Left"] {
            let width = sheet.add_part(random, left_edge, outline_layer);
            left_edge += width + random_number(random, 4.5, 10.0);
        }
        sheet
    }

    /// Adds a plate with a counterbored hole, a recess and a drilled hole. Returns its width.
    fn add_part(&mut self, random: &mut Rng, left_edge: f64, outline_layer: &str) -> f64 {
        /// The distance from a wall to the test points beside it.
        const MARGIN: f64 = 0.02;
        let width = random_number(random, 60.0, 80.0);
        let hole_radius = random_number(random, 3.0, 7.0);
        let recess_width = random_number(random, 8.0, 14.0);

        self.entities += &on_layer(&rectangle(left_edge, 0.0, width, 40.0), outline_layer);
        for step in 1..10 {
            let y = 4.0 * f64::from(step);
            self.expect_height([left_edge + MARGIN, y], 0.0);
            self.expect_height([left_edge + width - MARGIN, y], 0.0);
        }

        let hole_x = left_edge + 15.0;
        let counterbore_radius = hole_radius + 4.0;
        self.entities += &on_layer(&circle(hole_x, 20.0, hole_radius), "Left");
        self.entities += &on_layer(&circle(hole_x, 20.0, counterbore_radius), "Counterbore");
        self.expect_height([hole_x + hole_radius - MARGIN, 20.0], -6.0);
        self.expect_height([hole_x + hole_radius + MARGIN, 20.0], -2.0);
        self.expect_height([hole_x + counterbore_radius + MARGIN, 20.0], 0.0);

        let recess_x = left_edge + 35.0;
        self.entities += &on_layer(&rectangle(recess_x, 12.0, recess_width, 16.0), "Recess");
        self.expect_height([recess_x + MARGIN, 20.0], -3.0);
        self.expect_height([recess_x + recess_width / 2.0, 20.0], -3.0);
        self.expect_height([recess_x + recess_width + MARGIN, 20.0], 0.0);

        self.entities += &on_layer(&circle(left_edge + 55.0, 6.0, 1.5), "Drill");
        self.expect_height([left_edge + 55.0, 6.0], -6.0);
        width
    }

    fn expect_height(&mut self, point: [f64; 2], height: f64) {
        self.test_points.push(point);
        self.expected_heights.push(height);
    }
}

/// Returns a random selection of options that change the toolpath, but not the heights at the test points.
fn random_options(random: &mut Rng) -> String {
    let mut options = String::new();
    for option in ["lead = 5", "ramp = 8", "finish = true", "dog_bones = true", "direction = 'conventional'"] {
        if random.bool() {
            options += &format!("{option}\n");
        }
    }
    options
}

/// Returns a job for a [`RandomSheet`], with its operations in a random order.
fn random_job(random: &mut Rng, dialect: &str) -> String {
    let mut operations = [
        format!("layers = ['Left']\nside = 'auto'\ntabs = 4\n{}", random_options(random)),
        format!("layers = ['Right']\nside = 'auto'\ntabs = 5\n{}", random_options(random)),
        "layers = ['Counterbore']\nside = 'inside'\ndepth = 2\n".to_owned(),
        format!("layers = ['Recess']\nkind = 'pocket'\ndepth = 3\n{}", random_options(random)),
        "layers = ['Drill']\nkind = 'drill'\ntool = 2\n".to_owned(),
    ];
    random.shuffle(&mut operations);
    let mut job = format!(
        "dialect = '{dialect}'\n\
         stock.thickness = 6\n\
         tools.1 = {{ diameter = 4, step_down = 2 }}\n\
         tools.2.diameter = 3\n"
    );
    for operation in operations {
        job += &format!("[[operations]]\n{operation}");
    }
    job
}

#[test]
fn random_jobs_with_several_layers_leave_each_part_as_drawn() {
    let dialects = ["grbl", "linuxcnc", "adtech"];
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let sheet = RandomSheet::new(&mut random);
        let dir = TestDir::with_drawing(&sheet.entities);
        dir.write("job.toml", random_job(&mut random, dialects[seed as usize % dialects.len()]));
        dir.run_ok("convert in.dxf --job job.toml -o out.nc");
        assert_near(&dir.stock_heights("--job job.toml", &sheet.test_points), &sheet.expected_heights, 0.001);
    }
}

#[test]
fn a_notch_that_only_the_finishing_pass_fits_is_still_cut_in_steps() {
    // The notch is 6.2 mm wide, which is too narrow for a 6 mm tool and the finishing allowance.
    let notched_plate =
        [[0.0, 0.0], [60.0, 0.0], [60.0, 40.0], [33.1, 40.0], [33.1, 10.0], [26.9, 10.0], [26.9, 40.0], [0.0, 40.0]];
    let dir = TestDir::with_drawing(&polygon(&notched_plate));
    dir.run_ok("convert in.dxf --to grbl --side auto --tool-diameter 6 --depth 6 --step-down 2 --finish -o out.nc");

    let mut levels = Vec::new();
    for traced in dir.trace("out.nc --dialect grbl") {
        let [x, y, z] = traced.to;
        let is_at_end_of_notch = (26.0..34.0).contains(&x) && y > 0.0 && y < 14.0;
        if traced.is_level_cut() && is_at_end_of_notch {
            levels.push(z);
        }
    }
    levels.dedup();
    assert_eq!(levels, [-2.0, -4.0, -6.0]);
}

/// Cuts through 6 mm stock with a 6 mm tool, and leaves tabs whose top is at [`TAB_TOP`].
const CONVERT_WITH_TABS: &str =
    "convert in.dxf --to grbl --side auto --tool-diameter 6 --depth 6 --tabs 4 --tab-height 2 -o out.nc";
const TAB_SIMULATION_FLAGS: &str = "--dialect grbl --stock-thickness 6 --tool-diameter 6";
const TAB_TOP: f64 = -4.0;

#[test]
fn a_tab_continues_across_the_cut_of_a_close_neighbour() {
    // The parts are 7 mm apart, from X40 to X47, so their cuts overlap.
    let dir = TestDir::with_drawing(&(rectangle(0.0, 0.0, 40.0, 40.0) + &rectangle(47.0, -30.0, 40.0, 90.0)));
    dir.run_ok(CONVERT_WITH_TABS);
    let has_tab_across_gap =
        |y: f64| dir.stock_heights(TAB_SIMULATION_FLAGS, &[[40.5, y], [43.5, y], [46.5, y]]) == [TAB_TOP; 3];
    assert!((4..9).any(|step| has_tab_across_gap(f64::from(step) * 3.5)));
}

#[test]
fn a_hole_that_contains_another_part_gets_tabs() {
    let ring = circle(0.0, 0.0, 90.0) + &circle(0.0, 0.0, 60.0);
    let disc_in_hole = circle(0.0, 0.0, 20.0);
    let dir = TestDir::with_drawing(&(ring + &disc_in_hole));
    dir.run_ok(CONVERT_WITH_TABS);

    // The centre of the tool cuts the hole at radius 57.
    let mut points_on_cut = Vec::new();
    for degrees in (0..360).step_by(2) {
        let angle = f64::from(degrees).to_radians();
        points_on_cut.push([57.0 * angle.cos(), 57.0 * angle.sin()]);
    }
    assert!(dir.stock_heights(TAB_SIMULATION_FLAGS, &points_on_cut).contains(&TAB_TOP));
}

#[test]
fn a_hole_and_a_slot_exactly_as_wide_as_the_tool_are_cut() {
    let plate = rectangle(0.0, 0.0, 60.0, 40.0);
    let hole = circle(10.0, 20.0, 3.0);
    let slot = rectangle(20.0, 17.0, 30.0, 6.0);
    let dir = TestDir::with_drawing(&[plate, hole, slot].concat());
    let output = dir.run_ok("convert in.dxf --to linuxcnc --side auto --tool-diameter 6 --depth 3 -o out.nc");
    assert_lacks(&output.stderr, "warning");

    let in_hole = [12.98, 20.0];
    let in_slot = [35.0, 22.98];
    let beside_slot = [35.0, 23.02];
    let flags = "--dialect linuxcnc --stock-thickness 3 --tool-diameter 6";
    assert_eq!(dir.stock_heights(flags, &[in_hole, in_slot, beside_slot]), [-3.0, -3.0, 0.0]);
}

const CONVERT_POCKET: &str =
    "convert in.dxf --to grbl --operation pocket --tool-diameter 4 --depth 4 --step-down 2 -o out.nc";

/// Counts how often the Grbl program `out.nc` takes the tool down to the stock from above it.
fn count_entries(dir: &TestDir) -> usize {
    dir.trace("out.nc --dialect grbl").iter().filter(|traced| traced.from[2] > 0.0 && traced.to[2] <= 0.0).count()
}

#[test]
fn overlapping_pockets_are_cut_as_one() {
    let dir = TestDir::with_drawing(&(circle(0.0, 0.0, 15.0) + &rectangle(0.0, -5.0, 40.0, 10.0)));
    dir.run_ok(CONVERT_POCKET);
    assert_eq!(count_entries(&dir), 1);

    let on_circle_within_rectangle = [15.0, 0.0];
    let inside_wall = [0.0, 14.98];
    let outside_wall = [0.0, 15.02];
    let flags = "--dialect grbl --stock-thickness 9 --tool-diameter 4";
    assert_eq!(dir.stock_heights(flags, &[on_circle_within_rectangle, inside_wall, outside_wall]), [-4.0, -4.0, 0.0]);
}

#[test]
fn the_tool_stays_down_in_a_pocket_with_islands() {
    let mut entities = rectangle(0.0, 0.0, 80.0, 55.0);
    for y in [15.0, 40.0] {
        for x in [15.0, 40.0, 65.0] {
            entities += &circle(x, y, 5.0);
        }
    }
    let dir = TestDir::with_drawing(&entities);
    dir.run_ok(CONVERT_POCKET);
    assert_eq!(count_entries(&dir), 1);
}

#[test]
fn a_ramp_in_a_round_hole_never_reverses() {
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 6.0));
    dir.run_ok("convert in.dxf --to grbl --side inside --tool-diameter 6 --depth 6 --step-down 3 --ramp 5 -o out.nc");
    let moves = dir.trace("out.nc --dialect grbl");
    assert!(moves.iter().all(|traced| traced.kind != "cw"));
    // The only level cut is one circle of radius 3 mm at the bottom.
    assert_near(&[milled_length(&moves)], &[6.0 * PI], 0.01);
}

#[test]
fn a_profile_with_a_lead_in_retracts_only_after_the_last_pass() {
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 6.0));
    dir.run_ok("convert in.dxf --to grbl --side outside --tool-diameter 6 --depth 6 --step-down 2 --lead 3 -o out.nc");
    let moves = dir.trace("out.nc --dialect grbl");
    let retract_count = moves.iter().filter(|traced| traced.from[2] < 0.0 && traced.to[2] > 0.0).count();
    assert_eq!(retract_count, 1);
}

#[test]
fn likely_mistakes_in_a_drawing_or_its_options_get_a_warning() {
    let plate = rectangle(0.0, 0.0, 60.0, 40.0);
    let plate_with_hole = plate.clone() + &on_layer(&circle(20.0, 20.0, 5.0), "Holes");
    let with_border_on = |layer: &str| on_layer(&rectangle(-20.0, -20.0, 200.0, 100.0), layer) + &plate_with_hole;
    let auto_side = "--side auto --tool-diameter 3";
    // Each case has the entities, the flags and a part of the expected warning.
    let cases = [
        (with_border_on("Sheet_1"), auto_side, "on layer Sheet_1 is taken for the sheet's border"),
        (with_border_on("0"), auto_side, "which makes holes of"),
        (plate_with_hole.clone(), "--side outside --tool-diameter 3", "come out 6 mm too large"),
        (plate_with_hole.clone(), "--layer Holes --side auto --tool-diameter 3", "on layer 0, which is not cut"),
        (plate_with_hole.clone(), "--layer Holes --origin center", "--origin-layer"),
        (plate.clone() + &rectangle(60.0, 0.0, 20.0, 40.0), auto_side, "share an edge"),
        (plate.clone() + &point(0.0, 0.0), auto_side, "the point at X0 Y0"),
        (plate.clone(), "--operation laser --depth 3 --ramp 5", "--depth, --ramp have no effect"),
        (plate.clone(), "--operation plasma --kerf 1", "pierces on the part's edge"),
        (plate.clone(), "--work-offset 15", "G599 belongs to the tool changer"),
        (plate.clone(), "--side auto --tool-diameter 3 --stock-thickness 3 --finish", "cut free before its finishing"),
        (rectangle(0.0, 0.0, 3.0, 2.0), "", "if it was drawn in inches"),
    ];
    for (entities, flags, expected_text) in cases {
        let messages = TestDir::with_drawing(&entities).run_ok(&format!("convert in.dxf {flags}")).stderr;
        assert_contains(&messages, expected_text);
        assert_contains(&messages, "warning");
    }

    // The same drawing with sensible options gets none.
    let dir = TestDir::with_drawing(&plate_with_hole);
    assert_lacks(&dir.run_ok(&format!("convert in.dxf {auto_side} --origin center")).stderr, "warning");
}

#[test]
fn a_job_with_too_many_moves_is_refused() {
    // 200 squares in 9,000 passes need over 7 million moves.
    let squares: String = (0..200).map(|index| rectangle(f64::from(index) * 9.0, 0.0, 5.0, 5.0)).collect();
    let dir = TestDir::with_drawing(&squares);
    dir.run_failing("convert in.dxf --depth 90 --step-down 0.01", 1, "the limit is 5000000");
}

/// In laser mode, Grbl keeps the beam off while G0 is the motion mode.
#[test]
fn a_laser_is_in_g1_mode_before_it_pierces() {
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 5.0));
    let program = dir.run_ok("convert in.dxf --to grbl --operation laser --pierce-delay 0.5").stdout;
    assert_contains(&program, "G1 X5.0 Y0.0 F600.0\nS1000 M3\nG4 P0.5");
}

#[test]
fn a_full_section_with_construction_lines_and_a_blind_bore_is_turned_on_every_lathe() {
    // The corners are Z and radius. The part has a flange at the back, and a bore 14 mm wide and 8 mm deep.
    let corners =
        [[-30.0, 0.0], [-30.0, 14.9], [-24.0, 14.9], [-24.0, 10.0], [0.0, 10.0], [0.0, 7.0], [-8.0, 7.0], [-8.0, 0.0]];
    let mut entities = String::new();
    for side_of_axis in [1.0, -1.0] {
        let half_section = corners.map(|[z, radius]| [z, side_of_axis * radius]);
        for edge in half_section.windows(2) {
            entities += &line(edge[0], edge[1]);
        }
    }
    let shoulder_line = line([-24.0, -10.0], [-24.0, 10.0]);
    let center_line = line([5.0, 0.0], [-35.0, 0.0]);
    let dir = TestDir::with_drawing(&[entities, shoulder_line, center_line].concat());
    dir.write("lathe.toml", "tools.1 = { radius = 0.8, tip = 3 }");

    for dialect in LATHES {
        dir.run_ok(&format!("convert in.dxf --to {dialect} --stock-diameter 30 --compensation control -o out.nc"));
        let flags = format!("--dialect {dialect} --machine lathe.toml --stock-diameter 30 --measure=-5 --measure=-25");
        assert!(dir.run_ok(&format!("simulate out.nc {flags}")).stdout.contains("measured     20, 29.8"), "{dialect}");

        // Boring reaches the corner of the bore, and goes no deeper or wider.
        dir.run_ok(&format!("convert in.dxf --to {dialect} --side inside --bore-diameter 8 -o out.nc"));
        let moves = dir.trace(&format!("out.nc --dialect {dialect}"));
        let end_points: Vec<[f64; 3]> = moves.iter().map(|traced| traced.to).collect();
        assert!(end_points.contains(&[7.0, 0.0, -8.0]), "{dialect}");
        assert!(end_points.iter().all(|&[radius, _, z]| z >= -8.0 && radius <= 7.0), "{dialect}");
    }
}

#[test]
fn an_output_never_replaces_an_input() {
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 5.0));
    dir.run_ok("dialects export grbl mine");
    dir.run_failing("convert in.dxf --to mine -o mine/dialect.toml", 2, "would replace");
    dir.write("old/a.nc", "G21 G90\nG1 X5 F100\nM2\n");
    dir.run_failing("retarget old/a.nc --from grbl --to linuxcnc -o new/../old/", 2, "would replace");
    dir.run_failing("send old/a.nc --dialect linuxcnc --port old --flat --overwrite --yes", 2, "would replace");
}

#[test]
#[cfg(unix)]
fn output_to_dev_stdout_is_appended_to_a_redirected_file() {
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 5.0));
    dir.write("log", "kept\n");
    let log = std::fs::File::options().append(true).open(dir.path("log")).unwrap();
    let output = dir.command("convert in.dxf -o /dev/stdout").stdout(log).output().unwrap();
    assert!(output.status.success());
    assert!(dir.read("log").starts_with("kept\n%"));
}

/// Creates an outline that contains a circle from X28 to X52, and a job for 6 mm stock with the given operations.
fn dir_with_circle_in_outline(operations: [&str; 2]) -> TestDir {
    let outline = on_layer(&rectangle(0.0, 0.0, 80.0, 60.0), "Outline");
    let dir = TestDir::with_drawing(&(outline + &on_layer(&circle(40.0, 30.0, 12.0), "Round")));
    let mut job = "format = 1\ndialect = 'grbl'\nstock.thickness = 6\ntools.1.diameter = 6\n".to_owned();
    for operation in operations {
        job += &format!("[[operations]]\ntool = 1\n{operation}\n");
    }
    dir.write("job.toml", job);
    dir
}

const PROFILE_THE_CIRCLE: &str = "kind = 'profile'\nlayers = ['Round']\nside = 'auto'";

#[test]
fn a_circle_is_a_hole_even_if_its_outline_is_not_cut_quite_through() {
    let profile_the_outline = "kind = 'profile'\nlayers = ['Outline']\nside = 'auto'\ndepth = 5.8";
    let dir = dir_with_circle_in_outline([PROFILE_THE_CIRCLE, profile_the_outline]);
    dir.run_ok("convert in.dxf --job job.toml -o out.nc");
    assert_eq!(dir.stock_heights("--job job.toml", &[[51.9, 30.0], [52.1, 30.0]]), [-6.0, 0.0]);
}

#[test]
fn a_pocket_that_would_remove_a_part_is_reported() {
    let dir = dir_with_circle_in_outline(["kind = 'pocket'\nlayers = ['Outline']", PROFILE_THE_CIRCLE]);
    assert_contains(&dir.run("convert in.dxf --job job.toml -o out.nc").stderr, "would machine the part away");
}
