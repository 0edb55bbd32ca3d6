//! Words that stand for a value.

/// Text in lower case with only its letters and digits, so that spelling compares and spacing does not.
pub fn squashed(text: &str) -> String {
    let letters = text.chars().filter(|c| c.is_alphanumeric() && *c != 'ʼ').flat_map(char::to_lowercase);
    letters.map(|c| if c == 'ё' { 'е' } else { c }).collect()
}

/// Whether text is one of a list of lower-case words, in any case.
pub fn is_one_of(text: &str, words: &[&str]) -> bool {
    if text.is_ascii() {
        return words.iter().any(|word| text.eq_ignore_ascii_case(word));
    }
    words.iter().any(|word| text.chars().flat_map(char::to_lowercase).eq(word.chars()))
}

/// As [`is_one_of`], for a list with `|` between its words.
pub(crate) fn is_listed(text: &str, list: &str) -> bool {
    list.split('|').any(|word| is_one_of(text, &[word]))
}

pub fn is_dash(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| matches!(c, '-' | '–' | '—' | '−'))
}

/// Whether a cell of text says that there is no value. `NA` and `none` can be names, so they stay.
pub fn is_missing_text(text: &str) -> bool {
    text.is_empty() || is_dash(text) || text.len() <= 5 && (text == "NULL" || is_one_of(text, &["n/a", "#n/a", "н/д"]))
}

/// Whether a cell that should hold a number, a time or a flag says that there is no value.
pub fn is_missing(text: &str) -> bool {
    const MARKS: &[&str] = &[
        "na",
        "n.a.",
        "nan",
        "-nan",
        "nat",
        "<na>",
        "null",
        "none",
        "nil",
        "missing",
        "no data",
        "unknown",
        "?",
        ".",
        "m",
        "\\n",
        "#н/д",
        "нд",
        "нет данных",
        "немає даних",
        "невідомо",
        "неизвестно",
    ];
    is_missing_text(text) || is_one_of(text, MARKS)
}

/// A mark for a gap that lies within its column's range, but that no gauge reports.
#[inline]
pub fn is_missing_amount(column: &str, number: f64) -> bool {
    number == 999.9 && matches!(column, "precip_mm" | "snow_depth_cm")
}

/// Numbers by which archives and loggers mark a gap.
pub fn is_missing_number(number: f64) -> bool {
    [-99.0, -99.9, -99.99, -999.0, -999.9, -6999.0, -7999.0, -9999.0, -9999.9, -99999.0, 999.9, 6999.0, 7999.0, 9999.9]
        .contains(&number)
}

/// Whether text is a trace of rain or snow: some fell, but too little to measure.
pub fn is_trace(text: &str) -> bool {
    is_listed(text, "t|tr|tr.|trace|traces|spur|ip|сліди|следы|сл.")
}

/// Yes or no, in the words of a dozen languages and of their spreadsheets.
pub fn flag(text: &str) -> Option<bool> {
    const NO: &str = "false|0|no|n|f|0.0|off|ні|нет|немає|ложь|хибність|хибно|н|nein|falsch|non|faux|falso|não|nao|\
        nie|fałsz|ne|nepravda|hayır|hayir|yanlış|nee|onwaar|nu|fals";
    const YES: &str = "true|1|yes|y|t|1.0|on|+|✓|✔|так|да|є|есть|истина|істина|д|ja|wahr|oui|vrai|sí|si|sì|\
        verdadero|vero|sim|verdadeiro|tak|prawda|ano|pravda|evet|doğru|waar|da|adevărat";
    match text {
        "false" | "0" => Some(false),
        "true" | "1" => Some(true),
        _ if is_listed(text, NO) => Some(false),
        _ => is_listed(text, YES).then_some(true),
    }
}

/// Whether a ticket's state says that it is still going on.
pub fn is_open_state(text: &str) -> bool {
    const OPEN: &[&str] = &[
        "problem",
        "open",
        "opened",
        "active",
        "ongoing",
        "new",
        "in progress",
        "on hold",
        "проблема",
        "відкрито",
        "відкрита",
        "триває",
        "в роботі",
        "открыт",
        "открыта",
        "открыто",
        "в работе",
    ];
    is_one_of(text, OPEN)
}
