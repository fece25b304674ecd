//! The `ncport` command.

fn main() -> std::process::ExitCode {
    ncport::run_command_line()
}
