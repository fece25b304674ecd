//! Finds and reads the files of a dialect and of its ancestors, which are either built in or in a user's folder.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use include_dir::{Dir, include_dir};
use serde::Deserialize;
use toml::Table;

use super::model::Template;
use super::rules::Syntax;
use crate::diagnostic::{DiagnosticCode, Error, closest_name, error};
use crate::files::Files;
use crate::settings::parse_toml;

/// The `templates` folder of the repository, which has one folder for each built-in dialect.
static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/templates");

/// The dialect that holds every default. Every other dialect extends it, directly or indirectly.
pub const BASE: &str = "base";
pub const SETTINGS_FILE: &str = "dialect.toml";
pub const TEMPLATE_FILE: &str = "post.tera";
/// The latest version of the format of `dialect.toml`, which a file states in its key `format`.
pub const LATEST_FORMAT: i64 = 2;
/// The maximum length of a chain of `extends`. The limit also catches dialects that extend each other in a circle.
const MAX_LAYERS: usize = 8;

/// The text of a file of a built-in dialect.
pub fn built_in_file(dialect: &str, file: &str) -> Option<&'static str> {
    BUILT_IN.get_file(format!("{dialect}/{file}"))?.contents_utf8()
}

/// The names of the built-in dialects in alphabetical order, without those such as `base-mill` that are only parents.
pub fn built_in_names() -> Vec<&'static str> {
    let mut names: Vec<&str> =
        BUILT_IN.dirs().filter_map(|folder| folder.path().to_str()).filter(|name| !name.starts_with(BASE)).collect();
    names.sort_unstable();
    names
}

/// The syntax of the base dialect, for text that must be read before its own dialect is known.
pub fn base_syntax() -> &'static Syntax {
    #[derive(Deserialize)]
    struct Settings {
        syntax: Syntax,
    }
    static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
        let text = built_in_file(BASE, SETTINGS_FILE).unwrap_or_default();
        toml::from_str(text).expect("the base dialect is built in, and gives every key")
    });
    &SETTINGS.syntax
}

/// One dialect in a chain of `extends`, with only the settings that its own file contains.
pub struct DialectLayer {
    /// The name or path by which the user or the child dialect referred to this one.
    pub name: String,
    pub files: DialectFiles,
    pub format: i64,
    /// The parsed `dialect.toml`, without the keys `format` and `extends`.
    pub settings: Table,
}

/// Reads the dialect `name` and all its ancestors, and returns them in order from `base` to that dialect.
///
/// `name` is a built-in dialect or a path relative to `search_folder`. A parent's path is relative to its child.
pub fn read_layers(name: &str, search_folder: &Path, files: &dyn Files) -> Result<Vec<DialectLayer>, Error> {
    let mut layers = Vec::new();
    let mut search_folder = search_folder.to_path_buf();
    let mut next_name = Some(name.to_owned());
    while let Some(name) = next_name {
        let dialect_files = DialectFiles::read(&name, &search_folder, files)?;
        let mut settings: Table = parse_toml(&dialect_files.settings_path, &dialect_files.settings_text)?;
        let format = take_format(&mut settings, &dialect_files.settings_path)?;
        next_name = take_parent_name(&mut settings, &name);
        if layers.len() == MAX_LAYERS {
            let message = format!("dialects extend each other more than {MAX_LAYERS} deep");
            return Err(error(DiagnosticCode::Limit, message).in_file(&dialect_files.settings_path).into());
        }
        if let Some(folder) = &dialect_files.folder {
            search_folder.clone_from(folder);
        }
        layers.push(DialectLayer { name, files: dialect_files, format, settings });
    }
    layers.reverse();
    Ok(layers)
}

/// Removes the key `format` and checks its value. A file without the key is in format 1.
fn take_format(settings: &mut Table, path: &str) -> Result<i64, Error> {
    let format = match settings.remove("format") {
        Some(value) => value.as_integer().unwrap_or(0),
        None => 1,
    };
    if !(1..=LATEST_FORMAT).contains(&format) {
        let message = format!("the file is of format {format}, and this ncport reads formats 1 and {LATEST_FORMAT}");
        return Err(error(DiagnosticCode::Settings, message).in_file(path).into());
    }
    Ok(format)
}

/// Removes the key `extends`, and returns the parent of the dialect `name`. Only `base` has no parent.
fn take_parent_name(settings: &mut Table, name: &str) -> Option<String> {
    match settings.remove("extends") {
        Some(parent) => Some(parent.as_str().unwrap_or("").to_owned()),
        None if name == BASE => None,
        None => Some(BASE.to_owned()),
    }
}

/// The files of one dialect: its `dialect.toml`, and its `post.tera` if it has one.
pub struct DialectFiles {
    /// The path of the `dialect.toml`, as it is shown in messages.
    pub settings_path: String,
    pub settings_text: String,
    /// The user's folder that holds the files, or `None` for a built-in dialect.
    pub folder: Option<PathBuf>,
    pub template: Option<Template>,
}

impl DialectFiles {
    /// A built-in name takes precedence over a folder of the same name. A user can select that folder with `./name`.
    fn read(name: &str, search_folder: &Path, files: &dyn Files) -> Result<DialectFiles, Error> {
        if let Some(built_in) = DialectFiles::built_in(name) {
            return Ok(built_in);
        }

        // The user may give the path of the `dialect.toml` instead of that of its folder.
        let path = search_folder.join(name);
        let names_the_file = files.is_file(&path) && path.ends_with(SETTINGS_FILE);
        let folder = if names_the_file { path.with_file_name("") } else { path };
        if files.is_file(&folder.join(SETTINGS_FILE)) {
            return DialectFiles::from_folder(name, folder, files);
        }

        let lower_case_name = name.to_lowercase();
        if built_in_names().contains(&lower_case_name.as_str()) {
            return DialectFiles::read(&lower_case_name, search_folder, files);
        }
        Err(no_such_dialect(name))
    }

    fn built_in(name: &str) -> Option<DialectFiles> {
        let settings_text = built_in_file(name, SETTINGS_FILE)?.to_owned();
        let template = built_in_file(name, TEMPLATE_FILE).map(|text| Template {
            name: name.to_owned(),
            file: format!("{name}/{TEMPLATE_FILE}"),
            text: text.to_owned(),
            is_built_in: true,
        });
        Some(DialectFiles { settings_path: format!("{name}/{SETTINGS_FILE}"), settings_text, folder: None, template })
    }

    fn from_folder(name: &str, folder: PathBuf, files: &dyn Files) -> Result<DialectFiles, Error> {
        let template_path = folder.join(TEMPLATE_FILE);
        let mut template = None;
        if files.is_file(&template_path) {
            template = Some(Template {
                name: name.to_owned(),
                file: template_path.display().to_string(),
                text: files.read_settings(&template_path)?,
                is_built_in: false,
            });
        }
        let settings_path = folder.join(SETTINGS_FILE);
        Ok(DialectFiles {
            settings_path: settings_path.display().to_string(),
            settings_text: files.read_settings(&settings_path)?,
            folder: Some(folder),
            template,
        })
    }
}

fn no_such_dialect(name: &str) -> Error {
    let names = built_in_names();
    let hint = if name.to_lowercase() == "auto" {
        "only the dialect of a program that is read can be detected; a target or a machine must be named".to_owned()
    } else if let Some(closest) = closest_name(name, names.iter().copied()) {
        format!("did you mean `{closest}`? `ncport dialects` lists them all")
    } else {
        format!("use one of {}, or a folder that holds a dialect.toml", names.join(", "))
    };
    Error::usage(error(DiagnosticCode::NoSuchDialect, format!("there is no dialect `{name}`")).hint(hint))
}
