//! Streams to Grbl by counting characters. Nothing is ever sent twice, and no reply is ever assumed.

use std::collections::VecDeque;
use std::time::Duration;

use super::codes::{alarm_meaning, error_meaning};
use super::session::{Effects, Input, Key, Progress, Session};
use super::tape::{Line, Tape};
use crate::diagnostic::{Cause, Fault, error, printable};

const HOLD: u8 = b'!';
const RESUME: u8 = b'~';
const STATUS: u8 = b'?';
const RESET: u8 = 0x18;
const USUAL_BUFFER: usize = 128;
const POLL: Duration = Duration::from_millis(200);
/// Idle for this long with a line unanswered, the controller has lost a byte.
const STALL: Duration = Duration::from_secs(4);
/// Running for this long without moving, it has hung. A spindle may take a while to come up to speed.
const HANG: Duration = Duration::from_secs(60);
/// It is answered only when the machine has stopped.
const LAST_LINE: &str = "G4P0.01";
const LONGEST_REPLY: usize = 1000;

enum Phase {
    /// A board that resets when its port opens needs this time. Others send no banner, and are probed.
    Booting,
    Probing,
    Identifying,
    Streaming,
    /// Every line is answered, and an idle report is awaited.
    Settling,
    /// A hold was sent. A reset follows once the machine is still, since one in motion loses the position.
    Halting(Fault, Duration),
}

pub struct Grbl {
    lines: Vec<Line>,
    phase: Phase,
    boot_time: Duration,
    timeout: Duration,
    one_at_a_time: bool,
    capacity: usize,
    next: usize,
    /// The lines that are sent and not answered, and their bytes in all.
    unanswered: VecDeque<usize>,
    in_buffer: usize,
    reply: Vec<u8>,
    state: String,
    position: String,
    last_heard: Duration,
    last_poll: Option<Duration>,
    idle_since: Option<Duration>,
    /// When the position, the state or the replies last changed.
    last_change: Duration,
    prompted: Option<usize>,
}

impl Grbl {
    pub fn new(tape: Tape, boot_time: Duration, timeout: Duration, one_at_a_time: bool) -> Grbl {
        let source = tape.lines.last().map_or(0, |line| line.source);
        let lines =
            tape.lines.into_iter().chain([Line { text: LAST_LINE.into(), source, ..Line::default() }]).collect();
        let (unanswered, reply, state, position) = Default::default();
        let capacity = USUAL_BUFFER - 1;
        Grbl {
            lines,
            phase: Phase::Booting,
            boot_time,
            timeout,
            one_at_a_time,
            capacity,
            next: 0,
            unanswered,
            in_buffer: 0,
            reply,
            state,
            position,
            last_heard: boot_time,
            last_poll: None,
            idle_since: None,
            last_change: Duration::ZERO,
            prompted: None,
        }
    }

    /// The job's bytes, without the handshake and the status queries.
    pub fn bytes(&self) -> Vec<u8> {
        self.lines.iter().flat_map(|line| line.text.bytes().chain(*b"\n")).collect()
    }

    fn oldest(&self) -> Option<&Line> {
        self.unanswered.front().map(|&index| &self.lines[index])
    }

    fn placed(&self, fault: Fault) -> Fault {
        let line = self.oldest().or_else(|| self.lines.get(self.next.checked_sub(1)?));
        fault.on_line(line.map_or(0, |line| line.source))
    }

    fn halt(&mut self, fault: Fault, now: Duration, effects: &mut Effects) {
        if !matches!(self.phase, Phase::Halting(..)) {
            effects.bytes.push(HOLD);
            self.phase = Phase::Halting(self.placed(fault), now);
        }
    }

    fn hear(&mut self, reply: &str, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>> {
        let number = |prefix: &str| reply.strip_prefix(prefix).map(|code| code.trim().parse::<u32>().unwrap_or(0));
        let started = matches!(self.phase, Phase::Streaming | Phase::Settling | Phase::Halting(..));
        if let Some(report) = reply.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            return self.hear_status(report, now, effects);
        }
        if reply.starts_with("Grbl") && !started {
            self.phase = Phase::Probing;
            self.last_poll = None;
        } else if let (Phase::Identifying, Some(options)) = (&self.phase, reply.strip_prefix("[OPT:")) {
            let size = options.trim_end_matches(']').split(',').nth(2).and_then(|size| size.parse::<usize>().ok());
            self.capacity = size.filter(|size| *size >= 81).unwrap_or(USUAL_BUFFER).min(1024) - 1;
        } else if matches!(self.phase, Phase::Identifying) && (reply == "ok" || reply.starts_with("error")) {
            self.phase = Phase::Streaming;
        } else if !started || reply.starts_with('[') {
            effects.notices.extend(
                reply
                    .strip_prefix("[MSG:")
                    .filter(|said| started && *said != "Pgm End]")
                    .map(|said| format!("the controller says: {}", printable(said.trim_end_matches(']')))),
            );
        } else if let (Some(&index), "ok") = (self.unanswered.front(), reply) {
            self.unanswered.pop_front();
            self.last_change = now;
            self.in_buffer -= self.lines[index].text.len() + 1;
            self.idle_since = None;
        } else {
            let fault = match (number("error:"), number("ALARM:")) {
                (Some(code), _) => error(
                    Cause::Controller,
                    format!("the controller refused the line with {}: {}", printable(reply), error_meaning(code)),
                ),
                (_, Some(code)) => error(
                    Cause::Controller,
                    format!(
                        "the controller raised {} at or shortly before this line: {}",
                        printable(reply),
                        alarm_meaning(code)
                    ),
                ),
                _ if reply.starts_with("Grbl") => error(Cause::Controller, "the controller was reset during the job")
                    .hint("home the machine before you restart"),
                _ => error(
                    Cause::Link,
                    format!("the controller's reply `{}` is garbled or unexpected", reply.escape_debug()),
                )
                .hint("check the cable, and keep it away from the spindle's"),
            };
            self.halt(fault, now, effects);
        }
        None
    }

    fn hear_status(&mut self, report: &str, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>> {
        let state = printable(report.split(['|', ',']).next().unwrap_or(""));
        let position = printable(report.split('|').find(|field| field.get(1..5) == Some("Pos:")).unwrap_or(""));
        if state != self.state || position != self.position || position.is_empty() {
            self.state = state.clone();
            self.position = position;
            self.last_change = now;
        }
        let idle = state == "Idle";
        self.idle_since = if idle { self.idle_since.or(Some(now)) } else { None };
        match &self.phase {
            Phase::Booting | Phase::Probing if idle => {
                effects.bytes.extend(b"$I\n");
                self.phase = Phase::Identifying;
                self.idle_since = None;
            }
            Phase::Booting | Phase::Probing => {
                let hint = if state.starts_with("Alarm") {
                    "home it with $H, or unlock it with $X, from a console"
                } else {
                    "let it finish, or reset it"
                };
                return Some(Err(
                    error(Cause::Controller, format!("the machine is not idle: its state is {state}")).hint(hint)
                ));
            }
            Phase::Halting(fault, since)
                if now > *since
                    && (idle
                        || ["Hold:0", "Door:0", "Door:1"].contains(&state.as_str())
                        || state.starts_with("Alarm")) =>
            {
                effects.bytes.extend((!state.starts_with("Alarm")).then_some(RESET));
                effects.notices.push(format!("the machine has stopped at {}", self.position));
                return Some(Err(fault.clone()));
            }
            Phase::Settling if idle => return Some(Ok(())),
            _ if state.starts_with("Alarm") => {
                self.halt(error(Cause::Controller, "the controller has gone into alarm"), now, effects)
            }
            _ if state.starts_with("Hold") && self.prompted != self.unanswered.front().copied() => {
                self.prompted = self.unanswered.front().copied();
                let prompt = self.oldest().and_then(|line| Some((line.source, line.prompt.as_ref()?)));
                effects.notices.extend(prompt.map(|(line, prompt)| {
                    format!("line {line}: {}; press Enter or the machine's cycle start to go on", printable(prompt))
                }));
            }
            _ => {}
        }
        None
    }

    fn fill(&mut self, effects: &mut Effects) {
        while let Some(line) = self.lines.get(self.next) {
            let blocked = self
                .unanswered
                .back()
                .map(|&index| &self.lines[index])
                .is_some_and(|last| last.alone || last.prompt.is_some() || line.alone || self.one_at_a_time);
            if blocked || (self.in_buffer + line.text.len() + 1 > self.capacity && self.in_buffer > 0) {
                return;
            }
            effects.bytes.extend(line.text.bytes().chain(*b"\n"));
            self.unanswered.push_back(self.next);
            self.next += 1;
            self.in_buffer += line.text.len() + 1;
        }
        if self.unanswered.is_empty() {
            self.phase = Phase::Settling;
        }
    }

    /// Notices what has failed to happen in time.
    fn watch(&mut self, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>> {
        let silent = now > self.last_heard + self.timeout;
        let allowed = STALL + Duration::from_secs_f64(self.oldest().map_or(0.0, |line| line.dwell.clamp(0.0, 1e6)));
        let stalled = self.idle_since.is_some_and(|since| self.last_heard > since + allowed);
        match &self.phase {
            Phase::Booting if now >= self.boot_time => self.phase = Phase::Probing,
            Phase::Probing | Phase::Identifying if silent || stalled => {
                return Some(Err(error(Cause::Link, "no Grbl controller answers on the port")
                    .hint("check the port and the baud rate, and that no other program has it open")));
            }
            Phase::Halting(fault, since) if now > *since + self.timeout || (silent && now > *since + STALL / 2) => {
                effects.notices.push("a hold was sent and not confirmed: stop the machine yourself".into());
                return Some(Err(fault.clone()));
            }
            Phase::Streaming | Phase::Settling if silent => self.halt(
                error(Cause::Link, "the controller has stopped answering").hint("check the cable and the power"),
                now,
                effects,
            ),
            Phase::Streaming if stalled => {
                self.halt(
                    error(Cause::Link, "the job has stalled: the machine is idle, and this line was never answered")
                        .hint("a byte was lost; check the cable"),
                    now,
                    effects,
                );
            }
            Phase::Streaming | Phase::Settling
                if self.state == "Run" && self.last_heard > self.last_change + allowed + HANG =>
            {
                self.halt(
                    error(Cause::Link, "the job has stalled: the machine says that it runs, and does not move"),
                    now,
                    effects,
                );
            }
            _ => {}
        }
        None
    }
}

impl Session for Grbl {
    fn step(&mut self, input: Input, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>> {
        let started = matches!(self.phase, Phase::Streaming | Phase::Settling);
        match input {
            Input::Bytes(bytes) => {
                for byte in bytes {
                    if byte != b'\n' && self.reply.len() < LONGEST_REPLY {
                        self.reply.push(byte);
                        continue;
                    }
                    let reply = String::from_utf8_lossy(&std::mem::take(&mut self.reply)).trim().to_owned();
                    if matches!(self.phase, Phase::Streaming | Phase::Settling) || reply.starts_with(['<', 'G', 'o']) {
                        self.last_heard = now;
                    }
                    if let Some(outcome) = (!reply.is_empty()).then(|| self.hear(&reply, now, effects)).flatten() {
                        return Some(outcome);
                    }
                }
            }
            Input::Key(Key::Hold) if started => effects.bytes.push(HOLD),
            Input::Key(Key::Resume) if started && self.state.starts_with(['H', 'D']) => effects.bytes.push(RESUME),
            Input::Key(Key::Abort) if started => {
                self.halt(error(Cause::Aborted, "the job was aborted at or shortly before this line"), now, effects)
            }
            Input::Key(Key::Abort) if !matches!(self.phase, Phase::Halting(..)) => {
                return Some(Err(error(Cause::Aborted, "nothing was sent")));
            }
            Input::Lost(why) => {
                let lost = self.placed(
                    error(Cause::Link, format!("the port was lost: {why}"))
                        .hint("the machine may still be moving; stop it yourself"),
                );
                return Some(Err(if let Phase::Halting(fault, _) = &self.phase { fault.clone() } else { lost }));
            }
            _ => {}
        }
        if let Some(outcome) = self.watch(now, effects) {
            return Some(outcome);
        }
        if matches!(self.phase, Phase::Streaming) {
            self.fill(effects);
        }
        if !matches!(self.phase, Phase::Booting) && self.last_poll.is_none_or(|last| now >= last + POLL) {
            effects.bytes.push(STATUS);
            self.last_poll = Some(now);
        }
        None
    }

    fn progress(&self) -> Progress {
        Progress { lines: self.next - self.unanswered.len(), state: format!("{} {}", self.state, self.position) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When the hold is sent to a controller that reports `Run` each second, at the place that `x` gives.
    fn held_at(x: impl Fn(u64) -> u64) -> Option<u64> {
        let tape = Tape { lines: vec![Line { text: "G1X900F9".into(), ..Line::default() }], altered: false };
        let mut grbl = Grbl::new(tape, Duration::ZERO, Duration::from_secs(10), false);
        (0..200).find(|&second| {
            let mut effects = Effects::default();
            let report = format!("<Run|MPos:{},0,0>\n", x(second));
            let said = if second == 0 { "<Idle|MPos:0,0,0>\nok\n" } else { &report };
            grbl.step(Input::Bytes(said.into()), Duration::from_secs(second), &mut effects);
            effects.bytes.contains(&HOLD)
        })
    }

    #[test]
    fn a_long_move_is_waited_for_and_a_hung_controller_is_not() {
        assert_eq!(held_at(|second| second), None);
        assert!(held_at(|second| second.min(30)).is_some_and(|second| (90..100).contains(&second)));
    }
}
