//! Reads a DXF file by running each stage in turn, and decides the unit of its coordinates.

use super::expansion::expand_blocks;
use super::group_pairs::DxfFile;
use super::model::{Drawing, DrawingUnit};
use super::sections::{DxfContents, read_contents};
use crate::diagnostic::{Diagnostic, DiagnosticCode, note, warning};
use crate::files::code_page::CodePage;
use crate::toolpath::Units;

/// The default for how far fitted arcs may deviate from a curve, in millimetres.
pub const DEFAULT_TOLERANCE: f64 = 0.01;

/// The common values of the header variable `$INSUNITS`.
const INSUNITS_UNSPECIFIED: i64 = 0;
const INSUNITS_INCH: i64 = 1;
const INSUNITS_MILLIMETRE: i64 = 4;

/// The user's settings for reading a drawing.
#[derive(Debug, Clone, Copy)]
pub struct ReadOptions {
    /// Overrides the unit that the file declares.
    pub units: Option<Units>,
    /// Overrides the code page that the file declares, or that would be guessed.
    pub encoding: Option<CodePage>,
    /// A scale factor that is applied in addition to the unit.
    pub scale: f64,
    /// How far fitted arcs may deviate from a curve, in millimetres.
    pub tolerance: f64,
}

impl Drawing {
    /// Reads a text or binary DXF file. `name` is what diagnostics call the file.
    pub fn read(name: &str, bytes: Vec<u8>, options: ReadOptions) -> Result<Drawing, Box<Diagnostic>> {
        let file = DxfFile::new(bytes).map_err(|diagnostic| diagnostic.in_file(name))?;
        let add_file_and_excerpt = |diagnostic: &mut Diagnostic| {
            diagnostic.file = Some(name.to_owned());
            file.add_excerpt(diagnostic);
        };
        let mut drawing = match build_drawing(name, &file, options) {
            Ok(drawing) => drawing,
            Err(mut diagnostic) => {
                add_file_and_excerpt(&mut diagnostic);
                return Err(diagnostic);
            }
        };
        let layer_diagnostics = drawing.layers.iter_mut().flat_map(|layer| &mut layer.diagnostics);
        for diagnostic in drawing.diagnostics.iter_mut().chain(layer_diagnostics) {
            add_file_and_excerpt(diagnostic);
        }
        Ok(drawing)
    }
}

fn build_drawing(name: &str, file: &DxfFile, options: ReadOptions) -> Result<Drawing, Box<Diagnostic>> {
    let mut contents = read_contents(file, options.encoding)?;
    let unit = choose_unit(contents.unit_code, options.units, &mut contents.diagnostics);
    let items = expand_blocks(&mut contents, unit.millimetres * options.scale, options.tolerance)?;
    tracing::debug!(
        drawing = name,
        version = contents.version.as_deref(),
        unit = unit.name,
        unit_assumed = unit.is_assumed,
        layers = contents.layers.len(),
        entities = contents.entities.len(),
        items = items.len(),
        "read the drawing and expanded its blocks"
    );
    let DxfContents { version, layers, diagnostics, .. } = contents;
    Ok(Drawing { name: name.to_owned(), version, unit, layers, items, diagnostics })
}

/// Chooses the user's unit, or else the one that the file's `$INSUNITS` declares, or else millimetres.
fn choose_unit(insunits: i64, user_units: Option<Units>, diagnostics: &mut Vec<Diagnostic>) -> DrawingUnit {
    if let Some(units) = user_units {
        return DrawingUnit {
            name: units.name(),
            as_program_units: Some(units),
            millimetres: units.mm_per_unit(),
            is_assumed: false,
        };
    }
    let hint = "check the size, and give --drawing-units mm or inch if it is wrong";
    let Some(unit) = declared_unit(insunits) else {
        let message = if insunits == INSUNITS_UNSPECIFIED {
            "the drawing names no unit, so millimetres are assumed"
        } else {
            "the drawing names a unit that is not used for machined parts, so millimetres are assumed"
        };
        diagnostics.push(*note(DiagnosticCode::DrawingUnits, message).hint(hint));
        return DrawingUnit { name: "mm", as_program_units: Some(Units::Mm), millimetres: 1.0, is_assumed: true };
    };
    if insunits != INSUNITS_INCH && insunits != INSUNITS_MILLIMETRE {
        let message = format!("the drawing says that its unit is the {}", unit.name);
        diagnostics.push(*warning(DiagnosticCode::DrawingUnits, message).hint(hint));
    }
    unit
}

/// Returns the unit for a value of `$INSUNITS`. Units in which no part is drawn, such as miles, give `None`.
fn declared_unit(insunits: i64) -> Option<DrawingUnit> {
    let (name, millimetres) = match insunits {
        INSUNITS_INCH => ("inch", 25.4),
        2 => ("foot", 304.8),
        INSUNITS_MILLIMETRE => ("mm", 1.0),
        5 => ("cm", 10.0),
        6 => ("m", 1000.0),
        8 => ("microinch", 25.4e-6),
        9 => ("mil", 0.0254),
        10 => ("yard", 914.4),
        13 => ("micron", 0.001),
        14 => ("dm", 100.0),
        _ => return None,
    };
    let as_program_units = match insunits {
        INSUNITS_INCH => Some(Units::Inch),
        INSUNITS_MILLIMETRE => Some(Units::Mm),
        _ => None,
    };
    Some(DrawingUnit { name, as_program_units, millimetres, is_assumed: false })
}
