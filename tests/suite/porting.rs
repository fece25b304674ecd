//! Tests the text of ports: they keep what the programmer wrote, and add only what the target needs.

use fastrand::Rng;

use crate::random::{Vocabulary, milling_program, turning_program};
use crate::support::{CommandOutput, LATHES, MILLS, TestDir, assert_contains, dialect_pairs};

/// The reasons that a report gives for a changed line when the port recorded none. Neither explains a lost word.
const REASON_NO_LINE: &str = "it has no line of its own in the port";
const REASON_REFORMATTED: &str = "it is formatted as the target requires";

/// Ports `program`, and asserts that this succeeded.
#[track_caller]
fn port(program: &str, flags: &str) -> CommandOutput {
    let dir = TestDir::new();
    dir.write("in.nc", program);
    dir.run_ok(&format!("retarget in.nc {flags}"))
}

#[track_caller]
fn assert_port_contains(program: &str, flags: &str, expected_blocks: &str) {
    assert_contains(&port(program, flags).stdout, expected_blocks);
}

/// Returns the letter and value of each word of a line. The words must be separated by spaces.
fn parse_words(line: &str) -> Vec<(char, f64)> {
    let before_comment = line.split(['(', ';']).next().unwrap().split("/*").next().unwrap();
    // A comma starts a lathe's corner word, and a slash marks block skip.
    let code = before_comment.replace([',', '/'], " ");
    let parse_word = |word: &str| Some((word.chars().next()?, word[1..].parse().ok()?));
    code.split_whitespace().filter_map(parse_word).collect()
}

/// One row of the side-by-side table in a port's HTML report.
#[derive(Debug)]
struct ReportRow {
    source_line: String,
    ported_lines: String,
    reasons: String,
}

impl ReportRow {
    fn parse(html: &str) -> ReportRow {
        let cell_text = |cell: &str| {
            let content = cell.split_once('>').unwrap().1.split("</td>").next().unwrap();
            content.replace("<br>", "\n").replace("&#x2F;", "/")
        };
        let cells: Vec<String> = html.split("<td class=").skip(1).map(cell_text).collect();
        let [_source_line_number, source_line, _ported_line_number, ported_lines, reasons] = cells.try_into().unwrap();
        ReportRow { source_line, ported_lines, reasons }
    }

    fn has_specific_reason(&self) -> bool {
        !["", REASON_NO_LINE, REASON_REFORMATTED].contains(&self.reasons.as_str())
    }
}

fn parse_report(html: &str) -> Vec<ReportRow> {
    html.lines().filter(|line| line.starts_with("<tr class=")).map(ReportRow::parse).collect()
}

/// Gives each block that has no number a number and a unique comment, such as `N1007 .. (NOTE 7.)`.
fn add_numbers_and_notes(program: &str) -> String {
    let mut annotated = String::new();
    for (index, line) in program.lines().enumerate() {
        if line.starts_with('N') {
            annotated += &format!("{line}\n");
        } else {
            annotated += &format!("N{} {line} (NOTE {index}.)\n", 1000 + index);
        }
    }
    annotated
}

/// Returns the text of the comment that `add_numbers_and_notes` put on a line.
fn find_note(line: &str) -> Option<&str> {
    let from_note = &line[line.find("NOTE")?..];
    Some(&from_note[..=from_note.find('.').unwrap()])
}

/// Leaves out the profiles of a random turning program, each of which runs from N11 to N12, N21 to N22 and so on.
fn lines_outside_profiles(program: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    let mut is_in_profile = false;
    for line in program.lines() {
        let is_profile_boundary = matches!(parse_words(line).first(), Some(('N', number)) if *number < 100.0);
        if is_profile_boundary {
            is_in_profile = !is_in_profile;
        } else if !is_in_profile {
            lines.push(line);
        }
    }
    lines
}

/// Ports an annotated program, and asserts that each of its words is either kept or has a reason in the report.
/// The block numbers and comments must always be kept.
fn assert_words_are_kept_or_reported(program: &str, source: &str, target: &str) {
    let dir = TestDir::new();
    dir.write("in.nc", program);
    let output = dir.run_ok(&format!("retarget in.nc --from {source} --to {target} --report report.html"));

    if source == target {
        assert_eq!(output.stdout, program, "{source}");
    }

    let report = parse_report(&dir.read("report.html"));
    // For LinuxCNC, roughing cycles are expanded. The report shows their moves beside the cycle, not its profile.
    let expands_profiles = target == "linuxcnc-lathe" && source != target;
    let lines = if expands_profiles { lines_outside_profiles(program) } else { program.lines().collect() };
    for line in lines {
        let source_words = parse_words(line);
        if source_words.is_empty() {
            continue;
        }
        let rows: Vec<&ReportRow> = report.iter().filter(|row| row.source_line == line).collect();
        let ported_words: Vec<_> = rows.iter().flat_map(|row| row.ported_lines.lines()).flat_map(parse_words).collect();
        let context = format!("{source} to {target}: `{line}` became {rows:?}");

        let has_reason = rows.iter().any(|row| row.has_specific_reason());
        let keeps_every_word = source_words.iter().all(|word| ported_words.contains(word));
        assert!(has_reason || keeps_every_word, "{context}");

        if let Some(note) = find_note(line) {
            let block_number = source_words[0];
            assert!(ported_words.contains(&block_number), "{context}");
            assert!(output.stdout.contains(note), "{context}");
        }
    }
}

/// If the report's wording changed, `has_specific_reason` would accept any changed line. This test fails in that case.
#[test]
fn a_changed_line_with_no_recorded_reason_gets_a_fallback_reason() {
    let dir = TestDir::with_samples();
    // This port inlines the subprogram, so its M99 has no line, and its heading is reduced to a comment.
    dir.run_ok("retarget samples/flange.nc --from delta-mill --to adtech --report report.html");
    let report = dir.read("report.html");
    assert_contains(&report, REASON_NO_LINE);
    assert_contains(&report, REASON_REFORMATTED);
}

#[test]
fn between_mills_every_word_is_kept_or_reported_and_every_number_and_comment_stays() {
    for (seed, (source, target)) in (100..).zip(dialect_pairs(&MILLS)) {
        let program = milling_program(&mut Rng::with_seed(seed), Vocabulary::for_port(source, target));
        assert_words_are_kept_or_reported(&add_numbers_and_notes(&program), source, target);
    }
}

/// Removes the `%` lines, the program number, the lines with no words, and the comments of unnumbered blocks.
fn keep_only_blocks(program: &str) -> String {
    let mut blocks = String::new();
    for line in program.lines() {
        if line.starts_with(['%', 'O']) || parse_words(line).is_empty() {
            continue;
        }
        blocks += if line.starts_with('N') { line } else { line.split(['(', ';', '/']).next().unwrap().trim() };
        blocks += "\n";
    }
    blocks
}

#[test]
fn between_lathes_every_word_is_kept_or_reported_and_every_number_and_comment_stays() {
    for (seed, (source, target)) in (100..).zip(dialect_pairs(&LATHES)) {
        // Random programs are written for Fanuc, so a first port puts this one into the source's dialect.
        let fanuc_program = add_numbers_and_notes(&turning_program(&mut Rng::with_seed(seed)));
        let program = port(&fanuc_program, &format!("--from fanuc-lathe --to {source}")).stdout;
        assert_words_are_kept_or_reported(&keep_only_blocks(&program), source, target);
    }
}

#[test]
fn an_unknown_word_stops_a_port_unless_the_dialect_stays_the_same() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G00 X1. E5.\r\n#100=#1000\r\nM30\r\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to adtech", 1, "E5");
    assert_eq!(dir.run_ok("retarget in.nc --from fanuc-mill --to fanuc-mill").stdout, dir.read("in.nc"));
}

#[test]
fn words_that_restate_a_mode_are_kept_even_with_flat() {
    let opening = "N1\nG21 G40 G49 G80\n";
    let rest = "S900 M03\nG90 G01 X1. F100.\nM00\n\nN2\nG40 G49 G80\nS900 M03\nG90 G01 X2. F100.\nM30\n";
    for flags in ["--to delta-mill", "--to linuxcnc", "--to fanuc-mill --flat"] {
        assert_port_contains(&format!("{opening}{rest}"), &format!("--from fanuc-mill {flags}"), rest);
    }
}

#[test]
fn only_the_block_that_the_target_lacks_is_expanded() {
    let before = "G21 G17 G94\nG90 G00 X0. Y0. Z5.\nG91 G01 X1. F100.\n";
    let program = format!("{before}G90 G98 G81 X5. Z-2. R1. F50.\nG80 G91 G01 X1.\nM30\n");
    // G81 goes over the hole, down to R and feeds to Z. With G98 it returns to the initial height.
    let expanded_cycle = "G90 G0 X5.0\nZ1.0\nG1 Z-2.0 F50.0\nG0 Z5.0\n";
    assert_eq!(
        port(&program, "--from fanuc-mill --to grbl").stdout,
        format!("{before}{expanded_cycle}G91 G01 X1.\nM30\n")
    );
}

#[test]
fn rotation_is_kept_for_a_target_that_has_it_and_expanded_with_flat() {
    let program = "G21 G90 G00 X0. Y0.\nG68 X0. Y0. R90.\nG00 X10.\nG69\nM30\n";
    assert_port_contains(program, "--from fanuc-mill --to delta-mill", "G68 X0. Y0. R90.\nG00 X10.\n");
    // X10 rotated by 90° about the origin is Y10.
    assert_port_contains(program, "--from fanuc-mill --to delta-mill --flat", "G00 X0. Y10.\n");
}

#[test]
fn on_adtech_the_tool_length_is_cancelled_before_a_tool_change_and_modes_are_restated_after_it() {
    // Adtech's tool change loses the coolant and the work offset.
    let program = "G21 G90 G55\nT1 M06\nG43 G00 Z9. H1 M08\nT2 M06\nG00 X1.\nM30\n";
    assert_port_contains(program, "--from fanuc-mill --to adtech", "G49\nT2 M06\nM08\nG55\nG00 X1.\n");

    // A conversion also cancels each tool's length before it goes home.
    let dir = TestDir::with_samples();
    let converted = dir.run_ok("convert samples/plate.dxf --job samples/plate.job.toml --to adtech").stdout;
    assert_eq!(converted.matches("G49\nG91 G28").count(), converted.matches("G43").count());
}

#[test]
fn rigid_tapping_is_ported_from_fanuc_and_back() {
    // G84 cuts a right-hand thread, and G74 a left-hand one.
    for (cycle, spindle_code) in [("G84", "M3"), ("G74", "M4")] {
        let program = format!("G21 G90 G00 X0. Y0. Z9.\nM29 S400\nG98 {cycle} Z-8. R3. F500.\nG80\nM30\n");
        // On Delta, M28 ends the rigid mode that M29 starts.
        assert_port_contains(&program, "--from fanuc-mill --to delta-mill", "G80\nM28\n");

        // The pitch is 500 mm/min divided by 400 rpm.
        let linuxcnc_program = port(&program, "--from fanuc-mill --to linuxcnc").stdout;
        assert_contains(&linuxcnc_program, "G33.1 Z-8.0 K1.25\n");
        assert_contains(&linuxcnc_program, spindle_code);

        let fanuc_blocks = format!("M29 S400\nG98 G95 {cycle} Z-8. R3. F1.25\nG80\n");
        assert_port_contains(&linuxcnc_program, "--from linuxcnc --to fanuc-mill", &fanuc_blocks);
    }
}

#[test]
fn the_feed_of_a_rotary_move_is_not_converted_from_inches() {
    // F10 is 254 mm/min for the Z moves, but 10 degrees a minute for the A move.
    let ported = port("G20 G90\nG1 Z-1 F10\nA90\nZ0\nM2\n", "--from linuxcnc --to delta-mill").stdout;
    assert_eq!(ported, "%\nO0001\nG90\nG1 Z-25.4 F254.\nA90. F10.\nZ0. F254.\nM2\n%\n");
}

#[test]
fn a_bar_work_loop_with_a_coordinate_shift_is_ported() {
    // `G50 W` shifts the coordinates, and `M99 P5` repeats from N5 for as long as block skip is on.
    let program = "G21\nN5 T0101 M06\nG50 W20.\nG00 X40. Z2. T0100\nG50 W-20.\n/M30\nM99 P5\n";
    let for_lnc = "N5 T0101\nG92 W20.\nG00 X40. Z2. T0100\nG92 W-20.\n/M30\nM99 P5\n";
    assert_port_contains(program, "--from fanuc-lathe --to lnc-lathe", for_lnc);
    let for_centroid = "G52 Z-20.\nG00 X40. Z2. T0100\nG52 Z0.\n/M30\nGOTO 5\n";
    assert_port_contains(program, "--from fanuc-lathe --to centroid-lathe", for_centroid);
}

#[test]
fn on_a_delta_lathe_the_tool_offset_is_restated_after_g53() {
    let program = "G21\nT0303\nG53 X0. Z0.\nG00 X9.\nM30\n";
    assert_port_contains(program, "--from fanuc-lathe --to delta-lathe", "G53 X0. Z0.\nT0303\n");
}

#[test]
fn on_a_centroid_lathe_the_drilling_cycle_is_restated_for_a_hole_at_another_angle() {
    let program = "G21 S9 M03\nG83 Z-5. F0.1\nC90.\nG80\nM30\n";
    assert_port_contains(program, "--from fanuc-lathe --to centroid-lathe", "G83 C90.");
}

#[test]
fn a_rewritten_roughing_profile_keeps_its_block_numbers_and_comments() {
    let program = "G21\n\
                   G00 X50. Z2.\n\
                   G71 U2. R0.5\n\
                   G71 P1 Q4 F0.2\n\
                   N1 G00 X20. S250\n\
                   N2 G01 Z-9. ,C1. (FIT)\n\
                   N3 X40.\n\
                   N4 X50.\n\
                   M30\n";
    // The 1 mm chamfer of N2 is expanded. It starts at Z-8, and adds 2 mm to the diameter.
    let expected = "Z2.\n\
                    G71 U2. R0.5\n\
                    G71 P1 Q4 U0. W0. F0.2\n\
                    N1 G97 S250 G00 X20.\n\
                    N2 G01 Z-8.\n\
                    X22. Z-9. ; FIT\n\
                    N3 X40.\n\
                    N4 X50.\n";
    assert_port_contains(program, "--from fanuc-lathe --to centroid-lathe", expected);
}

#[test]
fn later_programs_in_a_file_are_ported_too_or_become_comments() {
    let program = "%\nO1\nG21 G90 G00 X1.\nM30\nO2 (SPARE)\nG04 X1.5\nG00 X2\nM30\n%\n";
    assert_port_contains(program, "--from adtech --to fanuc-mill", "M30\nO0002 (SPARE)\nG04 P1500\nG00 X2.\nM30\n%\n");

    // A file for Grbl can hold only one program.
    let output = port(program, "--from adtech --to grbl");
    assert!(output.stdout.ends_with("(G00 X2)\n(M30)\n"), "{}", output.stdout);
    assert_contains(&output.stderr, "warning[never-runs]");
}

#[test]
fn the_comment_of_a_removed_block_is_kept_and_quotes_the_block() {
    let program = "G21 G90\nG43 H1 (HEIGHT OFFSET ON)\nG00 Z5.\nM30\n";
    let ported = port(program, "--from fanuc-mill --to grbl --zeroed-tools").stdout;
    assert_eq!(ported, "G21 G90\n(WAS G43H1 - HEIGHT OFFSET ON)\nG00 Z5.\nM30\n");
}

#[test]
fn a_template_changes_only_the_blocks_that_it_overrides() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nN7 T1 M06\nG0 X1.000\nM30\n");
    dir.write("shop.tera", "{% block tool_change %}\n{{ super() }}\n(CHECK TOOL {{ tool_number }})\n{% endblock %}");
    let ported = dir.run_ok("retarget in.nc --from adtech --to fanuc-mill --template shop.tera").stdout;
    assert_contains(&ported, "N7 T1 M06\n(CHECK TOOL 1)\nG0 X1.000\n");
}

#[test]
fn a_target_whose_m06_calls_a_macro_accepts_ordinary_tool_changes() {
    let dir = TestDir::with_samples();
    dir.write("mill.toml", "macros.M06 = 9001");
    dir.run_ok("retarget samples/flange.nc --from delta-mill --to adtech --to-machine mill.toml");
    dir.run_ok("convert samples/plate.dxf --to adtech --machine mill.toml");
}

#[test]
fn the_report_lists_the_required_set_up_and_escapes_the_programs_text() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90 G56 (<script>)\nT4 M06\nG43 G00 X0. Y0. Z9. H14\nG04 P500\nG02 I1. Z8. F9.\nM30\n");
    dir.run_ok("retarget in.nc --from linuxcnc --to adtech --report r.html");
    let report = dir.read("r.html");
    for expected in ["<td>G56</td>", "<td>T4</td>", "<td>H14</td>", "helix=true", "&lt;script&gt;", "1 scenario"] {
        assert_contains(&report, expected);
    }
    assert!(!report.contains("<script"), "the report has a script");
    assert!(!report.contains("http"), "the report refers to another site");

    dir.run_failing("retarget in.nc --from linuxcnc --to adtech --report in.nc", 2, "would replace");
}

#[test]
fn a_subprogram_on_its_own_still_returns_and_gets_no_modes_or_feed_added() {
    let for_centroid = port("O10\nG01 U-6.\nG04 X0.2\nM99\n", "--from fanuc-lathe --to centroid-lathe").stdout;
    assert_eq!(for_centroid, "; O0010\nG01 U-6.\nG04 P0.2\nM99\n");
    let for_fanuc = port("G00 X20.\nM99\n", "--from centroid-lathe --to fanuc-lathe").stdout;
    assert_eq!(for_fanuc, "%\nO0001\nG00 X20.\nM99\n%\n");
}

#[test]
fn renumbering_changes_only_the_block_numbers_and_the_references_to_them() {
    let program = "O1\n\
                   N7 G00 X50. Z2.\n\
                   G71 U2. R.5\n\
                   G71 P1 Q2 F.2\n\
                   N1 G00 X20.\n\
                   G01 Z-9.,R1.\n\
                   N2 X50.\n\
                   G70 P1 Q2\n\
                   IF[1 EQ 2]GOTO7 (2)\n\
                   M30\n";
    let expected = "O1\n\
                    N5 G00 X50. Z2.\n\
                    N10 G71 U2. R.5\n\
                    N15 G71 P20 Q30 F.2\n\
                    N20 G00 X20.\n\
                    N25 G01 Z-9.,R1.\n\
                    N30 X50.\n\
                    N35 G70 P20 Q30\n\
                    N40 IF[1 EQ 2]GOTO5 (2)\n\
                    N45 M30\n";
    assert_eq!(port(program, "--from fanuc-lathe --to fanuc-lathe --renumber 5").stdout, expected);
}

#[test]
fn the_spindle_is_started_before_or_after_a_tap_where_the_target_needs_that() {
    // Without M29, the left-hand tap needs the spindle to be turning in reverse already.
    let left_hand_tap = "G21 G90 G00 X0. Y0. Z9.\nM29 S400\nG74 Z-8. R3. F500.\nG80\nM30\n";
    assert_port_contains(left_hand_tap, "--from fanuc-mill --to adtech --m-code M29=drop", "S400 M04\nG98 G74");

    // LinuxCNC leaves the spindle turning after a rigid tap, so the port starts it again.
    let rigid_tap = "G21 G90\nS500 M3\nG0 X0 Y0 Z5\nG33.1 Z-10 K1.25\nG0 X10\nM2\n";
    assert_port_contains(rigid_tap, "--from linuxcnc --to fanuc-mill", "G80\nS500 M03\nG0 X10.");
}

#[test]
fn a_rewritten_cycle_keeps_a_feed_that_was_restated() {
    let two_taps = "G21 S300 M03\nG00 X0. Z5.\nG84 Z-10. R-2. F1.\nG80\nG84 Z-8. R-2. F1.\nG80\nM30\n";
    assert_eq!(port(two_taps, "--from fanuc-lathe --to lnc-lathe").stdout.matches("F1.").count(), 2);
}

#[test]
fn the_opening_modes_of_a_long_port_allow_for_its_last_blocks() {
    let many_moves = format!("G01 X1. ({})\n", "A".repeat(60)).repeat(8000);
    // The port states G17 only if there is an arc, and here the only arc is at the very end.
    for (last_blocks, opening_modes) in [("M30\n", "G21 G90 G94\n"), ("G02 X3. I1.\nM30\n", "G21 G17 G90 G94\n")] {
        let program = format!("F100.\n{many_moves}{last_blocks}");
        let ported = port(&program, "--from fanuc-mill --to grbl").stdout;
        // `assert_eq!` would print a megabyte.
        assert!(ported == format!("{opening_modes}{program}"), "{last_blocks}");
    }
}

#[test]
fn copying_simple_moves_gives_the_same_port_as_translating_them() {
    // Only a line in capitals can be copied, so the same program in lower case takes the ordinary route.
    let mut random = fastrand::Rng::with_seed(1);
    let mut program = "G21 G17 G90 G94\nS900 M3\nG0 X0. Y0. Z0.\nG1 F200.\n".to_owned();
    let spellings = ["1.", "2.50", "-.5", "-0.", "007.125", "3.1234", "4", "0.0"];
    let blocks = [
        "G1 X@ Y@",
        "X@Z@",
        "N20 G01 Y@ F@",
        "G0 Z@ (UP)",
        "G91 G1 X@",
        "G90",
        "G1 X@ F1234.567",
        "G91 G3 X2. Y2. J2.\nG1",
    ];
    for _ in 0..300 {
        let block = blocks[random.usize(..blocks.len())].replace("F@", ["F80.", "F90"][random.usize(..2)]);
        program += &block.replace('@', spellings[random.usize(..spellings.len())]);
        program.push('\n');
    }
    program += "M2\n";
    for target in MILLS.into_iter().filter(|target| *target != "linuxcnc") {
        let flags = format!("--from linuxcnc --to {target}");
        let [copied, translated] =
            [program.clone(), program.to_lowercase()].map(|text| port(&text, &flags).stdout.to_uppercase());
        assert_eq!(copied, translated, "{target}");
    }
}

#[test]
fn an_expanded_corner_states_the_plane_that_it_relies_on() {
    let output =
        port("G21 G90 G94\nS500 M03\nG00 X0. Y0.\nG01 X10. ,R2. F100.\nY10.\nM30\n", "--from fanuc-mill --to linuxcnc");
    assert_contains(&output.stdout, "G17");
}

#[test]
fn h0_is_not_kept_where_it_would_mean_the_tool_in_the_spindle() {
    let output = port("G21 G90\nG43 G00 Z1. H0\nZ2. H1\nM30\n", "--from fanuc-mill --to linuxcnc");
    assert_contains(&output.stdout, "G0 Z1.0\nG43 Z2.0 H1\n");
}

#[test]
fn a_g52_that_replaces_a_g92_is_not_kept_where_it_would_add_to_it() {
    // The G52 puts the origin at X3, so the move ends at X4. That is X-6 for a target whose G92 is still in force.
    let output = port("G21 G90\nG0 X10\nG92 X0\nG52 X3\nG0 X1\nG92.1\nM2\n", "--from linuxcnc --to fanuc-mill");
    assert_contains(&output.stdout, "G92 X0.\nG00 X-6.\n");
}

#[test]
fn a_hole_with_the_spindle_stopped_is_expanded_where_the_cycle_would_start_it() {
    let output = port("G21 G90\nG0 X0 Y0 Z5\nG98 G81 X5 Z-1 R2 F50\nM2\n", "--from linuxcnc --to haas-mill");
    assert_contains(&output.stdout, "G01 Z-1. F50.");
}
