//! Topic filters: what they match, and how to subscribe so that no message matches two.
//!
//! A broker may send a message once for each subscription that it matches, and nothing marks the copies as such.

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Filters {
    /// The mappings' filters, less those that another covers.
    pub(crate) exact: Vec<String>,
    /// The same, with any that overlap in part replaced by one that covers them.
    pub(crate) disjoint: Vec<String>,
}

impl Filters {
    pub(crate) fn new<'a>(filters: impl IntoIterator<Item = &'a str>) -> Self {
        let exact = merged(filters, |a, b| [a, b].contains(&cover(a, b).as_str()) && overlap(a, b));
        Self { disjoint: merged(exact.iter().map(String::as_str), overlap), exact }
    }

    /// The filters that bring messages which no mapping asked for.
    pub(crate) fn widened(&self) -> impl Iterator<Item = &String> {
        self.disjoint.iter().filter(|filter| !self.exact.contains(filter))
    }
}

fn merged<'a>(filters: impl IntoIterator<Item = &'a str>, belong_together: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let mut done: Vec<String> = Vec::new();
    for filter in filters {
        let mut filter = filter.to_owned();
        while let Some(index) = done.iter().position(|other| belong_together(other, &filter)) {
            filter = cover(&done.swap_remove(index), &filter);
        }
        done.push(filter);
    }
    done.sort();
    done
}

/// A wildcard at the start does not reach the broker's own topics, which start with `$`.
pub(crate) fn matches(filter: &str, topic: &[u8]) -> bool {
    if topic.starts_with(b"$") && !filter.starts_with('$') {
        return false;
    }
    let mut segments = topic.split(|&byte| byte == b'/');
    for wanted in filter.as_bytes().split(|&byte| byte == b'/') {
        match (wanted, segments.next()) {
            (b"#", _) => return true,
            (b"+", Some(_)) => {}
            (wanted, Some(segment)) if wanted == segment => {}
            _ => return false,
        }
    }
    segments.next().is_none()
}

/// Whether some topic matches both.
fn overlap(a: &str, b: &str) -> bool {
    if a.starts_with('$') != b.starts_with('$') {
        return false;
    }
    let (mut a, mut b) = (a.split('/'), b.split('/'));
    loop {
        match (a.next(), b.next()) {
            (None, None) | (Some("#"), _) | (_, Some("#")) => return true,
            (Some(a), Some(b)) if a == b || a == "+" || b == "+" => {}
            _ => return false,
        }
    }
}

/// The narrowest filter that matches all that either does.
fn cover(a: &str, b: &str) -> String {
    let (mut a, mut b, mut segments) = (a.split('/'), b.split('/'), Vec::new());
    while segments.last() != Some(&"#") {
        segments.push(match (a.next(), b.next()) {
            (None, None) => break,
            (None | Some("#"), _) | (_, None | Some("#")) => "#",
            (Some(a), Some(b)) if a == b => a,
            _ => "+",
        });
    }
    segments.join("/")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_filters_that_overlap_are_changed() {
        let filters = Filters::new(["site/+/data", "site/#", "a/+/x", "a/b/+", "c/+/x", "c/+/y", "$SYS/a"]);
        assert_eq!(filters.exact, ["$SYS/a", "a/+/x", "a/b/+", "c/+/x", "c/+/y", "site/#"]);
        assert_eq!(filters.disjoint, ["$SYS/a", "a/+/+", "c/+/x", "c/+/y", "site/#"]);
        assert_eq!(Filters::new(["#", "$SYS/a"]).disjoint, ["#", "$SYS/a"]);
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn a_wanted_topic_matches_exactly_one_subscription(
            wanted in prop::collection::vec("[ab+](/[ab+]){0,2}(/#)?", 1..5),
            topic in "[ab](/[ab]){0,3}",
        ) {
            let count = |filters: &[String]| filters.iter().filter(|filter| rumqttc::matches(&topic, filter)).count();
            let filters = Filters::new(wanted.iter().map(String::as_str));
            prop_assert_eq!(count(&filters.exact) > 0, count(&wanted) > 0);
            prop_assert!((count(&wanted).min(1)..=1).contains(&count(&filters.disjoint)));
            prop_assert_eq!(matches(&wanted[0], topic.as_bytes()), rumqttc::matches(&topic, &wanted[0]));
        }
    }
}
