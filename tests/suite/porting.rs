//! A port keeps what the programmer wrote, and writes what the target's manual asks for.

use fastrand::Rng;

use crate::random::{Vocabulary, milling_program, turning_program};
use crate::support::{CommandOutput, LATHES, MILLS, TestDir, dialect_pairs};

fn port(source: &str, flags: &str) -> CommandOutput {
    let dir = TestDir::new();
    dir.write("in.nc", source);
    let run = dir.run_ok(&format!("retarget in.nc {flags}"));
    assert!(!run.stderr.contains("[rebuilt]"), "{}", run.stderr);
    run
}

#[track_caller]
fn assert_ports(source: &str, flags: &str, wanted: &str) {
    let text = port(source, flags).stdout;
    assert!(text.contains(wanted), "`{wanted}` is not in:\n{text}");
}

/// A line's words by letter and value, without its comment.
fn words(line: &str) -> Vec<(char, f64)> {
    let code = line.split(['(', ';']).next().unwrap().split("/*").next().unwrap().replace([',', '/'], " ");
    code.split_whitespace().filter_map(|word| Some((word.chars().next()?, word[1..].parse().ok()?))).collect()
}

/// The source's line, the port's lines and the reasons, for each row of a report.
fn rows(page: &str) -> Vec<[String; 3]> {
    let row = |line: &str| {
        let cells: Vec<_> = line
            .split("<td class=")
            .map(|cell| cell.split_once('>').unwrap().1.split("</td>").next().unwrap())
            .collect();
        [2, 4, 5].map(|index| cells[index].replace("<br>", "\n").replace("&#x2F;", "/"))
    };
    page.lines().filter(|line| line.starts_with("<tr class=")).map(row).collect()
}

/// Numbers and comments every block that has no number of its own.
fn annotated(program: &str) -> String {
    let line = |(index, line): (usize, &str)| match line.starts_with('N') {
        true => format!("{line}\n"),
        false => format!("N{} {line} (NOTE {index}.)\n", 1000 + index),
    };
    program.lines().enumerate().map(line).collect()
}

/// Leaves out the profiles of a random turning program, each of which runs from N11 to N12, N21 to N22 and so on.
fn lines_outside_profiles(program: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    let mut is_in_profile = false;
    for line in program.lines() {
        let is_profile_boundary = matches!(words(line).first(), Some(('N', number)) if *number < 100.0);
        if is_profile_boundary {
            is_in_profile = !is_in_profile;
        } else if !is_in_profile {
            lines.push(line);
        }
    }
    lines
}

fn assert_accounted_for(source: &str, from: &str, to: &str) {
    let dir = TestDir::new();
    dir.write("in.nc", source);
    let run = dir.run_ok(&format!("retarget in.nc --from {from} --to {to} --report report.html"));
    assert!(
        !run.stderr.contains("[rebuilt]") && (from != to || run.stdout == source),
        "{from} to {to}: {}",
        run.stderr
    );
    let rows = rows(&dir.read("report.html"));
    // LinuxCNC's lathe gets roughing cycles as plain moves, which the report shows beside the cycle and not its profile.
    let expands_profiles = to == "linuxcnc-lathe" && from != to;
    let lines = if expands_profiles { lines_outside_profiles(source) } else { source.lines().collect() };
    for line in lines.into_iter().filter(|line| !words(line).is_empty()) {
        let own: Vec<_> = rows.iter().filter(|row| row[0] == line).collect();
        let written: Vec<_> = own.iter().flat_map(|row| row[1].lines().flat_map(words)).collect();
        let has_reason = own.iter().any(|row| !row[2].is_empty() && !row[2].starts_with("it "));
        assert!(
            has_reason || words(line).iter().all(|word| written.contains(word)),
            "{from} to {to}: `{line}` became {own:?}"
        );
        if let Some(note) = line.find("NOTE").map(|at| &line[at..=at + line[at..].find('.').unwrap()]) {
            assert!(
                run.stdout.contains(note) && written.contains(&words(line)[0]),
                "{from} to {to}: `{line}` became {own:?}"
            );
        }
    }
}

#[test]
fn between_mills_every_word_is_kept_or_reported_and_every_number_and_comment_stays() {
    for (seed, (from, to)) in (100..).zip(dialect_pairs(&MILLS)) {
        let words = Vocabulary::for_port(from, to);
        assert_accounted_for(&annotated(&milling_program(&mut Rng::with_seed(seed), words)), from, to);
    }
}

#[test]
fn between_lathes_every_word_is_kept_or_reported_and_every_number_and_comment_stays() {
    for (seed, (from, to)) in (100..).zip(dialect_pairs(&LATHES)) {
        let source =
            port(&annotated(&turning_program(&mut Rng::with_seed(seed))), &format!("--from fanuc-lathe --to {from}"))
                .stdout;
        let blocks = source.lines().filter(|line| !line.starts_with(['%', 'O']) && !words(line).is_empty());
        let numbered = |line: &str| {
            if line.starts_with('N') {
                line.to_owned()
            } else {
                line.split(['(', ';', '/']).next().unwrap().trim().to_owned()
            }
        };
        assert_accounted_for(&blocks.map(|line| numbered(line) + "\n").collect::<String>(), from, to);
    }
}

#[test]
fn a_word_that_is_not_understood_stops_the_port_and_not_a_copy() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G00 X1. E5.\r\n#100=#1000\r\nM30\r\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to adtech", 1, "E5");
    assert_eq!(dir.run_ok("retarget in.nc --from fanuc-mill --to fanuc-mill").stdout, dir.read("in.nc"));
}

#[test]
fn restated_words_stay_even_in_a_flat_program() {
    let source =
        "N1\nG21 G40 G49 G80\nS900 M03\nG90 G01 X1. F100.\nM00\n\nN2\nG40 G49 G80\nS900 M03\nG90 G01 X2. F100.\nM30\n";
    for flags in ["--to delta-mill", "--to linuxcnc", "--to fanuc-mill --flat"] {
        assert_ports(source, &format!("--from fanuc-mill {flags}"), &source[source.find("S900").unwrap()..]);
    }
}

#[test]
fn only_the_block_that_the_target_lacks_is_worked_out() {
    let source =
        "G21 G17 G94\nG90 G00 X0. Y0. Z5.\nG91 G01 X1. F100.\nG90 G98 G81 X5. Z-2. R1. F50.\nG80 G91 G01 X1.\nM30\n";
    let wanted = "G91 G01 X1. F100.\nG90 G0 X5.0\nZ1.0\nG1 Z-2.0 F50.0\nG0 Z5.0\nG91 G01 X1.\n";
    assert_ports(source, "--from fanuc-mill --to grbl", wanted);
}

#[test]
fn rotation_stays_where_the_target_has_it_unless_the_port_is_flat() {
    let source = "G21 G90 G00 X0. Y0.\nG68 X0. Y0. R90.\nG00 X10.\nG69\nM30\n";
    assert_ports(source, "--from fanuc-mill --to delta-mill", "G68 X0. Y0. R90.\nG00 X10.\n");
    assert_ports(source, "--from fanuc-mill --to delta-mill --flat", "Y10.");
}

#[test]
fn adtechs_changer_gets_no_length_and_what_it_drops_is_stated_again() {
    let source = "G21 G90 G55\nT1 M06\nG43 G00 Z9. H1 M08\nT2 M06\nG00 X1.\nM30\n";
    assert_ports(source, "--from fanuc-mill --to adtech", "G49\nT2 M06\nM08\nG55\nG00 X1.\n");
    let converted =
        TestDir::with_samples().run_ok("convert samples/plate.dxf --job samples/plate.job.toml --to adtech").stdout;
    assert_eq!(converted.matches("G49\nG91 G28").count(), converted.matches("G43").count());
}

#[test]
fn rigid_taps_go_both_ways() {
    for (code, turn) in [("G84", "M03"), ("G74", "M04")] {
        let tap = format!("G21 G90 G00 X0. Y0. Z9.\nM29 S400\nG98 {code} Z-8. R3. F500.\nG80\nM30\n");
        assert_ports(&tap, "--from fanuc-mill --to delta-mill", "G80\nM28\n");
        let linuxcnc = port(&tap, "--from fanuc-mill --to linuxcnc").stdout;
        assert!(linuxcnc.contains("G33.1 Z-8.0 K1.25\n") && linuxcnc.contains(&turn.replace('0', "")), "{linuxcnc}");
        assert_ports(
            &linuxcnc,
            "--from linuxcnc --to fanuc-mill",
            &format!("M29 S400\nG98 G95 {code} Z-8. R3. F1.25\nG80\n"),
        );
    }
}

#[test]
fn a_rotary_feed_is_in_degrees_whatever_the_unit() {
    assert_ports(
        "G20 G90\nG1 Z-1 F10\nA90\nZ0\nM2\n",
        "--from linuxcnc --to delta-mill",
        "Z-25.4 F254.\nA90. F10.\nZ0. F254.\n",
    );
}

#[test]
fn a_lathes_idioms_port() {
    let bar = "G21\nN5 T0101 M06\nG50 W20.\nG00 X40. Z2. T0100\nG50 W-20.\n/M30\nM99 P5\n";
    assert_ports(
        bar,
        "--from fanuc-lathe --to lnc-lathe",
        "N5 T0101\nG92 W20.\nG00 X40. Z2. T0100\nG92 W-20.\n/M30\nM99 P5\n",
    );
    assert_ports(
        bar,
        "--from fanuc-lathe --to centroid-lathe",
        "G52 Z-20.\nG00 X40. Z2. T0100\nG52 Z0.\n/M30\nGOTO 5\n",
    );
    assert_ports(
        "G21\nT0303\nG53 X0. Z0.\nG00 X9.\nM30\n",
        "--from fanuc-lathe --to delta-lathe",
        "G53 X0. Z0.\nT0303\n",
    );
    assert_ports("G21 S9 M03\nG83 Z-5. F0.1\nC90.\nG80\nM30\n", "--from fanuc-lathe --to centroid-lathe", "G83 C90.");
}

#[test]
fn a_profile_that_is_written_anew_keeps_its_blocks_whole_with_their_numbers_and_comments() {
    let source = "G21\nG00 X50. Z2.\nG71 U2. R0.5\nG71 P1 Q4 F0.2\nN1 G00 X20. S250\nN2 G01 Z-9. ,C1. (FIT)\nN3 X40.\nN4 X50.\nM30\n";
    let wanted = "Z2.\nG71 U2. R0.5\nG71 P1 Q4 U0. W0. F0.2\nN1 G97 S250 G00 X20.\nN2 G01 Z-8.\nX22. Z-9. ; FIT\nN3 X40.\nN4 X50.\n";
    assert_ports(source, "--from fanuc-lathe --to centroid-lathe", wanted);
}

#[test]
fn the_other_programs_of_a_file_are_ported_too_or_become_comments() {
    let source = "%\nO1\nG21 G90 G00 X1.\nM30\nO2 (SPARE)\nG04 X1.5\nG00 X2\nM30\n%\n";
    let flags = "--from adtech --to";
    assert_ports(source, &format!("{flags} fanuc-mill"), "M30\nO0002 (SPARE)\nG04 P1500\nG00 X2.\nM30\n%\n");
    let run = port(source, &format!("{flags} grbl"));
    assert!(run.stdout.ends_with("(G00 X2)\n(M30)\n") && run.stderr.contains("warning[never-runs]"), "{}", run.stdout);
}

#[test]
fn the_comment_of_a_block_that_is_gone_says_what_it_was() {
    let source = "G21 G90\nG43 H1 (HEIGHT OFFSET ON)\nG00 Z5.\nM30\n";
    assert_ports(source, "--from fanuc-mill --to grbl --zeroed-tools", "(WAS G43H1 - HEIGHT OFFSET ON)\nG00 Z5.\n");
}

#[test]
fn a_template_shapes_the_blocks_that_it_overrides_and_no_others() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nN7 T1 M06\nG0 X1.000\nM30\n");
    dir.write("shop.tera", "{% block tool_change %}\n{{ super() }}\n(CHECK TOOL {{ tool_number }})\n{% endblock %}");
    let text = dir.run_ok("retarget in.nc --from adtech --to fanuc-mill --template shop.tera").stdout;
    assert!(text.contains("N7 T1 M06\n(CHECK TOOL 1)\nG0 X1.000\n"), "{text}");
}

#[test]
fn a_target_whose_tool_change_is_a_macro_takes_a_plain_one() {
    let dir = TestDir::with_samples();
    dir.write("mill.toml", "macros.M06 = 9001");
    dir.run_ok("retarget samples/flange.nc --from delta-mill --to adtech --to-machine mill.toml");
    dir.run_ok("convert samples/plate.dxf --to adtech --machine mill.toml");
}

#[test]
fn the_report_holds_both_texts_as_text_and_what_must_be_set_up() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90 G56 (<script>)\nT4 M06\nG43 G00 X0. Y0. Z9. H14\nG04 P500\nG02 I1. Z8. F9.\nM30\n");
    dir.run_ok("retarget in.nc --from linuxcnc --to adtech --report r.html");
    let page = dir.read("r.html");
    for part in ["<td>G56</td>", "<td>T4</td>", "<td>H14</td>", "helix=true", "&lt;script&gt;", "1 scenario"] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("<script") && !page.contains("http"));
    dir.run_failing("retarget in.nc --from linuxcnc --to adtech --report in.nc", 2, "would replace");
}

#[test]
fn a_subprogram_returns_and_takes_its_modes_and_its_feed_from_the_caller() {
    let source = "O10\nG01 U-6.\nG04 X0.2\nM99\n";
    assert_ports(source, "--from fanuc-lathe --to centroid-lathe", "; O0010\nG01 U-6.\nG04 P0.2\nM99\n");
    assert_ports("G00 X20.\nM99\n", "--from centroid-lathe --to fanuc-lathe", "O0001\nG00 X20.\nM99\n");
}

#[test]
fn renumbering_changes_the_numbers_and_what_names_them_and_no_more() {
    let source = "O1\nN7 G00 X50. Z2.\nG71 U2. R.5\nG71 P1 Q2 F.2\nN1 G00 X20.\nG01 Z-9.,R1.\nN2 X50.\nG70 P1 Q2\n/M30\nIF[1 EQ 1]GOTO7 (2)\n";
    let wanted = "O1\nN5 G00 X50. Z2.\nN10 G71 U2. R.5\nN15 G71 P20 Q30 F.2\nN20 G00 X20.\nN25 G01 Z-9.,R1.\nN30 X50.\nN35 G70 P20 Q30\n";
    let source = source.replace("/M30\nIF[1 EQ 1]", "IF[1 EQ 2]") + "M30\n";
    assert_eq!(
        port(&source, "--from fanuc-lathe --to fanuc-lathe --renumber 5").stdout,
        format!("{wanted}N40 IF[1 EQ 2]GOTO5 (2)\nN45 M30\n")
    );
}

#[test]
fn a_tap_has_its_spindle_turning_before_it_and_after_it() {
    let tap = "G21 G90 G00 X0. Y0. Z9.\nM29 S400\nG74 Z-8. R3. F500.\nG80\nM30\n";
    assert_ports(tap, "--from fanuc-mill --to adtech --m-code M29=drop", "S400 M04\nG98 G74");
    let rigid = "G21 G90\nS500 M3\nG0 X0 Y0 Z5\nG33.1 Z-10 K1.25\nG0 X10\nM2\n";
    assert_ports(rigid, "--from linuxcnc --to fanuc-mill", "G80\nS500 M03\nG0 X10.");
}

#[test]
fn a_cycle_that_is_written_anew_keeps_its_restated_feed() {
    let taps = "G21 S300 M03\nG00 X0. Z5.\nG84 Z-10. R-2. F1.\nG80\nG84 Z-8. R-2. F1.\nG80\nM30\n";
    assert_eq!(port(taps, "--from fanuc-lathe --to lnc-lathe").stdout.matches("F1.").count(), 2);
}

#[test]
fn a_long_program_is_ported_as_a_short_one_is_whatever_shows_only_at_its_end() {
    let filler = format!("G01 X1. ({})\n", "A".repeat(60)).repeat(8000);
    for (end, opening) in [("M30\n", "G21 G90 G94\n"), ("G02 X3. I1.\nM30\n", "G21 G17 G90 G94\n")] {
        let body = format!("F100.\n{filler}{end}");
        assert!(port(&body, "--from fanuc-mill --to grbl").stdout == format!("{opening}{body}"), "{end}");
    }
}
