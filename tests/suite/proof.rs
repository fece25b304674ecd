//! What the proof must tell apart, though the paths are alike on a machine whose tables hold zeros.

use crate::support::TestDir;

fn compare(dialect: &str, first: &str, second: &str) -> crate::support::CommandOutput {
    let dir = TestDir::new();
    for (name, middle) in [("a.nc", first), ("b.nc", second)] {
        dir.write(name, format!("G21 G17 G90 G54\nS900 M03\nG00 X1. Y2. Z9.\n{middle}\nG90 G01 X5. F100.\nM30\n"));
    }
    dir.run(&format!("compare a.nc b.nc --from {dialect} --to {dialect}"))
}

#[test]
fn what_only_the_machine_knows_is_no_sure_zero() {
    let pairs = [
        ("fanuc-mill", "G28 Z0.", "G91 G28 Z0."),
        ("fanuc-mill", "#2001=#2001-0.01", "#2001=-0.01"),
        ("fanuc-mill", "#1100=#1000", "#1100=0"),
        ("fanuc-mill", "#500=#500+1", "#500=1"),
        ("fanuc-mill", "G10 L2 P4 X1.", ""),
        ("fanuc-mill", "M00\nM03", "M00"),
        ("fanuc-mill", "/2 G00 Z20.", "/3 G00 Z20."),
        ("fanuc-mill", "IF[#1000 EQ 1] THEN #3000=1", ""),
        ("fanuc-mill", "M19 S90\nM03 S900", "M19 S180\nM03 S900"),
        ("fanuc-mill", "G84 Z-9. R1. Q3. F900.\nG80", "G84 Z-9. R1. F900.\nG80"),
        ("linuxcnc", "M60", "M0"),
        ("linuxcnc", "G43 H#5400\nZ9", "Z9"),
        ("linuxcnc", "G0 Z[9+#5223]", ""),
    ];
    for (dialect, first, second) in pairs {
        let twin = compare(dialect, first, first);
        assert_eq!(twin.status, 0, "{first}: {}", twin.stderr);
        let run = compare(dialect, first, second);
        assert!(run.status == 1 && run.stdout.contains("[differs]"), "{first} against {second}: {}", run.stderr);
    }
}

#[test]
fn a_program_that_starts_again_is_compared_on_its_second_pass_too() {
    let dir = TestDir::new();
    for (name, left) in [("a.nc", "G54"), ("b.nc", "G55")] {
        dir.write(name, format!("G21 G90 G00 X10. Y10. Z5.\n{left}\nM99\n"));
    }
    let run = dir.run("compare a.nc b.nc --from fanuc-mill --to fanuc-mill");
    assert!(run.status == 1 && run.stdout.contains("second pass"));
}

#[test]
fn what_a_comparison_cannot_see_is_said() {
    assert!(compare("fanuc-mill", "G00 Z20. L2", "G00 Z20. L5").stderr.contains("[unused-word]"));
}

#[test]
fn two_ways_to_change_the_wear_by_one_amount_are_alike() {
    assert_eq!(compare("fanuc-mill", "#2001=#2001-0.01", "G91 G10 L11 P1 R-0.01").status, 0);
}

#[test]
fn a_template_that_drops_a_mode_or_leaves_something_behind_is_caught() {
    let block = |name: &str, text: &str| format!("{{% extends 'base' %}}{{% block {name} %}}{text}{{% endblock %}}");
    let cases = [
        ("plate.dxf --to fanuc-mill", block("header", "{{ plane }} {{ absolute }} {{ feed_mode }}"), "G20"),
        ("plate.dxf --to grbl", block("header", "{{ units }} {{ plane }} {{ feed_mode }}"), "G91"),
        (
            "plate.dxf --to fanuc-mill",
            block("rapid", "{{ modes | replace(from='G54', to='') }} {{ motion }} {{ x }} {{ y }} {{ z }} {{ h }}"),
            "G55",
        ),
        (
            "shaft.dxf --to fanuc-lathe --operation turn --stock-diameter 60",
            block("header", "{{ units }} {{ plane }}"),
            "G98",
        ),
        ("plate.dxf --to fanuc-mill", block("footer", "%"), "end"),
        ("plate.dxf --to fanuc-mill", block("footer", "G92 Z5.\n{{ code }}"), "Z"),
        ("plate.dxf --to fanuc-mill", block("footer", "G10 L2 P2 X1.\n{{ code }}"), "offset"),
    ];
    for (job, template, expected_text) in cases {
        let dir = TestDir::with_samples();
        dir.write("own.tera", &template);
        assert!(
            dir.run_failing(&format!("convert samples/{job} --template own.tera"), 1, expected_text)
                .stderr
                .contains("[differs]")
        );
    }
}

#[test]
fn all_that_is_sent_is_checked() {
    let (dir, first) = (TestDir::new(), "%\nO1\nG21 G00 X1.\nM30\n");
    let send = "send in.nc --dialect fanuc-mill --dry-run";
    for (rest, code) in [("O2\nG00 X1. G777\nM99\n%", "unknown-code"), ("O2\nG02 X9. I1. F9.\nM30\n%", "bad-arc")] {
        dir.write("in.nc", format!("{first}{rest}"));
        dir.run_failing(send, 1, code);
    }
    dir.write("in.nc", format!("{first}%\nG00 X77. G777\n"));
    assert!(!dir.run_ok(send).stdout.contains("X77"));
    dir.write("in.nc", format!("T1\n{first}%\n"));
    dir.run_failing(send, 1, "after a `%`");
    dir.write("in.nc", "G21 G00 X1. (A (B) Z-9.)\nM30\n");
    assert!(dir.run_ok(send).stdout.contains("(A  B  Z-9.)"));
}

#[test]
fn look_alike_characters_are_copied_as_they_were_read_and_comments_keep_their_code_page() {
    let dir = TestDir::new();
    let gbk = |text: &str| encoding_rs::GBK.encode(text).0.into_owned();
    dir.write("in.nc", gbk("G21 G00 Ｘ5.（切削深度，第一刀）\nM30\n"));
    dir.write("stick/other.nc", "");
    assert!(dir.run_ok("send in.nc --dialect adtech --port stick --yes").stderr.contains("[look-alike]"));
    assert_eq!(std::fs::read(dir.path("stick/in.nc")).unwrap(), gbk("G21 G00 X5.(切削深度，第一刀)\nM30\n"));
}
