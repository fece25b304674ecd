//! No file of `src` imports itself by way of others, so each can be read after those that it uses.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::repository_path;

/// The names from the crate's root down. A folder stands for its `mod.rs`, and no name at all for `lib.rs`.
type Module = Vec<String>;

fn read_sources(folder: &Path, module: &Module, sources: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut own = module.clone();
        if name != "mod" && name != "lib" {
            own.push(name.to_owned());
        }
        if path.is_dir() {
            read_sources(&path, &own, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(own, std::fs::read_to_string(&path).unwrap().replace('\r', ""));
        }
    }
}

/// The words and marks of the code, without its comment lines and its unit tests.
fn tokens(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut spaced = String::new();
    for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        for letter in line.chars().chain(['\n']) {
            if letter.is_alphanumeric() || letter == '_' || letter == ':' {
                spaced.push(letter);
            } else {
                spaced.extend([' ', letter, ' ']);
            }
        }
    }
    spaced.replace("::", " :: ").split_whitespace().map(str::to_owned).collect()
}

/// Every path of two names or more, with `a::{b, c}` taken as `a::b` and `a::c`.
fn paths(source: &str) -> Vec<Vec<String>> {
    let mut found = Vec::new();
    let mut path: Vec<String> = Vec::new();
    let mut groups: Vec<Vec<String>> = Vec::new();
    let mut goes_on = false;
    for token in tokens(source) {
        match token.as_str() {
            "::" => {}
            "{" if goes_on => groups.push(path.clone()),
            _ if goes_on => path.push(token.clone()),
            _ => {
                found.push(std::mem::take(&mut path));
                if token == "}" {
                    groups.pop();
                } else if token != "," {
                    path = groups.last().cloned().unwrap_or_default();
                    path.push(token.clone());
                }
            }
        }
        if token == "{" && goes_on {
            path.clear();
        }
        goes_on = token == "::";
    }
    found.retain(|path| path.len() > 1);
    found
}

/// The file that a path names, or takes its item from.
fn target(from: &Module, path: &[String], sources: &BTreeMap<Module, String>) -> Module {
    let mut module = from.clone();
    for name in path {
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ => {
                module.push(name.clone());
                if !sources.contains_key(&module) {
                    module.pop();
                    break;
                }
            }
        }
    }
    module
}

/// The files that are on a circle or between circles: those left when all that begin or end a chain are taken away.
fn circles(sources: &BTreeMap<Module, String>) -> Vec<String> {
    let mut imports = BTreeSet::new();
    for (module, source) in sources {
        imports.extend(paths(source).iter().map(|path| (module.clone(), target(module, path, sources))));
    }
    imports.retain(|(from, to)| from != to);
    loop {
        let (importers, imported): (BTreeSet<Module>, BTreeSet<Module>) = imports.iter().cloned().unzip();
        let before = imports.len();
        imports.retain(|(from, to)| imported.contains(from) && importers.contains(to));
        if imports.len() == before {
            return imports.iter().map(|(from, to)| format!("{} -> {}", from.join("/"), to.join("/"))).collect();
        }
    }
}

#[test]
fn the_files_of_the_source_import_in_no_circle() {
    let mut sources = BTreeMap::new();
    read_sources(&repository_path("src"), &Module::new(), &mut sources);
    let found = circles(&sources);
    assert!(found.is_empty(), "these imports go round:\n{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_however_it_is_spelt() {
    let with = |child: &str| {
        let files = [("a", "mod b; mod c; pub use b::B;"), ("a/b", child), ("a/c", "")];
        circles(&files.map(|(name, text)| (name.split('/').map(str::to_owned).collect(), text.to_owned())).into())
    };
    for child in ["use super::A;", "use super::{c::{C, D}, A};", "fn f() { crate::a::g() }", "use super::*;"] {
        assert_eq!(with(child), ["a -> a/b", "a/b -> a"], "{child}");
    }
    for child in ["use super::c::{self, C};", "use super::{c};", "// super::A\n", "use crate::a::c::C;"] {
        assert!(with(child).is_empty(), "{child}");
    }
}
