//! What a port can be asked for.

use std::path::PathBuf;

use crate::machine::Setup;

/// How to retarget a program.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RetargetOptions {
    /// The control that the program is written for.
    pub from: Setup,
    /// The control to write for. With no machine file, it shares the source's offsets and tools.
    pub to: Setup,
    /// A `.tera` template that changes the target's layout.
    pub template: Option<PathBuf>,
    /// Numbers every block in these steps, or none for 0. Without it, blocks keep their numbers.
    pub renumber: Option<u32>,
    /// What to do with M codes of the source: `keep`, `drop`, or a code of the target.
    pub m_codes: Vec<(String, String)>,
    /// Writes plain moves even for the cycles that the target has. A tap then needs a floating holder.
    pub expand_cycles: bool,
    /// Works out all that is not a plain block or a cycle, even for the program's own control.
    pub flat: bool,
}

impl RetargetOptions {
    /// From one control to another, keeping as much of the original as the target allows.
    #[must_use]
    pub fn new(from: Setup, to: Setup) -> RetargetOptions {
        RetargetOptions {
            from,
            to,
            template: None,
            renumber: None,
            m_codes: Vec::new(),
            expand_cycles: false,
            flat: false,
        }
    }
}
