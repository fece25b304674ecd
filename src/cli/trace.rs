//! `ncport trace`

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Args;

use super::common::{self, Outcome};
use super::detect::ControlFlags;
use crate::verify::{Runner, write_trace_event};

#[derive(Args)]
pub struct Trace {
    /// The program, or - for standard input
    program: PathBuf,
    #[command(flatten)]
    control: ControlFlags,
}

impl Trace {
    pub fn run(self) -> Outcome {
        let program = common::read_program(&self.program)?;
        let control = self.control.control(&program)?;
        let runner = Runner::new(&control, &program).with_block_skip(self.control.block_skip);
        // The run is checked first, so that a path with errors in it is never taken for the real one.
        let report = runner.check();
        common::print_diagnostics(&report.diagnostics);
        if report.has_errors() {
            return Ok(false);
        }
        let (mut out, mut outcome) = (BufWriter::new(io::stdout().lock()), Ok(()));
        runner.check_with_motions(BTreeSet::new(), |motion| {
            let file = (motion.location.file as usize)
                .checked_sub(1)
                .and_then(|index| report.facts.flow.subprograms.get(index));
            if outcome.is_ok() {
                outcome = write_trace_event(&mut out, motion, file.map(|file| file.name.as_str()));
            }
        });
        common::streamed(outcome.and_then(|()| out.flush())).map(|()| true)
    }
}
