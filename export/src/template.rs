//! Settings files as Jinja templates. Each can use the shared [`rules`] by name.

use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};

use crate::rules;

pub struct Templates {
    pub environment: Environment<'static>,
}

impl Templates {
    /// From the names and texts of templates. They are part of the program, so a mistake in one is a bug.
    pub fn new(sources: &[(&'static str, &'static str)]) -> Self {
        let mut environment = Environment::new();
        let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true).build();
        environment.set_syntax(syntax.expect("the default delimiters are valid"));
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        // A user's text gets in only through `names`.
        environment.set_auto_escape_callback(|_| AutoEscape::None);
        for (name, source) in sources {
            environment.add_template(name, source).expect("a template parses");
        }
        for (name, value) in [
            ("credential_headers", Value::from_iter(rules::CREDENTIAL_HEADERS)),
            ("keyed_headers", Value::from_iter(rules::KEYED_HEADERS)),
            ("dropped_headers", Value::from_iter(rules::DROPPED_HEADERS)),
            ("varied_headers", Value::from_iter(rules::VARIED_HEADERS)),
            ("stored_statuses", rules::STORED_STATUSES.into()),
            ("gone_statuses", Value::from_iter(rules::GONE_STATUSES)),
            ("gone_ttl", rules::GONE_TTL.into()),
            ("never_stored", rules::NEVER_STORED.into()),
            ("never_stale", rules::NEVER_STALE.into()),
            ("endless_types", rules::ENDLESS_TYPES.into()),
            ("page_types", rules::PAGE_TYPES.into()),
        ] {
            environment.add_global(name, value);
        }
        Self { environment }
    }

    pub fn render(&self, name: &str, values: &Value) -> String {
        let text = self.environment.get_template(name).and_then(|template| template.render(values.clone()));
        text.expect("a template uses only the values that it is given")
    }
}
