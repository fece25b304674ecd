//! Fills the template of a format.

use tera::{Context, Tera};

use super::scene::Scene;
use super::{html, svg};
use crate::diagnostic::{Cause, Fault, error};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Svg,
    Html,
}

/// `other` is laid over `scene`, and `parting` is where the two first differ.
pub fn draw(format: Format, scene: &Scene, other: Option<&Scene>, parting: Option<[f64; 3]>) -> Result<Vec<u8>, Fault> {
    let (template, context): (&str, Context) = match format {
        Format::Svg => (include_str!("picture.svg"), svg::context(scene, other, parting)),
        Format::Html => (include_str!("page.html"), html::context(scene, other, parting)),
    };
    Tera::one_off(template, &context, true)
        .map(String::into_bytes)
        .map_err(|cause| error(Cause::Template, cause.to_string()))
}
