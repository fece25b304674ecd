//! Checks the SVG previews, and the HTML preview in a real browser.

use std::process::Command;

use crate::support::{TestDir, assert_contains, assert_lacks};

/// A short program. Its comment would run a script and add a `<b>` element if the HTML preview did not escape it.
const PROGRAM: &str = "\
G21 G90 (</script><script>document.title='taken'</script><b>)
G0 X0 Y0 Z1
T1 M6
S900 M3
G1 Z-1 F100
X40
G3 X40 Y20 I0 J10
G0 X0
M2
";

#[test]
fn the_svg_is_to_scale_with_true_arcs_and_an_escaped_file_name() {
    let dir = TestDir::new();
    dir.write("<a>&.nc", PROGRAM);
    dir.run_ok("preview <a>&.nc --dialect linuxcnc -o out.svg");
    let svg = dir.read("out.svg");

    // SVG's Y axis points down. The half circle is drawn as two quarter circles.
    let cut_path = "\"M0 0L40 0A10 10 0 0 0 50 -10A10 10 0 0 0 40 -20\"";
    let rapid_path = "\"M40 -20L0 -20\"";
    assert_contains(&svg, cut_path);
    assert_contains(&svg, rapid_path);
    assert_contains(&svg, "&lt;a&gt;&amp;.nc");
    assert_contains(&svg, "cuts X 0 to 50, Y 0 to 20 mm");
}

#[test]
fn the_svg_of_a_turned_part_shows_the_centre_line_and_the_drawing() {
    let dir = TestDir::with_samples();
    dir.run_ok("preview samples/shaft.dxf --job samples/shaft.job.toml -o out.svg");
    let svg = dir.read("out.svg");
    assert_contains(&svg, "centre-line");
    let empty_drawing_path = "class=\"drawing\" d=\"\"";
    assert_lacks(&svg, empty_drawing_path);
}

#[test]
fn the_preview_of_a_comparison_marks_the_first_difference() {
    let dir = TestDir::new();
    dir.write("a.nc", PROGRAM);
    dir.write("b.nc", PROGRAM.replace("G3", "G2"));
    dir.run_failing("compare a.nc b.nc --from linuxcnc --to linuxcnc --preview out.svg", 1, "a.nc:7 and b.nc:7");
    // The two arcs start at X40 Y0.
    assert_contains(&dir.read("out.svg"), "class=\"parting\" transform=\"translate(40 0)\"");
}

/// A script that operates the page as a user would. It puts its observations in the title, where the test reads them.
const BROWSER_SCRIPT: &str = r##"<script>
{
  const observations = [];
  const observe = (name, value) => observations.push(`${name}: ${value}`);
  const { canvas, context, camera } = viewer;
  const screenshot = () => {
    viewer.draw();
    return canvas.toDataURL();
  };

  observe("title", document.title);
  observe("injected elements", document.querySelectorAll("b").length);
  const pixels = context.getImageData(0, 0, canvas.width, canvas.height).data;
  observe("canvas is drawn", pixels.some((value) => value > 0));
  observe("rapid is reported", document.querySelector("#messages li").textContent.startsWith("8: a rapid"));

  // The buttons select views. They are clicked in reverse order, to end in the first view.
  const views = [];
  for (const button of [...document.querySelectorAll("button")].reverse()) {
    button.click();
    views.push(screenshot());
  }
  observe("distinct views", new Set(views).size);

  document.querySelector('[data-line="7"]').click();
  observe("readout", elementById("readout").textContent);
  observe("line is highlighted", screenshot() !== views[3]);

  // The point is the middle of the cut on line 6, in micrometres.
  const pointOnCut = [20000, 0, -1000];
  const canvasBox = canvas.getBoundingClientRect();
  const clientX = canvasBox.left + camera.screenX(pointOnCut, 0);
  const clientY = canvasBox.top + camera.screenY(pointOnCut, 0);
  canvas.dispatchEvent(new MouseEvent("click", { clientX, clientY }));
  observe("selected line", document.querySelector(".rows .selected").textContent);

  const scaleBeforeZoom = camera.scale;
  canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -100 }));
  const slider = inputById("slider");
  slider.value = "1";
  slider.dispatchEvent(new Event("input"));
  observe("wheel zooms in", camera.scale > scaleBeforeZoom);
  observe("moves shown by slider", viewer.visibleMoveCount);
  observe("line shown by slider", viewer.highlightedLine);

  document.title = observations.join("|");
}
</script>"##;

/// Opens a file in headless Chromium, and returns the page's title after its scripts have run.
fn title_in_chromium(dir: &TestDir, file_name: &str) -> String {
    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--disable-gpu", "--disable-background-networking"]);
    chromium.args(["--window-size=1300,800", "--dump-dom"]);
    // Chromium will not start its sandbox as root.
    let user_id = Command::new("id").arg("-u").output().unwrap().stdout;
    if user_id == b"0\n" {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", dir.path("profile").display()));
    let output = chromium.arg(dir.path(file_name)).output().unwrap();

    let html = String::from_utf8_lossy(&output.stdout);
    let (_, after_start_tag) = html.split_once("<title>").unwrap();
    let (title, _) = after_start_tag.split_once("</title>").unwrap();
    title.to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn the_html_preview_draws_the_path_and_links_lines_with_moves() {
    let dir = TestDir::new();
    dir.write("in.nc", PROGRAM);
    dir.run_ok("preview in.nc --dialect linuxcnc -o out.html");
    dir.write("scripted.html", dir.read("out.html").replace("</body>", &format!("{BROWSER_SCRIPT}</body>")));

    let title = title_in_chromium(&dir, "scripted.html");
    let observations: Vec<&str> = title.split('|').collect();
    let expected_observations = [
        "title: in.nc",
        "injected elements: 0",
        "canvas is drawn: true",
        "rapid is reported: true",
        "distinct views: 4",
        "readout: move 3 of 4, line 7: X40.000 Y20.000 Z-1.000",
        "line is highlighted: true",
        "selected line: X40",
        "wheel zooms in: true",
        "moves shown by slider: 1",
        "line shown by slider: 5",
    ];
    assert_eq!(observations, expected_observations);
}
