//! Recovers branches and loops from jumps, for a control that has no GOTO.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::routine::{Label, RoutineLine, RoutineStatement, cannot};
use crate::diagnostic::Diagnostic;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NestedScopeKind {
    /// Runs once. A jump to its label leaves it.
    Skipped(Label),
    /// A jump to its label starts it again.
    Loop(Label),
    /// Its first entry is its test, and the jump at `otherwise` starts its other half.
    If {
        otherwise: Option<usize>,
    },
    While,
    /// One half of an `If`, which nothing may overlap.
    Half,
}

#[derive(Debug, Clone)]
pub struct NestedScope {
    pub kind: NestedScopeKind,
    pub entries: Range<usize>,
}

struct Jumps {
    labels: BTreeMap<Label, usize>,
    /// From the entry of a jump to its label.
    gotos: BTreeMap<usize, Label>,
    whiles: Vec<Range<usize>>,
}

impl Jumps {
    fn of(entries: &[RoutineLine]) -> Jumps {
        let (mut jumps, mut open) =
            (Jumps { labels: BTreeMap::new(), gotos: BTreeMap::new(), whiles: Vec::new() }, Vec::new());
        for (index, entry) in entries.iter().enumerate() {
            match entry.item {
                RoutineStatement::Label(label, _) => _ = jumps.labels.insert(label, index),
                RoutineStatement::Goto(label, _) => _ = jumps.gotos.insert(index, label),
                RoutineStatement::While(_) => open.push(index),
                RoutineStatement::EndWhile => jumps.whiles.extend(open.pop().map(|start| start..index + 1)),
                _ => {}
            }
        }
        jumps
    }

    fn target(&self, goto: usize) -> usize {
        self.gotos.get(&goto).and_then(|label| self.labels.get(label)).copied().unwrap_or(0)
    }

    /// Whether nothing leads into a stretch from outside, and no loop has only one end in it.
    fn is_closed(&self, stretch: &Range<usize>) -> bool {
        self.gotos.keys().all(|goto| stretch.contains(goto) || !stretch.contains(&self.target(*goto)))
            && self.whiles.iter().all(|ends| stretch.contains(&ends.start) == stretch.contains(&(ends.end - 1)))
    }
}

/// In the order in which they open. A jump that starts an `If` or its other half has no scope of its own.
pub fn scopes(entries: &[RoutineLine]) -> Result<Vec<NestedScope>, Box<Diagnostic>> {
    let jumps = Jumps::of(entries);
    let mut scopes: Vec<NestedScope> = jumps
        .whiles
        .iter()
        .map(|entries| NestedScope { kind: NestedScopeKind::While, entries: entries.clone() })
        .collect();
    let mut left = jumps.gotos.clone();
    // Labels that stand together are one place.
    let place = |mut index: usize| {
        while index > 0 && matches!(entries[index - 1].item, RoutineStatement::Label(..)) {
            index -= 1;
        }
        index
    };
    for &test in jumps.gotos.keys().filter(|goto| matches!(entries[**goto].item, RoutineStatement::Goto(_, Some(_)))) {
        let middle = place(jumps.target(test));
        if middle <= test || !jumps.is_closed(&(test + 1..middle)) {
            continue;
        }
        left.remove(&test);
        let (last, end) = (middle - 1, place(jumps.target(middle - 1)));
        let only_from_test = jumps.gotos.keys().all(|goto| *goto == test || place(jumps.target(*goto)) != middle);
        let has_other_half = matches!(entries[last].item, RoutineStatement::Goto(_, None))
            && left.contains_key(&last)
            && end > middle
            && only_from_test
            && jumps.is_closed(&(jumps.target(test) + 1..end));
        let is_inside = |scope: &NestedScope| {
            scope.kind != NestedScopeKind::Half || !scope.entries.contains(&test) || end <= scope.entries.end
        };
        if has_other_half && scopes.iter().all(is_inside) {
            left.remove(&last);
            scopes.extend(
                [test + 1..last, middle..end].map(|entries| NestedScope { kind: NestedScopeKind::Half, entries }),
            );
            scopes.push(NestedScope { kind: NestedScopeKind::If { otherwise: Some(last) }, entries: test..end });
        } else {
            scopes.push(NestedScope { kind: NestedScopeKind::Half, entries: test + 1..middle });
            scopes.push(NestedScope { kind: NestedScopeKind::If { otherwise: None }, entries: test..middle });
        }
    }
    for (&label, &at) in &jumps.labels {
        let gotos = || left.iter().filter(|(_, own)| **own == label).map(|(goto, _)| *goto);
        scopes.extend(
            gotos()
                .min()
                .filter(|first| *first < at)
                .map(|first| NestedScope { kind: NestedScopeKind::Skipped(label), entries: first..place(at) }),
        );
        scopes.extend(
            gotos()
                .max()
                .filter(|last| *last > at)
                .map(|last| NestedScope { kind: NestedScopeKind::Loop(label), entries: at..last + 1 }),
        );
    }
    make_nested(&mut scopes)
        .map_err(|index| cannot("a jump leads into a loop or a branch").at(entries[index].place))?;
    scopes.retain(|scope| scope.kind != NestedScopeKind::Half);
    scopes.sort_by_key(|scope| (scope.entries.start, Reverse(scope.entries.end), scope.kind));
    Ok(scopes)
}

/// A stretch that is skipped may start earlier, and a loop may end later. Gives the place of an overlap that stays.
fn make_nested(scopes: &mut [NestedScope]) -> Result<(), usize> {
    loop {
        let overlap = |a: &Range<usize>, b: &Range<usize>| a.start < b.start && b.start < a.end && a.end < b.end;
        let mut pairs = (0..scopes.len()).flat_map(|a| (0..scopes.len()).map(move |b| (a, b)));
        let Some((a, b)) = pairs.find(|(a, b)| overlap(&scopes[*a].entries, &scopes[*b].entries)) else {
            return Ok(());
        };
        match (scopes[a].kind, scopes[b].kind) {
            (_, NestedScopeKind::Skipped(_)) => scopes[b].entries.start = scopes[a].entries.start,
            (NestedScopeKind::Loop(_), _) => scopes[a].entries.end = scopes[b].entries.end,
            _ => return Err(scopes[b].entries.start),
        }
    }
}
