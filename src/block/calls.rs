//! The blocks whose words are a macro's arguments.

use super::decoder::{DecodeContext, Decoder};
use super::typed::{ControlTransfer, MacroCall, MacroTrigger};
use crate::diagnostic::{DiagnosticCode, warning};
use crate::dialect::{Code, G, Group, M, Role};
use crate::gcode::Word;

/// The arguments that are read as lengths when they have no point.
const LENGTHS: &[u8] = b"ABCIJKQRUVWXYZ";

impl Decoder<'_, '_> {
    /// Takes the whole block as a call, if it is one.
    #[cold]
    pub(super) fn macro_call(&mut self, context: &DecodeContext) -> bool {
        let (trigger, own_word) = match self.block.g_meaning(Group::Call) {
            Some(G::CancelCall) => return false,
            Some(code) => (MacroTrigger::Code(code), None),
            None if context.has_every_block_call => (MacroTrigger::EveryBlock, None),
            None => match self.words.iter().find_map(|word| Some((self.machine_macro(word, context)?, word))) {
                Some((trigger, word)) => (trigger, (word.letter != b'T').then_some(word.span)),
                None => return false,
            },
        };
        // Other codes are not run, and a letter may stand more than once.
        self.block.diagnostics.retain(|fault| fault.kind == DiagnosticCode::BadWord);
        if let Some(call) = self.block.code(Group::Call)
            && let Some(early) = self.words.iter().find(|word| word.letter != b'G' && word.span.start < call.span.start)
        {
            let fault = warning(DiagnosticCode::NotInManual, format!("{} must come before its arguments", call.code));
            self.block.diagnostics.push(fault.at_span(early.span));
        }
        self.block.groups = 0;
        let roles: &[Role] =
            if let MacroTrigger::Code(_) = trigger { &[Role::Program, Role::CallRepeats] } else { &[Role::Tool] };
        for role in roles {
            if let Err(fault) = self.take(*role) {
                self.block.diagnostics.push(fault);
            }
        }
        let mut arguments = Vec::new();
        for word in self.words.iter().filter(|word| Some(word.span) != own_word) {
            let value = if LENGTHS.contains(&word.letter) { self.pointed(word, self.increment()) } else { word.value };
            arguments.push((word.letter, value));
        }
        self.block.has_settings = true;
        self.block.transfer = Some(ControlTransfer::Macro(Box::new(MacroCall { trigger, arguments })));
        true
    }

    fn machine_macro(&self, word: &Word, context: &DecodeContext) -> Option<MacroTrigger> {
        let code = Code::new(word.letter, word.value).filter(|code| b"GM".contains(&code.letter));
        let key = if word.letter == b'T' { "T".to_owned() } else { code?.to_string() };
        let program = context.code_macros?.get(&key)?.clone();
        let meaning = code.filter(|code| code.letter == b'M').and_then(|code| self.dialect.m.get(code));
        let changes_tool = meaning.is_some_and(|meaning| meaning.kind == M::ChangeTool);
        Some(MacroTrigger::Machine { program, changes_tool, selects_tool: changes_tool || word.letter == b'T' })
    }
}
