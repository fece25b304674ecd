//! Checks that DXF files are read correctly, including the untidy and damaged files that users really have.
//!
//! Most tests convert a drawing with the tool on the line, so the cuts are the drawn geometry.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use fastrand::Rng;
use serde_json::Value;

use crate::dxf::{arc, block, circle, drawing, insert, line, on_layer, point, polygon, rectangle_corners, sections};
use crate::random::random_number;
use crate::support::{TestDir, TracedMove, assert_contains, assert_near, milled_bounds, milled_length, milled_points};

/// The result of converting a drawing.
struct Conversion {
    moves: Vec<TracedMove>,
    messages: String,
}

impl Conversion {
    fn cut_length(&self) -> f64 {
        milled_length(&self.moves)
    }

    /// Counts the moves that enter the stock. Each contour has one.
    fn plunge_count(&self) -> usize {
        self.moves.iter().filter(|traced| traced.from[2] >= 0.0 && traced.to[2] < 0.0).count()
    }
}

#[track_caller]
fn convert(dxf_file: impl AsRef<[u8]>, flags: &str) -> Conversion {
    let dir = TestDir::new();
    dir.write("in.dxf", dxf_file);
    let messages = dir.run_ok(&format!("convert in.dxf --to grbl -o out.nc {flags}")).stderr;
    Conversion { moves: dir.trace("out.nc --dialect grbl"), messages }
}

#[track_caller]
fn assert_refused(dxf_file: impl AsRef<[u8]>, expected_text: &str) {
    let dir = TestDir::new();
    dir.write("in.dxf", dxf_file);
    dir.run_failing("convert in.dxf -o out.nc", 1, expected_text);
    assert!(!dir.path("out.nc").exists());
}

/// Returns a file that defines block `B` and inserts it once. `insert_codes` are extra group codes for the INSERT.
fn drawing_with_block(block_entities: &str, insert_codes: &str) -> String {
    sections(&[("BLOCKS", &block("B", block_entities)), ("ENTITIES", &(insert("B") + insert_codes))])
}

#[test]
fn line_endings_decimal_commas_and_unicode_encodings_do_not_change_the_cut() {
    let plain = drawing(&(circle(10.5, 10.5, 2.5) + &line([0.0, 0.0], [30.0, 40.0])));
    let drawn_length = 5.0 * PI + 50.0;
    let with_byte_order_mark = format!("\u{feff}{plain}");
    let variants: [Vec<u8>; 7] = [
        plain.replace('\n', "\r\n").into(),
        plain.replace('\n', "\r").into(),
        plain.replace('.', ",").into(),
        // A blank line, and an entity type in lower case with a trailing space.
        plain.replace("0\nLINE", "\n0\nline ").into(),
        // A byte order mark, a comment (code 999) and a DOS end-of-file character.
        format!("\u{feff}999\nnote\n{plain}\u{1a}").into(),
        with_byte_order_mark.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        plain.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for dxf_file in variants {
        assert_near(&[convert(dxf_file, "").cut_length()], &[drawn_length], 0.002);
    }
}

#[test]
fn the_unit_comes_from_the_header_or_the_flag_and_an_assumed_unit_is_reported() {
    let unit_line = line([0.0, 0.0], [1.0, 0.0]);
    let inch_drawing = sections(&[("HEADER", "9 $INSUNITS 70 1"), ("ENTITIES", &unit_line)]);
    assert_near(&[convert(inch_drawing, "").cut_length()], &[25.4], 1e-9);
    assert_near(&[convert(drawing(&unit_line), "--drawing-units inch").cut_length()], &[25.4], 1e-9);

    let drawing_without_unit = sections(&[("ENTITIES", &unit_line)]);
    assert_contains(&convert(drawing_without_unit, "").messages, "millimetres are assumed");
}

#[test]
fn layer_names_are_decoded_from_code_pages_and_unicode_escapes() {
    // Each `?` is replaced by this byte, which is Ж in Windows-1251. U+5207 is 切.
    const CYRILLIC_ZHE: u8 = 0xc6;
    let entities = on_layer(&circle(0.0, 0.0, 1.0), "??") + &on_layer(&circle(9.0, 0.0, 2.0), "\\U+5207");
    let text = sections(&[("HEADER", "9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_1251"), ("ENTITIES", &entities)]);
    let dxf_file: Vec<u8> = text.bytes().map(|byte| if byte == b'?' { CYRILLIC_ZHE } else { byte }).collect();

    assert_near(&[convert(&dxf_file, "--layer ЖЖ").cut_length()], &[TAU], 0.002);
    assert_near(&[convert(&dxf_file, "--layer 切").cut_length()], &[2.0 * TAU], 0.002);
}

#[test]
fn hidden_layers_are_cut_only_on_request_and_a_block_takes_the_layer_of_its_insert() {
    // Flag 1 in code 70 freezes a layer, and a negative colour in code 62 turns it off.
    let tables = "0 TABLE 2 LAYER 0 LAYER 2 Frozen 70 1 62 1 0 LAYER 2 Off 70 0 62 -1 0 ENDTAB 0 STYLE 5 ZZ";
    // The circles have radii 1, 2 and 4, so the cut length shows which of them were cut.
    let visible_circle = circle(0.0, 0.0, 1.0);
    let circle_turned_off = on_layer(&circle(9.0, 0.0, 2.0), "Off");
    let blocks = block("B", &circle(0.0, 0.0, 4.0));
    let entities = visible_circle + &circle_turned_off + "0 INSERT 8 Frozen 2 B 10 20 20 0 ";
    let dxf_file = sections(&[("TABLES", tables), ("BLOCKS", &blocks), ("ENTITIES", &entities)]);

    for (flags, sum_of_radii) in [("", 1.0), ("--layer *", 7.0), ("--layer frozen", 4.0)] {
        assert_near(&[convert(&dxf_file, flags).cut_length()], &[sum_of_radii * TAU], 0.005);
    }
}

#[test]
fn an_arc_follows_its_extrusion_direction_and_the_transform_of_its_insert() {
    // Untransformed, the arc covers X10 to X15 and Y0 to Y5.
    let quarter_circle = arc([10.0, 0.0], 5.0, 0.0, 90.0);
    let bounds_of = |dxf_file: String| milled_bounds(&convert(dxf_file, "").moves);

    // An extrusion direction (codes 210 to 230) of -Z mirrors X.
    let seen_from_below = drawing(&format!("{quarter_circle} 210 0 220 0 230 -1"));
    assert_near(&bounds_of(seen_from_below), &[-15.0, 0.0, -10.0, 5.0], 0.002);

    // Codes 41 and 42 scale X and Y. Unequal scales give an ellipse, which is fitted less exactly.
    let mirrored_in_y = drawing_with_block(&quarter_circle, "41 1 42 -1");
    assert_near(&bounds_of(mirrored_in_y), &[10.0, -5.0, 15.0, 0.0], 0.002);
    let stretched_in_x = drawing_with_block(&quarter_circle, "41 2 42 1");
    assert_near(&bounds_of(stretched_in_x), &[20.0, 0.0, 30.0, 5.0], 0.011);

    // The array has 2 columns that are 100 mm apart, and 3 rows that are 10 mm apart.
    let array = drawing_with_block(&quarter_circle, "70 2 71 3 44 100 45 10");
    assert_near(&bounds_of(array), &[10.0, 0.0, 115.0, 25.0], 0.002);
}

#[test]
fn a_rational_spline_that_is_a_circle_is_cut_as_a_few_arcs() {
    // This is the standard NURBS circle: degree 2, with nine control points on a square and weight 1/√2 at its corners.
    let control_points = [(9, 0), (9, 9), (0, 9), (-9, 9), (-9, 0), (-9, -9), (0, -9), (9, -9), (9, 0)];
    let mut spline = "0 SPLINE 8 0 70 13 71 2 72 12 73 9 ".to_owned();
    for knot in [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4] {
        spline += &format!("40 {knot} ");
    }
    for index in 0..control_points.len() {
        let weight = if index % 2 == 1 { FRAC_1_SQRT_2 } else { 1.0 };
        spline += &format!("41 {weight} ");
    }
    for (x, y) in control_points {
        spline += &format!("10 {x} 20 {y} 30 0 ");
    }

    let moves = convert(drawing(&spline), "").moves;
    for [x, y, _] in milled_points(&moves, 0.1) {
        assert!((x.hypot(y) - 9.0).abs() < 0.01, "{x}, {y} is not on the circle");
    }
    assert!(moves.len() < 14, "{} moves", moves.len());
}

#[test]
fn a_spline_passes_through_its_fit_points() {
    let spline = "0 SPLINE 8 0 70 8 71 3 74 4 11 0 21 0 31 0 11 10 21 6 31 0 11 20 21 -3 31 0 11 30 21 0 31 0";
    let moves = convert(drawing(spline), "").moves;
    let path: Vec<[f64; 3]> = moves.iter().flat_map(|traced| traced.points(0.005)).collect();
    for (x, y) in [(10.0, 6.0), (20.0, -3.0)] {
        assert!(path.iter().any(|point| (point[0] - x).hypot(point[1] - y) < 0.011), "the cut misses {x}, {y}");
    }
}

#[test]
fn a_spline_without_a_degree_is_read_even_if_another_layer_has_a_broken_spline() {
    let control_points = "10 0 20 0 10 10 20 10 10 20 20 10 10 30 20 0";
    // Eight knots and four control points imply degree 3.
    let knots = "40 0 ".repeat(4) + &"40 1 ".repeat(4);
    let spline_without_degree = format!("0 SPLINE 8 Good {knots}{control_points} ");
    let spline_with_one_knot = format!("0 SPLINE 8 Bad 71 3 40 0 {control_points} ");
    let dir = TestDir::with_drawing(&(spline_with_one_knot + &spline_without_degree));
    dir.run_failing("inspect in.dxf", 1, "layer Good");
    dir.run_ok("convert in.dxf --layer Good --to grbl -o out.nc");

    let mut max_y: f64 = 0.0;
    for cut in dir.trace("out.nc --dialect grbl").iter().filter(|traced| traced.is_level_cut()) {
        for step in 0..=20 {
            max_y = max_y.max(cut.point_at(f64::from(step) / 20.0)[1]);
        }
    }
    // A symmetric cubic Bézier curve rises to three quarters of the height of its inner control points.
    assert!((max_y - 7.5).abs() < 0.02, "{max_y}");
}

#[test]
fn a_drawing_that_is_only_in_paper_space_is_cut_with_a_message() {
    // Code 67 puts an entity in paper space.
    let conversion = convert(drawing(&(circle(0.0, 0.0, 1.0) + "67 1")), "");
    assert_contains(&conversion.messages, "paper space");
    assert_eq!(conversion.plunge_count(), 1);
}

#[test]
fn a_3d_polyline_is_cut_if_it_is_level_and_reported_if_not() {
    let vertex = |x: u32, z: u32| format!("0 VERTEX 8 0 10 {x} 20 0 30 {z} 70 32 ");
    let polyline = |end_z: u32| format!("0 POLYLINE 8 0 66 1 70 8 {} {} 0 SEQEND", vertex(0, 5), vertex(7, end_z));
    assert_near(&[convert(drawing(&polyline(5)), "").cut_length()], &[7.0], 1e-9);
    assert_contains(&TestDir::with_drawing(&polyline(9)).run("convert in.dxf").stderr, "not-flat");
}

#[test]
fn a_damaged_file_is_refused() {
    let intact = drawing(&(circle(0.0, 0.0, 1.0) + &circle(5.0, 0.0, 1.25)));
    let second_radius_offset = intact.find("1.25").unwrap();
    assert_refused(&intact[..second_radius_offset], "truncated");
    assert_refused(intact.replace("1.25", "1.2x"), "in.dxf:");
    assert_refused(intact.replace("1.25", "nan"), "CIRCLE");
}

#[test]
fn a_file_that_is_not_dxf_is_identified_and_refused() {
    assert_refused("AC1027\0\0\0\0\0", "DWG");
    assert_refused("%PDF-1.7\n", "PDF");
    assert_refused("", "empty");
}

#[test]
fn entities_that_cannot_be_cut_are_reported() {
    let messages = convert(drawing(&(circle(0.0, 0.0, 1.0) + &insert("Gone"))), "").messages;
    assert_contains(&messages, "warning[missing-block]");
    assert_contains(&messages, "`Gone`");
    assert_contains(&messages, "in.dxf:26");

    let messages = convert(drawing(&(circle(0.0, 0.0, 1.0) + "0 HATCH 8 0 0 TEXT 8 0 1 a")), "").messages;
    assert_contains(&messages, "1 HATCH on layer 0, 1 TEXT on layer 0");
}

#[test]
fn a_recursive_block_a_huge_array_and_a_huge_coordinate_are_refused() {
    assert_refused(drawing_with_block(&insert("B"), ""), "itself");
    assert_refused(drawing_with_block(&circle(0.0, 0.0, 1.0), "70 30000 71 30000 44 3 45 3"), "limit");
    assert_refused(drawing(&line([0.0, 0.0], [1e12, 0.0])), "in.dxf:");
}

#[test]
fn overlapping_lines_are_cut_once() {
    let conversion = convert(drawing(&(line([0.0, 0.0], [10.0, 0.0]) + &line([14.0, 0.0], [6.0, 0.0]))), "");
    assert_contains(&conversion.messages, "duplicate");
    assert_near(&[conversion.cut_length()], &[14.0], 1e-9);
}

#[test]
fn fit_arcs_turns_a_polygon_of_200_sides_into_a_circle() {
    let mut corners = Vec::new();
    for index in 0..200 {
        let angle = f64::from(index) * TAU / 200.0;
        corners.push([10.0 * angle.cos(), 10.0 * angle.sin()]);
    }
    let conversion = convert(drawing(&polygon(&corners)), "--fit-arcs");
    assert!(conversion.moves.iter().filter(|traced| traced.is_level_cut()).count() <= 4);
    assert_near(&[conversion.cut_length()], &[10.0 * TAU], 0.05);
}

#[test]
fn inspect_reports_contours_points_gaps_and_duplicates() {
    let triangle_with_gap =
        line([0.0, 0.0], [10.0, 0.0]) + &line([10.0, 0.0], [5.0, 8.0]) + &line([5.0, 8.0], [0.0, 0.5]);
    let doubled_circle = circle(30.0, 0.0, 2.0).repeat(2);
    let dir = TestDir::with_drawing(&[triangle_with_gap, doubled_circle, point(1.0, 1.0)].concat());

    let report: Value = serde_json::from_str(&dir.run_ok("inspect in.dxf --json").stdout).unwrap();
    let layer = &report["layers"][0];
    for key in ["closed_contours", "open_contours", "points", "duplicates"] {
        assert_eq!(layer[key].as_u64(), Some(1), "{key}");
    }
    assert_eq!(layer["gaps"][0]["width"].as_f64(), Some(0.5));
    assert_eq!(report["size"][0].as_f64(), Some(32.0));
}

#[test]
fn the_order_and_direction_of_entities_do_not_change_the_cut() {
    const PART_COUNT: usize = 6;
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        // Each part is a rectangle of four separate lines, with one hole. Each entity is kept in both directions.
        let mut entities: Vec<[String; 2]> = Vec::new();
        let mut drawn_length = 0.0;
        for part in 0..PART_COUNT {
            let x = part as f64 * 40.0;
            let width = random_number(&mut random, 12.0, 30.0);
            let height = random_number(&mut random, 12.0, 30.0);
            let corners = rectangle_corners(x, 0.0, width, height);
            for side in 0..4 {
                let start = corners[side];
                let end = corners[(side + 1) % 4];
                entities.push([line(start, end), line(end, start)]);
            }
            let hole = circle(x + 6.0, 6.0, 3.0);
            entities.push([hole.clone(), hole]);
            drawn_length += 2.0 * (width + height) + 3.0 * TAU;
        }
        random.shuffle(&mut entities);
        let shuffled: String = entities.iter().map(|directions| directions[random.usize(..2)].as_str()).collect();

        for dxf_file in [drawing(&shuffled), drawing_with_block(&shuffled, "")] {
            let conversion = convert(dxf_file, "");
            assert_eq!(conversion.plunge_count(), 2 * PART_COUNT, "seed {seed}");
            assert!((conversion.cut_length() - drawn_length).abs() < 0.01, "seed {seed}");
        }
    }
}

/// Estimates the distance from a point to the ellipse x²/a² + y²/b² = 1. Close to the curve, the distance is the
/// residual of that equation divided by the length of its gradient.
fn distance_to_ellipse(x: f64, y: f64, a: f64, b: f64) -> f64 {
    let residual = x * x / (a * a) + y * y / (b * b) - 1.0;
    let gradient_length = (2.0 * x / (a * a)).hypot(2.0 * y / (b * b));
    residual.abs() / gradient_length
}

#[test]
fn random_ellipses_are_cut_within_the_tolerance() {
    for seed in 0..10 {
        let mut random = Rng::with_seed(seed);
        let major_radius = random_number(&mut random, 5.0, 200.0);
        let axis_ratio = random_number(&mut random, 0.1, 0.9);
        let tolerance = [0.005, 0.01, 0.1][random.usize(..3)];
        let ellipse = format!("0 ELLIPSE 8 0 10 0 20 0 11 {major_radius} 21 0 40 {axis_ratio} 41 0 42 {TAU}");
        let moves = convert(drawing(&ellipse), &format!("--tolerance {tolerance}")).moves;
        for [x, y, _] in milled_points(&moves, 0.3) {
            let error = distance_to_ellipse(x, y, major_radius, major_radius * axis_ratio);
            assert!(error <= 1.1 * tolerance, "seed {seed}: the cut is {error} mm off at {x}, {y}");
        }
    }
}
