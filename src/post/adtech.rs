//! Adtech's `GTEMPLET.GT`: for each layer, blocks of text for points, lines, arcs and jumps.

use std::collections::BTreeMap;
use std::ops::Range;

use super::arcs::{Fit, fit};

use crate::diagnostic::{Diagnostic, DiagnosticCode, closest_name, error};
use crate::files::{MAX_INPUT_BYTES, locate_at_line, text};
use crate::geometry::{Point, Segment};
use crate::program::Decimal;
use crate::toolpath::AdtechFigure;

const DIGIT: f64 = 0.001;
const LAYER_BLOCKS: [&str; 5] = ["POINT", "LINE", "ARCW", "ARCI", "CUTTERBACK"];

/// Its text is held a byte to a character, so that a comment in any code page is written as it came.
pub struct AdtechTemplate {
    name: String,
    /// By layer and keyword. `HEADER` and `END` are of layer 0.
    blocks: BTreeMap<(u32, &'static str), String>,
}

#[derive(Default)]
pub struct AdtechOutput {
    pub text: Vec<u8>,
    /// For each line or arc of the drawing, the lines of text that cut it. A jump has none to cut.
    pub cuts: Vec<(Range<u32>, Option<Segment>)>,
    lines: u32,
    /// Where the tool is, unless a block of the template may have moved it.
    at: Option<Point>,
}

fn rounded(point: Point) -> Point {
    Point::new((point.x / DIGIT).round(), (point.y / DIGIT).round()) * DIGIT
}

/// The block that a keyword opens. `layer` is the one that is open.
fn keyword(spelt: &str, layer: Option<u32>) -> Result<(u32, &'static str), Box<Diagnostic>> {
    let plain: String = spelt.to_ascii_uppercase().split_whitespace().collect();
    if let Some(name) = ["HEADER", "END"].into_iter().find(|name| *name == plain) {
        return Ok((0, name));
    }
    if let Some(name) = LAYER_BLOCKS.into_iter().find(|name| *name == plain) {
        let outside = || {
            error(DiagnosticCode::Template, format!("<{name}> is not inside a layer's section"))
                .hint("put it between <ADTLAYER n HEAD> and <ADTLAYER n HEADEND>")
        };
        return layer.map(|layer| (layer, name)).ok_or_else(outside);
    }
    let numbered = |name: &'static str| {
        Some((
            plain
                .strip_prefix("ADTLAYER")?
                .strip_suffix(name)?
                .parse()
                .ok()
                .filter(|number| (1..=16).contains(number))?,
            name,
        ))
    };
    numbered("HEADEND").or_else(|| numbered("HEAD")).ok_or_else(|| {
        let known = LAYER_BLOCKS.into_iter().chain([
            "HEADER",
            "END",
            "ADTLAYER 1 HEAD",
            "ADTLAYER 1 HEADEND",
            "X",
            "Y",
            "I",
            "J",
        ]);
        let hint = closest_name(spelt, known)
            .map_or("the layers are 1 to 16, and the values are <X>, <Y>, <I> and <J>".to_owned(), |near| {
                format!("did you mean <{near}>?")
            });
        error(DiagnosticCode::Template, format!("<{spelt}> is not a keyword")).hint(hint)
    })
}

impl AdtechTemplate {
    pub fn parse(name: &str, bytes: Vec<u8>) -> Result<AdtechTemplate, Vec<Box<Diagnostic>>> {
        let bytes = text::normalise(bytes);
        let (shown, source): (String, String) = (
            text::decode(bytes.clone()),
            bytes.iter().take_while(|&&byte| byte != 0x1a).map(|&byte| char::from(byte)).collect(),
        );
        let (mut template, mut faults) =
            (AdtechTemplate { name: name.to_owned(), blocks: BTreeMap::new() }, Vec::new());
        let (mut open, mut layer) = (None, None);
        for (index, line) in source.lines().enumerate() {
            let line = line.split("//").next().unwrap_or("").trim_matches(|c: char| c.is_ascii_whitespace());
            if let Err(fault) = template.take_line(line, &mut open, &mut layer) {
                faults.push(locate_at_line(fault, name, &shown, index + 1));
            }
            if faults.len() >= 50 {
                break;
            }
        }
        if template.blocks.is_empty() && faults.is_empty() {
            faults.push(error(DiagnosticCode::Template, "the template has no block").in_file(name));
        }
        if faults.is_empty() { Ok(template) } else { Err(faults) }
    }

    fn take_line(
        &mut self,
        mut line: &str,
        open: &mut Option<(u32, &'static str)>,
        layer: &mut Option<u32>,
    ) -> Result<(), Box<Diagnostic>> {
        let is_value = |name: &str| ["X", "Y", "I", "J"].iter().any(|value| value.eq_ignore_ascii_case(name.trim()));
        if let Some((spelt, rest)) =
            line.strip_prefix('<').and_then(|rest| rest.split_once('>')).filter(|(spelt, _)| !is_value(spelt))
        {
            // The lines under a faulty keyword are passed over, so that it is reported once.
            *open = Some((u32::MAX, ""));
            let block = keyword(spelt, *layer)?;
            *layer = Some(block.0).filter(|_| block.0 > 0 && block.1 != "HEADEND");
            if self.blocks.insert(block, String::new()).is_some() {
                return Err(error(DiagnosticCode::Template, format!("<{spelt}> appears twice")));
            }
            (*open, line) = (Some(block), rest.trim_start());
        }
        if line.is_empty() || open.is_some_and(|(layer, _)| layer == u32::MAX) {
            return Ok(());
        }
        let skipped_block = |rest: &str| matches!(rest.trim_start().as_bytes(), [letter, b'0'..=b'9' | b'<' | b'-' | b'.', ..] if letter.is_ascii_alphabetic());
        if line.strip_prefix('/').is_some_and(|rest| !skipped_block(rest)) {
            return Err(error(DiagnosticCode::Template, "this comment starts with only one slash")
                .hint("start it with two; the manual's example is misprinted"));
        }
        let block = open.ok_or_else(|| {
            error(DiagnosticCode::Template, "this text is outside any block").hint("start the template with <HEADER>")
        })?;
        let mut pieces = line.split('<');
        let mut text = pieces.next().unwrap_or("").to_owned();
        for piece in pieces {
            let Some((name, rest)) = piece.split_once('>') else {
                text += &format!("<{piece}");
                continue;
            };
            if !is_value(name) {
                return Err(keyword(name, Some(1)).err().unwrap_or_else(|| {
                    error(DiagnosticCode::Template, format!("<{name}> must be at the start of its line"))
                }));
            }
            let name = name.trim().to_ascii_uppercase();
            if !LAYER_BLOCKS.contains(&block.1) || ("IJ".contains(&name) && !block.1.starts_with("ARC")) {
                return Err(error(DiagnosticCode::Template, format!("<{name}> has no value in this block")));
            }
            text += &format!("<{name}>{rest}");
        }
        *self.blocks.entry(block).or_default() += &(text + "\n");
        Ok(())
    }

    /// `drawing` names the drawing in messages.
    pub fn write(
        &self,
        drawing: &str,
        layers: &[(u32, Vec<AdtechFigure>)],
    ) -> Result<AdtechOutput, Vec<Box<Diagnostic>>> {
        let (mut listing, mut faults) = (AdtechOutput::default(), BTreeMap::new());
        self.block((0, "HEADER"), None, &mut listing);
        for (layer, figures) in layers.iter().filter(|(_, figures)| !figures.is_empty()) {
            let mut lacks = |keyword: &'static str, line: u32| {
                let fact = match self.blocks.contains_key(&(*layer, "HEAD")) {
                    true => (
                        keyword,
                        format!("{} has no <{keyword}> block for ADTLAYER{layer}, which this entity needs", self.name),
                    ),
                    false => (
                        "HEAD",
                        format!(
                            "{} has no <ADTLAYER {layer} HEAD>, and the drawing has geometry on that layer",
                            self.name
                        ),
                    ),
                };
                let hint = "add the block to the template, or leave the layer out with --layer";
                faults.entry((*layer, fact.0)).or_insert_with(|| {
                    error(DiagnosticCode::Template, fact.1).in_file(drawing).on_line(line).hint(hint)
                });
            };
            self.block((*layer, "HEAD"), None, &mut listing);
            listing.at = None;
            for figure in figures {
                match figure {
                    AdtechFigure::Point(at, line) => {
                        self.block((*layer, "POINT"), Some((rounded(*at), Point::ORIGIN)), &mut listing)
                            .unwrap_or_else(|| lacks("POINT", *line));
                        listing.at = None;
                    }
                    AdtechFigure::Path(contour, line) => contour.segments.iter().for_each(|segment| {
                        self.cut(*layer, segment, &mut listing, &mut |keyword| lacks(keyword, *line))
                    }),
                }
            }
            self.block((*layer, "HEADEND"), None, &mut listing);
        }
        self.block((0, "END"), None, &mut listing);
        if listing.text.len() as u64 > MAX_INPUT_BYTES {
            return Err(vec![error(DiagnosticCode::Limit, "the output is over the limit of 1 GiB")]);
        }
        if faults.is_empty() { Ok(listing) } else { Err(faults.into_values().collect()) }
    }

    fn cut(&self, layer: u32, segment: &Segment, listing: &mut AdtechOutput, lacks: &mut dyn FnMut(&'static str)) {
        let (start, end) = (
            listing.at.filter(|at| at.distance(segment.start) < 1.5 * DIGIT).unwrap_or(rounded(segment.start)),
            rounded(segment.end),
        );
        let mut write =
            |keyword: &'static str, values: (Point, Point), cut: Option<Segment>, listing: &mut AdtechOutput| {
                let first = listing.lines + 1;
                self.block((layer, keyword), Some(values), listing).unwrap_or_else(|| lacks(keyword));
                listing.cuts.push((first..listing.lines + 1, cut));
                listing.at = Some(values.0);
            };
        if listing.at != Some(start) {
            write("CUTTERBACK", (start, Point::ORIGIN), None, listing);
        }
        let pieces: Vec<Segment> = match fit(segment, start, end, DIGIT) {
            Fit::Line if start == end => return,
            Fit::Line => return write("LINE", (end, Point::ORIGIN), Some(*segment), listing),
            Fit::Center(center) if center.length() < 9999.0 => {
                return write(
                    if segment.arc.is_some_and(|bend| bend.sweep < 0.0) { "ARCW" } else { "ARCI" },
                    (end, center),
                    Some(*segment),
                    listing,
                );
            }
            Fit::Center(_) | Fit::Halves => vec![segment.subsegment(0.0, 0.5), segment.subsegment(0.5, 1.0)],
        };
        pieces.iter().for_each(|piece| self.cut(layer, piece, listing, lacks));
    }

    /// Writes a block with its end point and centre, if the template has it.
    fn block(
        &self,
        key: (u32, &'static str),
        values: Option<(Point, Point)>,
        listing: &mut AdtechOutput,
    ) -> Option<()> {
        let mut text = self.blocks.get(&key)?.clone();
        for (name, value) in values
            .into_iter()
            .flat_map(|(end, center)| [("<X>", end.x), ("<Y>", end.y), ("<I>", center.x), ("<J>", center.y)])
        {
            text = text.replace(name, &Decimal::fixed((value / DIGIT).round() as i64, 3, 3).to_string());
        }
        if listing.text.len() as u64 <= MAX_INPUT_BYTES {
            listing.lines += text.matches('\n').count() as u32;
            listing.text.extend(text.chars().map(|c| c as u8));
        }
        Some(())
    }
}
