//! Checks whole turned parts, by comparing the stock that `simulate` leaves with the drawn section.
//!
//! A section is the half of the part above its axis. Its corners are given as `[z, radius]`.

use fastrand::Rng;

use crate::dxf::{line, on_layer, polygon};
use crate::support::{LATHES, TestDir};

const CONVERT_FOR_FANUC: &str = "convert in.dxf --job job.toml --to fanuc-lathe";

/// Creates `job.toml`, and `in.dxf` with the layers Section and Thread.
fn dir_with_part(section: &[[f64; 2]], thread_entities: &str, job: &str) -> TestDir {
    let dir = TestDir::with_drawing(&(on_layer(&polygon(section), "Section") + &on_layer(thread_entities, "Thread")));
    dir.write("job.toml", job);
    dir
}

/// Converts the job to `out.nc`, simulates it without a collision, and returns the diameter that is left at each Z.
fn turn_and_measure(dir: &TestDir, dialect: &str, z_positions: &[f64]) -> Vec<Option<f64>> {
    dir.run_ok(&format!("convert in.dxf --job job.toml --to {dialect} -o out.nc"));
    let locations: Vec<String> = z_positions.iter().map(f64::to_string).collect();
    dir.measure_stock(&format!("--dialect {dialect} --job job.toml"), &locations)
}

#[test]
fn square_and_tapered_grooves_come_out_as_drawn_on_every_lathe() {
    let section = [
        [0.0, 0.0],
        [0.0, 10.0],
        // A square groove.
        [-5.0, 10.0],
        [-5.0, 7.0],
        [-12.0, 7.0],
        [-12.0, 10.0],
        // A groove with tapered walls.
        [-20.0, 10.0],
        [-21.0, 6.0],
        [-24.0, 6.0],
        [-25.0, 10.0],
        // The back face.
        [-30.0, 10.0],
        [-30.0, 0.0],
    ];
    let job = "
        [stock]
        diameter = 24
        face = 1.5
        [tools.1]
        [tools.2]
        width = 2
        [[operations]]
        kind = 'face'
        [[operations]]
        kind = 'turn'
        layers = ['Section']
        [[operations]]
        kind = 'groove'
        tool = 2
        [[operations]]
        kind = 'part'
        tool = 2
    ";
    let dir = dir_with_part(&section, &line([0.0, 10.0], [-4.0, 10.0]), job);
    // Facing leaves nothing at the first Z, and parting off leaves nothing at the last.
    let z_and_diameter = [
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
        let diameters = turn_and_measure(&dir, dialect, &z_and_diameter.map(|(z, _)| z));
        for (diameter, (z, drawn_diameter)) in diameters.into_iter().zip(z_and_diameter) {
            let diameter = diameter.unwrap_or(0.0);
            assert!((diameter - drawn_diameter).abs() < 0.02, "{dialect} at Z{z}: {diameter}");
        }
    }
}

/// A nut with an 18 mm bore, and a relief groove 3 mm wide from Z-13 to Z-16.
const NUT_SECTION: [[f64; 2]; 8] =
    [[0.0, 9.0], [0.0, 15.0], [-20.0, 15.0], [-20.0, 9.0], [-16.0, 9.0], [-16.0, 10.5], [-13.0, 10.5], [-13.0, 9.0]];

const NUT_JOB: &str = "
    [stock]
    diameter = 32
    [tools.1]
    [tools.2]
    diameter = 14
    [tools.3]
    [tools.4]
    width = 3
    [tools.5]
    [[operations]]
    kind = 'drill'
    tool = 2
    [[operations]]
    kind = 'turn'
    layers = ['Section']
    [[operations]]
    kind = 'turn'
    side = 'inside'
    tool = 3
    [[operations]]
    kind = 'groove'
    side = 'inside'
    tool = 4
    [[operations]]
    kind = 'thread'
    side = 'inside'
    tool = 5
    pitch = 2
    layers = ['Thread']
";

/// Creates the nut, threaded from its face to the relief groove.
fn dir_with_nut(job: &str) -> TestDir {
    dir_with_part(&NUT_SECTION, &line([0.0, 9.0], [-13.0, 9.0]), job)
}

#[test]
fn a_nut_is_drilled_bored_grooved_and_threaded_to_the_standard_depth() {
    let dir = dir_with_nut(NUT_JOB);
    // ISO 68-1: a thread is 5/8 as deep as its sharp triangle, whose height is √3/2 of the pitch of 2 mm.
    let expected_root_radius = 9.0 + 0.625 * 3f64.sqrt();
    for dialect in LATHES {
        turn_and_measure(&dir, dialect, &[]);
        let moves = dir.trace(&format!("out.nc --dialect {dialect}"));

        let thread_passes = moves.iter().filter(|traced| traced.kind == "thread");
        let root_radius = thread_passes.map(|pass| pass.to[0]).fold(0.0, f64::max);
        assert!((root_radius - expected_root_radius).abs() < 0.002, "{dialect}: {root_radius}");

        let mut cut_ends = moves.iter().filter(|traced| traced.is_cut()).map(|cut| cut.to);
        let reaches_groove_corner = cut_ends.any(|[radius, _, z]| (radius - 10.5).abs() + (z + 16.0).abs() < 0.002);
        assert!(reaches_groove_corner, "{dialect}");
    }
}

#[test]
fn a_drill_or_a_grooving_blade_that_is_too_wide_is_refused() {
    let wide_drill_job = NUT_JOB.replace("diameter = 14", "diameter = 19");
    dir_with_nut(&wide_drill_job).run_failing(CONVERT_FOR_FANUC, 1, "would cut into the wall");
    let wide_blade_job = NUT_JOB.replace("width = 3", "width = 3.1");
    dir_with_nut(&wide_blade_job).run_failing(CONVERT_FOR_FANUC, 1, "cannot enter the groove at Z-13");
}

#[test]
fn an_impossible_thread_depth_or_blade_width_is_refused() {
    let deep_thread_job = NUT_JOB.replace("pitch = 2", "pitch = 2\ndepth = 13");
    dir_with_nut(&deep_thread_job).run_failing(CONVERT_FOR_FANUC, 1, "deeper than its pitch");
    let thin_blade_job = NUT_JOB.replace("width = 3", "width = 1e-9");
    dir_with_nut(&thin_blade_job).run_failing(CONVERT_FOR_FANUC, 1, "mm wide");
}

#[test]
fn whole_parts_pass_their_proof_in_inches() {
    let nut_dir = dir_with_nut(NUT_JOB);
    let samples = TestDir::with_samples();
    for dialect in LATHES {
        nut_dir.run_ok(&format!("convert in.dxf --job job.toml --to {dialect} --units inch -o out.nc"));
        let moves = nut_dir.trace(&format!("out.nc --dialect {dialect}"));
        // The thread runs half a pitch into the relief groove, which starts at Z-13.
        let thread_passes = moves.iter().filter(|traced| traced.kind == "thread");
        let end_z = thread_passes.map(|pass| pass.to[2]).fold(0.0, f64::min);
        assert!((end_z + 14.0).abs() < 0.003, "{dialect}: the thread ends at Z{end_z}");

        samples.run_ok(&format!("convert samples/shaft.dxf --job samples/shaft.job.toml --to {dialect} --units inch"));
    }
}

/// Returns the section of a shaft of six cylinders, which are joined by square shoulders or by tapers.
fn random_shaft(random: &mut Rng) -> Vec<[f64; 2]> {
    let taper_lengths = [0.0, 0.0, 0.5, 3.0];
    let mut section = vec![[0.0, 0.0]];
    let mut z = 0.0;
    for _ in 0..6 {
        let radius = f64::from(random.u8(10..24)) / 2.0;
        let length = f64::from(random.u8(5..20)) / 2.0;
        section.extend([[z, radius], [z - length, radius]]);
        z -= length + taper_lengths[random.usize(..taper_lengths.len())];
    }
    let [back_z, _] = *section.last().unwrap();
    section.push([back_z, 0.0]);
    section.dedup();
    section
}

/// Returns three points on each cylinder and taper of a section.
fn points_on_surface(section: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut points = Vec::new();
    for edge in section.windows(2) {
        let [start_z, start_radius] = edge[0];
        let [end_z, end_radius] = edge[1];
        // A face or a shoulder has no single diameter.
        if start_z <= end_z {
            continue;
        }
        for fraction in [0.1, 0.5, 0.9] {
            let z = start_z + (end_z - start_z) * fraction;
            let radius = start_radius + (end_radius - start_radius) * fraction;
            points.push([z, radius]);
        }
    }
    points
}

#[test]
fn random_shafts_come_out_as_drawn() {
    let job = "
        [stock]
        diameter = 26
        [tools.1]
        radius = 0.01
        [tools.2]
        width = 2
        [[operations]]
        kind = 'turn'
        layers = ['Section']
        [[operations]]
        kind = 'groove'
        tool = 2
        [[operations]]
        kind = 'part'
        tool = 2
    ";
    // A long search runs one shaft for every 50 rounds of the fuzz tests in `robustness.rs`.
    let shaft_count = match std::env::var("NCPORT_FUZZ_ROUNDS") {
        Ok(rounds) => rounds.parse::<u64>().unwrap() / 50,
        Err(_) => 12,
    };
    for seed in 0..shaft_count {
        let section = random_shaft(&mut Rng::with_seed(seed));
        let dir = dir_with_part(&section, "", job);
        let dialect = LATHES[seed as usize % LATHES.len()];
        let output = dir.run(&format!("convert in.dxf --job job.toml --to {dialect}"));
        // The job does not suit a shaft that happens to have no groove.
        if output.stderr.contains("no groove that is left") {
            continue;
        }
        assert!(output.status == 0 && !output.stderr.contains("warning"), "seed {seed}: {} {section:?}", output.stderr);

        let drawn_points = points_on_surface(&section);
        let z_positions: Vec<f64> = drawn_points.iter().map(|&[z, _]| z).collect();
        let diameters = turn_and_measure(&dir, dialect, &z_positions);
        for (diameter, [z, drawn_radius]) in diameters.into_iter().zip(drawn_points) {
            let diameter = diameter.unwrap();
            assert!((diameter - 2.0 * drawn_radius).abs() < 0.2, "seed {seed} at Z{z}: {diameter} for {section:?}");
        }
    }
}

#[test]
fn an_operation_that_cuts_into_the_section_of_another_operation_is_refused() {
    let cylinder = [[0.0, 0.0], [0.0, 10.0], [-30.0, 10.0], [-30.0, 0.0]];
    let line_inside_cylinder = line([0.0, 9.0], [-10.0, 9.0]);
    let job = "
        [stock]
        diameter = 24
        [[operations]]
        layers = ['Section']
        [[operations]]
        layers = ['Thread']
    ";
    dir_with_part(&cylinder, &line_inside_cylinder, job).run_failing(CONVERT_FOR_FANUC, 1, "into the drawn part");
}
