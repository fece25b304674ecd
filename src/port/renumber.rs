//! Numbers a text's blocks afresh, with the cycles and jumps that name them. Nothing else in it changes.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{ControlFlow, Range};

use crate::block::{Block, Command, DecodeContext, ModalState, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Role};
use crate::gcode::{Expression, RawBlock, Statement, for_each_block};

struct NumberedBlock {
    /// Its N word with the blank after it, or where one would stand.
    bytes: Range<usize>,
    old: Option<u32>,
    /// Counts the programs of the file.
    program: usize,
}

struct BlockNumberReference {
    digits: Range<usize>,
    number: u32,
    /// The rank of the block in which it stands.
    from: usize,
    looks_back: bool,
}

#[derive(Default)]
struct BlockNumberIndex {
    blocks: Vec<NumberedBlock>,
    mentions: Vec<BlockNumberReference>,
}

fn jump_of(raw: &RawBlock) -> Option<&Expression> {
    match raw.statement.as_deref()? {
        Statement::Goto(number) => Some(number),
        Statement::If { then: Some(then), .. } => jump_of(then),
        _ => None,
    }
}

/// Where the number stands that ends a block's code.
fn last_number(text: &[u8], raw: &RawBlock, block: Range<usize>) -> Range<usize> {
    let is_code = |at: &usize| !raw.comments.iter().any(|comment| comment.range().contains(at));
    let end =
        block.clone().rev().filter(is_code).find(|at| text[*at].is_ascii_digit()).map_or(block.start, |at| at + 1);
    end - text[block.start..end].iter().rev().take_while(|byte| byte.is_ascii_digit()).count()..end
}

fn survey(text: &[u8], dialect: &Dialect) -> Result<BlockNumberIndex, Box<Diagnostic>> {
    let (mut survey, mut block, mut program, mut fault) = (BlockNumberIndex::default(), Block::default(), 0, None);
    let mut context = DecodeContext {
        dialect,
        modal: ModalState::at_power_on(dialect),
        code_macros: None,
        has_every_block_call: false,
    };
    for_each_block(text, &dialect.syntax, |raw, bytes, line, _| {
        let statement = raw.statement.as_deref();
        program += usize::from(matches!(statement, Some(Statement::ProgramNumber(_))));
        let is_frame = raw.words.is_empty()
            && matches!(statement, Some(Statement::TapeMark | Statement::ProgramNumber(_) | Statement::OWord { .. }));
        if raw.number.is_none() && (is_frame || !raw.is_executable()) {
            return ControlFlow::Continue(());
        }
        let from = survey.blocks.len();
        decode(&context, &raw.words, &mut block);
        block.diagnostics.clear();
        context.modal = block.modal;
        let looks_back = block.command == Some(Command::ProfileCycle(G::Finish));
        for value in
            [Role::ProfileFirst, Role::ProfileLast, Role::ReturnBlock].into_iter().filter_map(|role| block.value(role))
        {
            let digits = value.span.start as usize + 1..value.span.end as usize;
            survey.mentions.push(BlockNumberReference { digits, number: value.number as u32, from, looks_back });
        }
        match jump_of(raw) {
            Some(Expression::Number(number)) => {
                survey.mentions.push(BlockNumberReference {
                    digits: last_number(text, raw, bytes.clone()),
                    number: *number as u32,
                    from,
                    looks_back: false,
                });
            }
            Some(_) => {
                fault = Some(
                    error(DiagnosticCode::CannotPort, "a jump to a computed block number cannot be renumbered")
                        .on_line(line),
                )
            }
            None => {}
        }
        let is_lead = |byte: &&u8| {
            byte.is_ascii_whitespace() || (raw.skip_switch.is_some() && (**byte == b'/' || byte.is_ascii_digit()))
        };
        let start = bytes.start + text[bytes].iter().take_while(is_lead).count();
        let own = raw.number_span.range();
        let bytes = if raw.number.is_some() {
            own.start..own.end + usize::from(text.get(own.end) == Some(&b' '))
        } else {
            start..start
        };
        survey.blocks.push(NumberedBlock { bytes, old: raw.number, program });
        ControlFlow::Continue(())
    });
    fault.map_or(Ok(survey), Err)
}

/// In steps of 0, only the blocks that something names keep their numbers.
pub fn renumber(text: &[u8], dialect: &Dialect, step: u32) -> Result<String, Box<Diagnostic>> {
    let BlockNumberIndex { blocks, mentions } = survey(text, dialect)?;
    let mut ranks: BTreeMap<(usize, u32), Vec<usize>> = BTreeMap::new();
    for (rank, block) in blocks.iter().enumerate() {
        if let Some(old) = block.old {
            ranks.entry((block.program, old)).or_default().push(rank);
        }
    }
    let named = |mention: &BlockNumberReference| {
        let all = ranks.get(&(blocks[mention.from].program, mention.number))?;
        let earlier = all.iter().rfind(|rank| **rank < mention.from && mention.looks_back);
        earlier.or(all.iter().find(|rank| **rank > mention.from)).or(all.first()).copied()
    };
    let targets: BTreeSet<usize> = mentions.iter().filter_map(named).collect();
    // Past the control's highest number they start again.
    let rounds = (dialect.output.block_numbers / step.max(1)).max(1) as usize;
    let new = |rank: usize| match step {
        0 => blocks[rank].old.filter(|_| targets.contains(&rank)),
        _ => Some((rank % rounds + 1) as u32 * step),
    };
    let own = blocks
        .iter()
        .enumerate()
        .map(|(rank, block)| (block.bytes.clone(), new(rank).map_or(String::new(), |number| format!("N{number} "))));
    let others =
        mentions.iter().filter_map(|mention| Some((mention.digits.clone(), new(named(mention)?)?.to_string())));
    let mut edits: Vec<(Range<usize>, String)> = own.chain(others).collect();
    edits.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
    let (mut out, mut copied) = (Vec::with_capacity(text.len()), 0);
    for (bytes, words) in edits {
        out.extend_from_slice(&text[copied..bytes.start.max(copied)]);
        out.extend_from_slice(if text.get(bytes.end) == Some(&b'\n') { words.trim_end() } else { &words }.as_bytes());
        copied = copied.max(bytes.end);
    }
    out.extend_from_slice(&text[copied..]);
    Ok(String::from_utf8_lossy(&out).into_owned())
}
