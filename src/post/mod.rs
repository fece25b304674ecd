//! Steps to text, through a dialect's Tera template or an Adtech template.
//!
//! The writer decides what each block says, and the template how it looks. What the target lacks is worked out
//! by `motion`, or refused. The writer does its best and trusts nothing: the proof has the last word.

mod adtech;
mod arcs;
mod holes;
mod layout;
mod listing;
mod moves;
mod setup;
mod spelling;
mod stencil;
mod switches;
mod turning;

pub use adtech::{AdtechTemplate, Listing as AdtechListing};
pub use layout::Layout;
pub use listing::Numbering;

use rustc_hash::FxHashMap;

use crate::change::{Change, Changes};
use crate::diagnostic::{Cause, Diagnostics, Fault, error};
use crate::dialect::{Dialect, G, M};
use crate::machine::Tables;
use crate::motion::{self, Compensator, Offsets, Style, Unknowns};
use crate::toolpath::{
    Action, Axes, Coolant, Feed, FeedMode, Length, Plane, Position, RADIUS, Size, Spindle, Step, Stop, Tag, Units,
};
use layout::{Event, Var};
use listing::Listing;
use spelling::Spelling;

#[derive(Debug, Clone, Copy)]
pub struct WriteOptions {
    pub units: Units,
    pub numbering: Numbering,
    /// Write plain moves even for the cycles that the target has.
    pub expand_cycles: bool,
    /// The same for tapping, where plain moves are not tied to the spindle. Without it, that is refused.
    pub expand_taps: bool,
    /// Work compensation out, as a control of this style would.
    pub expand_compensation: Option<Style>,
    /// The steps come from the same control, so codes with no known meaning can stay.
    pub same_control: bool,
    /// Note which line of the source each line comes from.
    pub maps_lines: bool,
}

/// The modal state that the text so far has set. `None` is not known, and is stated when next needed.
#[derive(Debug, Clone, Default)]
struct Written {
    motion: Option<G>,
    plane: Option<Plane>,
    incremental: Option<bool>,
    feed_mode: Option<FeedMode>,
    feed: Option<Feed>,
    spindle: Spindle,
    coolant: Coolant,
    length: Option<Length>,
    compensating: bool,
    exact_stops: bool,
    position_set: bool,
    thread_angle: f64,
    /// The taper and the count of starts of the last single pass.
    pass: (f64, u32),
    holes: Option<holes::Run>,
}

/// What comes before the first action: the program's number, its title and other comments.
#[derive(Default)]
struct Heading {
    number: Option<(u32, Tag)>,
    comments: Vec<Step>,
}

pub struct Output {
    pub text: Vec<u8>,
    pub faults: Diagnostics,
    pub changes: Changes,
    pub source_lines: Vec<u32>,
}

pub struct Writer<'a> {
    dialect: &'a Dialect,
    axes: Axes,
    options: WriteOptions,
    spelling: Spelling<'a>,
    layout: Layout,
    listing: Listing,
    faults: Diagnostics,
    changes: Changes,
    g: FxHashMap<G, String>,

    tag: Tag,
    heading: Option<Heading>,
    end: Stop,
    written: Written,
    /// Blocks may have been skipped, so what the source stated is stated again.
    shaky: bool,
    /// The length that the next move of Z must have, when that is still to be written.
    length_due: Option<Option<Length>>,
    /// Where the control believes the tool to be, less where it was meant to be.
    residual: Position,
    /// Shifts of the origin that the target cannot make, which are added to its coordinates.
    folded: Position,
    folded_length: f64,
    offsets: Offsets,
    compensator: Option<Compensator>,
    profiles: turning::Profiles,
}

impl<'a> Writer<'a> {
    /// `tables` holds the offsets and tool sizes that may be worked into the text.
    pub fn new(dialect: &'a Dialect, tables: Tables, layout: Layout, options: WriteOptions) -> Writer<'a> {
        let digits = usize::from(dialect.output.code_digits);
        Writer {
            dialect,
            axes: dialect.axes,
            options,
            spelling: Spelling::new(&dialect.output, options.units),
            layout,
            listing: Listing::new(dialect, options.numbering, options.maps_lines),
            faults: Diagnostics::default(),
            changes: Changes::default(),
            g: dialect.g.iter().rev().map(|(code, meaning)| (meaning.is, code.spelt(digits))).collect(),
            tag: Tag::default(),
            heading: Some(Heading::default()),
            end: Stop::End,
            written: Written::default(),
            shaky: false,
            length_due: None,
            residual: [0.0; 6],
            folded: [0.0; 6],
            folded_length: 0.0,
            offsets: Offsets::new(tables, Unknowns::Zero),
            compensator: options.expand_compensation.map(Compensator::new),
            profiles: turning::Profiles::default(),
        }
    }

    pub fn push(&mut self, step: Step) {
        if let Some(Heading { number, comments }) = &mut self.heading {
            match step.action {
                Action::ProgramNumber(found) => return *number = Some((found, step.tag)),
                Action::Comment(_) if comments.len() < 1000 => return comments.push(step),
                _ => self.write_header(),
            }
        }
        let Some(mut compensator) = self.compensator.take() else { return self.write(step) };
        let (mut plain, mut steps) = (Vec::new(), Vec::new());
        if let Action::Compensation(Some(on)) = &step.action {
            self.changes.add(Change::Compensation, step.tag.place);
            if let (Size::Register(register), false) = (on.radius, self.offsets.knows(on.radius, RADIUS)) {
                let fact = format!(
                    "the compensation must be worked out for {}, and the radius of D{register} is not known",
                    self.dialect.name
                );
                self.faults.push(
                    error(Cause::UnknownSize, fact)
                        .at(step.tag.place)
                        .hint(format!("give it in the machine file: [tools.{register}] radius = 3.0")),
                );
            }
        }
        compensator.suspended = matches!(step.action, Action::Hole(_));
        if compensator.is_idle() {
            plain.push(step)
        } else {
            motion::expand(step, &mut plain)
        }
        plain.into_iter().for_each(|step| compensator.push(step, &self.offsets, &mut steps, &mut self.faults));
        steps.into_iter().for_each(|step| self.write(step));
        self.compensator = Some(compensator);
    }

    pub fn finish(mut self) -> Output {
        self.write_header();
        self.flush_modes();
        self.tag = Tag::at(self.tag.place);
        self.end_holes();
        if self.length_due == Some(None) {
            self.state_length();
            self.flush_modes();
        }
        let repeats = self.dialect.m.find(M::Repeat).or(self
            .dialect
            .m
            .find(M::Return)
            .filter(|_| !self.dialect.rules.calls.return_ends_main && self.dialect.output.repeats_by_return));
        let ends = self.dialect.m.iter().rfind(|(_, meaning)| meaning.is == M::End).map(|(code, _)| code);
        match if self.end == Stop::Repeat { repeats } else { ends } {
            Some(code) => self.layout.set(Var::Code, &code.spelt(usize::from(self.dialect.output.code_digits))),
            None => self.refuse("repeat a program", "end the source with M30"),
        }
        self.line(Event::Footer);
        Output {
            source_lines: self.listing.source_lines.take().unwrap_or_default(),
            text: self.listing.into_text(),
            faults: self.faults,
            changes: self.changes,
        }
    }

    fn write_header(&mut self) {
        let Some(Heading { number, mut comments }) = self.heading.take() else { return };
        let titled = comments.first().is_some_and(|first| number.is_some_and(|(_, tag)| tag.place == first.tag.place));
        let mut title = if let Some(Action::Comment(title)) = titled.then(|| comments.remove(0).action) {
            title
        } else {
            String::new()
        };
        match (number.map(|(number, _)| number), self.dialect.output.program_numbers) {
            (Some(number), 0) => title = format!("O{number:04} {title}"),
            (_, 0) => {}
            (Some(number), most) if (1..=most).contains(&number) => {
                self.layout.set(Var::Program, &format!("O{number:04}"))
            }
            (number, _) => {
                self.layout.set(Var::Program, "O0001");
                title = number.map_or(title.clone(), |number| format!("WAS O{number} {title}"));
            }
        }
        let mut title = self.spelling.comments(&title, 6, self.options.same_control).into_iter();
        self.layout.set(Var::Title, &title.next().unwrap_or_default());
        let (plane, feed_mode) = (self.dialect.rules.motion.plane, self.dialect.parameters.feed_mode);
        let units = if self.options.units == Units::Inch { G::Inch } else { G::Mm };
        let codes = [
            (Var::Units, units),
            (Var::Plane, G::of_plane(plane)),
            (Var::Absolute, G::Absolute),
            (Var::FeedMode, G::of_feed_mode(feed_mode)),
        ];
        for (var, meaning) in
            codes.into_iter().chain([G::CompensationOff, G::LengthOff, G::CancelCycle].map(|code| (Var::Cancel, code)))
        {
            self.layout.add(var, self.g.get(&meaning).map_or("", String::as_str));
        }
        self.written =
            Written { plane: Some(plane), incremental: Some(false), feed_mode: Some(feed_mode), ..Written::default() };
        self.line(Event::Header);
        title.for_each(|rest| self.remark(&rest));
        comments.into_iter().for_each(|comment| self.write(comment));
    }

    fn write(&mut self, step: Step) {
        if step.tag != self.tag {
            self.flush_modes();
            if self.tag.skip.is_some() && step.tag.skip.is_none() {
                self.shaky = true;
            }
            if step.tag.skip.is_some() && !self.dialect.rules.blocks.block_skip {
                let hint = "remove the slash to keep the block, or remove the block";
                self.faults.push(
                    error(Cause::CannotCarry, format!("{} has no block skip", self.dialect.name))
                        .at(step.tag.place)
                        .hint(hint),
                );
            }
            self.tag = step.tag;
            self.listing.begin_block(step.tag);
        }
        let shifted_before = self.offsets.programmed();
        self.offsets.apply(&step.action);
        match step.action {
            Action::Move(one) => self.travel(one),
            Action::MachineMove(one) => self.machine_move(one),
            Action::Home { via, axes, point } => self.home(via, axes, point),
            Action::Hole(hole) => self.hole(*hole),
            Action::HolesEnd => self.end_holes(),
            Action::Turning(turning) => self.turning(*turning),
            Action::Dwell(seconds) => self.dwell(seconds),
            Action::Feed(feed) => self.feed_alone(feed),
            Action::WorkOffset(number) => self.work_offset(number),
            action @ (Action::SetPosition { .. } | Action::ClearShifts { .. } | Action::LocalOffset { .. }) => {
                self.shift(action, shifted_before)
            }
            Action::ToolLength(length) => self.tool_length(length),
            Action::Compensation(wanted) => self.compensation(wanted),
            Action::Store(store) => self.store(&store),
            Action::StrokeLimit(limit) => self.limit(limit.as_deref()),
            Action::SelectTool(tool) => self.select_tool(tool),
            Action::ChangeTool(tool) => self.change_tool(&format!("T{tool}"), tool),
            Action::Turret { station, offset } => self.change_tool(&format!("T{station:02}{offset:02}"), station),
            Action::Spindle(spindle) => self.spindle(spindle),
            Action::Coolant(coolant) => self.coolant(coolant),
            Action::ExactStops(exact) => self.exact_stops(exact),
            Action::Auxiliary(auxiliary) => self.auxiliary(&auxiliary),
            Action::Stop(stop @ (Stop::End | Stop::Repeat)) => self.end = stop,
            Action::Stop(stop) => self.pause(stop),
            Action::Comment(text) => self.comment(&text),
            Action::Vector(_) | Action::ProgramNumber(_) => {}
        }
    }

    /// Writes a cycle as the moves that it stands for.
    fn write_expanded(&mut self, action: Action) {
        let mut steps = Vec::new();
        motion::expand(self.tag.on(action), &mut steps);
        self.note_change(Change::Cycles);
        steps.into_iter().for_each(|step| self.write(step));
    }

    fn note_change(&mut self, what: Change) {
        self.changes.add(what, self.tag.place);
    }

    fn report(&mut self, fault: Fault) {
        self.faults.push(fault.at(self.tag.place));
    }

    fn refuse(&mut self, what: &str, hint: &str) {
        self.report(error(Cause::CannotCarry, format!("{} cannot {what}", self.dialect.name)).hint(hint));
    }

    /// Adds the code of this meaning to a variable, and says whether the target has one.
    fn code(&mut self, var: Var, meaning: G) -> bool {
        self.g.get(&meaning).map(|code| self.layout.add(var, code)).is_some()
    }

    /// Renders an event from the variables that have been set, and clears them.
    fn line(&mut self, event: Event) {
        if self.tag.skip.is_some() {
            // A block that may be skipped must not be relied on for its modes.
            let modes = self.layout.get(Var::Modes);
            let sets = |meanings: &[G]| {
                meanings
                    .iter()
                    .filter_map(|meaning| self.g.get(meaning))
                    .any(|code| modes.split(' ').any(|word| word == code))
            };
            let written = &mut self.written;
            written.plane = written.plane.filter(|_| !sets(&[G::PlaneXy, G::PlaneZx, G::PlaneYz]));
            written.incremental = written.incremental.filter(|_| !sets(&[G::Absolute, G::Incremental]));
            written.feed_mode = written.feed_mode.filter(|_| !sets(&[G::PerMinute, G::PerRev, G::InverseTime]));
        }
        match self.layout.render(event) {
            Ok(text) => self.listing.add(text, self.tag, matches!(event, Event::Header | Event::Remark)),
            Err(fault) => self.faults.push(fault),
        }
        if self.listing.is_full() && !self.faults.count_again(Cause::Limit, 1) {
            self.report(error(Cause::Limit, "the output is over the limit of 1 GiB"));
        }
    }

    /// Writes modes that no move has come to carry.
    fn flush_modes(&mut self) {
        if !self.layout.get(Var::Modes).is_empty() {
            for var in [Var::H, Var::D] {
                let word = self.layout.get(var).to_owned();
                self.layout.add(Var::Words, &word);
            }
            self.line(Event::Other);
        }
    }

    /// Writes a block that has no layout of its own.
    fn block(&mut self, words: &str) {
        self.layout.set(Var::Words, words);
        self.line(Event::Other);
    }

    fn comment(&mut self, text: &str) {
        self.flush_modes();
        let mut lines = self.spelling.comments(text, 8, self.options.same_control);
        if lines.len() == 1 && self.listing.append(&lines[0], self.tag) {
            lines.clear();
        }
        lines.iter().for_each(|line| self.remark(line));
    }

    fn remark(&mut self, comment: &str) {
        self.layout.set(Var::Comment, comment);
        self.line(Event::Remark);
    }
}
