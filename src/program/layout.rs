//! A dialect's Tera templates, with one block for each kind of event.

use std::sync::OnceLock;

use tera::{Context, Tera, Value};

use super::line::TemplateEvent;
use super::stencil::Stencil;
use crate::diagnostic::{Diagnostic, DiagnosticCode, closest_name, error};
use crate::dialect::{Dialect, Template};
use crate::files::locate_at_line;
use crate::settings::locate_at_key;

/// Each event with the name of its block in a template, in the order of the enum.
pub const EVENTS: [(TemplateEvent, &str); 15] = [
    (TemplateEvent::Header, "header"),
    (TemplateEvent::Rapid, "rapid"),
    (TemplateEvent::Line, "line"),
    (TemplateEvent::Arc, "arc"),
    (TemplateEvent::Thread, "thread"),
    (TemplateEvent::Hole, "hole"),
    (TemplateEvent::Home, "home"),
    (TemplateEvent::Dwell, "dwell"),
    (TemplateEvent::ToolChange, "tool_change"),
    (TemplateEvent::Spindle, "spindle"),
    (TemplateEvent::Coolant, "coolant"),
    (TemplateEvent::Pause, "pause"),
    (TemplateEvent::Remark, "remark"),
    (TemplateEvent::Other, "other"),
    (TemplateEvent::Footer, "footer"),
];

macro_rules! template_variables {
    ($($variant:ident = $name:literal),+ $(,)?) => {
        /// The variables that a template can use. `templates/base/post.tera` describes them.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum TemplateVariable { $($variant),+ }
        const VARIABLES: &[&str] = &[$($name),+];
    };
}

template_variables!(
    X = "x",
    Y = "y",
    Z = "z",
    A = "a",
    B = "b",
    C = "c",
    I = "i",
    J = "j",
    K = "k",
    R = "r",
    P = "p",
    Q = "q",
    H = "h",
    D = "d",
    F = "f",
    Modes = "modes",
    Motion = "motion",
    Program = "program",
    Title = "title",
    Units = "units",
    Plane = "plane",
    Cancel = "cancel",
    Absolute = "absolute",
    FeedMode = "feed_mode",
    Tool = "tool",
    ToolNumber = "tool_number",
    Speed = "speed",
    Code = "code",
    Comment = "comment",
    Words = "words",
);

impl TemplateVariable {
    pub const AXES: [TemplateVariable; 6] = [Self::X, Self::Y, Self::Z, Self::A, Self::B, Self::C];
}

fn event_names() -> [&'static str; 15] {
    EVENTS.map(|(_, name)| name)
}

/// The most text that one event may give.
const LONGEST_EVENT: usize = 1 << 16;

struct LimitedWriter<'a>(&'a mut Vec<u8>);

impl std::io::Write for LimitedWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.extend_from_slice(bytes);
        if self.0.len() > LONGEST_EVENT {
            Err(std::io::Error::other("the template writes over 64 KiB of text for one event"))
        } else {
            Ok(bytes.len())
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[derive(Clone)]
pub struct TeraLayout {
    tera: Tera,
    templates: Vec<Template>,
    /// For each event, the name of a template that renders only its block.
    entries: Vec<String>,
    /// For each event whose block only places variables, what Tera made of it, once that has been asked.
    stencils: Vec<OnceLock<Option<Stencil>>>,
    context: Context,
    values: Vec<Vec<u8>>,
    /// The variables that have been set for this event, and those that are not empty in the context.
    set: u32,
    filled: u32,
    rendered: Vec<u8>,
}

impl TeraLayout {
    /// `own` is a user's template. Unless it says what it extends, it extends the dialect's.
    pub fn new(dialect: &Dialect, own: Option<Template>) -> Result<TeraLayout, Box<Diagnostic>> {
        let mut templates: Vec<Template> = dialect.templates.iter().cloned().chain(own).collect();
        for index in 1..templates.len() {
            let (parent, template) = (templates[index - 1].name.clone(), &mut templates[index]);
            check_blocks(template)?;
            if !tags(&template.text).any(|tag| tag.starts_with("extends")) {
                template.text.insert_str(0, &format!("{{% extends {parent:?} %}}"));
            }
        }
        let last = templates.last().map_or("", |template| &template.name);
        let entry = |event: &&str| {
            format!(
                "{{% extends {last:?} %}}{{% block all %}}{{% block {event} %}}{{{{ super() }}}}{{% endblock %}}{{% endblock %}}"
            )
        };
        let entries: Vec<String> = event_names().iter().map(|event| format!("event {event}")).collect();
        let mut sources: Vec<(String, String)> =
            templates.iter().map(|template| (template.name.clone(), template.text.clone())).collect();
        // A user's template may name its dialect as its parent even when that has no template of its own.
        if let Some(own) =
            dialect.templates.last().filter(|_| templates.iter().all(|template| template.name != dialect.name))
        {
            sources.push((dialect.name.clone(), format!("{{% extends {:?} %}}", own.name)));
        }
        sources.extend(entries.iter().cloned().zip(event_names().iter().map(entry)));
        let (mut tera, mut context) = (Tera::new(), Context::new());
        tera.autoescape_on(Vec::<&str>::new());
        tera.add_raw_templates(sources).map_err(|cause| explain(&cause, &templates))?;
        VARIABLES.iter().for_each(|name| context.insert_value(*name, Value::from("")));
        Ok(TeraLayout {
            tera,
            templates,
            entries,
            stencils: vec![OnceLock::new(); EVENTS.len()],
            context,
            values: vec![Vec::new(); VARIABLES.len()],
            set: 0,
            filled: 0,
            rendered: Vec::new(),
        })
    }

    /// Whether a user's template gives an event another look than the base template does.
    pub fn is_overridden_by_user(&self, event: TemplateEvent) -> bool {
        fn text_of(template: &Template, event: TemplateEvent) -> Option<&str> {
            let names_event = |tag: &&str| {
                tag.split([' ', '%', '-'])
                    .filter(|part| !part.is_empty())
                    .take(2)
                    .eq(["block", EVENTS[event as usize].1])
            };
            let start =
                template.text.split("{%").skip(1).find(names_event)?.as_ptr().addr() - template.text.as_ptr().addr();
            template.text[start..].split("endblock").next()
        }
        let usual = self.templates.first().and_then(|base| text_of(base, event));
        let latest =
            self.templates.iter().rev().find_map(|template| Some((template.is_built_in, text_of(template, event)?)));
        let opens_or_closes =
            matches!(event, TemplateEvent::Header | TemplateEvent::Footer | TemplateEvent::ToolChange);
        latest.is_some_and(|(is_built_in, text)| !is_built_in && (opens_or_closes || Some(text) != usual))
    }

    /// Starts a new word in a variable, for the next event. Returns the variable's text.
    #[inline]
    pub fn append_to(&mut self, variable: TemplateVariable) -> &mut Vec<u8> {
        self.set |= 1 << variable as u32;
        let value = &mut self.values[variable as usize];
        if !value.is_empty() {
            value.push(b' ');
        }
        value
    }

    /// Takes back a text that `render` returned, so that its allocation is used again.
    pub fn recycle(&mut self, rendered: Vec<u8>) {
        self.rendered = rendered;
    }

    /// Renders an event with the variables that have been set, and clears them.
    pub fn render(&mut self, event: TemplateEvent) -> Result<Vec<u8>, Box<Diagnostic>> {
        self.rendered.clear();
        let stencil = self.stencils[event as usize].get_or_init(|| {
            let name = EVENTS[event as usize].1;
            let plain = self.templates.iter().all(|template| Stencil::suits(&template.text, name));
            plain.then(|| Stencil::cut(&self.tera, &self.entries[event as usize], VARIABLES)).flatten()
        });
        if let Some(stencil) = stencil {
            stencil.fill(&self.values, &mut self.rendered);
            self.values.iter_mut().for_each(Vec::clear);
            self.set = 0;
            return Ok(std::mem::take(&mut self.rendered));
        }
        let mut changed = self.set | self.filled;
        while changed != 0 {
            let index = changed.trailing_zeros() as usize;
            changed &= changed - 1;
            self.context
                .insert_value(VARIABLES[index], Value::from(String::from_utf8_lossy(&self.values[index]).as_ref()));
            self.values[index].clear();
        }
        (self.filled, self.set) = (self.set, 0);
        let outcome =
            self.tera.render_to(&self.entries[event as usize], &self.context, LimitedWriter(&mut self.rendered));
        outcome.map(|()| std::mem::take(&mut self.rendered)).map_err(|cause| explain(&cause, &self.templates))
    }
}

fn tags(template: &str) -> impl Iterator<Item = &str> {
    template.split("{%").skip(1).map(|tag| tag.trim_start_matches(['-', ' ', '\t', '\n']))
}

/// A block that no event has would be passed over in silence.
fn check_blocks(template: &Template) -> Result<(), Box<Diagnostic>> {
    // The base template wraps its events in `all`, and so does a copy of it.
    let names: Vec<&str> = tags(&template.text)
        .filter_map(|tag| tag.strip_prefix("block ")?.split([' ', '%', '-']).find(|name| !name.is_empty()))
        .filter(|name| *name != "all")
        .collect();
    let list = format!("the blocks are: {}", event_names().join(", "));
    match names.iter().find(|name| !event_names().contains(name)) {
        Some(name) => {
            let hint = closest_name(name, event_names().iter().copied())
                .map_or(list, |near| format!("did you mean `{near}`?"));
            Err(locate_at_key(
                error(DiagnosticCode::Template, format!("there is no block `{name}`")).hint(hint),
                name,
                &template.file,
                &template.text,
            ))
        }
        None if names.is_empty() && !tags(&template.text).any(|tag| tag.starts_with("extends")) => {
            Err(error(DiagnosticCode::Template, "the template has no block").hint(list).in_file(&template.file))
        }
        None => Ok(()),
    }
}

fn explain(cause: &tera::Error, templates: &[Template]) -> Box<Diagnostic> {
    let (said, place) = match cause.kind() {
        tera::ErrorKind::SyntaxError(report) | tera::ErrorKind::RenderingError(report) => {
            (report.message().to_owned(), Some((report.filename(), report.span().start_line)))
        }
        _ => (cause.to_string(), None),
    };
    let fault = error(DiagnosticCode::Template, said.split(" Available ").next().unwrap_or(&said))
        .hint("`ncport dialects export` writes a template that lists the variables");
    let named = place.and_then(|(name, _)| templates.iter().find(|template| template.name == name));
    match named.or(templates.last()) {
        Some(template) => locate_at_line(
            fault,
            &template.file,
            &template.text,
            place.filter(|_| named.is_some()).map_or(0, |(_, line)| line),
        ),
        None => fault,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dialect::built_in_names;

    #[test]
    fn a_stencil_gives_what_tera_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        for name in built_in_names() {
            let mut quick = TeraLayout::new(&Dialect::built_in(name), None).unwrap();
            let mut slow = TeraLayout { stencils: vec![OnceLock::from(None); EVENTS.len()], ..quick.clone() };
            use TemplateEvent::*;
            let events = [
                Header, Rapid, Line, Arc, Thread, Hole, Home, Dwell, ToolChange, Spindle, Coolant, Pause, Remark,
                Other, Footer,
            ];
            for event in events.repeat(20) {
                for index in (0..VARIABLES.len()).filter(|_| random.bool()) {
                    for layout in [&mut quick, &mut slow] {
                        layout.values[index] = format!("V{index}").into_bytes();
                        layout.set |= 1 << index;
                    }
                }
                let words = |text: &[u8]| {
                    String::from_utf8_lossy(text)
                        .lines()
                        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
                        .collect::<Vec<_>>()
                };
                assert_eq!(words(&quick.render(event).unwrap()), words(&slow.render(event).unwrap()), "{name}");
            }
            assert!(quick.stencils[TemplateEvent::Line as usize].get().unwrap().is_some(), "{name}");
        }
    }
}
