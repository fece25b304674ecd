//! Runs the `ncport` binary in a temporary directory.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::trace::{TracedMove, parse_trace};
use crate::dxf::drawing;

/// The highest exit status that ncport gives deliberately. A higher one, such as a panic's 101, is a crash.
const MAX_EXIT_STATUS: i32 = 3;

/// Returns the full path of a file that is named relative to the root of the repository.
pub fn repository_path(relative_path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative_path)
}

/// The exit status and the printed text of a command that has finished.
pub struct CommandOutput {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A temporary directory in which a test writes files and runs ncport. It is deleted when dropped.
pub struct TestDir {
    root: tempfile::TempDir,
    /// The Windows binary, if commands are to run under Wine instead of natively.
    windows_binary: Option<PathBuf>,
}

impl TestDir {
    pub fn new() -> TestDir {
        TestDir { root: tempfile::tempdir().unwrap(), windows_binary: None }
    }

    /// Creates a directory that holds copies of `samples/` and of the Adtech template.
    pub fn with_samples() -> TestDir {
        let dir = TestDir::new();
        for entry in fs::read_dir(repository_path("samples")).unwrap() {
            let entry = entry.unwrap();
            let name = format!("samples/{}", entry.file_name().to_str().unwrap());
            dir.write(&name, fs::read(entry.path()).unwrap());
        }
        dir.write("templates/GTEMPLET.GT", fs::read(repository_path("templates/GTEMPLET.GT")).unwrap());
        dir
    }

    /// Creates a directory that holds `in.dxf`, a drawing of `entities` in millimetres.
    pub fn with_drawing(entities: &str) -> TestDir {
        let dir = TestDir::new();
        dir.write("in.dxf", drawing(entities));
        dir
    }

    /// Makes later commands run the Windows binary under Wine.
    pub fn on_windows(self) -> TestDir {
        let binary = std::env::var_os("NCPORT_EXE").expect("`.ci/windows` builds the binary and sets NCPORT_EXE");
        TestDir { root: self.root, windows_binary: Some(binary.into()) }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    /// Writes a file, and creates the folders in its name if necessary.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    /// Prepares an ncport command without starting it. `arguments` is split at whitespace, with no quoting.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = match &self.windows_binary {
            Some(binary) => {
                let mut wine = Command::new("wine");
                wine.arg(binary);
                wine
            }
            None => Command::new(env!("CARGO_BIN_EXE_ncport")),
        };
        command.args(arguments.split_whitespace()).current_dir(self.root.path()).stdin(Stdio::null());
        command
    }

    /// Runs ncport, and fails the test only if it crashes.
    pub fn run(&self, arguments: &str) -> CommandOutput {
        let output = self.command(arguments).output().unwrap();
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        match output.status.code() {
            Some(status) if status <= MAX_EXIT_STATUS => CommandOutput { status, stdout, stderr },
            _ => panic!("`{arguments}` crashed: {stderr}"),
        }
    }

    /// Runs ncport, and asserts that it succeeds.
    #[track_caller]
    pub fn run_ok(&self, arguments: &str) -> CommandOutput {
        let output = self.run(arguments);
        assert_eq!(output.status, 0, "`{arguments}` printed:\n{}{}", output.stderr, output.stdout);
        output
    }

    /// Runs ncport, and asserts that it exits with `expected_status` and prints `expected_text` on either stream.
    #[track_caller]
    pub fn run_failing(&self, arguments: &str, expected_status: i32, expected_text: &str) -> CommandOutput {
        let output = self.run(arguments);
        let has_text = output.stderr.contains(expected_text) || output.stdout.contains(expected_text);
        assert!(
            output.status == expected_status && has_text,
            "`{arguments}` should exit with {expected_status} and print `{expected_text}`, \
             but it exited with {} and printed:\n{}{}",
            output.status,
            output.stderr,
            output.stdout
        );
        output
    }

    /// Runs `ncport trace`, asserts that it succeeds, and returns the moves.
    #[track_caller]
    pub fn trace(&self, arguments: &str) -> Vec<TracedMove> {
        parse_trace(&self.run_ok(&format!("trace {arguments}")).stdout)
    }

    /// Simulates `out.nc`, asserts that nothing collides, and returns the size of the remaining stock at each location.
    ///
    /// On a mill a location is `X,Y` and the size is the height of the top. On a lathe a location is a Z and the size
    /// is the diameter. The size is `None` where the report has no number.
    #[track_caller]
    pub fn measure_stock(&self, flags: &str, locations: &[String]) -> Vec<Option<f64>> {
        let mut arguments = format!("simulate out.nc --json {flags}");
        for location in locations {
            arguments += &format!(" --measure={location}");
        }
        let report: Value = serde_json::from_str(&self.run_ok(&arguments).stdout).unwrap();
        report["measured"].as_array().unwrap().iter().map(Value::as_f64).collect()
    }

    /// Simulates the milling program `out.nc`, and returns the Z of the top of the remaining stock at each point.
    /// A point with no measurement counts as uncut, at Z0.
    #[track_caller]
    pub fn stock_heights(&self, flags: &str, points: &[[f64; 2]]) -> Vec<f64> {
        let locations: Vec<String> = points.iter().map(|[x, y]| format!("{x},{y}")).collect();
        // Measurements are exact at any resolution, so a coarse grid only saves time.
        let heights = self.measure_stock(&format!("--resolution 1 {flags}"), &locations);
        heights.into_iter().map(|height| height.unwrap_or(0.0)).collect()
    }
}
