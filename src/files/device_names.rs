//! Names that Windows treats in its own way. Many controls, and most PCs beside them, run it.

use std::path::Path;

fn stem(name: &str) -> String {
    name.split(['.', ':']).next().unwrap_or("").trim_end().to_ascii_uppercase()
}

fn is_numbered(stem: &str, prefix: &str, most_digits: usize) -> bool {
    stem.strip_prefix(prefix).is_some_and(|digits| {
        (1..=most_digits).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// Whether a file of this name would be a device, whatever its ending and its folder.
pub fn is_reserved(name: &str) -> bool {
    let stem = stem(name);
    ["CON", "PRN", "AUX", "NUL"].contains(&stem.as_str())
        || is_numbered(&stem, "COM", 1)
        || is_numbered(&stem, "LPT", 1)
}

/// `COM10` for `com10`, `COM10:` and `\\.\COM10`.
pub fn com_port(port: &str) -> Option<String> {
    let name = port.strip_prefix(r"\\.\").unwrap_or(port).trim_end_matches(':').to_ascii_uppercase();
    is_numbered(&name, "COM", 3).then_some(name)
}

/// Asking a serial port whether it is a folder would open it, which reboots an Arduino.
pub fn is_folder(port: &str) -> bool {
    !(cfg!(windows) && com_port(port).is_some()) && Path::new(port).is_dir()
}

/// `E:` alone is the drive's current folder, and whoever types it means the stick.
pub fn expand_bare_drive(path: &Path) -> std::path::PathBuf {
    match path.as_os_str().as_encoded_bytes() {
        [_, b':'] if cfg!(windows) => path.join(std::path::MAIN_SEPARATOR_STR),
        _ => path.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn devices_are_known_in_any_spelling() {
        assert!(["aux.nc", "CON", "Com3.tap", "nul .nc", "lpt1.a.b"].into_iter().all(is_reserved));
        assert!(!["auxiliary.nc", "com10.nc", "cone.nc", "a.con"].into_iter().any(is_reserved));
        assert!(["com10", "COM10:", r"\\.\COM10"].into_iter().all(|port| com_port(port).as_deref() == Some("COM10")));
        assert_eq!(com_port("common"), None);
    }
}
