//! Rules that rewrite a feature of the source control as plain blocks with expressions, so that it stays editable on a
//! control that lacks it. A rule's output is still in the source's words, and is translated like any other block.

mod corners;
mod hole_approach;
mod lead_in;
mod polar;
mod probing;
mod rewriter;
mod rotation;
mod saved_modes;
mod selection;
mod threading;
mod tool_changes;

pub use hole_approach::states_whole_cycle;
pub use selection::{Rule, apply_required_rules, rules_for};
