//! Starter jobs, mixed layers and beams.

use std::f64::consts::PI;

use crate::dxf::{circle, drawing, line, on_layer, polygon, rectangle};
use crate::parts::left;
use crate::support::{TestDir, milled_length};

fn with(entities: &[(&str, String)]) -> TestDir {
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&entities.iter().map(|(layer, entity)| on_layer(entity, layer)).collect::<String>()));
    dir
}

fn boxed(x: f64, y: f64, width: f64, height: f64) -> String {
    polygon(&rectangle(x, y, width, height))
}

#[test]
fn a_starter_job_cuts_the_first_sheet_as_its_layers_say() {
    let dir = with(&[
        ("BOARD_12MM", boxed(500.0, 0.0, 200.0, 100.0)),
        ("BOARD_12MM", boxed(800.0, 0.0, 200.0, 100.0)),
        ("TOP-CUT-OUTSIDE_12MM", boxed(510.0, 10.0, 100.0, 60.0)),
        ("TOP-CUT-OUTSIDE_12MM", boxed(810.0, 10.0, 150.0, 60.0)),
        ("TOP-CUT-INSIDE_12MM", circle(530.0, 40.0, 8.0)),
        ("TOP-CUT-INSIDE_12MM", circle(550.0, 40.0, 2.0)),
        ("TOP-POCKET-INSIDE_04MM", boxed(570.0, 30.0, 20.0, 20.0)),
        ("REV-POCKET_3MM", boxed(595.0, 30.0, 10.0, 20.0)),
        ("NOTES", line([500.0, 20.0], [700.0, 20.0])),
    ]);
    dir.run_ok("inspect in.dxf --write-job job.toml");
    assert!(dir.read("job.toml").contains("# Left out: REV-POCKET_3MM"));
    dir.run_ok("convert in.dxf --job job.toml --to linuxcnc -o out.nc");
    let places = [
        [37.9, 40.0],
        [38.1, 40.0],
        [51.9, 40.0],
        [52.1, 40.0],
        [80.0, 40.0],
        [100.0, 40.0],
        [60.0, 20.0],
        [110.1, 40.0],
        [161.0, 40.0],
    ];
    let tops = left(&dir, "--dialect linuxcnc --job job.toml", &places);
    assert_eq!(tops, [-12.0, 0.0, -12.0, 0.0, -4.0, 0.0, 0.0, -12.0, 0.0]);
}

#[test]
fn a_smaller_tool_takes_only_the_corners_of_a_pocket() {
    let dir = with(&[("P", boxed(0.0, 0.0, 40.0, 40.0))]);
    let first =
        "[tools.1]\ndiameter = 10\n[tools.2]\ndiameter = 2\n[[operations]]\nkind = 'pocket'\ndepth = 1\nramp = 90\n";
    dir.write("one.toml", first);
    dir.write(
        "job.toml",
        format!("{first}[[operations]]\nkind = 'pocket'\ndepth = 1\nramp = 90\ntool = 2\nrest = true\n"),
    );
    let length = |job: &str| {
        dir.run_ok(&format!("convert in.dxf --job {job} --to linuxcnc -o out.nc"));
        milled_length(&dir.trace("out.nc --dialect linuxcnc"))
    };
    let more = -length("one.toml") + length("job.toml");
    assert!((20.0..120.0).contains(&more), "{more}");
    assert_eq!(
        left(&dir, "--dialect linuxcnc --job job.toml --stock-thickness 5", &[[0.5, 0.5], [39.5, 0.5], [1.0, 38.5]]),
        [-1.0; 3]
    );
}

#[test]
fn a_round_hole_is_bored_without_a_plunge() {
    let dir = with(&[("0", circle(0.0, 0.0, 10.0))]);
    dir.run_ok(
        "convert in.dxf --to linuxcnc --side inside --tool-diameter 6 --depth 6 --step-down 2 --helix -o out.nc",
    );
    let moves = dir.trace("out.nc --dialect linuxcnc");
    assert!(moves.iter().filter(|cut| cut.is_cut() && cut.to[2] < 0.0).all(|cut| cut.is_arc()));
    let flat: f64 = moves.iter().filter(|cut| cut.is_arc() && cut.from[2] == -6.0).map(|cut| cut.length()).sum();
    assert!((flat - 14.0 * PI).abs() < 0.01, "{flat}");
}

#[test]
fn micro_joints_are_left_unburnt_in_every_pass() {
    let dir = with(&[("0", boxed(0.0, 0.0, 40.0, 20.0))]);
    dir.run_ok("convert in.dxf --to grbl --operation laser --tabs 3 --tab-width 1 --passes 2 --dynamic-power -o out.nc --setup-sheet s.html");
    let burnt: f64 = dir.trace("out.nc --dialect grbl").iter().filter(|cut| cut.is_cut()).map(|cut| cut.length()).sum();
    assert!((burnt - 2.0 * 117.0).abs() < 0.01, "{burnt}");
    assert!(dir.read("out.nc").contains("M4") && !dir.read("out.nc").contains("M3\n"));
    assert!(dir.read("s.html").contains("class=\"tabs\"") && dir.read("s.html").contains("40 by 20 mm"));
    dir.run_failing("convert in.dxf --to fanuc-mill --operation laser --dynamic-power", 1, "no laser mode");
}

#[test]
fn a_torch_touches_off_before_each_pierce_and_slows_in_a_small_hole() {
    let dir = with(&[("0", boxed(0.0, 0.0, 80.0, 50.0)), ("0", circle(20.0, 25.0, 5.0))]);
    let flags = "--operation plasma --kerf 1 --lead 2 --feed 2000 --small-holes 12 --touch-off --float-travel 1.5";
    let text = dir.run_ok(&format!("convert in.dxf --to grbl {flags}")).stdout;
    assert_eq!(text.matches("G38.2 Z-10.0 F300.0\nG92 Z-1.5\nG0 Z3.8\n").count(), 2, "{text}");
    assert!(text.find("Z1.5 F1200").unwrap() < text.find("Z1.5 F2000").unwrap());
}

#[test]
fn a_refused_drawing_does_not_hold_up_the_others_and_points_to_a_job() {
    let dir = with(&[("0", boxed(0.0, 0.0, 40.0, 20.0))]);
    dir.write("open.dxf", drawing(&line([0.0, 0.0], [9.0, 9.0])));
    dir.run_failing("convert open.dxf in.dxf --to grbl --side auto --tool-diameter 1/8in -o out/", 1, "--write-job");
    assert!(dir.read("out/in.nc").contains("41.588") || dir.read("out/in.nc").contains("41.587"));
    assert!(!dir.path("out/open.nc").exists());
    dir.run_failing("convert in.dxf --window=0,0,20,30", 1, "cuts through");
}

#[test]
fn a_hole_that_was_only_spotted_is_still_left_for_the_rest() {
    let dir = with(&[("0", circle(20.0, 20.0, 5.0))]);
    let tools = "[stock]\nthickness = 3\n[tools.1]\ndiameter = 3\n[tools.2]\ndiameter = 4\n";
    let spot = "[[operations]]\nkind = 'drill'\nhole_diameter = 10\n";
    dir.write("job.toml", format!("{tools}{spot}[[operations]]\ntool = 2\nside = 'inside'\nrest = true\n"));
    dir.run_ok("convert in.dxf --job job.toml --to linuxcnc -o out.nc");
    assert_eq!(left(&dir, "--dialect linuxcnc --job job.toml", &[[24.9, 20.0], [25.1, 20.0]]), [-3.0, 0.0]);
}
