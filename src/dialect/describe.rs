//! Formats a dialect as a page of Markdown. `ncport dialects show` prints the page, and `docs/dialects/` has copies.

use std::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::code::{Code, CodeTable, TENTHS_PER_CODE};
use super::g_code::G;
use super::m_code::M;
use super::meaning::Meaning;
use super::model::Dialect;

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# {}\n", self.name)?;
        writeln!(f, "{}. Nothing here was tried on hardware.\n", self.title)?;

        writeln!(f, "## Assumed\n")?;
        for assumption in &self.assumed {
            writeln!(f, "- {assumption}")?;
        }
        write_unsupported_codes(f, self)?;

        writeln!(f, "\n## G codes\n")?;
        write_code_table(f, &self.g, G::Unsupported)?;
        writeln!(f, "## M codes\n")?;
        write_code_table(f, &self.m, M::Unsupported)?;

        writeln!(f, "## Parameters\n")?;
        writeln!(f, "Change them with `--set NAME=VALUE` or in the machine file.\n")?;
        writeln!(f, "```toml\n{}```", toml::to_string(&self.parameters).unwrap_or_default())
    }
}

/// Lists the codes that ncport cannot run. Neighbouring codes with the same description share a line.
fn write_unsupported_codes(f: &mut fmt::Formatter<'_>, dialect: &Dialect) -> fmt::Result {
    let mut unsupported = codes_with_purposes(&dialect.g, G::Unsupported);
    unsupported.extend(codes_with_purposes(&dialect.m, M::Unsupported));
    if unsupported.is_empty() {
        return Ok(());
    }
    writeln!(f, "\n## Unsupported\n")?;
    writeln!(f, "The control has these codes, but ncport cannot run them. A program that uses one is refused.\n")?;
    for group in unsupported.chunk_by(|(_, purpose), (_, next_purpose)| purpose == next_purpose) {
        let codes: Vec<String> = group.iter().map(|(code, _)| code.to_string()).collect();
        let purpose = group.first().and_then(|(_, purpose)| *purpose);
        writeln!(f, "- {}: {}", codes.join(", "), purpose.unwrap_or("not described"))?;
    }
    Ok(())
}

/// The codes whose meaning is of the given kind, each with its description.
fn codes_with_purposes<T: DeserializeOwned + Copy + PartialEq>(
    codes: &CodeTable<T>,
    kind: T,
) -> Vec<(Code, Option<&str>)> {
    codes
        .iter()
        .filter(|(_, meaning)| meaning.kind == kind)
        .map(|(code, meaning)| (code, meaning.purpose.as_deref()))
        .collect()
}

/// Writes a table of all the codes except those of the kind `omitted`.
fn write_code_table<T: Serialize + DeserializeOwned + Copy + PartialEq>(
    f: &mut fmt::Formatter<'_>,
    codes: &CodeTable<T>,
    omitted: T,
) -> fmt::Result {
    writeln!(f, "| Code | Meaning |\n|---|---|")?;
    let rows: Vec<(Code, &Meaning<T>)> = codes.iter().filter(|(_, meaning)| meaning.kind != omitted).collect();
    let groups = rows.chunk_by(|(code, meaning), (next_code, next_meaning)| {
        meaning == next_meaning && code.tenths + TENTHS_PER_CODE == next_code.tenths
    });
    for group in groups {
        // Three or more consecutive codes with the same meaning share a row.
        if let [(first, meaning), _, .., (last, _)] = group {
            writeln!(f, "| {first} to {last} | {meaning} |")?;
        } else {
            for (code, meaning) in group {
                writeln!(f, "| {code} | {meaning} |")?;
            }
        }
    }
    writeln!(f)
}
