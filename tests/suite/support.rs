//! Runs the binary in a scratch folder, and reads its traces as geometry.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

/// Every built-in dialect is in one of these two lists. A test in `docs.rs` checks that.
pub const MILLS: [&str; 8] =
    ["adtech", "delta-mill", "fanuc-mill", "linuxcnc", "grbl", "haas-mill", "mach3", "grblhal"];
pub const LATHES: [&str; 10] = [
    "delta-lathe",
    "delta-lathe-b",
    "delta-lathe-c",
    "lnc-lathe",
    "lnc-lathe-a",
    "lnc-lathe-c",
    "centroid-lathe",
    "fanuc-lathe",
    "haas-lathe",
    "linuxcnc-lathe",
];

/// Every source and target among `dialects`, including each dialect with itself.
pub fn pairs(dialects: &[&'static str]) -> Vec<(&'static str, &'static str)> {
    dialects.iter().flat_map(|&from| dialects.iter().map(move |&to| (from, to))).collect()
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

/// A folder to work in, and the Windows binary if that is to run there under Wine.
pub struct Shop(tempfile::TempDir, Option<PathBuf>);

impl Shop {
    pub fn new() -> Shop {
        Shop(tempfile::tempdir().unwrap(), None)
    }

    pub fn on_windows(self) -> Shop {
        Shop(
            self.0,
            Some(std::env::var_os("NCPORT_EXE").expect("`.ci/windows` builds the binary, and names it").into()),
        )
    }

    /// With copies of `samples/` and the Adtech template.
    pub fn with_samples() -> Shop {
        let shop = Shop::new();
        for entry in std::fs::read_dir(repository("samples")).unwrap().map(Result::unwrap) {
            shop.write(
                &format!("samples/{}", entry.file_name().to_str().unwrap()),
                std::fs::read(entry.path()).unwrap(),
            );
        }
        shop.write("templates/GTEMPLET.GT", std::fs::read(repository("templates/GTEMPLET.GT")).unwrap());
        shop
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into_owned()
    }

    /// The arguments are parted by blanks.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(if self.1.is_some() { "wine" } else { env!("CARGO_BIN_EXE_ncport") });
        command.args(&self.1).args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        let done = self.command(arguments).output().unwrap();
        let (out, err) =
            (String::from_utf8_lossy(&done.stdout).into_owned(), String::from_utf8_lossy(&done.stderr).into_owned());
        let code =
            done.status.code().filter(|code| *code <= 3).unwrap_or_else(|| panic!("`{arguments}` crashed: {err}"));
        Run { code, out, err }
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        let run = self.run(arguments);
        assert_eq!(run.code, 0, "`{arguments}` said:\n{}{}", run.err, run.out);
        run
    }

    #[track_caller]
    pub fn fails(&self, arguments: &str, code: i32, saying: &str) -> Run {
        let run = self.run(arguments);
        assert!(
            run.code == code && (run.err.contains(saying) || run.out.contains(saying)),
            "`{arguments}` gave {} and said:\n{}{}",
            run.code,
            run.err,
            run.out
        );
        run
    }

    #[track_caller]
    pub fn trace(&self, arguments: &str) -> Vec<Move> {
        moves(&self.ok(&format!("trace {arguments}")).out)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Move {
    /// rapid, line, cw, ccw, thread or dwell
    pub kind: String,
    pub line: u64,
    pub from: [f64; 3],
    pub to: [f64; 3],
    pub center: [f64; 3],
    /// The arc's two axes, then its normal.
    pub plane: [usize; 3],
    /// The feed, the lead or the seconds.
    pub value: f64,
}

pub fn moves(trace: &str) -> Vec<Move> {
    let (mut at, mut moves) = ([0.0; 3], Vec::new());
    for event in trace.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let triple = |name: &str| event.get(name).map(|value| [0, 1, 2].map(|axis| value[axis].as_f64().unwrap()));
        let (kind, to) =
            (event.get("direction").unwrap_or(&event["kind"]).as_str().unwrap().to_owned(), triple("to").unwrap_or(at));
        let plane = match event["plane"].as_str() {
            Some("zx") => [2, 0, 1],
            Some("yz") => [1, 2, 0],
            _ => [0, 1, 2],
        };
        let value = ["feed", "lead", "seconds"].iter().find_map(|name| event[name].as_f64()).unwrap_or(0.0);
        if kind == "dwell" || event.get("center").is_some() || distance(at, to) > 1e-7 {
            moves.push(Move {
                kind,
                line: event["line"].as_u64().unwrap(),
                from: at,
                to,
                center: triple("center").unwrap_or(at),
                plane,
                value,
            });
        }
        at = to;
    }
    moves
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

impl Move {
    pub fn is_arc(&self) -> bool {
        self.kind.ends_with("cw")
    }

    pub fn cuts(&self) -> bool {
        self.kind != "rapid" && self.kind != "dwell"
    }

    /// A level cut below Z0.
    pub fn mills(&self) -> bool {
        self.cuts() && self.from[2] == self.to[2] && self.to[2] < 0.0
    }

    fn polar(&self, point: [f64; 3]) -> (f64, f64) {
        let [a, b] = [0, 1].map(|side| point[self.plane[side]] - self.center[self.plane[side]]);
        (a.hypot(b), b.atan2(a))
    }

    fn sweep(&self) -> f64 {
        let sign = if self.kind == "ccw" { 1.0 } else { -1.0 };
        let turn = (sign * (self.polar(self.to).1 - self.polar(self.from).1)).rem_euclid(TAU);
        sign * if turn < 1e-8 { TAU } else { turn }
    }

    pub fn length(&self) -> f64 {
        if self.is_arc() {
            (self.polar(self.from).0 * self.sweep()).hypot(self.to[self.plane[2]] - self.from[self.plane[2]])
        } else {
            distance(self.from, self.to)
        }
    }

    pub fn at(&self, t: f64) -> [f64; 3] {
        let mut point = [0, 1, 2].map(|axis| self.from[axis] + (self.to[axis] - self.from[axis]) * t);
        if self.is_arc() {
            let (radius, angle) = (
                self.polar(self.from).0 * (1.0 - t) + self.polar(self.to).0 * t,
                self.polar(self.from).1 + self.sweep() * t,
            );
            point[self.plane[0]] = self.center[self.plane[0]] + radius * angle.cos();
            point[self.plane[1]] = self.center[self.plane[1]] + radius * angle.sin();
        }
        point
    }

    pub fn points(&self, step: f64) -> impl Iterator<Item = [f64; 3]> {
        let count = (self.length() / step).ceil().max(1.0);
        (0..=count as u32).map(move |index| self.at(f64::from(index) / count))
    }
}

pub fn milled_length(moves: &[Move]) -> f64 {
    moves.iter().filter(|one| one.mills()).map(Move::length).sum()
}

/// The least X and Y of the level cuts, then the greatest.
pub fn milled_bounds(moves: &[Move]) -> [f64; 4] {
    let points = moves.iter().filter(|one| one.mills()).flat_map(|one| one.points(0.05));
    points.fold([f64::MAX, f64::MAX, f64::MIN, f64::MIN], |[a, b, c, d], [x, y, _]| {
        [a.min(x), b.min(y), c.max(x), d.max(y)]
    })
}

#[track_caller]
pub fn assert_near(got: &[f64], wanted: &[f64], tolerance: f64) {
    assert!(
        got.len() == wanted.len() && got.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance),
        "{got:?} is not {wanted:?}"
    );
}

/// A point on the cuts of a program.
#[derive(Debug)]
struct PathSample {
    point: [f64; 3],
    line: u64,
    /// The distance to the nearer end of its move.
    distance_to_end: f64,
}

/// Takes 500 evenly spaced points along the cuts, ignoring the rapids between them.
fn sample_cuts(moves: &[Move]) -> Vec<PathSample> {
    const COUNT: usize = 500;
    let cuts: Vec<&Move> = moves.iter().filter(|one| one.cuts()).collect();
    let total_length: f64 = cuts.iter().map(|cut| cut.length()).sum();
    let mut samples = Vec::new();
    let mut length_before = 0.0;
    for cut in cuts {
        while samples.len() < COUNT {
            let along = total_length * (samples.len() as f64 + 0.38) / COUNT as f64 - length_before;
            if along >= cut.length() {
                break;
            }
            let distance_to_end = along.min(cut.length() - along);
            samples.push(PathSample { point: cut.at(along / cut.length()), line: cut.line, distance_to_end });
        }
        length_before += cut.length();
    }
    samples
}

/// Checks that two programs cut the same path, however each splits it into moves.
pub fn same_cuts(first: &[Move], second: &[Move], tolerance: f64) -> Result<(), String> {
    let first = sample_cuts(first);
    let second = sample_cuts(second);
    if first.len() != second.len() {
        return Err("only one of the programs cuts".into());
    }
    for (a, b) in first.iter().zip(&second) {
        // Rounding can put a sample at the end of one cut in one program, and at the start of the next in the other.
        let is_between_cuts = a.distance_to_end < tolerance && b.distance_to_end < tolerance;
        if distance(a.point, b.point) > tolerance && !is_between_cuts {
            return Err(format!("the cuts differ: {:?} on line {}, {:?} on line {}", a.point, a.line, b.point, b.line));
        }
    }
    Ok(())
}
