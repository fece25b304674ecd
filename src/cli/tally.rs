//! What blocks a library: the causes by how many programs each stops, and the M codes that nobody has named.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, DiagnosticCode, printable};
use crate::dialect::{Code, Dialect};

#[derive(Debug, Clone, Serialize)]
struct Blocker {
    code: &'static str,
    programs: usize,
    /// Those that it alone stops.
    alone: usize,
    /// From the first such program.
    example: String,
    cure: Option<String>,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub passed: usize,
    pub refused: usize,
    blockers: BTreeMap<(DiagnosticCode, Option<String>), Blocker>,
    /// With how many programs have each.
    unknown_m_codes: BTreeMap<Code, usize>,
}

impl Tally {
    /// `dialect` is the one that read the program, if any did.
    pub fn add(&mut self, said: &[Diagnostic], dialect: Option<&Dialect>) {
        let codes = said.iter().filter_map(|found| Code::parse(found.subject.as_deref()?));
        let is_unknown =
            |code: &Code| code.letter == b'M' && dialect.is_some_and(|dialect| dialect.m.get(*code).is_none());
        let unknown: BTreeSet<Code> = codes.filter(is_unknown).collect();
        for code in &unknown {
            *self.unknown_m_codes.entry(*code).or_default() += 1;
        }
        let mut own = BTreeMap::new();
        for found in said.iter().filter(|found| found.is_error()) {
            let is_listed = found.subject.as_deref().and_then(Code::parse).is_some_and(|code| unknown.contains(&code));
            let key =
                if is_listed { (DiagnosticCode::UnknownMCode, None) } else { (found.kind, found.subject.clone()) };
            own.entry(key).or_insert(found);
        }
        *if own.is_empty() { &mut self.passed } else { &mut self.refused } += 1;
        let alone = usize::from(own.len() == 1);
        for (key, found) in own {
            let listed = (key.0 == DiagnosticCode::UnknownMCode)
                .then(|| "name each in the machine file, or give --m-code".to_owned());
            let (code, example, cure) = (key.0.name(), found.message.clone(), listed.or(found.hint.clone()));
            let blocker = self.blockers.entry(key).or_insert(Blocker { code, programs: 0, alone: 0, example, cure });
            blocker.programs += 1;
            blocker.alone += alone;
        }
    }

    fn ranked(&self) -> Vec<&Blocker> {
        let mut ranked: Vec<&Blocker> = self.blockers.values().collect();
        ranked.sort_by_key(|blocker| std::cmp::Reverse(blocker.programs));
        ranked
    }

    pub fn json(&self) -> serde_json::Value {
        let codes = self
            .unknown_m_codes
            .iter()
            .map(|(code, programs)| serde_json::json!({ "code": code.to_string(), "programs": programs }));
        let codes: Vec<_> = codes.collect();
        serde_json::json!({ "library": { "passed": self.passed, "refused": self.refused, "causes": self.ranked(), "unknown_m_codes": codes } })
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.blockers.is_empty() {
            writeln!(f, "\nprograms  alone  cause")?;
        }
        for Blocker { code, programs, alone, example, cure } in self.ranked() {
            writeln!(f, "{programs:>8}  {alone:>5}  {code}: {}", printable(example))?;
            cure.iter().try_for_each(|cure| writeln!(f, "{:17}cure: {}", "", printable(cure)))?;
        }
        if !self.unknown_m_codes.is_empty() {
            writeln!(
                f,
                "\n# For the machine file. Codes of one purpose are carried from one machine's file to the other's.\n[m_codes]"
            )?;
        }
        for (code, programs) in &self.unknown_m_codes {
            let key = if code.tenths.is_multiple_of(10) { code.to_string() } else { format!("\"{code}\"") };
            writeln!(f, "{key} = \"auxiliary: what {code} does\"    # in {programs}")?;
        }
        Ok(())
    }
}
