//! Checks that the documentation is true: its commands run, its links resolve, and its tables agree with the product.

use std::path::{Path, PathBuf};

use crate::support::{LATHES, MILLS, TestDir, repository_path};

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap().replace('\r', "")
}

/// Returns the Markdown files in `folder` and its subfolders.
fn markdown_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(markdown_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "md") {
            files.push(path);
        }
    }
    files
}

fn all_pages() -> Vec<PathBuf> {
    let mut pages = markdown_files(&repository_path("docs"));
    pages.push(repository_path("README.md"));
    pages
}

/// Returns the pieces of `text` that lie between pairs of `delimiter`, such as the code spans of Markdown.
fn enclosed_by<'a>(text: &'a str, delimiter: &str) -> Vec<&'a str> {
    text.split(delimiter).skip(1).step_by(2).collect()
}

/// Runs one line of a `sh` block. No machine is connected, so a command that names a port is made a dry run.
fn run_shell_line(dir: &TestDir, line: &str) {
    let words: Vec<&str> = line.split_whitespace().collect();
    let arguments = match words.as_slice() {
        ["cargo", "test"] => return,
        ["mkdir", folder] => return std::fs::create_dir(dir.path(folder)).unwrap(),
        ["cp", file, folder] => {
            let name = Path::new(file).file_name().unwrap();
            std::fs::copy(dir.path(file), dir.path(folder).join(name)).unwrap();
            return;
        }
        ["ncport", arguments @ ..] | ["cargo", "run", "--release", "--", arguments @ ..] => arguments.join(" "),
        _ => panic!("the test cannot run `{line}`"),
    };
    if words.contains(&"--port") {
        dir.run_ok(&format!("{arguments} --dry-run"));
    } else {
        dir.run_ok(&arguments);
    }
}

/// Does what a reader of the page would: saves each block whose first line names a file, and runs each `sh` block.
/// Returns the number of commands.
fn follow_page(dir: &TestDir, page: &Path) -> usize {
    let mut commands = 0;
    for fenced in enclosed_by(&read(page), "```") {
        let (language, block) = fenced.split_once('\n').unwrap();
        // The file's name comes after the comment sign, as in `# old.toml`.
        if let Some(name) = block.split_whitespace().nth(1)
            && name.ends_with(&format!(".{language}"))
        {
            dir.write(name, block);
        }
        if language == "sh" {
            for line in block.lines() {
                run_shell_line(dir, line);
                commands += 1;
            }
        }
    }
    commands
}

#[test]
fn the_commands_of_each_page_work() {
    let mut commands = 0;
    for page in all_pages() {
        commands += follow_page(&TestDir::with_samples(), &page);
    }
    assert!(commands > 25, "only {commands} commands were found, so some blocks were probably missed");
}

#[test]
fn the_newcomer_pages_work_in_order_after_the_readme() {
    let dir = TestDir::with_samples();
    for page in ["README.md", "docs/first-part.md", "docs/new-control.md"] {
        assert!(follow_page(&dir, &repository_path(page)) > 3, "{page}");
    }
    assert!(dir.path("first-adtech.nc").exists());
    assert_eq!(std::fs::read_dir(dir.path("new")).unwrap().count(), 2, "the flange and its macro are ported");
}

/// Returns the anchor that GitHub gives each heading of a page.
fn anchors(page: &Path) -> Vec<String> {
    let mut anchors = Vec::new();
    for heading in read(page).lines().filter(|line| line.starts_with('#')) {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        anchors.push(title.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', ""));
    }
    anchors
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in all_pages() {
        for after_link_text in read(&page).split("](").skip(1) {
            let link = after_link_text.split(')').next().unwrap();
            if link.starts_with("https:") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{} links to {link}", page.display());
            if !anchor.is_empty() {
                assert!(anchors(&target).iter().any(|found| found == anchor), "{} links to {link}", page.display());
            }
        }
    }
}

#[test]
fn the_page_of_each_dialect_equals_the_output_of_dialects_show() {
    let dir = TestDir::new();
    let names = [&MILLS[..], &LATHES].concat();
    assert_eq!(dir.run_ok("dialects").stdout.lines().count(), names.len(), "a dialect is missing from MILLS or LATHES");
    for name in names {
        let page = read(repository_path(&format!("docs/dialects/{name}.md")));
        let shown = dir.run_ok(&format!("dialects show {name}")).stdout;
        assert!(page == shown, "run `ncport dialects show {name} > docs/dialects/{name}.md`");
    }
}

/// The README has a table with blocks of the samples in its first column, and their ports in its second.
#[test]
fn the_before_and_after_table_in_the_readme_shows_real_ports() {
    let dir = TestDir::with_samples();
    let sources = dir.read("samples/bush.nc") + &dir.read("samples/bore.ngc");
    let bush_port = dir.run_ok("retarget samples/bush.nc --from delta-lathe --to lnc-lathe").stdout;
    let bore_port = dir.run_ok("retarget samples/bore.ngc --from linuxcnc --to fanuc-mill").stdout;
    let ports = bush_port + &bore_port;

    let readme = read(repository_path("README.md"));
    let rows: Vec<&str> = readme.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let cells = row.split('|').skip(1);
        for (cell, programs) in cells.zip([&sources, &ports]) {
            for block in enclosed_by(cell, "`") {
                assert!(programs.lines().any(|line| line == block), "no program has the line `{block}`");
            }
        }
    }
}

#[test]
fn the_table_of_messages_lists_exactly_the_codes_in_the_source() {
    // The only string literals in this file are the codes.
    let source = read(repository_path("src/diagnostic/code.rs"));
    let mut source_codes = enclosed_by(&source, "\"");
    source_codes.sort_unstable();

    let page = read(repository_path("docs/messages.md"));
    let rows = page.lines().filter(|line| line.starts_with("| `"));
    let mut documented_codes: Vec<&str> = rows.map(|row| enclosed_by(row, "`")[0]).collect();
    documented_codes.sort_unstable();

    assert_eq!(documented_codes, source_codes);
}
