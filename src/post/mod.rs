//! Steps to text, through a dialect's Tera template or an Adtech template.
//!
//! The writer decides what each block says, as a typed draft. The printer spells its words, and the template says how
//! it looks. What the target lacks is worked out by `motion`, or refused. Nothing here is trusted: the proof has the
//! last word.

mod adtech;
mod arcs;
mod draft;
mod frame;
mod holes;
mod layout;
mod listing;
mod m_codes;
mod moves;
mod printer;
mod region;
mod restating;
mod setup;
mod stencil;
mod steps;
mod tables;
mod taps;
mod turning;
mod word_format;
mod writer;

pub use adtech::AdtechTemplate;
pub use frame::WrittenProgram;
pub use layout::TeraLayout;
pub use listing::Numbering;
pub use region::{TargetModalState, TemplateOverrides};
pub use word_format::WordFormatter;
pub use writer::{WriteOptions, Writer};
