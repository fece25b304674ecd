//! The two controls of a port, and how its text is to be written.

use std::collections::BTreeSet;

use super::options::RetargetOptions;
use super::source::CheckedSource;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{Code, G, M, Meaning, Parameters, Verdict};
use crate::files::Files;
use crate::interp::Executor;
use crate::jobs::common::read_template;
use crate::machine::{Control, Machine};
use crate::motion::CompensationStyle;
use crate::port::{PortConfig, Porter};
use crate::post::{WriteOptions, Writer};
use crate::program::{Printer, TemplateEvent, TeraLayout};
use crate::structure::DialectPair;
use crate::toolpath::{ControlFeature, Units};
use crate::verify::ProgramFacts;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ProgramRole {
    Main,
    /// It runs in the modes that another program has left, and gets no `%` and no number of its own.
    Part,
}

#[derive(Clone)]
pub struct Retargeter {
    pub source: Control,
    pub target: Control,
    layout: TeraLayout,
    pub(super) options: WriteOptions,
    pub(super) flat: bool,
    /// Subprograms may get files of their own.
    pub has_folder: bool,
    pub(super) is_for_subprogram: bool,
    pub(super) renumber: Option<u32>,
    /// Nothing is asked for that would change more of a program than its numbers.
    pub(super) changes_nothing: bool,
    pub(super) dropped: Vec<String>,
    pub(super) loosens_taps: bool,
    /// The output is to take the source's place for good, so it must not lose a counter.
    pub(super) replaces_source: bool,
}

impl Retargeter {
    pub fn new(options: &RetargetOptions, files: &dyn Files) -> Result<Retargeter, Error> {
        let source = Control::new(&options.from, files)?;
        let target = source.load_target(&options.to, files)?;
        let is_plain = options.template.is_none() && options.m_codes.is_empty();
        let changes_nothing = is_plain && !(options.expand_cycles || options.flat) && are_one_control(&source, &target);
        let (is_same, taps_rigidly) =
            (source.dialect.name == target.dialect.name, target.dialect.parameters.rigid_taps);
        let target = if is_same { target } else { target.for_writing() };
        let kinds = [&source, &target].map(|control| if control.dialect.is_lathe() { "lathe" } else { "mill" });
        if kinds[0] != kinds[1] {
            return Err(error(
                DiagnosticCode::CannotPort,
                format!("a {} program cannot run on {}, which is a {}", kinds[0], target.dialect.name, kinds[1]),
            )
            .into());
        }
        let layout = TeraLayout::new(
            &target.dialect,
            options.template.as_deref().map(|path| read_template(path, files)).transpose()?,
        )?;
        let mut retargeter =
            Retargeter { flat: options.flat, changes_nothing, ..Retargeter::between(source, target, layout) };
        retargeter.renumber = options.renumber;
        retargeter.options.expand_cycles = options.expand_cycles;
        retargeter.options.expand_taps = options.expand_cycles;
        if !is_same {
            retargeter.settle_taps(taps_rigidly)?;
        }
        options.m_codes.iter().try_for_each(|(code, fate)| retargeter.map_m_code(code, fate))?;
        Ok(retargeter)
    }

    /// Writes programs out flat for the control that they are for.
    pub fn flattening(control: &Control) -> Result<Retargeter, Error> {
        let mut retargeter =
            Retargeter::between(control.clone(), control.clone(), TeraLayout::new(&control.dialect, None)?);
        retargeter.options.maps_lines = true;
        retargeter.flat = true;
        retargeter.replaces_source = false;
        Ok(retargeter)
    }

    fn between(source: Control, target: Control, layout: TeraLayout) -> Retargeter {
        let same_control = source.dialect.name == target.dialect.name;
        let options = WriteOptions { same_control, ..WriteOptions::default() };
        Retargeter {
            source,
            target,
            layout,
            options,
            flat: false,
            has_folder: false,
            is_for_subprogram: false,
            renumber: None,
            changes_nothing: false,
            dropped: Vec::new(),
            loosens_taps: false,
            replaces_source: true,
        }
    }

    /// A target whose taps are all rigid needs no code for that, and one that has none gets plain taps, with a warning.
    fn settle_taps(&mut self, target_is_rigid: bool) -> Result<(), Error> {
        let switch = |control: &Control| control.dialect.m.find_by(|meaning| meaning.rigid_tapping() == Some(true));
        if target_is_rigid || !(switch(&self.target).is_some() || self.target.dialect.g.has(G::RigidTap)) {
            self.loosens_taps = std::mem::take(&mut self.source.dialect.parameters.rigid_taps) && !target_is_rigid;
        }
        if let Some(code) = switch(&self.source).filter(|_| target_is_rigid) {
            self.map_m_code(&code.to_string(), "drop")?;
            self.dropped.clear();
        }
        Ok(())
    }

    /// Gives the two codes one meaning, so that the writer and the proof both take them as the same.
    fn map_m_code(&mut self, spelt: &str, fate: &str) -> Result<(), Error> {
        let wrong = || {
            Error::usage(
                error(DiagnosticCode::Usage, format!("cannot map {spelt} to {fate}"))
                    .hint("write M20=keep, M20=drop or M20=M64"),
            )
        };
        let m_code = |text: &str| Code::parse(text).filter(|code| code.letter == b'M').ok_or_else(wrong);
        let (code, plain) = (m_code(spelt)?, |is: M, purpose: Option<String>| Meaning {
            kind: is,
            arguments: Vec::new(),
            purpose,
            may_be_written: true,
        });
        let meaning = match fate.to_ascii_lowercase().as_str() {
            "drop" => {
                self.dropped.push(format!("{code} is dropped, as requested"));
                let is_rigid =
                    self.source.dialect.m.get(code).is_some_and(|meaning| meaning.rigid_tapping() == Some(true));
                Meaning {
                    arguments: is_rigid.then(|| "starts_taps".to_owned()).into_iter().collect(),
                    ..plain(M::NoEffect, None)
                }
            }
            other => {
                let theirs = if other == "keep" { code } else { m_code(other)? };
                let known = self.target.dialect.m.get(theirs).filter(|meaning| {
                    !matches!(meaning.kind, M::Auxiliary | M::External | M::NoEffect)
                        || meaning.kind == M::Auxiliary && meaning.purpose.is_some()
                });
                let meaning = known
                    .cloned()
                    .unwrap_or_else(|| plain(M::Auxiliary, Some(format!("what {theirs} does on the target"))));
                self.target.dialect.m.set(theirs, meaning.clone());
                meaning
            }
        };
        self.source.dialect.m.set(code, meaning);
        Ok(())
    }

    /// The options that suit a source with these facts.
    pub fn write_options(&self, facts: &ProgramFacts) -> WriteOptions {
        let has = |code: G| self.target.dialect.g.has(code);
        let units = if facts.motion.moves_in_inches && !facts.motion.moves_in_mm && has(G::Inch) {
            Units::Inch
        } else {
            Units::Mm
        };
        let expands = facts.motion.features.contains_key(&ControlFeature::Compensation)
            && (facts.motion.has_unusual_compensation || !has(G::CompensationLeft));
        WriteOptions {
            units,
            rotary: facts.rotary_axes(),
            expand_compensation: expands.then(|| CompensationStyle::of(&self.source.dialect)),
            ..self.options
        }
    }

    pub fn writer(&self, machine: &Machine, options: WriteOptions) -> Writer<'_> {
        Writer::new(&self.target.dialect, machine.tables.clone(), options)
    }

    pub fn printer(&self) -> Printer<'_> {
        let mut printer = Printer::new(&self.target.dialect, self.layout.clone());
        if self.options.maps_lines {
            printer.map_lines();
        }
        printer
    }

    /// `source_control` is the source's executor before the first block.
    pub(super) fn porter<'a>(
        &'a self,
        source: CheckedSource<'a>,
        source_warnings: &'a BTreeSet<DiagnosticCode>,
        role: ProgramRole,
        source_control: &Executor,
    ) -> Porter<'a> {
        let machine = &source.runner.control.machine;
        let config = PortConfig {
            source: &self.source.dialect,
            target: &self.target.dialect,
            machine,
            facts: source.facts,
            source_warnings,
            is_flat: self.flat,
            is_part: role == ProgramRole::Part,
        };
        Porter::new(config, self.writer(machine, self.write_options(source.facts)), self.printer(), source_control)
    }

    pub(super) fn dialects(&self) -> DialectPair<'_> {
        let mut dialects = DialectPair {
            source: &self.source.dialect,
            target: &self.target.dialect,
            has_folder: self.has_folder,
            can_share_file: false,
        };
        // A template's footer closes the file, so nothing can follow it. LinuxCNC's subroutines come first.
        let has_room = dialects.target_has_o_words() || !self.layout.is_overridden_by_user(TemplateEvent::Footer);
        dialects.can_share_file = self.target.dialect.output.subprograms_follow && has_room;
        dialects
    }

    /// The two controls as a subprogram finds them: M99 returns, and the caller has set the modes and the feed.
    pub(super) fn for_subprogram(&self) -> Retargeter {
        let mut called = Retargeter { is_for_subprogram: true, ..self.clone() };
        let Parameters { units, feed_mode, .. } = self.source.dialect.parameters;
        for dialect in [&mut called.source.dialect, &mut called.target.dialect] {
            dialect.rules.calls.return_ends_main = false;
            dialect.rules.feeds.missing_feed = Verdict::Accepted;
            if dialect.g.has(G::Inch) {
                dialect.parameters.units = units;
            }
            if dialect.g.has(G::of_feed_mode(feed_mode)) {
                dialect.parameters.feed_mode = feed_mode;
            }
        }
        called
    }

    /// Makes each result say where its lines come from, and why each has changed.
    pub fn keep_origins(&mut self) {
        self.options.maps_lines = true;
    }
}

/// Whether a program means the same on both, whatever it holds.
fn are_one_control(source: &Control, target: &Control) -> bool {
    let (ours, theirs) = (&source.dialect, &target.dialect);
    let settled = |parameters: &Parameters| Parameters {
        whole_numbers_confirmed: true,
        units_confirmed: true,
        ..parameters.clone()
    };
    ours.name == theirs.name
        && settled(&ours.parameters) == settled(&theirs.parameters)
        && ours.m.iter().all(|(code, meaning)| theirs.m.get(code).is_none_or(|own| own == meaning))
}
