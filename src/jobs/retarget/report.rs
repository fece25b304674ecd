//! The page that a programmer reads before signing a port off.

use std::collections::BTreeSet;
use std::fmt::Display;

use serde::Serialize;
use tera::{Context, Tera};

use super::result::Retargeted;
use super::retargeter::Retargeter;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number};
use crate::dialect::G;
use crate::files::text;
use crate::interp::Program;

/// A longer listing shows only its changed lines, and no more rows than this.
const MOST_ROWS: usize = 20_000;

/// A line of the source beside the lines that it became.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct ReportRow<'a> {
    /// Its line's number, with the file's name if that is another.
    place: String,
    source: &'a str,
    first_line: usize,
    port: Vec<&'a str>,
    reasons: Vec<String>,
    is_changed: bool,
}

/// The source and its port, listed side by side.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct SideBySide<'a> {
    /// For a very long program, only the first of the changed rows.
    rows: Vec<ReportRow<'a>>,
    /// The number of rows in the whole listing.
    all: usize,
    /// The number of changed rows in the whole listing.
    changed: usize,
}

struct Texts<'a> {
    names: Vec<&'a str>,
    lines: Vec<Vec<&'a str>>,
}

/// Lines that differ only in their blanks and their letter case are the same.
fn is_same(ours: &str, theirs: &str) -> bool {
    let significant =
        |text: &str| text.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_uppercase).collect::<String>();
    significant(ours) == significant(theirs)
}

impl Retargeted {
    fn row<'a>(
        &self,
        texts: &Texts<'a>,
        place: SourceLocation,
        first_line: usize,
        port: Vec<&'a str>,
    ) -> ReportRow<'a> {
        let file = place.file as usize;
        let source = texts
            .lines
            .get(file)
            .and_then(|lines| lines.get((place.line as usize).checked_sub(1)?))
            .copied()
            .unwrap_or("");
        let here =
            self.each_change.range((place, crate::diagnostic::Change::FIRST)..).take_while(|(at, _)| *at == place);
        let is_changed = !is_same(source, &port.concat());
        let mut reasons: Vec<String> = here.filter(|_| is_changed).map(|(_, change)| change.to_string()).collect();
        if is_changed && reasons.is_empty() {
            reasons.push(
                if port.is_empty() {
                    "it has no line of its own in the port"
                } else {
                    "it is formatted as the target requires"
                }
                .to_owned(),
            );
        }
        let place = match (file, place.line) {
            (_, 0) => String::new(),
            (0, line) => line.to_string(),
            (_, line) => format!("{}:{line}", texts.names.get(file).copied().unwrap_or("")),
        };
        ReportRow { place, source, first_line, port, reasons, is_changed }
    }

    /// Returns a [`SideBySide`] as JSON.
    pub(crate) fn side_by_side(&self, source: &Program) -> serde_json::Value {
        let programs: Vec<&Program> =
            std::iter::once(source).chain(self.subprograms.iter().map(AsRef::as_ref)).collect();
        let decoded: Vec<_> = programs.iter().map(|program| String::from_utf8_lossy(&program.text)).collect();
        let texts = Texts {
            names: programs.iter().map(|program| program.name.as_str()).collect(),
            lines: decoded.iter().map(|text| text.lines().collect()).collect(),
        };
        let port = text::decode(self.text.clone());
        let mut rows = self.rows(&texts, &port);
        let (all, changed) = (rows.len(), rows.iter().filter(|row| row.is_changed).count());
        if all > MOST_ROWS {
            rows.retain(|row| row.is_changed);
            rows.truncate(MOST_ROWS);
        }
        serde_json::json!(SideBySide { rows, all, changed })
    }

    /// In the port's order. A line of the main file that left nothing stands where it stood.
    fn rows<'a>(&self, texts: &Texts<'a>, port: &'a str) -> Vec<ReportRow<'a>> {
        let written: BTreeSet<SourceLocation> = self.source_lines.iter().copied().collect();
        let lines: Vec<(SourceLocation, &str)> = self.source_lines.iter().copied().zip(port.lines()).collect();
        let (mut rows, mut shown, mut next_line) = (Vec::new(), 0, 1);
        let mut add_gone = |rows: &mut Vec<ReportRow<'a>>, until: u32| {
            let gone = (shown + 1..until).map(SourceLocation::line).filter(|place| !written.contains(place));
            rows.extend(
                gone.map(|place| self.row(texts, place, 0, Vec::new()))
                    .filter(|row| !matches!(row.source.trim(), "" | "%")),
            );
            shown = shown.max(until.saturating_sub(1));
        };
        let mut last_main = 0;
        for same in lines.chunk_by(|a, b| a.0 == b.0) {
            let place = same[0].0;
            // A subprogram's lines lie further on in the file, and the main program's that left nothing come later.
            if place.file == 0
                && (last_main + 1..place.line).all(|line| !written.contains(&SourceLocation::line(line)))
                && place.line > last_main
            {
                add_gone(&mut rows, place.line);
                last_main = place.line;
            }
            rows.push(self.row(texts, place, next_line, same.iter().map(|(_, line)| *line).collect()));
            next_line += same.len();
        }
        add_gone(&mut rows, texts.lines[0].len() as u32 + 1);
        rows
    }
}

fn listed<T: Display>(what: &str, items: impl IntoIterator<Item = T>) -> Option<(&str, String)> {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    (!items.is_empty()).then(|| (what, items.join(", ")))
}

impl Retargeter {
    fn set_up(&self, ported: &Retargeted) -> Vec<(&str, String)> {
        let (needs, codes) = (&ported.needs, &self.target.dialect.g);
        let offset = |number: &u32| {
            let code = codes.find_by(|meaning| meaning.kind == G::WorkOffset && meaning.number() == Some(*number));
            code.map_or_else(|| format!("extended offset {}", number.saturating_sub(6)), |code| code.to_string())
        };
        let in_force = needs.work_offsets.is_empty().then(|| "the active one".to_owned());
        let lists = [
            listed("Work offsets", needs.work_offsets.iter().map(offset).chain(in_force)),
            listed("Tools", needs.tools.iter().map(|tool| format!("T{tool}"))),
            listed("Tool lengths", needs.lengths.iter().map(|register| format!("H{register}"))),
            listed("Tool offsets", &needs.turret_offsets),
            listed("Radii, by register", &needs.radii),
            listed("Reference points", &needs.reference_points),
            listed("Devices", &needs.devices),
        ];
        lists.into_iter().flatten().collect()
    }

    /// `ported` must come from a retargeter that keeps origins.
    pub fn report(&self, source: &Program, ported: &Retargeted, output: &str) -> Result<Vec<u8>, Box<Diagnostic>> {
        let mut context = Context::from_serialize(&ported.side_by_side(source)).unwrap_or_default();
        for (name, text) in [
            ("source", source.name.as_str()),
            ("output", output),
            ("from", &self.source.dialect.title),
            ("to", &self.target.dialect.title),
        ] {
            context.insert(name, text);
        }
        context.insert("changes", &ported.changes);
        context.insert("messages", &ported.diagnostics);
        context.insert("set_up", &self.set_up(ported));
        context.insert("assumed", &self.target.dialect.assumed);
        context.insert("assumed_of_source", &self.source.dialect.assumed);
        context.insert("tolerance", &format_number(ported.tolerance));
        context.insert("coverage", &ported.comparison.coverage());
        context.insert("by_meaning", &ported.comparison.is_compared_by_meaning);
        context.insert("summary", &ported.summary.to_string());
        let page = Tera::one_off(include_str!("report.html"), &context, true);
        page.map(String::into_bytes).map_err(|cause| error(DiagnosticCode::Template, cause.to_string()))
    }
}
