//! Figures as text. Whatever is rounded stays on its own side of its norm.

const MINUTES_PER_YEAR: f64 = 8760.0 * 60.0;
/// A double near 1 holds no more.
const MOST_DECIMALS: usize = 15;

/// An availability, cut after six decimals, or after as many more as its loss or the norm needs.
///
/// It is rounded down, so it never reads as meeting a norm that it misses, nor as 1 unless it is.
pub fn format_availability(value: f64, norm: f64) -> String {
    if !(0.0..=1.0).contains(&value) {
        return value.to_string();
    }
    let mut decimals = 6;
    loop {
        let scale = 10_f64.powi(decimals as i32);
        // The nudge keeps 0.998 from reading 0.997999 when its double lies just below it.
        let mut units = (value * scale + scale * f64::EPSILON).floor();
        if (value < norm && units / scale >= norm) || (value < 1.0 && units >= scale) {
            units -= 1.0;
        }
        let loss_is_legible = value == 1.0 || scale - units >= 10.0;
        if decimals == MOST_DECIMALS || (loss_is_legible && (units / scale >= norm) == (value >= norm)) {
            let (units, scale) = (units as u64, scale as u64);
            return format!("{}.{:0decimals$}", units / scale, units % scale);
        }
        decimals += 1;
    }
}

/// The digits of [`format_availability`], in percent.
pub(crate) fn percent(value: f64, norm: f64) -> String {
    let nines = format_availability(value, norm);
    match (nines.strip_prefix("0.").and_then(|digits| digits.split_at_checked(2)), value == 1.0) {
        (Some((whole, fraction)), _) => format!("{}.{fraction}%", whole.strip_prefix('0').unwrap_or(whole)),
        (None, true) => "100%".into(),
        (None, false) => format!("{}%", 100.0 * value),
    }
}

/// Hours, in the unit that a person would use.
pub(crate) fn duration(hours: f64) -> String {
    match hours {
        ..1.0 => format!("{} min", number(hours * 60.0, 0)),
        ..10.0 => format!("{} h", number(hours, 1)),
        ..72.0 => format!("{} h", number(hours, 0)),
        _ => format!("{} days", number((hours / 24.0).floor(), 0)),
    }
}

/// The minutes of downtime in a year at this availability.
pub(crate) fn minutes_a_year(availability: f64, norm: f64) -> String {
    let minutes = |availability: f64| (1.0 - availability) * MINUTES_PER_YEAR;
    let lost = minutes(availability);
    let decimals = if lost >= 10.0 || lost <= 0.0 { 0 } else { (1.0 - lost.log10().floor()) as usize };
    against(lost, minutes(norm), decimals)
}

/// A number that must not exceed `limit`, with more decimals where rounding would carry it across.
pub(crate) fn against(value: f64, limit: f64, decimals: usize) -> String {
    let keeps_side = |decimals: &usize| (rounded(value, *decimals) > limit) == (value > limit);
    number(value, (decimals..10).find(keeps_side).unwrap_or(decimals))
}

fn rounded(value: f64, decimals: usize) -> f64 {
    let scale = 10_f64.powi(decimals as i32);
    (value * scale).round() / scale
}

/// A number with its thousands set apart.
pub(crate) fn number(value: f64, decimals: usize) -> String {
    // Adding zero turns -0 into 0.
    let mut text = format!("{:.decimals$}", rounded(value, decimals) + 0.0);
    let mut end = text.find('.').unwrap_or(text.len());
    while end > 3 + usize::from(text.starts_with('-')) {
        end -= 3;
        text.insert(end, ',');
    }
    text
}

/// Four significant digits, for parameters of any size.
pub(crate) fn brief(value: f64) -> String {
    format!("{value:.3e}").parse().unwrap_or(value).to_string()
}

/// A share in percent, which reads 100% only if nothing is missing, and 0% only if all is.
pub(crate) fn share(value: f64) -> String {
    let percent = (value * 100.0 + 1e-9).floor();
    if percent == 0.0 && value > 0.0 {
        format!("{:.1}%", (value * 1000.0).ceil() / 10.0)
    } else {
        format!("{percent}%")
    }
}

/// Text for HTML and SVG, in an element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// Frees text of tabs and line breaks, which HTML would show as spaces too.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// At most `most` characters, the last of them an ellipsis if some were dropped.
pub(crate) fn shorten(text: &str, most: usize) -> String {
    if text.chars().count() <= most { text.into() } else { text.chars().take(most - 1).chain(['…']).collect() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn availability_is_cut_and_not_rounded() {
        for (value, norm, text) in [
            (0.999_920_006, 0.999, "0.999920"),
            (0.998_999_999_9, 0.999, "0.998999"),
            (0.999_f64.next_down(), 0.999, "0.998999"),
            (0.999, 0.999, "0.999000"),
            (0.998_f64.next_down(), 0.999, "0.998000"),
            (0.999_000_56, 0.999_000_5, "0.9990005"),
            (1.0 - 2.55e-12, 0.999, "0.9999999999974"),
            (1.0, 0.999, "1.000000"),
            (0.0, 0.999, "0.000000"),
        ] {
            assert_eq!(format_availability(value, norm), text);
        }
    }

    #[test]
    fn minutes_and_hours_keep_their_side_of_the_norm() {
        assert_eq!(minutes_a_year(0.999_92, 0.999), "42");
        assert_eq!(minutes_a_year(0.99, 0.999), "5,256");
        assert_eq!(minutes_a_year(1.0 - 525.54 / 525_600.0, 0.999), "525.5");
        assert_eq!(minutes_a_year(0.999_999, 0.999), "0.53");
        assert_eq!(minutes_a_year(1.0, 0.999), "0");
        assert_eq!(against(5.204, 5.2, 1), "5.204");
        assert_eq!(against(5.196, 5.2, 1), "5.2");
    }

    #[test]
    fn numbers_and_shares() {
        let percents = [0.998_999_999_9, 1.0, 0.0, 0.05].map(|value| percent(value, 0.999));
        assert_eq!(percents, ["99.8999%", "100%", "0.0000%", "5.0000%"]);
        assert_eq!([0.5, 5.24, 755.0].map(duration), ["30 min", "5.2 h", "31 days"]);
        assert_eq!([number(-1_234_567.891, 1), number(-123.0, 0), number(-0.01, 1)], ["-1,234,567.9", "-123", "0.0"]);
        assert_eq!([0.9999, 1.0, 0.29, 0.0004, 0.0].map(share), ["99%", "100%", "29%", "0.1%", "0%"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..Default::default() })]

        #[test]
        fn the_text_is_on_the_same_side_of_the_norm(norm in 900_000..1_000_000, exponent in -17.0..-1.0, up: bool) {
            let norm = f64::from(norm) / 1e6;
            let value = (norm + 10_f64.powf(exponent) * if up { 1.0 } else { -1.0 }).min(1.0);
            let shown: f64 = format_availability(value, norm).parse().unwrap();
            prop_assert_eq!(shown >= norm, value >= norm);
            prop_assert!((shown - value).abs() < 1.01e-6);
        }
    }
}
