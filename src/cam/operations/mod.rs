//! One module for each kind of operation.
//!
//! Each module has a struct with the operation's own settings, and a `resolve` function that applies the defaults to
//! the user's options and checks them. The order of the steps in `resolve` is the order of the summary's assumptions.
//!
//! A step whose result `resolve` discards, such as `resolver.dwell()?;`, checks an option that the operation does
//! not use. A value that is out of range is an error even then.
//!
//! A lathe operation plans its cycles in the same file. A mill or beam operation plans in a child module, because that
//! code needs the `JobLayout` and the `ResolvedOperation`, which in turn hold the operation's struct.

pub mod beam;
pub mod drill;
pub mod face;
pub mod groove;
pub mod laser;
pub mod lathe_drill;
pub mod lathe_rates;
pub mod operation;
pub mod part;
pub mod plasma;
pub mod pocket;
pub mod profile;
pub mod resolver;
pub mod shared;
pub mod thread;
pub mod turn;
