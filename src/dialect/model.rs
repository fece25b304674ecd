//! A dialect, once it has been read.

use super::code::{Code, CodeTable, G, M};
use super::role::Role;
use super::rules::{MachineKind, OutputRules, Parameters, Rules, Syntax, ToolChange, XValues};
use super::signs::DetectionSign;
use super::tables::{DataKind, NumberedRange, VariableKind};
use super::words::{WordRanges, WordTables};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::{Axes, Stop, Units, VariableId};

/// A Tera template, under the name by which others extend it.
#[derive(Debug, Clone)]
pub struct Template {
    pub name: String,
    /// Where it came from, for messages.
    pub file: String,
    pub text: String,
    pub is_built_in: bool,
}

#[derive(Debug, Clone)]
pub struct Dialect {
    pub name: String,
    pub title: String,
    pub kind: MachineKind,
    /// What its manual leaves open, and how that was settled.
    pub assumed: Vec<String>,
    pub axes: Axes,
    pub syntax: Syntax,
    pub rules: Rules,
    pub parameters: Parameters,
    pub output: OutputRules,
    pub g: CodeTable<G>,
    pub m: CodeTable<M>,
    pub words: WordTables,
    pub ranges: WordRanges,
    pub variables: Vec<NumberedRange<VariableKind>>,
    pub data: Vec<NumberedRange<DataKind>>,
    pub signs: Vec<DetectionSign>,
    /// Its own template comes last.
    pub templates: Vec<Template>,
}

impl Dialect {
    pub fn is_lathe(&self) -> bool {
        self.kind == MachineKind::Lathe
    }

    pub fn starts_with_diameters(&self) -> bool {
        self.is_lathe() && self.parameters.x_values == XValues::Diameter
    }

    /// What ncport writes for one millimetre of X. Where a code chooses, it writes diameters.
    #[inline]
    pub fn x_factor(&self) -> f64 {
        if self.starts_with_diameters() || (self.is_lathe() && self.g.has(G::Diameters)) { 2.0 } else { 1.0 }
    }

    #[inline]
    pub fn has_increment_letters(&self) -> bool {
        self.is_lathe() && self.rules.motion.increment_letters
    }

    /// Whether one T word changes the tool and names its offsets.
    pub fn has_turret(&self) -> bool {
        self.rules.tools.tool_change == ToolChange::Turret
    }

    /// Whether the speed cap is a word of the code for a surface speed.
    pub fn caps_with_surface_speed(&self) -> bool {
        self.words.of(G::SurfaceSpeed).has(Role::SurfaceCap)
    }

    /// The control's number for one of Fanuc's tip types, and the other way round.
    pub fn tip_number(&self, tip: f64) -> f64 {
        let swapped = [0.0, 4.0, 3.0, 2.0, 1.0, 5.0, 8.0, 7.0, 6.0];
        swapped.get(tip as usize).copied().filter(|_| self.rules.turning.swapped_tips).unwrap_or(tip)
    }

    /// The metres a minute that a surface speed of 1 stands for.
    pub fn surface_unit(&self, units: Units) -> f64 {
        if self.rules.turning.metric_surface_speed { 1.0 } else { units.metres_per_surface_unit() }
    }

    /// Whether a program can take a size from a table, and need not hold it itself.
    pub fn has_tool_table(&self) -> bool {
        self.is_lathe() || self.g.has(G::LengthPlus) || self.g.has(G::CompensationLeft)
    }

    /// Whether it keeps a tool's wear apart from its size, where a program can reach it.
    pub fn has_wear(&self) -> bool {
        self.data.iter().any(|run| run.meaning.kind == DataKind::Wear)
            || self.variables.iter().any(|run| run.meaning.kind == VariableKind::Wear)
    }

    /// What is to be said of an M code that has no meaning here.
    pub fn unknown_m_code(&self, code: Code) -> Option<Box<Diagnostic>> {
        self.rules.switches.unknown_m_code.diagnose(|| {
            let hint =
                format!("say what it does in the machine file, under [m_codes]: {code} = \"auxiliary: its purpose\"");
            error(DiagnosticCode::UnknownMCode, format!("{code} has no known meaning on {}", self.name))
                .hint(hint)
                .with_subject(code)
        })
    }

    /// Whether a port may leave it to the control that a vacant variable drops its word.
    pub fn can_rely_on_vacancy(&self) -> bool {
        self.output.relies_on_vacancy && self.rules.macros.vacancy == super::rules::Vacancy::DropsWord
    }

    /// The code that ends a main program in this way.
    pub fn end_code(&self, end: Stop) -> Option<Code> {
        let returns = self.output.repeats_by_return && !self.rules.calls.return_ends_main;
        match end {
            Stop::Repeat if returns => self.m.find(M::Return).or(self.m.find(M::Repeat)),
            Stop::Repeat => self.m.find(M::Repeat),
            Stop::Loop => None,
            _ => self.m.iter().rfind(|(_, meaning)| meaning.kind == M::End).map(|(code, _)| code),
        }
    }

    pub fn variable(&self, id: VariableId) -> Option<&NumberedRange<VariableKind>> {
        self.variables.iter().find(|run| (run.first..=run.last).contains(&id.0))
    }
}
