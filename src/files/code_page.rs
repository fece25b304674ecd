//! Looks up a text encoding by the name that a user or a drawing gives it.

use encoding_rs::Encoding;
use serde::{Deserialize, Deserializer};

/// An encoding that was named explicitly, as opposed to one that was guessed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CodePage(pub &'static Encoding);

impl CodePage {
    /// Accepts a web label such as `gbk`, or a Windows code page number such as `936`, `cp936` or `ANSI_936`.
    pub fn from_name(name: &str) -> Result<CodePage, String> {
        let lower_case = name.to_lowercase();
        let without_prefix =
            ["ansi_", "dos", "cp"].iter().find_map(|prefix| lower_case.strip_prefix(prefix)).unwrap_or(&lower_case);
        for label in [&web_label_of_code_page(without_prefix), without_prefix, &lower_case] {
            if let Some(encoding) = Encoding::for_label_no_replacement(label.as_bytes()) {
                // `output_encoding` turns UTF-16 into UTF-8. A UTF-16 file is recognised and converted to UTF-8 when it
                // is read, which is before any code page is applied.
                return Ok(CodePage(encoding.output_encoding()));
            }
        }
        Err(format!("`{name}` is not a known encoding; use one such as gbk, big5, shift_jis or cp1251"))
    }
}

/// The label by which `encoding_rs` knows the Windows code page with this number.
fn web_label_of_code_page(number: &str) -> String {
    match number {
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        "866" => "ibm866".to_owned(),
        _ => format!("windows-{number}"),
    }
}

impl<'de> Deserialize<'de> for CodePage {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<CodePage, D::Error> {
        CodePage::from_name(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::GBK;

    use super::*;

    #[test]
    fn a_code_page_is_found_by_its_label_or_its_number() {
        for name in ["gbk", "GB2312", "936", "cp936", "ANSI_936"] {
            assert_eq!(CodePage::from_name(name), Ok(CodePage(GBK)), "{name}");
        }
        assert!(CodePage::from_name("klingon").is_err());
    }
}
