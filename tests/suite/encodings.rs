//! The names of layers in files that are not UTF-8.

use encoding_rs::{Encoding, GBK, UTF_8, WINDOWS_1251, WINDOWS_1252};

use crate::dxf::{circle, on_layer, sections};
use crate::support::TestDir;

fn with_layer(name: &str, encoding: &'static Encoding, header: Option<&str>) -> TestDir {
    let entities = on_layer(&circle(20.0, 20.0, 5.0), name);
    let mut all = Vec::from_iter(header.map(|header| ("HEADER", header)));
    all.push(("ENTITIES", &entities));
    let dir = TestDir::new();
    dir.write("part.dxf", encoding.encode(&sections(&all)).0);
    dir
}

#[test]
fn a_layer_is_read_in_the_stated_code_page_or_by_a_guess() {
    let cases = [
        ("切割", GBK, Some("9 $INSUNITS 70 4")),
        ("切割", GBK, None),
        ("Fräser", WINDOWS_1252, None),
        ("Резка", WINDOWS_1251, None),
        // These bytes are also valid UTF-8.
        ("图", GBK, Some("9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_936")),
        // And these are the bytes of 切割.
        ("ÇÐ¸î", WINDOWS_1252, Some("9 $DWGCODEPAGE 3 ANSI_1252")),
        ("切割", UTF_8, Some("9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_936")),
        ("Fräser", UTF_8, Some("9 $ACADVER 1 AC1021 9 $DWGCODEPAGE 3 ANSI_936")),
        ("Fräser", UTF_8, Some("9 $ACADVER 1 AC1009 9 $DWGCODEPAGE 3 ANSI_1252")),
    ];
    for (name, encoding, header) in cases {
        with_layer(name, encoding, header).run_ok(&format!("convert part.dxf --layer {name}"));
    }
}

#[test]
fn the_users_encoding_overrides_the_files() {
    let dir = with_layer("切割", GBK, Some("9 $DWGCODEPAGE 3 ANSI_1252"));
    dir.run_failing("convert part.dxf --layer 切割", 1, "no-such-layer");
    dir.run_ok("convert part.dxf --layer 切割 --encoding gbk");
    dir.run_ok("preview part.dxf --layer 切割 --encoding cp936 -o part.svg");
    assert!(dir.run_ok("inspect part.dxf --encoding GBK --write-job job.toml").stdout.contains("切割"));
    dir.run_ok("convert part.dxf --job job.toml");

    dir.run_failing("inspect part.dxf --encoding klingon", 2, "not a known encoding");
    dir.write("job.toml", "[drawing]\nencoding = 'klingon'");
    dir.run_failing("convert part.dxf --job job.toml", 1, "not a known encoding");
}
