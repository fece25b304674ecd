//! Ports programs in memory, from a given dialect or from the one that is detected for each program.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::cli::control_flags::{detected_dialect_note, print_machine_warnings, require_named_dialects};
use crate::cli::output::output_name;
use crate::diagnostic::Error;
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::{Detector, RetargetOptions, Retargeted, Retargeter};
use crate::machine::Control;

/// The settings that apply to every program of one `ncport retarget`.
pub struct ProgramPorterConfig {
    pub options: RetargetOptions,
    /// With a detector, each program's detected dialect replaces the source's dialect in `options`.
    pub detector: Option<Detector>,
    /// `--report` was given, so the source line of each ported line must be recorded.
    pub writes_report: bool,
    /// The output is a folder, and not a single file.
    pub writes_to_folder: bool,
}

/// Ports programs. All the threads of a batch share it.
pub struct ProgramPorter {
    config: ProgramPorterConfig,
    /// The retargeter for each source dialect so far. The key `None` stands for the machine file's dialect.
    retargeters: Mutex<BTreeMap<Option<String>, Arc<Retargeter>>>,
}

/// A program and the result of porting it. Nothing has been written yet.
pub struct PortAttempt {
    pub retargeter: Arc<Retargeter>,
    pub source: Arc<Program>,
    pub result: Result<Retargeted, Error>,
}

impl ProgramPorter {
    /// Loads the controls at once, so that a mistake in the flags is reported once, and before any program is read.
    pub fn new(config: ProgramPorterConfig) -> Result<ProgramPorter, Error> {
        let porter = ProgramPorter { config, retargeters: Mutex::default() };
        let options = &porter.config.options;
        if porter.config.detector.is_some() {
            Control::new(&options.to, &DiskFiles)?;
        } else {
            porter.retargeter_for(options.from.dialect.clone())?;
        }
        Ok(porter)
    }

    /// Ports a program that is to be written to `output`. An `Err` means that its dialect could not be detected or
    /// the controls could not be loaded. A refusal of the program itself is in [`PortAttempt::result`].
    pub fn port(&self, source: Arc<Program>, output: Option<&Path>) -> Result<PortAttempt, Error> {
        let mut source_dialect = self.config.options.from.dialect.clone();
        let mut detection_note = None;
        if let Some(detector) = &self.config.detector {
            let control = detector.choose(&source)?;
            source_dialect = Some(control.dialect.name.clone());
            detection_note = Some(detected_dialect_note(control, &source));
        }
        let retargeter = self.retargeter_for(source_dialect)?;
        let mut result = retargeter.retarget(&source, &output_name(output));
        if let Some(note) = detection_note {
            match &mut result {
                Ok(ported) => ported.diagnostics.insert(0, note),
                Err(refusal) => refusal.diagnostics.insert(0, note),
            }
        }
        Ok(PortAttempt { retargeter, source, result })
    }

    /// Returns the retargeter for a source dialect, and creates it on first use.
    fn retargeter_for(&self, source_dialect: Option<String>) -> Result<Arc<Retargeter>, Error> {
        let mut retargeters = self.retargeters.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(retargeter) = retargeters.get(&source_dialect) {
            return Ok(retargeter.clone());
        }
        let mut options = self.config.options.clone();
        options.from.dialect.clone_from(&source_dialect);
        let mut retargeter = Retargeter::new(&options, &DiskFiles)?;
        retargeter.has_folder = self.config.writes_to_folder;
        if self.config.writes_report {
            retargeter.keep_origins();
        }
        require_named_dialects(&retargeter.source, &retargeter.target)?;
        // All the retargeters use the same machine files, so their warnings are printed only for the first.
        if retargeters.is_empty() {
            print_machine_warnings(&retargeter.source, &retargeter.target);
        }
        let retargeter = Arc::new(retargeter);
        retargeters.insert(source_dialect, retargeter.clone());
        Ok(retargeter)
    }
}
