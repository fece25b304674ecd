//! Quotes file names and other arguments for the commands that ncport suggests to the user.

/// The punctuation that has no special meaning in a shell.
const SAFE_PUNCTUATION: &str = "-_=./:,+";

/// Quotes `argument`, if necessary, so that the platform's shell reads it back as one unchanged argument.
pub fn shell_quote(argument: &str) -> String {
    if !argument.is_empty() && argument.chars().all(needs_no_quoting) {
        argument.to_owned()
    } else if cfg!(windows) {
        format!("\"{}\"", argument.replace('"', "\"\""))
    } else {
        format!("'{}'", argument.replace('\'', "'\\''"))
    }
}

fn needs_no_quoting(character: char) -> bool {
    character.is_alphanumeric() || SAFE_PUNCTUATION.contains(character) || (cfg!(windows) && character == '\\')
}
