//! Recognises files that are often mistaken for DXF drawings, so that the error can say what to do with them.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

const EXPORT_HINT: &str = "export the outlines as DXF from the program that made it";

/// A kind of file that is not DXF.
struct ForeignFormat {
    /// A file is of this kind if it starts with any of these byte strings.
    signatures: &'static [&'static [u8]],
    description: &'static str,
    hint: &'static str,
}

/// The first format that matches is used. So a GIF, which starts with `G`, must be listed before programs.
const FOREIGN_FORMATS: [ForeignFormat; 9] = [
    ForeignFormat {
        signatures: &[b"AC1", b"AC2"],
        description: "a DWG file",
        hint: "open it in a CAD program and save it as DXF",
    },
    ForeignFormat {
        signatures: &[b"%PDF"],
        description: "a PDF file",
        hint: "ask for the DXF, or import the PDF into a CAD program and save it as DXF",
    },
    ForeignFormat {
        signatures: &[b"PK\x03\x04", b"\x1f\x8b", b"7z", b"Rar!"],
        description: "an archive",
        hint: "unpack it first",
    },
    ForeignFormat { signatures: &[b"<"], description: "an SVG, HTML or XML file", hint: EXPORT_HINT },
    ForeignFormat {
        signatures: &[b"ISO-10303", b"solid"],
        description: "a 3D model",
        hint: "export a face or a sketch as DXF",
    },
    ForeignFormat {
        signatures: &[b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"%!PS"],
        description: "a picture",
        hint: "trace it, and save the outlines as DXF",
    },
    ForeignFormat { signatures: &[b"AutoCAD DXB"], description: "a DXB file", hint: EXPORT_HINT },
    ForeignFormat {
        signatures: &[b"version https://git-lfs"],
        description: "a Git LFS pointer",
        hint: "fetch the real file with `git lfs pull`",
    },
    ForeignFormat {
        signatures: &[b"%", b"G", b"O", b"N", b"("],
        description: "a program or other text",
        hint: "programs go to `ncport check` or `ncport retarget`",
    },
];

/// Returns an error unless the file starts as a text DXF file does, with the digits of a group code.
pub fn check_is_text_dxf(bytes: &[u8]) -> Result<(), Box<Diagnostic>> {
    let start = bytes.trim_ascii_start();
    let Some(first_byte) = start.first() else {
        return Err(not_dxf_error("an empty file", "export or download the drawing again"));
    };
    for format in &FOREIGN_FORMATS {
        if format.signatures.iter().any(|signature| start.starts_with(signature)) {
            return Err(not_dxf_error(format.description, format.hint));
        }
    }
    if !first_byte.is_ascii_digit() {
        return Err(not_dxf_error("some other kind of file", EXPORT_HINT));
    }
    Ok(())
}

fn not_dxf_error(description: &str, hint: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::NotDxf, format!("this is {description}, not a DXF drawing")).hint(hint)
}
