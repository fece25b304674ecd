//! Mutation tests of `ncport compare`.
//!
//! Each test changes one word of a program at a time. The comparison must notice every change that is not harmless.

use fastrand::Rng;

use crate::random::random_number;
use crate::support::TestDir;

/// Groups of codes that can replace each other in a block.
const CODE_GROUPS: [&[&str]; 14] = [
    &["G00", "G01", "G02", "G03", "G32"],
    &["G80", "G81", "G82", "G83", "G84", "G85"],
    &["G17", "G18"],
    &["G21", "G20"],
    &["G40", "G41", "G42"],
    &["G49", "G43", "G44"],
    &["G54", "G55", "G56"],
    &["G90", "G91"],
    &["G97", "G96"],
    &["G98", "G99"],
    &["G28", "G30"],
    &["M05", "M03", "M04"],
    &["M09", "M08"],
    &["M00", "M01"],
];

fn code_group_of(word: &str) -> Option<&'static [&'static str]> {
    CODE_GROUPS.into_iter().find(|group| group.contains(&word))
}

/// Returns a Fanuc mill program that sets offsets and uses cutter compensation, block skip and canned cycles.
fn mill_program(random: &mut Rng) -> String {
    let mut number = |low, high| format!("{:.3}", random_number(random, low, high));
    let offset_x = number(1.0, 9.0);
    let offset_y = number(1.0, 9.0);
    let wear = number(0.01, 0.1);
    let persistent_value = number(1.0, 9.0);
    let start_x = number(1.0, 40.0);
    let start_y = number(1.0, 9.0);
    let start_z = number(10.0, 20.0);
    let cut_depth = number(1.0, 5.0);
    let end_y = number(30.0, 40.0);
    let skipped_z = number(1.0, 9.0);
    let hole_x = number(1.0, 9.0);
    let hole_depth = number(5.0, 9.0);
    format!(
        "G21 G17 G90\n\
         G10 L2 P3 X{offset_x} Y{offset_y}\n\
         #2003=#2003-{wear}\n\
         #510={persistent_value}\n\
         T3 M06\n\
         G55 G00 X{start_x} Y{start_y}\n\
         G43 H3 Z{start_z} S1200 M03\n\
         M08\n\
         G01 Z-{cut_depth} F150.\n\
         G41 D3 X60. Y0.\n\
         X80.\n\
         G03 X90. Y10. I0. J10. F30.\n\
         G01 X85. Y{end_y}\n\
         G40 X50.\n\
         G04 P400\n\
         / G00 Y20. Z{skipped_z}\n\
         G00 Z40.\n\
         M00\n\
         M03\n\
         G99 G83 X{hole_x} Y7. Z-{hole_depth} R2. Q1.5 F90.\n\
         G98 X-9.\n\
         G82 Y3. P300\n\
         G80\n\
         X0.\n\
         M09\n\
         G91 G28 Z0.\n\
         M30\n"
    )
}

/// Returns a Fanuc lathe program that roughs and finishes a profile, and then cuts threads and grooves.
fn lathe_program(random: &mut Rng) -> String {
    let mut number = |low, high| format!("{:.3}", random_number(random, low, high));
    let wear = number(0.01, 0.1);
    let roughing_feed = number(0.1, 0.3);
    let taper_diameter = number(20.0, 30.0);
    let taper_end = number(15.0, 25.0);
    let thread_start_x = number(18.0, 22.0);
    let thread_end = number(8.0, 12.0);
    let single_pass_length = number(2.0, 4.0);
    format!(
        "G21 G99\n\
         G10 P2 U{wear}\n\
         T0202\n\
         G50 S2500\n\
         G96 S180 M03\n\
         G00 X44. Z2. M08\n\
         G71 U2. R0.7\n\
         G71 P10 Q20 U0.4 W0.1 F{roughing_feed}\n\
         N10 G00 X10.\n\
         G01 Z-4. F0.08\n\
         G03 X16. Z-7. R3.\n\
         G01 X{taper_diameter} Z-{taper_end}\n\
         N20 X42.\n\
         G70 P10 Q20\n\
         G01 X50.\n\
         G28 U0. W0.\n\
         M01\n\
         T0505\n\
         G97 S600 M04\n\
         G00 X{thread_start_x} Z5.\n\
         G76 P021060 Q150 R0.05\n\
         G76 X14. Z-{thread_end} R-0.2 P900 Q300 F1.5\n\
         G75 R0.7\n\
         G75 X9. Z-3. P2500 Q2000 F0.06\n\
         G32 W-{single_pass_length} F2.\n\
         G00 U9.\n\
         M30\n"
    )
}

/// Returns the texts to try in place of `word`: nothing, another code or value, and the opposite sign.
fn mutants_of(word: &str, random: &mut Rng) -> Vec<String> {
    let mut mutants = vec![String::new()];
    if let Some(group) = code_group_of(word) {
        let other_codes: Vec<_> = group.iter().filter(|code| **code != word).collect();
        mutants.push(other_codes[random.usize(..other_codes.len())].to_string());
        return mutants;
    }

    // `Z-1.5` has the prefix `Z-` and the digits `1.5`.
    let prefix = word.trim_end_matches(|character: char| character.is_ascii_digit() || character == '.');
    let digits = &word[prefix.len()..];
    if digits.contains('.') {
        let value: f64 = digits.parse().unwrap();
        let larger_value = value * 1.01 + random_number(random, 0.02, 0.4);
        mutants.push(format!("{prefix}{larger_value:.3}"));
        if value != 0.0 {
            let negated = match prefix.strip_suffix('-') {
                Some(unsigned_prefix) => format!("{unsigned_prefix}{digits}"),
                None => format!("{prefix}-{digits}"),
            };
            mutants.push(negated);
        }
    } else if let Ok(value) = digits.parse::<u32>() {
        // Leading zeros are kept, because they matter in words such as `T0202`.
        let larger_value = value + 1 + value / 10;
        mutants.push(format!("{prefix}{larger_value:0width$}", width = digits.len()));
    }
    mutants
}

/// Returns whether it is acceptable that `compare` passed `mutant` in place of `word`, having printed `warnings`.
fn is_harmless(earlier_words: &[&str], word: &str, mutant: &str, warnings: &str) -> bool {
    // The user is warned that the new value is out of range.
    if warnings.contains("[bad-word]") {
        return true;
    }
    if mutant.is_empty() {
        return is_harmless_to_delete(earlier_words, word, warnings);
    }
    // The control ignores the sign of a peck.
    let is_negated_peck = mutant.starts_with("Q-");
    // The intermediate point of `G91 G28 Z..` is still on the path to the reference point.
    let is_on_path_home = earlier_words.ends_with(&["G91", "G28"]);
    is_negated_peck || is_on_path_home
}

fn is_harmless_to_delete(earlier_words: &[&str], word: &str, warnings: &str) -> bool {
    // The user is warned that the program now depends on a mode that another job may have changed.
    if warnings.contains("[assumed-mode]") {
        return true;
    }
    let word_in_force = match code_group_of(word) {
        Some(group) => earlier_words.iter().rfind(|earlier| group.contains(earlier)),
        None => earlier_words.iter().rfind(|earlier| earlier[..1] == word[..1]),
    };
    let restates_modal_word = word_in_force == Some(&word) && !word.starts_with('M');
    // An arc's centre offset is zero if it is left out.
    let is_zero_center_offset = ["I0.", "J0."].contains(&word);
    restates_modal_word || is_zero_center_offset
}

fn assert_harmful_mutants_are_detected(dialect: &str, program: &str, random: &mut Rng) {
    let dir = TestDir::new();
    let compare = format!("compare a.nc b.nc --from {dialect} --to {dialect}");
    dir.write("a.nc", program);
    dir.write("b.nc", program);
    dir.run_ok(&compare);

    let words: Vec<&str> = program.split_whitespace().collect();
    let mut undetected = Vec::new();
    let mut mutant_count = 0;
    let mut word_end = 0;
    for (index, word) in words.iter().enumerate() {
        let word_start = word_end + program[word_end..].find(word).unwrap();
        word_end = word_start + word.len();
        let text_before = &program[..word_start];
        let text_after = &program[word_end..];
        for mutant in mutants_of(word, random) {
            mutant_count += 1;
            dir.write("b.nc", format!("{text_before}{mutant}{text_after}"));
            let output = dir.run(&compare);
            if output.status == 0 && !is_harmless(&words[..index], word, &mutant, &output.stderr) {
                let line_number = 1 + text_before.matches('\n').count();
                undetected.push(format!("line {line_number}: `{word}` to `{mutant}`"));
            }
        }
    }
    assert!(mutant_count > 150, "only {mutant_count} mutants were tried");
    assert!(undetected.is_empty(), "of {mutant_count} mutants, these passed: {undetected:#?}\n{program}");
}

#[test]
fn every_harmful_change_to_a_mill_program_is_detected() {
    let mut random = Rng::with_seed(1);
    let program = mill_program(&mut random);
    assert_harmful_mutants_are_detected("fanuc-mill", &program, &mut random);
}

#[test]
fn every_harmful_change_to_a_lathe_program_is_detected() {
    let mut random = Rng::with_seed(2);
    let program = lathe_program(&mut random);
    assert_harmful_mutants_are_detected("fanuc-lathe", &program, &mut random);
}
