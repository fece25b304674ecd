//! Lets a library's macro index a turret on a control whose tool change stops the spindle.
//!
//! The port cannot tell whether its caller left the spindle running, so it could not start it again. That does not
//! matter if the macro starts the spindle itself before it moves, and it is then stopped before the tool change.

use super::rewriter::{Rewriter, RuleBlock, RuleResult};
use crate::diagnostic::Change;
use crate::dialect::{M, Role};
use crate::program::ProgramTree;
use crate::structure::source_words::code_block;

pub fn stop_spindle_first(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let source = rewriter.dialects.source;
    if !source.has_turret() || rewriter.dialects.target.has_turret() {
        return Ok(());
    }
    let starts_spindle = |block: &RuleBlock| {
        block.block.m_words(source).iter().any(|(_, meaning)| matches!(meaning.kind, M::SpindleCw | M::SpindleCcw))
    };
    rewriter.rewrite(tree, Change::ModesStated, |rewriter, tree, block| {
        let before = rewriter.analysis.before(block.index.0, block.index.1);
        if !block.decoded.has(Role::Tool) || !before.modes.spindle.may_be_inherited {
            return Ok(None);
        }
        let following = rewriter.blocks_after(tree, block.index);
        let first_effect =
            [&block].into_iter().chain(&following).find(|next| starts_spindle(next) || next.decoded.movement.is_some());
        if !first_effect.is_some_and(starts_spindle) {
            return Ok(None);
        }
        Ok(Some(vec![code_block(source.m.find(M::SpindleOff)).into_instruction(), block.block.into_instruction()]))
    })
}
