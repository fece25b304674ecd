//! Runs `benches/page.js`, which times the page's response to edits of a large job, and to Stop during those edits.
//!
//! The script needs Chromium, and the packages that `npm ci` installs.

use std::io;
use std::path::Path;
use std::process::Command;

use crate::convert::sheet_drawing;

pub fn run(folder: &Path) -> io::Result<()> {
    let drawing = folder.join("sheet.dxf");
    std::fs::write(&drawing, sheet_drawing(8_000))?;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/page.js");
    let status = Command::new("node").args([script, env!("CARGO_BIN_EXE_ncport")]).arg(drawing).status()?;
    if status.success() { Ok(()) } else { Err(io::Error::other("the page could not be timed")) }
}
