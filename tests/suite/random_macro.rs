//! Generates random Fanuc macros, each with an independent calculation in Rust of where it should cut.

use fastrand::Rng;

use crate::support::{TestDir, TracedMove};

/// Sets the modes, starts the spindle, and leaves the tool at the origin with G01 and a feed in force.
pub const START_BLOCKS: &str = "G21 G17 G90 G94\nS900 M03\nG00 X0. Y0. Z0.\nG01 F200.\n";

/// The two values at the top of a random macro, which an operator might edit after a port.
#[derive(Clone, Copy)]
pub struct MacroParameters {
    /// The value on the line with the comment `(FIRST)`.
    pub first: f64,
    /// The value on the line with the comment `(SECOND)`.
    pub second: f64,
}

/// An expression of the macro arguments I (`#4`) and D (`#7`).
struct Expression {
    /// The expression in Fanuc's syntax.
    text: String,
    /// Calculates the value from I and D, with each function as Fanuc's manual defines it.
    evaluate: Box<dyn Fn(f64, f64) -> f64>,
}

fn random_operand(random: &mut Rng) -> Expression {
    let kind = random.u8(..3);
    let constant = f64::from(random.u8(1..30)) / 4.0;
    match kind {
        0 => Expression { text: "#4".into(), evaluate: Box::new(|i, _| i) },
        1 => Expression { text: "#7".into(), evaluate: Box::new(|_, d| d) },
        _ => Expression { text: format!("{constant:?}"), evaluate: Box::new(move |_, _| constant) },
    }
}

/// Returns an expression with `depth` levels of operations.
fn random_expression(random: &mut Rng, depth: u32) -> Expression {
    if depth == 0 {
        return random_operand(random);
    }
    let Expression { text: a, evaluate: evaluate_a } = random_expression(random, depth - 1);
    let Expression { text: b, evaluate: evaluate_b } = random_expression(random, depth - 1);
    let (text, operation): (String, fn(f64, f64) -> f64) = match random.u8(..8) {
        0 => (format!("[{a}+{b}]"), |a, b| a + b),
        1 => (format!("[{a}-{b}]"), |a, b| a - b),
        2 => (format!("[{a}*{b}/4.]"), |a, b| a * b / 4.0),
        // FIX rounds towards zero, and FUP away from zero.
        3 => (format!("FIX[{a}]"), |a, _| a.trunc()),
        4 => (format!("FUP[{a}]"), |a, _| a.abs().ceil().copysign(a)),
        5 => (format!("[FIX[{a}] MOD 3]"), |a, _| a.trunc() % 3.0),
        6 => (format!("ABS[{a}]"), |a, _| a.abs()),
        _ => (format!("[{a}-{b}/2.]"), |a, b| a - b / 2.0),
    };
    Expression { text, evaluate: Box::new(move |i, d| operation(evaluate_a(i, d), evaluate_b(i, d))) }
}

/// A Fanuc mill program whose loop calls a macro three times. Each call makes one cut, to an X that a branch chooses.
pub struct RandomMacro {
    pub text: String,
    /// The branch chooses `alternative_x` if `condition` is less than 1, and otherwise `default_x`.
    condition: Expression,
    default_x: Expression,
    alternative_x: Expression,
}

impl RandomMacro {
    pub fn new(seed: u64) -> RandomMacro {
        let mut random = Rng::with_seed(seed);
        let default_x = random_expression(&mut random, 2);
        let alternative_x = random_expression(&mut random, 2);
        let condition = random_expression(&mut random, 1);

        // The loop and the branch are each written in a structured form or with GOTO.
        let loop_body = "G65 P20 I[#100+#1] D#101 Y[#1+1.]\n#1=#1+1.";
        let main_loop = if random.bool() {
            format!("WHILE [#1 LT 3] DO1\n{loop_body}\nEND1")
        } else {
            format!("N7 {loop_body}\nIF [#1 LT 3] GOTO 7")
        };
        let branch = if random.bool() {
            format!("#2={}\nIF [{} LT 1.] THEN #2={}", default_x.text, condition.text, alternative_x.text)
        } else {
            format!("IF [{} LT 1.] GOTO 1\n#2={}\nGOTO 2\nN1 #2={}", condition.text, default_x.text, alternative_x.text)
        };
        let main_program =
            format!("O0010\n#100=2.25 (FIRST)\n#101=5.5 (SECOND)\n{START_BLOCKS}#1=0.\n{main_loop}\nM30\n");
        let subprogram = format!("O0020\n{branch}\nN2 G01 X#2 Y#25\nM99\n");
        RandomMacro { text: main_program + &subprogram, condition, default_x, alternative_x }
    }

    /// Calculates what [`cut_ends`] should return for a run with these parameters.
    pub fn expected_cut_ends(&self, parameters: MacroParameters) -> Vec<f64> {
        let mut coordinates = Vec::new();
        for counter in [0.0, 1.0, 2.0] {
            let value_of =
                |expression: &Expression| (expression.evaluate)(parameters.first + counter, parameters.second);
            let x = if value_of(&self.condition) < 1.0 { &self.alternative_x } else { &self.default_x };
            coordinates.extend([value_of(x), counter + 1.0]);
        }
        coordinates
    }
}

/// Returns the X and Y at the end of each cut, as `[x1, y1, x2, y2, ..]`.
pub fn cut_ends(moves: &[TracedMove]) -> Vec<f64> {
    let cuts = moves.iter().filter(|traced| traced.is_cut() && traced.length() > 0.0);
    cuts.flat_map(|cut| [cut.to[0], cut.to[1]]).collect()
}

/// Ports `program` into `folder`, and asserts that all its parameters stay editable.
pub fn port_as_editable(dir: &TestDir, program: &str, source: &str, target: &str, folder: &str) {
    let output = dir.run_ok(&format!("retarget {program} --from {source} --to {target} -o {folder}/"));
    assert!(!output.stderr.contains("[frozen]"), "{source} to {target}: {}", output.stderr);
}

/// Changes the parameters in the port of a random macro. A port may renumber them, so they are found by their comments.
pub fn edit_parameters(dir: &TestDir, program: &str, parameters: MacroParameters) {
    let mut edited = String::new();
    for line in dir.read(program).lines() {
        let variable = line.split('=').next().unwrap();
        if line.ends_with("(FIRST)") {
            edited += &format!("{variable}={:?} (FIRST)\n", parameters.first);
        } else if line.ends_with("(SECOND)") {
            edited += &format!("{variable}={:?} (SECOND)\n", parameters.second);
        } else {
            edited += &format!("{line}\n");
        }
    }
    dir.write(program, edited);
}
