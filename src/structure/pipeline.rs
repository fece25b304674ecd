//! The passes that take a macro from the source's text to the target's.

use std::collections::BTreeMap;

use super::analysis::Analysis;
use super::arguments::find_arguments;
use super::caller_modes::{save_callers_feed, select_diameters};
use super::cleanup::remove_unused_results;
use super::control_values::{convert_lengths_read, translate_control_values};
use super::inlining::{Inliner, merge_equal_routines};
use super::interface::{Interface, SourceInterface};
use super::lower::lower;
use super::mode_variables::ModeReads;
use super::notes::{DialectPair, PortNotes, no_rule};
use super::numbering::number_variables;
use super::output::{MacroFile, print_files, program_numbers};
use super::parse::{SourceKind, parse};
use super::revision::Reviser;
use super::rules::apply_required_rules;
use super::tables::translate_indirect_variables;
use super::vacancy::translate_vacancy;
use super::walk::{StandInSet, WalkContext, translate_blocks};
use super::warnings::{describe_renaming, warn_of_assumptions};
use crate::diagnostic::{Changes, Diagnostic};
use crate::interp::{PlainInterpreter, SourceFiles};
use crate::machine::Machine;
use crate::port::Porter;
use crate::program::{Printer, ProgramTree};

/// Each revision removes an obstacle for good, so this is only a limit on the time taken.
const MAX_REVISIONS: usize = 40;

pub struct TranslationRequest<'a> {
    pub kind: SourceKind,
    pub dialects: DialectPair<'a>,
    pub machine: &'a Machine,
    /// The source control and a porter, before the first block.
    pub source: PlainInterpreter<'a>,
    pub porter: Porter<'a>,
    pub printer: Printer<'a>,
}

pub struct Translation {
    pub files: Vec<MacroFile>,
    pub notes: PortNotes,
    pub interface: Interface,
    /// The variables and programs that have other numbers now, in words.
    pub renamed: Vec<String>,
}

pub fn translate<'a>(
    mut request: TranslationRequest<'a>,
    sources: &mut SourceFiles<'a>,
) -> Result<Translation, Box<Diagnostic>> {
    let dialects = request.dialects;
    let mut notes = PortNotes { changes: Changes::new(true), ..PortNotes::default() };
    let mut tree = parse(request.kind, dialects, request.machine, sources, &mut notes)?;
    let read_early = find_arguments(&mut tree, dialects);
    let source_interface = SourceInterface::of(&tree, &read_early, dialects);

    let mut inliner = Inliner { dialects, read_early: &read_early, reused: BTreeMap::new() };
    apply_required_rules(&mut tree, dialects, &mut notes)?;
    inliner.inline_where_needed(&mut tree, &mut notes)?;
    translate_vacancy(&mut tree, dialects, &mut notes)?;
    save_callers_feed(&mut tree)?;

    translate_words(&mut tree, Reviser { inliner, tried_rules: Vec::new() }, &request, sources, &mut notes)?;

    remove_unused_results(&mut tree);
    let counterparts = translate_control_values(&mut tree, dialects, &mut notes)?;
    let tables = translate_indirect_variables(&mut tree, dialects, &notes)?;
    merge_equal_routines(&mut tree, &mut notes);

    lower(&mut tree, dialects, &mut notes)?;

    let numbers = number_variables(&tree, &tables, dialects)?;
    let programs = program_numbers(&tree, dialects.target);
    warn_of_assumptions(&tree, &numbers, &programs, &tables, dialects, &mut notes);
    let renamed = describe_renaming(&tree, &numbers, &programs, dialects);
    let interface = source_interface.on_target(&tree, &numbers, &programs, &tables, counterparts, &notes);
    request.printer.map_lines();
    let files = print_files(tree, &programs, &numbers, dialects, &mut request.printer, &mut notes)?;
    Ok(Translation { files, notes, interface, renamed })
}

/// Replaces every block of the source by the target's, after revising the program wherever a block cannot be translated.
fn translate_words<'a>(
    tree: &mut ProgramTree,
    mut reviser: Reviser,
    request: &TranslationRequest<'a>,
    sources: &SourceFiles<'a>,
    notes: &mut PortNotes,
) -> Result<(), Box<Diagnostic>> {
    let dialects = request.dialects;
    for _ in 0..MAX_REVISIONS {
        let mut converted = tree.clone();
        convert_lengths_read(&mut converted, dialects)?;
        let analysis = Analysis::of(&converted, dialects);
        let context = WalkContext {
            tree: &converted,
            analysis: &analysis,
            dialects,
            sources,
            source_conditions: &notes.conditions,
            source: &request.source,
            porter: &request.porter,
            stand_ins: StandInSet::First,
        };
        let mut blocks = match translate_blocks(context) {
            Ok(blocks) => blocks,
            Err(obstacles) => {
                reviser.revise(tree, &analysis, obstacles, notes)?;
                continue;
            }
        };
        *tree = converted;
        let log = std::mem::take(&mut blocks.log);
        notes.changes.extend(&log.changes);
        notes.has_folded_local_offset = log.has_folded_local_offset;
        log.diagnostics.into_vec().into_iter().for_each(|diagnostic| notes.warn(Box::new(diagnostic)));
        blocks.assumed_modes.iter().for_each(|mode| notes.assume_mode(*mode));

        let mode_reads = ModeReads::plan(tree, &analysis, dialects, notes)?;
        blocks.apply_to(tree, |index, source_line, lines| {
            mode_reads.apply(index, source_line, lines, &analysis, dialects)
        });
        mode_reads.initialise_shadows(tree, dialects);
        return select_diameters(tree, &analysis.effects, dialects);
    }
    Err(no_rule("too many of its blocks cannot be translated as they stand"))
}
