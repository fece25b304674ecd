//! The `ncport` command: its arguments, its reading and writing of files, its progress bars and its exit codes.
//!
//! Each subcommand has a module of the same name, with a struct for its arguments and a `run` method. The `*_flags`
//! modules hold the flags that several subcommands share. The doc comments on the arguments are the text of `--help`.

mod batch;
mod batch_summary;
mod check;
mod compare;
mod console;
mod control_flags;
mod convert;
mod detect;
mod dialects;
mod exit_code;
mod flags;
mod input;
mod inspect;
mod interrupt;
mod job_flags;
mod link_flags;
mod logging;
mod operator;
mod output;
mod picture;
mod preview;
mod receive;
mod resume_file;
mod retarget;
mod send;
mod send_flags;
mod simulate;
mod stock_flags;
mod summaries;
mod trace;
mod ui;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::Error;
use exit_code::{CommandResult, exit_code_for, success_if};
use output::{print_diagnostics, print_notice, print_stdout};

/// ncport catches the panics of these crates where it calls them, and reports each as an ordinary error.
const CRATES_WITH_CAUGHT_PANICS: [&str; 3] = ["cavalier_contours", "static_aabb2d", "serialport"];

/// Converts DXF drawings to CNC programs, retargets programs between controls, and sends them to machines.
/// Every program is run through ncport's own interpreter before it is written or sent.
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
struct CommandLine {
    #[command(subcommand)]
    command: CliCommand,
    /// Log the decisions that ncport makes to standard error
    #[arg(short, long, global = true, display_order = 900)]
    verbose: bool,
}

#[derive(Subcommand)]
enum CliCommand {
    /// Convert drawings, port programs and operate a machine from a page in the browser
    #[command(after_help = "Example:\n  ncport ui part.dxf")]
    Ui(ui::UiArgs),
    /// Answer one request from the browser page. Only `ncport ui` runs this
    #[command(name = crate::ui::WORKER_COMMAND, hide = true)]
    UiWorker { call: String },
    /// Convert a DXF drawing to a proven program
    #[command(
        after_help = "Examples:\n  ncport convert part.dxf --to grbl --side auto --tool-diameter 6 --depth 6 --step-down 2 -o part.nc\n  ncport convert part.dxf --template GTEMPLET.GT -o part.nc"
    )]
    Convert(Box<convert::ConvertArgs>),
    /// List what a drawing contains
    #[command(after_help = "Example:\n  ncport inspect part.dxf --write-job part.job.toml")]
    Inspect(inspect::InspectArgs),
    /// Run programs in the interpreter, and report what the control would refuse or a machinist would question
    #[command(after_help = "Example:\n  ncport check *.nc --dialect delta-mill --machine mill.toml")]
    Check(check::CheckArgs),
    /// Detect which control a program was written for
    #[command(after_help = "Example:\n  ncport detect old.nc")]
    Detect(detect::DetectArgs),
    /// Simulate cutting a block or a bar of stock, and report collisions
    #[command(
        after_help = "Examples:\n  ncport simulate part.nc --dialect grbl --stock=0,0,-10,60,40,0 --tool-diameter 6 -o part.html\n  ncport simulate shaft.nc --machine lathe.toml --stock-diameter 40 --stock-length 80 --measure=-12"
    )]
    Simulate(Box<simulate::SimulateArgs>),
    /// Print every motion of a program as a line of JSON
    #[command(after_help = "Example:\n  ncport trace part.nc --dialect linuxcnc")]
    Trace(trace::TraceArgs),
    /// Port programs to another control, and prove that they make the same moves
    #[command(
        after_help = "Examples:\n  ncport retarget old.nc --from delta-lathe --to lnc-lathe -o new.nc\n  ncport retarget old/ --to grbl -o new/"
    )]
    Retarget(retarget::RetargetArgs),
    /// Find the first difference between what two programs do
    #[command(after_help = "Example:\n  ncport compare old.nc new.nc --from delta-mill --to grbl --preview both.html")]
    Compare(compare::CompareArgs),
    /// Draw a program, or a drawing with its job, as SVG or HTML
    #[command(
        after_help = "Examples:\n  ncport preview part.nc --dialect grbl -o part.html\n  ncport preview part.dxf --job part.job.toml -o part.svg"
    )]
    Preview(Box<preview::PreviewArgs>),
    /// Check a program, and send it to the machine
    #[command(
        after_help = "Examples:\n  ncport send part.nc --dialect grbl --port /dev/ttyUSB0\n  ncport send part.nc --machine mill.toml --from-line 120 --dry-run"
    )]
    Send(send::SendArgs),
    /// Home, jog, zero and probe a Grbl, and run jobs on it, over one open port
    #[command(after_help = "Example:\n  ncport console --port /dev/ttyUSB0")]
    Console(console::ConsoleArgs),
    /// Capture a program that a control punches out
    #[command(after_help = "Example:\n  ncport receive --port /dev/ttyUSB0 --baud 4800 -o O0042.nc")]
    Receive(receive::ReceiveArgs),
    /// List the serial ports
    #[command(after_help = "Example:\n  ncport ports")]
    Ports,
    /// List, show or export the dialects
    #[command(after_help = "Examples:\n  ncport dialects show lnc-lathe\n  ncport dialects export fanuc-mill my-mill")]
    Dialects(dialects::DialectsArgs),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  ncport completions bash > ~/.local/share/bash-completion/completions/ncport")]
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command into a folder
    #[command(after_help = "Example:\n  ncport man | man -l -")]
    Man { folder: Option<PathBuf> },
}

/// Runs the `ncport` command on this process's arguments.
#[must_use]
pub fn run_command_line() -> ExitCode {
    silence_caught_panics();
    interrupt::install_handler();
    let command_line = CommandLine::parse();
    if command_line.verbose {
        logging::start();
    }
    match run(command_line.command) {
        Ok(exit_code) => exit_code,
        Err(error) => {
            print_diagnostics(&error.diagnostics);
            exit_code_for(error.kind)
        }
    }
}

/// Keeps Rust from printing its own message for a panic that ncport will catch and report.
fn silence_caught_panics() {
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let source_file = panic.location().map_or("", |location| location.file());
        if !CRATES_WITH_CAUGHT_PANICS.iter().any(|name| source_file.contains(name)) {
            default_hook(panic);
        }
    }));
}

fn run(command: CliCommand) -> CommandResult {
    match command {
        CliCommand::Ui(arguments) => arguments.run(),
        CliCommand::UiWorker { call } => Ok(success_if(crate::ui::run_worker(&call).is_ok())),
        CliCommand::Convert(arguments) => arguments.run(),
        CliCommand::Inspect(arguments) => arguments.run(),
        CliCommand::Check(arguments) => arguments.run(),
        CliCommand::Detect(arguments) => arguments.run(),
        CliCommand::Simulate(arguments) => arguments.run(),
        CliCommand::Trace(arguments) => arguments.run(),
        CliCommand::Retarget(arguments) => arguments.run(),
        CliCommand::Compare(arguments) => arguments.run(),
        CliCommand::Preview(arguments) => arguments.run(),
        CliCommand::Send(arguments) => arguments.run(),
        CliCommand::Console(arguments) => arguments.run(),
        CliCommand::Receive(arguments) => arguments.run(),
        CliCommand::Dialects(arguments) => arguments.run(),
        CliCommand::Ports => print_serial_ports(),
        CliCommand::Completions { shell } => print_completions(shell),
        CliCommand::Man { folder: None } => print_man_page(),
        CliCommand::Man { folder: Some(folder) } => write_man_pages(&folder),
    }
}

fn print_serial_ports() -> CommandResult {
    let ports = crate::send::list_ports();
    if ports.is_empty() {
        print_notice("no serial port was found");
    } else {
        print_stdout(ports.join("\n") + "\n")?;
    }
    Ok(ExitCode::SUCCESS)
}

fn print_completions(shell: clap_complete::Shell) -> CommandResult {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "ncport", &mut script);
    print_stdout(script)?;
    Ok(ExitCode::SUCCESS)
}

fn print_man_page() -> CommandResult {
    let mut page = Vec::new();
    // Writing to memory cannot fail.
    _ = clap_mangen::Man::new(CommandLine::command()).render(&mut page);
    print_stdout(page)?;
    Ok(ExitCode::SUCCESS)
}

fn write_man_pages(folder: &Path) -> CommandResult {
    let write_error = |cause| Error::file("write to", folder, &cause);
    std::fs::create_dir_all(folder).map_err(write_error)?;
    clap_mangen::generate_to(CommandLine::command(), folder).map_err(write_error)?;
    Ok(ExitCode::SUCCESS)
}
