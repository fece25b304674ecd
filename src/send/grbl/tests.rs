//! Whole jobs and an operator's commands, against the stand-in.

use std::sync::Arc;
use std::time::Duration;

use super::stand_in::{BANNER, Board};
use super::{Grbl, Manner};
use crate::control::{Control, Setup};
use crate::diagnostic::Fault;
use crate::files::Disk;
use crate::interp::Program;
use crate::machine::Link;
use crate::send::command::{Command, Job};
use crate::send::session::{Effects, Input, Key, Session};
use crate::send::tape::Tape;

const TICK: Duration = Duration::from_millis(20);

struct Bench {
    grbl: Grbl,
    board: Board,
    now: Duration,
    said: String,
    outcome: Option<Result<(), Fault>>,
    coming: String,
}

fn job(text: &str) -> Arc<Job> {
    let control = Control::new(&Setup::dialect("grbl"), &Disk).unwrap();
    let tape = Tape::for_grbl(&Program::new("in.nc", text.replace("; ", "\n")), &control.dialect, u32::MAX);
    Arc::new(Job { name: "in.nc".into(), control, tape, is_restart: false })
}

impl Bench {
    fn new(board: Board, commands: Vec<Command>) -> Bench {
        let manner = Manner { ends_with_job: !commands.is_empty(), ..Manner::of(&Link::default()) };
        let grbl = Grbl::new(job("").control.clone(), manner, commands);
        Bench { grbl, board, now: Duration::ZERO, said: String::new(), outcome: None, coming: BANNER.into() }
    }

    fn give(&mut self, input: Input) {
        let mut effects = Effects::default();
        self.now += TICK;
        let outcome = self.grbl.step(input, self.now, &mut effects);
        self.outcome = self.outcome.take().or(outcome);
        self.said.extend(effects.notices.into_iter().map(|notice| notice + "\n"));
        self.coming += &self.board.tick(&effects.bytes);
    }

    fn until(&mut self, is_reached: impl Fn(&Bench) -> bool) {
        while !is_reached(self) && self.outcome.is_none() {
            assert!(self.now.as_secs() < 600, "it hangs after: {}", self.said);
            let bytes = std::mem::take(&mut self.coming).into_bytes();
            self.give(Input::Bytes(bytes));
        }
    }

    fn pass(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        self.until(|bench| bench.now >= end);
    }

    fn ask(&mut self, command: Command) {
        self.give(Input::Command(command));
        self.pass(3.0);
        self.until(|bench| bench.grbl.view().is_free && bench.board.is_still());
    }
}

/// Line N has the feed N, and the path passes each place on many levels.
fn square_passes() -> Arc<Job> {
    let blocks = (2..80).map(|line| {
        format!(
            "G1{}F{line}; ",
            [format!("Z-{}", line / 5), "X9".into(), "Y9".into(), "X0".into(), "Y0".into()][(line + 3) % 5]
        )
    });
    job(&format!("S900M3; {}M30", blocks.collect::<String>()))
}

#[test]
fn after_any_fault_at_any_point_the_machine_is_at_rest_and_the_line_is_the_tools_or_just_before_it() {
    for seed in 0..300 {
        let (mut random, job) = (fastrand::Rng::with_seed(seed), square_passes());
        let answers = ["error:33\r\n", "ALARM:2\r\n", "o\u{7}k\r\n", "", BANNER];
        let spoils =
            answers.get(seed as usize % 7).map(|answer| (job.tape.lines[random.usize(1..78)].text.clone(), *answer));
        let mut bench = Bench::new(
            Board { spoils: spoils.clone(), g54: [-50.0, -40.0, -9.0], at: [-48.0, -40.0, -2.0], ..Board::default() },
            vec![Command::Run(job)],
        );
        if spoils.is_none() {
            bench.pass(3.0 + 20.0 * random.f64());
            bench.give(Input::Key(Key::Abort));
        }
        bench.until(|_| false);
        let (named, board) = (bench.grbl.view().line.unwrap(), &bench.board);
        let cutting: u32 = board.cutting.split('F').nth(1).map_or(1, |feed| feed.parse().unwrap());
        assert!(
            bench.outcome.unwrap().is_err() && board.is_still() && !board.was_reset_in_motion && !board.overflowed,
            "seed {seed}"
        );
        assert!((cutting.saturating_sub(2)..=cutting + 1).contains(&named), "seed {seed}: line {named} for {cutting}");
    }
}

#[test]
fn the_time_left_is_that_of_the_moves_not_yet_made() {
    let mut bench = Bench::new(Board::default(), vec![Command::Run(job("G1X100F1200; X0; M2"))]);
    bench.until(|bench| bench.board.at[0] > 50.0);
    let view = bench.grbl.view();
    assert!(view.line == Some(1) && (7.4..8.0).contains(&view.seconds_left.unwrap()), "{view:?}");
}

#[test]
fn a_tool_is_changed_probed_and_brought_back_from_above() {
    let board = Board { at: [0.0, 0.0, 20.0], plate: Some(13.0), ..Board::default() };
    let mut bench = Bench::new(board, vec![Command::Run(job("G0X5Y5Z20; T2M6; G1Z-1F99; M2"))]);
    bench.until(|bench| bench.grbl.view().prompt.is_some() && bench.grbl.view().is_free);
    assert_eq!(bench.grbl.view().state, "Idle");
    bench.ask(Command::Jog { by: [-30.0, 0.0, 0.0], feed: 900.0 });
    bench.ask(Command::Probe(10.0));
    let before = bench.board.lines.len();
    bench.give(Input::Key(Key::Resume));
    bench.until(|_| false);
    assert_eq!(bench.board.lines[before + 2..before + 4], ["G21G90G53G0Z23", "G21G90G53G0X5Y5"]);
    assert!(bench.outcome.unwrap().is_ok() && bench.board.at == [5.0, 5.0, 2.0], "{:?}", bench.board.at);
}

#[test]
fn a_held_jog_ends_when_nobody_asks_for_more_and_none_leaves_the_travel() {
    let board =
        Board { at: [-50.0; 3], settings: "$20=1 $22=1 $130=200 $131=200 $132=60", locked: true, ..Board::default() };
    let mut bench = Bench::new(board, Vec::new());
    bench.ask(Command::Home);
    for _ in 0..10 {
        bench.give(Input::Command(Command::JogOn { way: [1.0, 0.0, 0.0], feed: 1200.0 }));
        bench.pass(0.08);
    }
    bench.pass(0.4);
    assert!(bench.board.is_still() && (-35.0..-20.0).contains(&bench.board.at[0]), "{:?}", bench.board.at);
    bench.ask(Command::Jog { by: [0.0, 0.0, -90.0], feed: 400.0 });
    assert_eq!(bench.board.at[2], -60.0);
}

#[test]
fn what_is_typed_or_run_is_first_held_against_the_controllers_own_zero_and_travel() {
    let board =
        Board { at: [-5.0; 3], g54: [-20.0; 3], settings: "$20=1 $22=1 $130=200 $131=200 $132=60", ..Board::default() };
    let mut bench = Bench::new(board, Vec::new());
    bench.ask(Command::Home);
    for typed in ["G0 X30", "G2 X1", "G0 X1 !", "$J=X5F9", "$RST=*"] {
        bench.ask(Command::Type(typed.into()));
    }
    bench.ask(Command::Run(job("G0X1; G1Y25F90; M2")));
    assert!(bench.board.at == [-5.0; 3] && bench.said.contains("line 2: Y reaches 5"), "{}", bench.said);
    bench.ask(Command::Type("g0 x3 (there?)".into()));
    assert_eq!(bench.board.at[0], -17.0);
}

#[test]
fn an_abort_sets_again_the_shift_that_its_reset_clears() {
    let mut bench =
        Bench::new(Board { g92: [1.0, 2.0, -5.0], ..Board::default() }, vec![Command::Run(square_passes())]);
    bench.pass(9.0);
    bench.give(Input::Key(Key::Abort));
    bench.until(|_| false);
    assert!((0..3).all(|axis| (bench.board.g92[axis] - [1.0, 2.0, -5.0][axis]).abs() < 0.002), "{:?}", bench.board.g92);
}

#[test]
fn a_long_move_is_waited_for() {
    let mut bench = Bench::new(Board::default(), vec![Command::Run(job("G1X3000F9; M2"))]);
    bench.until(|_| false);
    assert!(bench.outcome.unwrap().is_ok());
}
