//! Tests that a macro is ported with no caller. Callers are written afterwards, and their cuts compared with geometry.

use fastrand::Rng;

use crate::random::random_number;
use crate::random_macro::{START_BLOCKS, cut_ends};
use crate::rs274::run_rs274;
use crate::support::{TestDir, TracedMove, assert_contains, assert_near, same_cuts};

/// Ports `library` into `out/`, and returns the name and the text of its only file.
#[track_caller]
fn port_library(dir: &TestDir, library: &str, source: &str, target: &str) -> (String, String) {
    dir.run_ok(&format!("retarget {library} --from {source} --to {target} -o out/"));
    let names: Vec<String> = std::fs::read_dir(dir.path("out"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    assert_eq!(names.len(), 1, "{names:?}");
    (names[0].clone(), dir.read(&format!("out/{}", names[0])))
}

/// The call that a port's header shows, without its arguments.
fn call_in_header(text: &str) -> String {
    let after_prefix = text.split_once("CALL AS ").unwrap().1;
    after_prefix.split([' ', ')']).take(2).collect::<Vec<_>>().join(" ")
}

fn cuts_of_caller(dir: &TestDir, target: &str, calls: &str) -> Vec<f64> {
    // Adtech has no G94.
    dir.write("out/caller.nc", format!("{}{calls}\nM30\n", START_BLOCKS.replace(" G94", "")));
    cut_ends(&dir.trace(&format!("out/caller.nc --dialect {target}")))
}

#[test]
fn each_control_gets_the_file_name_and_the_call_that_it_expects() {
    let expected = [
        ("adtech", "O1000.NC", "G65 P1000 A3. K4."),
        ("delta-mill", "O1000.nc", "G65 P1000 A3. K4."),
        ("linuxcnc", "1000.ngc", "o1000 call [3] [0] [0] [0] [0] [4]"),
    ];
    for (target, expected_name, call) in expected {
        let dir = TestDir::new();
        dir.write("macro.nc", "O1000\nG01 X#1 Y[#6*2.]\nM99\n");
        let (name, text) = port_library(&dir, "macro.nc", "fanuc-mill", target);
        assert_eq!(name, expected_name);
        assert!(call.starts_with(&call_in_header(&text)), "{text}");
        assert_near(&cuts_of_caller(&dir, target, call), &[3.0, 8.0], 0.001);
    }
}

#[test]
fn linuxcnc_arguments_become_the_letters_of_the_same_variables_and_keep_their_names() {
    // #4 is I on Fanuc and D on Delta.
    for (target, letter) in [("fanuc-mill", 'I'), ("delta-mill", 'D')] {
        let dir = TestDir::new();
        dir.write(
            "corner.ngc",
            "o<corner> sub\n#<width> = #1\n#<height> = #4 (=5)\nG1 X#<width> Y#<height>\no<corner> endsub\nM2\n",
        );
        let (_, text) = port_library(&dir, "corner.ngc", "linuxcnc", target);
        assert_contains(&text, &format!("(A = WIDTH)\n({letter} = HEIGHT =5)"));
        assert_near(
            &cuts_of_caller(&dir, target, &format!("{} A3. {letter}4.", call_in_header(&text))),
            &[3.0, 4.0],
            0.001,
        );
    }
}

#[test]
fn an_argument_that_a_linuxcnc_caller_may_omit_is_zero_on_fanuc() {
    let dir = TestDir::new();
    dir.write("corner.ngc", "o<corner> sub\nG1 X#1 Y#2\no<corner> endsub\n");
    let call = call_in_header(&port_library(&dir, "corner.ngc", "linuxcnc", "fanuc-mill").1);
    assert_near(
        &cuts_of_caller(&dir, "fanuc-mill", &format!("{call} A3. B4.\n{call} A5.")),
        &[3.0, 4.0, 5.0, 0.0],
        0.001,
    );
}

#[test]
fn more_arguments_than_letters_are_passed_in_sets_of_i_j_and_k() {
    let dir = TestDir::new();
    dir.write("many.ngc", "o<many> sub\nG1 X#1 Y#22\no<many> endsub\n");
    let call = call_in_header(&port_library(&dir, "many.ngc", "linuxcnc", "fanuc-mill").1);
    // A, B and C are #1 to #3, and six sets reach #21.
    let call = format!("{call} A3. {}I4.", "I0. J0. K0. ".repeat(6));
    assert_near(&cuts_of_caller(&dir, "fanuc-mill", &call), &[3.0, 4.0], 0.001);
}

#[test]
fn a_default_serves_every_later_caller() {
    let dir = TestDir::new();
    dir.write("macro.nc", "O1000\nIF [#2 NE #0] GOTO 10\n#2=5.\nN10 G01 X#1 Y#2\nM99\n");
    assert_contains(&port_library(&dir, "macro.nc", "fanuc-mill", "adtech").1, "(C = 1 IF B IS GIVEN");
    let calls = "G65 P1000 A1.\nG65 P1000 A2. B-3.\nG65 P1000 A3. B0. C1.";
    assert_near(&cuts_of_caller(&dir, "adtech", calls), &[1.0, 5.0, 2.0, -3.0, 3.0, 0.0], 0.001);
}

#[test]
fn a_macro_that_only_calculates_leaves_its_result_for_its_caller() {
    let dir = TestDir::new();
    dir.write("macro.nc", "O9010\n#100=#4*2.\nM99\n");
    port_library(&dir, "macro.nc", "fanuc-mill", "delta-mill");
    assert_near(&cuts_of_caller(&dir, "delta-mill", "G65 P9010 I3.\nG01 X#100"), &[6.0, 0.0], 0.001);
}

#[test]
fn the_tools_size_is_read_on_the_machine() {
    let dir = TestDir::with_samples();
    let call = call_in_header(&port_library(&dir, "samples/bore.ngc", "linuxcnc", "fanuc-mill").1);
    dir.write("out/caller.nc", format!("T2 M06\n{START_BLOCKS}{call} A30. B1.\nM30\n"));
    dir.write("machine.toml", "[tools.2]\nradius = 4.0\n");
    // A tool of 8 mm bores 30 mm on a circle of radius 11. There are two turns down and one at the floor.
    assert_near(
        &cut_ends(&dir.trace("out/caller.nc --dialect fanuc-mill --machine machine.toml")),
        &[11.0, 0.0].repeat(3),
        0.001,
    );
}

#[test]
fn a_macro_that_is_not_found_is_called_by_the_number_that_its_own_port_gets() {
    let dir = TestDir::new();
    dir.write("first/outer.ngc", "o<outer> sub\no<inner> call [#1 * 2]\no<outer> endsub\n");
    dir.write("second/inner.ngc", "o<inner> sub\nG1 X#1\no<inner> endsub\n");
    let output = dir.run_ok("retarget first/outer.ngc --from linuxcnc --to fanuc-mill -o out/");
    assert_contains(&output.stderr, "o<inner> was not found");
    let outer = std::fs::read_dir(dir.path("out")).unwrap().next().unwrap().unwrap().path();
    dir.run_ok("retarget second/inner.ngc --from linuxcnc --to fanuc-mill -o out/");
    let call = call_in_header(&std::fs::read_to_string(outer).unwrap());
    assert_near(&cuts_of_caller(&dir, "fanuc-mill", &format!("{call} A3.")), &[6.0, 0.0], 0.001);
}

#[test]
fn a_library_is_refused_where_it_would_become_an_empty_program() {
    let dir = TestDir::new();
    let text = "o<corner> sub\nG1 X#1 F100\no<corner> endsub\nM2\n";
    dir.write("corner.ngc", text);
    dir.run_failing("retarget corner.ngc --from linuxcnc --to grbl", 1, "grbl has no variables");
    dir.run_failing("retarget corner.ngc --from linuxcnc --to fanuc-mill --flat", 1, "without a call");
    dir.write("other.ngc", text);
    dir.run_failing("retarget other.ngc --from linuxcnc --to fanuc-mill", 1, "ends without calling one");
}

#[test]
fn x_is_a_radius_or_a_diameter_as_the_path_to_its_block_says() {
    let dir = TestDir::new();
    dir.write(
        "step.ngc",
        "o<step> sub\nG21 G7\no1 if [#1 * #1 EQ 1369]\nG8\no1 endif\nG1 X#2 F0.1\nG7\no<step> endsub\n",
    );
    let call = call_in_header(&port_library(&dir, "step.ngc", "linuxcnc-lathe", "fanuc-lathe").1);
    dir.write("out/caller.nc", format!("G21 G99 S500 M03\nG00 X40. Z0.\n{call} A1. B10.\n{call} A37. B10.\nM30\n"));
    assert_near(&cut_ends(&dir.trace("out/caller.nc --dialect fanuc-lathe")), &[5.0, 0.0, 10.0, 0.0], 0.001);
}

#[test]
fn a_lathe_macro_for_linuxcnc_takes_diameters_and_keeps_its_callers_choice() {
    let dir = TestDir::new();
    dir.write("step.nc", "O1000\nT0101\nS500 M03\nG99 G01 X#24 F0.1\nM99\n");
    port_library(&dir, "step.nc", "fanuc-lathe", "linuxcnc-lathe");
    for (mode, last_radius) in [("G7", 4.0), ("G8", 8.0)] {
        dir.write("out/caller.ngc", format!("G21 G18 {mode}\nG0 X20 Z0\no1000 call [10]\nX8\nM2\n"));
        assert_near(
            &cut_ends(&dir.trace("out/caller.ngc --dialect linuxcnc-lathe")),
            &[5.0, 0.0, last_radius, 0.0],
            0.001,
        );
    }
}

#[test]
fn a_thread_does_not_replace_the_feed_of_the_macro_or_of_its_caller() {
    for (own_feed, expected) in [("", "0.25"), ("F#3\n", "0.4")] {
        let dir = TestDir::new();
        dir.write("pass.ngc", format!("o<pass> sub\n{own_feed}G7 G0 X20 Z5\nG33 Z#1 K1.5\no<pass> endsub\n"));
        let call = call_in_header(&port_library(&dir, "pass.ngc", "linuxcnc-lathe", "fanuc-lathe").1);
        dir.write("out/caller.nc", format!("G21 G99 S500 M03 F0.25\n{call} A-9. C0.4\nG01 X30.\nM30\n"));
        let trace = dir.run_ok("trace out/caller.nc --dialect fanuc-lathe").stdout;
        assert_contains(
            trace.lines().rfind(|event| event.contains("\"feed\"")).unwrap(),
            &format!("\"feed\": {expected}"),
        );
    }
}

#[test]
fn a_lathe_hole_whose_r_level_is_an_argument_starts_to_cut_there() {
    let dir = TestDir::new();
    dir.write("hole.ngc", "o<hole> sub\nG21 G7 G17 G95\nG0 X0 Z5\nG98 G81 Z#1 R#2 F0.1\nG80 G18\no<hole> endsub\n");
    let call = call_in_header(&port_library(&dir, "hole.ngc", "linuxcnc-lathe", "fanuc-lathe").1);
    for r_level in [2.0, 8.0] {
        dir.write("out/caller.nc", format!("G21 S500 M03\n{call} A-9. B{r_level:?}\nM30\n"));
        let moves = dir.trace("out/caller.nc --dialect fanuc-lathe");
        let cut = moves.iter().find(|traced| traced.is_cut()).unwrap();
        assert_near(&[cut.from[2], cut.to[2]], &[r_level, -9.0], 0.001);
    }
}

#[test]
fn a_port_for_a_metric_control_says_that_its_callers_must_be_metric() {
    let dir = TestDir::new();
    dir.write("step.ngc", "o<step> sub\nM70\nG20 G1 X#1 F10\nM72\nG1 Y#2\no<step> endsub\n");
    assert_contains(&port_library(&dir, "step.ngc", "linuxcnc", "delta-mill").1, "(PORTED FOR A CALLER IN G21)");
}

#[test]
fn two_macros_of_a_batch_cannot_put_different_values_in_one_variable() {
    let dir = TestDir::new();
    dir.write("first.ngc", "o<first> sub\n#<_radius> = #1\no<first> endsub\n");
    dir.write("second.ngc", "o<second> sub\n#<_ypos> = #1\no<second> endsub\n");
    let output = dir.run("retarget first.ngc second.ngc --from linuxcnc --to fanuc-mill -o out/");
    assert_eq!(output.status, 1);
    assert_contains(&output.stderr, "another macro of this batch has #<_radius>");
}

#[test]
fn a_macro_whose_argument_is_a_lathes_t_word_is_ported() {
    let dir = TestDir::new();
    dir.write("index.nc", "O1000\nT#20\nG00 X#24\nM99\n");
    assert_contains(&port_library(&dir, "index.nc", "fanuc-lathe", "haas-lathe").1, "T#20");
}

#[test]
fn a_macro_that_would_cancel_its_callers_speed_cap_is_refused() {
    let dir = TestDir::new();
    dir.write("face.nc", "O1000\nG96 S#19 M03\nG01 X#24 F0.2\nM99\n");
    dir.run_failing("retarget face.nc --from fanuc-lathe --to linuxcnc-lathe", 1, "cancel the speed cap of its caller");
}

#[test]
fn a_library_with_a_syntax_error_is_refused() {
    let dir = TestDir::new();
    dir.write("bad.ngc", "o<bad> sub\n#1=#1*2\nG0 X#1\no<bad> endsub\nM2\n");
    dir.run_failing("retarget bad.ngc --from linuxcnc --to fanuc-mill", 1, "error[syntax]");
}

#[test]
fn a_macro_may_drill_on_only_one_of_its_paths() {
    let dir = TestDir::new();
    dir.write("spot.ngc", "o<spot> sub\no1 if [#1]\nG0 Z5\nG98 G81 X#1 Z-1 R2\nG80\no1 endif\no<spot> endsub\n");
    let call = call_in_header(&port_library(&dir, "spot.ngc", "linuxcnc", "fanuc-mill").1);
    assert_near(&cuts_of_caller(&dir, "fanuc-mill", &format!("{call} A0.\n{call} A7.")), &[7.0, 0.0], 0.001);
}

#[test]
fn a_threading_pass_with_arguments_is_expanded_for_linuxcnc() {
    let dir = TestDir::new();
    dir.write("pass.nc", "O1000\nG00 X30. Z5.\nG92 X#1 Z#2 F#3\nM99\n");
    assert_contains(
        &port_library(&dir, "pass.nc", "fanuc-lathe", "linuxcnc-lathe").1,
        "G0 X#1\nG33 Z#2 K#3\nG0 X30.0\nZ5.0\n",
    );
}

/// `rs274` prints a thread move as a line.
fn threads_as_lines(mut moves: Vec<TracedMove>) -> Vec<TracedMove> {
    for traced in moves.iter_mut().filter(|traced| traced.kind == "thread") {
        traced.kind = "line".into();
    }
    moves
}

/// A LinuxCNC subroutine that turns a bar down to diameter #1 over the length #2, rounds the shoulder, and threads it.
fn linuxcnc_lathe_macro(random: &mut Rng) -> String {
    let step = random_number(random, 1.0, 4.0);
    let radius = random_number(random, 0.5, 2.0);
    let first_cut = random_number(random, 0.2, 0.6);
    let degression = [1.0, 1.5, 2.0][random.usize(..3)];
    format!(
        "o<stud> sub\nM73\nG21 G18 G7 G90 G95 F0.2\nG97 S700 M3\n#<x> = 40\no1 while [#<x> GT #1 + {step:.3}]\n#<x> = [#<x> - {step:.3}]\n\
         G0 X#<x> Z2\nG1 Z-#2\nG91 X2\nG90 G0 Z2\no1 endwhile\nG0 X#1\nG1 Z[{radius:.3} - #2]\nG2 X[#1 + 2 * {radius:.3}] Z-#2 R{radius:.3}\n\
         G0 X[#1 + 4] Z3\nG76 P#3 Z[-#2 / 2] I-4 J{first_cut:.3} K[#3 * 1.2] R{degression} Q29.5 H1\nG0 X44\no<stud> endsub\n"
    )
}

#[test]
#[ignore = "needs rs274"]
fn ported_lathe_macros_cut_what_their_sources_cut_in_rs274() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let library = linuxcnc_lathe_macro(&mut random);
        let [diameter, length, pitch] =
            [(14.0, 30.0), (15.0, 30.0), (1.0, 2.0)].map(|(low, high)| random_number(&mut random, low, high));
        let target = ["fanuc-lathe", "delta-lathe"][seed as usize % 2];
        let dir = TestDir::new();
        dir.write("stud.ngc", &library);
        let call = call_in_header(&port_library(&dir, "stud.ngc", "linuxcnc-lathe", target).1);

        dir.write(
            "caller.ngc",
            format!("{library}G21 G18 G7 G0 X44 Z5\no<stud> call [{diameter:.3}] [{length:.3}] [{pitch:.3}]\nM2\n"),
        );
        dir.write("out/caller.nc", format!("G21\nG00 X44. Z5.\n{call} A{diameter:.3} B{length:.3} C{pitch:.3}\nM30\n"));
        let ported = threads_as_lines(dir.trace(&format!("out/caller.nc --dialect {target}")));
        assert_eq!(same_cuts(&run_rs274(&dir, "caller.ngc").unwrap(), &ported, 0.003), Ok(()), "seed {seed}");
    }
}

#[test]
#[ignore = "needs rs274"]
fn lathe_macros_that_are_ported_to_linuxcnc_cut_their_grooves_in_rs274() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let [depth, pitch, first] = [(2.0, 9.0), (3.0, 8.0), (1.0, 5.0)]
            .map(|(low, high)| (random_number(&mut random, low, high) * 1000.0).round() / 1000.0);
        let count = random.u8(1..5);
        let dir = TestDir::new();
        let library = format!(
            "O1000\nIF [#3 EQ #0] THEN #3={pitch:.3}\nG00 Z-{first:.3}\nWHILE [#2 GT 0] DO1\nG99 G01 U-[#1*2.] F0.1\nG00 U[#1*2.]\nW-#3\n#2=#2-1.\nEND1\nM99\n"
        );
        dir.write("grooves.nc", library);
        let (_, text) = port_library(&dir, "grooves.nc", "fanuc-lathe", "linuxcnc-lathe");
        let definition = text.rsplit_once("endsub").unwrap().0;
        dir.write(
            "caller.ngc",
            format!("{definition}endsub\nG21 G18 G7 S500 M3\nG0 X40 Z2\no1000 call [{depth}] [{count}]\nM2\n"),
        );

        let moves = run_rs274(&dir, "caller.ngc").unwrap();
        let floors: Vec<f64> =
            moves.iter().filter(|traced| traced.is_cut()).flat_map(|cut| [cut.to[0], cut.to[2]]).collect();
        let expected: Vec<f64> =
            (0..count).flat_map(|groove| [20.0 - depth, -first - pitch * f64::from(groove)]).collect();
        assert_near(&floors, &expected, 0.001);
    }
}
