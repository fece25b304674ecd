//! The names of the built-in dialects. A test in `docs.rs` checks that every dialect is in one of the two lists.

pub const MILLS: [&str; 8] =
    ["adtech", "delta-mill", "fanuc-mill", "linuxcnc", "grbl", "haas-mill", "mach3", "grblhal"];

pub const LATHES: [&str; 10] = [
    "delta-lathe",
    "delta-lathe-b",
    "delta-lathe-c",
    "lnc-lathe",
    "lnc-lathe-a",
    "lnc-lathe-c",
    "centroid-lathe",
    "fanuc-lathe",
    "haas-lathe",
    "linuxcnc-lathe",
];

/// Returns every pair of a source and a target among `dialects`, including each dialect with itself.
pub fn dialect_pairs(dialects: &[&'static str]) -> Vec<(&'static str, &'static str)> {
    let mut pairs = Vec::new();
    for &source in dialects {
        for &target in dialects {
            pairs.push((source, target));
        }
    }
    pairs
}
