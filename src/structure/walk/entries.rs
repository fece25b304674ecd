//! Starts the paths at the main program or at each macro of a library, and gathers the translated lines.

use std::collections::{BTreeMap, BTreeSet};

use super::paths::Walker;
use super::state::{ObstacleKind, PathState, StandInSet, WalkContext, WalkObstacle};
use super::variants::have_different_numbers;
use crate::dialect::{G, Group, M, Role};
use crate::interp::PlainBlock;
use crate::post::{Symbol, SymbolValue, WordQuantity, WriterLog};
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree, TemplateEvent};
use crate::structure::analysis::usual_mode;
use crate::structure::flow::{LineIndex, RoutineEffects};
use crate::structure::notes::DialectPair;

use crate::structure::source_words::code_block;
use crate::toolpath::{AXIS_LETTERS, Action, Axes, BlockOrigin};

/// The groups in which a library's caller may have left any code.
const INHERITED_GROUPS: [Group; 7] =
    [Group::Units, Group::XValues, Group::Distance, Group::Plane, Group::FeedMode, Group::Return, Group::Motion];
/// The stand-ins for what a library's caller has left in force.
const CALLER_POSITIONS: [f64; 2] = [31.7, 33.1];
const CALLER_FEEDS: [f64; 2] = [0.83, 0.71];
const CALLER_SPEEDS: [f64; 2] = [777.0, 733.0];
const CALLER_TOOLS: [u32; 2] = [24, 18];
const CALLER_REGISTERS: [u32; 2] = [25, 19];

pub struct TranslatedBlocks {
    /// The text of each block, and what is to be written before each statement.
    texts: BTreeMap<LineIndex, Vec<Line>>,
    /// The statements and comments that are in `texts` already.
    replaced: BTreeSet<LineIndex>,
    /// The header and the opening modes of the main program.
    opening: Vec<Line>,
    pub log: WriterLog,
    /// The modes that a library's callers must have in force, because the text would be another in other modes.
    pub assumed_modes: Vec<G>,
}

pub fn translate_blocks(context: WalkContext) -> Result<TranslatedBlocks, Vec<WalkObstacle>> {
    let mut translated = translate_for(context, None)?;
    let second = translate_for(WalkContext { stand_ins: StandInSet::Second, ..context }, None)?;
    let has_stand_in = |(line, text): (&LineIndex, &Vec<Line>)| {
        let is_different = second.texts.get(line).is_some_and(|other| have_different_numbers(text, other));
        if is_different { Some(WalkObstacle { line: *line, kind: ObstacleKind::NeedsNumbers(None) }) } else { None }
    };
    let obstacles: Vec<WalkObstacle> = translated.texts.iter().filter_map(has_stand_in).collect();
    if !obstacles.is_empty() {
        return Err(obstacles);
    }

    if !context.tree.is_library() {
        return Ok(translated);
    }
    let source = context.dialects.source;
    let has_same_text = |mode: G| translate_for(context, Some(mode)).is_ok_and(|other| other.texts == translated.texts);

    let mut assumed_modes = Vec::new();
    for group in INHERITED_GROUPS {
        let Some(usual) = usual_mode(group, source).filter(|usual| source.g.has(*usual)) else { continue };
        let is_other =
            |code: &G| code.group() == group && *code != usual && (group != Group::Motion || *code == G::Line);
        let mut others =
            source.g.iter().map(|(_, meaning)| meaning.kind).filter(is_other).filter(|code| *code != G::InverseTime);
        if always_depends_on(group, context) || !others.all(has_same_text) {
            assumed_modes.push(usual);
        }
    }
    translated.assumed_modes = assumed_modes;
    Ok(translated)
}

/// Whether a library's meaning depends on its caller's mode in a way that its text does not show.
fn always_depends_on(group: Group, context: WalkContext) -> bool {
    let DialectPair { source, target, .. } = context.dialects;
    let effects = &context.analysis.effects;
    match group {
        // The macro restores the units of its caller. On this target that cannot be in inches.
        Group::Units => {
            !target.g.has(G::Inch)
                && context.tree.expression_parts().any(|part| *part == Expr::Control(ControlValue::Mode(Group::Units)))
        }
        // After a change of tool length, controls differ in where an increment of Z starts.
        Group::Distance => {
            source.rules.tools.length_takes_effect != target.rules.tools.length_takes_effect
                && effects.iter().any(|routine| routine.groups.contains(&Group::Length))
        }
        _ => false,
    }
}

/// `caller_mode` is a code that a library's caller has left in force, in place of the usual one.
fn translate_for(context: WalkContext, caller_mode: Option<G>) -> Result<TranslatedBlocks, Vec<WalkObstacle>> {
    let (mut walker, opening) = walk(context, caller_mode, BTreeSet::new());
    let disputed: BTreeSet<LineIndex> =
        walker.variants.iter().filter(|(_, variants)| variants.texts.len() > 1).map(|(index, _)| *index).collect();
    if !disputed.is_empty() && walker.obstacles.is_empty() {
        walker = walk(context, caller_mode, disputed).0;
    }
    if !walker.obstacles.is_empty() {
        return Err(walker.obstacles);
    }
    let mut translated = TranslatedBlocks {
        texts: BTreeMap::new(),
        replaced: BTreeSet::new(),
        opening,
        log: walker.log,
        assumed_modes: Vec::new(),
    };
    let mut obstacles = Vec::new();
    for (line, mut variants) in walker.variants {
        let text = match (variants.texts.len(), variants.error.take()) {
            (0, Some(error)) => Err(ObstacleKind::Refused(error)),
            (0 | 1, _) => Ok(variants.texts.pop().unwrap_or_default()),
            _ => variants.common_text(),
        };
        match text {
            Ok(text) => _ = translated.texts.insert(line, text),
            Err(kind) => obstacles.push(WalkObstacle { line, kind }),
        }
        if variants.is_written_by_porter {
            translated.replaced.insert(line);
        }
    }
    if obstacles.is_empty() { Ok(translated) } else { Err(obstacles) }
}

/// Returns the finished walker, and the lines that open the main program.
fn walk<'w, 'a>(
    context: WalkContext<'w, 'a>,
    caller_mode: Option<G>,
    disputed: BTreeSet<LineIndex>,
) -> (Walker<'w, 'a>, Vec<Line>) {
    let mut walker = Walker::new(context, disputed);
    let mut start = PathState {
        source: context.source.clone(),
        porter: context.porter.clone(),
        modal_symbols: Vec::new(),
        drifting_axes: Axes::NONE,
    };
    if !context.tree.is_library() {
        let opening = open_main_program(context.tree, &mut start);
        walker.walk_routine(0, start);
        return (walker, opening);
    }
    for spindle in [M::SpindleCw, M::SpindleOff] {
        let mut entry = start.clone();
        enter_from_caller(context, caller_mode, spindle, &mut entry);
        for routine in context.tree.entry_points() {
            walker.walk_routine(routine, entry.clone());
        }
    }
    (walker, Vec::new())
}

fn open_main_program(tree: &ProgramTree, state: &mut PathState) -> Vec<Line> {
    let main = &tree.routines[0];
    let writer = &mut state.porter.writer;
    if state.porter.overrides.has(TemplateEvent::Header) {
        let origin = BlockOrigin::at(main.location);
        main.number.into_iter().for_each(|number| writer.push(origin.step(Action::ProgramNumber(number))));
        main.title.iter().for_each(|title| writer.push(origin.step(Action::Comment(title.text.clone()))));
    } else {
        writer.skip_header();
    }
    let first_code = main.lines.get(opening_position(tree)).map(|line| line.origin.location);
    state.porter.open_program(BlockOrigin::at(first_code.unwrap_or_default()));
    state.porter.take_lines()
}

/// The opening modes come after the parameters, which a setter expects at the top.
fn opening_position(tree: &ProgramTree) -> usize {
    let is_preamble = |line: &&Line| match &line.instruction {
        Instruction::Nothing | Instruction::BlankLine => true,
        Instruction::Assign(assignment) => {
            !assignment.target.is_volatile() && !line.instruction.inputs().into_iter().any(Expr::is_volatile)
        }
        _ => false,
    };
    tree.routines[0].lines.iter().take_while(is_preamble).count()
}

/// Puts both controls in the state in which a caller might leave them. Its position, tool, feed and speed are unknown.
fn enter_from_caller(context: WalkContext, mode: Option<G>, spindle: M, state: &mut PathState) {
    let source = context.dialects.source;
    let mut position = code_block(source.g.find(G::Rapid));
    for axis in source.axes.iter() {
        position = position.with_word(AXIS_LETTERS[axis], Expr::Number(context.stand_ins.choose(CALLER_POSITIONS)));
    }
    let modes = code_block(mode.and_then(|mode| source.g.find(mode)));

    let settings = code_block(source.m.find(spindle))
        .with_word(b'F', Expr::Number(context.stand_ins.choose(CALLER_FEEDS)))
        .with_word(b'S', Expr::Number(context.stand_ins.choose(CALLER_SPEEDS)));
    for mut block in [position, modes, settings] {
        for index in 0..block.words.len() {
            block.words[index].value = block.value_of(&block.words[index]).as_number().unwrap_or(0.0);
        }
        state.source.run(&[PlainBlock { words: block.words, ..PlainBlock::default() }]);
    }
    let [tool, register] = [CALLER_TOOLS, CALLER_REGISTERS].map(|numbers| context.stand_ins.choose(numbers));
    let tools = &mut state.source.executor.modes.tools;
    tools.in_spindle = tool;
    tools.is_tool_known = true;
    if !source.rules.tools.registers_follow_tool {
        tools.radius_register = register;
        tools.length_register = register;
    }
    state.porter.writer.skip_header();
    state.porter.assume_state(&state.source.executor);
    if context.dialects.target.g.has(G::Diameters) {
        state.porter.assume_target_mode(G::Diameters);
    }
    // Few callers state G98 or G99, and the controls start in different ones, so a macro that drills states its own.
    let drills = |routine: &RoutineEffects| routine.groups.contains(&Group::Cycle) && routine.letters.contains(&b'R');
    if let Some(usual) = usual_mode(Group::Return, context.dialects.target)
        && context.analysis.effects.iter().any(drills)
    {
        state.porter.assume_target_mode(usual);
    }
    let modes = &state.source.executor.modes;
    let unknowns = [
        (WordQuantity::of(Role::Feed), modes.feed.rate),
        (WordQuantity::of(Role::Speed), modes.spindle.current.speed),
        (WordQuantity::of(Role::LengthRegister), f64::from(register)),
        (WordQuantity::of(Role::RadiusRegister), f64::from(register)),
        (WordQuantity::LoadedTool, f64::from(tool)),
    ];
    state.keep_modal_symbols(
        unknowns
            .map(|(quantity, number)| Symbol { quantity, number, value: SymbolValue::Unknown, depends_on: None })
            .into(),
    );
}

impl TranslatedBlocks {
    /// Replaces the tree's untranslated blocks by their text. A block that no path reaches is dropped.
    /// `finish` may change the lines that each of the tree's lines has become.
    pub fn apply_to(mut self, tree: &mut ProgramTree, finish: impl Fn(LineIndex, &Line, &mut Vec<Line>)) {
        let has_header = self.opening.first().is_some_and(Line::is_header);
        let opening_position = if has_header { 0 } else { opening_position(tree) };
        for (routine_index, routine) in tree.routines.iter_mut().enumerate() {
            for (index, line) in std::mem::take(&mut routine.lines).into_iter().enumerate() {
                if (routine_index, index) == (0, opening_position) {
                    routine.lines.append(&mut self.opening);
                }
                let mut text = self.texts.remove(&(routine_index, index)).unwrap_or_default();
                if !matches!(line.instruction, Instruction::Untranslated(_))
                    && !self.replaced.contains(&(routine_index, index))
                {
                    text.push(line.clone());
                }
                finish((routine_index, index), &line, &mut text);
                routine.lines.extend(text);
            }
        }
    }
}
