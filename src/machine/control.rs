//! Combines a dialect with one machine's set-up. Together they are all that is needed to run or write a program.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::file::MachineFile;
use super::setup::{Machine, ProgramName};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::dialect::{Code, Dialect, DialectBuilder, M};
use crate::files::Files;
use crate::toolpath::{OffsetTable, VariableId, Z};

/// The dialect that is used if neither the caller nor the machine file names one.
const DEFAULT_DIALECT: &str = "adtech";

/// The parameter `zeroed_tools` sets the lengths of H1 up to this H number to 0. That covers the largest tool table
/// that a program for another control can refer to.
const LAST_ZEROED_REGISTER: u32 = 400;

/// Selects a control and the machine that it drives.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// The name of a built-in dialect, or the path of a dialect's folder. If this is `None`, the dialect named in the
    /// machine file is used, and failing that `adtech`.
    pub dialect: Option<String>,
    /// The path of a machine file.
    pub machine: Option<PathBuf>,
    /// Dialect parameters as pairs of name and value. They override those in the machine file.
    pub parameters: Vec<(String, String)>,
}

impl Setup {
    /// Selects a dialect, with no machine file.
    pub fn dialect(name: &str) -> Setup {
        Setup { dialect: Some(name.to_owned()), ..Setup::default() }
    }
}

/// A dialect, with the overrides of one machine applied, and the set-up of that machine.
#[derive(Debug, Clone)]
pub struct Control {
    pub dialect: Dialect,
    pub machine: Machine,
    /// Neither the caller nor the machine file named a dialect, so the default one is in use.
    pub dialect_is_default: bool,
}

impl Control {
    /// Loads the dialect and the machine file that `setup` names, and applies its parameters.
    pub fn new(setup: &Setup, files: &dyn Files) -> Result<Control, Error> {
        let file = match &setup.machine {
            Some(path) => MachineFile::read(path, files)?,
            None => MachineFile::default(),
        };
        let dialect = load_dialect(setup, &file, files)?;
        let mut machine = file.machine(dialect.kind)?;
        if dialect.parameters.zeroed_tools {
            zero_tool_lengths(&mut machine);
        }
        check_variable_names(&machine, &dialect, &file)?;
        machine.macros = normalise_macro_codes(machine.macros, &file)?;
        let dialect_is_default = setup.dialect.is_none() && file.dialect().is_none();
        tracing::debug!(dialect = %dialect.name, is_default = dialect_is_default, "loaded the dialect");
        Ok(Control { dialect, machine, dialect_is_default })
    }

    /// Loads the target control for `ncport retarget` or `ncport compare`. `self` is the source control.
    ///
    /// A target that has no machine file of its own gets the source's work offsets and tool sizes.
    pub fn load_target(&self, setup: &Setup, files: &dyn Files) -> Result<Control, Error> {
        let mut target = Control::new(setup, files)?;
        if setup.machine.is_none() {
            tracing::debug!("the target has no machine file, so it shares the source's offsets and tools");
            target.machine.tables = self.machine.tables.clone();
            target.machine.remove_reference_points();
            if target.dialect.parameters.zeroed_tools {
                zero_tool_lengths(&mut target.machine);
            }
        }
        Ok(target)
    }

    /// Removes the macros that a T word or M06 calls.
    ///
    /// A program that ncport writes only requests a tool change. How the machine carries it out is not part of the
    /// program.
    pub fn with_plain_tool_changes(mut self) -> Control {
        self.machine.macros.retain(|key, _| !is_tool_change(key, &self.dialect));
        self
    }

    /// Restricts the control to what every control of its dialect can do, so that a program which is written and proven
    /// for it runs on all of them.
    ///
    /// This removes the codes marked `unwritten`, which only some of those controls have. It also clears `rigid_taps`,
    /// since a control that always taps rigidly runs a tapping cycle for a floating holder unchanged.
    pub fn for_writing(mut self) -> Control {
        self.dialect.g.remove_unwritten();
        self.dialect.m.remove_unwritten();
        self.dialect.parameters.rigid_taps = false;
        self
    }
}

/// Loads the dialect, and applies first the machine file's overrides and then the parameters of `setup`.
fn load_dialect(setup: &Setup, file: &MachineFile, files: &dyn Files) -> Result<Dialect, Error> {
    let mut builder = match &setup.dialect {
        Some(name) => DialectBuilder::find(name, Path::new(""), files)?,
        None => DialectBuilder::find(file.dialect().unwrap_or(DEFAULT_DIALECT), &file.folder, files)?,
    };
    builder.apply_overrides(with_confirmations(file.overrides())).map_err(|diagnostic| file.locate(diagnostic))?;
    for (name, value) in &setup.parameters {
        if let Err(mut diagnostic) = builder.apply_overrides(with_confirmations(parameter_override(name, value))) {
            diagnostic.message = format!("cannot set {name}={value}: {}", diagnostic.message);
            return Err(Error::usage(diagnostic));
        }
    }
    Ok(builder.build()?)
}

/// Builds the table `[parameters] name = value`. A value that is not valid TOML, such as `inch`, is taken as a string.
fn parameter_override(name: &str, value: &str) -> Table {
    let value = value.parse::<Value>().unwrap_or_else(|_| value.into());
    let parameters = Table::from_iter([(name.to_owned(), value)]);
    Table::from_iter([("parameters".to_owned(), Value::Table(parameters))])
}

/// Adds `units_confirmed` or `whole_numbers_confirmed` to overrides that set `units` or `whole_numbers`.
///
/// A user who sets one of these knows its value, so ncport no longer needs to warn that it is only assumed.
fn with_confirmations(mut overrides: Table) -> Table {
    if let Some(Value::Table(parameters)) = overrides.get_mut("parameters") {
        for name in ["whole_numbers", "units"] {
            if parameters.contains_key(name) {
                parameters.entry(format!("{name}_confirmed")).or_insert(Value::Boolean(true));
            }
        }
    }
    overrides
}

fn zero_tool_lengths(machine: &mut Machine) {
    for register in 1..=LAST_ZEROED_REGISTER {
        let row = machine.tables.entry((OffsetTable::Geometry, register)).or_default();
        row[Z] = Some(0.0);
    }
}

/// Checks that each key of `[variables]` is a numbered variable of the dialect, or a named global such as `_probe`.
fn check_variable_names(machine: &Machine, dialect: &Dialect, file: &MachineFile) -> Result<(), Box<Diagnostic>> {
    for key in machine.variables.keys() {
        let is_named_global = key.starts_with('_');
        let is_numbered = VariableId::parse(key).is_some_and(|id| dialect.variable(id).is_some());
        if !is_named_global && !is_numbered {
            let message = format!("`{key}` is not a variable of {}", dialect.name);
            return Err(file.locate(error(DiagnosticCode::Settings, message)));
        }
    }
    Ok(())
}

/// Rewrites the keys of `[macros]` in their standard form, such as `M06` for `M6`, and rejects keys that are not codes.
fn normalise_macro_codes(
    macros: BTreeMap<String, ProgramName>,
    file: &MachineFile,
) -> Result<BTreeMap<String, ProgramName>, Box<Diagnostic>> {
    let mut normalised = BTreeMap::new();
    for (key, program) in macros {
        let standard_key = match Code::parse(&key) {
            Some(code) if matches!(code.letter, b'G' | b'M') => code.to_string(),
            _ if key == "T" => key,
            _ => {
                let diagnostic = error(DiagnosticCode::Settings, format!("`{key}` cannot call a macro"))
                    .hint("write a G code, an M code or T");
                return Err(file.locate(diagnostic));
            }
        };
        normalised.insert(standard_key, program);
    }
    Ok(normalised)
}

/// Whether a key of `[macros]` is `T` or the M code that changes the tool.
fn is_tool_change(key: &str, dialect: &Dialect) -> bool {
    if key == "T" {
        return true;
    }
    match Code::parse(key) {
        Some(code) if code.letter == b'M' => dialect.m.get(code).is_some_and(|meaning| meaning.kind == M::ChangeTool),
        _ => false,
    }
}
