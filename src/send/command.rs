//! What an operator may ask of a machine that ncport works itself, and what they see of it.

use std::sync::Arc;

use serde::Serialize;

use super::tape::Tape;
use crate::control::Control;
use crate::diagnostic::Diagnostic;

/// A program that has been checked and proven as it will be sent.
#[derive(Debug)]
pub struct Job {
    pub name: String,
    pub control: Control,
    pub tape: Tape,
    /// It takes up a part that was begun, so the machine must still know where that is.
    pub is_restart: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Override {
    FeedReset = 0x90,
    FeedUp,
    FeedDown,
    RapidFull = 0x95,
    RapidHalf,
    RapidQuarter,
    SpindleReset = 0x99,
    SpindleUp,
    SpindleDown,
}

/// Lengths are millimetres, and feeds millimetres a minute.
#[derive(Debug, Clone)]
pub enum Command {
    Home,
    Unlock,
    Jog {
        by: [f64; 3],
        feed: f64,
    },
    /// Jogs along a direction for as long as this keeps coming.
    JogOn {
        way: [f64; 3],
        feed: f64,
    },
    JogOff,
    /// Makes the tool's place the work zero of these axes.
    Zero([bool; 3]),
    /// Sets Z by a plate of this thickness.
    Probe(f64),
    /// Goes round what a job cuts, at the present height.
    Frame(Arc<Job>),
    Run(Arc<Job>),
    Type(String),
    Override(Override),
    Quit,
}

/// What an operator sees. Lengths are millimetres.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct View {
    pub firmware: String,
    /// The controller's own word.
    pub state: String,
    pub machine: [f64; 3],
    pub work: [f64; 3],
    /// Of the feed, the rapids and the spindle, in percent.
    pub overrides: [f64; 3],
    pub is_laser: Option<bool>,
    pub is_locked: bool,
    pub is_held: bool,
    /// It would take a jog, a zero or a typed block.
    pub is_free: bool,
    /// The name of the job that runs.
    pub job: Option<String>,
    /// The line that the tool is on. After a stop, it is the one to restart from.
    pub line: Option<u32>,
    pub seconds_left: Option<f64>,
    pub share_done: f64,
    pub prompt: Option<String>,
    /// Why the last job stopped.
    pub stopped: Option<Diagnostic>,
}
