//! The description of a control, which is read from its `dialect.toml`.
//!
//! The code that reads programs and the code that writes them both follow the same description.

mod builder;
mod code;
mod describe;
mod export;
mod g_code;
mod layer;
mod m_code;
mod meaning;
mod migrate;
mod model;
mod operators;
mod protocol;
mod role;
mod rules;
mod signs;
mod tables;
mod words;

pub use builder::DialectBuilder;
pub use code::{Code, CodeTable};
pub use export::export;
pub use g_code::{G, Group};
pub use layer::{base_syntax, built_in_names};
pub use m_code::M;
pub use meaning::Meaning;
pub use model::{Dialect, Template};
pub use operators::{OPERATOR_SPELLINGS, OperatorSymbol};
pub use protocol::Protocol;
pub use role::{Role, WordUnit};
pub use rules::*;
pub use signs::{DetectionSign, SignCondition};
pub use tables::{DataKind, NumberedRange, VariableKind, parse_variable_list};
pub use words::{WordRange, WordSlot, WordTable, WordTableId};
