//! Writes the picture of `ncport preview`, or of the `--preview` flag of another command.

use std::path::{Path, PathBuf};

use super::common;
use crate::diagnostic::Error;
use crate::interp::Program;
use crate::machine::Control;
use crate::preview::{self, PictureFormat, Scene};
use crate::verify::Report;

fn format_of(path: &Path) -> Option<PictureFormat> {
    match path.extension().and_then(|extension| extension.to_str()).map(str::to_ascii_lowercase).as_deref() {
        Some("html" | "htm") => Some(PictureFormat::Html),
        Some("svg") => Some(PictureFormat::Svg),
        _ => common::is_standard_stream(path).then_some(PictureFormat::Svg),
    }
}

pub fn parse_picture_path(text: &str) -> Result<PathBuf, String> {
    format_of(Path::new(text)).map(|_| text.into()).ok_or_else(|| "the name must end in .svg or .html".to_owned())
}

pub fn write(path: &PathBuf, scene: &Scene) -> Result<(), Error> {
    common::write_output(Some(path), &preview::render(scene, format_of(path).unwrap_or(PictureFormat::Svg))?)
}

pub fn draw_program(control: &Control, program: &Program, skip: bool, path: &PathBuf) -> Result<Report, Error> {
    let scene = Scene::new(control, program, skip)?;
    write(path, &scene).map(|()| scene.report)
}
