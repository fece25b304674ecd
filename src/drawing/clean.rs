//! The cleaning pass: walks the sections, takes units, layers and blocks, and hands on the entities that hold
//! geometry. Everything else is counted or skipped unread, so a fault in it cannot refuse the file.

use super::figure::{Entity, Figure, Reader};
use super::model::Layer;
use super::names::{Names, Spelling};
use super::pairs::{File, Pair, STRAY};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::files::code_page::CodePage;

#[derive(Default)]
pub struct Block {
    pub name: String,
    pub defined: bool,
    pub base: [f64; 3],
    /// Indices into [`Contents::entities`].
    pub entities: Vec<usize>,
}

pub const MODEL_SPACE: usize = 0;
pub const PAPER_SPACE: usize = 1;

#[derive(Default)]
pub struct Contents {
    pub version: Option<String>,
    pub unit_code: i64,
    pub layers: Vec<Layer>,
    pub blocks: Vec<Block>,
    pub entities: Vec<Entity>,
    pub messages: Vec<Diagnostic>,
}

#[derive(PartialEq, Clone, Copy)]
enum Section {
    Entities,
    Blocks,
    Other,
    /// Files from before sections, and some minimal writers, have bare entities.
    Outside,
}

struct Walk<'a> {
    contents: Contents,
    spelling: Spelling<'a>,
    layers: Names<'a>,
    blocks: Names<'a>,
    section: Section,
    block: Option<usize>,
    saw_entities: bool,
    /// The POLYLINE whose vertices are arriving.
    polyline: Vec<Pair<'a>>,
    reader: Reader,
}

pub fn read(file: &File, encoding: Option<CodePage>) -> Result<Contents, Box<Diagnostic>> {
    let mut walk = Walk {
        contents: Contents::default(),
        spelling: Spelling::new(file, encoding),
        layers: Names::default(),
        blocks: Names::default(),
        section: Section::Outside,
        block: None,
        saw_entities: false,
        polyline: Vec::new(),
        reader: Reader::default(),
    };
    for (space, names) in [[b"*Model_Space", b"$MODEL_SPACE"], [b"*Paper_Space", b"$PAPER_SPACE"]].iter().enumerate() {
        walk.block_named(names[0]);
        walk.blocks.alias(names[1], space);
    }
    let mut record: Vec<Pair> = Vec::new();
    let mut ended: bool = false;
    let mut line: u32 = 1;
    for pair in file.pairs() {
        line = pair.line;
        if pair.code == 0 {
            walk.take(&record)?;
            record.clear();
            if pair.text().get(..3).is_some_and(|name| name.eq_ignore_ascii_case(b"EOF")) {
                ended = true;
                break;
            }
        }
        if pair.code != 999 {
            record.push(pair);
        }
    }
    if record.first().is_some_and(|head| is(head, "ENDSEC")) {
        walk.take(&record)?;
    }
    walk.finish(ended, line)
}

fn is(pair: &Pair, name: &str) -> bool {
    pair.text().eq_ignore_ascii_case(name.as_bytes())
}

fn field<'r, 'a>(record: &'r [Pair<'a>], code: i32) -> Option<&'r Pair<'a>> {
    record.iter().find(|pair| pair.code == code)
}

fn number(record: &[Pair], code: i32) -> f64 {
    field(record, code).and_then(Pair::number).unwrap_or(0.0)
}

impl<'a> Walk<'a> {
    /// Takes one record: a name under code 0, and the pairs up to the next.
    fn take(&mut self, record: &[Pair<'a>]) -> Result<(), Box<Diagnostic>> {
        let Some(head) = record.first().filter(|head| head.code == 0) else { return Ok(()) };
        if is(head, "VERTEX") && !self.polyline.is_empty() {
            self.polyline.extend_from_slice(record);
            return Ok(());
        }
        self.end_polyline()?;
        match self.section {
            _ if is(head, "SECTION") => self.open_section(record),
            _ if is(head, "ENDSEC") => {
                self.section = Section::Outside;
                self.block = None;
            }
            Section::Other if is(head, "LAYER") => self.define_layer(record),
            Section::Other => {}
            _ if is(head, "BLOCK") => self.open_block(record)?,
            _ if is(head, "ENDBLK") => self.block = None,
            _ if is(head, "SEQEND") => {}
            _ if is(head, "POLYLINE") => self.polyline.extend_from_slice(record),
            _ => self.entity(record)?,
        }
        Ok(())
    }

    fn end_polyline(&mut self) -> Result<(), Box<Diagnostic>> {
        let polyline = std::mem::take(&mut self.polyline);
        if polyline.is_empty() { Ok(()) } else { self.entity(&polyline) }
    }

    fn open_section(&mut self, record: &[Pair<'a>]) {
        self.section = match field(record, 2) {
            Some(name) if is(name, "ENTITIES") => Section::Entities,
            Some(name) if is(name, "BLOCKS") => Section::Blocks,
            _ => Section::Other,
        };
        self.saw_entities |= self.section == Section::Entities;
        let variable =
            |name: &str| record.windows(2).find(|two| two[0].code == 9 && is(&two[0], name)).map(|two| two[1]);
        if let Some(version) = variable("$ACADVER") {
            self.spelling.is_unicode = version.text().starts_with(b"AC") && version.text() >= b"AC1021".as_slice();
            self.contents.version = Some(String::from_utf8_lossy(version.text()).into_owned());
        }
        if let Some(units) = variable("$INSUNITS").and_then(|units| units.number()) {
            self.contents.unit_code = units as i64;
        }
        if let Some(page) = variable("$DWGCODEPAGE") {
            self.spelling.stated = CodePage::from_name(&String::from_utf8_lossy(page.text())).ok();
        }
    }

    fn layer_named(&mut self, name: Option<&Pair<'a>>) -> usize {
        let name = name.map(Pair::text).filter(|name| !name.is_empty()).unwrap_or(b"0");
        self.layers.index(name, &self.spelling, &mut self.contents.layers, |name| Layer { name, ..Layer::default() })
    }

    fn block_named(&mut self, name: &'a [u8]) -> usize {
        self.blocks.index(name, &self.spelling, &mut self.contents.blocks, |name| Block { name, ..Block::default() })
    }

    fn define_layer(&mut self, record: &[Pair<'a>]) {
        if let Some(name) = field(record, 2) {
            let index = self.layer_named(Some(name));
            let layer = &mut self.contents.layers[index];
            layer.is_frozen = number(record, 70) as i64 & 1 != 0;
            layer.is_off = number(record, 62) < 0.0;
        }
    }

    fn open_block(&mut self, record: &[Pair<'a>]) -> Result<(), Box<Diagnostic>> {
        if let Some(bad) = record.iter().find(|pair| matches!(pair.code, 10 | 20 | 30) && pair.number().is_none()) {
            return Err(error(DiagnosticCode::BadEntity, "the base point of a BLOCK is not a number").on_line(bad.line));
        }
        let index = self.block_named(field(record, 2).or(field(record, 3)).map_or(b"", Pair::text));
        let block = &mut self.contents.blocks[index];
        // A block that refers to another drawing has nothing in this one.
        block.defined = number(record, 70) as i64 & 4 == 0;
        block.base = [10, 20, 30].map(|code| number(record, code));
        if index > PAPER_SPACE {
            block.entities.clear();
        }
        self.block = Some(index);
        Ok(())
    }

    fn entity(&mut self, record: &[Pair<'a>]) -> Result<(), Box<Diagnostic>> {
        let head = &record[0];
        // A line lost or added turns values into codes, and would hide entities in this record.
        let after_text = |index: usize| matches!(record[index - 1].code, 1 | 3 | 300..=309 | 1000 | STRAY);
        let stray = (1..record.len())
            .find(|&index| record[index].code == STRAY && (!after_text(index) || Reader::reads(&record[index])));
        if let Some(pair) = stray.map(|index| &record[index]).or(Some(head).filter(|head| head.number().is_some())) {
            let fault =
                error(DiagnosticCode::BadDrawing, "the file is damaged here: a group code or its value is missing");
            return Err(fault.on_line(pair.line).hint("export the drawing again"));
        }
        let own =
            record.iter().skip(1).position(|pair| matches!(pair.code, 0 | 101)).map_or(record, |end| &record[..=end]);
        let layer = self.layer_named(field(own, 8));
        let index = self.contents.entities.len();
        let block = if is(head, "INSERT") { self.block_named(field(own, 2).map_or(b"", Pair::text)) } else { 0 };
        let (kind, figure) = match number(own, 60) == 1.0 {
            true => ("", Figure::Ignored(format!("invisible {}", String::from_utf8_lossy(head.text())).into())),
            false => self.reader.queue(record, index, block),
        };
        self.contents.entities.push(Entity { figure, kind, layer, line: head.line });
        let space = if number(own, 67) == 1.0 { PAPER_SPACE } else { MODEL_SPACE };
        self.contents.blocks[self.block.unwrap_or(space)].entities.push(index);
        if self.reader.is_full() { self.reader.deliver(&mut self.contents.entities) } else { Ok(()) }
    }

    fn finish(mut self, ended: bool, line: u32) -> Result<Contents, Box<Diagnostic>> {
        if !ended && (!self.saw_entities || matches!(self.section, Section::Entities | Section::Blocks)) {
            let last = self.contents.entities.last().filter(|entity| !entity.kind.is_empty());
            let after =
                last.map_or(String::new(), |entity| format!(", after the {} at line {}", entity.kind, entity.line));
            let fault = error(
                DiagnosticCode::Truncated,
                format!("the file is truncated: it ends before its entities do{after}"),
            );
            return Err(fault.on_line(line).hint("copy or export the drawing again"));
        }
        if !ended && self.section == Section::Other {
            self.contents.messages.push(
                *warning(DiagnosticCode::Truncated, "the file is truncated, but its entities are whole").on_line(line),
            );
        }
        self.end_polyline()?;
        self.reader.deliver(&mut self.contents.entities)?;
        Ok(self.contents)
    }
}
