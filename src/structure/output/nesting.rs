//! Recovers nested branches and loops from jumps, for a control that has no GOTO.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::diagnostic::Diagnostic;
use crate::program::{Instruction, Label, Line};
use crate::structure::notes::no_rule;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NestedScopeKind {
    /// A loop that runs once. A jump to its label becomes a `break`.
    Skipped(Label),
    /// A jump to its label becomes a `continue`.
    Loop(Label),
    /// Its first line is its test. The jump at `otherwise`, if there is one, becomes its `else`.
    If {
        otherwise: Option<usize>,
    },
    While,
    /// The body of one branch of an `If`. It is not written, but no other scope may overlap it.
    Branch,
}

#[derive(Debug, Clone)]
pub struct NestedScope {
    pub kind: NestedScopeKind,
    pub lines: Range<usize>,
}

struct Jumps<'j> {
    lines: &'j [Line],
    /// The line of each label.
    labels: BTreeMap<Label, usize>,
    /// The label of each line that jumps.
    gotos: BTreeMap<usize, Label>,
    while_loops: Vec<Range<usize>>,
}

/// Returns the scopes in the order in which they open.
pub fn find_scopes(lines: &[Line]) -> Result<Vec<NestedScope>, Box<Diagnostic>> {
    let jumps = Jumps::of(lines);
    let mut scopes: Vec<NestedScope> = jumps
        .while_loops
        .iter()
        .map(|lines| NestedScope { kind: NestedScopeKind::While, lines: lines.clone() })
        .collect();
    let other_jumps = jumps.add_ifs(&mut scopes);
    for (&label, &label_line) in &jumps.labels {
        let gotos: Vec<usize> = other_jumps.iter().filter(|(_, own)| **own == label).map(|(goto, _)| *goto).collect();
        if let Some(&first) = gotos.first().filter(|first| **first < label_line) {
            scopes.push(NestedScope {
                kind: NestedScopeKind::Skipped(label),
                lines: first..jumps.first_label_at(label_line),
            });
        }
        if let Some(&last) = gotos.last().filter(|last| **last > label_line) {
            scopes.push(NestedScope { kind: NestedScopeKind::Loop(label), lines: label_line..last + 1 });
        }
    }
    remove_overlaps(&mut scopes)
        .map_err(|index| no_rule("a jump leads into a loop or a branch").at(lines[index].origin.location))?;
    scopes.retain(|scope| scope.kind != NestedScopeKind::Branch);
    scopes.sort_by_key(|scope| (scope.lines.start, Reverse(scope.lines.end), scope.kind));
    Ok(scopes)
}

impl Jumps<'_> {
    fn of(lines: &[Line]) -> Jumps<'_> {
        let mut jumps = Jumps { lines, labels: BTreeMap::new(), gotos: BTreeMap::new(), while_loops: Vec::new() };
        let mut open_loops = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            match line.instruction {
                Instruction::Label(label) => _ = jumps.labels.insert(label, index),
                Instruction::Goto(label, _) => _ = jumps.gotos.insert(index, label),
                Instruction::While(_) => open_loops.push(index),
                Instruction::EndWhile => jumps.while_loops.extend(open_loops.pop().map(|start| start..index + 1)),
                _ => {}
            }
        }
        jumps
    }

    /// The line to which the jump on this line leads.
    fn destination(&self, goto: usize) -> usize {
        self.gotos.get(&goto).and_then(|label| self.labels.get(label)).copied().unwrap_or(0)
    }

    /// Labels that follow each other mark one place. This returns the first of them.
    fn first_label_at(&self, mut index: usize) -> usize {
        while index > 0 && matches!(self.lines[index - 1].instruction, Instruction::Label(_)) {
            index -= 1;
        }
        index
    }

    /// Whether no jump leads into these lines from outside, and no loop has only one end in them.
    fn is_self_contained(&self, range: &Range<usize>) -> bool {
        self.gotos.keys().all(|goto| range.contains(goto) || !range.contains(&self.destination(*goto)))
            && self.while_loops.iter().all(|ends| range.contains(&ends.start) == range.contains(&(ends.end - 1)))
    }

    /// Adds an `If` for each conditional jump over self-contained lines. Returns the jumps that are left.
    fn add_ifs(&self, scopes: &mut Vec<NestedScope>) -> BTreeMap<usize, Label> {
        let mut left = self.gotos.clone();
        let branch = |lines: Range<usize>| NestedScope { kind: NestedScopeKind::Branch, lines };
        for &test in
            self.gotos.keys().filter(|goto| matches!(self.lines[**goto].instruction, Instruction::Goto(_, Some(_))))
        {
            let middle = self.first_label_at(self.destination(test));
            if middle <= test || !self.is_self_contained(&(test + 1..middle)) {
                continue;
            }
            left.remove(&test);
            let last = middle - 1;
            let end = self.first_label_at(self.destination(last));
            let is_reached_only_by_test =
                self.gotos.keys().all(|goto| *goto == test || self.first_label_at(self.destination(*goto)) != middle);
            let has_else = matches!(self.lines[last].instruction, Instruction::Goto(_, None))
                && left.contains_key(&last)
                && end > middle
                && is_reached_only_by_test
                && self.is_self_contained(&(self.destination(test) + 1..end));
            let is_left = |scope: &NestedScope| {
                scope.kind == NestedScopeKind::Branch && scope.lines.contains(&test) && end > scope.lines.end
            };
            if has_else && !scopes.iter().any(is_left) {
                left.remove(&last);
                scopes.extend([branch(test + 1..last), branch(middle..end)]);
                scopes.push(NestedScope { kind: NestedScopeKind::If { otherwise: Some(last) }, lines: test..end });
            } else {
                scopes.push(branch(test + 1..middle));
                scopes.push(NestedScope { kind: NestedScopeKind::If { otherwise: None }, lines: test..middle });
            }
        }
        left
    }
}

/// Starts a `Skipped` scope earlier, or ends a `Loop` later, until all scopes nest. The error is the line of an overlap
/// that cannot be removed.
fn remove_overlaps(scopes: &mut [NestedScope]) -> Result<(), usize> {
    let overlap = |first: &Range<usize>, second: &Range<usize>| {
        first.start < second.start && second.start < first.end && first.end < second.end
    };
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for first in 0..scopes.len() {
            for second in 0..scopes.len() {
                // A WHILE loop's last line is its end, which a scope inside it must not include.
                let includes_loop_end = scopes[first].kind == NestedScopeKind::While
                    && matches!(scopes[second].kind, NestedScopeKind::Skipped(_))
                    && scopes[first].lines.start < scopes[second].lines.start
                    && scopes[first].lines.end == scopes[second].lines.end;
                if !overlap(&scopes[first].lines, &scopes[second].lines) && !includes_loop_end {
                    continue;
                }
                match (scopes[first].kind, scopes[second].kind) {
                    (_, NestedScopeKind::Skipped(_)) => scopes[second].lines.start = scopes[first].lines.start,
                    (NestedScopeKind::Loop(_), _) => scopes[first].lines.end = scopes[second].lines.end,
                    _ => return Err(scopes[second].lines.start),
                }
                has_changed = true;
            }
        }
    }
    Ok(())
}
