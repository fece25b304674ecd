//! A complete dialect, after its file and those that it extends have been merged and checked.

use super::code::{Code, CodeTable};
use super::g_code::G;
use super::m_code::M;
use super::role::Role;
use super::rules::{MachineKind, OutputRules, Parameters, Rules, Syntax, ToolChange, Vacancy, XValues};
use super::signs::DetectionSign;
use super::tables::{DataKind, NumberedRange, VariableKind};
use super::words::{WordRanges, WordTables};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::{Axes, Stop, Units, VariableId};

/// For each of Fanuc's tip types 0 to 8, its number on a control with the rule `swapped_tips`. A tip type says in which
/// direction a lathe tool points.
const SWAPPED_TIP_TYPES: [f64; 9] = [0.0, 4.0, 3.0, 2.0, 1.0, 5.0, 8.0, 7.0, 6.0];

/// A Tera template that lays out the blocks of a program, such as a dialect's `post.tera`.
#[derive(Debug, Clone)]
pub struct Template {
    /// The name by which other templates extend this one.
    pub name: String,
    /// The template's path, as it is shown in messages.
    pub file: String,
    pub text: String,
    /// The template is part of ncport, rather than a user's file.
    pub is_built_in: bool,
}

/// Everything that ncport knows about one kind of control. Most fields are the tables of its `dialect.toml`.
#[derive(Debug, Clone)]
pub struct Dialect {
    /// The name or path by which the user selected the dialect, such as `fanuc-mill`.
    pub name: String,
    /// A description of the control for people, such as "Grbl 1.1".
    pub title: String,
    pub kind: MachineKind,
    /// Sentences that say what ncport assumes where the control's manual is silent.
    pub assumed: Vec<String>,
    /// The axes that the control has.
    pub axes: Axes,
    pub syntax: Syntax,
    pub rules: Rules,
    pub parameters: Parameters,
    pub output: OutputRules,
    /// The G codes.
    pub g: CodeTable<G>,
    /// The M codes.
    pub m: CodeTable<M>,
    /// The words that each G code takes.
    pub words: WordTables,
    /// The values that the control accepts in those words.
    pub ranges: WordRanges,
    /// The numbered variables, from the narrowest range to the widest.
    pub variables: Vec<NumberedRange<VariableKind>>,
    /// The meaning of G10 for each L word and range of P words, from the narrowest range to the widest.
    pub data: Vec<NumberedRange<DataKind>>,
    /// The evidence from which `ncport detect` recognises the dialect.
    pub signs: Vec<DetectionSign>,
    /// The templates of the dialect and its ancestors. That of `base` is first, and the dialect's own is last.
    pub templates: Vec<Template>,
}

impl Dialect {
    pub fn is_lathe(&self) -> bool {
        self.kind == MachineKind::Lathe
    }

    /// Whether X is a diameter at the start of a program.
    pub fn starts_with_diameters(&self) -> bool {
        self.is_lathe() && self.parameters.x_values == XValues::Diameter
    }

    /// The factor by which ncport multiplies X when it writes a program: 2 for diameters, and otherwise 1.
    ///
    /// If a lathe has a code that selects diameters, ncport always writes that code.
    #[inline]
    pub fn x_factor(&self) -> f64 {
        let writes_diameters = self.starts_with_diameters() || (self.is_lathe() && self.g.has(G::Diameters));
        if writes_diameters { 2.0 } else { 1.0 }
    }

    /// Whether U, V, W and H are incremental moves.
    #[inline]
    pub fn has_increment_letters(&self) -> bool {
        self.is_lathe() && self.rules.motion.increment_letters
    }

    /// Whether one T word, such as `T0101`, both changes the tool and selects its offsets.
    pub fn has_turret(&self) -> bool {
        self.rules.tools.tool_change == ToolChange::Turret
    }

    /// Whether the spindle speed limit is given in the G96 block, as in `G96 S200 D3000`.
    pub fn has_speed_cap_in_g96(&self) -> bool {
        self.words.of(G::SurfaceSpeed).has(Role::SurfaceCap)
    }

    /// Converts one of Fanuc's tip types to this control's number for it. The same conversion also goes the other way.
    pub fn convert_tip_type(&self, tip: f64) -> f64 {
        if !self.rules.turning.swapped_tips {
            return tip;
        }
        SWAPPED_TIP_TYPES.get(tip as usize).copied().unwrap_or(tip)
    }

    /// The surface speed that `G96 S1` means in a program with these units, in metres per minute.
    pub fn surface_speed_unit(&self, units: Units) -> f64 {
        if self.rules.turning.metric_surface_speed { 1.0 } else { units.metres_per_surface_unit() }
    }

    /// Whether the control stores tool sizes, so that a program can refer to them instead of containing them.
    pub fn has_tool_table(&self) -> bool {
        self.is_lathe() || self.g.has(G::LengthPlus) || self.g.has(G::CompensationLeft)
    }

    /// Whether the control has a separate table of tool wear that a program can access, by G10 or through variables.
    pub fn has_wear_table(&self) -> bool {
        self.data.iter().any(|range| range.meaning.kind == DataKind::Wear)
            || self.variables.iter().any(|range| range.meaning.kind == VariableKind::Wear)
    }

    /// The diagnostic for an M code that the dialect does not define, or `None` if the dialect accepts such codes.
    pub fn unknown_m_code(&self, code: Code) -> Option<Box<Diagnostic>> {
        self.rules.switches.unknown_m_code.diagnose(|| {
            let hint =
                format!("say what it does in the machine file, under [m_codes]: {code} = \"auxiliary: its purpose\"");
            error(DiagnosticCode::UnknownMCode, format!("{code} has no known meaning on {}", self.name))
                .hint(hint)
                .with_subject(code)
        })
    }

    /// Whether a ported program may rely on the control to ignore a word whose variable is vacant.
    pub fn can_rely_on_vacancy(&self) -> bool {
        self.output.relies_on_vacancy && self.rules.macros.vacancy == Vacancy::DropsWord
    }

    /// The M code with which a main program ends in the given way, if the dialect has one.
    pub fn end_code(&self, end: Stop) -> Option<Code> {
        let m99_repeats = self.output.repeats_by_return && !self.rules.calls.return_ends_main;
        match end {
            Stop::Repeat if m99_repeats => self.m.find(M::Return).or(self.m.find(M::Repeat)),
            Stop::Repeat => self.m.find(M::Repeat),
            Stop::Loop => None,
            // The highest end code is used, so that M30 is preferred to M02.
            _ => self.m.iter().rfind(|(_, meaning)| meaning.kind == M::End).map(|(code, _)| code),
        }
    }

    /// The narrowest range of variables that contains `id`, or `None` if the control has no such variable.
    pub fn variable(&self, id: VariableId) -> Option<&NumberedRange<VariableKind>> {
        self.variables.iter().find(|range| (range.first..=range.last).contains(&id.0))
    }
}
