//! What job, machine and dialect files have in common: TOML, numbers with units, and checks for typing mistakes.

pub mod quantity;
pub mod typos;
