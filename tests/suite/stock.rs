//! Checks `simulate`: its volumes and depths against values calculated by geometry, and the collisions that it reports.

use std::collections::HashMap;
use std::f64::consts::PI;

use serde_json::Value;

use crate::support::{TestDir, assert_contains, assert_lacks, assert_near};

/// The flags for a mill with a block of 60 by 40 by 10 mm, whose top is at Z0.
const MILL_FLAGS: &str = "--dialect fanuc-mill --stock=0,0,-10,60,40,0 --resolution 0.1";
/// The flags for a lathe with a bar 40 mm in diameter, whose face is at Z0.
const LATHE_FLAGS: &str = "--dialect fanuc-lathe --stock-diameter 40 --stock-length 50";
/// The line of a machine file that makes tool 1 a flat end mill of radius 3 mm.
const END_MILL: &str = "tools.1.diameter = 6\n";

/// Completes a milling program. `blocks` are separated by `; `, and start on line 5 with the tool at X10 Y20 Z10.
fn mill_program(blocks: &str) -> String {
    format!("G21 G90 G17\nT1 M06\nS5000 M03\nG00 X10. Y20. Z10.\n{}\nM30\n", blocks.replace("; ", "\n"))
}

/// Completes a turning program. `blocks` are separated by `; `, and start on line 4 with the tool at X44 Z2.
fn lathe_program(blocks: &str) -> String {
    format!("G21 T0101\nG97 S900 M03\nG00 X44. Z2.\n{}\nM30\n", blocks.replace("; ", "\n"))
}

/// The report of `simulate --json`.
struct Simulation {
    report: Value,
}

impl Simulation {
    fn removed_volume(&self) -> f64 {
        self.report["removed_volume"].as_f64().unwrap()
    }

    /// Returns the height or the diameter at each `--measure`.
    fn measurements(&self) -> Vec<f64> {
        self.report["measured"].as_array().unwrap().iter().map(|size| size.as_f64().unwrap()).collect()
    }

    /// Returns the errors and warnings, one on each line, as `SEVERITY LINE: MESSAGE (HINT)`.
    fn messages(&self) -> String {
        let mut lines = Vec::new();
        for diagnostic in self.report["diagnostics"].as_array().unwrap() {
            let text = |key: &str| diagnostic[key].as_str().unwrap_or("");
            if text("severity") != "note" {
                let line = &diagnostic["line"];
                lines.push(format!("{} {line}: {} ({})", text("severity"), text("message"), text("hint")));
            }
        }
        lines.join("\n")
    }
}

/// Simulates a program, and asserts that the exit status is 1 exactly when there is an error.
fn simulate(program: &str, machine_file: &str, flags: &str) -> Simulation {
    let dir = TestDir::new();
    dir.write("in.nc", program);
    dir.write("machine.toml", machine_file);
    let output = dir.run(&format!("simulate in.nc --machine machine.toml --json {flags}"));
    let Ok(report) = serde_json::from_str(&output.stdout) else {
        panic!("there is no report: {}", output.stderr);
    };
    let simulation = Simulation { report };
    let messages = simulation.messages();
    assert_eq!(output.status == 1, messages.contains("error "), "{messages}");
    simulation
}

#[test]
fn flat_ball_and_cone_tools_remove_the_calculated_volume_and_leave_the_calculated_floor() {
    // The slot is 3 mm deep, and runs from X10 Y20 to X50 Y30.
    let slot = mill_program("G01 Z-3. F200.; X50. Y30.; G00 Z10.");
    let length = 40.0f64.hypot(10.0);
    // The floor is measured 1.5 mm to the side of the middle of the slot.
    let measure_flag = format!("--measure={},{}", 30.0 - 15.0 / length, 25.0 + 60.0 / length);

    // Each volume is the slot's cross-section times its length, plus its two ends, which add up to one tool tip.
    // The cross-sections are a rectangle, a half circle and a triangle. The tips are a cylinder, a hemisphere and a cone.
    let shapes = [
        ("", 3.0 * (6.0 * length + 9.0 * PI), -3.0),
        ("tools.1.shape = \"ball\"", 4.5 * PI * length + 18.0 * PI, -f64::sqrt(3.0 * 3.0 - 1.5 * 1.5)),
        ("tools.1.shape = \"cone\"\ntools.1.angle = 90", 9.0 * length + 9.0 * PI, -1.5),
    ];
    for (shape, expected_volume, expected_floor) in shapes {
        let simulation = simulate(&slot, &format!("{END_MILL}{shape}"), &format!("{MILL_FLAGS} {measure_flag}"));
        assert_near(&[simulation.removed_volume() / expected_volume], &[1.0], 0.005);
        assert_near(&simulation.measurements(), &[expected_floor], 0.001);
        assert_eq!(simulation.messages(), "");
    }
}

#[test]
fn the_floor_of_a_helix_is_measured_exactly_even_at_a_coarse_resolution() {
    // The helix has a radius of 10 mm, and descends 4 mm in one turn.
    let helix = mill_program("G01 Z0. F200.; G03 I10. Z-4.; G00 Z10.");
    let flags = "--dialect fanuc-mill --stock-thickness 10 --resolution 2 --measure=30,20";
    // The tool is over the point after half a turn, and goes on cutting it for a chord as long as the tool's radius.
    let chord_angle = 2.0 * f64::asin(1.5 / 10.0);
    let expected_floor = -4.0 * (PI + chord_angle) / (2.0 * PI);
    assert_near(&simulate(&helix, END_MILL, flags).measurements(), &[expected_floor], 0.001);
}

#[test]
fn collisions_on_a_mill_are_reported_with_their_line() {
    let clamp = "[[fixtures]]\nname = \"clamp\"\nbox = [26, 34, 0, 32, 38, 6]";
    let short_flutes = "tools.1.flute_length = 4";
    let wide_shank = "tools.1.flute_length = 4\ntools.1.shank_diameter = 8";
    let two_lengths = "tools.1.length = 30\ntools.2.length = 25";
    // Each case has blocks, lines for the machine file, flags, and the start of its only message, if it has one.
    let cases = [
        // A rapid collides with uncut stock, but may return along a slot.
        ("G01 Z-3. F200.; G00 X50.", "", "", Some("error 6: a rapid runs 3 mm deep")),
        ("G01 Z-3. F200.; X50.; G00 X10.", "", "", None),
        ("G91 G28 Z0.; G90 G00 Z-2.; G01 X20. F200.", "", "", Some("error 6: a rapid runs 2 mm deep")),
        // The spindle is stopped.
        ("M05; G01 Z-3. F200.; X50.", "", "", Some("error 6: the tool cuts the stock")),
        // Only the flutes can cut. Going deeper in steps is safe, unless the shank is wider than the flutes.
        ("G01 Z-6. F200.", short_flutes, "", Some("error 5: the cut is 2 mm deeper than the flutes")),
        ("G01 Z-3. F200.; X20.; Z-6.; X10.", short_flutes, "", None),
        ("G01 Z-3. F200.; Z-6.", wide_shank, "", Some("error 6: the shank")),
        ("G01 Z-8. F200.", "tools.1.stick_out = 7", "", Some("error 5: the holder runs 1 mm deep")),
        // The clamp is 6 mm high.
        ("G00 Y36. Z2.; X50.", clamp, "", Some("error 6: the tool hits the clamp")),
        ("G00 Y36. Z6.; X50.", clamp, "", None),
        // This rapid misses the clamp if it is straight, and hits it if it is a dog-leg.
        ("G00 Z2.; X90. Y38.", clamp, "", Some("warning 6: if each axis runs at its full speed, the tool hits")),
        ("G00 Z2.; X90. Y38.", clamp, "--set rapid_path=dog_leg", Some("error 6: the tool hits")),
        ("G00 Z2.; X90. Y38.", clamp, "--set rapid_path=straight", None),
        // These moves cannot be simulated.
        ("G01 Z-1. F200.; A90. X20.", "", "", Some("warning 6: moves with a rotary axis")),
        ("G01 Z-1. F200.; G00 Z5.; G55 X10. Y10. Z5.; G01 Z-1.", "", "", Some("warning 8: the moves in work offset 2")),
        // Tool 1 runs with the length offset of tool 2, which is 5 mm shorter.
        ("G91 G28 Z0.; G90 G43 H2 Z9.; Z2.", two_lengths, "", Some("error 7: a rapid runs 3 mm deep")),
    ];
    for (blocks, machine_lines, flags, expected_start) in cases {
        // Every program ends with a harmless cut, so that it removes some stock.
        let program = mill_program(&format!("{blocks}; G00 Z20.; X0. Y0.; M03; G01 Z-1. F99."));
        let machine_file = format!("{END_MILL}{machine_lines}");
        let messages = simulate(&program, &machine_file, &format!("{MILL_FLAGS} {flags}")).messages();
        match expected_start {
            Some(start) => {
                assert!(messages.starts_with(start) && messages.lines().count() == 1, "{blocks}: {messages}")
            }
            None => assert_eq!(messages, "", "{blocks}"),
        }
    }
}

#[test]
fn coordinate_shifts_move_the_cut_but_touching_off_after_a_stop_does_not() {
    let machine_file = format!("{END_MILL}work_offsets = {{ G54 = [-300, -200, -100], G55 = [-280, -200, -100] }}\n");
    // The hole is programmed at X10, and each of the first three cases shifts it by 20 mm.
    let cases = [("G52 X20.", 30), ("G92 X-10.", 30), ("G55", 30), ("M00; G92 X77. Z33.", 10)];
    for (shift, expected_x) in cases {
        let program = mill_program(&format!("G01 Y2. F99.; {shift}; G00 X10. Y20. Z5.; G01 Z-2."));
        let simulation = simulate(&program, &machine_file, &format!("{MILL_FLAGS} --measure={expected_x},20"));
        assert_eq!(simulation.measurements(), [-2.0], "{shift}");
    }
}

#[test]
fn a_tool_of_unknown_size_is_refused_and_the_size_in_a_comment_is_suggested() {
    let messages = simulate(&mill_program("(T1 D=6.35 CR=0.); G01 Z-3. F200."), "", MILL_FLAGS).messages();
    assert!(messages.starts_with("error 6: the size of tool 1"), "{messages}");
    assert_contains(&messages, "line 5 says 6.35 mm");
}

#[test]
fn missing_stock_and_too_fine_a_resolution_are_refused() {
    let dir = TestDir::new();
    dir.write("in.nc", mill_program("G01 Z-3. F200.; X50."));
    // The suggested stock is the bounding box of the cuts.
    dir.run_failing("simulate in.nc --dialect fanuc-mill --tool-diameter 6", 2, "--stock=10,20,-3,50,20,0");
    let fine_flags = MILL_FLAGS.replace("--resolution 0.1", "--resolution 0.001");
    dir.run_failing(&format!("simulate in.nc {fine_flags} --tool-diameter 6"), 1, "past the limit");
}

#[test]
fn cutter_compensation_uses_the_radius_of_the_simulated_tool() {
    // Offset D7 is not defined. Under G41, the 4 mm tool cuts from Y20 to Y24.
    let program = mill_program("G01 Z-2. F200.; G41 D7 X20.; X50.; G40 X58.");
    let flags = format!("{MILL_FLAGS} --tool-diameter 4 --measure=30,19.99 --measure=30,23.99");
    assert_eq!(simulate(&program, "", &flags).measurements(), [0.0, -2.0]);
}

#[test]
fn a_plunge_from_an_unknown_height_cuts_its_hole() {
    let program = "G21 G90\nT1 M06\nS1000 M03\nG00 X30. Y20.\nG01 Z-5. F100.\nG00 Z20.\nM30\n";
    let simulation = simulate(program, END_MILL, MILL_FLAGS);
    assert_lacks(&simulation.messages(), "error");
    assert_near(&[simulation.removed_volume()], &[tube_volume(3.0, 0.0, 5.0)], 2.0);
}

fn tube_volume(outer_radius: f64, inner_radius: f64, length: f64) -> f64 {
    PI * (outer_radius.powi(2) - inner_radius.powi(2)) * length
}

#[test]
fn a_bar_is_faced_turned_drilled_bored_and_parted() {
    let tools = "tools.2 = { diameter = 10, shape = \"flat\" }\ntools.4.width = 3";
    // Each operation has its blocks and the volume that it removes.
    let facing = ("Z-1.; G01 X-1. F0.2; G00 Z2.", tube_volume(20.0, 0.0, 1.0));
    let turning = ("X30.; G01 Z-20.; G00 X44.; Z5.", tube_volume(20.0, 15.0, 19.0));
    let drilling = ("T0202; X0. Z5.; G01 Z-30.; G00 Z5.", tube_volume(5.0, 0.0, 29.0));
    let boring = ("T0303; X14. Z5.; G01 Z-10.; X9.; G00 Z5.; X44.", tube_volume(7.0, 5.0, 9.0));
    let parting = ("T0404; X44. Z-28.; G01 X8.; G00 X44.; Z5.", tube_volume(20.0, 5.0, 3.0));
    let operations = [facing, turning, drilling, boring, parting];
    let program = lathe_program(&operations.map(|(blocks, _)| blocks).join("; "));
    let expected_volume: f64 = operations.iter().map(|(_, volume)| volume).sum();

    let flags = format!("{LATHE_FLAGS} --measure=-0.5 --measure=-19 --measure=-21 --measure=-27");
    let simulation = simulate(&program, tools, &flags);
    assert_eq!(simulation.messages(), "");
    assert_eq!(simulation.measurements(), [0.0, 30.0, 40.0, 0.0]);
    assert_near(&[simulation.removed_volume() / expected_volume], &[1.0], 1e-4);
}

#[test]
fn a_nose_radius_leaves_a_taper_oversize_unless_it_is_compensated() {
    // The taper is at 45 degrees, and its programmed diameter at Z-5 is 30 mm.
    let diameter_with = |compensation_code: &str| {
        let program = lathe_program(&format!("{compensation_code} X16.; G01 X40. Z-10. F0.2; Z-12.; G40 X50."));
        simulate(&program, "tools.1 = { radius = 0.8, tip = 3 }", &format!("{LATHE_FLAGS} --measure=-5")).measurements()
    };
    assert_near(&diameter_with("G42"), &[30.0], 0.005);
    // At 45 degrees, a nose of radius r leaves r(2 - √2) on the part's radius.
    let radial_error = 0.8 * (2.0 - 2f64.sqrt());
    assert_near(&diameter_with("G40"), &[30.0 + 2.0 * radial_error], 0.005);
}

#[test]
fn collisions_on_a_lathe_are_reported_with_their_line() {
    let short_blade = "tools.1 = { width = 3, flute_length = 12 }";
    let chuck = "fixtures = [{ name = \"chuck\", box = [0,0,-60,90,0,-45] }]";
    let wide_boring_bar = "stock.bore = 12\ntools.1 = { tip = 2, shank_diameter = 16 }";
    // Each case has blocks, a machine file, and the start of its messages.
    let cases = [
        ("X30.; Z-10.", "", "error 5: a rapid runs through the stock"),
        ("X30.; G01 Z-10. F0.2; G00 X38.; Z-15.", "", "error 7: a rapid runs through the stock"),
        // The spindle is stopped.
        ("M05; G98 X30.; G01 Z-10. F99.", "", "error 6: the tool cuts the stock"),
        // A groove cannot be simulated without the width of the blade.
        ("Z-20.; G01 X20. F0.1; G00 X44.", "", "error 5: the size of tool 1 is not known"),
        ("Z-20.; G01 X10. F0.1; G00 X44.", short_blade, "error 5: the holder"),
        ("X38.; G01 Z-46. F0.2", chuck, "error 5: the tool hits"),
        ("X14.; G01 Z-9. F0.2", wide_boring_bar, "error 5: the back of"),
    ];
    for (blocks, machine_file, expected_start) in cases {
        let messages = simulate(&lathe_program(blocks), machine_file, LATHE_FLAGS).messages();
        assert!(messages.starts_with(expected_start), "{blocks}: {messages}");
    }
}

#[test]
fn threading_passes_and_a_light_cut_over_them_are_not_collisions() {
    let program = lathe_program("G92 X38.5 Z-20. F1.5; X38.; G00 X39.9; G01 Z-1. F0.2");
    assert_eq!(simulate(&program, "", LATHE_FLAGS).messages(), "");
}

#[test]
fn a_thread_deeper_than_its_lead_is_reported() {
    let messages_for = |blocks: &str| simulate(&lathe_program(blocks), "", LATHE_FLAGS).messages();
    // The lead is 2 mm. The first thread is 1.2 mm deep, and the second 5 mm.
    assert_eq!(messages_for("G92 X37.6 Z-20. F2."), "");
    assert_contains(&messages_for("G92 X30.0 Z-20. F2."), "deeper than its lead");
}

/// A part of the message for a tool that would have to pass through the stock to reach an unknown position.
const TRAPPED_TOOL_MESSAGE: &str = "no way out";

#[test]
fn a_milling_tool_in_a_hole_must_go_home_in_z_first() {
    let messages_for = |exit_blocks: &str| {
        simulate(&mill_program(&format!("G01 Z-5. F100.; {exit_blocks}")), END_MILL, MILL_FLAGS).messages()
    };
    assert_contains(&messages_for("G91 G28 X0 Y0"), TRAPPED_TOOL_MESSAGE);
    assert_contains(&messages_for("G53 G00 X0 Y0"), TRAPPED_TOOL_MESSAGE);
    assert_eq!(messages_for("G91 G28 Z0; G28 X0 Y0"), "");
}

#[test]
fn a_boring_bar_must_leave_the_bore_in_z_before_it_goes_home_or_is_indexed() {
    let messages_for = |exit_blocks: &str| {
        let program = lathe_program(&format!("G00 X22.; G01 Z-20. F0.1; X20.; {exit_blocks}"));
        let boring_bar = "tools.1 = { tip = 2, angle = 55 }";
        simulate(&program, boring_bar, &format!("{LATHE_FLAGS} --bore-diameter 20")).messages()
    };
    assert_contains(&messages_for("G28 U0"), TRAPPED_TOOL_MESSAGE);
    assert_contains(&messages_for("G28 U0 W0"), TRAPPED_TOOL_MESSAGE);
    assert_contains(&messages_for("T0202"), TRAPPED_TOOL_MESSAGE);
    assert_lacks(&messages_for("G28 W0; G28 U0"), TRAPPED_TOOL_MESSAGE);
}

/// The three corners of a triangle. Each coordinate is kept as the bits of an `f32`, so that corners can be hashed.
type Triangle = [[u32; 3]; 3];

/// Reads the triangles of a binary STL file.
fn read_stl(dir: &TestDir, file_name: &str) -> Vec<Triangle> {
    const HEADER_BYTES: usize = 84;
    const TRIANGLE_BYTES: usize = 50;
    /// A triangle's record starts with its normal, which takes 12 bytes, as each corner does.
    const CORNER_OFFSETS: [usize; 3] = [12, 24, 36];

    let bytes = std::fs::read(dir.path(file_name)).unwrap();
    let mut triangles = Vec::new();
    for record in bytes[HEADER_BYTES..].chunks(TRIANGLE_BYTES) {
        let bits_at = |offset: usize| u32::from_le_bytes(record[offset..offset + 4].try_into().unwrap());
        triangles.push(CORNER_OFFSETS.map(|offset| [bits_at(offset), bits_at(offset + 4), bits_at(offset + 8)]));
    }
    triangles
}

/// Asserts that a mesh has no holes: every edge must be used equally often in each direction.
fn assert_mesh_is_closed(triangles: &[Triangle]) {
    let mut edge_balances = HashMap::new();
    for &[a, b, c] in triangles {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let direction = if from < to { 1 } else { -1 };
            *edge_balances.entry([from.min(to), from.max(to)]).or_insert(0) += direction;
        }
    }
    let open_edge_count = edge_balances.values().filter(|&&balance| balance != 0).count();
    assert_eq!(open_edge_count, 0, "the surface has holes");
}

/// Returns the volume of a closed mesh: the sum of the signed tetrahedra between each triangle and the origin.
fn mesh_volume(triangles: &[Triangle]) -> f64 {
    let mut volume = 0.0;
    for triangle in triangles {
        let [a, b, c] = triangle.map(|corner| corner.map(|bits| f64::from(f32::from_bits(bits))));
        let b_cross_c = [b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]];
        volume += (a[0] * b_cross_c[0] + a[1] * b_cross_c[1] + a[2] * b_cross_c[2]) / 6.0;
    }
    volume
}

#[test]
fn the_mesh_of_a_milled_block_is_closed_and_compact_and_has_the_remaining_volume() {
    let dir = TestDir::new();
    dir.write("in.nc", mill_program("G01 Z-3. F200.; X70.; G00 Z5.; X30. Y8.; G01 Z-11.; G00 Z5."));
    dir.run_ok(&format!("simulate in.nc {MILL_FLAGS} --tool-diameter 6 -o out.stl"));
    let triangles = read_stl(&dir, "out.stl");
    assert_mesh_is_closed(&triangles);

    let block = 60.0 * 40.0 * 10.0;
    // The slot runs out of the side of the block, so it has only one round end.
    let slot = 50.0 * 6.0 * 3.0 + tube_volume(3.0, 0.0, 3.0) / 2.0;
    let through_hole = tube_volume(3.0, 0.0, 10.0);
    assert_near(&[mesh_volume(&triangles)], &[block - slot - through_hole], 10.0);

    // Two triangles for each cell of the grid would be 480,000.
    assert!(triangles.len() < 20_000, "{} triangles", triangles.len());
}

#[test]
fn the_mesh_of_a_turned_tube_is_closed_and_has_the_remaining_volume() {
    let dir = TestDir::new();
    dir.write("in.nc", lathe_program("X30.; G01 Z-20. F0.2; X44."));
    dir.run_ok(&format!("simulate in.nc {LATHE_FLAGS} --bore-diameter 10 -o out.stl"));
    let triangles = read_stl(&dir, "out.stl");
    assert_mesh_is_closed(&triangles);

    let expected_volume = tube_volume(20.0, 5.0, 30.0) + tube_volume(15.0, 5.0, 20.0);
    assert_near(&[mesh_volume(&triangles) / expected_volume], &[1.0], 0.002);
}

#[test]
fn send_refuses_a_collision_when_the_machine_file_describes_the_stock() {
    let dir = TestDir::new();
    dir.write("in.nc", mill_program("G00 Z-3.; G01 X50. F200."));
    dir.write("mill.toml", format!("{END_MILL}stock.box = [0, 0, -10, 60, 40, 0]"));
    dir.run_ok("send in.nc --dialect fanuc-mill --dry-run");
    let output = dir.run_failing("send in.nc --dialect fanuc-mill --machine mill.toml --dry-run", 1, "collision");
    assert_eq!(output.stdout, "");
}
