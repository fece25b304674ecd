//! A dialect as a page of Markdown. `ncport dialects show` prints it, and the docs hold the same page.

use std::fmt::{self, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::code::{Code, CodeTable, G, M};
use super::model::Dialect;

fn table<T: Serialize + DeserializeOwned + Copy + PartialEq>(
    out: &mut impl Write,
    codes: &CodeTable<T>,
    left_out: T,
) -> fmt::Result {
    writeln!(out, "| Code | Meaning |\n|---|---|")?;
    let all: Vec<_> = codes.iter().filter(|(_, meaning)| meaning.kind != left_out).collect();
    for run in all.chunk_by(|a, b| a.1 == b.1 && a.0.tenths + 10 == b.0.tenths) {
        match run {
            [(first, meaning), _, .., (last, _)] => writeln!(out, "| {first} to {last} | {meaning} |")?,
            _ => run.iter().try_for_each(|(code, meaning)| writeln!(out, "| {code} | {meaning} |"))?,
        }
    }
    writeln!(out)
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# {}\n\n{}. Nothing here was tried on hardware.\n\n## Assumed\n", self.name, self.title)?;
        self.assumed.iter().try_for_each(|assumption| writeln!(f, "- {assumption}"))?;
        let g = self
            .g
            .iter()
            .filter(|(_, meaning)| meaning.kind == G::Unsupported)
            .map(|(code, meaning)| (code, &meaning.purpose));
        let m = self
            .m
            .iter()
            .filter(|(_, meaning)| meaning.kind == M::Unsupported)
            .map(|(code, meaning)| (code, &meaning.purpose));
        let unsupported: Vec<(Code, &Option<String>)> = g.chain(m).collect();
        if !unsupported.is_empty() {
            writeln!(f, "\n## Unsupported\n\nThe control has these. A program that uses one is refused.\n")?;
        }
        for same in unsupported.chunk_by(|a, b| a.1 == b.1) {
            let codes: Vec<String> = same.iter().map(|(code, _)| code.to_string()).collect();
            writeln!(f, "- {}: {}", codes.join(", "), same[0].1.as_deref().unwrap_or("not described"))?;
        }
        writeln!(f, "\n## G codes\n")?;
        table(f, &self.g, G::Unsupported)?;
        writeln!(f, "## M codes\n")?;
        table(f, &self.m, M::Unsupported)?;
        writeln!(f, "## Parameters\n\nChange them with `--set NAME=VALUE` or in the machine file.\n\n```toml")?;
        writeln!(f, "{}```", toml::to_string(&self.parameters).unwrap_or_default())
    }
}
