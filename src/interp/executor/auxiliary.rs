//! Auxiliary M codes, which operate a device that ncport does not simulate.

use crate::dialect::{Code, Dialect, M};
use crate::toolpath::{Action, Auxiliary};

/// Returns the action for an M code that ncport passes through to its output, with the text of the `words` that go with
/// it.
pub fn auxiliary_action(code: Code, words: &str, dialect: &Dialect) -> Action {
    let mut auxiliary = Auxiliary { code: code.to_string(), words: words.to_owned(), ..Auxiliary::default() };
    // Porting finds the target's code that has the same purpose. An M code of any other kind is specific to this
    // control, so it gets no purpose.
    if let Some(meaning) = dialect.m.get(code)
        && meaning.kind == M::Auxiliary
    {
        auxiliary.purpose.clone_from(&meaning.purpose);
        auxiliary.sets_tapping = meaning.rigid_tapping().is_some();
    }
    Action::Auxiliary(Box::new(auxiliary))
}
