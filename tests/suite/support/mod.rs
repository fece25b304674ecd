//! Helpers that most tests share: a temporary directory in which to run the binary, the moves of a trace as geometry,
//! and the lists of built-in dialects.

mod assertions;
mod dialects;
mod measurements;
mod test_dir;
mod trace;

pub use assertions::{assert_contains, assert_lacks, assert_near};
pub use dialects::{LATHES, MILLS, dialect_pairs};
pub use measurements::{milled_bounds, milled_length, milled_points, same_cuts};
pub use test_dir::{CommandOutput, TestDir, repository_path};
pub use trace::{TracedMove, distance, parse_trace};
