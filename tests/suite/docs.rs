//! The docs must be true: their commands run, and their tables agree with the product.

use std::path::{Path, PathBuf};

use crate::support::{LATHES, MILLS, TestDir, repository_path};

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { files(&path, extension) } else { vec![path] };
    paths.flat_map(within).filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap().replace('\r', "")
}

fn pages() -> Vec<PathBuf> {
    files(&repository_path("docs"), "md").into_iter().chain([repository_path("README.md")]).collect()
}

/// Runs one line of a `sh` block. No machine is connected, so a command that names a port is tried as a dry run.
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
    for fenced in read(page).split("```").skip(1).step_by(2) {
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
    for page in pages() {
        commands += follow_page(&TestDir::with_samples(), &page);
    }
    assert!(commands > 25);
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
    for page in pages() {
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
fn each_dialects_page_is_what_the_command_shows() {
    let dir = TestDir::new();
    let names = [&MILLS[..], &LATHES].concat();
    assert_eq!(dir.run_ok("dialects").stdout.lines().count(), names.len());
    for name in names {
        let page = read(repository_path(&format!("docs/dialects/{name}.md")));
        assert!(page == dir.run_ok(&format!("dialects show {name}")).stdout, "write docs/dialects/{name}.md again");
    }
}

#[test]
fn the_readmes_before_and_after_is_real() {
    let dir = TestDir::with_samples();
    let ports = ["bush.nc --from delta-lathe --to lnc-lathe", "flange.nc --from delta-mill --to linuxcnc"];
    let ports = ports.map(|port| dir.run_ok(&format!("retarget samples/{port}")).stdout).concat();
    let sides = [dir.read("samples/bush.nc") + &dir.read("samples/flange.nc"), ports];
    let readme = read(repository_path("README.md"));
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
    let (causes, page) = (read(repository_path("src/diagnostic/code.rs")), read(repository_path("docs/messages.md")));
    let mut known: Vec<&str> = causes.split('"').skip(1).step_by(2).collect();
    let mut listed: Vec<&str> = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    known.sort_unstable();
    listed.sort_unstable();
    assert_eq!(listed, known);
}
