//! `simulate`, against volumes and depths from geometry.

use std::collections::HashMap;
use std::f64::consts::PI;

use serde_json::Value;

use crate::support::{TestDir, assert_near};

const BLOCK: &str = "--dialect fanuc-mill --stock=0,0,-10,60,40,0 --resolution 0.1";
const BAR: &str = "--dialect fanuc-lathe --stock-diameter 40 --stock-length 50";
const FLAT: &str = "tools.1.diameter = 6\n";

/// The blocks start on line 5, with the tool at X10 Y20 Z10.
fn milled(blocks: &str) -> String {
    format!("G21 G90 G17\nT1 M06\nS5000 M03\nG00 X10. Y20. Z10.\n{}\nM30\n", blocks.replace("; ", "\n"))
}

/// The blocks start on line 4, with the tool at X44 Z2.
fn turned(blocks: &str) -> String {
    format!("G21 T0101\nG97 S900 M03\nG00 X44. Z2.\n{}\nM30\n", blocks.replace("; ", "\n"))
}

struct Outcome(Value);

impl Outcome {
    fn volume(&self) -> f64 {
        self.0["removed_volume"].as_f64().unwrap()
    }

    fn measured(&self) -> Vec<f64> {
        self.0["measured"].as_array().unwrap().iter().map(|size| size.as_f64().unwrap()).collect()
    }

    /// Each error and warning, as `severity LINE: message`.
    fn messages(&self) -> String {
        let all = self.0["diagnostics"].as_array().unwrap().iter().filter(|found| found["severity"] != "note");
        let text = |found: &Value, key: &str| found[key].as_str().unwrap_or("").to_owned();
        let shown = |found: &Value| {
            format!(
                "{} {}: {} ({})",
                text(found, "severity"),
                found["line"],
                text(found, "message"),
                text(found, "hint")
            )
        };
        all.map(shown).collect::<Vec<_>>().join("\n")
    }
}

fn simulate(program: &str, machine: &str, flags: &str) -> Outcome {
    let dir = TestDir::new();
    dir.write("in.nc", program);
    dir.write("machine.toml", machine);
    let run = dir.run(&format!("simulate in.nc --machine machine.toml --json {flags}"));
    let outcome = Outcome(serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{}", run.stderr)));
    assert_eq!(run.status == 1, outcome.messages().contains("error "), "{}", outcome.messages());
    outcome
}

#[test]
fn each_shape_of_tool_takes_its_own_volume_and_leaves_its_own_floor() {
    let slot = milled("G01 Z-3. F200.; X50. Y30.; G00 Z10.");
    let length = 40.0f64.hypot(10.0);
    let beside = format!("--measure={},{}", 30.0 - 15.0 / length, 25.0 + 60.0 / length);
    let shapes = [
        ("", 3.0 * (6.0 * length + 9.0 * PI), -3.0),
        ("tools.1.shape = \"ball\"", 4.5 * PI * length + 18.0 * PI, -6.75f64.sqrt()),
        ("tools.1.shape = \"cone\"\ntools.1.angle = 90", 9.0 * length + 9.0 * PI, -1.5),
    ];
    for (shape, volume, floor) in shapes {
        let outcome = simulate(&slot, &format!("{FLAT}{shape}"), &format!("{BLOCK} {beside}"));
        assert_near(&[outcome.volume() / volume], &[1.0], 0.005);
        assert_near(&outcome.measured(), &[floor], 0.001);
        assert_eq!(outcome.messages(), "");
    }
}

#[test]
fn a_helix_is_measured_exactly_whatever_the_resolution() {
    let helix = milled("G01 Z0. F200.; G03 I10. Z-4.; G00 Z10.");
    let outcome = simulate(&helix, FLAT, "--dialect fanuc-mill --stock-thickness 10 --resolution 2 --measure=30,20");
    // Half a turn, and on until the tool's edge leaves the point.
    assert_near(&outcome.measured(), &[-4.0 * (PI + 2.0 * 0.15f64.asin()) / (2.0 * PI)], 0.001);
}

#[test]
fn what_a_mill_runs_into_is_told_with_its_line() {
    let clamp = "[[fixtures]]\nname = \"clamp\"\nbox = [26, 34, 0, 32, 38, 6]";
    let cases = [
        ("G01 Z-3. F200.; G00 X50.", "", "", "error 6: a rapid runs 3 mm deep"),
        ("G01 Z-3. F200.; X50.; G00 X10.", "", "", ""),
        ("G91 G28 Z0.; G90 G00 Z-2.; G01 X20. F200.", "", "", "error 6: a rapid runs 2 mm deep"),
        ("M05; G01 Z-3. F200.; X50.", "", "", "error 6: the tool cuts the stock"),
        ("G01 Z-6. F200.", "tools.1.flute_length = 4", "", "error 5: the cut is 2 mm deeper than the flutes"),
        ("G01 Z-3. F200.; X20.; Z-6.; X10.", "tools.1.flute_length = 4", "", ""),
        ("G01 Z-3. F200.; Z-6.", "tools.1.flute_length = 4\ntools.1.shank_diameter = 8", "", "error 6: the shank"),
        ("G01 Z-8. F200.", "tools.1.stick_out = 7", "", "error 5: the holder runs 1 mm deep"),
        ("G00 Y36. Z2.; X50.", clamp, "", "error 6: the tool hits the clamp"),
        ("G00 Y36. Z6.; X50.", clamp, "", ""),
        ("G00 Z2.; X90. Y38.", clamp, "", "warning 6: if each axis runs at its full speed, the tool hits"),
        ("G00 Z2.; X90. Y38.", clamp, "--set rapid_path=dog_leg", "error 6: the tool hits"),
        ("G00 Z2.; X90. Y38.", clamp, "--set rapid_path=straight", ""),
        ("G01 Z-1. F200.; A90. X20.", "", "", "warning 6: moves with a rotary axis"),
        ("G01 Z-1. F200.; G00 Z5.; G55 X10. Y10. Z5.; G01 Z-1.", "", "", "warning 8: the moves in work offset 2"),
        // The length of another tool is in force, which is 5 shorter.
        (
            "G91 G28 Z0.; G90 G43 H2 Z9.; Z2.",
            "tools.1.length = 30\ntools.2.length = 25",
            "",
            "error 7: a rapid runs 3 mm deep",
        ),
    ];
    for (blocks, machine, flags, wanted) in cases {
        let blocks = format!("{blocks}; G00 Z20.; X0. Y0.; M03; G01 Z-1. F99.");
        let messages = simulate(&milled(&blocks), &format!("{FLAT}{machine}"), &format!("{BLOCK} {flags}")).messages();
        assert!(
            messages.starts_with(wanted) && messages.lines().count() == wanted.len().min(1),
            "{blocks}: {messages}"
        );
    }
}

#[test]
fn shifts_move_the_cut_and_touching_off_does_not() {
    let offsets = "work_offsets = { G54 = [-300, -200, -100], G55 = [-280, -200, -100] }\n";
    let cases = [("G52 X20.", 30), ("G92 X-10.", 30), ("G55", 30), ("M00; G92 X77. Z33.", 10)];
    for (shift, x) in cases {
        let blocks = format!("G01 Y2. F99.; {shift}; G00 X10. Y20. Z5.; G01 Z-2.");
        let outcome = simulate(&milled(&blocks), &format!("{FLAT}{offsets}"), &format!("{BLOCK} --measure={x},20"));
        assert_eq!(outcome.measured(), [-2.0], "{shift}");
    }
}

#[test]
fn a_tool_of_unknown_size_is_refused_and_a_comment_is_offered() {
    let messages = simulate(&milled("(T1 D=6.35 CR=0.); G01 Z-3. F200."), "", BLOCK).messages();
    assert!(
        messages.starts_with("error 6: the size of tool 1") && messages.contains("line 5 says 6.35 mm"),
        "{messages}"
    );
    let dir = TestDir::new();
    dir.write("in.nc", milled("G01 Z-3. F200.; X50."));
    dir.run_failing("simulate in.nc --dialect fanuc-mill --tool-diameter 6", 2, "--stock=10,20,-3,50,20,0");
    dir.run_failing(
        &format!("simulate in.nc {} --tool-diameter 6", BLOCK.replace("0.1", "0.001")),
        1,
        "past the limit",
    );
}

#[test]
fn compensation_takes_the_radius_of_the_tool_that_is_simulated() {
    let wall = milled("G01 Z-2. F200.; G41 D7 X20.; X50.; G40 X58.");
    let outcome = simulate(&wall, "", &format!("{BLOCK} --tool-diameter 4 --measure=30,19.99 --measure=30,23.99"));
    assert_eq!(outcome.measured(), [0.0, -2.0]);
}

#[test]
fn a_bar_is_faced_turned_drilled_bored_and_parted() {
    let tools = "tools.2 = { diameter = 10, shape = \"flat\" }\ntools.4.width = 3";
    let program = turned(
        "Z-1.; G01 X-1. F0.2; G00 Z2.; X30.; G01 Z-20.; G00 X44.; Z5.; T0202; X0. Z5.; G01 Z-30.; G00 Z5.; \
         T0303; X14. Z5.; G01 Z-10.; X9.; G00 Z5.; X44.; T0404; X44. Z-28.; G01 X8.; G00 X44.; Z5.",
    );
    let outcome = simulate(&program, tools, &format!("{BAR} --measure=-0.5 --measure=-19 --measure=-21 --measure=-27"));
    assert_eq!((outcome.messages(), outcome.measured()), (String::new(), vec![0.0, 30.0, 40.0, 0.0]));
    let rings = 400.0 + 19.0 * (400.0 - 225.0) + 29.0 * 25.0 + 9.0 * (49.0 - 25.0) + 3.0 * (400.0 - 25.0);
    assert_near(&[outcome.volume() / (PI * rings)], &[1.0], 1e-4);
}

#[test]
fn a_nose_leaves_its_fillet_and_compensation_gives_the_true_taper() {
    let nose = "tools.1 = { radius = 0.8, tip = 3 }";
    let taper = |code: &str| {
        let program = turned(&format!("{code} X16.; G01 X40. Z-10. F0.2; Z-12.; G40 X50."));
        simulate(&program, nose, &format!("{BAR} --measure=-5")).measured()
    };
    assert_near(&taper("G42"), &[30.0], 0.005);
    assert_near(&taper("G40"), &[30.0 + 2.0 * 0.8 * (2.0 - 2f64.sqrt())], 0.005);
}

#[test]
fn what_a_lathe_runs_into_is_told_with_its_line() {
    let cases = [
        ("X30.; Z-10.", "", "error 5: a rapid runs through the stock"),
        ("X30.; G01 Z-10. F0.2; G00 X38.; Z-15.", "", "error 7: a rapid runs through the stock"),
        ("M05; G98 X30.; G01 Z-10. F99.", "", "error 6: the tool cuts the stock"),
        ("Z-20.; G01 X20. F0.1; G00 X44.", "", "error 5: the size of tool 1 is not known"),
        ("Z-20.; G01 X10. F0.1; G00 X44.", "tools.1 = { width = 3, flute_length = 12 }", "error 5: the holder"),
        (
            "X38.; G01 Z-46. F0.2",
            "fixtures = [{ name = \"chuck\", box = [0,0,-60,90,0,-45] }]",
            "error 5: the tool hits",
        ),
        ("X14.; G01 Z-9. F0.2", "stock.bore = 12\ntools.1 = { tip = 2, shank_diameter = 16 }", "error 5: the back of"),
        ("G92 X38.5 Z-20. F1.5; X38.; G00 X39.9; G01 Z-1. F0.2", "", ""),
    ];
    for (blocks, machine, wanted) in cases {
        let messages = simulate(&turned(blocks), machine, BAR).messages();
        assert!(messages.starts_with(wanted) && messages.is_empty() == wanted.is_empty(), "{blocks}: {messages}");
    }
}

/// The volume of a binary STL file, in which every edge must have its twin.
fn volume_of_closed(stl: &[u8]) -> (f64, usize) {
    let mut edges: HashMap<[[u32; 3]; 2], i32> = HashMap::new();
    let mut volume = 0.0;
    for facet in stl[84..].chunks(50) {
        let bits = |at: usize| u32::from_le_bytes(facet[at..at + 4].try_into().unwrap());
        let corners = [12, 24, 36].map(|corner| [0, 4, 8].map(|axis| bits(corner + axis)));
        for side in 0..3 {
            let (from, to) = (corners[side], corners[(side + 1) % 3]);
            *edges.entry([from.min(to), from.max(to)]).or_default() += if from < to { 1 } else { -1 };
        }
        let [a, b, c] = corners.map(|corner| corner.map(|value| f64::from(f32::from_bits(value))));
        volume +=
            (0..3).map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3])).sum::<f64>();
    }
    assert_eq!(edges.values().filter(|count| **count != 0).count(), 0, "the surface has holes");
    (volume / 6.0, (stl.len() - 84) / 50)
}

#[test]
fn the_mesh_is_closed_and_has_the_volume_of_what_is_left() {
    let dir = TestDir::new();
    dir.write("mill.nc", milled("G01 Z-3. F200.; X70.; G00 Z5.; X30. Y8.; G01 Z-11.; G00 Z5."));
    dir.run_ok(&format!("simulate mill.nc {BLOCK} --tool-diameter 6 -o mill.stl"));
    let (volume, triangles) = volume_of_closed(&std::fs::read(dir.path("mill.stl")).unwrap());
    assert_near(&[volume], &[24000.0 - 3.0 * (300.0 + 4.5 * PI) - 90.0 * PI], 10.0);
    // Two triangles for each cell would be 480,000.
    assert!(triangles < 20_000, "{triangles}");
    dir.write("lathe.nc", turned("X30.; G01 Z-20. F0.2; X44."));
    dir.run_ok(&format!("simulate lathe.nc {BAR} --bore-diameter 10 -o lathe.stl"));
    let (volume, _) = volume_of_closed(&std::fs::read(dir.path("lathe.stl")).unwrap());
    assert_near(&[volume / (PI * (30.0 * 375.0 + 20.0 * 200.0))], &[1.0], 0.002);
}

#[test]
fn send_cuts_the_stock_first_when_it_is_known() {
    let dir = TestDir::new();
    dir.write("in.nc", milled("G00 Z-3.; G01 X50. F200."));
    dir.write("mill.toml", format!("{FLAT}stock.box = [0, 0, -10, 60, 40, 0]"));
    dir.run_ok("send in.nc --dialect fanuc-mill --dry-run");
    assert!(
        dir.run_failing("send in.nc --dialect fanuc-mill --machine mill.toml --dry-run", 1, "collision")
            .stdout
            .is_empty()
    );
}

#[test]
fn a_tool_that_is_shut_in_cannot_go_home_sideways_or_be_indexed() {
    let shut_in = |outcome: Outcome| outcome.messages().contains("no way out");
    assert!(shut_in(simulate(&milled("G01 Z-5. F100.; G91 G28 X0 Y0"), FLAT, BLOCK)));
    assert!(shut_in(simulate(&milled("G01 Z-5. F100.; G53 G00 X0 Y0"), FLAT, BLOCK)));
    assert_eq!(simulate(&milled("G01 Z-5. F100.; G91 G28 Z0; G28 X0 Y0"), FLAT, BLOCK).messages(), "");
    let (tube, bar) = (format!("{BAR} --bore-diameter 20"), "tools.1 = { tip = 2, angle = 55 }");
    for (leaves, hits) in [("G28 U0", true), ("G28 U0 W0", true), ("T0202", true), ("G28 W0; G28 U0", false)] {
        let program = turned(&format!("G00 X22.; G01 Z-20. F0.1; X20.; {leaves}"));
        assert_eq!(shut_in(simulate(&program, bar, &tube)), hits, "{leaves}");
    }
}

#[test]
fn a_plunge_from_an_unknown_height_cuts_its_hole() {
    let outcome = simulate("G21 G90\nT1 M06\nS1000 M03\nG00 X30. Y20.\nG01 Z-5. F100.\nG00 Z20.\nM30\n", FLAT, BLOCK);
    assert!(!outcome.messages().contains("error"), "{}", outcome.messages());
    assert_near(&[outcome.volume()], &[45.0 * PI], 2.0);
}

#[test]
fn a_thread_is_no_deeper_than_its_lead() {
    let messages = |x: f64| simulate(&turned(&format!("G92 X{x:.1} Z-20. F2.")), "", BAR).messages();
    assert_eq!(messages(37.6), "");
    assert!(messages(30.0).contains("deeper than its lead"));
}
