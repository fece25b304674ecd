//! Writes a short program that calls a library's macro, for each of the two controls. Only the proof runs these.

use crate::dialect::{Dialect, G, M, MacroSyntax};
use crate::machine::ProgramName;
use crate::program::{Expr, format_constant};
use crate::structure::{ArgumentSlot, DialectPair, LibraryMacro, Translation, lettered_arguments};
use crate::toolpath::{FeedMode, Stop, Units};

/// The groups in which a caller may leave either code, unless the port assumes one.
pub const CALLER_MODES: [[G; 2]; 3] = [[G::Mm, G::Inch], [G::Absolute, G::Incremental], [G::Rapid, G::Line]];

pub struct MacroCallPlan<'c> {
    pub called: &'c LibraryMacro,
    /// The value of each of its arguments, or `None` for one that is omitted.
    pub values: Vec<Option<f64>>,
    /// The modes that the caller selects just before the call.
    pub modes: Vec<G>,
    /// Whether the moves after the call are cuts, which show the feed too.
    pub cuts_afterwards: bool,
}

impl MacroCallPlan<'_> {
    /// The callers for the source and for the target. Each sets up a tool, calls the macro, and then makes moves that
    /// show the modes and the results that the macro has left.
    pub fn callers(&self, translation: &Translation, dialects: DialectPair) -> [String; 2] {
        let results = &translation.interface.results;
        let source_results = results.iter().map(|(name, _)| name.clone()).collect();
        let target_results = results.iter().map(|(_, id)| id.to_string()).collect();
        let sides: [(&Dialect, String, Vec<String>); 2] = [
            (dialects.source, self.source_call(dialects.source), source_results),
            (dialects.target, self.target_call(dialects.target), target_results),
        ];
        sides.map(|(dialect, call, results)| {
            let mut lines = set_up(dialect, translation, dialects);
            lines.extend(
                results.iter().filter(|result| !is_input(result, translation)).map(|result| format!("{result}=0.")),
            );
            lines.extend(self.modes.iter().filter_map(|mode| g(dialect, *mode)));
            lines.push(call);
            if !translation.notes.keeps_own_tool_length {
                let heights = ["1.5".to_owned()].into_iter().chain(results);
                let motion = g(dialect, if self.cuts_afterwards { G::Line } else { G::Rapid }).unwrap_or_default();
                lines.extend(heights.map(|height| format!("{motion} Z{height}")));
            }
            lines.push(dialect.end_code(Stop::End).map(|code| code.to_string()).unwrap_or_default());
            lines.join("\n") + "\n"
        })
    }

    pub fn source_call(&self, source: &Dialect) -> String {
        let given = self
            .called
            .arguments
            .iter()
            .zip(&self.values)
            .filter_map(|(argument, value)| Some((argument.source, (*value)?)));
        call(source, &self.called.source_name, self.called, given.collect())
    }

    /// An omitted argument is omitted on the target too, if it can tell. Otherwise it is 0, with its flag.
    fn target_call(&self, target: &Dialect) -> String {
        let mut given = Vec::new();
        for (argument, value) in self.called.arguments.iter().zip(&self.values) {
            let written = if target.can_rely_on_vacancy() { *value } else { Some(value.unwrap_or(0.0)) };
            given.extend(written.map(|value| (argument.target, value)));
            given.extend(argument.flag.map(|flag| (flag, f64::from(u8::from(*value == Some(0.0))))));
        }
        call(target, &ProgramName::Number(self.called.target_number), self.called, given)
    }
}

fn is_input(result: &str, translation: &Translation) -> bool {
    let interface = &translation.interface;
    let id = interface.results.iter().find(|(name, id)| name == result || id.to_string() == result).map(|(_, id)| *id);
    interface.inputs.iter().any(|input| Some(input.target_id) == id)
}

fn g(dialect: &Dialect, kind: G) -> Option<String> {
    dialect.g.find(kind).map(|code| code.to_string())
}

/// Puts a control in the source's usual modes, with a tool, a feed and a position.
fn set_up(dialect: &Dialect, translation: &Translation, dialects: DialectPair) -> Vec<String> {
    let source = dialects.source;
    let is_inch = source.parameters.units == Units::Inch && dialects.target.g.has(G::Inch);
    let modes = [
        if is_inch { G::Inch } else { G::Mm },
        G::of_plane(source.rules.motion.plane),
        G::Absolute,
        G::FixedSpeed,
        G::of_feed_mode(source.parameters.feed_mode),
    ];
    let mut lines: Vec<String> = modes.into_iter().filter_map(|mode| g(dialect, mode)).collect();
    let m = |kind: M| dialect.m.find(kind).map(|code| code.to_string()).unwrap_or_default();
    if dialect.has_turret() {
        lines.push("T0101".to_owned());
    } else {
        lines.push(format!("T1 {}", m(M::ChangeTool)));
        // A turret applies the tool's offsets by itself.
        if dialects.source.has_turret() || dialects.target.has_turret() {
            lines.extend(g(dialect, G::LengthPlus));
        }
    }
    lines
        .push(format!("S900 {}", m(if translation.notes.assumes_idle_machine { M::SpindleOff } else { M::SpindleCw })));
    let x = if dialect.starts_with_diameters() { 60 } else { 30 };
    let y = if dialect.is_lathe() { "" } else { " Y20." };
    lines.push(format!("{} X{x}.{y} Z50.", g(dialect, G::Rapid).unwrap_or_default()));
    lines.push(format!("F{}", if source.parameters.feed_mode == FeedMode::PerRev { "0.2" } else { "120." }));

    lines
}

fn call(dialect: &Dialect, name: &ProgramName, called: &LibraryMacro, mut given: Vec<(ArgumentSlot, f64)>) -> String {
    given.sort_by_key(|(slot, _)| slot.variable);
    let number = match name {
        ProgramName::Number(number) => number.to_string(),
        ProgramName::File(name) if name.parse::<u32>().is_ok() => name.clone(),
        ProgramName::File(name) => format!("<{name}>"),
    };
    if dialect.syntax.macros == MacroSyntax::OWords {
        let count = given.last().map_or(0, |(slot, _)| slot.variable.number());
        let value_at = |position: u32| {
            given.iter().find(|(slot, _)| slot.variable.number() == position).map_or(0.0, |(_, value)| *value)
        };
        return format!(
            "o{number} call{}",
            (1..=count).map(|position| format!(" [{}]", format_constant(value_at(position)))).collect::<String>()
        );
    }
    let code = if called.is_subprogram { dialect.m.find(M::Call) } else { dialect.g.find(G::MacroCall) };
    let arguments = lettered_arguments(given.into_iter().map(|(slot, value)| (slot, Expr::Number(value))).collect());
    let words = arguments
        .iter()
        .filter_map(|(letter, value)| Some(format!(" {}{}", char::from(*letter), format_constant(value.as_number()?))));
    format!("{} P{number}{}", code.map(|code| code.to_string()).unwrap_or_default(), words.collect::<String>())
}

/// The name and the text of a file with a macro that does nothing.
pub fn empty_macro(dialect: &Dialect, name: &ProgramName) -> (String, Vec<u8>) {
    let (stem, label) = match name {
        ProgramName::Number(number) => (number.to_string(), number.to_string()),
        ProgramName::File(name) if name.parse::<u32>().is_ok() => (name.clone(), name.clone()),
        ProgramName::File(name) => (name.clone(), format!("<{name}>")),
    };
    let text = if dialect.syntax.macros == MacroSyntax::OWords {
        format!("o{label} sub\no{label} endsub\n")
    } else {
        format!("O{label}\nM99\n")
    };
    (format!("{stem}.nc"), text.into_bytes())
}
