//! `ncport compare`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, Outcome, PairFlags};
use super::{detect, picture};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::files::DiskFiles;
use crate::machine::Control;
use crate::preview::{Overlay, Scene};
use crate::verify::{CheckedProgram, ProofPurpose, Reference, Runner, Waivers, pair_persistent_variables, prove};

/// What is read in doubt is compared in doubt, and what is passed over is not compared.
const BLIND_SPOTS: [DiagnosticCode; 9] = {
    use DiagnosticCode::*;
    [UnknownValue, NoDecimalPoint, UnusedWord, BadWord, UnknownMCode, StrayText, LikelyTypo, NeverRuns, NotInManual]
};

#[derive(Args)]
pub struct Compare {
    /// The first program
    program: PathBuf,
    /// The second program
    other: PathBuf,
    #[command(flatten)]
    controls: PairFlags,
    /// Lay the two over each other and mark where they part, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = picture::parse_picture_path)]
    preview: Option<PathBuf>,
}

impl Compare {
    pub fn run(self) -> Outcome {
        common::refuse_overwrites(&self.preview.iter().collect::<Vec<_>>(), [&self.program, &self.other])?;
        let (mut from, to) = self.controls.setups();
        let programs = [common::read_program(&self.program)?, common::read_program(&self.other)?];
        if let Some(detector) = detect::detector_for(&from)? {
            let control = detector.choose(&programs[0])?;
            common::print_diagnostics(&[detect::taken_for(control, &programs[0])]);
            from.dialect = Some(control.dialect.name.clone());
        }
        let mut source = Control::new(&from, &DiskFiles)?;
        let mut target = source.counterpart(&to, &DiskFiles)?;
        common::require_named([&source, &target])?;
        common::show_doubts([&source, &target]);
        if source.dialect.kind != target.dialect.kind {
            return Err(error(DiagnosticCode::Differs, "a lathe's program cannot move as a mill's does").into());
        }
        let reports = [(&source, &programs[0]), (&target, &programs[1])]
            .map(|(control, program)| Runner::new(control, program).check());
        let matters = |found: &&Diagnostic| found.is_error() || BLIND_SPOTS.contains(&found.kind);
        common::print_diagnostics(
            &reports.iter().flat_map(|report| &report.diagnostics).filter(matters).cloned().collect::<Vec<_>>(),
        );
        if reports.iter().any(|report| report.has_errors()) {
            return Err(Error::input(Vec::new()));
        }
        common::print_diagnostics(&pair_persistent_variables(
            [&mut source, &mut target],
            [&reports[0].facts, &reports[1].facts],
        ));
        let runners = [Runner::new(&source, &programs[0]), Runner::new(&target, &programs[1])];
        let [first, second] = [0, 1].map(|side| CheckedProgram::new(&runners[side], &reports[side].facts));
        let comparison = prove(Reference::Program(first), second, ProofPurpose::Compare, Waivers::default());
        common::print_diagnostics(&comparison.warnings);
        if let Some(path) = &self.preview {
            let (mut scene, other) =
                (Scene::new(&source, &programs[0], false)?, Scene::new(&target, &programs[1], false)?);
            scene.report.diagnostics.extend(comparison.difference.clone());
            scene.overlay =
                Some(Overlay { scene: Box::new(other), difference_position: comparison.difference_position });
            picture::write(path, &scene)?;
        }
        common::print(comparison.to_string().as_bytes()).map(|()| comparison.difference.is_none())
    }
}
