//! The part of the data-flow analysis that finds what is known of each axis after a block.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::facts::{AxisFact, LineFacts, axis_value, role_value};
use super::flow::LineIndex;
use super::notes::DialectPair;
use crate::block::{Block, Command, Movement};
use crate::dialect::{G, Group, Role};
use crate::program::{Expr, UntranslatedBlock, VariableIndex};
use crate::toolpath::{Axes, X};

/// A longer expression for a position is forgotten, since reading the position from the control is simpler.
const MAX_POSITION_PARTS: usize = 15;

/// Sets the positions in `after`, which has the block's modes already.
pub fn move_axes(
    block: &UntranslatedBlock,
    decoded: &Block,
    before: &LineFacts,
    after: &mut LineFacts,
    index: LineIndex,
    dialects: DialectPair,
) {
    let source = dialects.source;
    let has_uncertain_meaning =
        after.possible(Group::Distance).codes.len() > 1 || after.possible(Group::Cycle).codes.len() > 1;
    let has_uncertain_x = after.possible(Group::XValues).codes.len() > 1;
    let assumes_absolute = after.possible(Group::Distance).may_be_inherited;
    let is_polar = after.may_have(G::PolarOn) || decoded.has(Role::PolarRadius) || decoded.has(Role::PolarAngle);
    let changes_frame = [Group::Units, Group::Rotation, Group::Scale]
        .into_iter()
        .any(|group| before.possible(group) != after.possible(group));
    let shifts_origin = [Group::WorkOffset, Group::Length].into_iter().any(|group| decoded.has_code(group))
        || (decoded.has(Role::Tool) && source.is_lathe())
        || matches!(
            decoded.command,
            Some(Command::SetData { .. } | Command::LocalOffset | Command::OriginShifts(_) | Command::Transform(_))
        );
    let position = Rc::make_mut(&mut after.position);
    if changes_frame || shifts_origin {
        for axis in position.iter_mut() {
            axis.expression = None;
            axis.lowest = None;
        }
    }

    let sets_position = decoded.command == Some(Command::SetPosition);
    let mut unpredictable_axes = Axes::NONE;
    match (decoded.command, decoded.movement) {
        (Some(Command::Home { .. } | Command::MoveInMachineCoordinates), _) => {
            let axes = if decoded.axes.given.any() { decoded.axes.given } else { Axes::ALL };
            for axis in axes.iter() {
                position[axis] = AxisFact { depends_on: Some(BTreeSet::new()), set_at: index, ..AxisFact::default() };
            }
            return;
        }
        (Some(Command::HolePattern(_) | Command::HomeReturn | Command::CrestThreading), _) => {
            unpredictable_axes = Axes::LINEAR
        }
        (_, Some(Movement::Probe(_))) => unpredictable_axes = decoded.axes.given,
        (
            _,
            Some(
                Movement::SinglePass(_)
                | Movement::RigidTap
                | Movement::RepeatGroove { .. }
                | Movement::RepeatThreading,
            ),
        ) => return,
        (Some(_), None) if !sets_position => return,
        _ if is_polar || decoded.has(Role::LineAngle) => unpredictable_axes = decoded.modal.plane.axes(),
        _ => {}
    }
    let hole_cycle = if decoded.movement.is_some() { decoded.modal.hole_cycle } else { None };
    let drilling_axis = hole_cycle.map(|cycle| cycle.drilling_axis());
    for (axis, fact) in position.iter_mut().enumerate() {
        let own_value = if drilling_axis == Some(axis) {
            Some(
                role_value(block, decoded, Role::RLevel, 1.0)
                    .or(role_value(block, decoded, Role::RDistance, 1.0))
                    .unwrap_or(Expr::ZERO),
            )
        } else {
            axis_value(block, decoded, axis)
        };
        if own_value.is_none() && !unpredictable_axes.has(axis) {
            continue;
        }
        let value = own_value.unwrap_or(Expr::ZERO);
        let value_fact = before.evaluate(&value, dialects);
        let is_increment = decoded.axes.relative.has(axis) && !sets_position;
        let is_unpredictable =
            unpredictable_axes.has(axis) || drilling_axis == Some(axis) || (is_increment && decoded.has(Role::Repeats));
        let previous = std::mem::replace(fact, AxisFact { set_at: index, ..AxisFact::default() });
        if has_uncertain_meaning
            || (axis == X && has_uncertain_x)
            || matches!(decoded.movement, Some(Movement::Probe(_)))
        {
            continue;
        }
        if !is_increment && !unpredictable_axes.has(axis) {
            // A hole ends at its R level or at its initial level.
            let r_level = role_value(block, decoded, Role::RLevel, decoded.modal.units.mm_per_unit());
            fact.lowest = match r_level {
                _ if drilling_axis != Some(axis) => value.as_number(),
                Some(r_level) => previous.lowest.zip(r_level.as_number()).map(|(start, r_level)| start.min(r_level)),
                None if decoded.has(Role::RDistance) => None,
                None => previous.lowest,
            };
        }
        if is_unpredictable {
            // The executor calculates the position, from the last one and from any of the block's words.
            let other_words = if unpredictable_axes.has(axis) { &block.expressions[..] } else { &[] };
            fact.depends_on = other_words
                .iter()
                .chain([&value])
                .fold(previous.depends_on, |all, word| Some(&all? | &before.evaluate(word, dialects).depends_on?));
            continue;
        }
        (fact.expression, fact.depends_on) = if is_increment {
            let depends_on = previous.depends_on.zip(value_fact.depends_on).map(|(start, step)| &start | &step);
            (previous.expression.map(|start| start + value), depends_on)
        } else {
            (Some(value), value_fact.depends_on)
        };
        fact.assumes_absolute = assumes_absolute || (is_increment && previous.assumes_absolute);
        let is_usable = |expression: &Expr| !expression.is_volatile() && expression.parts().len() <= MAX_POSITION_PARTS;
        fact.expression = fact.expression.take().filter(is_usable);
    }
}

/// Forgets each position's expression that has a variable which is about to change, or to go out of scope.
pub fn forget_positions(facts: &mut LineFacts, is_lost: impl Fn(VariableIndex) -> bool) {
    for axis in 0..facts.position.len() {
        if facts.position[axis]
            .expression
            .as_ref()
            .is_some_and(|expression| expression.variables().into_iter().any(&is_lost))
        {
            Rc::make_mut(&mut facts.position)[axis].expression = None;
        }
    }
}
