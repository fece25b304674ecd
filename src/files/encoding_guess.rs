//! Guesses the legacy code page of text that is not valid UTF-8.
//!
//! The `chardetng` detector is designed for web pages, and a layer name or a few comments are too short for it. So the
//! text is first tested for the characters that a workshop is likely to use.

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257,
};

/// The guess is made from at most this many of the lines that contain non-ASCII bytes.
const MAX_SAMPLE_LINES: usize = 1000;
/// At most this many bytes are taken from each of those lines.
const MAX_SAMPLE_LINE_BYTES: usize = 4000;
/// A control that truncates a comment can cut a two-byte character in half. A sample needs at least this many intact
/// characters for each broken one.
const INTACT_CHARACTERS_PER_BROKEN: usize = 4;
/// The highest first byte of a Korean syllable in EUC-KR.
const LAST_HANGUL_LEAD_BYTE: u8 = 0xc8;

// Characters of Windows-1252.
const NO_BREAK_SPACE: u8 = 0xa0;
const DEGREE_SIGN: u8 = 0xb0;
/// `Ø` and `ø`, which are used as the sign for a diameter.
const DIAMETER_SIGNS: &[u8] = b"\xd8\xf8";
/// `°±²µ¼½¾×ØøÄÖÜäöüßé` and the no-break space.
const COMMON_WESTERN_BYTES: &[u8] = b"\xb0\xb1\xb2\xb5\xbc\xbd\xbe\xd7\xd8\xf8\xc4\xd6\xdc\xe4\xf6\xfc\xdf\xe9\xa0";

/// The punctuation and signs that a Chinese keyboard produces instead of ASCII ones.
const CHINESE_PUNCTUATION: &str = "\u{3000}（）；：，。、！？－．＝＋＃／【】×°Φφ";
/// The characters of the words that are common in Chinese layer names and program comments.
const WORKSHOP_CHINESE: &str = "\
    切割线层图孔钻铣刀具车削镗铰攻丝螺纹槽倒角圆弧直径半深度宽长高厚粗精加工程序号主轴转速进给退回零点原\
    坐标系补偿换冷却液开关停止启动始结束暂内外轮廓边框形面底顶侧端平台阶型腔板材料件毛坯余量尺寸注释说明\
    文字中心虚实细剖辅助构造参考默认定位安全快慢移抬下落起终上左右前后正反第一二三四五六七八九十个次道步\
    段行大小新旧钢铝铜铁木不锈激光雕刻打记划折弯焊接冲压磨火焰等离子水气功率穿引入出路过调用循环检查测试\
    对夹紧松卡盘尾座套筒法兰盖架齿键销垫片门窗墙柱梁家电机床设备产品名称编日期时间作者单毫米英自手清根斜\
    锥球头立合金白的和在是有无为到请要数据值变错误报警超限置偏差公准基视隐藏填充块表格题栏符红绿蓝黄黑色\
    样式模凹凸通盲沉扩断镶拉修整留排版废副背";

/// The most likely code page of bytes that are not UTF-8.
///
/// A wrong guess may garble a comment, but it must not change the G-code. So the result is never a code page that would
/// read a digit, or the letter after a no-break space or a degree sign, as part of a multi-byte character. No code page
/// does that to a parenthesis, a semicolon or a line ending.
pub fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let sample = non_ascii_sample(bytes);
    if is_western(&sample) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let detected = detector.guess(None, chardetng::Utf8Detection::Deny);
    let most_likely = if is_chinese(&sample, detected) {
        GBK
    } else if is_japanese(&sample, detected) {
        SHIFT_JIS
    } else {
        detected
    };
    if would_consume_gcode(bytes, most_likely) { WINDOWS_1252 } else { most_likely }
}

/// The lines that contain non-ASCII bytes. Of a very long line, only the part around the first such byte is taken.
fn non_ascii_sample(bytes: &[u8]) -> Vec<u8> {
    let mut sample = Vec::new();
    for line in bytes.split(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(MAX_SAMPLE_LINES) {
        let first_non_ascii = line.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        let start = first_non_ascii.saturating_sub(MAX_SAMPLE_LINE_BYTES / 2);
        sample.extend(line.iter().skip(start).take(MAX_SAMPLE_LINE_BYTES));
        sample.push(b'\n');
    }
    sample
}

/// Whether every non-ASCII byte is a common Western umlaut or sign between ASCII bytes, as in `Fräser Ø6`.
fn is_western(sample: &[u8]) -> bool {
    // Before a small letter, the byte of a diameter sign is just as likely to be the Czech `ř`.
    if sample.windows(2).any(|pair| DIAMETER_SIGNS.contains(&pair[0]) && pair[1].is_ascii_lowercase()) {
        return false;
    }
    sample.split(u8::is_ascii).all(|non_ascii_run| {
        let visible_count = non_ascii_run.iter().filter(|&&byte| byte != NO_BREAK_SPACE).count();
        visible_count <= 1 && non_ascii_run.iter().all(|byte| COMMON_WESTERN_BYTES.contains(byte))
    })
}

/// Whether the sample is Chinese in GBK. `detected` is the guess of `chardetng`.
fn is_chinese(sample: &[u8], detected: &'static Encoding) -> bool {
    let (text, _) = GBK.decode_without_bom_handling(sample);
    let broken_count = count_characters(&text, |character| character == char::REPLACEMENT_CHARACTER);
    let intact_count = count_characters(&text, |character| !character.is_ascii()) - broken_count;
    if broken_count * INTACT_CHARACTERS_PER_BROKEN > intact_count {
        return false;
    }
    // Two adjacent accented letters in a Latin word, as in `OPERAÇÃO`, also decode to one ideograph.
    if count_ideographs_inside_latin_words(&text) == intact_count {
        return false;
    }

    let word_character_count = intact_count - count_characters(&text, is_full_width_form);
    if word_character_count == 0 {
        return text.chars().any(|character| CHINESE_PUNCTUATION.contains(character));
    }
    let workshop_count = count_characters(&text, |character| WORKSHOP_CHINESE.contains(character));
    if 2 * workshop_count > word_character_count {
        return true;
    }

    // The detector can mistake Chinese for EUC-JP or EUC-KR, which use the same byte ranges. But Japanese text would
    // contain kana, and Korean text would have no lead byte above that of its last syllables.
    let lead_bytes: Vec<u8> = text.chars().filter_map(lead_byte_of_common_ideograph).collect();
    let has_only_common_ideographs = lead_bytes.len() == word_character_count;
    let cannot_be_korean = lead_bytes.iter().any(|&byte| byte > LAST_HANGUL_LEAD_BYTE);
    has_only_common_ideographs && (detected == EUC_JP || (detected == EUC_KR && cannot_be_korean))
}

fn count_characters(text: &str, predicate: impl Fn(char) -> bool) -> usize {
    text.chars().filter(|&character| predicate(character)).count()
}

/// The number of ideographs that have an ASCII letter directly on each side.
fn count_ideographs_inside_latin_words(text: &str) -> usize {
    let characters: Vec<char> = text.chars().collect();
    characters
        .windows(3)
        .filter(|triple| triple[0].is_ascii_alphabetic() && is_ideograph(triple[1]) && triple[2].is_ascii_alphabetic())
        .count()
}

/// Whether the character is Chinese punctuation, or the full-width form of an ASCII character.
fn is_full_width_form(character: char) -> bool {
    CHINESE_PUNCTUATION.contains(character) || ('！'..='～').contains(&character)
}

/// Whether the character is in the Unicode block CJK Unified Ideographs.
fn is_ideograph(character: char) -> bool {
    ('\u{4e00}'..='\u{9fff}').contains(&character)
}

/// The first byte of the character in GBK, if it is one of the 3755 most common ideographs (level 1 of GB 2312).
fn lead_byte_of_common_ideograph(character: char) -> Option<u8> {
    if !is_ideograph(character) {
        return None;
    }
    match encode_character(character, GBK)[..] {
        [lead @ 0xb0..=0xd7, 0xa1..=0xfe] => Some(lead),
        _ => None,
    }
}

fn encode_character(character: char, encoding: &'static Encoding) -> Vec<u8> {
    let mut buffer = [0; 4];
    let (bytes, _, _) = encoding.encode(character.encode_utf8(&mut buffer));
    bytes.into_owned()
}

/// Whether the sample is Japanese in Shift-JIS, although `chardetng` has detected a Latin code page.
fn is_japanese(sample: &[u8], detected: &'static Encoding) -> bool {
    if ![WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257].contains(&detected) {
        return false;
    }
    let Some(text) = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(sample) else { return false };
    let all_are_common = text.chars().all(|character| character.is_ascii() || is_common_japanese(character));
    let has_word = text.split(|character: char| character.is_ascii()).any(|word| word.chars().count() > 1);
    all_are_common && has_word
}

/// Whether the character is a kana or a common kanji. In Shift-JIS these start with a byte from 0x81 to 0x98, and none
/// of those bytes is a small letter in a Latin code page.
fn is_common_japanese(character: char) -> bool {
    matches!(encode_character(character, SHIFT_JIS)[..], [0x81..=0x98, _])
}

/// Whether `encoding` would read a byte that may be G-code as the second byte of a multi-byte character.
fn would_consume_gcode(bytes: &[u8], encoding: &'static Encoding) -> bool {
    // In the Japanese encodings no character contains a digit, and neither the no-break space nor the degree sign
    // combines with a following letter.
    if encoding.is_single_byte() || encoding == SHIFT_JIS || encoding == EUC_JP {
        return false;
    }
    let mut remaining = bytes;
    let mut follows_double_byte = false;
    while let [first, second, after_pair @ ..] = remaining {
        let is_lead_byte = (0x81..=0xfe).contains(first);
        if !is_lead_byte {
            follows_double_byte = false;
            remaining = &remaining[1..];
            continue;
        }

        // The four-byte characters of GB 18030 contain digits.
        if second.is_ascii_digit() {
            return true;
        }
        let second_may_be_gcode = (b'@'..=b'~').contains(second);
        if *first == NO_BREAK_SPACE && second_may_be_gcode {
            return true;
        }
        if *first == DEGREE_SIGN && second_may_be_gcode {
            // Some common Big5 characters have the same bytes as a degree sign and a letter. The pair is taken as Big5 if
            // a non-ASCII byte follows it, or if it follows a two-byte character and ends the comment or the line.
            let is_inside_text = after_pair
                .first()
                .is_some_and(|next| !next.is_ascii() || (follows_double_byte && matches!(next, b')' | b'\n')));
            if encoding != BIG5 || !is_inside_text {
                return true;
            }
        }
        follows_double_byte = true;
        remaining = after_pair;
    }
    false
}

#[cfg(test)]
mod tests {
    use encoding_rs::WINDOWS_1251;

    use super::*;

    fn decode_with_guess(bytes: &[u8]) -> String {
        guess_encoding(bytes).decode_without_bom_handling(bytes).0.into_owned()
    }

    #[test]
    fn the_code_page_of_a_short_comment_or_layer_name_is_guessed() {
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
                if decode_with_guess(&bytes) != text {
                    wrong.push(format!("{text:?} as {}", guess_encoding(&bytes).name()));
                }
            }
        }
        assert!(wrong.is_empty(), "{wrong:#?}");
    }

    #[test]
    fn a_truncated_character_does_not_spoil_the_rest_of_the_text() {
        let bytes = [&GBK.encode("(粗车外圆").0[..], b"\xb5)\nG0 X1"].concat();
        assert_eq!(decode_with_guess(&bytes), "(粗车外圆\u{fffd})\nG0 X1");
    }

    #[test]
    fn a_word_after_a_degree_sign_or_no_break_space_survives_asian_comments() {
        for encoding in [GBK, BIG5, EUC_KR, SHIFT_JIS, EUC_JP] {
            for block in [&b"G1\xa0X10"[..], b"A90\xb0X10", b"G1\xa0\xa0\xa0X10", b"A90\xb0\xa0X10", b"\xb01\xa02 X10"]
            {
                let bytes = [&encoding.encode(&"(工具 加工 中心 終了)\n".repeat(2000)).0[..], block].concat();
                assert!(decode_with_guess(&bytes).ends_with("X10"), "{} {block:?}", encoding.name());
            }
        }
    }

    #[test]
    fn random_bytes_never_lose_a_parenthesis_semicolon_digit_or_line_end() {
        let mut random = fastrand::Rng::with_seed(3);
        let must_survive = |byte: &u8| b"();\n0123456789".contains(byte);
        for _ in 0..5000 {
            let mut bytes = GBK.encode(&"切割".repeat(random.usize(..6))).0.into_owned();
            for _ in 0..random.usize(1..9) {
                bytes.push(if random.bool() { random.u8(0x80..) } else { b");\n059X "[random.usize(..8)] });
            }
            assert!(
                decode_with_guess(&bytes).bytes().filter(must_survive).eq(bytes.iter().copied().filter(must_survive)),
                "{bytes:x?}"
            );
        }
    }
}
