//! Checks that layer names are read correctly from DXF files in legacy code pages.

use encoding_rs::{Encoding, GBK, UTF_8, WINDOWS_1251, WINDOWS_1252};

use crate::dxf::{circle, on_layer, sections};
use crate::support::{TestDir, assert_contains};

/// Creates `part.dxf` in `encoding`, with one circle on the named layer and an optional HEADER section.
fn dir_with_layer(layer: &str, encoding: &'static Encoding, header: Option<&str>) -> TestDir {
    let entities = on_layer(&circle(20.0, 20.0, 5.0), layer);
    let text = match header {
        Some(header) => sections(&[("HEADER", header), ("ENTITIES", &entities)]),
        None => sections(&[("ENTITIES", &entities)]),
    };
    let (bytes, _, _) = encoding.encode(&text);
    let dir = TestDir::new();
    dir.write("part.dxf", bytes);
    dir
}

#[test]
fn a_layer_name_is_decoded_with_the_stated_or_a_detected_encoding() {
    // Each case has a layer name, the encoding that the file really has, and its header.
    let cases = [
        // No code page is stated, so the encoding must be detected.
        ("切割", GBK, Some("9 $INSUNITS 70 4")),
        ("切割", GBK, None),
        ("Fräser", WINDOWS_1252, None),
        ("Резка", WINDOWS_1251, None),
        // The GBK bytes of this name are also valid UTF-8, and the stated code page decides.
        ("图", GBK, Some("9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_936")),
        // This name has the same bytes as 切割 in GBK, and again the stated code page decides.
        ("ÇÐ¸î", WINDOWS_1252, Some("9 $DWGCODEPAGE 3 ANSI_1252")),
        // These files are UTF-8, although they state a code page.
        ("切割", UTF_8, Some("9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_936")),
        ("Fräser", UTF_8, Some("9 $ACADVER 1 AC1021 9 $DWGCODEPAGE 3 ANSI_936")),
        ("Fräser", UTF_8, Some("9 $ACADVER 1 AC1009 9 $DWGCODEPAGE 3 ANSI_1252")),
    ];
    for (layer, encoding, header) in cases {
        dir_with_layer(layer, encoding, header).run_ok(&format!("convert part.dxf --layer {layer}"));
    }
}

#[test]
fn the_encoding_option_overrides_the_code_page_in_the_file() {
    let dir = dir_with_layer("切割", GBK, Some("9 $DWGCODEPAGE 3 ANSI_1252"));
    dir.run_failing("convert part.dxf --layer 切割", 1, "no-such-layer");
    dir.run_ok("convert part.dxf --layer 切割 --encoding gbk");
    dir.run_ok("preview part.dxf --layer 切割 --encoding cp936 -o part.svg");

    // The starter job must record the encoding.
    assert_contains(&dir.run_ok("inspect part.dxf --encoding GBK --write-job job.toml").stdout, "切割");
    dir.run_ok("convert part.dxf --job job.toml");

    dir.run_failing("inspect part.dxf --encoding klingon", 2, "not a known encoding");
    dir.write("job.toml", "[drawing]\nencoding = 'klingon'");
    dir.run_failing("convert part.dxf --job job.toml", 1, "not a known encoding");
}
