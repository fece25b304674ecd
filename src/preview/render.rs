//! Fills the templates of the SVG picture, the HTML viewer and the setup sheet.

use tera::{Context, Tera};

use super::scene::Scene;
use super::{html, svg};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::verify::format_duration;

/// The kinds of file that a scene can be drawn as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PictureFormat {
    /// A drawing to scale, seen from above.
    Svg,
    /// An interactive viewer that needs no network.
    Html,
}

/// Draws a scene, and returns the contents of the file.
pub fn render(scene: &Scene, format: PictureFormat) -> Result<Vec<u8>, Box<Diagnostic>> {
    tracing::debug!(?format, moves = scene.moves.len(), "drawing the picture");
    match format {
        PictureFormat::Svg => fill_template(include_str!("picture.svg"), &svg::template_context(scene)),
        PictureFormat::Html => fill_template(include_str!("page.html"), &html::template_context(scene)),
    }
}

/// Returns a printable HTML page with the picture and each tool's run time. `job_facts` is a JSON object with the
/// other variables of `setup.html`.
pub fn setup_sheet(scene: &Scene, job_facts: &serde_json::Value) -> Result<Vec<u8>, Box<Diagnostic>> {
    let summary = &scene.report.summary;
    let mut tool_times = Vec::new();
    for tool in &summary.tools {
        if tool.cut_length > 0.0 {
            tool_times.push((tool.number, format_duration(tool.seconds.round())));
        }
    }
    let mut context = Context::from_serialize(job_facts).unwrap_or_default();
    context.insert("times", &tool_times);
    context.insert("time", &format_duration(summary.seconds.round()));
    context.insert("title", &scene.program.name);
    context.insert("picture", &String::from_utf8_lossy(&render(scene, PictureFormat::Svg)?));
    fill_template(include_str!("setup.html"), &context)
}

fn fill_template(template: &str, context: &Context) -> Result<Vec<u8>, Box<Diagnostic>> {
    let autoescape = true;
    match Tera::one_off(template, context, autoescape) {
        Ok(text) => Ok(text.into_bytes()),
        Err(cause) => Err(error(DiagnosticCode::Template, cause.to_string())),
    }
}
