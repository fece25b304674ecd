//! A dialect and one machine's set-up together: all that is needed to run or write a program.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::file::MachineFile;
use super::setup::Machine;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{Code, Dialect, DialectBuilder, M};
use crate::files::Files;
use crate::toolpath;
use crate::toolpath::VariableId;

/// As many as the largest table of lengths that a program for another control can name.
const ZEROED_REGISTERS: u32 = 400;

/// Names a control, and the machine that it runs.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// A built-in dialect's name, or a dialect's folder. Without it, the machine file's, or else `adtech`.
    pub dialect: Option<String>,
    /// A machine file.
    pub machine: Option<PathBuf>,
    /// Parameters by name and value, which override the machine file's.
    pub parameters: Vec<(String, String)>,
}

impl Setup {
    /// A dialect, with no machine file.
    pub fn dialect(name: &str) -> Setup {
        Setup { dialect: Some(name.to_owned()), ..Setup::default() }
    }
}

#[derive(Debug, Clone)]
pub struct Control {
    pub dialect: Dialect,
    pub machine: Machine,
    /// Nobody named the dialect, so it is the default.
    pub dialect_is_default: bool,
}

/// Whoever sets the units, or how whole numbers are read, has thereby confirmed it.
fn confirmed(mut settings: Table) -> Table {
    if let Some(Value::Table(parameters)) = settings.get_mut("parameters") {
        for name in ["whole_numbers", "units"] {
            if parameters.contains_key(name) {
                parameters.entry(format!("{name}_confirmed")).or_insert(true.into());
            }
        }
    }
    settings
}

fn zero_lengths(machine: &mut Machine) {
    for register in 1..=ZEROED_REGISTERS {
        machine.tables.entry((toolpath::OffsetTable::Geometry, register)).or_default()[toolpath::Z] = Some(0.0);
    }
}

impl Control {
    /// The macro that changes tools is the machine's own business, so a program that is written for it only asks for the change.
    pub fn with_plain_tool_changes(mut self) -> Control {
        let changes =
            |code: &str| Code::parse(code).and_then(|code| self.dialect.m.get(code).filter(|_| code.letter == b'M'));
        self.machine
            .macros
            .retain(|code, _| code != "T" && changes(code).is_none_or(|meaning| meaning.kind != M::ChangeTool));
        self
    }

    /// Without the codes that are never written, so that the text is proven for a control that lacks them too.
    /// A control whose taps are all rigid takes those of a floating holder as they are.
    pub fn for_writing(mut self) -> Control {
        self.dialect.g.remove_unwritten();
        self.dialect.m.remove_unwritten();
        self.dialect.parameters.rigid_taps = false;
        self
    }

    pub fn new(setup: &Setup, files: &dyn Files) -> Result<Control, Error> {
        let file = setup.machine.as_deref().map(|path| MachineFile::read(path, files)).transpose()?.unwrap_or_default();
        let mut description = match (&setup.dialect, file.dialect()) {
            (Some(name), _) => DialectBuilder::find(name, Path::new(""), files)?,
            (None, name) => DialectBuilder::find(name.unwrap_or("adtech"), &file.folder, files)?,
        };
        description.apply_overrides(confirmed(file.overrides())).map_err(|fault| file.place(fault))?;
        for (name, value) in &setup.parameters {
            let typed = value.parse::<Value>().unwrap_or_else(|_| value.as_str().into());
            let table = Table::from_iter([("parameters".to_owned(), Table::from_iter([(name.clone(), typed)]).into())]);
            description.apply_overrides(confirmed(table)).map_err(|mut fault| {
                fault.message = format!("cannot set {name}={value}: {}", fault.message);
                Error::usage(fault)
            })?;
        }
        let dialect = description.build()?;
        let mut machine = file.machine(dialect.is_lathe())?;
        if dialect.parameters.zeroed_tools {
            zero_lengths(&mut machine);
        }
        let known =
            |key: &str| key.starts_with('_') || VariableId::parse(key).is_some_and(|id| dialect.variable(id).is_some());
        if let Some(key) = machine.variables.keys().find(|key| !known(key)) {
            return Err(file
                .place(error(DiagnosticCode::Settings, format!("`{key}` is no variable of {}", dialect.name)))
                .into());
        }
        for (key, program) in std::mem::take(&mut machine.macros) {
            let code = Code::parse(&key).filter(|code| b"GM".contains(&code.letter)).map(|code| code.to_string());
            let fault = || {
                file.place(
                    error(DiagnosticCode::Settings, format!("`{key}` cannot call a macro"))
                        .hint("write a G code, an M code or T"),
                )
            };
            machine.macros.insert(code.or((key == "T").then(|| key.clone())).ok_or_else(fault)?, program);
        }
        Ok(Control { dialect, machine, dialect_is_default: setup.dialect.is_none() && file.dialect().is_none() })
    }

    /// The control at the other end of a retarget. With no machine file of its own, it shares our offsets and tools.
    pub fn counterpart(&self, setup: &Setup, files: &dyn Files) -> Result<Control, Error> {
        let mut other = Control::new(setup, files)?;
        if setup.machine.is_none() {
            other.machine.tables = self.machine.tables.clone();
            other.machine.tables.retain(|(table, _), _| *table != toolpath::OffsetTable::ReferencePoint);
            if other.dialect.parameters.zeroed_tools {
                zero_lengths(&mut other.machine);
            }
        }
        Ok(other)
    }
}
