//! `detect`, `auto`, and folders and backups.

use serde_json::Value;

use crate::support::TestDir;

const HAAS: &str = "O0007\nG20 G90\nS900 M03\nG00 X1. Y1.\nM97 P10\nM30\nN10 G01 X2. F9.\nM99\n";
const UNPOINTED: &str = "G21 G90\nM03 S900\nG00 X100 Y100\nG01 X1300 F500\nM30\n";

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_port_with_no_source_takes_the_dialect_that_the_signs_show() {
    let dir = TestDir::new();
    dir.write("in.nc", HAAS);
    let found = &lines(&dir.run_ok("detect in.nc --json").stdout)[0];
    assert_eq!((&found["certain"], &found["candidates"][0]["dialect"]), (&true.into(), &"haas-mill".into()));
    assert!(found["candidates"][0]["reasons"][0].as_str().unwrap().starts_with("line 5: M97"));
    assert!(dir.run_ok("retarget in.nc --to grbl -o out.nc").stderr.contains("read as haas-mill"));
    assert_eq!(dir.trace("out.nc --dialect grbl").last().unwrap().to, [50.8, 25.4, 0.0]);
    assert!(dir.run("check in.nc --dialect linuxcnc").stderr.contains("without errors as haas-mill"));
}

#[test]
fn where_the_best_fits_part_nothing_is_chosen_and_a_send_never_guesses() {
    let dir = TestDir::new();
    dir.write("in.nc", UNPOINTED);
    let run = dir.run("retarget in.nc --to grbl -o out.nc");
    assert!(
        run.status == 1 && run.stderr.contains("3 | G00 X100 Y100") && !dir.path("out.nc").exists(),
        "{}",
        run.stderr
    );
    dir.write("in.nc", HAAS);
    assert_eq!(dir.run("send in.nc --dialect auto --dry-run").status, 2);
}

#[test]
fn a_folder_ends_with_its_causes_ranked_and_its_unknown_m_codes() {
    let dir = TestDir::new();
    let sound = UNPOINTED.replace("00 ", "00. ").replace("Y100", "Y100.").replace("G00. ", "G00 ");
    for (name, text) in
        [("a.nc", UNPOINTED), ("deep/b.nc", UNPOINTED), ("c.nc", &sound), ("d.nc", &sound.replace("M30", "M77\nM30"))]
    {
        dir.write(&format!("old/{name}"), text);
    }
    dir.write("old/photo.jpg", "x");
    let run = dir.run("retarget old --from fanuc-mill --to linuxcnc -o old/new --json");
    let totals = &lines(&run.stdout)[4]["library"];
    assert_eq!((run.status, &totals["passed"], &totals["refused"]), (1, &1.into(), &3.into()));
    assert_eq!(
        (&totals["causes"][0]["code"], &totals["causes"][0]["programs"]),
        (&"no-decimal-point".into(), &2.into())
    );
    let table = dir.run("retarget old --from fanuc-mill --to linuxcnc -o old/new --set whole_numbers=units").stdout;
    assert!(table.contains("3 written") && dir.path("old/new/deep/b.nc").exists(), "{table}");
    dir.write("machine.toml", &table[table.find("[m_codes]").unwrap()..]);
    dir.run_ok("retarget old --from fanuc-mill --to linuxcnc -o new --machine machine.toml --set whole_numbers=units --m-code M77=drop");
}

#[test]
fn a_backup_is_parted_into_programs_that_find_each_other() {
    let dir = TestDir::new();
    let main = |number: u32| format!("O000{number}\nG21 G90\nS900 M03\nG00 X{number}. Y0.\nM98 P50\nM30\n");
    dir.write("all.txt", format!("%\n{}{}{}O0050\nG01 Y5. F90.\nM99\n%\n", main(1), main(2), main(3)));
    assert_eq!(lines(&dir.run("check all.txt --dialect fanuc-mill --json").stdout).len(), 5);
    dir.run_ok("retarget all.txt --from fanuc-mill --to delta-mill -o new/");
    assert_eq!(dir.trace("new/all/O0003.nc --dialect delta-mill").last().unwrap().to, [3.0, 5.0, 0.0]);
}
