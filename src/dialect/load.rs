//! Finds a dialect, built in or in a user's folder, and lays it over the ones that it extends.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use serde::Deserialize;
use toml::{Table, Value};

use super::code::{Code, CodeTable, G, Meaning};
use super::migrate::Lineage;
use super::model::{Dialect, Template};
use super::rules::{MachineKind, OutputRules, Parameters, Rules, Syntax};
use super::signs::DetectionSign;
use super::tables;
use super::words::{RawWordTables, WordRanges, WordTables};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, closest_name, error};
use crate::files::Files;
use crate::settings::{from_serde_message, from_toml_error, locate_at_quoted_text, parse_toml};
use crate::toolpath::{AXIS_LETTERS, Axes, Units};

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/templates");

/// The root of all dialects, which holds every default.
const BASE: &str = "base";
const DEEPEST: usize = 8;
/// A file that names no format is of format 1.
const FORMAT: i64 = 2;

fn built_in_file(path: &str) -> Option<&'static str> {
    BUILT_IN.get_file(path)?.contents_utf8()
}

pub fn built_in_names() -> Vec<&'static str> {
    let mut names: Vec<&str> =
        BUILT_IN.dirs().filter_map(|folder| folder.path().to_str()).filter(|name| !name.starts_with(BASE)).collect();
    names.sort_unstable();
    names
}

/// One `dialect.toml` with the template beside it.
struct Layer {
    file: String,
    text: String,
    folder: Option<PathBuf>,
    template: Option<Template>,
}

impl Layer {
    /// A built-in name wins over a folder of the same name, which `./name` reaches.
    fn open(name: &str, near: &Path, files: &dyn Files) -> Result<Layer, Error> {
        if let Some(text) = built_in_file(&format!("{name}/dialect.toml")) {
            let file = format!("{name}/post.tera");
            let template = built_in_file(&file).map(|text| Template {
                name: name.to_owned(),
                file,
                text: text.to_owned(),
                is_built_in: true,
            });
            return Ok(Layer { file: format!("{name}/dialect.toml"), text: text.to_owned(), folder: None, template });
        }
        let (path, lower) = (near.join(name), name.to_lowercase());
        let folder =
            if files.is_file(&path) && path.ends_with("dialect.toml") { path.with_file_name("") } else { path };
        let (file, post) = (folder.join("dialect.toml"), folder.join("post.tera"));
        if !files.is_file(&file) {
            let names = built_in_names();
            if names.contains(&lower.as_str()) {
                return Layer::open(&lower, near, files);
            }
            let hint = match closest_name(name, names.iter().copied()) {
                _ if lower == "auto" => {
                    "only the dialect of a program that is read can be detected; a target or a machine must be named"
                        .to_owned()
                }
                Some(near) => format!("did you mean `{near}`? `ncport dialects` lists them all"),
                None => format!("use one of {}, or a folder that holds a dialect.toml", names.join(", ")),
            };
            return Err(Error::usage(
                error(DiagnosticCode::NoSuchDialect, format!("there is no dialect `{name}`")).hint(hint),
            ));
        }
        let read = |path: &Path| files.read_settings(path);
        let template = files.is_file(&post).then(|| read(&post)).transpose()?;
        let template = template.map(|text| Template {
            name: name.to_owned(),
            file: post.display().to_string(),
            text,
            is_built_in: false,
        });
        Ok(Layer { file: file.display().to_string(), text: read(&file)?, folder: Some(folder), template })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    title: String,
    kind: MachineKind,
    assumed: Vec<String>,
    syntax: Syntax,
    rules: Rules,
    parameters: Parameters,
    output: OutputRules,
    g_codes: BTreeMap<String, String>,
    m_codes: BTreeMap<String, String>,
    words: RawWordTables,
    ranges: BTreeMap<String, String>,
    variables: BTreeMap<String, String>,
    data: BTreeMap<String, String>,
    signs: BTreeMap<String, String>,
}

/// Lays `over` on `under`, key by key. `G1` and `G01` are the same key, and assumptions add up.
fn merge(under: &mut Table, over: Table) {
    for (key, value) in over {
        let key = Code::parse(&key).filter(|code| b"GM".contains(&code.letter)).map_or(key, |code| code.to_string());
        match (under.get_mut(&key), value) {
            (Some(Value::Table(old)), Value::Table(new)) => merge(old, new),
            (Some(Value::Array(old)), Value::Array(new)) if key == "assumed" => old.extend(new),
            (None, Value::Table(new)) => {
                let mut fresh = Table::new();
                merge(&mut fresh, new);
                under.insert(key, Value::Table(fresh));
            }
            (_, value) => drop(under.insert(key, value)),
        }
    }
}

/// A dialect's settings, still open to a machine's parameters and M codes.
pub struct DialectBuilder {
    name: String,
    table: Table,
    templates: Vec<Template>,
}

impl DialectBuilder {
    /// `name` is built in, or a folder from `near`.
    pub fn find(name: &str, near: &Path, files: &dyn Files) -> Result<DialectBuilder, Error> {
        let (mut layers, mut next, mut near) = (Vec::new(), Some(name.to_owned()), near.to_path_buf());
        while let Some(name) = next.take() {
            let layer = Layer::open(&name, &near, files)?;
            let mut table: Table = parse_toml(&layer.file, &layer.text)?;
            let format = table.remove("format").map_or(1, |format| format.as_integer().unwrap_or(0));
            if !(1..=FORMAT).contains(&format) {
                let fact = format!("the file is of format {format}, and this ncport reads formats 1 and {FORMAT}");
                return Err(error(DiagnosticCode::Settings, fact).in_file(&layer.file).into());
            }
            let parent = table.remove("extends").map(|parent| parent.as_str().unwrap_or("").to_owned());
            next = parent.or((name != BASE).then(|| BASE.to_owned()));
            if layers.len() == DEEPEST {
                return Err(error(
                    DiagnosticCode::Limit,
                    format!("dialects extend each other more than {DEEPEST} deep"),
                )
                .in_file(&layer.file)
                .into());
            }
            near = layer.folder.clone().unwrap_or(near);
            layers.push((name, layer, format, table));
        }
        let mut description = DialectBuilder { name: name.to_owned(), table: Table::new(), templates: Vec::new() };
        let mut lineage = Lineage::default();
        let migrates = layers.iter().any(|(_, _, format, _)| *format < FORMAT);
        for (name, layer, format, table) in layers.into_iter().rev() {
            if layer.folder.is_some() {
                let current = if format < FORMAT { lineage.migrate(table, &description.table) } else { Ok(table) };
                let adjusted = current.and_then(|table| description.apply_overrides(table));
                adjusted.map_err(|fault| locate_at_quoted_text(fault, &layer.file, &layer.text))?;
            } else {
                merge(&mut description.table, table);
                if migrates {
                    lineage.inherit_built_in(&name.to_lowercase());
                }
            }
            description.templates.extend(layer.template);
        }
        Ok(description)
    }

    /// Lays more settings on top, and checks them.
    pub fn apply_overrides(&mut self, table: Table) -> Result<(), Box<Diagnostic>> {
        if table.is_empty() {
            return Ok(());
        }
        merge(&mut self.table, table);
        self.build().map(drop)
    }

    pub fn build(&self) -> Result<Dialect, Box<Diagnostic>> {
        let file: File = self.table.clone().try_into().map_err(|cause| from_toml_error(&cause))?;
        let in_table = |said: String| from_serde_message(&said);
        let sizes = serde_json::to_value(&file.parameters).unwrap_or_default();
        let wild = |value: &serde_json::Value| value.is_null() || value.as_f64().is_some_and(|value| value.abs() > 1e6);
        if let Some((name, _)) = sizes.as_object().into_iter().flatten().find(|(_, value)| wild(value)) {
            return Err(error(DiagnosticCode::Settings, format!("the parameter `{name}` is out of range")));
        }
        if file.output.decimals.iter().any(|decimals| !(1..=6).contains(decimals)) {
            return Err(error(DiagnosticCode::Settings, "`decimals` must be from 1 to 6"));
        }
        let mut g: CodeTable<G> = CodeTable::parse(b'G', &file.g_codes).map_err(in_table)?;
        if file.rules.blocks.units_are_a_setting && file.parameters.units_confirmed {
            let other = if file.parameters.units == Units::Inch { G::Mm } else { G::Inch };
            let refused = Meaning::parse("unsupported: the control is set to the other unit, and raises an alarm")
                .map_err(in_table)?;
            while let Some(code) = g.find(other) {
                g.set(code, refused.clone());
            }
        }
        Ok(Dialect {
            name: self.name.clone(),
            title: file.title,
            kind: file.kind,
            assumed: file.assumed,
            axes: Axes::matching(|axis| file.rules.motion.axes.as_bytes().contains(&AXIS_LETTERS[axis])),
            syntax: file.syntax,
            rules: file.rules,
            parameters: file.parameters,
            output: file.output,
            words: WordTables::parse(&file.words, g.iter().map(|(_, meaning)| meaning.kind)).map_err(in_table)?,
            ranges: WordRanges::parse(&file.ranges).map_err(in_table)?,
            g,
            m: CodeTable::parse(b'M', &file.m_codes).map_err(in_table)?,
            variables: tables::parse_numbered_ranges(&file.variables).map_err(in_table)?,
            data: tables::parse_numbered_ranges(&file.data).map_err(in_table)?,
            signs: DetectionSign::parse_table(&file.signs).map_err(in_table)?,
            templates: self.templates.clone(),
        })
    }
}

/// The files of a folder that starts out as the built-in dialect `name`, with all of its settings spelt out.
pub fn export(name: &str, files: &dyn Files) -> Result<Vec<(&'static str, String)>, Error> {
    let description = DialectBuilder::find(name, Path::new(""), files)?;
    let mut table = description.table.clone();
    table.remove("assumed");
    let settings = toml::to_string(&table).map_err(|cause| error(DiagnosticCode::Settings, cause.to_string()))?;
    let settings = format!(
        "# A copy of {name}. Change what differs on your control, and give this folder wherever a dialect is asked for.\n\
         # reference.toml explains every key. A key that is left out comes from {name}.\n\
         format = {FORMAT}\nextends = {name:?}\n{settings}"
    );
    let parent = description.templates.last().map_or(BASE, |template| &template.name);
    let mut blocks: Vec<(&str, &str)> = Vec::new();
    for (name, block) in description.templates.iter().flat_map(|template| inner_blocks(&template.text)) {
        match blocks.iter_mut().find(|(known, _)| *known == name) {
            Some(known) => known.1 = block,
            None => blocks.push((name, block)),
        }
    }
    let base = built_in_file("base/post.tera").unwrap_or("");
    let guide = base.split_inclusive("#}").next().unwrap_or("");
    let blocks: Vec<&str> = blocks.iter().map(|(_, block)| *block).collect();
    let post = format!("{{% extends {parent:?} %}}\n{guide}\n\n{}\n", blocks.join("\n\n"));
    let reference = built_in_file("base/dialect.toml").unwrap_or("").to_owned();
    Ok(vec![("dialect.toml", settings), ("post.tera", post), ("reference.toml", reference)])
}

/// The name and whole text of each block that holds no other.
fn inner_blocks(template: &str) -> impl Iterator<Item = (&str, &str)> {
    const OPEN: &str = "{% block ";
    const CLOSE: &str = "{% endblock %}";
    template.match_indices(OPEN).filter_map(move |(start, _)| {
        let block = &template[start..start + template[start..].find(CLOSE)? + CLOSE.len()];
        (block.matches(OPEN).count() == 1).then(|| (block[OPEN.len()..].split(' ').next().unwrap_or(""), block))
    })
}

#[cfg(test)]
impl Dialect {
    pub fn built_in(name: &str) -> Dialect {
        DialectBuilder::find(name, Path::new(""), &crate::files::MemoryFiles(Vec::new())).unwrap().build().unwrap()
    }
}
