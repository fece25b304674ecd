//! Proves a program's port with other values of its parameters and inputs, which are varied together.

use super::source::CheckedSource;
use super::trials::{MacroTrialOutcome, TrialPair, TrialRecord, TrialValues};
use super::values::{Boldness, ValueChooser};
use crate::diagnostic::{Diagnostic, Error, format_number};
use crate::structure::Interface;

pub const MAX_TRIALS: usize = 200;
/// The trials stop early once every branch has been taken, but only after this many for each value.
pub const TRIALS_PER_VALUE: usize = 3;
/// About how many blocks all trials together may run.
pub const MAX_BLOCKS: u64 = 400_000;
/// A trial may do this many times the work of the program as it stands, or the least work if that is more.
const WORK_FACTOR: u64 = 4;
const LEAST_WORK: u64 = 10_000;

pub fn vary_parameters(pair: &TrialPair, source: CheckedSource, record: &mut TrialRecord) -> Result<(), Error> {
    let interface = &pair.translation.interface;
    let value_count = interface.parameters.len() + interface.inputs.len();
    if value_count == 0 {
        return Ok(());
    }
    let added_blocks = source.facts.flow.added_block_count;
    let line_count: usize = pair.translation.files.iter().map(|file| file.source_lines.len()).sum();
    let trial_count = (MAX_BLOCKS / (added_blocks + line_count as u64 + 1)).clamp(2, MAX_TRIALS as u64) as usize;
    let known = source.diagnostic_codes();
    let mut chooser = ValueChooser::new(&interface.thresholds);
    for trial in 0..trial_count {
        if trial >= TRIALS_PER_VALUE * (value_count + 2)
            && record.missed_branches(pair.translation, pair.sources).is_empty()
        {
            break;
        }
        let (rarity, boldness) = ValueChooser::plan(trial, value_count);
        let values = choose_values(interface, rarity, boldness, &mut chooser);
        if values.parameters.is_empty() && values.inputs.is_empty() {
            continue;
        }
        match pair.run(&values, (added_blocks * WORK_FACTOR).max(LEAST_WORK), &known) {
            MacroTrialOutcome::Matched(matched) => record.add(&matched.0[0].facts, pair.sources, matched.1),
            MacroTrialOutcome::Unsuitable(_) => {}
            MacroTrialOutcome::Differs(difference) => return Err(refusal(difference, &describe(&values, interface))),
        }
    }
    Ok(())
}

/// Changes each parameter and input with a chance of one in `rarity`.
pub fn choose_values(
    interface: &Interface,
    rarity: usize,
    boldness: Boldness,
    chooser: &mut ValueChooser,
) -> TrialValues {
    let mut values = TrialValues::default();
    for (index, parameter) in interface.parameters.iter().enumerate() {
        if chooser.one_in(rarity) {
            values
                .parameters
                .push((index, chooser.vary(parameter.hints.usual.unwrap_or(1.0), &parameter.hints, boldness)));
        }
    }
    for (index, input) in interface.inputs.iter().enumerate() {
        if chooser.one_in(rarity) {
            let guess = chooser.guess(&input.hints);
            values.inputs.push((index, chooser.vary(guess, &input.hints, boldness)));
        }
    }
    values
}

/// Lists a trial's values, as in `#100=2.5 on line 7`.
pub fn describe(values: &TrialValues, interface: &Interface) -> Vec<String> {
    let name = |name: &str| {
        if name.starts_with(|first: char| first.is_alphanumeric() || first == '_') {
            format!("#<{name}>")
        } else {
            name.to_owned()
        }
    };
    let parameters = values.parameters.iter().map(|(index, value)| {
        let parameter = &interface.parameters[*index];
        format!("{}={} on line {}", name(&parameter.source_name), format_number(*value), parameter.location.line)
    });
    let inputs = values
        .inputs
        .iter()
        .map(|(index, value)| format!("{}={}", name(&interface.inputs[*index].source_name), format_number(*value)));
    parameters.chain(inputs).collect()
}

pub fn refusal(mut difference: Diagnostic, values: &[String]) -> Error {
    difference.message = format!("with {}, {}", values.join(", "), difference.message);
    Box::new(difference).hint("the port would not stay right when it is edited; --flat writes a program with its present values as plain blocks").into()
}
