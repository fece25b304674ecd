//! Writes the guesses about a drawing as a job file to start from, each with its reason in a comment.

use std::fmt::Write;

use super::guess::{Bit, Guess, Guesses, guess};
use super::job::{Job, Kind, Side};
use super::layer_names::LayerWords;
use crate::diagnostic::{format_number, printable};
use crate::drawing::Drawing;
use crate::geometry::{Bounds, Point};

const HEAD: &str = "# A job to start from. Check every tool, depth and feed before you cut. Bare lengths are millimetres.\nformat = 1\n";
/// A part may be drawn on its sheet's very edge.
const WINDOW_MARGIN: f64 = 1.0;
const USUAL_PLASMA_KERF: f64 = 1.2;
const MOST_WINDOWS: usize = 40;

fn quoted(name: &str) -> String {
    toml::Value::from(name).to_string()
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Process {
    #[default]
    Mill,
    Laser,
    Plasma,
    Lathe,
}

/// `given` has what the drawing was read with, which the job keeps. `tool` is the diameter of the first end mill.
pub fn starter_job(drawing: &Drawing, given: &Job, words: &LayerWords, process: Process, tool: Option<f64>) -> String {
    let guesses = guess(drawing, given.max_gap(), words, tool);
    let mut job = HEAD.to_owned();
    for (layer, why) in &guesses.left_out {
        _ = writeln!(job, "# Left out: {}, as {why}.", printable(layer));
    }
    let mut placement = placement(given, &guesses);
    let is_cut = |name: &str| guesses.operations.iter().any(|guess| guess.layer == name);
    let cut_layers: Vec<bool> = drawing.layers.iter().map(|layer| is_cut(&layer.name)).collect();
    let cut =
        drawing.items.iter().filter(|item| cut_layers[item.layer]).map(|item| item.bounds()).reduce(Bounds::union);
    let is_far = cut.is_some_and(|cut| !cut.grown(cut.size().length()).contains(Bounds::from_points([Point::ORIGIN])));
    if is_far && guesses.sheets.is_none() && process != Process::Lathe {
        let layers: Vec<String> =
            guesses.operations.iter().filter(|guess| !guess.is_rest).map(|guess| quoted(&guess.layer)).collect();
        _ = writeln!(
            placement,
            "origin = \"lower-left\"    # the drawn one is far from the parts\norigin_layers = [{}]",
            layers.join(", ")
        );
    }
    if !placement.is_empty() {
        _ = write!(job, "\n[drawing]\n{placement}");
    }
    match process {
        Process::Mill => job + &for_mill(&guesses),
        Process::Laser => job + &for_beam(&guesses, "laser", tool),
        Process::Plasma => job + &for_beam(&guesses, "plasma", tool.or(Some(USUAL_PLASMA_KERF))),
        Process::Lathe => job + &for_lathe(drawing, &guesses),
    }
}

/// Drawings for lasers most often allow for the kerf already, so with none given the beam runs on the line.
fn for_beam(guesses: &Guesses, kind: &str, kerf: Option<f64>) -> String {
    let mut job = String::new();
    for guess in guesses.operations.iter().filter(|guess| !guess.is_rest) {
        let (is_mark, layer) = (guess.side == Some(Side::On) && guess.depth.is_some(), printable(&guess.layer));
        if (guess.depth.is_some() && !is_mark) || (is_mark && kind == "plasma") || guess.has_only_points {
            _ = writeln!(job, "\n# Left out: {layer}, as this beam cuts only lines, and right through.");
            continue;
        }
        let (side, reason) = match kerf {
            Some(_) => (format!("{:?}", guess.side.unwrap_or(Side::Inside)).to_lowercase(), guess.side_reason),
            None => ("on".to_owned(), if is_mark { guess.side_reason } else { "on the line, as no kerf is given" }),
        };
        _ = writeln!(job, "\n[[operations]]\nlayers = [{}]\nkind = {kind:?}    # {}", quoted(&guess.layer), reason);
        _ = writeln!(
            job,
            "side = {side:?}\npower = {}\nfeed = {}",
            if is_mark { 200 } else { 1000 },
            if is_mark { 2000 } else { 600 }
        );
        if let Some(kerf) = kerf.filter(|_| side != "on") {
            _ = writeln!(job, "tool_diameter = {}    # the kerf\nopen_contours = \"on\"", format_number(kerf));
            job += if kind == "plasma" { "lead = 3\n" } else { "" };
        }
    }
    job
}

/// The layer that reaches furthest along and across is taken for the section.
fn for_lathe(drawing: &Drawing, guesses: &Guesses) -> String {
    let bounds = |name: &str| {
        let own = drawing.items.iter().filter(|item| drawing.layers[item.layer].name == name);
        own.map(|item| item.bounds()).fold(Bounds::EMPTY, Bounds::union)
    };
    let area = |name: &&str| bounds(name).size().x * bounds(name).size().y;
    let layers = guesses.operations.iter().map(|guess| guess.layer.as_str());
    let Some(layer) = layers.max_by(|a, b| area(a).total_cmp(&area(b))) else { return String::new() };
    let diameter = (2.0 * bounds(layer).max.y.max(-bounds(layer).min.y) + 1.0).ceil();
    let turn = |kind: &str| format!("\n[[operations]]\nlayers = [{}]\nkind = {kind:?}\ntool = 1\n", quoted(layer));
    let stock = format!("\n[stock]\ndiameter = {}    # just over the section's\nface = 1\n", format_number(diameter));
    format!("{stock}\n[tools.1]\nname = \"turning tool\"\n{}{}", turn("face"), turn("turn"))
}

fn for_mill(guesses: &Guesses) -> String {
    let mut job = String::new();
    _ = writeln!(job, "\n[stock]\nthickness = {}    # {}", format_number(guesses.thickness), guesses.thickness_reason);
    if let Some((layer, _)) = &guesses.sheets {
        _ = writeln!(job, "layer = {}", quoted(layer));
    }
    let mut bits = vec![Bit::EndMill(guesses.tool)];
    let mut operations = String::new();
    for guess in &guesses.operations {
        if !bits.contains(&guess.bit) {
            bits.push(guess.bit);
        }
        operations += &operation(guess, bits.iter().position(|bit| *bit == guess.bit).unwrap_or(0) + 1);
    }
    for (index, bit) in bits.iter().enumerate() {
        let (name, size, speed, feed, step) = match *bit {
            Bit::EndMill(size) => ("end mill", size, 12000, (200.0 * size).clamp(100.0, 1500.0), size / 2.0),
            Bit::Drill(size) => ("drill", size, 2000, 150.0, size),
        };
        let [size, feed, step] = [size, feed.round(), step].map(format_number);
        _ = writeln!(
            job,
            "\n[tools.{}]\nname = {name:?}\ndiameter = {size}\nspeed = {speed}\nfeed = {feed}\nstep_down = {step}",
            index + 1
        );
    }
    job + &operations
}

fn placement(given: &Job, guesses: &Guesses) -> String {
    let mut keys = String::new();
    if let Some(units) = given.drawing.units {
        _ = writeln!(keys, "units = {:?}", units.name());
    }
    if let Some(page) = given.drawing.encoding {
        _ = writeln!(keys, "encoding = {:?}", page.0.name());
    }
    if let Some(gap) = given.drawing.join {
        _ = writeln!(keys, "join = {gap:?}");
    }
    let Some((layer, sheets)) = &guesses.sheets else { return keys };
    for (index, sheet) in sheets.iter().enumerate().take(MOST_WINDOWS).filter(|_| sheets.len() > 1) {
        let Bounds { min, max } = sheet.grown(WINDOW_MARGIN);
        let corners = [min.x, min.y, max.x, max.y].map(format_number).join(", ");
        let idle = if index == 0 { "" } else { "# " };
        _ = writeln!(keys, "{idle}window = [{corners}]    # sheet {} of {}", index + 1, sheets.len());
    }
    if sheets.len() > 1
        || sheets.iter().any(|sheet| !sheet.grown(WINDOW_MARGIN).contains(Bounds::from_points([Point::ORIGIN])))
    {
        _ = writeln!(
            keys,
            "origin = \"lower-left\"    # X0 Y0 is the sheet's corner\norigin_layers = [{}]",
            quoted(layer)
        );
    }
    keys
}

fn operation(guess: &Guess, tool: usize) -> String {
    let named = |choice: &dyn std::fmt::Debug| format!("{choice:?}").to_lowercase();
    let mut keys = vec![
        format!("layers = [{}]", quoted(&guess.layer)),
        format!("kind = {:?}    # {}", named(&guess.kind), guess.reason),
        format!("tool = {tool}"),
    ];
    keys.extend(guess.side.map(|side| format!("side = {:?}", named(&side))));
    keys.extend(guess.depth.map(|depth| format!("depth = {}", format_number(depth))));
    let flags = [
        (guess.is_rest, "rest = true"),
        (guess.has_round_holes, "helix = true"),
        (guess.has_open_lines && guess.kind == Kind::Pocket, "open_contours = \"skip\"    # some lines are open"),
        (guess.has_open_lines && guess.kind != Kind::Pocket, "open_contours = \"on\"    # some lines are open"),
        (guess.skips_unfit, "skip_unfit = true    # some contours are smaller than any end mill"),
        (
            matches!(guess.side, Some(Side::Outside | Side::Auto)) && !guess.is_rest,
            "# tabs = 4    # unless the parts are held some other way",
        ),
    ];
    keys.extend(flags.into_iter().filter(|(holds, _)| *holds).map(|(_, key)| key.to_owned()));
    format!("\n[[operations]]\n{}\n", keys.join("\n"))
}
