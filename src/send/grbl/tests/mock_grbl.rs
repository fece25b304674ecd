//! A simulated Grbl controller. Like the real one, it acknowledges a move when it has planned the move, and executes
//! the move later. It recognises only the compact G-code that the tests send, by searching each line for a code's text.

use std::collections::VecDeque;

use crate::send::grbl::real_time::{
    CYCLE_START, FEED_HOLD, JOG_CANCEL, SOFT_RESET, STATUS_QUERY, TOOL_CHANGE_ACKNOWLEDGE,
};
use crate::toolpath::{X, Y, Z};

pub const BANNER: &str = "\r\nGrbl 1.1h ['$' for help]\r\n";
/// The settings of a machine with homing, 200 by 200 by 60 mm of travel, a pull-off of 2 mm and no soft limits.
pub const HOMING_SETTINGS: &str = "$20=0 $22=1 $27=2 $130=200 $131=200 $132=60";

const PLANNER_SIZE: usize = 15;
const RECEIVE_BUFFER_SIZE: usize = 128;
const MM_PER_TICK: f64 = 0.4;
/// The number of ticks that the machine needs to stop after a feed hold.
const BRAKING_TICKS: u32 = 12;

/// The parts of the simulated machine that only a test changes.
#[derive(Default)]
pub struct MockSetup {
    /// The reply to `$I`, or `None` for that of Grbl 1.1h.
    pub build_info: Option<&'static str>,
    /// The reply to `$$`, with spaces between the lines.
    pub settings: &'static str,
    /// The reply to FluidNC's `$CD`, with `|` between the lines.
    pub configuration: &'static str,
    /// The line of the reply to `$#` that gives grblHAL's tool length reference.
    pub length_reference_line: &'static str,
    /// The override field at the end of each status report, such as `|Ov:150,100,100`.
    pub override_field: &'static str,
    /// The machine Z at which the probe touches a plate.
    pub plate_z: Option<f64>,
    /// Whether M6 puts the controller in grblHAL's state `Tool`.
    pub leads_tool_changes: bool,
    pub injected_reply: Option<InjectedReply>,
}

/// Replaces the controller's reply to one line, once.
#[derive(Clone)]
pub struct InjectedReply {
    pub line: String,
    /// The text to send in place of `ok`, which may be empty.
    pub reply: &'static str,
}

/// The progress of a tool change that grblHAL leads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MockToolChange {
    AwaitingAcknowledgement,
    Acknowledged,
}

/// The state that a soft reset clears.
#[derive(Default)]
pub struct VolatileState {
    pub g92: [f64; 3],
    is_g55_active: bool,
    pub is_incremental: bool,
    pub is_spindle_on: bool,
    /// During a feed hold, the number of ticks until the machine is at rest.
    pub braking_ticks_left: Option<u32>,
    /// Whether the controller ignores everything except a reset, as it does after a limit alarm.
    pub is_unresponsive: bool,
    /// The name of a state that only a reset ends, such as `Sleep`.
    pub stuck_state: Option<&'static str>,
    pub tool_change: Option<MockToolChange>,
    planner: VecDeque<PlannedMove>,
    receive_buffer: String,
}

#[derive(Clone)]
struct PlannedMove {
    line: String,
    /// The end of the move, in machine coordinates.
    target: [f64; 3],
}

/// A record of what the controller has done, for the tests to examine.
#[derive(Default)]
pub struct MockHistory {
    /// Every line that the controller has processed.
    pub lines: Vec<String>,
    /// The line whose move is being executed, or was executed last.
    pub executing_line: String,
    /// The machine position at the end of each completed move.
    pub path: Vec<[f64; 3]>,
    pub was_reset_while_moving: bool,
    pub has_buffer_overflowed: bool,
}

#[derive(Default)]
pub struct MockGrbl {
    pub setup: MockSetup,
    /// The position in machine coordinates.
    pub position: [f64; 3],
    pub g54: [f64; 3],
    pub g55: [f64; 3],
    /// Whether the controller is in its alarm state.
    pub is_locked: bool,
    pub state: VolatileState,
    pub history: MockHistory,
}

fn format_position(position: [f64; 3]) -> String {
    position.map(|value| format!("{value:.3}")).join(",")
}

impl MockGrbl {
    pub fn grbl() -> MockGrbl {
        MockGrbl::default()
    }

    pub fn fluidnc() -> MockGrbl {
        let mut mock = MockGrbl::default();
        mock.setup.build_info = Some("[VER:3.9 FluidNC v3.9.9:]");
        mock
    }

    /// Creates a grblHAL controller that leads the operator through tool changes.
    pub fn grblhal() -> MockGrbl {
        let mut mock = MockGrbl::default();
        mock.setup.build_info = Some("[VER:1.1f:]\r\n[FIRMWARE:grblHAL]");
        mock.setup.leads_tool_changes = true;
        mock
    }

    pub fn at(self, position: [f64; 3]) -> MockGrbl {
        MockGrbl { position, ..self }
    }

    pub fn locked(self) -> MockGrbl {
        MockGrbl { is_locked: true, ..self }
    }

    pub fn with_g54(self, g54: [f64; 3]) -> MockGrbl {
        MockGrbl { g54, ..self }
    }

    pub fn with_g92(mut self, g92: [f64; 3]) -> MockGrbl {
        self.state.g92 = g92;
        self
    }

    pub fn with_settings(mut self, settings: &'static str) -> MockGrbl {
        self.setup.settings = settings;
        self
    }

    pub fn with_plate_at(mut self, machine_z: f64) -> MockGrbl {
        self.setup.plate_z = Some(machine_z);
        self
    }

    pub fn is_at_rest(&self) -> bool {
        self.state.planner.is_empty() || self.state.braking_ticks_left == Some(0)
    }

    fn work_origin(&self) -> [f64; 3] {
        let work_offset = if self.state.is_g55_active { self.g55 } else { self.g54 };
        [X, Y, Z].map(|axis| work_offset[axis] + self.state.g92[axis])
    }

    fn state_name(&self) -> &'static str {
        if let Some(name) = self.state.stuck_state {
            return name;
        }
        if self.is_locked {
            return "Alarm";
        }
        match (self.state.braking_ticks_left, self.state.planner.front()) {
            (Some(0), _) => "Hold:0",
            (Some(_), _) => "Hold:1",
            (None, Some(planned)) if planned.line.starts_with('$') => "Jog",
            (None, Some(_)) => "Run",
            (None, None) if self.state.tool_change.is_some() => "Tool",
            (None, None) => "Idle",
        }
    }

    fn status_report(&self) -> String {
        let position = format_position(self.position);
        let origin = format_position(self.work_origin());
        format!("<{}|MPos:{position}|FS:0,0|WCO:{origin}{}>\r\n", self.state_name(), self.setup.override_field)
    }

    /// Executes a real-time command or buffers a character, and returns any immediate reply.
    fn receive_byte(&mut self, byte: u8) -> String {
        match byte {
            SOFT_RESET => {
                self.history.was_reset_while_moving |= !self.is_at_rest();
                self.state = VolatileState::default();
                return BANNER.into();
            }
            _ if self.state.is_unresponsive => {}
            STATUS_QUERY => return self.status_report(),
            FEED_HOLD => self.state.braking_ticks_left = self.state.braking_ticks_left.or(Some(BRAKING_TICKS)),
            CYCLE_START if self.state.tool_change == Some(MockToolChange::Acknowledged) => {
                self.state.tool_change = None
            }
            CYCLE_START => self.state.braking_ticks_left = None,
            TOOL_CHANGE_ACKNOWLEDGE if self.state.tool_change.is_some() => {
                self.state.tool_change = Some(MockToolChange::Acknowledged)
            }
            JOG_CANCEL => self.state.planner.retain(|planned| !planned.line.starts_with('$')),
            // The other real-time commands, such as the overrides, are ignored.
            0x80.. => {}
            _ => self.state.receive_buffer.push(char::from(byte)),
        }
        self.history.has_buffer_overflowed |= self.state.receive_buffer.len() > RECEIVE_BUFFER_SIZE;
        String::new()
    }

    fn modal_state_report(&self) -> String {
        let work_offset = if self.state.is_g55_active { "G55" } else { "G54" };
        let distance_mode = if self.state.is_incremental { "G91" } else { "G90" };
        let spindle = if self.state.is_spindle_on { "M3" } else { "M5" };
        format!("[GC:G0 {work_offset} G17 G21 {distance_mode} G94 {spindle} M9 T0 F0 S0]\r\n")
    }

    /// Executes a line and returns the reply, or returns `None` if the line has to wait.
    fn execute_line(&mut self, line: &str) -> Option<String> {
        let output = match line {
            "$I" => format!("{}\r\n", self.setup.build_info.unwrap_or("[VER:1.1h:]\r\n[OPT:V,15,128]")),
            "$CD" => self.setup.configuration.replace('|', "\r\n") + "\r\n",
            "$$" => self.setup.settings.replace(' ', "\r\n") + "\r\n",
            "$G" => self.modal_state_report(),
            "$#" => {
                let [g54, g55, g92] = [self.g54, self.g55, self.state.g92].map(format_position);
                let length_reference = self.setup.length_reference_line;
                format!("[G54:{g54}]\r\n[G55:{g55}]\r\n[G92:{g92}]\r\n[TLO:0.000]\r\n{length_reference}")
            }
            // Homing only unlocks the controller. The test chooses the position.
            "$H" | "$X" => {
                self.is_locked = false;
                String::new()
            }
            _ if self.is_locked => return Some("error:9\r\n".into()),
            _ => self.execute_block(line)?,
        };
        Some(output + "ok\r\n")
    }

    fn update_modes(&mut self, block: &str) {
        if block.ends_with("M3") {
            self.state.is_spindle_on = true;
        } else if ["M5", "M2", "M30"].contains(&block) {
            self.state.is_spindle_on = false;
        }
        if self.setup.leads_tool_changes && block.ends_with("M6") {
            self.state.tool_change = Some(MockToolChange::AwaitingAcknowledgement);
        }
        if block.contains("G55") {
            self.state.is_g55_active = true;
        } else if block.contains("G54") {
            self.state.is_g55_active = false;
        }
    }

    /// Executes a block of G-code or a jog. Returns the text that precedes the `ok`, or `None` if the block has to
    /// wait.
    fn execute_block(&mut self, block: &str) -> Option<String> {
        let needs_empty_planner = ["G4", "M", "G10", "G92", "G38"].iter().any(|code| block.contains(code));
        if self.state.planner.len() == PLANNER_SIZE || (needs_empty_planner && !self.state.planner.is_empty()) {
            return None;
        }
        self.update_modes(block);
        let is_incremental = block.contains("G91") || (self.state.is_incremental && !block.contains("G90"));
        let is_jog = block.starts_with('$');
        if !is_jog {
            self.state.is_incremental = is_incremental;
        }

        let start = self.state.planner.back().map_or(self.position, |planned| planned.target);
        let origin = self.work_origin();
        let mut target = start;
        for (axis, letter) in "XYZ".chars().enumerate() {
            let Some((_, after_letter)) = block.split_once(letter) else { continue };
            let value: f64 = after_letter.split(char::is_alphabetic).next()?.parse().ok()?;
            if block.contains("G10") {
                let work_offset = if self.state.is_g55_active { &mut self.g55 } else { &mut self.g54 };
                work_offset[axis] = start[axis] - self.state.g92[axis] - value;
            } else if block.contains("G92") {
                self.state.g92[axis] = start[axis] - self.g54[axis] - value;
            } else if block.contains("G53") {
                target[axis] = value;
            } else if is_incremental {
                target[axis] = value + start[axis];
            } else {
                target[axis] = value + origin[axis];
            }
        }

        if block.contains("G38") {
            return Some(self.probe_towards(target[Z]));
        }
        if target != start {
            self.state.planner.push_back(PlannedMove { line: block.to_owned(), target });
        }
        Some(String::new())
    }

    /// Moves down at once until the plate is touched, and returns an alarm if `target_z` is reached first.
    fn probe_towards(&mut self, target_z: f64) -> String {
        self.position[Z] = self.setup.plate_z.unwrap_or(f64::MIN).max(target_z);
        let has_missed = self.position[Z] == target_z;
        self.is_locked = has_missed;
        if has_missed { "ALARM:5\r\n".into() } else { String::new() }
    }

    /// Returns the first complete line in the receive buffer, unless the controller is not reading lines at the moment.
    fn next_line(&self) -> Option<String> {
        let is_paused = self.state.braking_ticks_left.is_some()
            || self.state.is_unresponsive
            || self.state.tool_change == Some(MockToolChange::AwaitingAcknowledgement);
        if is_paused {
            return None;
        }
        let (line, _) = self.state.receive_buffer.split_once('\n')?;
        Some(line.to_owned())
    }

    /// Executes buffered lines until one has to wait, and returns the replies.
    fn execute_buffered_lines(&mut self) -> String {
        let mut replies = String::new();
        while let Some(line) = self.next_line() {
            let reply = match self.setup.injected_reply.take_if(|injected| injected.line == line) {
                Some(injected) => Some(injected.reply.to_owned()),
                None => self.execute_line(&line),
            };
            let Some(reply) = reply else { break };
            self.state.receive_buffer.drain(..=line.len());
            // An injected soft limit alarm or reboot stops the machine at once.
            let is_soft_limit = reply.contains("ALARM:2");
            if is_soft_limit || reply == BANNER {
                self.state.is_unresponsive = is_soft_limit;
                self.is_locked = is_soft_limit;
                self.state.planner.clear();
                self.state.receive_buffer.clear();
            }
            replies += &reply;
            self.history.lines.push(line);
        }
        replies
    }

    /// Advances the current move by one tick.
    fn advance_motion(&mut self) {
        if let Some(ticks_left) = &mut self.state.braking_ticks_left {
            *ticks_left = ticks_left.saturating_sub(1);
            if *ticks_left == 0 {
                return;
            }
        }
        let Some(PlannedMove { line, target }) = self.state.planner.front().cloned() else { return };
        self.history.executing_line = line;
        let distance_left = (X..=Z).map(|axis| (target[axis] - self.position[axis]).powi(2)).sum::<f64>().sqrt();
        if distance_left <= MM_PER_TICK {
            self.position = target;
            self.history.path.push(target);
            self.state.planner.pop_front();
        } else {
            let fraction = MM_PER_TICK / distance_left;
            self.position = [X, Y, Z].map(|axis| self.position[axis] + (target[axis] - self.position[axis]) * fraction);
        }
    }

    /// Receives `bytes`, simulates one tick, and returns everything that the controller sends in that time.
    pub fn tick(&mut self, bytes: &[u8]) -> String {
        let mut replies = String::new();
        for &byte in bytes {
            replies += &self.receive_byte(byte);
        }
        replies += &self.execute_buffered_lines();
        self.advance_motion();
        replies
    }
}
