//! Pictures of a program, always from the interpreter's run of its text.

mod html;
mod picture;
mod scene;
mod svg;

pub use html::{MODULES, Picture};
pub use picture::{PictureFormat, draw, setup_sheet};
pub use scene::{Scene, SceneMoves};
