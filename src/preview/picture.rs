//! Fills the template of a format.

use tera::{Context, Tera};

use super::scene::Scene;
use super::{html, svg};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::verify::format_duration;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PictureFormat {
    Svg,
    Html,
}

/// `other` is laid over `scene`, and `parting` is where the two first differ.
pub fn draw(
    format: PictureFormat,
    scene: &Scene,
    other: Option<&Scene>,
    parting: Option<[f64; 3]>,
) -> Result<Vec<u8>, Box<Diagnostic>> {
    let (template, context): (&str, Context) = match format {
        PictureFormat::Svg => (include_str!("picture.svg"), svg::context(scene, other, parting)),
        PictureFormat::Html => (include_str!("page.html"), html::context(scene, other, parting)),
    };
    fill(template, &context)
}

fn fill(template: &str, context: &Context) -> Result<Vec<u8>, Box<Diagnostic>> {
    Tera::one_off(template, context, true)
        .map(String::into_bytes)
        .map_err(|cause| error(DiagnosticCode::Template, cause.to_string()))
}

/// A page to print, with the picture, each tool's time, and the `facts` of the job.
pub fn setup_sheet(scene: &Scene, facts: &serde_json::Value) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut context = Context::from_serialize(facts).unwrap_or_default();
    let summary = &scene.report.summary;
    let used = summary.tools.iter().filter(|tool| tool.cut_length > 0.0);
    let times: Vec<(u32, String)> = used.map(|tool| (tool.number, format_duration(tool.seconds.round()))).collect();
    context.insert("times", &times);
    context.insert("time", &format_duration(summary.seconds.round()));
    context.insert("title", &scene.program.name);
    context.insert("picture", &String::from_utf8_lossy(&draw(PictureFormat::Svg, scene, None, None)?));
    fill(include_str!("setup.html"), &context)
}
