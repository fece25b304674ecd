//! The evaluator's state: local, common and named variables.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::value::{System, SystemVariable, Target, Value};
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, warning};
use crate::dialect::{ArgumentOrder, Dialect, Vacancy, VariableKind, Verdict};
use crate::machine::Scenario;
use crate::toolpath::VariableId;

pub type Scope = FxHashMap<Target, Value>;

/// How many sets of I, J and K a call can pass.
const MOST_SETS: u32 = 10;

pub struct Evaluator<'a> {
    pub(super) dialect: &'a Dialect,
    scenario: Scenario,
    pub aliases: BTreeMap<VariableId, (VariableId, bool)>,
    common: Scope,
    /// The locals of the main program, then of each macro that is running.
    locals: Vec<Scope>,
    /// The locals of each modal call. They are set once, so a call finds them as the last one left them.
    pub modal_locals: Vec<Scope>,
    /// What has been written to the variables that outlast the program, and where.
    pub lasting: BTreeMap<VariableId, (Value, SourceLocation)>,
    /// The control's variables as they were last read, so that a change in one counts as progress.
    last_read: FxHashMap<Target, Value>,
    /// How many subprograms are running, and how many were when each local of each macro was set.
    pub subprograms: usize,
    set_within: FxHashMap<(usize, VariableId), usize>,
    pub reads_inputs: bool,
    /// Counts every change, so that a loop which changes nothing can be told.
    pub changes: u64,
    /// A value that is not known has steered the tool or the program.
    pub doubted: bool,
    /// The warnings of that, which are still to be reported.
    pub faults: Vec<Box<Diagnostic>>,
}

/// The local variable that an argument's letter fills.
pub fn argument_number(letter: u8, order: ArgumentOrder) -> Option<u32> {
    Some(match (letter, order) {
        (b'G' | b'L' | b'N' | b'O' | b'P', _) | (b'['.., _) => return None,
        (b'I'..=b'K', ArgumentOrder::IjkFirst) => u32::from(letter - b'I') + 4,
        (b'D'..=b'H', ArgumentOrder::IjkFirst) => u32::from(letter - b'D') + 7,
        _ => u32::from(letter.checked_sub(b'A')?) + 1,
    })
}

impl<'a> Evaluator<'a> {
    /// `given` are the machine file's values.
    pub fn new(dialect: &'a Dialect, given: &BTreeMap<String, f64>, scenario: Scenario) -> Evaluator<'a> {
        let target =
            |key: &String| VariableId::parse(key).map_or_else(|| Target::Named(key.to_lowercase()), Target::Numbered);
        let common: Scope = given.iter().map(|(key, &value)| (target(key), Value::of(value))).collect();
        Evaluator {
            dialect,
            scenario,
            aliases: BTreeMap::new(),
            lasting: BTreeMap::new(),
            last_read: FxHashMap::default(),
            subprograms: 0,
            set_within: FxHashMap::default(),
            reads_inputs: false,
            locals: vec![common.clone()],
            common,
            modal_locals: Vec::new(),
            changes: 0,
            doubted: false,
            faults: Vec::new(),
        }
    }

    /// The locals that a call's words give.
    pub fn arguments(&self, words: &[(u8, f64)]) -> Scope {
        let (rules, mut scope) = (&self.dialect.rules.macros, Scope::default());
        let (mut set, mut last_of_set) = (0, 0);
        for &(letter, value) in words {
            let Some(mut number) = argument_number(letter, rules.arguments) else { continue };
            if rules.repeated_ijk && (b'I'..=b'K').contains(&letter) {
                set += u32::from(letter <= last_of_set);
                number += 3 * set.min(MOST_SETS - 1);
                last_of_set = letter;
            }
            scope.insert(Target::Numbered(VariableId(number)), Value::of(value));
        }
        scope
    }

    pub fn enter_macro(&mut self, locals: Scope) {
        self.locals.push(locals);
    }

    pub fn leave_macro(&mut self) -> Scope {
        let depth = self.locals.len();
        self.set_within.retain(|(of_macro, _), _| *of_macro < depth);
        self.locals.pop().unwrap_or_default()
    }

    /// A name that starts with `_` is global.
    fn is_local(&self, target: &Target) -> bool {
        match target {
            Target::Named(name) => !name.starts_with('_'),
            Target::Numbered(id) => {
                self.dialect.variable(*id).is_some_and(|run| run.meaning.kind == VariableKind::Local)
            }
        }
    }

    fn scope(&mut self, local: bool) -> &mut Scope {
        match self.locals.last_mut() {
            Some(locals) if local => locals,
            _ => &mut self.common,
        }
    }

    /// Sets a variable, whatever the control says of it.
    pub fn set(&mut self, target: Target, value: Value) {
        let local = self.is_local(&target);
        self.changes += u64::from(self.scope(local).insert(target, value) != Some(value));
    }

    /// Marks a variable as holding what the operator typed.
    pub fn forget(&mut self, target: Target) {
        if let Target::Numbered(id) = target {
            self.reads_inputs = true;
            self.set(target, Value { doubt: Some(id), ..Value::of(self.scenario.variable_value(id).unwrap_or(0.0)) });
        }
    }

    pub fn read(&mut self, target: &Target, system: &impl System) -> Result<Value, Box<Diagnostic>> {
        let (dialect, vacancy) = (self.dialect, self.dialect.rules.macros.vacancy);
        let blank = Value { vacant: vacancy == Vacancy::DropsWord, ..Value::of(0.0) };
        let id = match target {
            Target::Named(name) => {
                let stored = self.scope(!name.starts_with('_')).get(target).copied();
                let unset = || error(DiagnosticCode::BadVariable, format!("#<{name}> has not been set"));
                return stored.or_else(|| Some(self.observe(target, system.named(name)?))).ok_or_else(unset);
            }
            Target::Numbered(id) if id.is_null() && vacancy != Vacancy::Never => return Ok(blank),
            Target::Numbered(id) => *id,
        };
        let unknown = || error(DiagnosticCode::BadVariable, format!("{} has no variable {id}", dialect.name));
        let run = dialect.variable(id).ok_or_else(unknown)?;
        let kind = run.meaning.kind;
        if self.set_within.get(&(self.locals.len(), id)).is_some_and(|within| *within != self.subprograms) {
            self.faults.extend(dialect.rules.calls.shared_locals.diagnose(|| {
                error(
                    DiagnosticCode::NotInManual,
                    format!("{id} is taken to be shared with a subprogram, which may have its own"),
                )
                .hint("the control's manual says both; use a common variable")
            }));
        }
        if let Some(stored) = self.scope(kind == VariableKind::Local).get(target) {
            return Ok(*stored);
        }
        Ok(match kind {
            // A macro's locals are cleared when it is called, so they are truly vacant.
            VariableKind::Local if self.locals.len() > 1 => blank,
            VariableKind::Local => Value { doubt: Some(id), ..blank },
            VariableKind::Common => {
                self.reads_inputs = true;
                Value {
                    doubt: Some(id),
                    ..self
                        .scenario
                        .variable_value(self.aliases.get(&id).map_or(id, |alias| alias.0))
                        .map_or(blank, Value::of)
                }
            }
            _ => self.observe(
                target,
                system.variable(SystemVariable { id, meaning: &run.meaning, index: id.0 - run.first }),
            ),
        })
    }

    fn observe(&mut self, target: &Target, value: Value) -> Value {
        self.reads_inputs |= value.doubt.is_some();
        self.changes += u64::from(self.last_read.insert(target.clone(), value) != Some(value));
        value
    }

    /// The variable of the control's own that a target is, unless the machine file gives its value.
    pub fn system_variable(&self, target: &Target) -> Option<SystemVariable<'a>> {
        let Target::Numbered(id) = *target else { return None };
        let run = self
            .dialect
            .variable(id)
            .filter(|run| !matches!(run.meaning.kind, VariableKind::Local | VariableKind::Common))?;
        (!self.common.contains_key(target)).then_some(SystemVariable {
            id,
            meaning: &run.meaning,
            index: id.0 - run.first,
        })
    }

    /// Sets a variable as a program does. One of the control's own is given back, for the executor to set.
    pub fn assign(
        &mut self,
        target: Target,
        value: Value,
        place: SourceLocation,
    ) -> Result<Option<SystemVariable<'a>>, Box<Diagnostic>> {
        let dialect = self.dialect;
        let id = match target {
            Target::Numbered(id) if id.is_null() && dialect.rules.macros.vacancy == Vacancy::Zero => return Ok(None),
            Target::Numbered(id) => id,
            Target::Named(_) => {
                self.set(target, value);
                return Ok(None);
            }
        };
        let run = dialect.variable(id).filter(|run| run.meaning.can_be_set());
        let run =
            run.ok_or_else(|| error(DiagnosticCode::BadVariable, format!("{id} cannot be set on {}", dialect.name)))?;
        let is_lasting = run.meaning.has_argument("lasting")
            || matches!(run.meaning.kind, VariableKind::Input | VariableKind::Probe);
        if let (id, true) = self.aliases.get(&id).copied().unwrap_or((id, is_lasting)) {
            self.lasting.insert(id, (value, place));
        }
        if run.meaning.kind == VariableKind::Local && dialect.rules.calls.shared_locals != Verdict::Accepted {
            self.set_within.insert((self.locals.len(), id), self.subprograms);
        }
        if matches!(run.meaning.kind, VariableKind::Local | VariableKind::Common) {
            self.set(target, value);
            return Ok(None);
        }
        // What the machine file gave for it no longer holds.
        self.common.remove(&target);
        Ok(Some(SystemVariable { id, meaning: &run.meaning, index: id.0 - run.first }))
    }

    /// Notes that a value steers the tool or the program, so that any doubt in it is reported.
    pub fn rely_on(&mut self, value: Value) {
        let Some(id) = value.doubt else { return };
        self.doubted = true;
        let never_set = self
            .dialect
            .variable(id)
            .is_some_and(|run| matches!(run.meaning.kind, VariableKind::Local | VariableKind::Common));
        let why = if never_set { "which the program never set" } else { "which only the running machine knows" };
        let hint = format!("give its value in the machine file, under [variables]: \"{id}\" = 0.0");
        self.faults.push(warning(DiagnosticCode::UnknownValue, format!("this rests on {id}, {why}")).hint(hint));
    }
}
