//! Arguments, files, progress and exit codes, with a file for each command.

mod check;
mod common;
mod compare;
mod console;
mod convert;
mod detect;
mod dialects;
mod dispatcher;
mod flags;
mod inspect;
mod interrupt;
mod job_flags;
mod keys;
mod library;
mod link_flags;
mod logging;
mod operator;
mod picture;
mod preview;
mod receive;
mod resume_file;
mod retarget;
mod screen;
mod script;
mod send;
mod simulate;
mod stock_flags;
mod tally;
mod trace;
mod ui;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::{Error, ErrorKind};
use common::Outcome;

/// Converts DXF drawings to CNC programs, retargets programs between controls, and sends them to machines.
/// It writes or sends nothing that its own interpreter has not run.
#[derive(Parser)]
#[command(
    name = "ncport",
    version,
    max_term_width = 110,
    after_help = "\
Example:
  ncport convert part.dxf --to grbl --depth 3 -o part.nc

Exit status: 0 done, 1 the input has errors or the programs differ, 2 wrong usage, 3 a file, port or transfer failed."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Log the decisions that ncport makes to standard error
    #[arg(short, long, global = true, display_order = 900)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Convert, port and work a machine from a page in the browser
    #[command(after_help = "Example:\n  ncport ui part.dxf")]
    Ui(ui::Ui),
    /// Answer one of the page's calls, for `ncport ui`
    #[command(name = crate::ui::WORKER_COMMAND, hide = true)]
    UiWorker { call: String },
    /// Convert a DXF drawing to a proven program
    #[command(
        after_help = "Examples:\n  ncport convert part.dxf --to grbl --side auto --tool-diameter 6 --depth 6 --step-down 2 -o part.nc\n  ncport convert part.dxf --template GTEMPLET.GT -o part.nc"
    )]
    Convert(Box<convert::Convert>),
    /// Tell what is in a drawing
    #[command(after_help = "Example:\n  ncport inspect part.dxf --write-job part.job.toml")]
    Inspect(inspect::Inspect),
    /// Run programs, and report what the control would refuse or a machinist query
    #[command(after_help = "Example:\n  ncport check *.nc --dialect delta-mill --machine mill.toml")]
    Check(check::Check),
    /// Tell which control a program was written for
    #[command(after_help = "Example:\n  ncport detect old.nc")]
    Detect(detect::Detect),
    /// Cut a program out of a block or a bar, and report what the tool runs into
    #[command(
        after_help = "Examples:\n  ncport simulate part.nc --dialect grbl --stock=0,0,-10,60,40,0 --tool-diameter 6 -o part.html\n  ncport simulate shaft.nc --machine lathe.toml --stock-diameter 40 --stock-length 80 --measure=-12"
    )]
    Simulate(Box<simulate::Simulate>),
    /// Print every motion of a program as a line of JSON
    #[command(after_help = "Example:\n  ncport trace part.nc --dialect linuxcnc")]
    Trace(trace::Trace),
    /// Port programs to another control, and prove that they move alike
    #[command(
        after_help = "Examples:\n  ncport retarget old.nc --from delta-lathe --to lnc-lathe -o new.nc\n  ncport retarget old/ --to grbl -o new/"
    )]
    Retarget(retarget::Retarget),
    /// Find the first difference between what two programs do
    #[command(after_help = "Example:\n  ncport compare old.nc new.nc --from delta-mill --to grbl --preview both.html")]
    Compare(compare::Compare),
    /// Draw a program, or a drawing with its job, as SVG or HTML
    #[command(
        after_help = "Examples:\n  ncport preview part.nc --dialect grbl -o part.html\n  ncport preview part.dxf --job part.job.toml -o part.svg"
    )]
    Preview(Box<preview::Preview>),
    /// Check a program, and send it to the machine
    #[command(
        after_help = "Examples:\n  ncport send part.nc --dialect grbl --port /dev/ttyUSB0\n  ncport send part.nc --machine mill.toml --from-line 120 --dry-run"
    )]
    Send(send::Send),
    /// Home, jog, zero and probe a Grbl, and run jobs on it, over one open port
    #[command(after_help = "Example:\n  ncport console --port /dev/ttyUSB0")]
    Console(console::Console),
    /// Capture a program that a control punches out
    #[command(after_help = "Example:\n  ncport receive --port /dev/ttyUSB0 --baud 4800 -o O0042.nc")]
    Receive(receive::Receive),
    /// List the serial ports
    #[command(after_help = "Example:\n  ncport ports")]
    Ports,
    /// List, show or export the dialects
    #[command(after_help = "Examples:\n  ncport dialects show lnc-lathe\n  ncport dialects export fanuc-mill my-mill")]
    Dialects(dialects::Dialects),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  ncport completions bash > ~/.local/share/bash-completion/completions/ncport")]
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command into a folder
    #[command(after_help = "Example:\n  ncport man | man -l -")]
    Man { folder: Option<std::path::PathBuf> },
}

fn run(command: Command) -> Outcome {
    let mut text = Vec::new();
    match command {
        Command::Ui(command) => return command.run(),
        Command::UiWorker { call } => return Ok(crate::ui::run_worker(&call).is_ok()),
        Command::Convert(command) => return command.run(),
        Command::Inspect(command) => return command.run(),
        Command::Check(command) => return command.run(),
        Command::Detect(command) => return command.run(),
        Command::Simulate(command) => return command.run(),
        Command::Trace(command) => return command.run(),
        Command::Retarget(command) => return command.run(),
        Command::Compare(command) => return command.run(),
        Command::Preview(command) => return command.run(),
        Command::Send(command) => return command.run(),
        Command::Console(command) => return command.run(),
        Command::Receive(command) => return command.run(),
        Command::Dialects(command) => return command.run(),
        Command::Ports => match crate::send::list_ports() {
            ports if ports.is_empty() => common::print_notice("no serial port was found"),
            ports => text = (ports.join("\n") + "\n").into_bytes(),
        },
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Arguments::command(), "ncport", &mut text)
        }
        Command::Man { folder: None } => _ = clap_mangen::Man::new(Arguments::command()).render(&mut text),
        Command::Man { folder: Some(folder) } => {
            let write =
                std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(Arguments::command(), &folder));
            write.map_err(|cause| Error::file("write to", &folder, &cause))?;
        }
    }
    common::print(&text).map(|()| true)
}

/// Runs the `ncport` command on this process's arguments.
#[must_use]
pub fn run_command_line() -> ExitCode {
    // A panic inside the offsetting crate is caught where it is called, and reported as a fault of the contour.
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| {
            ["cavalier_contours", "static_aabb2d", "serialport"].iter().any(|name| place.file().contains(name))
        }) {
            usual(panic);
        }
    }));
    interrupt::watch();
    let arguments = Arguments::parse();
    if arguments.verbose {
        logging::start();
    }
    ExitCode::from(match run(arguments.command) {
        Ok(passed) => u8::from(!passed),
        Err(cause) => {
            common::print_diagnostics(&cause.diagnostics);
            match cause.kind {
                ErrorKind::Input => 1,
                ErrorKind::Usage => 2,
                ErrorKind::Io => 3,
            }
        }
    })
}
