//! Makes the files that `ncport dialects export` writes, which a user edits to describe their own control.

use std::path::Path;

use super::builder::DialectBuilder;
use super::layer::{BASE, LATEST_FORMAT, SETTINGS_FILE, TEMPLATE_FILE, built_in_file};
use super::model::Template;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::files::Files;

/// The name and text of each file of a new dialect folder that is a copy of the dialect `name`.
pub fn export(name: &str, files: &dyn Files) -> Result<Vec<(&'static str, String)>, Error> {
    let builder = DialectBuilder::find(name, Path::new(""), files)?;
    let reference = built_in_file(BASE, SETTINGS_FILE).unwrap_or("");
    Ok(vec![
        (SETTINGS_FILE, settings_text(name, &builder)?),
        (TEMPLATE_FILE, template_text(&builder.templates)),
        ("reference.toml", reference.to_owned()),
    ])
}

/// A `dialect.toml` that extends the dialect `name` and repeats all its settings, so that they are easy to edit.
fn settings_text(name: &str, builder: &DialectBuilder) -> Result<String, Error> {
    let mut settings = builder.settings.clone();
    // A dialect's assumptions are added to those of its parent, so a copy of them would list each one twice.
    settings.remove("assumed");
    let settings = toml::to_string(&settings).map_err(|cause| error(DiagnosticCode::Settings, cause.to_string()))?;
    Ok(format!(
        "# A copy of {name}. Change what differs on your control, and give this folder wherever a dialect is asked for.\n\
         # reference.toml explains every key. A key that is left out comes from {name}.\n\
         format = {LATEST_FORMAT}\nextends = {name:?}\n{settings}"
    ))
}

/// A `post.tera` that extends the last of `templates` and repeats the version of each `{% block %}` that is in effect
/// there.
fn template_text(templates: &[Template]) -> String {
    let mut blocks: Vec<TemplateBlock> = Vec::new();
    for template in templates {
        for block in innermost_blocks(&template.text) {
            match blocks.iter_mut().find(|inherited| inherited.name == block.name) {
                Some(inherited) => *inherited = block,
                None => blocks.push(block),
            }
        }
    }
    let block_texts: Vec<&str> = blocks.iter().map(|block| block.text).collect();

    let parent = templates.last().map_or(BASE, |template| &template.name);
    // The base template starts with a comment that explains the variables.
    let base_template = built_in_file(BASE, TEMPLATE_FILE).unwrap_or("");
    let opening_comment = base_template.split_inclusive("#}").next().unwrap_or("");
    format!("{{% extends {parent:?} %}}\n{opening_comment}\n\n{}\n", block_texts.join("\n\n"))
}

/// One `{% block NAME %}` of a Tera template.
struct TemplateBlock<'a> {
    name: &'a str,
    /// The whole block, including its opening and closing tags.
    text: &'a str,
}

/// The `{% block %}` sections of a template that contain no other such section.
fn innermost_blocks(template: &str) -> Vec<TemplateBlock<'_>> {
    const OPEN: &str = "{% block ";
    const CLOSE: &str = "{% endblock %}";
    let mut blocks = Vec::new();
    for (start, _) in template.match_indices(OPEN) {
        let rest = &template[start..];
        let Some(close) = rest.find(CLOSE) else { continue };
        let text = &rest[..close + CLOSE.len()];
        if text.matches(OPEN).count() == 1 {
            let name = text[OPEN.len()..].split(' ').next().unwrap_or("");
            blocks.push(TemplateBlock { name, text });
        }
    }
    blocks
}
