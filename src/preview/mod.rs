//! Pictures of a program's tool path, as SVG or as an interactive HTML page.
//!
//! A picture always shows the interpreter's run of the program's text, never the plan that the text was written from.
//! A [`Scene`] holds that run. `svg` draws a scene directly, and `picture` turns it into data for the scripts in `web/`.

mod html;
mod picture;
mod render;
mod scene;
mod svg;

pub use html::viewer_module;
pub use picture::Picture;
pub use render::{PictureFormat, render, setup_sheet};
pub use scene::{Overlay, Scene, SceneMoves};
