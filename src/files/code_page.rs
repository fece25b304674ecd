//! The code page of text that is not Unicode: by its name, or by a guess.
//!
//! `chardetng` is made for web pages. A layer's name or a few comments give it too little to go on, so what a shop
//! is likely to write is weighed first.

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257,
};
use serde::{Deserialize, Deserializer};

/// The guess rests on at most this many lines with other bytes than ASCII, and this many bytes of each.
const MOST_LINES: usize = 1000;
const LONGEST_LINE: usize = 4000;
/// A control that cuts a comment short may halve a character. One half is borne for this many whole characters.
const WHOLE_FOR_A_HALF: usize = 4;

const NO_BREAK_SPACE: u8 = 0xa0;
const DEGREE: u8 = 0xb0;
/// `°±²µ¼½¾×ØøÄÖÜäöüßé` and the no-break space, in Windows-1252.
const WESTERN: &[u8] = b"\xb0\xb1\xb2\xb5\xbc\xbd\xbe\xd7\xd8\xf8\xc4\xd6\xdc\xe4\xf6\xfc\xdf\xe9\xa0";
/// The marks that a Chinese keyboard gives in place of ASCII ones.
const FULL_WIDTH_MARKS: &str = "\u{3000}（）；：，。、！？－．＝＋＃／【】×°Φφ";
/// The characters of the usual words in layers' names and programs' comments.
const SHOP_CHINESE: &str = "\
    切割线层图孔钻铣刀具车削镗铰攻丝螺纹槽倒角圆弧直径半深度宽长高厚粗精加工程序号主轴转速进给退回零点原\
    坐标系补偿换冷却液开关停止启动始结束暂内外轮廓边框形面底顶侧端平台阶型腔板材料件毛坯余量尺寸注释说明\
    文字中心虚实细剖辅助构造参考默认定位安全快慢移抬下落起终上左右前后正反第一二三四五六七八九十个次道步\
    段行大小新旧钢铝铜铁木不锈激光雕刻打记划折弯焊接冲压磨火焰等离子水气功率穿引入出路过调用循环检查测试\
    对夹紧松卡盘尾座套筒法兰盖架齿键销垫片门窗墙柱梁家电机床设备产品名称编日期时间作者单毫米英自手清根斜\
    锥球头立合金白的和在是有无为到请要数据值变错误报警超限置偏差公准基视隐藏填充块表格题栏符红绿蓝黄黑色\
    样式模凹凸通盲沉扩断镶拉修整留排版废副背";

/// A code page that a user or a file has named.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CodePage(pub &'static Encoding);

impl CodePage {
    /// Takes the labels of the web, such as `gbk`, and the numbers of Windows, as in `936`, `cp936` or `ANSI_936`.
    pub fn from_name(name: &str) -> Result<CodePage, String> {
        let lower = name.to_lowercase();
        let number = ["ansi_", "dos", "cp"].iter().find_map(|prefix| lower.strip_prefix(prefix)).unwrap_or(&lower);
        let label = match number {
            "932" => "shift_jis".to_owned(),
            "936" => "gbk".to_owned(),
            "949" => "euc-kr".to_owned(),
            "950" => "big5".to_owned(),
            "866" => "ibm866".to_owned(),
            _ => format!("windows-{number}"),
        };
        // UTF-16 is known by its bytes, and is UTF-8 by the time that a code page is asked for.
        [label.as_str(), number, &lower]
            .iter()
            .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
            .map(|encoding| CodePage(encoding.output_encoding()))
            .ok_or_else(|| format!("`{name}` is no known encoding; use one such as gbk, big5, shift_jis or cp1251"))
    }
}

impl<'de> Deserialize<'de> for CodePage {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<CodePage, D::Error> {
        CodePage::from_name(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}

/// The likeliest code page of bytes that are not UTF-8. It is never one that would take a digit into a character,
/// or the letter after a no-break space or a degree sign. None takes a bracket, a semicolon or a line end.
pub fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let mut sample = Vec::new();
    for line in bytes.split(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(MOST_LINES) {
        let first = line.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        sample.extend(line.iter().skip(first.saturating_sub(LONGEST_LINE / 2)).take(LONGEST_LINE));
        sample.push(b'\n');
    }
    if is_western(&sample) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let detected = detector.guess(None, chardetng::Utf8Detection::Deny);
    let likeliest = if is_chinese(&sample, detected) {
        GBK
    } else if is_japanese(&sample, detected) {
        SHIFT_JIS
    } else {
        detected
    };
    if swallows_code(bytes, likeliest) { WINDOWS_1252 } else { likeliest }
}

/// Whether all that is not ASCII is a lone umlaut or sign, as in `Fräser Ø6`.
fn is_western(sample: &[u8]) -> bool {
    let is_lone = |run: &[u8]| run.iter().filter(|&&byte| byte != NO_BREAK_SPACE).count() <= 1;
    // Within a word, the sign for a diameter may as well be the Czech `ř`.
    let in_word = sample.windows(2).any(|two| b"\xd8\xf8".contains(&two[0]) && two[1].is_ascii_lowercase());
    !in_word && sample.split(u8::is_ascii).all(|run| is_lone(run) && run.iter().all(|byte| WESTERN.contains(byte)))
}

/// Whether the sample is GBK, where the detector has taken it for `detected`.
fn is_chinese(sample: &[u8], detected: &'static Encoding) -> bool {
    let text: Vec<char> = GBK.decode_without_bom_handling(sample).0.chars().collect();
    let count = |wanted: &dyn Fn(char) -> bool| text.iter().filter(|&&letter| wanted(letter)).count();
    let halves = count(&|letter| letter == char::REPLACEMENT_CHARACTER);
    let whole = count(&|letter| !letter.is_ascii()) - halves;
    if halves * WHOLE_FOR_A_HALF > whole {
        return false;
    }
    // Two accents in a Latin word, as in `OPERAÇÃO`, also make a character.
    let in_words = text
        .windows(3)
        .filter(|three| three[0].is_ascii_alphabetic() && is_ideograph(three[1]) && three[2].is_ascii_alphabetic());
    if in_words.count() == whole {
        return false;
    }
    let is_full_width = |letter: char| FULL_WIDTH_MARKS.contains(letter) || ('！'..='～').contains(&letter);
    let words = whole - count(&is_full_width);
    if words == 0 {
        return count(&|letter| FULL_WIDTH_MARKS.contains(letter)) > 0;
    }
    if 2 * count(&|letter| SHOP_CHINESE.contains(letter)) > words {
        return true;
    }
    // Korean syllables end at row 0xC8 and Japanese has kana, while everyday Chinese fills the rows to 0xD7.
    let rows: Vec<u8> = text.iter().filter_map(|&letter| everyday_row(letter)).collect();
    let is_everyday = rows.len() == words;
    is_everyday && (detected == EUC_JP || (detected == EUC_KR && rows.iter().any(|&row| row > 0xc8)))
}

/// Whether the sample is a word in Shift-JIS that the detector has taken for Latin letters.
fn is_japanese(sample: &[u8], detected: &'static Encoding) -> bool {
    if ![WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257].contains(&detected) {
        return false;
    }
    let Some(text) = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(sample) else { return false };
    // Kana and the everyday kanji begin with a byte that is no small letter in a Latin code page.
    let is_everyday = |letter: char| matches!(*SHIFT_JIS.encode(letter.encode_utf8(&mut [0; 4])).0, [0x81..=0x98, _]);
    let mut words = text.split(|letter: char| letter.is_ascii());
    words.clone().all(|word| word.chars().all(is_everyday)) && words.any(|word| word.chars().count() > 1)
}

fn is_ideograph(letter: char) -> bool {
    ('\u{4e00}'..='\u{9fff}').contains(&letter)
}

/// The first byte of a character, if it is one of the 3755 everyday ones of GB 2312.
fn everyday_row(letter: char) -> Option<u8> {
    if !is_ideograph(letter) {
        return None;
    }
    match *GBK.encode(letter.encode_utf8(&mut [0; 4])).0 {
        [row @ 0xb0..=0xd7, 0xa1..=0xfe] => Some(row),
        _ => None,
    }
}

/// Whether reading the bytes in this encoding would take what may be G-code for the second half of a character.
fn swallows_code(bytes: &[u8], encoding: &'static Encoding) -> bool {
    // In the Japanese encodings, neither sign takes a letter, and no character has a digit in it.
    if encoding.is_single_byte() || encoding == SHIFT_JIS || encoding == EUC_JP {
        return false;
    }
    let mut rest = bytes;
    let mut after_wide = false;
    while let [first, second, more @ ..] = rest {
        if !(0x81..=0xfe).contains(first) {
            after_wide = false;
            rest = &rest[1..];
            continue;
        }
        // Big5 has everyday characters that read as a degree sign and a letter. They stand among others.
        let in_big5_word = encoding == BIG5
            && more.first().is_some_and(|&next| !next.is_ascii() || (after_wide && b")\n".contains(&next)));
        let swallows = match *first {
            // The four-byte characters of GB 18030 have digits in them.
            _ if second.is_ascii_digit() => true,
            NO_BREAK_SPACE => second.is_ascii_graphic() && *second >= b'@',
            DEGREE => second.is_ascii_graphic() && *second >= b'@' && !in_big5_word,
            _ => false,
        };
        if swallows {
            return true;
        }
        after_wide = true;
        rest = more;
    }
    false
}

#[cfg(test)]
mod tests {
    use encoding_rs::WINDOWS_1251;

    use super::*;

    fn read(bytes: &[u8]) -> String {
        guess_encoding(bytes).decode_without_bom_handling(bytes).0.into_owned()
    }

    #[test]
    fn short_texts_are_read_in_their_own_code_page() {
        let texts = [
            (
                GBK,
                "切割|孔|图层1|外轮廓|钻孔|打标|雕刻|尺寸线|粗车外圆|换刀|张三|（ROUGH）|G0\u{3000}X1|X1；|G1 X5（精加工）；",
            ),
            (
                WINDOWS_1252,
                "Fräser Ø6|G1\u{a0}X10|G1\u{a0}\u{a0}X10|A90°X5|Größe|Maße|Ø6|20°C|OPERAÇÃO|Ébauche|±0.1|Außenkontur",
            ),
            (WINDOWS_1251, "Фреза|Слой|Резка|Контур|Сверло 6|Отверстия|ФРЕЗА КОНЦЕВАЯ|Черновая обработка"),
            (WINDOWS_1250, "Vnitřní obrys"),
            (SHIFT_JIS, "ドリル|エンドミル D6|荒加工|仕上げ|外形|タップM6|切断"),
            (EUC_KR, "절단|드릴|황삭 가공|외곽선|엔드밀"),
            (BIG5, "快速退刀到安全高度|外輪廓加工"),
        ];
        let mut wrong = Vec::new();
        for (encoding, list) in texts {
            for text in list.split('|').flat_map(|text| [text.to_owned(), format!("G0 X1 ({text})\nM30\n")]) {
                let bytes = encoding.encode(&text).0;
                if read(&bytes) != text {
                    wrong.push(format!("{text:?} as {}", guess_encoding(&bytes).name()));
                }
            }
        }
        assert!(wrong.is_empty(), "{wrong:#?}");
    }

    #[test]
    fn half_a_character_costs_only_itself() {
        let bytes = [&GBK.encode("(粗车外圆").0[..], b"\xb5)\nG0 X1"].concat();
        assert_eq!(read(&bytes), "(粗车外圆\u{fffd})\nG0 X1");
    }

    #[test]
    fn a_word_after_a_western_sign_survives_any_comments() {
        for encoding in [GBK, BIG5, EUC_KR, SHIFT_JIS, EUC_JP] {
            for block in [&b"G1\xa0X10"[..], b"A90\xb0X10", b"G1\xa0\xa0\xa0X10", b"A90\xb0\xa0X10", b"\xb01\xa02 X10"]
            {
                let bytes = [&encoding.encode(&"(工具 加工 中心 終了)\n".repeat(2000)).0[..], block].concat();
                assert!(read(&bytes).ends_with("X10"), "{} {block:?}", encoding.name());
            }
        }
    }

    #[test]
    fn no_bytes_lose_a_bracket_a_semicolon_a_digit_or_a_line_end() {
        let mut random = fastrand::Rng::with_seed(3);
        let kept = |byte: &u8| b"();\n0123456789".contains(byte);
        for _ in 0..5000 {
            let mut bytes = GBK.encode(&"切割".repeat(random.usize(..6))).0.into_owned();
            for _ in 0..random.usize(1..9) {
                bytes.push(if random.bool() { random.u8(0x80..) } else { b");\n059X "[random.usize(..8)] });
            }
            assert!(read(&bytes).bytes().filter(kept).eq(bytes.iter().copied().filter(kept)), "{bytes:x?}");
        }
    }

    #[test]
    fn a_code_page_has_many_names() {
        for name in ["gbk", "GB2312", "936", "cp936", "ANSI_936"] {
            assert_eq!(CodePage::from_name(name), Ok(CodePage(GBK)), "{name}");
        }
        assert!(CodePage::from_name("klingon").is_err());
    }
}
