//! The docs must be true: their commands run, and their tables agree with the product.

use std::path::{Path, PathBuf};

use crate::support::{LATHES, MILLS, Shop, repository};

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { files(&path, extension) } else { vec![path] };
    paths.flat_map(within).filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap().replace('\r', "")
}

fn pages() -> Vec<PathBuf> {
    files(&repository("docs"), "md").into_iter().chain([repository("README.md")]).collect()
}

/// A block whose first line names a file is that file. A command with a port is tried as a dry run.
#[test]
fn the_commands_that_the_docs_show_work() {
    let mut commands = 0;
    for page in pages() {
        let (shop, text) = (Shop::with_samples(), read(&page));
        for (language, block) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
            if let Some(name) = block.split_whitespace().nth(1).filter(|name| name.ends_with(&format!(".{language}"))) {
                shop.write(name, block);
            }
            for line in block.lines().filter(|line| language == "sh" && *line != "cargo test") {
                let arguments = line.strip_prefix("ncport ").or(line.strip_prefix("cargo run --release -- ")).unwrap();
                shop.ok(&format!("{arguments}{}", if line.contains("--port") { " --dry-run" } else { "" }));
                commands += 1;
            }
        }
    }
    assert!(commands > 25);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = read(&page);
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.starts_with("https:")) {
            assert!(page.with_file_name(target).exists(), "{} links to {target}", page.display());
        }
    }
}

#[test]
fn each_dialects_page_is_what_the_command_shows() {
    let shop = Shop::new();
    let names = [&MILLS[..], &LATHES].concat();
    assert_eq!(shop.ok("dialects").out.lines().count(), names.len());
    for name in names {
        let page = read(repository(&format!("docs/dialects/{name}.md")));
        assert!(page == shop.ok(&format!("dialects show {name}")).out, "write docs/dialects/{name}.md again");
    }
}

#[test]
fn the_readmes_before_and_after_is_real() {
    let shop = Shop::with_samples();
    let ports = ["bush.nc --from delta-lathe --to lnc-lathe", "flange.nc --from delta-mill --to linuxcnc"];
    let ports = ports.map(|port| shop.ok(&format!("retarget samples/{port}")).out).concat();
    let sides = [shop.read("samples/bush.nc") + &shop.read("samples/flange.nc"), ports];
    let readme = read(repository("README.md"));
    let rows: Vec<&str> = readme.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(!rows.is_empty());
    for (cell, program) in rows.iter().flat_map(|row| row.split('|').skip(1).zip(&sides)) {
        cell.split('`')
            .skip(1)
            .step_by(2)
            .for_each(|block| assert!(program.lines().any(|line| line == block), "{block}"));
    }
}

#[test]
fn the_table_of_messages_has_the_codes_of_the_source() {
    let (causes, page) = (read(repository("src/diagnostic/code.rs")), read(repository("docs/messages.md")));
    let mut known: Vec<&str> = causes.split('"').skip(1).step_by(2).collect();
    let mut listed: Vec<&str> = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    known.sort_unstable();
    listed.sort_unstable();
    assert_eq!(listed, known);
}
