//! Generates random G-code programs from a seed.
//!
//! A seed gives the same program only while the numbers are drawn in the same order, so keep that order when editing.

use fastrand::Rng;

/// Returns a number between `min` and `max`, rounded to three decimals.
pub fn random_number(random: &mut Rng, min: f64, max: f64) -> f64 {
    ((min + random.f64() * (max - min)) * 1000.0).round() / 1000.0
}

fn choose<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Formats a word with a space before it. The decimal point stops a control from reading the value as increments.
fn word(letter: char, value: f64) -> String {
    format!(" {letter}{value:.4}")
}

fn axis_words([x, y, z]: [f64; 3]) -> String {
    word('X', x) + &word('Y', y) + &word('Z', z)
}

/// The features that a random milling program may use. Only some of the mills have each of them.
#[derive(Clone, Copy)]
pub struct Vocabulary {
    /// The drilling cycles G73, G81, G82 and G83.
    pub cycles: bool,
    /// G85 and G89, which grblHAL accepts but does not run.
    pub boring_cycles: bool,
    /// Cutter compensation, G41 and G42.
    pub compensation: bool,
    /// What is compared only with LinuxCNC: expressions, helices, cycles repeated by L, and an R plane above the tool.
    pub linuxcnc: bool,
}

impl Vocabulary {
    /// Returns the canned cycles and the cutter compensation that a mill has, without the LinuxCNC features.
    pub fn of(dialect: &str) -> Vocabulary {
        let is_grbl_family = dialect.starts_with("grbl");
        Vocabulary {
            cycles: dialect != "grbl",
            boring_cycles: !is_grbl_family,
            compensation: !is_grbl_family,
            linuxcnc: false,
        }
    }

    /// Returns the features that can be ported between two mills without a machine file. Both must have cutter
    /// compensation, because expanding it needs the tool's radius.
    pub fn for_port(from: &str, to: &str) -> Vocabulary {
        let source = Vocabulary::of(from);
        Vocabulary { compensation: source.compensation && Vocabulary::of(to).compensation, ..source }
    }
}

/// Returns a milling program that uses only the features in `vocabulary`.
pub fn milling_program(random: &mut Rng, vocabulary: Vocabulary) -> String {
    let mut program = String::from("G21 G17 G90\nS1200 M03\nG00 X0. Y0. Z10.\nG01 Z9. F300.\n");
    let mut position = [0.0, 0.0, 9.0];
    for _ in 0..25 {
        let next_position =
            [random_number(random, -50.0, 50.0), random_number(random, -50.0, 50.0), random_number(random, 5.0, 20.0)];
        let rapid = format!("G00{}", axis_words(next_position));
        let blocks = match random.u8(..12) {
            0 | 1 => {
                program += &arc(random, &mut position, vocabulary);
                continue;
            }
            2 => format!("G01{}{}", axis_words(next_position), word('F', random_number(random, 50.0, 900.0))),
            3 => {
                let x = word('X', random_number(random, -9.0, 9.0));
                let z = word('Z', random_number(random, 0.1, 2.0));
                format!("G91 G01{x}{z}\nG90")
            }
            4 => format!("G{}", random.u8(54..=56)),
            5 => format!("S{} M0{}\nM0{}", random.u32(500..3000), random.u8(3..=4), random.u8(8..=9)),
            6 => format!("G92{}", word('X', random_number(random, -9.0, 9.0))),
            7 | 8 if vocabulary.cycles => format!("{rapid}\n{}", three_holes(random, vocabulary)),
            9 if vocabulary.compensation => compensated_contour(random),
            10 if vocabulary.linuxcnc => move_with_expressions(random),
            11 if vocabulary.linuxcnc => format!("G91 G{} G81 X3. Z-4. R-1. L3\nG90 G80", random.u8(98..=99)),
            _ => "M01".to_owned(),
        };
        // The rapid brings the tool to a known position, from which an arc can be calculated.
        program += &format!("{blocks}\n{rapid}\n");
        position = next_position;
    }
    program + "M05\nM30\n"
}

/// Returns a G03 arc in any plane that starts at `position`, and moves `position` to its end.
fn arc(random: &mut Rng, position: &mut [f64; 3], vocabulary: Vocabulary) -> String {
    /// In radians. Sweeps stay clear of half a turn and of a whole turn, where an R word fixes the centre poorly.
    const JUST_OVER_HALF_TURN: f64 = 3.2;
    const CENTER_LETTERS: [char; 3] = ['I', 'J', 'K'];

    let (plane_code, [first_axis, second_axis, normal_axis]) =
        choose(random, &[(17, [0, 1, 2]), (18, [2, 0, 1]), (19, [1, 2, 0])]);
    let first_offset = random_number(random, 2.0, 9.0);
    let second_offset = random_number(random, -9.0, 9.0);
    let sweep = random_number(random, 0.3, 2.8) + f64::from(random.u8(..2)) * JUST_OVER_HALF_TURN;

    let radius = first_offset.hypot(second_offset);
    let end_angle = (-second_offset).atan2(-first_offset) + sweep;
    position[first_axis] = position[first_axis] + first_offset + radius * end_angle.cos();
    position[second_axis] = position[second_axis] + second_offset + radius * end_angle.sin();
    if vocabulary.linuxcnc && random.bool() {
        position[normal_axis] += 1.5;
    }
    *position = position.map(|value| (value * 1e4).round() / 1e4);

    let center_words = if random.bool() {
        word(CENTER_LETTERS[first_axis], first_offset) + &word(CENTER_LETTERS[second_axis], second_offset)
    } else if sweep > JUST_OVER_HALF_TURN {
        // A negative R selects the longer of the two possible arcs.
        word('R', -radius)
    } else {
        word('R', radius)
    };
    format!("G{plane_code} G03{}{center_words}\nG17\n", axis_words(*position))
}

/// Returns a canned cycle that makes three holes, and that may change between G98 and G99 after the first.
fn three_holes(random: &mut Rng, vocabulary: Vocabulary) -> String {
    let mut cycles = vec![(81, ""), (82, " P2"), (83, " Q2.5"), (73, " Q2.5")];
    if vocabulary.boring_cycles {
        cycles.extend([(85, ""), (89, " P1")]);
    }
    let (cycle_code, extra_words) = choose(random, &cycles);
    let max_r_plane = if vocabulary.linuxcnc { 25.0 } else { 4.0 };
    let r_plane = random_number(random, 1.0, max_r_plane);
    let heights = word('Z', r_plane - 7.0) + &word('R', r_plane);
    let first_hole = format!("G{} G{cycle_code} X1. Y2.{heights}{extra_words}", random.u8(98..=99));
    let second_hole = format!("G{} X8.", random.u8(98..=99));
    let third_hole = format!("Y{:.3}", random_number(random, 3.0, 9.0));
    format!("{first_hole}\n{second_hole}\n{third_hole}\nG80")
}

/// Returns a contour of lines and one arc under G41 or G42. It starts and ends well away from the shape.
fn compensated_contour(random: &mut Rng) -> String {
    let width = random_number(random, 30.0, 50.0);
    let side_code = random.u8(41..=42);
    let approach_y = random_number(random, 0.0, 9.0);
    let first_corner_y = random_number(random, -5.0, 5.0);
    let arc_code = random.u8(2..=3);
    let peak_y = random_number(random, 45.0, 60.0);
    let arc_end_x = width - 12.0;
    format!(
        "G00 X-30. Y-{approach_y:.3}\n\
         G{side_code} D1 G01 X0. Y0.\n\
         X{width:.3} Y{first_corner_y:.3}\n\
         X{width:.3} Y20.\n\
         G0{arc_code} X{arc_end_x:.3} Y32. R12.\n\
         G01 X15. Y{peak_y:.3}\n\
         X-5. Y40.\n\
         G40 X-30. Y40."
    )
}

/// Returns a move whose end is calculated with LinuxCNC's variables, operators and functions.
fn move_with_expressions(random: &mut Rng) -> String {
    let a = random_number(random, -9.0, 9.0);
    let b = random_number(random, 1.0, 9.0);
    let operator = choose(random, &["+", "-", "*", "/", "MOD", "GT", "AND"]);
    let function = choose(random, &["SIN", "COS", "ABS", "FIX", "FUP", "ROUND"]);
    format!("#1={a} #<b>=[{b}**2/9]\nG01 X[#1 {operator} #<b> + 2 * {function}[#1]] Y[ATAN[#1]/[{a}-1]/9]")
}

/// Returns a turning program of eight operations in G code type A, using only features that every lathe has.
///
/// The profile of operation 1 runs from N11 to N12, that of operation 2 from N21 to N22, and so on.
pub fn turning_program(random: &mut Rng) -> String {
    let mut program = String::from("G21\nT0101\nG50 S3000\nG97 S800 M03\n");
    for operation in 1..=8 {
        let x = random_number(random, 20.0, 36.0);
        let z = random_number(random, -30.0, -10.0);
        let feed = random_number(random, 0.05, 0.4);
        let profile_range = format!("P{operation}1 Q{operation}2");
        let profile_and_finish = format!(
            "N{operation}1 G00 X10.\n\
             G01 Z-4. F0.08\n\
             G03 X16. Z-7. R3.\n\
             G01 X{x:.3} Z{z:.3}\n\
             N{operation}2 X44.\n\
             G70 {profile_range}"
        );
        program += "G99 G00 X44. Z2.\n";
        program += &match random.u8(..10) {
            // One-pass turning, facing and threading cycles, each repeated once.
            0 => format!("G90 X{x:.3} Z{z:.3} R-1. F{feed:.3}\nU-26."),
            1 => format!("G94 X{x:.3} Z-2. F{feed:.3}\nZ-3."),
            2 => format!("G92 X{x:.3} Z{z:.3} F1.5\nX19."),
            // Roughing cycles.
            3 => format!("G71 U2. R0.5\nG71 {profile_range} U0.4 W0.1 F{feed:.3}\n{profile_and_finish}"),
            4 => format!("G73 U3. W1. R3\nG73 {profile_range} U0.4 W0.1 F{feed:.3}\n{profile_and_finish}"),
            // Grooving, multi-pass threading and peck drilling.
            5 => format!("G75 R0.5\nG75 X{x:.3} Z-3. P2500 Q2000 R0.1 F{feed:.3}"),
            6 => format!("G76 P021060 Q50 R0.05\nG76 X{x:.3} Z{z:.3} R-0.5 P900 Q300 F1.5"),
            7 => format!("G00 X0.\nG83 Z{z:.3} R-1. Q4000 F{feed:.3}\nG80"),
            // Constant surface speed, a rounded corner, a chamfer and a dwell.
            8 => format!("G96 S150\nG01 X{x:.3},R1. F{feed:.3}\nW{z:.3},C1.\nU8.\nG97 S700\nG04 P250"),
            // A tool change, feed per minute, a single thread pass and a return to the reference point.
            _ => format!("T0{0}0{0}\nG98 G01 X{x:.3} Z1. F90.\nG32 Z{z:.3} F2.\nG28 U0. W0.", random.u8(1..=8)),
        };
        program += "\nG00 X50. Z5.\n";
    }
    program + "M30\n"
}

/// Returns a LinuxCNC program with a subroutine, loops and branches, whose moves depend on variables.
pub fn control_flow_program(random: &mut Rng) -> String {
    let loop_style = if random.bool() { LoopStyle::WithBreaks } else { LoopStyle::WithDoLoops };
    let mut generator = ControlFlowGenerator { random, last_label: 0, loop_style, is_in_subroutine: true };
    let subroutine = generator.statements(2);
    generator.is_in_subroutine = false;
    let main = generator.statements(3);
    format!("o<side> sub\n{subroutine}o<side> endsub [#1+#2]\nG21 F200\n{main}M2\n")
}

/// In `rs274`, a `break` also ends the next `do` loop. A program therefore has one or the other, but never both.
#[derive(Clone, Copy, PartialEq)]
enum LoopStyle {
    WithBreaks,
    WithDoLoops,
}

struct ControlFlowGenerator<'a> {
    random: &'a mut Rng,
    /// The number of the latest O-word.
    last_label: u32,
    loop_style: LoopStyle,
    /// The subroutine makes no calls, so that it cannot recurse.
    is_in_subroutine: bool,
}

impl ControlFlowGenerator<'_> {
    /// Returns one to three statements that nest at most `depth` levels, and then a rapid that reveals the variables.
    fn statements(&mut self, depth: u32) -> String {
        let mut text = String::new();
        for _ in 0..self.random.u8(1..4) {
            text += &self.statement(depth);
        }
        text + "G0 X#1 Y#40\n"
    }

    fn statement(&mut self, depth: u32) -> String {
        self.last_label += 1;
        let label = format!("o{}", self.last_label);
        let counter = format!("#<n{}>", self.last_label);
        let rounds = self.random.u8(..4);
        let step = random_number(self.random, -3.0, 3.0);
        let comparison = choose(self.random, &["LT", "GE", "NE", "GT"]);
        // Only the first three kinds of statement have no body.
        let kind_count = if depth == 0 { 3 } else { 7 };
        match self.random.u8(..kind_count) {
            0 if !self.is_in_subroutine => format!("o<side> call [#1+{step}] [{rounds}]\nG0 Z#<_value>\n"),
            0 | 1 => format!("#1=[[#1*1.5+{step}] MOD 20]\n#40=[#40+1]\n"),
            2 => format!("G1 X[#1+{step}] Y[#2-#40]\n"),
            3 => {
                let body = self.statements(depth - 1);
                format!("{label} repeat [{rounds}]\n{body}{label} endrepeat\n")
            }
            4 => {
                let if_body = self.statements(depth - 1);
                let elseif_body = self.statements(depth - 1);
                let else_body = self.statements(depth - 1);
                format!(
                    "{label} if [#1 {comparison} 5]\n{if_body}\
                     {label} elseif [#40 MOD 2]\n{elseif_body}\
                     {label} else\n{else_body}\
                     {label} endif\n"
                )
            }
            5 if self.loop_style == LoopStyle::WithDoLoops => {
                let body = self.statements(depth - 1);
                format!(
                    "{counter}=0\n\
                     {label} do\n\
                     {counter}=[{counter}+1]\n{body}\
                     {label} while [{counter} LT {rounds}]\n"
                )
            }
            _ => {
                let jump = if step < 0.0 && self.loop_style == LoopStyle::WithBreaks { "break" } else { "continue" };
                let body = self.statements(depth - 1);
                format!(
                    "{counter}=0\n\
                     {label} while [{counter} LT {rounds}]\n\
                     {counter}=[{counter}+1]\n\
                     {label}000 if [#1 {comparison} 8]\n\
                     {label} {jump}\n\
                     {label}000 endif\n{body}\
                     {label} endwhile\n"
                )
            }
        }
    }
}
