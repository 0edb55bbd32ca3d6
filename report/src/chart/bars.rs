//! Labelled bars, with intervals and a norm. They are placed in percent, so their text keeps its size on any screen.

use super::{ACCENT, ALERT, FAINT, GRID, INK, round_step, round_ticks};
use crate::format::{against, escape, number, shorten};

const MOST_BARS: usize = 14;
const ROW_HEIGHT: usize = 38;

pub(crate) struct Bar<'a> {
    pub(crate) label: &'a str,
    pub(crate) value: f64,
    pub(crate) interval: Option<(f64, f64)>,
    /// A value over it is marked.
    pub(crate) norm: Option<f64>,
}

pub(crate) struct BarChart<'a> {
    pub(crate) title: &'a str,
    pub(crate) unit: &'a str,
    pub(crate) decimals: usize,
}

impl BarChart<'_> {
    /// Draws the first bars, and says how many more there are.
    pub(crate) fn svg(&self, all: &[Bar]) -> String {
        let bars = &all[..all.len().min(MOST_BARS)];
        let ends = bars.iter().map(|bar| bar.interval.map_or(bar.value, |interval| interval.1));
        let longest = ends.chain(bars.iter().filter_map(|bar| bar.norm)).fold(0.0, f64::max);
        let scale = if longest > 0.0 { longest * 1.04 } else { 1.0 };
        let across = |value: f64| format!("{:.2}%", 100.0 * value / scale);

        let mut svg = String::new();
        for (index, bar) in bars.iter().enumerate() {
            let (text_y, y) = (index * ROW_HEIGHT + 16, index * ROW_HEIGHT + 27);
            let line = |from: f64, to: f64, colour: &str, width: f64| {
                let (from, to) = (across(from), across(to));
                format!(r#"<line x1="{from}" x2="{to}" y1="{y}" y2="{y}" stroke="{colour}" stroke-width="{width}"/>"#)
            };
            let mark = |at: f64, colour: &str, reach: usize| {
                let (x, top, bottom) = (across(at), y - reach, y + reach);
                format!(r#"<line x1="{x}" x2="{x}" y1="{top}" y2="{bottom}" stroke="{colour}" stroke-width="2"/>"#)
            };
            let missed = bar.norm.is_some_and(|norm| bar.value > norm);
            let colour = if missed { ALERT } else { ACCENT };
            let mut value = against(bar.value, bar.norm.unwrap_or(f64::INFINITY), self.decimals);
            if let Some((low, high)) = bar.interval {
                value += &format!(" ({}–{})", number(low, self.decimals), number(high, self.decimals));
                svg += &(line(0.0, scale, GRID, 1.0) + &line(low, high, ACCENT, 2.0));
                svg += &(mark(low, ACCENT, 4) + &mark(high, ACCENT, 4));
                svg += &format!(r#"<circle cx="{}" cy="{y}" r="4.5" fill="{INK}"/>"#, across(bar.value));
            } else {
                svg += &(line(0.0, scale, "#eef1f4", 10.0) + &line(0.0, bar.value, colour, 10.0));
            }
            svg.extend(bar.norm.map(|norm| mark(norm, INK, 8)));
            svg += &format!(
                "<text y=\"{text_y}\"><title>{}</title>{}</text><text x=\"100%\" y=\"{text_y}\" text-anchor=\"end\" \
                 class=\"value\" fill=\"{}\">{}{value}</text>",
                escape(bar.label),
                escape(&shorten(bar.label, 44)),
                if missed { ALERT } else { INK },
                if missed { "✕ " } else { "" },
            );
        }

        let y = bars.len() * ROW_HEIGHT + 14;
        let note = |x: &str, y: usize, anchor: &str, text: &str| {
            format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{FAINT}">{}</text>"#, escape(text))
        };
        for (at, text) in round_ticks(0.0, scale * 0.97, round_step(scale, 6.0)) {
            svg += &note(&across(at), y, if at == 0.0 { "start" } else { "middle" }, &text);
        }
        svg += &note("100%", y + 18, "end", self.unit);
        if all.len() > bars.len() {
            svg += &note("0", y + 18, "start", &format!("First {} of {}", bars.len(), all.len()));
        }
        let title = escape(self.title);
        format!(r#"<svg height="{}" role="img" aria-label="{title}" font-size="12" fill="{INK}">{svg}</svg>"#, y + 24)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_over_its_norm_is_marked_and_not_rounded_back() {
        let chart = BarChart { title: "", unit: "h", decimals: 1 };
        let svg = chart.svg(&[5.21, 5.2].map(|value| Bar { label: "<b>", value, interval: None, norm: Some(5.2) }));
        assert!(svg.contains(">✕ 5.21<") && svg.contains(">5.2<") && !svg.contains("<b>"), "{svg}");
    }
}
