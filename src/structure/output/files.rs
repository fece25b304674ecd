//! Puts the routines in files, and prints them.

use std::collections::BTreeMap;

use super::headers::{add_variable_names, header_comments};
use super::jumps::{code_word, write_with_jumps};
use super::o_words::OWordWriter;
use crate::diagnostic::{Change, Diagnostic, SourceLocation};
use crate::gcode::OWordKeyword;
use crate::program::{Comment, Expr, Instruction, Line, Printer, ProgramTree, Routine, TemplateEvent};
use crate::structure::notes::{DialectPair, PortNotes, no_rule};
use crate::structure::numbering::Numbers;
use crate::toolpath::{BlockOrigin, Stop};

pub struct MacroFile {
    /// The name that the control expects. A main program's file has none, and may be called anything.
    pub name: Option<String>,
    pub text: Vec<u8>,
    /// The source of each line of the text.
    pub source_lines: Vec<SourceLocation>,
    /// The numbers of the lines that hold a parameter or a call, by their source.
    pub editable_lines: BTreeMap<SourceLocation, Vec<u32>>,
}

/// Returns the files, of which the first has the main program or the library's first macro.
pub fn print_files(
    mut tree: ProgramTree,
    programs: &[u32],
    numbers: &Numbers,
    dialects: DialectPair,
    printer: &mut Printer,
    notes: &mut PortNotes,
) -> Result<Vec<MacroFile>, Box<Diagnostic>> {
    add_variable_names(&mut tree);
    let mut o_words = OWordWriter::new(programs, numbers);
    let mut routines = Vec::new();
    for (index, routine) in tree.routines.iter().enumerate().filter(|(_, routine)| !routine.lines.is_empty()) {
        let mut lines = header_comments(&tree, index, programs[index], numbers, dialects, notes);
        lines.extend(numbered_lines(routine, index, numbers, dialects, notes));
        lines = if dialects.target_has_o_words() {
            o_words.write(index, &lines)?
        } else {
            write_with_jumps(lines, programs, numbers, dialects.target)?
        };
        routines.push((index, with_frame(routine, index, programs[index], lines, dialects)));
    }

    let is_library = tree.is_library();
    let has_own_files = dialects.has_folder && (is_library || !dialects.target_has_o_words());
    if routines.len() > 1 && !has_own_files && !dialects.can_share_file {
        return Err(no_rule(format!("a file for {} holds one program; give -o FOLDER/", dialects.target.name)));
    }
    let name_of = |routine: usize| {
        if routine == 0 { None } else { Some(dialects.target.output.subprogram_file_name(programs[routine])) }
    };
    let mut files = Vec::new();
    if has_own_files {
        files.extend(routines.into_iter().map(|(routine, lines)| (name_of(routine), lines)));
    } else if let Some((first, _)) = routines.first() {
        files.push((name_of(*first), in_one_file(routines, dialects)));
    }

    let print =
        |(name, lines): (Option<String>, Vec<Line>)| print_file(name, with_file_ends(lines, dialects), printer, notes);
    files.into_iter().map(print).collect()
}

/// The routine's lines, with the target's numbers for its variables.
fn numbered_lines(
    routine: &Routine,
    index: usize,
    numbers: &Numbers,
    dialects: DialectPair,
    notes: &mut PortNotes,
) -> Vec<Line> {
    let mut routine = routine.clone();
    let origin = BlockOrigin::at(routine.location);
    let mut copies = Vec::new();
    for argument in &routine.arguments {
        if let (Some(own), Some(slot)) = (numbers.ids.get(argument), numbers.arguments.get(argument))
            && *own != slot.variable
        {
            copies.push(Line::new(
                Instruction::assign(Expr::target_variable(*own), Expr::target_variable(slot.variable)),
                origin,
            ));
        }
    }
    routine.insert_at_start(copies);
    if index != 0 && routine.lines.iter().all(|line| line.instruction != Instruction::Return) {
        routine.lines.push(Line::new(Instruction::Return, origin));
    }
    for line in &mut routine.lines {
        let is_plain = line.instruction.is_idle()
            || line.instruction == Instruction::EndOfRun
            || matches!(line.instruction, Instruction::Block(_));
        if !is_plain || !line.instruction.inputs().is_empty() {
            notes.changes.add(Change::MacrosTranslated, line.origin.location);
        }
        if line.number.take_if(|number| *number > dialects.target.output.block_numbers).is_some() {
            notes.changes.add(Change::BlockNumbersDropped, line.origin.location);
        }
        line.instruction.rewrite(&mut |part| {
            if let Expr::Variable(variable) = part
                && let Some(id) = numbers.ids.get(variable)
            {
                *part = Expr::target_variable(*id);
            }
        });
    }
    routine.lines
}

/// Adds the line that names the routine, and the `endsub` of a subroutine.
fn with_frame(routine: &Routine, index: usize, program: u32, mut lines: Vec<Line>, dialects: DialectPair) -> Vec<Line> {
    if lines.first().is_some_and(Line::is_header) {
        return lines;
    }
    let origin = BlockOrigin::at(routine.location);
    let mut comments = routine.title.clone();
    if routine.number.is_none()
        && let Some(name) = &routine.name
    {
        comments.insert(0, Comment::new(name));
    }
    let instruction = if dialects.target_has_o_words() && index != 0 {
        let end = BlockOrigin::at(lines.last().map_or(routine.location, |last| last.origin.location));
        lines.push(Line::new(Instruction::OWord(program, OWordKeyword::Endsub, Vec::new()), end));
        Instruction::OWord(program, OWordKeyword::Sub, Vec::new())
    } else if dialects.target.output.program_numbers > 0 {
        Instruction::ProgramNumber(program)
    } else {
        if routine.number.is_some() {
            comments.insert(0, Comment::new(format!("O{program:04}")));
        }
        Instruction::Nothing
    };
    lines.insert(0, Line { comments, ..Line::new(instruction, origin) });
    lines
}

/// Subprograms follow their main program, but LinuxCNC's subroutines must come before their calls.
fn in_one_file(mut routines: Vec<(usize, Vec<Line>)>, dialects: DialectPair) -> Vec<Line> {
    let mut lines = Vec::new();
    if dialects.target_has_o_words()
        && let Some((0, main)) = routines.first_mut()
    {
        lines.extend(main.drain(..usize::from(main.first().is_some_and(Line::is_header))));
        routines.rotate_left(1);
    }
    lines.extend(routines.into_iter().flat_map(|(_, own)| own));
    lines
}

/// Adds the `%` marks that no template writes. A LinuxCNC file of subroutines has none, and ends with M2 instead.
fn with_file_ends(mut lines: Vec<Line>, dialects: DialectPair) -> Vec<Line> {
    let target = dialects.target;
    let mark = Line::new(Instruction::TapeMark, BlockOrigin::default());
    if matches!(lines.last().map(|last| &last.instruction), Some(Instruction::OWord(_, OWordKeyword::Endsub, _))) {
        let end = target.end_code(Stop::End).map(|code| Instruction::words(vec![code_word(code, target)]));
        lines.extend(end.map(|end| Line::new(end, BlockOrigin::default())));
    } else if target.output.tape_marks {
        if !lines.iter().any(|line| line.has_layout(TemplateEvent::Footer)) {
            lines.push(mark.clone());
        }
        if !lines.first().is_some_and(Line::is_header) {
            lines.insert(0, mark);
        }
    }
    lines
}

fn print_file(
    name: Option<String>,
    lines: Vec<Line>,
    printer: &mut Printer,
    notes: &mut PortNotes,
) -> Result<MacroFile, Box<Diagnostic>> {
    let mut editable_lines = BTreeMap::<SourceLocation, Vec<u32>>::new();
    for line in &lines {
        let first_line = printer.line_count() as u32 + 1;
        printer.print(line);
        let is_editable = match &line.instruction {
            Instruction::Assign(assignment) => assignment.is_parameter,
            Instruction::Block(_) | Instruction::OWord(_, OWordKeyword::Call, _) => {
                !line.instruction.inputs().is_empty()
            }
            _ => false,
        };
        if is_editable {
            editable_lines.entry(line.origin.location).or_default().extend(first_line..=printer.line_count() as u32);
        }
    }
    let printed = printer.take_text();
    notes.changes.extend(&printed.changes);
    match printed.diagnostics.into_vec().into_iter().find(Diagnostic::is_error) {
        Some(error) => Err(Box::new(error)),
        None => Ok(MacroFile { name, text: printed.text, source_lines: printed.source_lines, editable_lines }),
    }
}
