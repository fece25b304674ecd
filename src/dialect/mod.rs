//! A control's description, read from its `dialect.toml`. The reader and the writer share it.

mod code;
mod describe;
mod load;
mod migrate;
mod model;
mod operators;
mod protocol;
mod role;
mod rules;
mod signs;
mod tables;
mod words;

pub use code::{Code, CodeTable, G, Group, M, Meaning};
pub use load::{DialectBuilder, built_in_names, export};
pub use model::{Dialect, Template};
pub use operators::{OPERATOR_SPELLINGS, OperatorSymbol};
pub use protocol::Protocol;
pub use role::{Role, WordUnit};
pub use rules::*;
pub use signs::{DetectionSign, SignCondition};
pub use tables::{DataKind, NumberedRange, VariableKind, parse_variable_list};
pub use words::{WordRange, WordSlot, WordTable, WordTableId};
