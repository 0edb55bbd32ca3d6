//! A webhook's own body, with each value escaped for the body's media type.

use minijinja::value::ValueKind;
use minijinja::{Environment, UndefinedBehavior};
use serde_json::{Value, json};

use crate::{Alarm, Digest, Kind, State, text};

const NAME: &str = "template";

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Json,
    Form,
    Markup,
    Plain,
}

impl Syntax {
    fn of(media_type: &str) -> Self {
        let marks = [("json", Self::Json), ("urlencoded", Self::Form), ("xml", Self::Markup), ("html", Self::Markup)];
        let media_type = media_type.to_ascii_lowercase();
        marks.into_iter().find(|(mark, _)| media_type.contains(mark)).map_or(Self::Plain, |(_, syntax)| syntax)
    }

    fn escape(self, value: &minijinja::Value) -> String {
        match self {
            _ if value.is_safe() => value.to_string(),
            // The template writes the quotes, so that it can put several values in one string.
            Self::Json if value.kind() == ValueKind::String => {
                let quoted = to_json(value);
                quoted[1..quoted.len() - 1].into()
            }
            Self::Json => to_json(value),
            _ if value.is_none() => String::new(),
            Self::Form => url::form_urlencoded::byte_serialize(value.to_string().as_bytes()).collect(),
            Self::Markup => minijinja::HtmlEscape(&value.to_string()).to_string(),
            Self::Plain => value.to_string(),
        }
    }
}

fn to_json(value: &minijinja::Value) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}

pub(crate) struct Template {
    environment: Environment<'static>,
    syntax: Syntax,
}

impl Template {
    /// Tries the template on an alarm, so that a mistake shows now and not at the first real one.
    pub(crate) fn new(source: &str, media_type: &str) -> Result<Self, String> {
        let (mut environment, syntax) = (Environment::new(), Syntax::of(media_type));
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment.add_filter("tojson", |value: minijinja::Value| minijinja::Value::from_safe_string(to_json(&value)));
        environment.set_formatter(move |out, _, value| {
            if value.is_undefined() {
                return Err(minijinja::ErrorKind::UndefinedError.into());
            }
            Ok(out.write_str(&syntax.escape(value))?)
        });
        environment.add_template_owned(NAME, source.to_owned()).map_err(|error| format!("template: {error}"))?;
        let template = Self { environment, syntax };
        let sample = Alarm::new("N".into(), Kind::Test, State::Raised, chrono::Utc::now(), 4.0, "a test".into());
        template.alarms(&[sample]).map(|_| template)
    }

    /// The first alarm's fields stand at the top, and all are under `alarms`.
    pub(crate) fn alarms(&self, alarms: &[Alarm]) -> Result<String, String> {
        let all: Vec<Value> = alarms.iter().map(fields).collect();
        let mut context = all.first().cloned().unwrap_or_default();
        context["subject"] = text::subject(alarms).into();
        context["text"] = text::lines(alarms).into();
        context["alarms"] = all.into();
        context["data"] = Value::Null;
        self.render(&context)
    }

    /// A digest has an alarm's fields too, so that one template serves both.
    pub(crate) fn digest(&self, digest: &Digest) -> Result<String, String> {
        self.render(&json!({
            "node_id": "", "name": "", "site": "", "region": digest.region.as_deref().unwrap_or_default(),
            "kind": "digest", "state": "", "severity": "info", "ts": chrono::Utc::now(),
            "resistance_ohm": null, "norm_ohm": null, "message": digest.text,
            "subject": digest.subject, "text": digest.text, "alarms": [], "data": digest.data,
        }))
    }

    fn render(&self, context: &Value) -> Result<String, String> {
        let body = self.environment.get_template(NAME).and_then(|template| template.render(context));
        let body = body.map_err(|error| format!("template: {error}"))?;
        if self.syntax == Syntax::Json
            && let Err(error) = serde_json::from_str::<Value>(&body)
        {
            return Err(format!(
                "the template does not give JSON ({error}); put text in quotes, as in \"{{{{ message }}}}\", \
                 or set another Content-Type under `headers`"
            ));
        }
        Ok(body)
    }
}

fn fields(alarm: &Alarm) -> Value {
    let mut fields = json!(alarm);
    fields["name"] = alarm.name.as_deref().unwrap_or_default().into();
    fields["region"] = alarm.region_or_unassigned().into();
    fields["site"] = text::site(alarm).into();
    fields["severity"] = alarm.kind.severity().into();
    fields
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_escaped_for_the_media_type() {
        let mut alarm = Alarm::new("N".into(), Kind::Silent, State::Raised, chrono::Utc::now(), 4.0, String::new());
        alarm.name = Some("a\"&<\n{{ b }}".into());
        for (media_type, source, expected) in [
            ("application/json", r#"["{{ name }}!", {{ resistance_ohm }}]"#, r#"["a\"&<\n{{ b }}!", null]"#),
            ("application/json", "{{ name | tojson }}", r#""a\"&<\n{{ b }}""#),
            (
                "application/x-www-form-urlencoded",
                "n={{ name }}&r={{ resistance_ohm }}",
                "n=a%22%26%3C%0A%7B%7B+b+%7D%7D&r=",
            ),
            ("text/xml", "<n>{{ name }}</n>", "<n>a&quot;&amp;&lt;\n{{ b }}</n>"),
        ] {
            let body = Template::new(source, media_type).unwrap().alarms(std::slice::from_ref(&alarm));
            assert_eq!(body.as_deref(), Ok(expected));
        }
    }

    #[test]
    fn mistakes_show_at_once() {
        for (source, expected) in [("{{ nmae }}", "undefined"), ("{{", "syntax"), ("[{{ kind }}]", "not give JSON")] {
            let error = Template::new(source, "application/json").err().unwrap();
            assert!(error.contains(expected), "{error}");
        }
    }
}
