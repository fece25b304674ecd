//! Pictures of a program, always from the interpreter's run of its text.

mod html;
mod picture;
mod scene;
mod svg;

pub use html::{MODULES, Picture};
pub use picture::{Format, draw, setup_sheet};
pub use scene::{Marks, Scene};
