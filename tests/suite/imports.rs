//! Checks that the files in `src` have no import cycle, so that each can be read after the files that it uses.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::repository_path;

/// The names of a module and its parents, outermost first. `a/mod.rs` is `["a"]`, and `lib.rs` is empty.
type ModulePath = Vec<String>;

/// The text of each source file.
type Sources = BTreeMap<ModulePath, String>;

/// Adds the Rust files in `folder` and its subfolders to `sources`.
fn read_sources(folder: &Path, folder_module: &ModulePath, sources: &mut Sources) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = folder_module.clone();
        if name != "mod" && name != "lib" {
            module.push(name.to_owned());
        }
        if path.is_dir() {
            read_sources(&path, &module, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(module, fs::read_to_string(&path).unwrap().replace('\r', ""));
        }
    }
}

/// Splits Rust code into identifiers, `::` and single punctuation marks. Comment lines and unit tests are left out.
fn tokenize(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut spaced_code = String::new();
    for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        for character in line.chars() {
            if character.is_alphanumeric() || character == '_' || character == ':' {
                spaced_code.push(character);
            } else {
                spaced_code.extend([' ', character, ' ']);
            }
        }
        spaced_code.push('\n');
    }
    spaced_code.replace("::", " :: ").split_whitespace().map(str::to_owned).collect()
}

/// Returns every Rust path of two or more segments in the code. `a::{b, c}` counts as `a::b` and `a::c`.
fn rust_paths(source: &str) -> Vec<Vec<String>> {
    let mut paths = Vec::new();
    let mut current_path: Vec<String> = Vec::new();
    // The path before each `::{` that is still open, innermost last.
    let mut group_prefixes: Vec<Vec<String>> = Vec::new();
    let mut is_after_separator = false;
    for token in tokenize(source) {
        if token == "::" {
            is_after_separator = true;
            continue;
        }
        if is_after_separator && token == "{" {
            group_prefixes.push(std::mem::take(&mut current_path));
        } else if is_after_separator {
            current_path.push(token);
        } else {
            paths.push(std::mem::take(&mut current_path));
            if token == "}" {
                group_prefixes.pop();
            } else if token != "," {
                current_path = group_prefixes.last().cloned().unwrap_or_default();
                current_path.push(token);
            }
        }
        is_after_separator = false;
    }
    paths.retain(|path| path.len() > 1);
    paths
}

/// Returns the file that a Rust path in `importer` refers to. A path into another crate resolves to `importer` itself.
fn resolve_file(importer: &ModulePath, rust_path: &[String], sources: &Sources) -> ModulePath {
    let mut module = importer.clone();
    for segment in rust_path {
        match segment.as_str() {
            "crate" => module.clear(),
            "super" => {
                module.pop();
            }
            "self" => {}
            _ => {
                module.push(segment.clone());
                if !sources.contains_key(&module) {
                    // The segment is an item of the module, not another file.
                    module.pop();
                    break;
                }
            }
        }
    }
    module
}

/// Returns the imports that lie on a cycle or between two cycles, each as `importer -> imported`.
fn cyclic_imports(sources: &Sources) -> Vec<String> {
    let mut imports = BTreeSet::new();
    for (importer, source) in sources {
        for rust_path in rust_paths(source) {
            let imported = resolve_file(importer, &rust_path, sources);
            if imported != *importer {
                imports.insert((importer.clone(), imported));
            }
        }
    }
    // An import that starts or ends a chain is not on a cycle. Remove such imports until there are none.
    loop {
        let (all_importers, all_imported): (BTreeSet<ModulePath>, BTreeSet<ModulePath>) =
            imports.iter().cloned().unzip();
        let previous_count = imports.len();
        imports.retain(|(importer, imported)| all_imported.contains(importer) && all_importers.contains(imported));
        if imports.len() == previous_count {
            break;
        }
    }
    imports.iter().map(|(importer, imported)| format!("{} -> {}", importer.join("/"), imported.join("/"))).collect()
}

#[test]
fn the_source_files_have_no_import_cycle() {
    let mut sources = Sources::new();
    read_sources(&repository_path("src"), &ModulePath::new(), &mut sources);
    let imports = cyclic_imports(&sources);
    assert!(imports.is_empty(), "these imports form a cycle:\n{}", imports.join("\n"));
}

/// Returns the cyclic imports of a module `a` that imports from its child `b`, given the source of `b`.
fn cyclic_imports_with_child(child_source: &str) -> Vec<String> {
    let mut sources = Sources::new();
    for (name, source) in [("a", "mod b; mod c; pub use b::B;"), ("a/b", child_source), ("a/c", "")] {
        sources.insert(name.split('/').map(str::to_owned).collect(), source.to_owned());
    }
    cyclic_imports(&sources)
}

#[test]
fn importing_from_the_parent_is_a_cycle_however_it_is_written() {
    for child in ["use super::A;", "use super::{c::{C, D}, A};", "fn f() { crate::a::g() }", "use super::*;"] {
        assert_eq!(cyclic_imports_with_child(child), ["a -> a/b", "a/b -> a"], "{child}");
    }
}

#[test]
fn importing_a_sibling_or_naming_the_parent_in_a_comment_is_not_a_cycle() {
    for child in ["use super::c::{self, C};", "use super::{c};", "// super::A\n", "use crate::a::c::C;"] {
        assert!(cyclic_imports_with_child(child).is_empty(), "{child}");
    }
}
