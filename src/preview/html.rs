//! The variables of `page.html`, a self-contained page with the viewer's scripts and the picture's data inside it.

use tera::Context;

use super::picture::Picture;
use super::scene::Scene;

/// The name and source of each of the viewer's JavaScript modules. Each module comes after those that it imports.
const VIEWER_MODULES: [(&str, &str); 7] = [
    ("dom.js", include_str!("web/dom.js")),
    ("camera.js", include_str!("web/camera.js")),
    ("pen.js", include_str!("web/pen.js")),
    ("rasteriser.js", include_str!("web/rasteriser.js")),
    ("stock.js", include_str!("web/stock.js")),
    ("listing.js", include_str!("web/listing.js")),
    ("viewer.js", include_str!("web/viewer.js")),
];
const PAGE_SCRIPT: &str = include_str!("web/offline.js");

/// The source of the viewer's module with this file name. `ncport ui` serves the modules one by one.
pub fn viewer_module(file_name: &str) -> Option<&'static str> {
    let (_, source) = VIEWER_MODULES.into_iter().find(|(name, _)| *name == file_name)?;
    Some(source)
}

/// Joins the modules into one plain script, because a page that is opened from a file cannot import modules.
///
/// Each `import` must therefore fit on one line, and no two modules may declare the same top-level name.
fn bundled_script() -> String {
    let mut script = String::new();
    for (_, source) in VIEWER_MODULES {
        append_module(&mut script, source);
    }
    append_module(&mut script, PAGE_SCRIPT);
    script
}

fn append_module(script: &mut String, source: &str) {
    for line in source.lines() {
        if !line.starts_with("import ") {
            script.push_str(line.strip_prefix("export ").unwrap_or(line));
            script.push('\n');
        }
    }
}

pub fn template_context(scene: &Scene) -> Context {
    // Every `<` is escaped, so that a `</script>` in a program's comment cannot end the element that holds the data.
    let data = serde_json::to_string(&Picture::new(scene)).unwrap_or_default().replace('<', "\\u003c");
    let mut context = Context::new();
    context.insert("title", &scene.program.name);
    context.insert("summary", &format!("{}{}", scene.report.summary, scene.stock_summary));
    context.insert("data", &data);
    context.insert("style", include_str!("viewer.css"));
    context.insert("script", &bundled_script());
    context
}
