//! Takes a file through the stages, and settles its unit.

use super::model::{Drawing, DrawingUnit};
use super::{clean, expand, pairs};
use crate::diagnostic::{Diagnostic, DiagnosticCode, note, warning};
use crate::files::code_page::CodePage;
use crate::toolpath::Units;

/// The tolerance of curve fitting when none is given, in millimetres.
pub const DEFAULT_TOLERANCE: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub struct ReadOptions {
    /// Overrides what the file says.
    pub units: Option<Units>,
    /// Overrides the code page that the file states, or the guess.
    pub encoding: Option<CodePage>,
    /// A factor on top of the units.
    pub scale: f64,
    /// How far fitted arcs may stray from a curve.
    pub tolerance: f64,
}

impl Drawing {
    pub fn read(name: &str, bytes: Vec<u8>, options: ReadOptions) -> Result<Drawing, Box<Diagnostic>> {
        let file = pairs::File::open(bytes).map_err(|fault| fault.in_file(name))?;
        let finish = |diagnostic: &mut Diagnostic| {
            diagnostic.file = Some(name.to_owned());
            file.quote(diagnostic);
        };
        let build = || {
            let mut contents = clean::read(&file, options.encoding)?;
            let (unit_name, millimetres, is_assumed) =
                unit_of(contents.unit_code, options.units, &mut contents.messages);
            let unit = DrawingUnit { name: unit_name, millimetres, is_assumed };
            let items = expand::expand(&mut contents, unit.millimetres * options.scale, options.tolerance)?;
            let clean::Contents { version, layers, messages, .. } = contents;
            Ok(Drawing { name: name.to_owned(), version, unit, layers, items, diagnostics: messages })
        };
        let mut drawing = build().map_err(|mut fault: Box<Diagnostic>| {
            finish(&mut fault);
            fault
        })?;
        let faults = drawing.layers.iter_mut().flat_map(|layer| &mut layer.diagnostics);
        for message in drawing.diagnostics.iter_mut().chain(faults) {
            finish(message);
        }
        Ok(drawing)
    }
}

/// The unit's name and size in millimetres, and whether it is assumed.
fn unit_of(code: i64, chosen: Option<Units>, messages: &mut Vec<Diagnostic>) -> (&'static str, f64, bool) {
    let stated = match code {
        1 => Some(("inch", 25.4)),
        2 => Some(("foot", 304.8)),
        4 => Some(("mm", 1.0)),
        5 => Some(("cm", 10.0)),
        6 => Some(("m", 1000.0)),
        8 => Some(("microinch", 25.4e-6)),
        9 => Some(("mil", 0.0254)),
        10 => Some(("yard", 914.4)),
        13 => Some(("micron", 0.001)),
        14 => Some(("dm", 100.0)),
        _ => None,
    };
    let cure = "check the size, and give --drawing-units mm or inch if it is wrong";
    match (chosen, stated) {
        (Some(units), _) => (units.name(), units.mm_per_unit(), false),
        (None, Some((name, size))) => {
            if code != 1 && code != 4 {
                messages.push(
                    *warning(DiagnosticCode::DrawingUnits, format!("the drawing says that its unit is the {name}"))
                        .hint(cure),
                );
            }
            (name, size, false)
        }
        (None, None) => {
            let fact = if code == 0 { "names no unit" } else { "names a unit that suits no machined part" };
            messages.push(
                *note(DiagnosticCode::DrawingUnits, format!("the drawing {fact}, so millimetres are assumed"))
                    .hint(cure),
            );
            ("mm", 1.0, true)
        }
    }
}
