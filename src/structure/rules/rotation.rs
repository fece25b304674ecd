//! Replaces G68 by arithmetic on the coordinates of each block.

use super::rewriter::{Rewriter, RuleBlock, RuleResult, stored};
use crate::block::{Command, Movement};
use crate::diagnostic::Change;
use crate::dialect::{G, Group, Role};
use crate::gcode::Function;
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree};
use crate::structure::notes::no_rule;
use crate::toolpath::{BlockOrigin, Plane, X, Y};

/// The rotation that is in force. Each part is a variable, unless it has one value throughout the program.
struct ActiveRotation {
    /// Only a program that adds to its angle in G91 needs this.
    angle: Option<Expr>,
    cosine: Expr,
    sine: Expr,
    center: [Expr; 2],
    /// Whether some block runs both with and without rotation, so that G69 must reset the variables.
    is_sometimes_off: bool,
}

pub fn rotate_coordinates(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let rotation = ActiveRotation::plan(tree, rewriter)?;
    rewriter.rewrite(tree, Change::TransformsCalculated, |rewriter, tree, block| {
        let source = rewriter.dialects.source;
        if block.decoded.command == Some(Command::Transform(G::RotationOn)) {
            return rotation.switch_on(block, rewriter).map(Some);
        }
        if block.block.has_g_code(G::RotationOff, source) {
            let rest = block.block.without_g_codes(|code| code == G::RotationOff, source).into_instruction();
            return Ok(Some(rotation.reset().into_iter().chain([rest]).collect()));
        }
        if block.facts.may_have(G::RotationOn) { rotation.rotate_block(block, tree, rewriter) } else { Ok(None) }
    })?;
    for routine in tree.entry_points() {
        if routine != 0 || !tree.is_library() {
            let origin = BlockOrigin::at(tree.routines[routine].location);
            tree.routines[routine].insert_at_start(rotation.reset().into_iter().map(|reset| Line::new(reset, origin)));
        }
    }
    Ok(())
}

impl ActiveRotation {
    fn plan(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<ActiveRotation> {
        let blocks = rewriter.blocks(tree);
        let is_uncertain = |block: &RuleBlock| block.facts.possible(Group::Rotation).codes.len() > 1;
        let is_sometimes_off = blocks.iter().any(|block| is_uncertain(block) && block.decoded.movement.is_some());
        let mut settings = Vec::new();
        let mut adds_angles = false;
        for block in blocks.iter().filter(|block| block.decoded.command == Some(Command::Transform(G::RotationOn))) {
            settings.push(settings_of(block, rewriter)?);
            adds_angles |= rewriter.mode(block, Group::Distance)? == G::Incremental;
        }
        let leaves_rotation_on = |routine: usize| {
            let lines = tree.routines[routine].lines.iter().enumerate();
            let mut returns = lines.filter(|(_, line)| line.instruction == Instruction::Return);
            tree.routines[routine].is_library_entry
                && returns.any(|(index, _)| rewriter.analysis.before(routine, index).may_have(G::RotationOn))
        };
        if (0..tree.routines.len()).any(leaves_rotation_on) {
            return Err(no_rule("a macro leaves a rotation in force for its caller"));
        }
        let mut part = |index: usize, is_fixed: bool| match settings.first().map(|first| &first[index]) {
            Some(number @ Expr::Number(_)) if is_fixed && settings.iter().all(|other| other[index] == *number) => {
                number.clone()
            }
            _ => tree.new_common(),
        };
        let center = [part(1, true), part(2, true)];
        let angle = part(0, !is_sometimes_off && !adds_angles);
        Ok(if angle.as_number().is_some() {
            ActiveRotation {
                angle: None,
                cosine: angle.clone().apply(Function::Cos),
                sine: angle.apply(Function::Sin),
                center,
                is_sometimes_off,
            }
        } else {
            let angle = if adds_angles { Some(angle) } else { None };
            ActiveRotation { angle, cosine: tree.new_common(), sine: tree.new_common(), center, is_sometimes_off }
        })
    }

    fn reset(&self) -> Vec<Instruction> {
        let mut resets = Vec::from_iter(self.angle.clone().map(|angle| Instruction::assign(angle, Expr::ZERO)));
        if self.is_sometimes_off {
            resets.extend([
                Instruction::assign(self.cosine.clone(), Expr::ONE),
                Instruction::assign(self.sine.clone(), Expr::ZERO),
            ]);
            let center = self.center.iter().filter(|part| part.as_number().is_none());
            resets.extend(center.map(|part| Instruction::assign(part.clone(), Expr::ZERO)));
        }
        resets
    }

    fn switch_on(&self, block: RuleBlock, rewriter: &mut Rewriter) -> RuleResult<Vec<Instruction>> {
        let source = rewriter.dialects.source;
        let [mut angle, center_x, center_y] = settings_of(&block, rewriter)?;
        let mut output = Vec::new();
        if let Some(total) = &self.angle {
            let is_added = rewriter.mode(&block, Group::Distance)? == G::Incremental;
            output.push(Instruction::assign(total.clone(), if is_added { total.clone() + angle } else { angle }));
            angle = total.clone();
        }
        let values = [center_x, center_y, angle.clone().apply(Function::Cos), angle.apply(Function::Sin)];
        for (part, value) in self.center.iter().chain([&self.cosine, &self.sine]).zip(values) {
            if part.as_number().is_none() {
                output.push(Instruction::assign(part.clone(), value));
            }
        }
        let rest = block.block.without_g_codes(|code| code == G::RotationOn, source).without_letters(b"XYZR");
        output.push(rest.into_instruction());
        Ok(output)
    }

    fn turned(&self, [x, y]: [Expr; 2]) -> [Expr; 2] {
        let [cosine, sine] = [&self.cosine, &self.sine];
        [x.clone() * cosine.clone() - y.clone() * sine.clone(), x * sine.clone() + y * cosine.clone()]
    }

    /// The tool's position on an axis, as the program would write it.
    fn programmed_position(&self, block: &RuleBlock, axis: usize, rewriter: &mut Rewriter) -> Expr {
        if block.facts.position[axis].expression.is_some() {
            return block.facts.position_of(axis, rewriter.notes);
        }
        let [x, y] = [X, Y].map(|axis| Expr::Control(ControlValue::Position(axis)) - self.center[axis].clone());
        // Swapping the two axes reverses the direction of the rotation.
        self.turned([y, x])[1 - axis].clone() + self.center[axis].clone()
    }

    fn rotate_block(
        &self,
        block: RuleBlock,
        tree: &mut ProgramTree,
        rewriter: &mut Rewriter,
    ) -> RuleResult<Option<Vec<Instruction>>> {
        let decoded = &block.decoded;
        let has_center = decoded.has(Role::CenterX) || decoded.has(Role::CenterY);
        let has_axes = (decoded.axes.given & Plane::Xy.axes()).any();
        match decoded.command {
            Some(
                Command::Home { .. } | Command::MoveInMachineCoordinates | Command::Dwell | Command::SetData { .. },
            ) => return Ok(None),
            None if !has_axes && !has_center => return Ok(None),
            None if !decoded.has(Role::LineAngle)
                && !block.facts.may_have(G::PolarOn)
                && !block.facts.may_have(G::ScaleOn) => {}
            _ => return Err(no_rule("this block cannot be rotated by arithmetic")),
        }
        let may_be_arc =
            matches!(decoded.movement, Some(Movement::Arc { .. })) || !block.block.computed_codes().is_empty();
        if may_be_arc && rewriter.mode(&block, Group::Plane)? != G::PlaneXy {
            return Err(no_rule("an arc would be rotated out of its plane"));
        }
        let mut output = Vec::new();
        let mut rotated = block.block.clone().without_letters(b"XY");
        if has_axes {
            let is_incremental = rewriter.mode(&block, Group::Distance)? == G::Incremental;
            let center = if is_incremental { [Expr::ZERO, Expr::ZERO] } else { self.center.clone() };
            let from_center = [X, Y].map(|axis| {
                let omitted =
                    || if is_incremental { Expr::ZERO } else { self.programmed_position(&block, axis, rewriter) };
                let value = block.axis(axis).unwrap_or_else(omitted) - center[axis].clone();
                stored(value, tree, block.index.0, &mut output)
            });
            for (axis, value) in [X, Y].into_iter().zip(self.turned(from_center)) {
                rotated = rotated.with_axis(axis, center[axis].clone() + value, &decoded.modal);
            }
        }
        if has_center {
            let center = [Role::CenterX, Role::CenterY]
                .map(|role| stored(block.length(role).unwrap_or(Expr::ZERO), tree, block.index.0, &mut output));
            let [i, j] = self.turned(center);
            rotated = rotated.without_letters(b"IJ").with_word(b'I', i).with_word(b'J', j);
        }
        output.push(rotated.into_instruction());
        Ok(Some(output))
    }
}

/// The angle of a G68 block, and the X and Y of its centre.
fn settings_of(block: &RuleBlock, rewriter: &mut Rewriter) -> RuleResult<[Expr; 3]> {
    let angle = block.number(Role::Rotation).ok_or_else(|| no_rule("a rotation has no angle"))?;
    if rewriter.mode(block, Group::Plane)? != G::PlaneXy {
        return Err(no_rule("a rotation is not in the XY plane"));
    }
    let is_about_origin =
        block.decoded.code(Group::NonModal).is_some_and(|code| code.meaning.has_argument("about_origin"));
    let before = rewriter.analysis.before(block.index.0, block.index.1);
    let mut center = |axis: usize| match block.axis(axis) {
        _ if is_about_origin => Ok(Expr::ZERO),
        Some(value) => Ok(value),
        None if before.may_have(G::RotationOn) && before.position[axis].expression.is_none() => {
            Err(no_rule("a rotation's centre is not known"))
        }
        None => Ok(before.position_of(axis, rewriter.notes)),
    };
    Ok([angle, center(X)?, center(Y)?])
}
