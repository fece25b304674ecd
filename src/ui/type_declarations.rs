//! Generates the TypeScript declarations of the JSON that the pages exchange with ncport.
//!
//! The scripts import these types in their JSDoc comments, so `tsc` checks the scripts against the Rust types. The
//! generated files are committed, and the test below fails when one of them is out of date.
//!
//! To add a request or a response, give it `#[cfg_attr(test, derive(ts_rs::TS))]`, add it to the test, and run
//! [`UPDATE_COMMAND`]. The types of its fields need the attribute too, but they are found automatically.

use std::collections::BTreeMap;
use std::path::Path;

use ts_rs::{Config, TS, TypeVisitor};

use super::app::StartResponse;
use super::convert_tab::{ConvertRequest, ConvertResponse, StarterRequest, StarterResponse};
use super::json::RefusalResponse;
use super::machine_api::{LoadedProgramResponse, MachineOrder, MachineStatus, PortList, RestartDescription};
use super::port_tab::{PortRequest, PortResponse};
use crate::preview::Picture;

/// When this environment variable is set, the test rewrites the files instead of comparing them.
const UPDATE_VARIABLE: &str = "NCPORT_UPDATE_TYPES";
const UPDATE_COMMAND: &str = "NCPORT_UPDATE_TYPES=1 cargo test --lib type_declarations";
/// A longer declaration is split into one line for each field or variant.
const MAX_LINE_LENGTH: usize = 120;

#[test]
fn the_committed_type_declarations_match_the_rust_types() {
    let mut viewer = TypeDeclarations::default();
    viewer.visit::<Picture>();
    assert_up_to_date("src/preview/web/types.d.ts", &viewer.render());

    let mut page = TypeDeclarations::default();
    page.visit::<StartResponse>();
    page.visit::<RefusalResponse>();
    page.visit::<StarterRequest>();
    page.visit::<StarterResponse>();
    page.visit::<ConvertRequest>();
    page.visit::<ConvertResponse>();
    page.visit::<PortRequest>();
    page.visit::<PortResponse>();
    page.visit::<MachineOrder>();
    page.visit::<MachineStatus>();
    page.visit::<LoadedProgramResponse>();
    page.visit::<PortList>();
    page.visit::<RestartDescription>();
    assert_up_to_date("src/ui/web/types.d.ts", &page.render());
}

fn assert_up_to_date(relative_path: &str, expected: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(relative_path);
    if std::env::var_os(UPDATE_VARIABLE).is_some() {
        std::fs::write(&path, expected).unwrap();
    }
    // Git may have checked the file out with Windows line ends.
    let committed = std::fs::read_to_string(&path).unwrap_or_default().replace('\r', "");
    assert!(committed == expected, "{relative_path} is out of date; run `{UPDATE_COMMAND}`");
}

/// The declaration of each type that has been visited, and of every type that it uses, by name.
#[derive(Default)]
struct TypeDeclarations(BTreeMap<String, String>);

impl TypeVisitor for TypeDeclarations {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        // Built-in types such as `String` and `Vec` have no output path, and need no declaration.
        if T::output_path().is_none() {
            return;
        }
        // `JSON.parse` reads a 64-bit integer as a number, not as a bigint.
        let config = Config::new().with_large_int("number");
        let is_new = self.0.insert(T::ident(&config), T::decl(&config)).is_none();
        if is_new {
            T::visit_dependencies(self);
        }
    }
}

impl TypeDeclarations {
    fn render(&self) -> String {
        let mut file = format!(
            "// Generated from the Rust types of the same names, whose comments explain each field. Do not edit.\n\
             // To update this file, run `{UPDATE_COMMAND}`.\n"
        );
        for declaration in self.0.values() {
            let one_line = format!("export {}", without_comments(declaration));
            file.push('\n');
            file += &if one_line.len() > MAX_LINE_LENGTH { split_into_lines(&one_line) } else { one_line };
            file.push('\n');
        }
        file
    }
}

/// Puts a declaration on one line, without its doc comments. Rewording a Rust comment then never makes a file stale.
fn without_comments(declaration: &str) -> String {
    let mut code = String::new();
    let mut rest = declaration;
    while let Some((before, comment_and_rest)) = rest.split_once("/**") {
        code += before;
        rest = comment_and_rest.split_once("*/").unwrap().1;
    }
    code += rest;
    code.split_whitespace().collect::<Vec<_>>().join(" ").replace(", }", " }")
}

/// Gives each field of an object, or each variant of a union, a line of its own.
fn split_into_lines(declaration: &str) -> String {
    let (name, definition) = declaration.trim_end_matches(';').split_once(" = ").unwrap();
    let variants = split_outside_brackets(definition, '|');
    if variants.len() > 1 {
        return format!("{name} =\n  | {};", variants.join("\n  | "));
    }
    match definition.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
        Some(fields) => format!("{name} = {{\n  {};\n}};", split_outside_brackets(fields, ',').join(";\n  ")),
        None => declaration.to_owned(),
    }
}

/// Splits text at each `separator` that is not inside brackets of any kind, and trims the parts.
fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let is_split_point = |character: char| {
        match character {
            '(' | '[' | '{' | '<' => depth += 1,
            ')' | ']' | '}' | '>' => depth -= 1,
            _ => {}
        }
        depth == 0 && character == separator
    };
    text.split(is_split_point).map(str::trim).collect()
}
