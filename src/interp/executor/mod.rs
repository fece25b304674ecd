//! The executor turns decoded blocks into steps. It holds the modes, the position and the control's tables, and reads
//! no text and no variable.
//!
//! `state` defines [`Executor`], and `dispatch` gives the order in which the parts of a block take effect. `m_codes`
//! and `profiles` do the same for M codes and for the lathe cycles that follow a profile, and `simple_moves` for a
//! block that is only a move. No other file knows of `Executor`: each function there takes the state that it reads or
//! changes as parameters.

mod arcs;
mod auxiliary;
mod checks;
mod compensation;
mod context;
mod control_state;
mod coordinates;
mod corners;
mod cycles;
mod dispatch;
mod m_codes;
mod modes;
mod moves;
mod origin_shifts;
mod output;
mod probing;
mod profiles;
mod reference_points;
mod saved_modes;
mod simple_moves;
mod spindle;
mod splines;
mod state;
mod table_writes;
#[cfg(test)]
mod tests;
mod threads;
mod tool_changes;
mod tool_length;
mod tools;
mod transform;
mod usage;

pub use control_state::ControlState;
pub use output::ExecutedConstructs;
pub use state::Executor;
pub use transform::Transform;
pub use usage::ModeUsage;
