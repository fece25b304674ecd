//! Writes the picture of `ncport preview`, or of another subcommand's `--preview` flag.

use std::path::{Path, PathBuf};

use super::input::{is_standard_stream, lowercase_extension};
use super::output::write_output;
use crate::diagnostic::Error;
use crate::preview::{self, PictureFormat, Scene};

/// The format that a file's extension asks for. Standard output gets SVG.
fn picture_format(path: &Path) -> Option<PictureFormat> {
    if is_standard_stream(path) {
        return Some(PictureFormat::Svg);
    }
    match lowercase_extension(path).as_str() {
        "html" | "htm" => Some(PictureFormat::Html),
        "svg" => Some(PictureFormat::Svg),
        _ => None,
    }
}

/// Parses the argument of a flag that names a picture. A wrong extension is then refused before any work is done.
pub fn parse_picture_path(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    if picture_format(&path).is_some() { Ok(path) } else { Err("the name must end in .svg or .html".to_owned()) }
}

pub fn write_picture(path: &Path, scene: &Scene) -> Result<(), Error> {
    let format = picture_format(path).unwrap_or(PictureFormat::Svg);
    write_output(Some(path), &preview::render(scene, format)?)
}
