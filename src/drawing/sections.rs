//! Goes through the sections of a DXF file, and collects its units, layers, blocks and entities.
//!
//! Only the entities that have geometry are parsed. Everything else is counted or skipped, so that a wrong value in it
//! cannot stop the file from being read.

use super::entity::{Entity, EntityGeometry, EntityKind, Xyz};
use super::entity_reader::{EntityReader, is_mesh};
use super::group_pairs::{DxfFile, GroupPair, find_group, group_code, number_or_zero};
use super::model::DrawingLayer;
use super::names::{NameDecoder, NameIndex};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::files::code_page::CodePage;

/// The index of the block that holds the entities of model space.
pub const MODEL_SPACE: usize = 0;
/// The index of the block that holds the entities of paper space.
pub const PAPER_SPACE: usize = 1;

/// The group code of the second copy of a BLOCK's name.
const BLOCK_NAME_COPY: i32 = 3;
/// The group code of the name of a header variable.
const HEADER_VARIABLE: i32 = 9;
/// The group code whose value is 1 for an invisible entity.
const INVISIBLE: i32 = 60;
/// The group code of a layer's colour, which is negative if the layer is off.
const COLOUR: i32 = 62;
/// The group code whose value is 1 for an entity in paper space.
const IN_PAPER_SPACE: i32 = 67;

const LAYER_FROZEN_FLAG: i64 = 1;
const BLOCK_EXTERNAL_REFERENCE_FLAG: i64 = 4;
/// The `$ACADVER` of AutoCAD 2007, from which files are in UTF-8.
const FIRST_UNICODE_VERSION: &[u8] = b"AC1021";

/// A named group of entities that an INSERT can place. Model space and paper space are blocks too.
#[derive(Default)]
pub struct BlockDefinition {
    pub name: String,
    /// This is false for a block that is only inserted and never defined, or that refers to another drawing.
    pub is_defined: bool,
    /// The point of the block that is put at an INSERT's position.
    pub base_point: Xyz,
    /// The indices into [`DxfContents::entities`].
    pub entities: Vec<usize>,
}

/// The parts of a DXF file that matter for cutting.
#[derive(Default)]
pub struct DxfContents {
    /// The value of `$ACADVER`.
    pub version: Option<String>,
    /// The value of `$INSUNITS`, or 0 if the file has none.
    pub unit_code: i64,
    pub layers: Vec<DrawingLayer>,
    pub blocks: Vec<BlockDefinition>,
    /// The entities of all blocks, in the order of the file.
    pub entities: Vec<Entity>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Reads the contents of a file. `code_page` overrides the encoding of its names.
pub fn read_contents(file: &DxfFile, code_page: Option<CodePage>) -> Result<DxfContents, Box<Diagnostic>> {
    let mut parser = SectionParser::new(file, code_page);
    let mut record: Vec<GroupPair> = Vec::new();
    let mut last_line = 1;
    for pair in file.pairs() {
        last_line = pair.line;
        if pair.code == group_code::RECORD_TYPE {
            parser.read_record(&record)?;
            record.clear();
            if is_end_of_file(&pair) {
                return parser.finish();
            }
        }
        if pair.code != group_code::COMMENT {
            record.push(pair);
        }
    }
    // The file has no EOF, so its last record may be incomplete. That record is used only if it closes a section.
    if record.first().is_some_and(|record_type| record_type.is_keyword("ENDSEC")) {
        parser.read_record(&record)?;
    }
    parser.check_truncation(last_line)?;
    parser.finish()
}

/// Returns whether a record's type is `EOF`. Anything after those letters on the same line is ignored.
fn is_end_of_file(record_type: &GroupPair) -> bool {
    record_type.text().get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"EOF"))
}

/// The section of the file that the parser is in.
#[derive(PartialEq, Clone, Copy)]
enum DxfSection {
    Entities,
    Blocks,
    /// Any other section, such as HEADER or TABLES.
    Other,
    /// Outside any section. Very old files and some minimal exporters put their entities here.
    Outside,
}

/// Builds the [`DxfContents`] from one record at a time.
struct SectionParser<'a> {
    contents: DxfContents,
    name_decoder: NameDecoder<'a>,
    layer_names: NameIndex<'a>,
    block_names: NameIndex<'a>,
    section: DxfSection,
    /// The block that is being defined, between a BLOCK and its ENDBLK.
    current_block: Option<usize>,
    has_entities_section: bool,
    /// The records of a POLYLINE and of its vertices so far. This is empty outside a polyline.
    polyline_records: Vec<GroupPair<'a>>,
    entity_reader: EntityReader,
}

impl<'a> SectionParser<'a> {
    fn new(file: &'a DxfFile, code_page: Option<CodePage>) -> SectionParser<'a> {
        let mut parser = SectionParser {
            contents: DxfContents::default(),
            name_decoder: NameDecoder::new(file, code_page),
            layer_names: NameIndex::default(),
            block_names: NameIndex::default(),
            section: DxfSection::Outside,
            current_block: None,
            has_entities_section: false,
            polyline_records: Vec::new(),
            entity_reader: EntityReader::default(),
        };
        // The two spaces are added first, which gives them their fixed indices. Older files use the names with a `$`.
        parser.block_index(b"*Model_Space");
        parser.block_index(b"*Paper_Space");
        parser.block_names.add_alias(b"$MODEL_SPACE", MODEL_SPACE);
        parser.block_names.add_alias(b"$PAPER_SPACE", PAPER_SPACE);
        parser
    }

    /// Reads one record: a group of code 0 that gives its type, and the groups up to the next record.
    fn read_record(&mut self, record: &[GroupPair<'a>]) -> Result<(), Box<Diagnostic>> {
        let record_type = match record.first() {
            Some(pair) if pair.code == group_code::RECORD_TYPE => pair,
            _ => return Ok(()),
        };
        if record_type.is_keyword("VERTEX") && !self.polyline_records.is_empty() {
            self.polyline_records.extend_from_slice(record);
            return Ok(());
        }
        self.finish_polyline()?;
        if record_type.is_keyword("SECTION") {
            self.start_section(record);
        } else if record_type.is_keyword("ENDSEC") {
            self.section = DxfSection::Outside;
            self.current_block = None;
        } else if self.section == DxfSection::Other {
            if record_type.is_keyword("LAYER") {
                self.define_layer(record);
            }
        } else if record_type.is_keyword("BLOCK") {
            self.start_block(record)?;
        } else if record_type.is_keyword("ENDBLK") {
            self.current_block = None;
        } else if record_type.is_keyword("POLYLINE") {
            self.polyline_records.extend_from_slice(record);
        } else if !record_type.is_keyword("SEQEND") {
            self.add_entity(record)?;
        }
        Ok(())
    }

    fn finish_polyline(&mut self) -> Result<(), Box<Diagnostic>> {
        let records = std::mem::take(&mut self.polyline_records);
        if records.is_empty() { Ok(()) } else { self.add_entity(&records) }
    }

    fn start_section(&mut self, record: &[GroupPair<'a>]) {
        self.section = match find_group(record, group_code::NAME) {
            Some(name) if name.is_keyword("ENTITIES") => DxfSection::Entities,
            Some(name) if name.is_keyword("BLOCKS") => DxfSection::Blocks,
            _ => DxfSection::Other,
        };
        if self.section == DxfSection::Entities {
            self.has_entities_section = true;
        }
        // The header has no records of its own, so its variables are part of the SECTION record.
        if let Some(version) = header_variable(record, "$ACADVER") {
            let version = version.text();
            self.name_decoder.is_unicode_version = version.starts_with(b"AC") && version >= FIRST_UNICODE_VERSION;
            self.contents.version = Some(String::from_utf8_lossy(version).into_owned());
        }
        if let Some(unit_code) = header_variable(record, "$INSUNITS").and_then(|value| value.number()) {
            self.contents.unit_code = unit_code as i64;
        }
        if let Some(code_page) = header_variable(record, "$DWGCODEPAGE") {
            self.name_decoder.header_code_page = CodePage::from_name(&String::from_utf8_lossy(code_page.text())).ok();
        }
    }

    /// Returns the index of the layer that a group names, and adds the layer if it is new. No name means layer `0`.
    fn layer_index(&mut self, name: Option<&GroupPair<'a>>) -> usize {
        let raw_name = match name {
            Some(name) if !name.text().is_empty() => name.text(),
            _ => b"0",
        };
        let new_layer = |name| DrawingLayer { name, ..DrawingLayer::default() };
        self.layer_names.find_or_add(raw_name, &self.name_decoder, &mut self.contents.layers, new_layer)
    }

    /// Returns the index of a block, and adds it as undefined if it is new.
    fn block_index(&mut self, raw_name: &'a [u8]) -> usize {
        let new_block = |name| BlockDefinition { name, ..BlockDefinition::default() };
        self.block_names.find_or_add(raw_name, &self.name_decoder, &mut self.contents.blocks, new_block)
    }

    fn define_layer(&mut self, record: &[GroupPair<'a>]) {
        let Some(name) = find_group(record, group_code::NAME) else { return };
        let index = self.layer_index(Some(name));
        let layer = &mut self.contents.layers[index];
        layer.is_frozen = number_or_zero(record, group_code::FLAGS) as i64 & LAYER_FROZEN_FLAG != 0;
        layer.is_off = number_or_zero(record, COLOUR) < 0.0;
    }

    fn start_block(&mut self, record: &[GroupPair<'a>]) -> Result<(), Box<Diagnostic>> {
        let base_point_codes = [group_code::X, group_code::Y, group_code::Z];
        for pair in record {
            if base_point_codes.contains(&pair.code) && pair.number().is_none() {
                let message = "the base point of a BLOCK is not a number";
                return Err(error(DiagnosticCode::BadEntity, message).on_line(pair.line));
            }
        }
        let name = find_group(record, group_code::NAME).or(find_group(record, BLOCK_NAME_COPY));
        let index = self.block_index(name.map_or(b"", GroupPair::text));
        let block = &mut self.contents.blocks[index];
        block.is_defined = number_or_zero(record, group_code::FLAGS) as i64 & BLOCK_EXTERNAL_REFERENCE_FLAG == 0;
        block.base_point = base_point_codes.map(|code| number_or_zero(record, code));
        // A second definition of a block replaces the first, but the two spaces keep the entities that they have.
        if index != MODEL_SPACE && index != PAPER_SPACE {
            block.entities.clear();
        }
        self.current_block = Some(index);
        Ok(())
    }

    /// Adds an entity to the current block or space. `records` holds its own record, followed by any VERTEX records.
    fn add_entity(&mut self, records: &[GroupPair<'a>]) -> Result<(), Box<Diagnostic>> {
        check_codes_and_values_alternate(records)?;
        let record_type = &records[0];
        let groups = entity_groups(records);
        let layer = self.layer_index(find_group(groups, group_code::LAYER));
        let mut inserted_block = None;
        if record_type.is_keyword("INSERT") {
            inserted_block = Some(self.block_index(find_group(groups, group_code::NAME).map_or(b"", GroupPair::text)));
        }

        let index = self.contents.entities.len();
        let mut parsed_kind = None;
        let type_name = || String::from_utf8_lossy(record_type.text());
        let geometry = if number_or_zero(groups, INVISIBLE) == 1.0 {
            EntityGeometry::Ignored(format!("invisible {}", type_name()).into())
        } else {
            match EntityKind::from_name(record_type.text()) {
                Some(EntityKind::Polyline) if is_mesh(records) => EntityGeometry::Ignored("POLYLINE mesh".into()),
                Some(kind) => {
                    parsed_kind = Some(kind);
                    self.entity_reader.enqueue(kind, records, index, inserted_block)
                }
                None if record_type.is_keyword("VIEWPORT") || record_type.is_keyword("ATTDEF") => {
                    EntityGeometry::Unreported
                }
                None => EntityGeometry::Ignored(type_name().to_uppercase().into()),
            }
        };
        self.contents.entities.push(Entity { geometry, kind: parsed_kind, layer, line: record_type.line });

        let space = if number_or_zero(groups, IN_PAPER_SPACE) == 1.0 { PAPER_SPACE } else { MODEL_SPACE };
        self.contents.blocks[self.current_block.unwrap_or(space)].entities.push(index);
        if self.entity_reader.is_batch_full() {
            self.entity_reader.parse_batch(&mut self.contents.entities)?;
        }
        Ok(())
    }

    /// Checks a file that ends without an EOF record. That is an error if any entities could have been lost.
    fn check_truncation(&mut self, last_line: u32) -> Result<(), Box<Diagnostic>> {
        if !self.has_entities_section || matches!(self.section, DxfSection::Entities | DxfSection::Blocks) {
            let mut message = "the file is truncated: it ends before its entities are complete".to_owned();
            if let Some(Entity { kind: Some(kind), line, .. }) = self.contents.entities.last() {
                message += &format!(", after the {} at line {line}", kind.name());
            }
            let hint = "copy or export the drawing again";
            return Err(error(DiagnosticCode::Truncated, message).on_line(last_line).hint(hint));
        }
        if self.section == DxfSection::Other {
            let message = "the file is truncated, but its entities are complete";
            self.contents.diagnostics.push(*warning(DiagnosticCode::Truncated, message).on_line(last_line));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<DxfContents, Box<Diagnostic>> {
        self.finish_polyline()?;
        self.entity_reader.parse_batch(&mut self.contents.entities)?;
        Ok(self.contents)
    }
}

/// Returns the group that holds the value of a header variable.
fn header_variable<'a>(record: &[GroupPair<'a>], name: &str) -> Option<GroupPair<'a>> {
    let name_index = record.iter().position(|pair| pair.code == HEADER_VARIABLE && pair.is_keyword(name))?;
    record.get(name_index + 1).copied()
}

/// Returns the groups of an entity after its type, up to any embedded object or VERTEX record.
fn entity_groups<'r, 'a>(records: &'r [GroupPair<'a>]) -> &'r [GroupPair<'a>] {
    let groups = &records[1..];
    match groups.iter().position(|pair| matches!(pair.code, group_code::RECORD_TYPE | group_code::EMBEDDED_OBJECT)) {
        Some(end) => &groups[..end],
        None => groups,
    }
}

/// Checks an entity for signs of a lost or an added line.
///
/// After such a line, values are read as codes, and the following entities would vanish into this record unnoticed.
fn check_codes_and_values_alternate(records: &[GroupPair]) -> Result<(), Box<Diagnostic>> {
    let damaged_at = |pair: &GroupPair| {
        let message = "the file is damaged here: a group code or its value is missing";
        error(DiagnosticCode::BadDrawing, message).on_line(pair.line).hint("export the drawing again")
    };
    for (previous, pair) in records.iter().zip(&records[1..]) {
        if pair.code != group_code::STRAY_LINE {
            continue;
        }
        // A text value may run on over several lines, which is harmless unless one of them names an entity.
        let continues_text = matches!(previous.code, 1 | 3 | 300..=309 | 1000 | group_code::STRAY_LINE);
        if !continues_text || EntityKind::from_name(pair.text()).is_some() {
            return Err(damaged_at(pair));
        }
    }
    let record_type = &records[0];
    if record_type.number().is_some() {
        return Err(damaged_at(record_type));
    }
    Ok(())
}
