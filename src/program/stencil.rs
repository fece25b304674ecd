//! A block that only places variables gives the same text around them every time. So Tera renders it once, with a
//! mark for each variable, and a million moves are filled into that. A block with any logic is rendered each time.

use tera::{Context, Tera};

/// Marks are private-use characters from here on.
const FIRST_MARK: u32 = 0xf_0000;

#[derive(Debug, Clone)]
pub struct Stencil {
    /// Each variable by its index, with the text before it.
    holes: Vec<(String, usize)>,
    tail: String,
}

fn begins(tag: &str, wanted: &[&str]) -> bool {
    let words = tag.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    words.take(wanted.len()).eq(wanted.iter().copied())
}

impl Stencil {
    /// Whether a template's block of this name, if it has one, holds only text, plain variables and `super()`.
    pub fn suits(template: &str, block: &str) -> bool {
        let is_plain = |expression: &str| {
            let inner = expression.split("}}").next().unwrap_or("").trim_matches(['-', ' ']);
            inner == "super()" || inner.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')
        };
        // Each piece is a tag and the text up to the next tag.
        let pieces: Vec<&str> = template.split("{%").skip(1).collect();
        let is_plain_block = |index: usize| {
            let ends = pieces.get(index + 1).is_some_and(|next| begins(next, &["endblock"]));
            ends && !pieces[index].contains("{#") && pieces[index].split("{{").skip(1).all(is_plain)
        };
        template.chars().all(|c| u32::from(c) < FIRST_MARK)
            && !pieces.iter().any(|piece| begins(piece, &["set"]) || begins(piece, &["set_global"]))
            && (0..pieces.len()).filter(|&index| begins(pieces[index], &["block", block])).all(is_plain_block)
    }

    /// `None` when the block cannot be rendered, which the usual way then explains.
    pub fn cut(tera: &Tera, entry: &str, variables: &[&'static str]) -> Option<Stencil> {
        let mut context = Context::new();
        for (mark, name) in (FIRST_MARK..).zip(variables) {
            context.insert(*name, &char::from_u32(mark)?.to_string());
        }
        let mut stencil = Stencil { holes: Vec::new(), tail: String::new() };
        for c in tera.render(entry, &context).ok()?.chars() {
            match u32::from(c).checked_sub(FIRST_MARK) {
                Some(index) => stencil.holes.push((std::mem::take(&mut stencil.tail), index as usize)),
                None => stencil.tail.push(c),
            }
        }
        Some(stencil)
    }

    pub fn fill(&self, values: &[Vec<u8>], out: &mut Vec<u8>) {
        for (before, index) in &self.holes {
            // The listing shrinks runs of blanks, so one is enough.
            if before != " " {
                out.extend_from_slice(before.as_bytes());
            } else if out.last() != Some(&b' ') {
                out.push(b' ');
            }
            if let Some(value) = values.get(*index).filter(|value| !value.is_empty()) {
                out.extend_from_slice(value);
            }
        }
        out.extend_from_slice(self.tail.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::Stencil;

    #[test]
    fn only_a_block_with_no_logic_is_a_stencil() {
        let suits = |body: &str| Stencil::suits(&format!("{{%- block line %}}{body}{{% endblock line %}}"), "line");
        assert!(["{{ x }} {{- y }};", "(A)\n{{ super() }}", ""].into_iter().all(suits));
        let logic = [
            "{{ x | lower }}",
            "{% if x %}{{ x }}{% endif %}",
            "{{ x ~ y }}",
            "{{ x[1] }}",
            "{# {% endblock %} #}{{ x | lower }}",
        ];
        assert!(!logic.into_iter().any(suits));
        assert!(Stencil::suits("{% block arc %}{{ x | lower }}{% endblock %}", "line"));
    }
}
