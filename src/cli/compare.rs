//! `ncport compare` runs two programs, each on its own control, and finds the first difference in what they do.

use std::path::PathBuf;

use clap::Args;

use super::control_flags::{
    SourceAndTargetFlags, detected_dialect_note, print_machine_warnings, require_named_dialects,
};
use super::exit_code::{CommandResult, exit_code_for, success_if};
use super::input::read_program;
use super::output::{print_diagnostics, print_stdout, refuse_overwrites};
use super::picture::{parse_picture_path, write_picture};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, ErrorKind, error};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::machine::Control;
use crate::preview::{Overlay, Scene};
use crate::verify::{CheckedProgram, ProofPurpose, Reference, Runner, Waivers, pair_persistent_variables, prove};

/// The warnings that limit what a comparison proves. Each means that the interpreter had to guess at a part of the
/// program, or skipped it. Other warnings are not printed.
const WARNINGS_THAT_LIMIT_A_COMPARISON: [DiagnosticCode; 9] = {
    use DiagnosticCode::*;
    [UnknownValue, NoDecimalPoint, UnusedWord, BadWord, UnknownMCode, StrayText, LikelyTypo, NeverRuns, NotInManual]
};

/// The arguments of `ncport compare`.
#[derive(Args)]
pub struct CompareArgs {
    /// The first program, which runs on the source's control
    #[arg(value_name = "PROGRAM")]
    source_program: PathBuf,
    /// The second program, which runs on the target's control
    #[arg(value_name = "OTHER")]
    target_program: PathBuf,
    #[command(flatten)]
    controls: SourceAndTargetFlags,
    /// Draw both programs in one picture and mark their first difference, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = parse_picture_path)]
    preview: Option<PathBuf>,
}

impl CompareArgs {
    pub fn run(self) -> CommandResult {
        refuse_overwrites(&self.preview, [&self.source_program, &self.target_program])?;
        let source_program = read_program(&self.source_program)?;
        let target_program = read_program(&self.target_program)?;
        let (mut source, mut target) = self.load_controls(&source_program)?;

        let source_report = Runner::new(&source, &source_program).check();
        let target_report = Runner::new(&target, &target_program).check();
        for report in [&source_report, &target_report] {
            print_diagnostics(report.diagnostics.iter().filter(|diagnostic| affects_comparison(diagnostic)));
        }
        if source_report.has_errors() || target_report.has_errors() {
            return Ok(exit_code_for(ErrorKind::Input));
        }
        let facts = [&source_report.facts, &target_report.facts];
        print_diagnostics(&pair_persistent_variables([&mut source, &mut target], facts));

        let source_runner = Runner::new(&source, &source_program);
        let target_runner = Runner::new(&target, &target_program);
        let reference = Reference::Program(CheckedProgram::new(&source_runner, &source_report.facts));
        let compared = CheckedProgram::new(&target_runner, &target_report.facts);
        let comparison = prove(reference, compared, ProofPurpose::Compare, Waivers::default());
        print_diagnostics(&comparison.warnings);

        if let Some(path) = &self.preview {
            let mut scene = Scene::new(&source, &source_program)?;
            let target_scene = Box::new(Scene::new(&target, &target_program)?);
            scene.overlay = Some(Overlay { scene: target_scene, difference_position: comparison.difference_position });
            scene.report.diagnostics.extend(comparison.difference.clone());
            write_picture(path, &scene)?;
        }
        print_stdout(comparison.to_string())?;
        Ok(success_if(comparison.difference.is_none()))
    }

    /// Returns the first program's control (the source) and the second's (the target). The source's dialect is
    /// detected if neither `--from` nor its machine file names it.
    fn load_controls(&self, source_program: &Program) -> Result<(Control, Control), Error> {
        let mut source_setup = self.controls.source_setup();
        if let Some(detector) = self.controls.source_detector()? {
            let detected = detector.choose(source_program)?;
            print_diagnostics([&detected_dialect_note(detected, source_program)]);
            source_setup.dialect = Some(detected.dialect.name.clone());
        }
        let source = Control::new(&source_setup, &DiskFiles)?;
        let target = source.load_target(&self.controls.target_setup(), &DiskFiles)?;
        require_named_dialects(&source, &target)?;
        print_machine_warnings(&source, &target);
        if source.dialect.kind != target.dialect.kind {
            return Err(error(DiagnosticCode::Differs, "a lathe's program cannot be compared with a mill's").into());
        }
        Ok((source, target))
    }
}

fn affects_comparison(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_error() || WARNINGS_THAT_LIMIT_A_COMPARISON.contains(&diagnostic.kind)
}
