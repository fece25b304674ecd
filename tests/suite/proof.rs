//! Tests that the proof detects differences that one run with all offsets and variables at zero would hide, and that
//! `send` checks everything that it sends.

use crate::support::{CommandOutput, TestDir, assert_contains};

/// Compares two programs that are identical except for the given blocks in their middle.
fn compare_blocks(dialect: &str, first_blocks: &str, second_blocks: &str) -> CommandOutput {
    let program = |blocks| format!("G21 G17 G90 G54\nS900 M03\nG00 X1. Y2. Z9.\n{blocks}\nG90 G01 X5. F100.\nM30\n");
    let dir = TestDir::new();
    dir.write("a.nc", program(first_blocks));
    dir.write("b.nc", program(second_blocks));
    dir.run(&format!("compare a.nc b.nc --from {dialect} --to {dialect}"))
}

/// Asserts that `first_blocks` compare equal to themselves, but not to `second_blocks`.
#[track_caller]
fn assert_blocks_differ(dialect: &str, first_blocks: &str, second_blocks: &str) {
    let identical = compare_blocks(dialect, first_blocks, first_blocks);
    assert_eq!(identical.status, 0, "{}", identical.stderr);
    let different = compare_blocks(dialect, first_blocks, second_blocks);
    assert_eq!(different.status, 1, "{}", different.stderr);
    assert_contains(&different.stdout, "[differs]");
}

#[test]
fn values_that_the_machine_supplies_are_not_assumed_to_be_zero() {
    // The first block goes to the reference point through Z0, which depends on the work offset.
    assert_blocks_differ("fanuc-mill", "G28 Z0.", "G91 G28 Z0.");
    // #2001 is a tool's wear, #1000 an input, and #500 a persistent variable.
    assert_blocks_differ("fanuc-mill", "#2001=#2001-0.01", "#2001=-0.01");
    assert_blocks_differ("fanuc-mill", "#1100=#1000", "#1100=0");
    assert_blocks_differ("fanuc-mill", "#500=#500+1", "#500=1");
    // The first program raises an alarm if the input is on.
    assert_blocks_differ("fanuc-mill", "IF[#1000 EQ 1] THEN #3000=1", "");
    // Each level of block skip has its own switch.
    assert_blocks_differ("fanuc-mill", "/2 G00 Z20.", "/3 G00 Z20.");
    // #5400 is the number of the tool in the spindle, and #5223 is the Z of G54.
    assert_blocks_differ("linuxcnc", "G43 H#5400\nZ9", "Z9");
    assert_blocks_differ("linuxcnc", "G0 Z[9+#5223]", "");
}

#[test]
fn effects_other_than_the_path_are_compared() {
    // The program never uses this work offset, but the next job may.
    assert_blocks_differ("fanuc-mill", "G10 L2 P4 X1.", "");
    // The spindle may have been stopped during the pause.
    assert_blocks_differ("fanuc-mill", "M00\nM03", "M00");
    // The spindle is oriented to different angles.
    assert_blocks_differ("fanuc-mill", "M19 S90\nM03 S900", "M19 S180\nM03 S900");
    // Only the first cycle taps in pecks.
    assert_blocks_differ("fanuc-mill", "G84 Z-9. R1. Q3. F900.\nG80", "G84 Z-9. R1. F900.\nG80");
    // M60 changes the pallet as well as pausing.
    assert_blocks_differ("linuxcnc", "M60", "M0");
}

#[test]
fn a_program_that_repeats_with_m99_is_compared_on_its_second_pass_too() {
    let dir = TestDir::new();
    // The work offset is selected after the only move, so it has no effect until the program repeats.
    dir.write("a.nc", "G21 G90 G00 X10. Y10. Z5.\nG54\nM99\n");
    dir.write("b.nc", "G21 G90 G00 X10. Y10. Z5.\nG55\nM99\n");
    let output = dir.run("compare a.nc b.nc --from fanuc-mill --to fanuc-mill");
    assert_eq!(output.status, 1);
    assert_contains(&output.stdout, "second pass");
}

#[test]
fn a_word_that_the_comparison_ignores_gets_a_warning() {
    let output = compare_blocks("fanuc-mill", "G00 Z20. L2", "G00 Z20. L5");
    assert_contains(&output.stderr, "[unused-word]");
}

#[test]
fn changing_the_wear_by_a_variable_or_by_g10_compares_equal() {
    assert_eq!(compare_blocks("fanuc-mill", "#2001=#2001-0.01", "G91 G10 L11 P1 R-0.01").status, 0);
}

/// Asserts that a conversion fails the proof if its template replaces one Tera block with `body`.
#[track_caller]
fn assert_template_fails_proof(sample_and_flags: &str, block_name: &str, body: &str, expected_message: &str) {
    let dir = TestDir::with_samples();
    dir.write("own.tera", format!("{{% extends 'base' %}}{{% block {block_name} %}}{body}{{% endblock %}}"));
    let output =
        dir.run_failing(&format!("convert samples/{sample_and_flags} --template own.tera"), 1, expected_message);
    assert_contains(&output.stderr, "[differs]");
}

#[test]
fn a_template_that_omits_a_mode_fails_the_proof() {
    // Each message names a mode that an earlier job could have left in force.
    let without_units = "{{ plane }} {{ absolute }} {{ feed_mode }}";
    assert_template_fails_proof("plate.dxf --to fanuc-mill", "header", without_units, "G20");

    let without_absolute = "{{ units }} {{ plane }} {{ feed_mode }}";
    assert_template_fails_proof("plate.dxf --to grbl", "header", without_absolute, "G91");

    let without_work_offset = "{{ modes | replace(from='G54', to='') }} {{ motion }} {{ x }} {{ y }} {{ z }} {{ h }}";
    assert_template_fails_proof("plate.dxf --to fanuc-mill", "rapid", without_work_offset, "G55");

    let without_feed_mode = "{{ units }} {{ plane }}";
    let turning = "shaft.dxf --to fanuc-lathe --operation turn --stock-diameter 60";
    assert_template_fails_proof(turning, "header", without_feed_mode, "G98");
}

#[test]
fn a_footer_that_omits_the_program_end_or_changes_an_offset_fails_the_proof() {
    let milling = "plate.dxf --to fanuc-mill";
    assert_template_fails_proof(milling, "footer", "%", "end");
    assert_template_fails_proof(milling, "footer", "G92 Z5.\n{{ code }}", "Z");
    assert_template_fails_proof(milling, "footer", "G10 L2 P2 X1.\n{{ code }}", "offset");
}

const DRY_RUN: &str = "send in.nc --dialect fanuc-mill --dry-run";

/// The opening `%` and a correct program, with no closing `%`.
const FIRST_PROGRAM: &str = "%\nO1\nG21 G00 X1.\nM30\n";

#[test]
fn send_checks_the_later_programs_of_a_file_although_nothing_calls_them() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("{FIRST_PROGRAM}O2\nG00 X1. G777\nM99\n%"));
    dir.run_failing(DRY_RUN, 1, "unknown-code");
    dir.write("in.nc", format!("{FIRST_PROGRAM}O2\nG02 X9. I1. F9.\nM30\n%"));
    dir.run_failing(DRY_RUN, 1, "bad-arc");
}

#[test]
fn send_leaves_out_the_unchecked_text_after_the_closing_percent_sign() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("{FIRST_PROGRAM}%\nG00 X77. G777\n"));
    assert_eq!(dir.run_ok(DRY_RUN).stdout, format!("{FIRST_PROGRAM}%\n"));
}

#[test]
fn send_refuses_a_block_before_the_opening_percent_sign() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("T1\n{FIRST_PROGRAM}%\n"));
    dir.run_failing(DRY_RUN, 1, "after a `%`");
}

#[test]
fn send_removes_nested_parentheses_that_could_end_a_comment_early() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G00 X1. (A (B) Z-9.)\nM30\n");
    assert_eq!(dir.run_ok(DRY_RUN).stdout, "%\nG21 G00 X1. (A  B  Z-9.)\nM30\n%\n");
}

#[test]
fn a_copy_has_ascii_for_full_width_code_and_keeps_the_encoding_of_its_comments() {
    let encode_gbk = |text: &str| encoding_rs::GBK.encode(text).0.into_owned();
    let dir = TestDir::new();
    // The X and the parentheses are full-width characters, which ncport reads as their ASCII equivalents.
    dir.write("in.nc", encode_gbk("G21 G00 Ｘ5.（切削深度，第一刀）\nM30\n"));
    dir.write("stick/other.nc", "");
    let output = dir.run_ok("send in.nc --dialect adtech --port stick --yes");
    assert_contains(&output.stderr, "[look-alike]");
    assert_eq!(std::fs::read(dir.path("stick/in.nc")).unwrap(), encode_gbk("G21 G00 X5.(切削深度，第一刀)\nM30\n"));
}
