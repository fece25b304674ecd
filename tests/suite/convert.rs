//! Templates, dialect folders, and the proof that stands behind them.

use crate::dxf::{circle, drawing, line, on_layer};
use crate::support::{MILLS, TestDir, assert_near, milled_bounds, milled_length, repository_path};

fn with_template(text: &str) -> TestDir {
    let dir = TestDir::with_samples();
    dir.write("own.tera", text);
    dir.write("out.nc", "earlier");
    dir
}

#[test]
fn every_mill_cuts_the_drawn_length_and_its_program_is_quiet() {
    let dir = TestDir::with_samples();
    // The outline, its slot and its circle; a line and a quarter circle; each in two passes.
    let drawn = 340.0 + 60.0 + 25.0 + std::f64::consts::PI * (10.0 + 8.0 + 28.0 + 4.0);
    for dialect in MILLS {
        dir.run_ok(&format!("convert samples/adtech-panel.dxf --to {dialect} --depth 3 --step-down 2 -o out.nc"));
        assert_near(&[milled_length(&dir.trace(&format!("out.nc --dialect {dialect}")))], &[2.0 * drawn], 0.01);
        assert_eq!(dir.run_ok(&format!("check out.nc --dialect {dialect}")).stderr, "");
    }
}

#[test]
fn the_proof_catches_a_template_that_changes_the_path() {
    let faulty = [
        "{% block arc %}{{ modes }} {{ motion | replace(from='G03', to='G02') }} {{ x }} {{ y }} {{ i }} {{ j }} {{ f }}{% endblock %}",
        "{% block rapid %}{% if z != 'Z5.' %}{{ super() }}{% else %}G00{% endif %}{% endblock %}",
        "{% block line %}{% if z != 'Z-1.' %}{{ super() }}{% else %}G01 {{ f }}{% endif %}{% endblock %}",
        "{% block rapid %}{{ modes | replace(from='G43', to='') }} {{ motion }} {{ x }} {{ y }} {{ z }}{% endblock %}",
        "{% block rapid %}{{ modes | replace(from='G54', to='G55') }} {{ motion }} {{ x }} {{ y }} {{ z }} {{ h }}{% endblock %}",
        "{% block spindle %}{{ speed }}{% endblock %}",
    ];
    for template in faulty {
        let dir = with_template(template);
        dir.run_failing(
            "convert samples/adtech-panel.dxf --template own.tera -o out.nc",
            1,
            "does not do what was meant",
        );
        assert_eq!(dir.read("out.nc"), "earlier");
    }
}

#[test]
fn a_template_changes_the_layout_and_its_mistakes_have_lines() {
    let convert = "convert samples/adtech-panel.dxf --template own.tera";
    assert!(
        with_template("{% block footer %}(THE END)\n{{ super() }}{% endblock %}")
            .run_ok(convert)
            .stdout
            .ends_with("(THE END)\nM30\n%\n")
    );
    with_template("\n{% block fotter %}{% endblock %}").run_failing(convert, 1, "own.tera:2");
    with_template("\n\n{% block line %}{{ nothing }}{% endblock %}").run_failing(convert, 1, "own.tera:3");
    with_template("{% block line %}{{ x {% endblock %}").run_failing(convert, 1, "own.tera:1");
}

#[test]
fn an_exported_dialect_works_as_its_name_does_and_can_be_changed() {
    let dir = TestDir::with_samples();
    for (dialect, job) in [
        ("grbl", "plate"),
        ("linuxcnc", "plate"),
        ("adtech", "plate"),
        ("lnc-lathe-c", "shaft"),
        ("centroid-lathe", "shaft"),
    ] {
        dir.run_ok(&format!("dialects export {dialect} my-{dialect}"));
        let convert =
            |to: &str| dir.run_ok(&format!("convert samples/{job}.dxf --job samples/{job}.job.toml --to {to}")).stdout;
        assert_eq!(convert(dialect), convert(&format!("my-{dialect}")));
    }
    dir.run_failing("dialects export grbl my-grbl", 3, "already");
    dir.write(
        "short/dialect.toml",
        "extends = \"adtech\"\n[output]\ncode_digits = 1\n[m_codes]\nM6 = \"none\"\nM66 = \"change_tool\"\n",
    );
    assert!(dir.run_ok("convert samples/plate.dxf --to short").stdout.contains("T1 M66\nS10000 M3\n"));
    dir.write("short/dialect.toml", "extends = \"adtech\"\n[rules]\ndwel = \"seconds\"\n");
    assert!(dir.run_failing("convert samples/plate.dxf --to short", 1, "dialect.toml:3").stderr.contains("`dwell`"));
}

#[test]
fn awkward_arcs_and_numbers_are_written_safely() {
    let dir = TestDir::new();
    let arcs = "0 ARC 8 0 10 0 20 0 40 20 50 0 51 0.001 0 ARC 8 0 10 50 20 0 40 5 50 0.002 51 0.001 0 ARC 8 0 10 0 20 -900000 40 900030 50 89.999 51 90.001 ";
    dir.write("a) G0 Z-9 (.dxf", drawing(&(line([-0.000_01, 9.0], [25.0, 9.0]) + arcs)));
    for dialect in MILLS {
        assert!(
            dir.command(&format!("convert --to {dialect} -o out.nc"))
                .arg("a) G0 Z-9 (.dxf")
                .output()
                .unwrap()
                .status
                .success()
        );
        let (text, moves) = (dir.read("out.nc"), dir.trace(&format!("out.nc --dialect {dialect}")));
        assert!(!text.contains("X-0.0 ") && !text.contains("X25 ") && text.contains("] G0 Z-9 ["), "{text}");
        assert_near(&[milled_length(&moves)], &[25.0 + 31.416 + 31.417], 0.01);
        assert_near(&milled_bounds(&moves), &[-15.708, -5.0, 55.0, 30.0], 0.003);
    }
}

const LAYER: &str = "<ADTLAYER 1 HEAD>\nT1M06\n<POINT>\nG00X<X>Y<Y>\n<LINE>\nG01X<X>Y<Y>\n<ARCW>\nG02X<X>Y<Y>I<I>J<J>\n<ARCI>\nG03X<X>Y<Y>I<I>J<J>\n<CUTTERBACK>\nG00X<X>Y<Y>\n<ADTLAYER 1 HEADEND>\n";

fn with_adtech_template(layer: &str) -> TestDir {
    let dir = TestDir::new();
    let entities = line([9.0, 0.0], [1.0, 0.0])
        + &line([1.0, 0.0], [1.0, 5.0])
        + "0 POINT 8 0 10 7 20 7 "
        + &circle(3.0, 3.0, 2.0)
        + &line([0.0, 9.0], [0.0, 0.5]);
    dir.write("in.dxf", drawing(&(on_layer(&entities, "AdtLayer1") + &circle(0.0, 0.0, 50.0))));
    dir.write("GTEMPLET.GT", format!("<HEADER> // the start\nG90F500\n{layer}<END>\nM30\n"));
    dir
}

#[test]
fn an_adtech_template_keeps_the_drawings_order_and_direction() {
    let dir = with_adtech_template(LAYER);
    let wanted = "G90F500\nT1M06\nG00X9.000Y0.000\nG01X1.000Y0.000\nG01X1.000Y5.000\nG00X7.000Y7.000\nG00X5.000Y3.000\nG03X5.000Y3.000I-2.000J0.000\nG00X0.000Y9.000\nG01X0.000Y0.500\nM30\n";
    assert_eq!(dir.run_ok("convert in.dxf --template GTEMPLET.GT").stdout, wanted);
    assert!(
        dir.run_ok("convert in.dxf --template GTEMPLET.GT --short-route")
            .stdout
            .contains("G00X1.000Y5.000\nG01X1.000Y0.000")
    );
}

#[test]
fn an_adtech_templates_mistakes_are_named() {
    let convert = "convert in.dxf --template GTEMPLET.GT";
    with_adtech_template(&LAYER.replace("<LINE>", "<LIEN>")).run_failing(convert, 1, "did you mean <LINE>?");
    with_adtech_template(&LAYER.replace("G01X<X>", "G01X<Z>")).run_failing(convert, 1, "GTEMPLET.GT:8");
    with_adtech_template(&format!("{LAYER}/Layer 1 end\n")).run_failing(convert, 1, "one slash");
    with_adtech_template(&LAYER.replace("<POINT>\nG00X<X>Y<Y>\n", "")).run_failing(
        convert,
        1,
        "no <POINT> block for ADTLAYER1",
    );
    assert!(
        with_adtech_template(&LAYER.replace("G03", "G02")).run_ok(convert).stderr.contains("not the drawing's path")
    );
    assert!(with_adtech_template(LAYER).run_ok(&format!("{convert} --tabs 2")).stderr.contains("have no effect"));
    assert!(!with_adtech_template(LAYER).run_ok(convert).stderr.contains("not the drawing's path"));
}

#[test]
fn the_shipped_template_cuts_at_depth_with_nothing_to_query() {
    let dir = TestDir::with_samples();
    assert!(
        !dir.run_ok("convert samples/adtech-panel.dxf --template templates/GTEMPLET.GT -o out.nc")
            .stderr
            .contains("warning")
    );
    assert_near(&milled_bounds(&dir.trace("out.nc --dialect adtech")), &[0.0, 0.0, 120.0, 70.0], 0.001);
}

#[test]
fn a_copy_of_the_base_template_works_and_its_changes_show() {
    let base = std::fs::read_to_string(repository_path("templates/base/post.tera")).unwrap();
    let dir = with_template(&base);
    let convert = |flags: &str| dir.run_ok(&format!("convert samples/plate.dxf {flags}")).stdout;
    let usual = convert("--to fanuc-mill");
    assert_eq!(convert("--to fanuc-mill --template own.tera"), usual);
    for dialect in MILLS {
        convert(&format!("--to {dialect} --template own.tera"));
    }

    let changed = base.replace("{% block footer %}", "{% block footer %}(DONE)");
    let wanted = usual.replace("M30", "(DONE)\nM30");
    dir.write("own.tera", &changed);
    assert_eq!(convert("--to fanuc-mill --template own.tera"), wanted);
    dir.write("mine/dialect.toml", "extends = 'fanuc-mill'");
    dir.write("mine/post.tera", &changed);
    assert_eq!(convert("--to mine"), wanted);
    assert_eq!(convert("--to mine --template own.tera"), wanted);
}
