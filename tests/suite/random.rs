//! Seeded random programs.

use fastrand::Rng;

pub fn random_number(random: &mut Rng, low: f64, high: f64) -> f64 {
    ((low + random.f64() * (high - low)) * 1000.0).round() / 1000.0
}

/// A word with its point.
fn word(letter: char, value: f64) -> String {
    format!(" {letter}{value:.4}")
}

/// The words that only some of the mills have.
#[derive(Clone, Copy)]
pub struct Vocabulary {
    pub cycles: bool,
    /// G85 and G89, which grblHAL accepts and does not run.
    pub boring_cycles: bool,
    pub compensation: bool,
    pub linuxcnc: bool,
}

impl Vocabulary {
    /// The canned cycles and the cutter compensation that a mill has, without LinuxCNC's own words.
    pub fn of(dialect: &str) -> Vocabulary {
        let is_grbl_family = dialect.starts_with("grbl");
        Vocabulary {
            cycles: dialect != "grbl",
            boring_cycles: !is_grbl_family,
            compensation: !is_grbl_family,
            linuxcnc: false,
        }
    }

    /// What can be ported between two mills without a machine file. Expanding compensation needs the tool's radius.
    pub fn for_port(from: &str, to: &str) -> Vocabulary {
        let source = Vocabulary::of(from);
        Vocabulary { compensation: source.compensation && Vocabulary::of(to).compensation, ..source }
    }
}

fn arc(random: &mut Rng, at: &mut [f64; 3], helix: bool) -> String {
    let (plane, [a, b, normal]) = [(17, [0, 1, 2]), (18, [2, 0, 1]), (19, [1, 2, 0])][random.usize(..3)];
    let (i, j, turn) = (
        random_number(random, 2.0, 9.0),
        random_number(random, -9.0, 9.0),
        random_number(random, 0.3, 2.8) + f64::from(random.u8(..2)) * 3.2,
    );
    let (radius, angle) = (i.hypot(j), (-j).atan2(-i) + turn);
    (at[a], at[b]) = (at[a] + i + radius * angle.cos(), at[b] + j + radius * angle.sin());
    at[normal] += if helix && random.bool() { 1.5 } else { 0.0 };
    *at = at.map(|value| (value * 1e4).round() / 1e4);
    let axes: String = (0..3).map(|axis| word(['X', 'Y', 'Z'][axis], at[axis])).collect();
    let center = if random.bool() {
        word(['I', 'J', 'K'][a], i) + &word(['I', 'J', 'K'][b], j)
    } else {
        word('R', if turn > 3.2 { -radius } else { radius })
    };
    format!("G{plane} G03{axes}{center}\nG17")
}

/// A way round a convex shape, or round an L with an inside corner, from well outside it.
fn compensated(random: &mut Rng) -> String {
    let (size, side) = (random_number(random, 30.0, 50.0), random.u8(41..=42));
    let mut text = format!(
        "G00 X-30. Y-{:.3}\nG{side} D1 G01 X0. Y0.\nX{size:.3} Y{:.3}\n",
        random_number(random, 0.0, 9.0),
        random_number(random, -5.0, 5.0)
    );
    text += &format!(
        "X{size:.3} Y20.\nG0{} X{:.3} Y32. R12.\nG01 X15. Y{:.3}\n",
        random.u8(2..=3),
        size - 12.0,
        random_number(random, 45.0, 60.0)
    );
    text + "X-5. Y40.\nG40 X-30. Y40."
}

/// A milling program in the words that its vocabulary allows.
pub fn milling_program(random: &mut Rng, words: Vocabulary) -> String {
    let (mut text, mut at) =
        (String::from("G21 G17 G90\nS1200 M03\nG00 X0. Y0. Z10.\nG01 Z9. F300.\n"), [0.0, 0.0, 9.0]);
    for _ in 0..25 {
        let place =
            [random_number(random, -50.0, 50.0), random_number(random, -50.0, 50.0), random_number(random, 5.0, 20.0)];
        let go = format!("G00{}{}{}", word('X', place[0]), word('Y', place[1]), word('Z', place[2]));
        let block = match random.u8(..12) {
            0 | 1 => {
                text += &(arc(random, &mut at, words.linuxcnc) + "\n");
                continue;
            }
            2 => go.replace("G00", "G01") + &word('F', random_number(random, 50.0, 900.0)),
            3 => format!(
                "G91 G01{}{}\nG90",
                word('X', random_number(random, -9.0, 9.0)),
                word('Z', random_number(random, 0.1, 2.0))
            ),
            4 => format!("G{}", random.u8(54..=56)),
            5 => format!("S{} M0{}\nM0{}", random.u32(500..3000), random.u8(3..=4), random.u8(8..=9)),
            6 => format!("G92{}", word('X', random_number(random, -9.0, 9.0))),
            7 | 8 if words.cycles => {
                let cycles = [(81, ""), (82, " P2"), (83, " Q2.5"), (73, " Q2.5"), (85, ""), (89, " P1")];
                let (code, more) = cycles[random.usize(..if words.boring_cycles { 6 } else { 4 })];
                let r = random_number(random, 1.0, if words.linuxcnc { 25.0 } else { 4.0 });
                let first = format!(
                    "{go}\nG{} G{code} X1. Y2.{}{}{more}",
                    random.u8(98..=99),
                    word('Z', r - 7.0),
                    word('R', r)
                );
                format!("{first}\nG{} X8.\nY{:.3}\nG80", random.u8(98..=99), random_number(random, 3.0, 9.0))
            }
            9 if words.compensation => compensated(random),
            10 if words.linuxcnc => {
                let (a, b) = (random_number(random, -9.0, 9.0), random_number(random, 1.0, 9.0));
                let operator = ["+", "-", "*", "/", "MOD", "GT", "AND"][random.usize(..7)];
                let function = ["SIN", "COS", "ABS", "FIX", "FUP", "ROUND"][random.usize(..6)];
                format!("#1={a} #<b>=[{b}**2/9]\nG01 X[#1 {operator} #<b> + 2 * {function}[#1]] Y[ATAN[#1]/[{a}-1]/9]")
            }
            11 if words.linuxcnc => format!("G91 G{} G81 X3. Z-4. R-1. L3\nG90 G80", random.u8(98..=99)),
            _ => "M01".to_owned(),
        };
        text += &format!("{block}\n{go}\n");
        at = place;
    }
    text + "M05\nM30\n"
}

/// A turning program in G code type A, in the words that every lathe has.
pub fn turning_program(random: &mut Rng) -> String {
    let mut text = String::from("G21\nT0101\nG50 S3000\nG97 S800 M03\n");
    for rank in 1..=8 {
        let (x, z, feed) =
            (random_number(random, 20.0, 36.0), random_number(random, -30.0, -10.0), random_number(random, 0.05, 0.4));
        let profile = format!(
            "N{rank}1 G00 X10.\nG01 Z-4. F0.08\nG03 X16. Z-7. R3.\nG01 X{x:.3} Z{z:.3}\nN{rank}2 X44.\nG70 P{rank}1 Q{rank}2"
        );
        text += "G99 G00 X44. Z2.\n";
        text += &match random.u8(..10) {
            0 => format!("G90 X{x:.3} Z{z:.3} R-1. F{feed:.3}\nU-26."),
            1 => format!("G94 X{x:.3} Z-2. F{feed:.3}\nZ-3."),
            2 => format!("G92 X{x:.3} Z{z:.3} F1.5\nX19."),
            3 => format!("G71 U2. R0.5\nG71 P{rank}1 Q{rank}2 U0.4 W0.1 F{feed:.3}\n{profile}"),
            4 => format!("G73 U3. W1. R3\nG73 P{rank}1 Q{rank}2 U0.4 W0.1 F{feed:.3}\n{profile}"),
            5 => format!("G75 R0.5\nG75 X{x:.3} Z-3. P2500 Q2000 R0.1 F{feed:.3}"),
            6 => format!("G76 P021060 Q50 R0.05\nG76 X{x:.3} Z{z:.3} R-0.5 P900 Q300 F1.5"),
            7 => format!("G00 X0.\nG83 Z{z:.3} R-1. Q4000 F{feed:.3}\nG80"),
            8 => format!("G96 S150\nG01 X{x:.3},R1. F{feed:.3}\nW{z:.3},C1.\nU8.\nG97 S700\nG04 P250"),
            _ => format!("T0{0}0{0}\nG98 G01 X{x:.3} Z1. F90.\nG32 Z{z:.3} F2.\nG28 U0. W0.", random.u8(1..=8)),
        };
        text += "\nG00 X50. Z5.\n";
    }
    text + "M30\n"
}

/// LinuxCNC's subroutines, loops and branches round moves that rest on variables.
pub fn control_flow_program(random: &mut Rng) -> String {
    fn blocks(random: &mut Rng, depth: u32, label: &mut u32, [may_call, has_breaks]: [bool; 2]) -> String {
        let mut text = String::new();
        for _ in 0..random.u8(1..4) {
            *label += 1;
            let (o, rounds, step) = (format!("o{label}"), random.u8(..4), random_number(random, -3.0, 3.0));
            let (count, test) = (format!("#<n{label}>"), ["LT", "GE", "NE", "GT"][random.usize(..4)]);
            let kind = random.u8(..if depth == 0 { 3 } else { 7 });
            let mut inner = || blocks(random, depth - 1, label, [may_call, has_breaks]);
            text += &match kind {
                0 if may_call => format!("o<side> call [#1+{step}] [{rounds}]\nG0 Z#<_value>\n"),
                0 | 1 => format!("#1=[[#1*1.5+{step}] MOD 20]\n#40=[#40+1]\n"),
                2 => format!("G1 X[#1+{step}] Y[#2-#40]\n"),
                3 => format!("{o} repeat [{rounds}]\n{}{o} endrepeat\n", inner()),
                4 => format!(
                    "{o} if [#1 {test} 5]\n{}{o} elseif [#40 MOD 2]\n{}{o} else\n{}{o} endif\n",
                    inner(),
                    inner(),
                    inner()
                ),
                5 if !has_breaks => {
                    format!("{count}=0\n{o} do\n{count}=[{count}+1]\n{}{o} while [{count} LT {rounds}]\n", inner())
                }
                _ => format!(
                    "{count}=0\n{o} while [{count} LT {rounds}]\n{count}=[{count}+1]\n{o}000 if [#1 {test} 8]\n{o} {}\n{o}000 endif\n{}{o} endwhile\n",
                    // `rs274` lets a break end the next `do` loop too, so those loops are only left by `continue`.
                    if step < 0.0 && has_breaks { "break" } else { "continue" },
                    inner()
                ),
            };
        }
        text + "G0 X#1 Y#40\n"
    }
    let (mut label, has_breaks) = (0, random.bool());
    let [routine, main] =
        [false, true].map(|may_call| blocks(random, 2 + u32::from(may_call), &mut label, [may_call, has_breaks]));
    format!("o<side> sub\n{routine}o<side> endsub [#1+#2]\nG21 F200\n{main}M2\n")
}
