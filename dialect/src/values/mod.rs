//! Values in PostgreSQL's text forms.

mod interval;
mod moment;
mod zone;

pub use self::interval::Interval;
pub use self::moment::{Instant, Moment};
pub(crate) use self::zone::Zone;

/// A double with as few digits as read back exactly.
pub fn double_text<F: Copy + Into<f64> + std::fmt::Display + std::fmt::LowerExp>(number: F) -> String {
    if number.into().is_infinite() {
        return if number.into() > 0.0 { "Infinity" } else { "-Infinity" }.into();
    }
    let scientific = format!("{number:e}");
    match scientific.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
        Some((digits, power)) if !(-4..15).contains(&power) => format!("{digits}e{power:+03}"),
        _ => number.to_string(),
    }
}

/// The elements of a one-dimensional array, such as `{a,"b c",NULL}`.
pub fn array_elements(array: &str) -> Option<Vec<Option<String>>> {
    let mut rest = array.trim().strip_prefix('{')?.strip_suffix('}')?.trim_start().chars().peekable();
    let mut elements = Vec::new();
    while rest.peek().is_some() {
        let mut element = String::new();
        if rest.next_if_eq(&'"').is_some() {
            loop {
                match rest.next()? {
                    '"' => break,
                    '\\' => element.push(rest.next()?),
                    character => element.push(character),
                }
            }
            elements.push(Some(element));
            rest.by_ref().take_while(|character| *character != ',').all(char::is_whitespace).then_some(())?;
        } else {
            element.extend(rest.by_ref().take_while(|character| *character != ','));
            (!element.contains(['{', '}', '"'])).then_some(())?;
            elements.push(Some(element.trim()).filter(|word| !word.eq_ignore_ascii_case("null")).map(str::to_owned));
        }
        while rest.next_if(|character| character.is_whitespace()).is_some() {}
    }
    Some(elements)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn bare_elements_are_trimmed_and_null_is_unknown() {
        let found = array_elements(r#"{ a b , NULL,"NULL" }"#);
        assert_eq!(found, Some(vec![Some("a b".into()), None, Some("NULL".into())]));
        for malformed in ["a,b", r#"{"a}"#, "{{1},{2}}", r#"{"a"b}"#] {
            assert_eq!(array_elements(malformed), None, "{malformed}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn quoted_elements_come_back_as_they_were(values in prop::collection::vec(r#"[я,{}" \\']{0,6}"#, 0..5)) {
            let quoted = values.iter().map(|value| format!("\"{}\"", value.replace('\\', r"\\").replace('"', "\\\"")));
            let array = format!("{{{}}}", quoted.collect::<Vec<_>>().join(","));
            prop_assert_eq!(array_elements(&array), Some(values.into_iter().map(Some).collect::<Vec<_>>()));
        }
    }
}
