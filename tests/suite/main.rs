//! Tests of the whole product, through its command line and its library.
//!
//! `support`, `dxf`, `random`, `random_macro`, `rs274` and `fake_control` hold shared helpers. The table in
//! `docs/architecture.md` says what the main groups of tests check.

mod cam;
mod command_line;
mod convert;
mod docs;
mod drawings;
mod dxf;
mod encodings;
#[cfg(unix)]
mod fake_control;
mod fixtures;
mod idioms;
mod imports;
mod linuxcnc;
mod macro_libraries;
mod macros;
mod migration;
mod mutation;
mod page;
mod parts;
mod porting;
mod preview;
mod program_libraries;
mod proof;
mod random;
mod random_macro;
mod restart;
mod retarget;
mod robustness;
mod roughing;
mod rs274;
mod rules;
#[cfg(unix)]
mod send;
mod sheets;
mod snapshots;
mod stock;
mod support;
mod turning;
mod typos;
#[cfg(unix)]
mod windows;
