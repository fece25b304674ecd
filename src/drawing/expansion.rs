//! Expands the DXF blocks of a drawing into one list of items. An item is one entity that can be cut.
//!
//! A small file can insert blocks into each other to make a huge drawing, so the size of the result is limited.

use dxf::entities::Insert;

use super::entity::{Entity, EntityGeometry};
use super::model::{DrawingLayer, Elevation, ElevationRange, FLATNESS_TOLERANCE, Item, ItemShape};
use super::projection::Projector;
use super::sections::{BlockDefinition, DxfContents, MODEL_SPACE, PAPER_SPACE};
use super::transform::CoordinateSystem;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, note, warning};

const MAX_NESTING_DEPTH: usize = 64;
/// The limit on entities after expansion. Each vertex of a polyline and each point of a spline counts as one more.
const MAX_ENTITIES: u64 = 2_000_000;
/// The limit on lines and arcs after curves have been fitted.
const MAX_SEGMENTS: usize = 4_000_000;

/// Returns the items of model space or, if that has none, of paper space. It also fills in the summary of each layer.
///
/// `scale` is the size of the file's unit in millimetres, and `tolerance` is how far arcs may deviate from a curve.
pub fn expand_blocks(contents: &mut DxfContents, scale: f64, tolerance: f64) -> Result<Vec<Item>, Box<Diagnostic>> {
    let DxfContents { blocks, entities, layers, diagnostics, .. } = contents;
    let mut size_checker =
        BlockSizeChecker { blocks, entities, states: vec![BlockSizeState::NotCounted; blocks.len()] };
    let mut expander = BlockExpander { blocks, entities, layers, tolerance, items: Vec::new(), segment_count: 0 };
    let top_level = BlockInstance { system: CoordinateSystem::world(scale), insert_layer: None, is_frozen: false };

    size_checker.check(MODEL_SPACE, 0)?;
    expander.expand_block(MODEL_SPACE, &top_level)?;
    if !expander.items.is_empty() {
        for &index in &blocks[PAPER_SPACE].entities {
            if entities[index].kind.is_some() {
                expander.count_ignored(entities[index].layer, "paper-space entity");
            }
        }
        return Ok(expander.items);
    }

    size_checker.check(PAPER_SPACE, 0)?;
    expander.expand_block(PAPER_SPACE, &top_level)?;
    if !expander.items.is_empty() {
        diagnostics.push(*note(DiagnosticCode::PaperSpace, "model space holds nothing to cut, so paper space is used"));
    }
    Ok(expander.items)
}

/// Returns the number of columns or rows in the array of an INSERT. Copies that would coincide count as one.
fn array_count(count: i16, spacing: f64) -> i16 {
    if spacing == 0.0 { 1 } else { count.max(1) }
}

fn column_count(insert: &Insert) -> i16 {
    array_count(insert.column_count, insert.column_spacing)
}

fn row_count(insert: &Insert) -> i16 {
    array_count(insert.row_count, insert.row_spacing)
}

/// The size that a block has when it is fully expanded.
#[derive(Clone, Copy)]
struct ExpandedSize {
    /// The number of entities, as [`MAX_ENTITIES`] counts them.
    entities: u64,
    /// The number of levels of blocks inside this one.
    nested_levels: usize,
}

/// How far the counting of one block has got.
#[derive(Clone, Copy)]
enum BlockSizeState {
    NotCounted,
    /// The block is being counted, so meeting it again means that it inserts itself.
    InProgress,
    Counted(ExpandedSize),
}

/// Calculates what blocks would expand to, so that a drawing over the limits is refused before it uses any memory.
struct BlockSizeChecker<'a> {
    blocks: &'a [BlockDefinition],
    entities: &'a [Entity],
    states: Vec<BlockSizeState>,
}

impl BlockSizeChecker<'_> {
    /// Returns the size of a block that is inserted `depth` levels deep, or an error if it is over a limit.
    fn check(&mut self, block: usize, depth: usize) -> Result<ExpandedSize, Box<Diagnostic>> {
        match self.states[block] {
            BlockSizeState::Counted(size) => {
                check_nesting_depth(depth + size.nested_levels)?;
                Ok(size)
            }
            BlockSizeState::InProgress => {
                let message = format!("block `{}` inserts itself, so its nesting has no end", self.blocks[block].name);
                Err(error(DiagnosticCode::Limit, message).hint("audit or recover the drawing in a CAD program"))
            }
            BlockSizeState::NotCounted => {
                check_nesting_depth(depth)?;
                self.states[block] = BlockSizeState::InProgress;
                let size = self.count(block, depth)?;
                self.states[block] = BlockSizeState::Counted(size);
                Ok(size)
            }
        }
    }

    fn count(&mut self, block: usize, depth: usize) -> Result<ExpandedSize, Box<Diagnostic>> {
        // The block itself counts as one, so that a huge array of an empty block is refused too.
        let mut size = ExpandedSize { entities: 1, nested_levels: 0 };
        for &index in &self.blocks[block].entities {
            let entity = &self.entities[index];
            size.entities += match &entity.geometry {
                EntityGeometry::Insert { block: inner_block, placement } => {
                    let inner = self.check(*inner_block, depth + 1).map_err(|error| error.on_line(entity.line))?;
                    size.nested_levels = size.nested_levels.max(inner.nested_levels + 1);
                    inner.entities * column_count(placement) as u64 * row_count(placement) as u64
                }
                EntityGeometry::Polyline(polyline) => 1 + polyline.vertices.len() as u64,
                EntityGeometry::Spline(spline) => 1 + (spline.control_points.len() + spline.fit_points.len()) as u64,
                _ => 1,
            };
            if size.entities > MAX_ENTITIES {
                let message = format!(
                    "with this {} the drawing goes past the limit of {MAX_ENTITIES} entities",
                    entity.type_name()
                );
                let hint = "check the size of arrays, or split the drawing";
                return Err(error(DiagnosticCode::Limit, message).on_line(entity.line).hint(hint));
            }
        }
        Ok(size)
    }
}

fn check_nesting_depth(depth: usize) -> Result<(), Box<Diagnostic>> {
    if depth > MAX_NESTING_DEPTH {
        let message = format!("blocks are nested past the limit of {MAX_NESTING_DEPTH} levels");
        return Err(error(DiagnosticCode::Limit, message));
    }
    Ok(())
}

/// What the entities in one copy of a block inherit from the INSERTs that place it.
struct BlockInstance {
    system: CoordinateSystem,
    /// The layer of the INSERT, which the block's entities on layer `0` take as their own.
    insert_layer: Option<usize>,
    /// Whether this INSERT, or any that it is nested in, is on a frozen layer.
    is_frozen: bool,
}

/// Makes the items, and counts each layer's entities.
struct BlockExpander<'a> {
    blocks: &'a [BlockDefinition],
    entities: &'a [Entity],
    layers: &'a mut [DrawingLayer],
    tolerance: f64,
    items: Vec<Item>,
    /// The number of lines, arcs and points in `items`.
    segment_count: usize,
}

impl BlockExpander<'_> {
    fn expand_block(&mut self, block: usize, instance: &BlockInstance) -> Result<(), Box<Diagnostic>> {
        for &index in &self.blocks[block].entities {
            let entity = &self.entities[index];
            let layer = match instance.insert_layer {
                Some(insert_layer) if self.layers[entity.layer].name == "0" => insert_layer,
                _ => entity.layer,
            };
            match &entity.geometry {
                EntityGeometry::Unreported => {}
                EntityGeometry::Ignored(description) => self.count_ignored(layer, description),
                EntityGeometry::Damaged(damage) => {
                    self.report(layer, unreadable_entity_error(entity, &damage.reason).on_line(damage.line));
                }
                EntityGeometry::Insert { block: inner_block, placement } => {
                    if self.blocks[*inner_block].is_defined {
                        self.expand_insert(*inner_block, placement, layer, instance)?;
                    } else {
                        self.report(layer, missing_block_warning(&self.blocks[*inner_block]).on_line(entity.line));
                    }
                }
                _ => self.expand_entity(entity, layer, instance)?,
            }
        }
        Ok(())
    }

    /// Expands each copy of a block that an INSERT on `layer` places.
    fn expand_insert(
        &mut self,
        block: usize,
        insert: &Insert,
        layer: usize,
        outer: &BlockInstance,
    ) -> Result<(), Box<Diagnostic>> {
        let is_frozen = outer.is_frozen || self.layers[layer].is_frozen;
        for row in 0..row_count(insert) {
            for column in 0..column_count(insert) {
                let system = outer.system.block_system(insert, self.blocks[block].base_point, column, row);
                self.expand_block(block, &BlockInstance { system, insert_layer: Some(layer), is_frozen })?;
            }
        }
        Ok(())
    }

    /// Projects an entity that has geometry of its own, and adds it as an item on `layer`.
    fn expand_entity(
        &mut self,
        entity: &Entity,
        layer: usize,
        instance: &BlockInstance,
    ) -> Result<(), Box<Diagnostic>> {
        let mut projector = Projector::new(self.tolerance);
        let shape = match projector.project(&entity.geometry, &instance.system) {
            Ok(shape) => shape,
            Err(reason) => {
                self.report(layer, unreadable_entity_error(entity, &reason).on_line(entity.line));
                return Ok(());
            }
        };
        let z_span = projector.max_z - projector.min_z;
        if z_span > FLATNESS_TOLERANCE {
            self.report(layer, not_flat_warning(entity, z_span));
        }
        let Some(shape) = shape else {
            self.count_ignored(layer, &format!("{} of no length", entity.type_name()));
            return Ok(());
        };
        *self.layers[layer].entity_counts.entry(entity.type_name()).or_default() += 1;
        if z_span <= FLATNESS_TOLERANCE {
            self.record_elevation(layer, Elevation { z: projector.min_z, line: entity.line });
        }
        self.segment_count += match &shape {
            ItemShape::Path(contour) => contour.segments.len(),
            ItemShape::Point(_) => 1,
        };
        if self.segment_count > MAX_SEGMENTS {
            let message = format!("the drawing goes past the limit of {MAX_SEGMENTS} lines and arcs");
            let hint = "check the drawing's units, or allow a larger --tolerance";
            return Err(error(DiagnosticCode::Limit, message).on_line(entity.line).hint(hint));
        }
        self.items.push(Item { shape, layer, line: entity.line, is_in_frozen_block: instance.is_frozen });
        Ok(())
    }

    fn record_elevation(&mut self, layer: usize, elevation: Elevation) {
        let range =
            self.layers[layer].elevations.get_or_insert(ElevationRange { lowest: elevation, highest: elevation });
        if elevation.z < range.lowest.z {
            range.lowest = elevation;
        }
        if elevation.z > range.highest.z {
            range.highest = elevation;
        }
    }

    fn count_ignored(&mut self, layer: usize, description: &str) {
        *self.layers[layer].ignored_counts.entry(description.to_owned()).or_default() += 1;
    }

    /// Adds a diagnostic to a layer. Only the first with each code is kept, and the rest are counted as its repeats.
    fn report(&mut self, layer: usize, diagnostic: Box<Diagnostic>) {
        let diagnostics = &mut self.layers[layer].diagnostics;
        match diagnostics.iter_mut().find(|earlier| earlier.kind == diagnostic.kind) {
            Some(earlier) => earlier.repeats += 1,
            None => diagnostics.push(*diagnostic),
        }
    }
}

fn unreadable_entity_error(entity: &Entity, reason: &str) -> Box<Diagnostic> {
    let message = format!("this {} cannot be read: {reason}", entity.type_name());
    error(DiagnosticCode::BadEntity, message).hint("redraw it, or leave its layer out with --layer")
}

fn missing_block_warning(block: &BlockDefinition) -> Box<Diagnostic> {
    let message = format!("this INSERT names block `{}`, which is missing, so it is left out", block.name);
    warning(DiagnosticCode::MissingBlock, message).hint("bind external references before you export the drawing")
}

fn not_flat_warning(entity: &Entity, z_span: f64) -> Box<Diagnostic> {
    let message = format!(
        "this {} is not flat: it spans {} mm in Z, so it is projected onto the XY plane",
        entity.type_name(),
        format_number(z_span)
    );
    warning(DiagnosticCode::NotFlat, message).on_line(entity.line).hint("export a flat view, or flatten the drawing")
}
