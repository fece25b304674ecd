//! Checks how `convert` writes programs: Tera and Adtech templates, custom dialect folders, and the proof of the result.

use std::f64::consts::PI;

use crate::dxf::{arc, circle, drawing, line, on_layer, point};
use crate::support::{
    MILLS, TestDir, assert_contains, assert_lacks, assert_near, milled_bounds, milled_length, repository_path,
};

/// The contents of `out.nc` before a conversion. A conversion that fails must leave them there.
const PREVIOUS_OUTPUT: &str = "earlier";

const CONVERT_WITH_TERA_TEMPLATE: &str = "convert samples/adtech-panel.dxf --template own.tera";

/// Creates a directory with the samples, the template `own.tera` and an existing `out.nc`.
fn dir_with_tera_template(template: &str) -> TestDir {
    let dir = TestDir::with_samples();
    dir.write("own.tera", template);
    dir.write("out.nc", PREVIOUS_OUTPUT);
    dir
}

#[test]
fn every_mill_cuts_the_drawn_length_and_its_program_gets_no_messages() {
    let dir = TestDir::with_samples();
    // The panel has an outline, a slot, a circle, a line and a quarter circle. These are their straight and curved parts.
    let drawn_length = 340.0 + 60.0 + 25.0 + PI * (10.0 + 8.0 + 28.0 + 4.0);
    let passes = 2.0;
    for dialect in MILLS {
        dir.run_ok(&format!("convert samples/adtech-panel.dxf --to {dialect} --depth 3 --step-down 2 -o out.nc"));
        let moves = dir.trace(&format!("out.nc --dialect {dialect}"));
        assert_near(&[milled_length(&moves)], &[passes * drawn_length], 0.01);
        assert_eq!(dir.run_ok(&format!("check out.nc --dialect {dialect}")).stderr, "");
    }
}

#[test]
fn the_proof_catches_a_template_that_changes_what_the_machine_does() {
    let faulty_templates = [
        // Reverses the arcs.
        "{% block arc %}{{ modes }} {{ motion | replace(from='G03', to='G02') }} {{ x }} {{ y }} {{ i }} {{ j }} {{ f }}{% endblock %}",
        // Drops the retracts.
        "{% block rapid %}{% if z != 'Z5.' %}{{ super() }}{% else %}G00{% endif %}{% endblock %}",
        // Drops the plunges.
        "{% block line %}{% if z != 'Z-1.' %}{{ super() }}{% else %}G01 {{ f }}{% endif %}{% endblock %}",
        // Drops the tool length offset.
        "{% block rapid %}{{ modes | replace(from='G43', to='') }} {{ motion }} {{ x }} {{ y }} {{ z }}{% endblock %}",
        // Selects another work offset.
        "{% block rapid %}{{ modes | replace(from='G54', to='G55') }} {{ motion }} {{ x }} {{ y }} {{ z }} {{ h }}{% endblock %}",
        // Never starts the spindle.
        "{% block spindle %}{{ speed }}{% endblock %}",
    ];
    for template in faulty_templates {
        let dir = dir_with_tera_template(template);
        dir.run_failing(&format!("{CONVERT_WITH_TERA_TEMPLATE} -o out.nc"), 1, "does not do what was meant");
        assert_eq!(dir.read("out.nc"), PREVIOUS_OUTPUT);
    }
}

#[test]
fn a_template_can_add_to_the_footer() {
    let dir = dir_with_tera_template("{% block footer %}(THE END)\n{{ super() }}{% endblock %}");
    let program = dir.run_ok(CONVERT_WITH_TERA_TEMPLATE).stdout;
    assert!(program.ends_with("(THE END)\nM30\n%\n"), "{program}");
}

#[test]
fn a_mistake_in_a_template_is_reported_with_its_line() {
    let unknown_block = ("\n{% block fotter %}{% endblock %}", "own.tera:2");
    let unknown_variable = ("\n\n{% block line %}{{ nothing }}{% endblock %}", "own.tera:3");
    let unclosed_expression = ("{% block line %}{{ x {% endblock %}", "own.tera:1");
    for (template, location) in [unknown_block, unknown_variable, unclosed_expression] {
        dir_with_tera_template(template).run_failing(CONVERT_WITH_TERA_TEMPLATE, 1, location);
    }
}

#[test]
fn a_copy_of_the_base_template_works_and_can_be_edited() {
    let base_template = std::fs::read_to_string(repository_path("templates/base/post.tera")).unwrap();
    let dir = dir_with_tera_template(&base_template);
    let convert = |flags: &str| dir.run_ok(&format!("convert samples/plate.dxf {flags}")).stdout;
    let default_program = convert("--to fanuc-mill");
    assert_eq!(convert("--to fanuc-mill --template own.tera"), default_program);
    for dialect in MILLS {
        convert(&format!("--to {dialect} --template own.tera"));
    }

    // The edit takes effect once, whether it comes from the flag, from a dialect folder or from both.
    let edited_template = base_template.replace("{% block footer %}", "{% block footer %}(DONE)");
    let expected_program = default_program.replace("M30", "(DONE)\nM30");
    dir.write("own.tera", &edited_template);
    assert_eq!(convert("--to fanuc-mill --template own.tera"), expected_program);
    dir.write("mine/dialect.toml", "extends = 'fanuc-mill'");
    dir.write("mine/post.tera", &edited_template);
    assert_eq!(convert("--to mine"), expected_program);
    assert_eq!(convert("--to mine --template own.tera"), expected_program);
}

#[test]
fn an_exported_dialect_writes_the_same_program_and_is_never_overwritten() {
    let dir = TestDir::with_samples();
    let dialects_and_samples = [
        ("grbl", "plate"),
        ("linuxcnc", "plate"),
        ("adtech", "plate"),
        ("lnc-lathe-c", "shaft"),
        ("centroid-lathe", "shaft"),
    ];
    for (dialect, sample) in dialects_and_samples {
        dir.run_ok(&format!("dialects export {dialect} my-{dialect}"));
        let command = format!("convert samples/{sample}.dxf --job samples/{sample}.job.toml");
        let built_in_program = dir.run_ok(&format!("{command} --to {dialect}")).stdout;
        let exported_program = dir.run_ok(&format!("{command} --to my-{dialect}")).stdout;
        assert_eq!(built_in_program, exported_program);
    }
    dir.run_failing("dialects export grbl my-grbl", 3, "already");
}

#[test]
fn a_dialect_folder_can_change_the_code_format_and_the_m_codes() {
    let dir = TestDir::with_samples();
    dir.write(
        "custom/dialect.toml",
        "extends = \"adtech\"\n[output]\ncode_digits = 1\n[m_codes]\nM6 = \"none\"\nM66 = \"change_tool\"\n",
    );
    assert_contains(&dir.run_ok("convert samples/plate.dxf --to custom").stdout, "T1 M66\nS10000 M3\n");
}

#[test]
fn a_misspelt_key_in_a_dialect_folder_is_reported_with_its_line_and_a_suggestion() {
    let dir = TestDir::with_samples();
    dir.write("custom/dialect.toml", "extends = \"adtech\"\n[rules]\ndwel = \"seconds\"\n");
    let output = dir.run_failing("convert samples/plate.dxf --to custom", 1, "dialect.toml:3");
    assert_contains(&output.stderr, "`dwell`");
}

#[test]
fn extreme_arcs_tiny_numbers_and_brackets_in_the_file_name_are_written_safely() {
    // The name is written in a comment, where its brackets would turn `G0 Z-9` into a real move.
    let file_name = "a) G0 Z-9 (.dxf";
    let line_from_almost_zero = line([-0.000_01, 9.0], [25.0, 9.0]);
    // This arc's ends round to the same point, so it could be mistaken for a full circle.
    let tiny_arc = arc([0.0, 0.0], 20.0, 0.0, 0.001);
    // So do this arc's, but it must be cut as a circle, 31.416 mm long.
    let almost_full_circle = arc([50.0, 0.0], 5.0, 0.002, 0.001);
    // This arc is 31.417 mm long, and is centred on X0 at Y30.
    let almost_straight_arc = arc([0.0, -900_000.0], 900_030.0, 89.999, 90.001);
    let dir = TestDir::new();
    dir.write(file_name, drawing(&[line_from_almost_zero, tiny_arc, almost_full_circle, almost_straight_arc].concat()));

    for dialect in MILLS {
        let output = dir.command(&format!("convert --to {dialect} -o out.nc")).arg(file_name).output().unwrap();
        assert!(output.status.success(), "{dialect}");

        let program = dir.read("out.nc");
        assert_lacks(&program, "X-0.0 ");
        // Without a decimal point, some controls would read this as 25 increments.
        assert_lacks(&program, "X25 ");
        assert_contains(&program, "] G0 Z-9 [");

        let moves = dir.trace(&format!("out.nc --dialect {dialect}"));
        assert_near(&[milled_length(&moves)], &[25.0 + 31.416 + 31.417], 0.01);
        assert_near(&milled_bounds(&moves), &[-15.708, -5.0, 55.0, 30.0], 0.003);
    }
}

const CONVERT_WITH_ADTECH_TEMPLATE: &str = "convert in.dxf --template GTEMPLET.GT";

/// The part of an Adtech template that writes the entities on layer ADTLAYER1.
const ADTECH_LAYER_SECTION: &str = "\
<ADTLAYER 1 HEAD>
T1M06
<POINT>
G00X<X>Y<Y>
<LINE>
G01X<X>Y<Y>
<ARCW>
G02X<X>Y<Y>I<I>J<J>
<ARCI>
G03X<X>Y<Y>I<I>J<J>
<CUTTERBACK>
G00X<X>Y<Y>
<ADTLAYER 1 HEADEND>
";

/// Creates a drawing, and an Adtech template in which `layer_section` starts on line 3.
fn dir_with_adtech_template(layer_section: &str) -> TestDir {
    let entities = [
        line([9.0, 0.0], [1.0, 0.0]),
        line([1.0, 0.0], [1.0, 5.0]),
        point(7.0, 7.0),
        circle(3.0, 3.0, 2.0),
        line([0.0, 9.0], [0.0, 0.5]),
    ];
    let circle_on_other_layer = circle(0.0, 0.0, 50.0);
    let dir = TestDir::with_drawing(&(on_layer(&entities.concat(), "AdtLayer1") + &circle_on_other_layer));
    dir.write("GTEMPLET.GT", format!("<HEADER> // the start\nG90F500\n{layer_section}<END>\nM30\n"));
    dir
}

#[test]
fn an_adtech_template_keeps_the_order_and_direction_of_the_drawing() {
    let dir = dir_with_adtech_template(ADTECH_LAYER_SECTION);
    let expected_program = "\
G90F500
T1M06
G00X9.000Y0.000
G01X1.000Y0.000
G01X1.000Y5.000
G00X7.000Y7.000
G00X5.000Y3.000
G03X5.000Y3.000I-2.000J0.000
G00X0.000Y9.000
G01X0.000Y0.500
M30
";
    assert_eq!(dir.run_ok(CONVERT_WITH_ADTECH_TEMPLATE).stdout, expected_program);

    // `--short-route` may reverse a contour.
    let reordered_program = dir.run_ok(&format!("{CONVERT_WITH_ADTECH_TEMPLATE} --short-route")).stdout;
    assert_contains(&reordered_program, "G00X1.000Y5.000\nG01X1.000Y0.000");
}

#[test]
fn a_malformed_adtech_template_is_refused() {
    let cases = [
        (ADTECH_LAYER_SECTION.replace("<LINE>", "<LIEN>"), "did you mean <LINE>?"),
        (ADTECH_LAYER_SECTION.replace("G01X<X>", "G01X<Z>"), "GTEMPLET.GT:8"),
        (format!("{ADTECH_LAYER_SECTION}/Layer 1 end\n"), "one slash"),
        (ADTECH_LAYER_SECTION.replace("<POINT>\nG00X<X>Y<Y>\n", ""), "no <POINT> block for ADTLAYER1"),
    ];
    for (layer_section, expected_text) in cases {
        dir_with_adtech_template(&layer_section).run_failing(CONVERT_WITH_ADTECH_TEMPLATE, 1, expected_text);
    }
}

#[test]
fn an_adtech_template_that_reverses_arcs_gets_a_warning() {
    let warning = "not the drawing's path";
    let reversed = dir_with_adtech_template(&ADTECH_LAYER_SECTION.replace("G03", "G02"));
    assert_contains(&reversed.run_ok(CONVERT_WITH_ADTECH_TEMPLATE).stderr, warning);
    let correct = dir_with_adtech_template(ADTECH_LAYER_SECTION);
    assert_lacks(&correct.run_ok(CONVERT_WITH_ADTECH_TEMPLATE).stderr, warning);
}

#[test]
fn an_option_that_an_adtech_template_ignores_gets_a_warning() {
    let dir = dir_with_adtech_template(ADTECH_LAYER_SECTION);
    let output = dir.run_ok(&format!("{CONVERT_WITH_ADTECH_TEMPLATE} --tabs 2"));
    assert_contains(&output.stderr, "have no effect");
}

#[test]
fn the_shipped_adtech_template_cuts_below_the_surface_without_warnings() {
    let dir = TestDir::with_samples();
    let output = dir.run_ok("convert samples/adtech-panel.dxf --template templates/GTEMPLET.GT -o out.nc");
    assert_lacks(&output.stderr, "warning");
    // The panel is 120 by 70 mm.
    assert_near(&milled_bounds(&dir.trace("out.nc --dialect adtech")), &[0.0, 0.0, 120.0, 70.0], 0.001);
}
