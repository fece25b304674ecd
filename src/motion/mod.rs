//! Steps to motions. This is the one place where cycles and cutter compensation are worked out.

mod compensate;
mod corner;
mod crest;
mod holes;
mod mover;
mod offsets;
mod pen;
mod placer;
mod rough;
mod turning;

pub use compensate::{Compensator, Style};
pub use crest::CrestThread;
pub use holes::approach;
pub use mover::{Mover, Seen, expand};
pub use offsets::{Cell, Offsets, tip_direction};
pub use pen::{Pen, trace};
pub use rough::{Survey, cut_passes};
