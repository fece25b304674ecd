//! Expands blocks into a flat list of items, within stated limits.

use super::clean::{Block, Contents, MODEL_SPACE, PAPER_SPACE};
use super::figure::{Entity, Figure};
use super::model::{Item, ItemShape, Layer};
use super::place::{Frame, Placing};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, note, warning};

const DEEPEST_NESTING: usize = 64;
/// Entities after expansion. Each corner of a polyline and each point of a spline counts as one.
const MOST_ENTITIES: u64 = 2_000_000;
/// Lines and arcs after curves are fitted.
const MOST_SEGMENTS: usize = 4_000_000;
/// Heights that differ by less than this many millimetres are the same.
pub const FLAT: f64 = 0.01;

pub fn expand(contents: &mut Contents, scale: f64, tolerance: f64) -> Result<Vec<Item>, Box<Diagnostic>> {
    let Contents { blocks, entities, layers, messages, .. } = contents;
    let mut sizes = Sizes { blocks, entities, known: vec![Size::Unknown; blocks.len()] };
    let mut expansion = Expansion { blocks, entities, layers, tolerance, items: Vec::new(), segments: 0 };
    for space in [MODEL_SPACE, PAPER_SPACE] {
        sizes.of(space, 0)?;
        expansion.block(space, &Frame::scaled(scale), None, false)?;
        if !expansion.items.is_empty() {
            if space == PAPER_SPACE {
                messages.push(*note(
                    DiagnosticCode::PaperSpace,
                    "model space holds nothing to cut, so paper space is used",
                ));
            } else {
                let left_out = blocks[PAPER_SPACE].entities.iter().map(|&index| &entities[index]);
                for entity in left_out.filter(|entity| !entity.kind.is_empty()) {
                    expansion.ignore(entity.layer, "paper-space entity");
                }
            }
            break;
        }
    }
    Ok(expansion.items)
}

fn copies(insert: &dxf::entities::Insert) -> (i16, i16) {
    let count = |count: i16, spacing: f64| if spacing == 0.0 { 1 } else { count.max(1) };
    (count(insert.column_count, insert.column_spacing), count(insert.row_count, insert.row_spacing))
}

#[derive(Clone, Copy)]
enum Size {
    Unknown,
    Counting,
    /// Entities, and levels of blocks.
    Known(u64, usize),
}

/// Counts what blocks would expand to, so that too much is refused before any of it is made.
struct Sizes<'a> {
    blocks: &'a [Block],
    entities: &'a [Entity],
    known: Vec<Size>,
}

impl Sizes<'_> {
    fn of(&mut self, block: usize, depth: usize) -> Result<(u64, usize), Box<Diagnostic>> {
        let too_deep =
            || error(DiagnosticCode::Limit, format!("blocks are nested past the limit of {DEEPEST_NESTING} levels"));
        match self.known[block] {
            Size::Known(_, levels) if depth + levels > DEEPEST_NESTING => return Err(too_deep()),
            Size::Known(total, levels) => return Ok((total, levels)),
            Size::Counting => {
                let fault = error(
                    DiagnosticCode::Limit,
                    format!("block `{}` inserts itself, so its nesting has no end", self.blocks[block].name),
                );
                return Err(fault.hint("audit or recover the drawing in a CAD program"));
            }
            Size::Unknown if depth > DEEPEST_NESTING => return Err(too_deep()),
            Size::Unknown => self.known[block] = Size::Counting,
        }
        let mut total = 1;
        let mut levels = 0;
        for entity in self.blocks[block].entities.iter().map(|&index| &self.entities[index]) {
            total += match &entity.figure {
                Figure::Insert(inner, insert) => {
                    let (size, below) = self.of(*inner, depth + 1).map_err(|fault| fault.on_line(entity.line))?;
                    let (columns, rows) = copies(insert);
                    levels = levels.max(below + 1);
                    size * columns as u64 * rows as u64
                }
                Figure::Polyline { corners, .. } => 1 + corners.len() as u64,
                Figure::Spline(spline) => 1 + (spline.control_points.len() + spline.fit_points.len()) as u64,
                _ => 1,
            };
            if total > MOST_ENTITIES {
                let fault = error(
                    DiagnosticCode::Limit,
                    format!("with this {} the drawing passes the limit of {MOST_ENTITIES} entities", entity.kind),
                );
                return Err(fault.on_line(entity.line).hint("check the size of arrays, or split the drawing"));
            }
        }
        self.known[block] = Size::Known(total, levels);
        Ok((total, levels))
    }
}

struct Expansion<'a> {
    blocks: &'a [Block],
    entities: &'a [Entity],
    layers: &'a mut [Layer],
    tolerance: f64,
    items: Vec<Item>,
    segments: usize,
}

impl Expansion<'_> {
    /// `host` is the layer of the INSERT, which entities on layer 0 take for their own.
    fn block(&mut self, block: usize, frame: &Frame, host: Option<usize>, frozen: bool) -> Result<(), Box<Diagnostic>> {
        let blocks = self.blocks;
        let entities = self.entities;
        for entity in blocks[block].entities.iter().map(|&index| &entities[index]) {
            let layer = match host {
                Some(host) if self.layers[entity.layer].name == "0" => host,
                _ => entity.layer,
            };
            match &entity.figure {
                Figure::Ignored(kind) if matches!(&**kind, "VIEWPORT" | "ATTDEF") => {}
                Figure::Ignored(kind) => self.ignore(layer, kind),
                Figure::Broken(reason, line) => self.report(layer, broken(entity, reason).on_line(*line)),
                Figure::Insert(inner, _) if !blocks[*inner].defined => {
                    let fact = format!(
                        "this INSERT names block `{}`, which is missing, so it is left out",
                        blocks[*inner].name
                    );
                    let cure = "bind external references before you export the drawing";
                    self.report(layer, warning(DiagnosticCode::MissingBlock, fact).on_line(entity.line).hint(cure));
                }
                Figure::Insert(inner, insert) => {
                    let (columns, rows) = copies(insert);
                    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
                        let frame = frame.inserting(insert, blocks[*inner].base, column, row);
                        self.block(*inner, &frame, Some(layer), frozen || self.layers[layer].is_frozen)?;
                    }
                }
                _ => self.entity(entity, frame, layer, frozen)?,
            }
        }
        Ok(())
    }

    fn entity(&mut self, entity: &Entity, frame: &Frame, layer: usize, frozen: bool) -> Result<(), Box<Diagnostic>> {
        let mut placing = Placing::new(self.tolerance);
        let placed = placing.place(&entity.figure, frame);
        let rise = placing.highest - placing.lowest;
        if rise > FLAT && placed.is_ok() {
            let fact = format!(
                "this {} is not flat: it spans {} mm in Z, and is taken as seen from above",
                entity.kind,
                format_number(rise)
            );
            self.report(
                layer,
                warning(DiagnosticCode::NotFlat, fact)
                    .on_line(entity.line)
                    .hint("export a flat view, or flatten the drawing"),
            );
        }
        match placed {
            Err(reason) => self.report(layer, broken(entity, &reason).on_line(entity.line)),
            Ok(None) => self.ignore(layer, &format!("{} of no length", entity.kind)),
            Ok(Some(form)) => {
                self.segments += if let ItemShape::Path(contour) = &form { contour.segments.len() } else { 1 };
                let own = &mut self.layers[layer];
                let height = (placing.lowest, entity.line);
                *own.entity_counts.entry(entity.kind).or_default() += 1;
                if rise <= FLAT {
                    let [low, high] = own.heights.unwrap_or([height; 2]);
                    own.heights = Some([
                        if height.0 < low.0 { height } else { low },
                        if height.0 > high.0 { height } else { high },
                    ]);
                }
                self.items.push(Item { shape: form, layer, line: entity.line, is_in_frozen_block: frozen });
            }
        }
        if self.segments > MOST_SEGMENTS {
            let fault =
                error(DiagnosticCode::Limit, format!("the drawing passes the limit of {MOST_SEGMENTS} lines and arcs"));
            return Err(fault.on_line(entity.line).hint("check the drawing's units, or allow a larger --tolerance"));
        }
        Ok(())
    }

    fn ignore(&mut self, layer: usize, kind: &str) {
        *self.layers[layer].ignored_counts.entry(kind.to_owned()).or_default() += 1;
    }

    fn report(&mut self, layer: usize, fault: Box<Diagnostic>) {
        let faults = &mut self.layers[layer].diagnostics;
        match faults.iter_mut().find(|known| known.kind == fault.kind) {
            Some(known) => known.repeats += 1,
            None => faults.push(*fault),
        }
    }
}

fn broken(entity: &Entity, reason: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::BadEntity, format!("a {} cannot be read: {reason}", entity.kind))
        .hint("redraw it, or leave its layer out with --layer")
}
