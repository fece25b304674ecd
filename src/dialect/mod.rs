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

pub use code::{Code, Codes, G, Group, M, Meaning};
pub use load::{Description, built_in_names, export};
pub use model::{Dialect, Template};
pub use operators::{SPELLINGS, Sign};
pub use protocol::Protocol;
pub use role::{Role, Unit};
pub use rules::*;
pub use signs::{Clue, Mark};
pub use tables::{Data, Run, Variable, variable_list};
pub use words::{Form, FormName, Range};
