//! Writes labels, calls and returns for a control that has GOTO.

use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::Diagnostic;
use crate::dialect::{Code, Dialect, G, M};
use crate::post::WordFormatter;
use crate::program::{Decimal, Expr, Instruction, Label, Line, ProgramWord, RoutineCall, RoutineCallKind, WordKind};
use crate::structure::flow::last_profile_number;
use crate::structure::notes::no_rule;
use crate::structure::numbering::{ArgumentSlot, Numbers};
use crate::toolpath::Units;

/// New block numbers start here.
const FIRST_LABEL: u32 = 100;
/// In `M98 P41005`, the last four digits are the program's number, and the others are a repeat count.
const PACKED_NUMBER_FACTOR: i64 = 10_000;

pub fn write_with_jumps(
    lines: Vec<Line>,
    programs: &[u32],
    numbers: &Numbers,
    target: &Dialect,
) -> Result<Vec<Line>, Box<Diagnostic>> {
    let label_numbers = number_labels(&lines, target)?;
    let code_line = |code: Option<Code>| Instruction::words(Vec::from_iter(code.map(|code| code_word(code, target))));
    let mut output: Vec<Line> = Vec::new();
    let mut follows_label = false;
    for mut line in lines {
        let is_label = matches!(line.instruction, Instruction::Label(_));
        line.instruction = match line.instruction {
            Instruction::Label(label) => {
                line.number = label_numbers.get(&label).copied();
                Instruction::Nothing
            }
            Instruction::Goto(label, condition) => {
                Instruction::Goto(label_numbers.get(&label).copied().unwrap_or(0), condition)
            }
            Instruction::Call(call) if call.kind == RoutineCallKind::AfterMove => Instruction::Nothing,
            Instruction::Call(call) => Instruction::words(call_words(&call, programs[call.routine], numbers, target)),
            Instruction::CancelModalCall => code_line(target.g.find(G::CancelCall)),
            Instruction::Return => code_line(target.m.find(M::Return)),
            other => other,
        };
        // A label's number goes on the next block. Not every control would find it on a block that is skipped.
        let can_take_number =
            line.origin.skip_switch.is_none() && line.instruction != Instruction::BlankLine && !line.is_header();
        if let Some(label) = output.pop_if(|label| {
            follows_label
                && label.comments.is_empty()
                && can_take_number
                && line.number.is_none_or(|own| Some(own) == label.number)
        }) {
            line.number = label.number;
        }
        follows_label = is_label;
        output.push(line);
    }
    Ok(output)
}

/// A label keeps its block's number if no other block has it. Labels that stand together share one number.
fn number_labels(lines: &[Line], target: &Dialect) -> Result<BTreeMap<Label, u32>, Box<Diagnostic>> {
    let mut counts = BTreeMap::<u32, usize>::new();
    for number in lines.iter().filter_map(|line| line.number) {
        *counts.entry(number).or_default() += 1;
    }
    let mut profiles = BTreeSet::new();
    for line in lines {
        if let Some(last) = last_profile_number(&line.instruction, target)
            && !profiles.insert((last, line.origin.location))
        {
            return Err(
                no_rule("in one file its profiles would share block numbers; give -o FOLDER/").at(line.origin.location)
            );
        }
    }
    let mut unused = (FIRST_LABEL..).filter(|number| !counts.contains_key(number));
    let mut numbers = BTreeMap::new();
    let mut previous = None;
    for (index, line) in lines.iter().enumerate() {
        let Instruction::Label(label) = line.instruction else {
            previous = None;
            continue;
        };
        let next = lines.get(index + 1).filter(|next| next.origin.skip_switch.is_none() && line.comments.is_empty());
        let own = line
            .number
            .or(next.and_then(|next| next.number))
            .filter(|number| counts[number] == 1 && (1..=target.output.block_numbers).contains(number));
        previous = own.or(previous).or_else(|| unused.next());
        numbers.extend(previous.map(|number| (label, number)));
    }
    Ok(numbers)
}

pub fn code_word(code: Code, target: &Dialect) -> ProgramWord {
    WordFormatter::new(target, Units::Mm)
        .code_word(code, if code.letter == b'M' { WordKind::MCode } else { WordKind::Command })
}

fn call_words(call: &RoutineCall, program: u32, numbers: &Numbers, target: &Dialect) -> Vec<ProgramWord> {
    let code = match call.kind {
        RoutineCallKind::Subprogram => target.m.find(M::Call),
        RoutineCallKind::Macro => target.g.find(G::MacroCall),
        RoutineCallKind::Modal | RoutineCallKind::AfterMove => target.g.find(G::ModalCall),
    };
    let whole = |letter: u8, number: i64| ProgramWord::new(letter, WordKind::Other, Decimal::whole(number, 1));
    let mut words = Vec::from_iter(code.map(|code| code_word(code, target)));
    let repeats = i64::from(call.repeats);
    if repeats > 1 && call.kind == RoutineCallKind::Subprogram && target.rules.calls.repeat_count_precedes_number {
        words.push(whole(b'P', repeats * PACKED_NUMBER_FACTOR + i64::from(program)));
    } else {
        words.push(whole(b'P', i64::from(program)));
        if repeats > 1 {
            words.push(whole(b'L', repeats));
        }
    }
    let arguments =
        call.arguments.iter().filter_map(|(variable, value)| Some((*numbers.arguments.get(variable)?, value.clone())));
    words.extend(
        lettered_arguments(arguments.collect())
            .into_iter()
            .map(|(letter, value)| ProgramWord::computed(letter, WordKind::Other, value, 0.0)),
    );
    words
}

/// The letters and the values of a call's arguments, in an order in which the control reads them as they are meant.
pub fn lettered_arguments(mut arguments: Vec<(ArgumentSlot, Expr)>) -> Vec<(u8, Expr)> {
    if let Some(last) = arguments.iter().map(|(slot, _)| slot.variable.number()).max()
        && arguments.iter().any(|(slot, _)| slot.is_in_later_set())
    {
        // A set is known only by its position, so none may be left out.
        let value_of = |number: u32| {
            arguments
                .iter()
                .find(|(slot, _)| slot.variable.number() == number)
                .map_or(Expr::ZERO, |(_, value)| value.clone())
        };
        return b"ABC".iter().chain(b"IJK".iter().cycle()).copied().zip((1..=last).map(value_of)).collect();
    }
    // Out of their order, I, J and K would start another set of arguments on some controls.
    let positions: Vec<usize> = (0..arguments.len())
        .filter(|index| arguments[*index].0.letter.is_some_and(|letter| b"IJK".contains(&letter)))
        .collect();
    let mut ordered: Vec<(ArgumentSlot, Expr)> = positions.iter().map(|index| arguments[*index].clone()).collect();
    ordered.sort_by_key(|(slot, _)| slot.letter);
    for (index, argument) in positions.into_iter().zip(ordered) {
        arguments[index] = argument;
    }
    arguments.into_iter().filter_map(|(slot, value)| Some((slot.letter?, value))).collect()
}
