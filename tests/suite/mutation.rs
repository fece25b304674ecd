//! Changes one word of a program at a time. The comparison must notice, unless the change is of a harmless kind.

use fastrand::Rng;

use crate::random::random_number;
use crate::support::TestDir;

/// Codes that can stand in each other's place. The first of a list is in force after a reset.
const RIVALS: [&[&str]; 14] = [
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

fn mill(random: &mut Rng) -> String {
    let mut n = |low, high| format!("{:.3}", random_number(random, low, high));
    format!(
        "G21 G17 G90\nG10 L2 P3 X{} Y{}\n#2003=#2003-{}\n#510={}\nT3 M06\nG55 G00 X{} Y{}\nG43 H3 Z{} S1200 M03\nM08\n\
         G01 Z-{} F150.\nG41 D3 X60. Y0.\nX80.\nG03 X90. Y10. I0. J10. F30.\nG01 X85. Y{}\nG40 X50.\nG04 P400\n/ G00 Y20. Z{}\nG00 Z40.\nM00\n\
         M03\nG99 G83 X{} Y7. Z-{} R2. Q1.5 F90.\nG98 X-9.\nG82 Y3. P300\nG80\nX0.\nM09\nG91 G28 Z0.\nM30\n",
        n(1.0, 9.0),
        n(1.0, 9.0),
        n(0.01, 0.1),
        n(1.0, 9.0),
        n(1.0, 40.0),
        n(1.0, 9.0),
        n(10.0, 20.0),
        n(1.0, 5.0),
        n(30.0, 40.0),
        n(1.0, 9.0),
        n(1.0, 9.0),
        n(5.0, 9.0),
    )
}

fn lathe(random: &mut Rng) -> String {
    let mut n = |low, high| format!("{:.3}", random_number(random, low, high));
    format!(
        "G21 G99\nG10 P2 U{}\nT0202\nG50 S2500\nG96 S180 M03\nG00 X44. Z2. M08\nG71 U2. R0.7\nG71 P10 Q20 U0.4 W0.1 F{}\n\
         N10 G00 X10.\nG01 Z-4. F0.08\nG03 X16. Z-7. R3.\nG01 X{} Z-{}\nN20 X42.\nG70 P10 Q20\nG01 X50.\nG28 U0. W0.\nM01\nT0505\n\
         G97 S600 M04\nG00 X{} Z5.\nG76 P021060 Q150 R0.05\nG76 X14. Z-{} R-0.2 P900 Q300 F1.5\nG75 R0.7\n\
         G75 X9. Z-3. P2500 Q2000 F0.06\nG32 W-{} F2.\nG00 U9.\nM30\n",
        n(0.01, 0.1),
        n(0.1, 0.3),
        n(20.0, 30.0),
        n(15.0, 25.0),
        n(18.0, 22.0),
        n(8.0, 12.0),
        n(2.0, 4.0),
    )
}

/// The word left out, with another value, and with the other sign.
fn mutants(word: &str, random: &mut Rng) -> Vec<String> {
    let mut mutants = vec![String::new()];
    let digits = word.rfind(|c: char| !c.is_ascii_digit() && c != '.').map_or(0, |at| at + 1);
    let (head, figure) = word.split_at(digits);
    if let Some(rivals) = RIVALS.iter().find(|rivals| rivals.contains(&word)) {
        let others: Vec<_> = rivals.iter().filter(|rival| **rival != word).collect();
        mutants.push(others[random.usize(..others.len())].to_string());
    } else if figure.contains('.') {
        let value: f64 = figure.parse().unwrap();
        mutants.push(format!("{head}{:.3}", value * 1.01 + random_number(random, 0.02, 0.4)));
        mutants.extend(
            (value != 0.0)
                .then(|| format!("{}{figure}", head.strip_suffix('-').map_or(format!("{head}-"), str::to_owned))),
        );
    } else if let Ok(value) = figure.parse::<u32>() {
        mutants.push(format!("{head}{:01$}", value + 1 + value / 10, figure.len()));
    }
    mutants
}

/// Why a change that the comparison lets pass does no harm.
fn harmless(before: &[&str], word: &str, mutant: &str, messages: &str) -> Option<&'static str> {
    let rivals = RIVALS.iter().find(|rivals| rivals.contains(&word));
    let last =
        before.iter().rfind(|earlier| rivals.map_or(earlier[..1] == word[..1], |rivals| rivals.contains(earlier)));
    match () {
        () if messages.contains("[bad-word]") => Some("it is queried as out of range"),
        () if mutant.starts_with("Q-") => Some("the control ignores the sign of a peck"),
        () if before.ends_with(&["G91", "G28"]) && !mutant.is_empty() => Some("the point lies on the way home"),
        () if !mutant.is_empty() => None,
        () if messages.contains("[assumed-mode]") => Some("it is queried as a mode that another job may have left"),
        () if last == Some(&word) && !word.starts_with('M') => Some("it restates what is in force"),
        () if ["I0.", "J0."].contains(&word) => Some("a centre word that is left out is zero"),
        () => None,
    }
}

fn assert_no_harmful_survivor(dialect: &str, program: &str, random: &mut Rng) {
    let dir = TestDir::new();
    dir.write("a.nc", program);
    let compare = format!("compare a.nc b.nc --from {dialect} --to {dialect}");
    dir.write("b.nc", program);
    dir.run_ok(&compare);
    let (words, mut at, mut survivors, mut tried) = (program.split_whitespace().collect::<Vec<_>>(), 0, Vec::new(), 0);
    for (index, word) in words.iter().enumerate() {
        at += program[at..].find(word).unwrap();
        for mutant in mutants(word, random) {
            dir.write("b.nc", format!("{}{mutant}{}", &program[..at], &program[at + word.len()..]));
            let run = dir.run(&compare);
            tried += 1;
            if run.status == 0 && harmless(&words[..index], word, &mutant, &run.stderr).is_none() {
                survivors.push(format!("line {}: `{word}` to `{mutant}`", 1 + program[..at].matches('\n').count()));
            }
        }
        at += word.len();
    }
    assert!(tried > 150 && survivors.is_empty(), "of {tried}: {survivors:#?}\n{program}");
}

#[test]
fn no_harmful_change_to_a_mill_program_passes() {
    let mut random = Rng::with_seed(1);
    assert_no_harmful_survivor("fanuc-mill", &mill(&mut random), &mut random);
}

#[test]
fn no_harmful_change_to_a_lathe_program_passes() {
    let mut random = Rng::with_seed(2);
    assert_no_harmful_survivor("fanuc-lathe", &lathe(&mut random), &mut random);
}
