//! Changes a macro so that the blocks which could not be translated can be.
//!
//! The changes are tried from the one that keeps most to the one that keeps least: a rule that calculates what the
//! target lacks, a branch, a copy of a routine for each caller, inlining, and at last freezing.

use std::collections::{BTreeMap, BTreeSet};

use super::analysis::Analysis;
use super::branching::{branch_on_code, branch_on_mode};
use super::freezing::freeze;
use super::inlining::{InlinedLocals, Inliner, copy_for_each_call};
use super::notes::{PortNotes, no_rule};
use super::rules::{Rule, rules_for};
use super::walk::{ObstacleKind, WalkObstacle};
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::Group;
use crate::program::{Instruction, ProgramTree};

pub struct Reviser<'r, 'a> {
    pub inliner: Inliner<'r, 'a>,
    /// A rule changes the whole program, so it is tried only once.
    pub tried_rules: Vec<Rule>,
}

impl Reviser<'_, '_> {
    /// Makes one kind of change, for all the obstacles that it suits.
    pub fn revise(
        &mut self,
        tree: &mut ProgramTree,
        analysis: &Analysis,
        obstacles: Vec<WalkObstacle>,
        notes: &mut PortNotes,
    ) -> Result<(), Box<Diagnostic>> {
        let dialects = self.inliner.dialects;
        let location_of = |tree: &ProgramTree, obstacle: &WalkObstacle| {
            tree.routines[obstacle.line.0]
                .lines
                .get(obstacle.line.1)
                .map(|line| line.origin.location)
                .unwrap_or_default()
        };
        for obstacle in &obstacles {
            for rule in rules_for(tree, analysis, obstacle.line, dialects) {
                // A rule must know whether X is a radius or a diameter.
                let (routine, index) = obstacle.line;
                if let x_modes @ [_, _] = &analysis.before(routine, index).possible(Group::XValues).codes[..] {
                    let line = tree.routines[routine].lines[index].clone();
                    let branches = branch_on_mode(tree, line, x_modes);
                    tree.routines[routine].lines.splice(index..=index, branches);
                    return Ok(());
                }
                if !self.tried_rules.contains(&rule) {
                    self.tried_rules.push(rule);
                    if rule.apply(tree, analysis, dialects, notes).is_ok() {
                        return Ok(());
                    }
                }
            }
        }
        let Some(first) = obstacles.first() else { return Ok(()) };
        let first_location = location_of(tree, first);
        let is_shared = |tree: &ProgramTree, routine: usize| {
            tree.call_sites(routine).len() > 1 && !tree.routines[routine].is_library_entry
        };
        let mut branches = BTreeMap::new();
        let mut routines = BTreeSet::new();
        let mut variables = BTreeSet::new();
        for obstacle in &obstacles {
            let (routine, index) = obstacle.line;
            let is_block = matches!(
                tree.routines[routine].lines.get(index).map(|line| &line.instruction),
                Some(Instruction::Untranslated(_))
            );
            match &obstacle.kind {
                ObstacleKind::Refused(reason) => return Err(reason.clone().at(location_of(tree, obstacle))),
                ObstacleKind::DependsOnCode => _ = branches.insert(obstacle.line, None),
                ObstacleKind::DependsOnMode(modes) if is_block && !is_shared(tree, routine) => {
                    _ = branches.insert(obstacle.line, Some(modes))
                }
                ObstacleKind::NeedsNumbers(Some(needed)) if !needed.is_empty() => variables.extend(needed),
                _ if routine != 0 && !tree.routines[routine].is_library_entry => _ = routines.insert(routine),
                ObstacleKind::NeedsNumbers(_) => {
                    return Err(no_rule("this block must be expanded, and its values are not the same each time")
                        .at(location_of(tree, obstacle)));
                }
                _ => {
                    return Err(no_rule("this block's translation depends on how it is reached")
                        .at(location_of(tree, obstacle)));
                }
            }
        }

        if !branches.is_empty() {
            return tree.replace_lines(|tree, routine, index, line| {
                let Some(modes) = branches.get(&(routine, index)) else { return Ok(vec![line]) };
                notes.changes.add(Change::BranchesOnModes, line.origin.location);
                Ok(match modes {
                    Some(modes) => branch_on_mode(tree, line, modes),
                    None => branch_on_code(tree, line, analysis.before(routine, index), dialects),
                })
            });
        }
        if routines.is_empty() {
            return freeze(tree, &variables, dialects, notes).map_err(|reason| reason.at(first_location));
        }
        for routine in routines {
            match tree.call_sites(routine)[..] {
                [site] => self.inliner.inline(tree, site, InlinedLocals::Separate, notes)?,
                _ => copy_for_each_call(tree, routine)?,
            }
            tree.clear_unused_routines();
        }
        Ok(())
    }
}
