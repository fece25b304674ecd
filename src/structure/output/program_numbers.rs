//! Gives each routine a program number on the target.

use std::collections::BTreeSet;

use crate::dialect::Dialect;
use crate::program::{ProgramTree, Routine};
use crate::structure::numbering::name_hash;

/// New numbers are taken from this many after the first. Those from 8000 on are often protected.
const FIRST_NEW_NUMBER: u32 = 1001;
const NEW_NUMBER_COUNT: u32 = 6899;
/// The highest number for a control whose programs have none. They name its subprograms' files.
const HIGHEST_FILE_NUMBER: u32 = 9999;

/// A routine keeps its number, unless another has it or the target has no such number. An unused routine gets 0.
pub fn program_numbers(tree: &ProgramTree, target: &Dialect) -> Vec<u32> {
    let highest = if target.output.program_numbers == 0 { HIGHEST_FILE_NUMBER } else { target.output.program_numbers };
    let wanted: BTreeSet<u32> = tree.routines.iter().filter_map(|routine| routine.number).collect();
    let mut given: Vec<u32> = Vec::new();
    for routine in &tree.routines {
        let own = routine.number.filter(|number| (1..=highest).contains(number) && !given.contains(number));
        let first_choice = if given.is_empty() { 1 } else { new_number(routine, tree).min(highest / 5 * 4) };
        let free = || (first_choice..).find(|number| !wanted.contains(number) && !given.contains(number));
        given.push(if routine.lines.is_empty() && !routine.is_external {
            0
        } else {
            own.or_else(free).unwrap_or(first_choice)
        });
    }
    given
}

/// A macro that is called by name gets the same number in every port. Any other routine gets a number that those of
/// other programs are unlikely to get, since they may share a folder.
fn new_number(routine: &Routine, tree: &ProgramTree) -> u32 {
    let main = &tree.routines[0];
    let name = match &routine.name {
        Some(name) if !routine.is_subprogram => name.clone(),
        _ => {
            let title: String = main.title.iter().map(|comment| comment.text.as_str()).collect();
            format!("{:?} {:?} {:?} {title}", routine.number, routine.name, main.number)
        }
    };
    FIRST_NEW_NUMBER + name_hash(&name) % NEW_NUMBER_COUNT
}
