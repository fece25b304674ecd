//! Drawings as people really have them.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use fastrand::Rng;
use serde_json::Value;

use crate::dxf::{block, circle, drawing, line, on_layer, polygon, rectangle, sections};
use crate::random::random_number;
use crate::support::{TestDir, TracedMove, assert_near, milled_bounds, milled_length};

#[track_caller]
fn cut(bytes: impl AsRef<[u8]>, flags: &str) -> (Vec<TracedMove>, String) {
    let dir = TestDir::new();
    dir.write("in.dxf", bytes);
    let messages = dir.run_ok(&format!("convert in.dxf --to grbl -o out.nc {flags}")).stderr;
    (dir.trace("out.nc --dialect grbl"), messages)
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, expected_text: &str) {
    let dir = TestDir::new();
    dir.write("in.dxf", bytes);
    dir.run_failing("convert in.dxf -o out.nc", 1, expected_text);
    assert!(!dir.path("out.nc").exists());
}

fn plunges(moves: &[TracedMove]) -> usize {
    moves.iter().filter(|one| one.from[2] >= 0.0 && one.to[2] < 0.0).count()
}

#[test]
fn every_way_of_saving_gives_the_same_cut() {
    let plain = drawing(&(circle(10.5, 10.5, 2.5) + &line([0.0, 0.0], [30.0, 40.0])));
    let wide = |big: bool| {
        plain
            .encode_utf16()
            .flat_map(|unit| if big { unit.to_be_bytes() } else { unit.to_le_bytes() })
            .collect::<Vec<u8>>()
    };
    let texts = [
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        plain.replace('.', ","),
        plain.replace("0\nLINE", "\n0\nline "),
        format!("\u{feff}999\nnote\n{plain}\u{1a}"),
    ];
    for bytes in
        texts.map(String::into_bytes).into_iter().chain([[&[0xff, 0xfe][..], &wide(false)].concat(), wide(true)])
    {
        assert_near(&[milled_length(&cut(bytes, "").0)], &[50.0 + 5.0 * PI], 0.002);
    }
}

#[test]
fn units_are_honoured_or_said_to_be_assumed() {
    let unit = line([0.0, 0.0], [1.0, 0.0]);
    assert_near(
        &[milled_length(&cut(sections(&[("HEADER", "9 $INSUNITS 70 1"), ("ENTITIES", &unit)]), "").0)],
        &[25.4],
        1e-9,
    );
    assert_near(&[milled_length(&cut(drawing(&unit), "--drawing-units inch").0)], &[25.4], 1e-9);
    assert!(cut(sections(&[("ENTITIES", &unit)]), "").1.contains("millimetres are assumed"));
}

#[test]
fn layer_names_come_through_code_pages_and_escapes() {
    let header = "9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_1251";
    let text = sections(&[
        ("HEADER", header),
        ("ENTITIES", &(on_layer(&circle(0.0, 0.0, 1.0), "??") + &on_layer(&circle(9.0, 0.0, 2.0), "\\U+5207"))),
    ]);
    let bytes: Vec<u8> = text.bytes().map(|byte| if byte == b'?' { 0xc6 } else { byte }).collect();
    assert_near(
        &[milled_length(&cut(&bytes, "--layer ЖЖ").0), milled_length(&cut(&bytes, "--layer 切").0)],
        &[TAU, 2.0 * TAU],
        0.002,
    );
}

#[test]
fn hidden_layers_are_left_unless_asked_for_and_layer_0_in_a_block_is_the_inserts() {
    let tables = "0 TABLE 2 LAYER 0 LAYER 2 Frozen 70 1 62 1 0 LAYER 2 Off 70 0 62 -1 0 ENDTAB 0 STYLE 5 ZZ";
    let entities =
        circle(0.0, 0.0, 1.0) + &on_layer(&circle(9.0, 0.0, 2.0), "Off") + "0 INSERT 8 Frozen 2 B 10 20 20 0 ";
    let text =
        sections(&[("TABLES", tables), ("BLOCKS", &block("B", &circle(0.0, 0.0, 4.0))), ("ENTITIES", &entities)]);
    let lengths = ["", "--layer *", "--layer frozen"].map(|flags| milled_length(&cut(&text, flags).0));
    assert_near(&lengths, &[TAU, 7.0 * TAU, 4.0 * TAU], 0.005);
}

#[test]
fn mirrors_and_extrusions_put_arcs_on_the_right_side() {
    let quarter = "0 ARC 8 0 10 10 20 0 40 5 50 0 51 90 ";
    assert_near(
        &milled_bounds(&cut(drawing(&format!("{quarter} 210 0 220 0 230 -1")), "").0),
        &[-15.0, 0.0, -10.0, 5.0],
        0.002,
    );
    let inserted = |how: &str| {
        milled_bounds(
            &cut(
                sections(&[
                    ("BLOCKS", &block("B", quarter)),
                    ("ENTITIES", &format!("0 INSERT 8 0 2 B 10 0 20 0 {how}")),
                ]),
                "",
            )
            .0,
        )
    };
    assert_near(&inserted("41 1 42 -1"), &[10.0, -5.0, 15.0, 0.0], 0.002);
    assert_near(&inserted("41 2 42 1"), &[20.0, 0.0, 30.0, 5.0], 0.011);
    assert_near(&inserted("70 2 71 3 44 100 45 10"), &[10.0, 0.0, 115.0, 25.0], 0.002);
}

#[test]
fn a_rational_spline_is_a_circle_and_fit_points_are_passed_through() {
    let corners = [(9, 0), (9, 9), (0, 9), (-9, 9), (-9, 0), (-9, -9), (0, -9), (9, -9), (9, 0)];
    let mut spline = "0 SPLINE 8 0 70 13 71 2 72 12 73 9 ".to_owned();
    [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4].iter().for_each(|knot| spline += &format!("40 {knot} "));
    (0..9).for_each(|index| spline += &format!("41 {} ", if index % 2 == 1 { FRAC_1_SQRT_2 } else { 1.0 }));
    corners.iter().for_each(|(x, y)| spline += &format!("10 {x} 20 {y} 30 0 "));
    let moves = cut(drawing(&spline), "").0;
    assert!(
        moves
            .iter()
            .filter(|one| one.is_level_cut())
            .flat_map(|one| one.points(0.1))
            .all(|[x, y, _]| (x.hypot(y) - 9.0).abs() < 0.01)
            && moves.len() < 14
    );
    let through =
        cut(drawing("0 SPLINE 8 0 70 8 71 3 74 4 11 0 21 0 31 0 11 10 21 6 31 0 11 20 21 -3 31 0 11 30 21 0 31 0"), "")
            .0;
    for (x, y) in [(10.0, 6.0), (20.0, -3.0)] {
        assert!(
            through.iter().flat_map(|one| one.points(0.005)).any(|point| (point[0] - x).hypot(point[1] - y) < 0.011)
        );
    }
}

#[test]
fn paper_space_and_flat_3d_polylines_are_cut() {
    let (moves, messages) = cut(drawing(&format!("{} 67 1", circle(0.0, 0.0, 1.0))), "");
    assert!(messages.contains("paper space") && plunges(&moves) == 1);
    let vertex = |x: u32, z: u32| format!("0 VERTEX 8 0 10 {x} 20 0 30 {z} 70 32 ");
    let polyline = |z: u32| drawing(&format!("0 POLYLINE 8 0 66 1 70 8 {} {} 0 SEQEND", vertex(0, 5), vertex(7, z)));
    assert_near(&[milled_length(&cut(polyline(5), "").0)], &[7.0], 1e-9);
    let dir = TestDir::new();
    dir.write("in.dxf", polyline(9));
    assert!(dir.run("convert in.dxf").stderr.contains("not-flat"));
}

#[test]
fn nothing_is_lost_in_silence() {
    let whole = drawing(&(circle(0.0, 0.0, 1.0) + &circle(5.0, 0.0, 1.25)));
    refused(&whole[..whole.find("1.25").unwrap()], "truncated");
    refused(whole.replace("1.25", "1.2x"), "in.dxf:");
    refused(whole.replace("1.25", "nan"), "CIRCLE");
    let messages = cut(drawing(&(circle(0.0, 0.0, 1.0) + "0 INSERT 8 0 2 Gone 10 0 20 0")), "").1;
    assert!(
        messages.contains("warning[missing-block]") && messages.contains("`Gone`") && messages.contains("in.dxf:26")
    );
    refused("AC1027\0\0\0\0\0", "DWG");
    refused("%PDF-1.7\n", "PDF");
    refused("", "empty");
    assert!(
        cut(drawing(&(circle(0.0, 0.0, 1.0) + "0 HATCH 8 0 0 TEXT 8 0 1 a")), "")
            .1
            .contains("1 HATCH on layer 0, 1 TEXT on layer 0")
    );
}

#[test]
fn a_drawing_past_the_limits_is_refused() {
    let with_block = |inner: &str, how: &str| {
        sections(&[("BLOCKS", &block("B", inner)), ("ENTITIES", &format!("0 INSERT 8 0 2 B 10 0 20 0 {how}"))])
    };
    refused(with_block("0 INSERT 8 0 2 B 10 0 20 0", ""), "itself");
    refused(with_block(&circle(0.0, 0.0, 1.0), "70 30000 71 30000 44 3 45 3"), "limit");
    refused(drawing(&line([0.0, 0.0], [1e12, 0.0])), "in.dxf:");
}

#[test]
fn overlaps_are_cut_once_and_short_lines_can_become_arcs() {
    let (moves, messages) = cut(drawing(&(line([0.0, 0.0], [10.0, 0.0]) + &line([14.0, 0.0], [6.0, 0.0]))), "");
    assert!(messages.contains("duplicate") && (milled_length(&moves) - 14.0).abs() < 1e-9);
    let ring: Vec<[f64; 2]> = (0..200)
        .map(|step| f64::from(step) * TAU / 200.0)
        .map(|angle| [10.0 * angle.cos(), 10.0 * angle.sin()])
        .collect();
    let fitted = cut(drawing(&polygon(&ring)), "--fit-arcs").0;
    assert!(
        fitted.iter().filter(|one| one.is_level_cut()).count() <= 4
            && (milled_length(&fitted) - 10.0 * TAU).abs() < 0.05
    );
}

#[test]
fn inspect_tells_of_contours_gaps_and_duplicates() {
    let dir = TestDir::new();
    let open = line([0.0, 0.0], [10.0, 0.0]) + &line([10.0, 0.0], [5.0, 8.0]) + &line([5.0, 8.0], [0.0, 0.5]);
    dir.write("in.dxf", drawing(&(open + &circle(30.0, 0.0, 2.0).repeat(2) + "0 POINT 8 0 10 1 20 1")));
    let report: Value = serde_json::from_str(&dir.run_ok("inspect in.dxf --json").stdout).unwrap();
    let layer = &report["layers"][0];
    assert_eq!(
        ["closed_contours", "open_contours", "points", "duplicates"].map(|key| layer[key].as_u64()),
        [Some(1); 4]
    );
    assert_eq!((layer["gaps"][0]["width"].as_f64(), report["size"][0].as_f64()), (Some(0.5), Some(32.0)));
}

#[test]
fn the_cut_is_the_same_shuffled_reversed_or_in_a_block() {
    for seed in 0..10 {
        let (mut random, mut entities, mut length) = (Rng::with_seed(seed), Vec::new(), 0.0);
        for part in 0..6 {
            let (x, width, height) = (
                f64::from(part) * 40.0,
                random_number(&mut random, 12.0, 30.0),
                random_number(&mut random, 12.0, 30.0),
            );
            let corners = rectangle(x, 0.0, width, height);
            entities.extend(
                (0..4).map(|side| (corners[side], corners[(side + 1) % 4])).map(|(a, b)| [line(a, b), line(b, a)]),
            );
            entities.push([circle(x + 6.0, 6.0, 3.0), circle(x + 6.0, 6.0, 3.0)]);
            length += 2.0 * (width + height) + 3.0 * TAU;
        }
        random.shuffle(&mut entities);
        let mixed: String = entities.iter().map(|ways| ways[random.usize(..2)].as_str()).collect();
        for text in
            [drawing(&mixed), sections(&[("BLOCKS", &block("B", &mixed)), ("ENTITIES", "0 INSERT 8 0 2 B 10 0 20 0")])]
        {
            let moves = cut(text, "").0;
            assert!(plunges(&moves) == 12 && (milled_length(&moves) - length).abs() < 0.01, "seed {seed}");
        }
    }
}

#[test]
fn fitted_ellipses_stay_within_the_tolerance() {
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        let (major, ratio, tolerance) = (
            random_number(&mut random, 5.0, 200.0),
            random_number(&mut random, 0.1, 0.9),
            [0.005, 0.01, 0.1][random.usize(..3)],
        );
        let moves = cut(
            drawing(&format!("0 ELLIPSE 8 0 10 0 20 0 11 {major} 21 0 40 {ratio} 41 0 42 {TAU}")),
            &format!("--tolerance {tolerance}"),
        )
        .0;
        for [x, y, _] in moves.iter().filter(|one| one.is_level_cut()).flat_map(|one| one.points(0.3)) {
            // The equation's residual over its gradient is the distance, this near the curve.
            let (a, b) = (major * major, (major * ratio).powi(2));
            let away = (x * x / a + y * y / b - 1.0).abs() / (2.0 * x / a).hypot(2.0 * y / b);
            assert!(away <= 1.1 * tolerance, "seed {seed}: {away} at {x}, {y}");
        }
    }
}

#[test]
fn a_spline_with_no_degree_is_read_by_its_knots_and_a_bad_entity_hides_nothing() {
    let (dir, points) = (TestDir::new(), "10 0 20 0 10 10 20 10 10 20 20 10 10 30 20 0");
    let (good, bad) = (
        format!("0 SPLINE 8 Good {}{}{points} ", "40 0 ".repeat(4), "40 1 ".repeat(4)),
        format!("0 SPLINE 8 Bad 71 3 40 0 {points} "),
    );
    dir.write("in.dxf", drawing(&(bad + &good)));
    dir.run_failing("inspect in.dxf", 1, "layer Good");
    dir.run_ok("convert in.dxf --layer Good --to grbl -o out.nc");
    // A cubic Bézier curve rises to three quarters of its two inner points.
    let cuts = dir.trace("out.nc --dialect grbl");
    let top = cuts
        .iter()
        .filter(|cut| cut.is_level_cut())
        .flat_map(|cut| (0..=20).map(|step| cut.point_at(f64::from(step) / 20.0)[1]))
        .fold(0.0, f64::max);
    assert!((top - 7.5).abs() < 0.02, "{top}");
}
