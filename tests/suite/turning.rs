//! Whole turned parts, measured by `simulate` against their sections.

use serde_json::Value;

use crate::dxf::{drawing, line, on_layer, polygon};
use crate::support::{LATHES, TestDir};

fn dir(section: &[[f64; 2]], thread: &str, job: &str) -> TestDir {
    let dir = TestDir::new();
    dir.write("in.dxf", drawing(&(on_layer(&polygon(section), "Section") + &on_layer(thread, "Thread"))));
    dir.write("job.toml", job);
    dir
}

fn operations(all: &[&str]) -> String {
    all.iter().map(|keys| format!("[[operations]]\n{}\n", keys.replace("; ", "\n"))).collect()
}

fn simulated(dir: &TestDir, dialect: &str, places: &[f64]) -> Value {
    dir.run_ok(&format!("convert in.dxf --job job.toml --to {dialect} -o out.nc"));
    let measures: String = places.iter().map(|z| format!(" --measure={z}")).collect();
    serde_json::from_str(
        &dir.run_ok(&format!("simulate out.nc --dialect {dialect} --job job.toml --json{measures}")).stdout,
    )
    .unwrap()
}

#[test]
fn square_and_sloping_grooves_come_out_as_drawn_on_every_lathe() {
    let section = [
        [0., 0.],
        [0., 10.],
        [-5., 10.],
        [-5., 7.],
        [-12., 7.],
        [-12., 10.],
        [-20., 10.],
        [-21., 6.],
        [-24., 6.],
        [-25., 10.],
        [-30., 10.],
        [-30., 0.],
    ];
    let job = "[stock]\ndiameter = 24\nface = 1.5\n[tools.1]\n[tools.2]\nwidth = 2\n".to_owned()
        + &operations(&[
            "kind = 'face'",
            "kind = 'turn'; layers = ['Section']",
            "kind = 'groove'; tool = 2",
            "kind = 'part'; tool = 2",
        ]);
    let dir = dir(&section, &line([0.0, 10.0], [-4.0, 10.0]), &job);
    let drawn = [
        (0.5, 0.0),
        (-4.9, 20.0),
        (-5.1, 14.0),
        (-11.9, 14.0),
        (-12.1, 20.0),
        (-20.5, 16.0),
        (-22.0, 12.0),
        (-24.75, 18.0),
        (-29.9, 20.0),
        (-31.0, 0.0),
    ];
    for dialect in LATHES {
        let report = simulated(&dir, dialect, &drawn.map(|(z, _)| z));
        for (found, (z, diameter)) in report["measured"].as_array().unwrap().iter().zip(drawn) {
            assert!((found.as_f64().unwrap_or(0.0) - diameter).abs() < 0.02, "{dialect} at Z{z}: {found}");
        }
    }
}

const NUT: [[f64; 2]; 8] =
    [[0., 9.], [0., 15.], [-20., 15.], [-20., 9.], [-16., 9.], [-16., 10.5], [-13., 10.5], [-13., 9.]];

fn nut_job(drill: f64) -> String {
    format!(
        "[stock]\ndiameter = 32\n[tools.1]\n[tools.2]\ndiameter = {drill}\n[tools.3]\n[tools.4]\nwidth = 3\n[tools.5]\n"
    ) + &operations(&[
        "kind = 'drill'; tool = 2",
        "kind = 'turn'; layers = ['Section']",
        "kind = 'turn'; side = 'inside'; tool = 3",
        "kind = 'groove'; side = 'inside'; tool = 4",
        "kind = 'thread'; side = 'inside'; tool = 5; pitch = 2; layers = ['Thread']",
    ])
}

#[test]
fn a_nut_is_drilled_bored_grooved_and_threaded_to_the_standard_height() {
    let dir = dir(&NUT, &line([0.0, 9.0], [-13.0, 9.0]), &nut_job(14.0));
    for dialect in LATHES {
        simulated(&dir, dialect, &[]);
        let moves = dir.trace(&format!("out.nc --dialect {dialect}"));
        let root = moves.iter().filter(|cut| cut.kind == "thread").map(|cut| cut.to[0]).fold(0.0, f64::max);
        // ISO 68-1: five eighths of the sharp form's height.
        assert!((root - (9.0 + 0.625 * 3f64.sqrt())).abs() < 0.002, "{dialect}: {root}");
        assert!(
            moves.iter().any(|cut| cut.is_cut() && (cut.to[0] - 10.5).abs() + (cut.to[2] + 16.0).abs() < 0.002),
            "{dialect}"
        );
    }
}

#[test]
fn a_drill_or_a_blade_that_does_not_fit_is_refused() {
    let thread = line([0.0, 9.0], [-13.0, 9.0]);
    dir(&NUT, &thread, &nut_job(19.0)).run_failing(
        "convert in.dxf --job job.toml --to fanuc-lathe",
        1,
        "would cut into the wall",
    );
    let wide = nut_job(14.0).replace("width = 3", "width = 3.1");
    dir(&NUT, &thread, &wide).run_failing(
        "convert in.dxf --job job.toml --to fanuc-lathe",
        1,
        "cannot enter the groove at Z-13",
    );
}

#[test]
fn whole_parts_pass_their_proof_in_inches() {
    let dir = dir(&NUT, &line([0.0, 9.0], [-13.0, 9.0]), &nut_job(14.0));
    let samples = TestDir::with_samples();
    for dialect in LATHES {
        dir.run_ok(&format!("convert in.dxf --job job.toml --to {dialect} --units inch -o out.nc"));
        let moves = dir.trace(&format!("out.nc --dialect {dialect}"));
        let end = moves.iter().filter(|cut| cut.kind == "thread").map(|cut| cut.to[2]).fold(0.0, f64::min);
        assert!((end + 14.0).abs() < 0.003, "{dialect}: half a pitch into the relief is Z-14, not {end}");
        samples.run_ok(&format!("convert samples/shaft.dxf --job samples/shaft.job.toml --to {dialect} --units inch"));
    }
}

#[test]
fn seeded_shafts_are_left_as_drawn_or_name_what_is_not() {
    let rounds = std::env::var("NCPORT_FUZZ_ROUNDS").map_or(12, |rounds| rounds.parse::<u64>().unwrap() / 50);
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut section, mut z) = (vec![[0.0, 0.0]], 0.0);
        for _ in 0..6 {
            let radius = f64::from(random.u8(10..24)) / 2.0;
            let length = f64::from(random.u8(5..20)) / 2.0;
            section.extend([[z, radius], [z - length, radius]]);
            z -= length + [0.0, 0.0, 0.5, 3.0][random.usize(..4)];
        }
        section.push([section[12][0], 0.0]);
        section.dedup();
        let job = "[stock]\ndiameter = 26\n[tools.1]\nradius = 0.01\n[tools.2]\nwidth = 2\n".to_owned()
            + &operations(&[
                "kind = 'turn'; layers = ['Section']",
                "kind = 'groove'; tool = 2",
                "kind = 'part'; tool = 2",
            ]);
        let (dir, dialect) = (dir(&section, "", &job), LATHES[seed as usize % LATHES.len()]);
        let run = dir.run(&format!("convert in.dxf --job job.toml --to {dialect}"));
        if run.stderr.contains("no groove that is left") {
            continue;
        }
        assert!(run.status == 0 && !run.stderr.contains("warning"), "seed {seed}: {} {section:?}", run.stderr);
        let edges = section.windows(2).filter(|edge| edge[0][0] > edge[1][0]);
        let places = |edge: &[[f64; 2]]| {
            [0.1, 0.5, 0.9].map(|t| [0, 1].map(|axis| edge[0][axis] + (edge[1][axis] - edge[0][axis]) * t))
        };
        let drawn: Vec<[f64; 2]> = edges.flat_map(places).collect();
        let report = simulated(&dir, dialect, &drawn.iter().map(|at| at[0]).collect::<Vec<_>>());
        for (found, [z, radius]) in report["measured"].as_array().unwrap().iter().zip(drawn) {
            assert!(
                (found.as_f64().unwrap() - 2.0 * radius).abs() < 0.2,
                "seed {seed} at Z{z}: {found} for {section:?}"
            );
        }
    }
}

#[test]
fn an_operation_on_another_section_is_caught_in_the_part() {
    let section = [[0., 0.], [0., 10.], [-30., 10.], [-30., 0.]];
    let job = "[stock]\ndiameter = 24\n".to_owned() + &operations(&["layers = ['Section']", "layers = ['Thread']"]);
    dir(&section, &line([0.0, 9.0], [-10.0, 9.0]), &job).run_failing(
        "convert in.dxf --job job.toml --to fanuc-lathe",
        1,
        "into the drawn part",
    );
}

#[test]
fn sizes_that_no_thread_or_blade_has_are_refused_at_once() {
    let thread = line([0.0, 9.0], [-13.0, 9.0]);
    for (sound, wild, cause) in
        [("pitch = 2", "pitch = 2\ndepth = 13", "deeper than its pitch"), ("width = 3", "width = 1e-9", "mm wide")]
    {
        dir(&NUT, &thread, &nut_job(14.0).replace(sound, wild)).run_failing(
            "convert in.dxf --job job.toml --to fanuc-lathe",
            1,
            cause,
        );
    }
}
