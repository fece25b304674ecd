//! The pictures, and the page in a real browser.

use std::process::Command;

use crate::support::TestDir;

const HOSTILE: &str = "G21 G90 (</script><script>document.title='taken'</script><b>)\nG0 X0 Y0 Z1\nT1 M6\nS900 M3\nG1 Z-1 F100\nX40\nG3 X40 Y20 I0 J10\nG0 X0\nM2\n";

#[test]
fn the_picture_is_to_scale_with_true_arcs_and_names_stay_text() {
    let dir = TestDir::with_samples();
    dir.write("<a>&.nc", HOSTILE);
    dir.run_ok("preview <a>&.nc --dialect linuxcnc -o out.svg");
    let svg = dir.read("out.svg");
    assert!(
        svg.contains("\"M0 0L40 0A10 10 0 0 0 50 -10A10 10 0 0 0 40 -20\"") && svg.contains("\"M40 -20L0 -20\""),
        "{svg}"
    );
    assert!(svg.contains("&lt;a&gt;&amp;.nc") && svg.contains("cuts X 0 to 50, Y 0 to 20 mm"));
    dir.run_ok("preview samples/shaft.dxf --job samples/shaft.job.toml -o out.svg");
    assert!(dir.read("out.svg").contains("centre-line") && !dir.read("out.svg").contains("class=\"drawing\" d=\"\""));
}

#[test]
fn a_comparison_marks_where_the_programs_part() {
    let dir = TestDir::new();
    dir.write("a.nc", HOSTILE);
    dir.write("b.nc", HOSTILE.replace("G3", "G2"));
    dir.run_failing("compare a.nc b.nc --from linuxcnc --to linuxcnc --preview out.svg", 1, "a.nc:7 and b.nc:7");
    assert!(dir.read("out.svg").contains("class=\"parting\" transform=\"translate(40 0)\""));
}

/// Uses the page as a person would, and leaves what it finds in the title.
const VISIT: &str = r##"<script>
const found = [document.title, document.querySelectorAll("b").length];
const { canvas, context, camera } = viewer;
const shot = () => (viewer.draw(), canvas.toDataURL());
const inked = () => context.getImageData(0, 0, canvas.width, canvas.height).data.some((value) => value > 0);
found.push(inked(), document.querySelector("#messages li").textContent.startsWith("8: a rapid"));
const pictures = [...document.querySelectorAll("button")].reverse().map((button) => (button.click(), shot()));
found.push(new Set(pictures).size);
document.querySelector('[data-line="7"]').click();
found.push(elementById("readout").textContent, shot() !== pictures[3]);
const box = canvas.getBoundingClientRect(), on = [20000, 0, -1000];
canvas.dispatchEvent(new MouseEvent("click", { clientX: box.left + camera.screenX(on, 0), clientY: box.top + camera.screenY(on, 0) }));
found.push(document.querySelector(".rows .selected").textContent);
const scale = camera.scale;
canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -100 }));
const slider = inputById("slider");
slider.value = "1";
slider.dispatchEvent(new Event("input"));
found.push(camera.scale > scale, viewer.visibleMoveCount, viewer.highlightedLine);
document.title = found.join("|");
</script></body>"##;

#[test]
#[ignore = "needs Chromium"]
fn the_page_draws_and_links_lines_with_moves() {
    let dir = TestDir::new();
    dir.write("in.nc", HOSTILE);
    dir.run_ok("preview in.nc --dialect linuxcnc -o out.html");
    dir.write("visit.html", dir.read("out.html").replace("</body>", VISIT));
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--window-size=1300,800",
        "--dump-dom",
    ]);
    // Chromium will not start its sandbox as root.
    let user = Command::new("id").arg("-u").output().unwrap().stdout;
    chromium.args((user == b"0\n").then_some("--no-sandbox"));
    let done = chromium
        .arg(format!("--user-data-dir={}", dir.path("profile").display()))
        .arg(dir.path("visit.html"))
        .output()
        .unwrap();
    let page = String::from_utf8_lossy(&done.stdout);
    let title = page.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>")).unwrap().0;
    assert_eq!(title, "in.nc|0|true|true|4|move 3 of 4, line 7: X40.000 Y20.000 Z-1.000|true|X40|true|1|5");
}
