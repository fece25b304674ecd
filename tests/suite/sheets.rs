//! Checks work on sheet material: starter jobs, rest machining, helical boring, and laser and plasma cutting.

use std::f64::consts::PI;

use crate::dxf::{circle, drawing, line, on_layer, rectangle};
use crate::support::{TestDir, TracedMove, assert_contains, assert_lacks, assert_near, milled_length};

#[test]
fn a_starter_job_cuts_the_first_sheet_as_the_layer_names_describe() {
    // The drawing has two boards. The lower left corner of the first, at X500, becomes the origin.
    let entities = [
        on_layer(&rectangle(500.0, 0.0, 200.0, 100.0), "BOARD_12MM"),
        on_layer(&rectangle(800.0, 0.0, 200.0, 100.0), "BOARD_12MM"),
        on_layer(&rectangle(510.0, 10.0, 100.0, 60.0), "TOP-CUT-OUTSIDE_12MM"),
        on_layer(&rectangle(810.0, 10.0, 150.0, 60.0), "TOP-CUT-OUTSIDE_12MM"),
        on_layer(&circle(530.0, 40.0, 8.0), "TOP-CUT-INSIDE_12MM"),
        on_layer(&circle(550.0, 40.0, 2.0), "TOP-CUT-INSIDE_12MM"),
        on_layer(&rectangle(570.0, 30.0, 20.0, 20.0), "TOP-POCKET-INSIDE_04MM"),
        on_layer(&rectangle(595.0, 30.0, 10.0, 20.0), "REV-POCKET_3MM"),
        on_layer(&line([500.0, 20.0], [700.0, 20.0]), "NOTES"),
    ];
    let dir = TestDir::with_drawing(&entities.concat());
    dir.run_ok("inspect in.dxf --write-job job.toml");
    assert_contains(&dir.read("job.toml"), "# Left out: REV-POCKET_3MM");
    dir.run_ok("convert in.dxf --job job.toml --to linuxcnc -o out.nc");

    let points_and_heights = [
        // Just inside and just outside the large hole, and then the small hole.
        ([37.9, 40.0], -12.0),
        ([38.1, 40.0], 0.0),
        ([51.9, 40.0], -12.0),
        ([52.1, 40.0], 0.0),
        // The pocket in the top is cut, and the pocket in the reverse side is not.
        ([80.0, 40.0], -4.0),
        ([100.0, 40.0], 0.0),
        // The line on NOTES is not cut.
        ([60.0, 20.0], 0.0),
        // The outline of the first board's part is cut, and that of the second board's part is not.
        ([110.1, 40.0], -12.0),
        ([161.0, 40.0], 0.0),
    ];
    let heights = dir.stock_heights("--dialect linuxcnc --job job.toml", &points_and_heights.map(|(point, _)| point));
    assert_eq!(heights, points_and_heights.map(|(_, height)| height));
}

#[test]
fn rest_machining_with_a_smaller_tool_cuts_only_the_corners_of_a_pocket() {
    let dir = TestDir::with_drawing(&on_layer(&rectangle(0.0, 0.0, 40.0, 40.0), "P"));
    let tools = "[tools.1]\ndiameter = 10\n[tools.2]\ndiameter = 2\n";
    let pocket = "[[operations]]\nkind = 'pocket'\ndepth = 1\nramp = 90\n";
    let cut_length_of = |job: String| {
        dir.write("job.toml", job);
        dir.run_ok("convert in.dxf --job job.toml --to linuxcnc -o out.nc");
        milled_length(&dir.trace("out.nc --dialect linuxcnc"))
    };
    let large_tool_length = cut_length_of(format!("{tools}{pocket}"));
    let both_tools_length = cut_length_of(format!("{tools}{pocket}{pocket}tool = 2\nrest = true\n"));

    // Even one lap of the walls with the small tool would be 152 mm long.
    let small_tool_length = both_tools_length - large_tool_length;
    assert!((20.0..120.0).contains(&small_tool_length), "{small_tool_length}");

    let points_in_corners = [[0.5, 0.5], [39.5, 0.5], [1.0, 38.5]];
    let flags = "--dialect linuxcnc --job job.toml --stock-thickness 5";
    assert_eq!(dir.stock_heights(flags, &points_in_corners), [-1.0; 3]);
}

#[test]
fn rest_machining_cuts_a_hole_that_an_earlier_operation_only_spot_drilled() {
    // The hole is 10 mm in diameter, and the drill only 3 mm.
    let dir = TestDir::with_drawing(&circle(20.0, 20.0, 5.0));
    let stock_and_tools = "[stock]\nthickness = 3\n[tools.1]\ndiameter = 3\n[tools.2]\ndiameter = 4\n";
    let spot_drilling = "[[operations]]\nkind = 'drill'\nhole_diameter = 10\n";
    let rest_machining = "[[operations]]\ntool = 2\nside = 'inside'\nrest = true\n";
    dir.write("job.toml", [stock_and_tools, spot_drilling, rest_machining].concat());
    dir.run_ok("convert in.dxf --job job.toml --to linuxcnc -o out.nc");
    assert_eq!(dir.stock_heights("--dialect linuxcnc --job job.toml", &[[24.9, 20.0], [25.1, 20.0]]), [-3.0, 0.0]);
}

#[test]
fn a_helix_bores_a_round_hole_without_a_plunge() {
    let dir = TestDir::with_drawing(&circle(0.0, 0.0, 10.0));
    let flags = "--side inside --tool-diameter 6 --depth 6 --step-down 2 --helix";
    dir.run_ok(&format!("convert in.dxf --to linuxcnc {flags} -o out.nc"));
    let moves = dir.trace("out.nc --dialect linuxcnc");

    let mut cuts_in_stock = moves.iter().filter(|traced| traced.is_cut() && traced.to[2] < 0.0);
    assert!(cuts_in_stock.all(TracedMove::is_arc));

    // One level circle of radius 7 mm finishes the bottom.
    let bottom_arcs = moves.iter().filter(|traced| traced.is_arc() && traced.from[2] == -6.0);
    assert_near(&[bottom_arcs.map(TracedMove::length).sum()], &[14.0 * PI], 0.01);
}

#[test]
fn a_laser_skips_its_tabs_in_every_pass_and_dynamic_power_uses_m4() {
    let dir = TestDir::with_drawing(&rectangle(0.0, 0.0, 40.0, 20.0));
    let flags = "--operation laser --tabs 3 --tab-width 1 --passes 2 --dynamic-power";
    dir.run_ok(&format!("convert in.dxf --to grbl {flags} -o out.nc --setup-sheet setup.html"));

    // Each of the two passes cuts the perimeter of 120 mm, less three tabs of 1 mm.
    let moves = dir.trace("out.nc --dialect grbl");
    let cut_length: f64 = moves.iter().filter(|traced| traced.is_cut()).map(TracedMove::length).sum();
    assert_near(&[cut_length], &[2.0 * (120.0 - 3.0)], 0.01);

    let program = dir.read("out.nc");
    assert_contains(&program, "M4");
    assert_lacks(&program, "M3\n");

    let setup_sheet = dir.read("setup.html");
    assert_contains(&setup_sheet, "class=\"tabs\"");
    assert_contains(&setup_sheet, "40 by 20 mm");

    dir.run_failing("convert in.dxf --to fanuc-mill --operation laser --dynamic-power", 1, "no laser mode");
}

#[test]
fn a_plasma_torch_touches_off_before_each_pierce_and_slows_in_a_small_hole() {
    let dir = TestDir::with_drawing(&(rectangle(0.0, 0.0, 80.0, 50.0) + &circle(20.0, 25.0, 5.0)));
    let flags = "--operation plasma --kerf 1 --lead 2 --feed 2000 --small-holes 12 --touch-off --float-travel 1.5";
    let program = dir.run_ok(&format!("convert in.dxf --to grbl {flags}")).stdout;

    // For each of the two contours, the torch probes, allows for the travel of its switch, and rises to pierce.
    assert_eq!(program.matches("G38.2 Z-10.0 F300.0\nG92 Z-1.5\nG0 Z3.8\n").count(), 2, "{program}");

    // The hole is cut first, at 60% of the feed.
    assert!(program.find("Z1.5 F1200").unwrap() < program.find("Z1.5 F2000").unwrap());
}

#[test]
fn a_refused_drawing_suggests_a_job_and_does_not_stop_the_other_drawings() {
    let dir = TestDir::with_drawing(&rectangle(0.0, 0.0, 40.0, 20.0));
    dir.write("open.dxf", drawing(&line([0.0, 0.0], [9.0, 9.0])));
    dir.run_failing("convert open.dxf in.dxf --to grbl --side auto --tool-diameter 1/8in -o out/", 1, "--write-job");
    assert!(!dir.path("out/open.nc").exists());

    // The right edge plus the tool's radius is X41.5875, which may be rounded either way.
    let program = dir.read("out/in.nc");
    assert!(program.contains("41.588") || program.contains("41.587"), "{program}");
}

#[test]
fn a_window_that_crosses_a_contour_is_refused() {
    let dir = TestDir::with_drawing(&rectangle(0.0, 0.0, 40.0, 20.0));
    dir.run_failing("convert in.dxf --window=0,0,20,30", 1, "cuts through");
}
