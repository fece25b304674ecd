//! Stores a program's local, common and named variables.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::value::{MacroValue, SystemVariable, SystemVariables, VariableKey, VariableScope};
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, warning};
use crate::dialect::{Dialect, Vacancy, VariableKind, Verdict};
use crate::machine::Scenario;
use crate::toolpath::VariableId;

/// The last value that a program wrote to a variable which outlasts the program.
pub struct PersistentWrite {
    pub value: MacroValue,
    pub location: SourceLocation,
}

/// Counts changes to anything that a condition can read. A loop in which nothing changes can never end.
#[derive(Default)]
struct ChangeCounter {
    count: u64,
    /// The system variables as they were last read. They change without an assignment, as the position does.
    last_system_values: FxHashMap<VariableKey, MacroValue>,
}

/// Detects a local variable that is set on one side of an M98 call and read on the other.
/// Some manuals leave it unclear whether a subprogram shares its caller's locals.
#[derive(Default)]
struct SharedLocalTracker {
    /// The number of subprogram calls that are running.
    subprogram_depth: usize,
    /// The `subprogram_depth` at which each local was last set. The key is the nesting depth of the local's macro, and
    /// the local's number.
    depth_when_set: FxHashMap<(usize, VariableId), usize>,
}

/// The variables of one run of a program.
pub struct Evaluator<'a> {
    pub(super) dialect: &'a Dialect,
    scenario: Scenario,
    /// In a ported program, maps each renumbered variable to the one that it replaces in the source program, and to
    /// whether that one is persistent.
    pub aliases: BTreeMap<VariableId, (VariableId, bool)>,
    /// The common variables, LinuxCNC's global names, and any system variable whose value the machine file gives.
    globals: VariableScope,
    /// The locals of the main program, followed by those of each macro that is running.
    local_scopes: Vec<VariableScope>,
    /// The locals of each active G66. Its arguments are set only once, so each call starts with the values that the
    /// previous call left.
    pub modal_call_locals: Vec<VariableScope>,
    pub persistent_writes: BTreeMap<VariableId, PersistentWrite>,
    shared_locals: SharedLocalTracker,
    changes: ChangeCounter,
    pub unknowns: UnknownValueUse,
    /// The diagnostics that the interpreter has not collected yet.
    pub diagnostics: Vec<Box<Diagnostic>>,
}

/// How a run has used values that only the real machine knows.
#[derive(Default)]
pub struct UnknownValueUse {
    /// Whether the program has read an input, or a common variable that it had not set.
    pub has_read_input: bool,
    /// Whether an unknown value has decided a move or a branch since the sequencer last cleared this flag.
    pub has_affected_run: bool,
}

/// Whether a variable is ordinary storage for the program, as opposed to a system variable.
fn is_user_variable(kind: VariableKind) -> bool {
    matches!(kind, VariableKind::Local | VariableKind::Common)
}

impl<'a> Evaluator<'a> {
    /// `initial_values` is the machine file's `[variables]` table, keyed by `#100` or by a name.
    pub fn new(dialect: &'a Dialect, initial_values: &BTreeMap<String, f64>, scenario: Scenario) -> Evaluator<'a> {
        let mut initial_scope = VariableScope::default();
        for (name, &number) in initial_values {
            initial_scope.insert(VariableKey::parse(name), MacroValue::known(number));
        }
        Evaluator {
            dialect,
            scenario,
            aliases: BTreeMap::new(),
            // The table can name both locals and globals, and each is looked up only in its own scope.
            local_scopes: vec![initial_scope.clone()],
            globals: initial_scope,
            modal_call_locals: Vec::new(),
            persistent_writes: BTreeMap::new(),
            shared_locals: SharedLocalTracker::default(),
            changes: ChangeCounter::default(),
            unknowns: UnknownValueUse::default(),
            diagnostics: Vec::new(),
        }
    }

    /// A count that increases whenever a variable gets a new value.
    pub fn change_count(&self) -> u64 {
        self.changes.count
    }

    pub fn enter_macro(&mut self, locals: VariableScope) {
        self.local_scopes.push(locals);
    }

    /// Ends the innermost macro's scope, and returns the locals as the macro left them.
    pub fn leave_macro(&mut self) -> VariableScope {
        let ending_depth = self.local_scopes.len();
        self.shared_locals.depth_when_set.retain(|&(scope_depth, _), _| scope_depth < ending_depth);
        self.local_scopes.pop().unwrap_or_default()
    }

    /// Records the start of a subprogram. It uses its caller's locals, so it gets no scope of its own.
    pub fn enter_subprogram(&mut self) {
        self.shared_locals.subprogram_depth += 1;
    }

    pub fn leave_subprogram(&mut self) {
        self.shared_locals.subprogram_depth -= 1;
    }

    fn kind_of(&self, id: VariableId) -> Option<VariableKind> {
        self.dialect.variable(id).map(|range| range.meaning.kind)
    }

    /// The scope that holds a variable. On LinuxCNC, a name is local unless it starts with `_`.
    fn scope_of(&mut self, key: &VariableKey) -> &mut VariableScope {
        let is_local = match key {
            VariableKey::Named(name) => !name.starts_with('_'),
            VariableKey::Numbered(id) => self.kind_of(*id) == Some(VariableKind::Local),
        };
        match self.local_scopes.last_mut() {
            Some(locals) if is_local => locals,
            _ => &mut self.globals,
        }
    }

    /// The value of a variable that has not been set: vacant, or 0 on a control that has no vacant values.
    fn unset_value(&self) -> MacroValue {
        MacroValue { is_vacant: self.dialect.rules.macros.vacancy == Vacancy::DropsWord, ..MacroValue::known(0.0) }
    }

    pub fn read(&mut self, key: &VariableKey, system: &impl SystemVariables) -> Result<MacroValue, Box<Diagnostic>> {
        let name = match key {
            VariableKey::Numbered(id) => return self.read_numbered(*id, system),
            VariableKey::Named(name) => name,
        };
        if let Some(&stored) = self.scope_of(key).get(key) {
            return Ok(stored);
        }
        let Some(value) = system.read_named(name) else {
            return Err(error(DiagnosticCode::BadVariable, format!("#<{name}> has not been set")));
        };
        self.record_system_read(key.clone(), value);
        Ok(value)
    }

    fn read_numbered(&mut self, id: VariableId, system: &impl SystemVariables) -> Result<MacroValue, Box<Diagnostic>> {
        let dialect = self.dialect;
        let unset = self.unset_value();
        // #0 is always vacant.
        if id.is_null() && dialect.rules.macros.vacancy != Vacancy::Never {
            return Ok(unset);
        }
        let Some(range) = dialect.variable(id) else {
            return Err(error(DiagnosticCode::BadVariable, format!("{} has no variable {id}", dialect.name)));
        };
        self.check_local_shared_with_subprogram(id);

        let key = VariableKey::Numbered(id);
        let scope = match self.local_scopes.last() {
            Some(locals) if range.meaning.kind == VariableKind::Local => locals,
            _ => &self.globals,
        };
        if let Some(&stored) = scope.get(&key) {
            return Ok(stored);
        }
        let is_in_macro = self.local_scopes.len() > 1;
        match range.meaning.kind {
            // A macro's locals are cleared when it is called, so they are known to be unset. The main program's might
            // hold values from an earlier program.
            VariableKind::Local if is_in_macro => Ok(unset),
            VariableKind::Local => Ok(MacroValue { unknown_source: Some(id), ..unset }),
            VariableKind::Common => {
                self.unknowns.has_read_input = true;
                let source_id = self.aliases.get(&id).map_or(id, |&(source_id, _)| source_id);
                let assumed = self.scenario.variable_value(source_id).map_or(unset, MacroValue::known);
                Ok(MacroValue { unknown_source: Some(id), ..assumed })
            }
            _ => {
                let variable = SystemVariable { id, meaning: &range.meaning, index: id.0 - range.first };
                let value = system.read_numbered(variable);
                self.record_system_read(key, value);
                Ok(value)
            }
        }
    }

    /// Reports a read of a local that was set on the other side of an M98 call, if the dialect's rule objects to it.
    fn check_local_shared_with_subprogram(&mut self, id: VariableId) {
        let depth_when_set = self.shared_locals.depth_when_set.get(&(self.local_scopes.len(), id));
        if depth_when_set.is_some_and(|&depth| depth != self.shared_locals.subprogram_depth) {
            self.diagnostics.extend(self.dialect.rules.calls.shared_locals.diagnose(|| {
                let message =
                    format!("{id} is assumed to be shared with a subprogram, but the subprogram might have its own");
                error(DiagnosticCode::NotInManual, message)
                    .hint("the control's manual contradicts itself on this; use a common variable")
            }));
        }
    }

    fn record_system_read(&mut self, key: VariableKey, value: MacroValue) {
        self.unknowns.has_read_input |= value.unknown_source.is_some();
        if self.changes.last_system_values.insert(key, value) != Some(value) {
            self.changes.count += 1;
        }
    }

    /// The system variable that `key` refers to. Returns `None` for any other variable, and for a system variable whose
    /// value the machine file gives.
    pub fn system_variable(&self, key: &VariableKey) -> Option<SystemVariable<'a>> {
        let VariableKey::Numbered(id) = *key else { return None };
        let range = self.dialect.variable(id)?;
        if is_user_variable(range.meaning.kind) || self.globals.contains_key(key) {
            return None;
        }
        Some(SystemVariable { id, meaning: &range.meaning, index: id.0 - range.first })
    }

    /// Stores a value, without checking that the control lets a program set the variable.
    pub fn store(&mut self, key: VariableKey, value: MacroValue) {
        let previous = self.scope_of(&key).insert(key, value);
        if previous != Some(value) {
            self.changes.count += 1;
        }
    }

    /// Marks a variable as holding a value that the operator typed, and that is therefore unknown.
    pub fn store_operator_input(&mut self, key: VariableKey) {
        if let VariableKey::Numbered(id) = key {
            self.unknowns.has_read_input = true;
            self.store(key, MacroValue::assumed(self.scenario.variable_value(id).unwrap_or(0.0), id));
        }
    }

    /// Carries out a program's assignment at `location`.
    /// A system variable is not stored here. It is returned, so that the caller can apply the value to the control.
    pub fn assign(
        &mut self,
        key: VariableKey,
        value: MacroValue,
        location: SourceLocation,
    ) -> Result<Option<SystemVariable<'a>>, Box<Diagnostic>> {
        let dialect = self.dialect;
        let VariableKey::Numbered(id) = key else {
            self.store(key, value);
            return Ok(None);
        };
        // A control on which vacant variables read as 0 ignores an assignment to #0.
        if id.is_null() && dialect.rules.macros.vacancy == Vacancy::Zero {
            return Ok(None);
        }
        let Some(range) = dialect.variable(id).filter(|range| range.meaning.can_be_set()) else {
            return Err(error(DiagnosticCode::BadVariable, format!("{id} cannot be set on {}", dialect.name)));
        };
        let kind = range.meaning.kind;

        let is_persistent = range.meaning.has_argument("lasting")
            || matches!(kind, VariableKind::Input | VariableKind::Probe | VariableKind::ProbeTouched);
        let (source_id, is_persistent) = self.aliases.get(&id).copied().unwrap_or((id, is_persistent));
        if is_persistent {
            self.persistent_writes.insert(source_id, PersistentWrite { value, location });
        }
        if kind == VariableKind::Local && dialect.rules.calls.shared_locals != Verdict::Accepted {
            let depth = self.shared_locals.subprogram_depth;
            self.shared_locals.depth_when_set.insert((self.local_scopes.len(), id), depth);
        }

        if is_user_variable(kind) {
            self.store(key, value);
            return Ok(None);
        }
        // Any value that the machine file gave for this system variable is now out of date.
        self.globals.remove(&key);
        Ok(Some(SystemVariable { id, meaning: &range.meaning, index: id.0 - range.first }))
    }

    /// Warns if a value that decides a move or a branch depends on something that only the machine knows.
    pub fn warn_if_unknown(&mut self, value: MacroValue) {
        let Some(id) = value.unknown_source else { return };
        self.unknowns.has_affected_run = true;
        let reason = if self.kind_of(id).is_some_and(is_user_variable) {
            "which the program never set"
        } else {
            "which only the running machine knows"
        };
        let message = format!("this depends on {id}, {reason}");
        let hint = format!("give its value in the machine file, under [variables]: \"{id}\" = 0.0");
        self.diagnostics.push(warning(DiagnosticCode::UnknownValue, message).hint(hint));
    }
}
