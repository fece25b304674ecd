//! The names of files, serial ports and drives that are special on Windows, which many controls and most workshop PCs
//! run.

use std::path::{Path, PathBuf};

/// Whether Windows takes a file of this name for a device. It does so in any folder and with any extension.
pub fn is_reserved(file_name: &str) -> bool {
    let stem = file_name.split(['.', ':']).next().unwrap_or("").trim_end().to_ascii_uppercase();
    ["CON", "PRN", "AUX", "NUL"].contains(&stem.as_str())
        || is_numbered_device(&stem, "COM", 1)
        || is_numbered_device(&stem, "LPT", 1)
}

/// Whether `name` is `prefix` followed by between one and `max_digits` digits.
fn is_numbered_device(name: &str, prefix: &str, max_digits: usize) -> bool {
    let Some(digits) = name.strip_prefix(prefix) else { return false };
    (1..=max_digits).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// The standard name of a Windows serial port, such as `COM10` for `com10`, `COM10:` or `\\.\COM10`.
///
/// Returns `None` if `port` is not the name of a serial port.
pub fn com_port(port: &str) -> Option<String> {
    let name = port.strip_prefix(r"\\.\").unwrap_or(port).trim_end_matches(':').to_ascii_uppercase();
    if is_numbered_device(&name, "COM", 3) { Some(name) } else { None }
}

/// Whether `port`, which is the destination of a transfer, is an existing folder and not a device.
pub fn is_folder(port: &str) -> bool {
    // Windows opens a serial port to find out whether it is a folder, and opening the port reboots an Arduino.
    if cfg!(windows) && com_port(port).is_some() {
        return false;
    }
    Path::new(port).is_dir()
}

/// Turns a bare drive such as `E:` into `E:\` on Windows, and returns any other path unchanged.
///
/// To Windows, `E:` is the current folder on that drive. A user who types it means the root of the USB stick.
pub fn expand_bare_drive(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes() {
        [_, b':'] if cfg!(windows) => path.join(std::path::MAIN_SEPARATOR_STR),
        _ => path.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn device_names_are_reserved_in_any_case_and_with_any_extension() {
        for name in ["aux.nc", "CON", "Com3.tap", "nul .nc", "lpt1.a.b"] {
            assert!(is_reserved(name), "{name}");
        }
        for name in ["auxiliary.nc", "com10.nc", "cone.nc", "a.con"] {
            assert!(!is_reserved(name), "{name}");
        }
    }

    #[test]
    fn serial_port_names_are_normalised() {
        for port in ["com10", "COM10:", r"\\.\COM10"] {
            assert_eq!(com_port(port).as_deref(), Some("COM10"), "{port}");
        }
        assert_eq!(com_port("common"), None);
    }
}
