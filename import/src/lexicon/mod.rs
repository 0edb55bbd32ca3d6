//! What the words of a header or a cell are about, in many languages.
//!
//! A header is never looked up whole: `Fault cleared on` is a fault, an end and nothing else, whoever wrote it.
//!
//! The text files give each topic and then its words, over as many indented lines as they need. `word` matches a whole
//! word, `word*` its start, and `*word*` any part of it, as compounds need. `_` stands for the gap between two words.
//! Case and accents are not compared.

pub(crate) mod tickets;

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

macro_rules! topics {
    ($($topic:ident)*) => {
        /// Something that a word can be about.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Topic {
            $($topic),*
        }
        const NAMED: &[(&str, Topic)] = &[$((stringify!($topic), Topic::$topic)),*];
    };
}

topics! {
    Cancelled Reopened Unresolved Closed Open Planned Unplanned WentDown CameUp Loss Nuisance Slight
    Date Time Start End From To Outage Fault Restore Repair Opened Resolved Aside Last Duration Minutes Hours Seconds
    Node Line Place Id Name Ticket Cause Alarm Remark Status Type Severity Impact Person Count Region Address Network
    Resistance Earth Limit Measured Value Pit Part Combined Average Extreme Foreign
    Soil Temperature Moisture Rain Snow Thunder Lat Lon Position Length Cable Installed Retired Origin Destination
    Field Unit
}

/// The topics of a text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Topics(u128);

impl Topics {
    pub(crate) fn of_cell(text: &str) -> Self {
        static CELLS: LazyLock<Lexicon> = LazyLock::new(|| Lexicon::parse(include_str!("values.txt")));
        CELLS.topics(text)
    }

    pub(crate) fn of_header(text: &str) -> Self {
        static HEADERS: LazyLock<Lexicon> = LazyLock::new(|| Lexicon::parse(include_str!("headers.txt")));
        let text = text.strip_prefix("Custom field").unwrap_or(text);
        // In `Hora de corte` the word for "from" means "of".
        let is_of = ["de", "du", "da", "do", "van"].iter().any(|word| text.contains(&format!(" {word} ")));
        let ends = if is_of { 1 << Topic::From as u8 | 1 << Topic::To as u8 } else { 0 };
        Self(HEADERS.topics(text).0 & !ends)
    }

    pub(crate) fn any(self, topics: &[Topic]) -> bool {
        topics.iter().any(|topic| self.has(*topic))
    }

    /// Whether it has no topic but these.
    pub(crate) fn only(self, topics: &[Topic]) -> bool {
        topics.iter().fold(self.0, |bits, topic| bits & !(1 << *topic as u8)) == 0
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn has(self, topic: Topic) -> bool {
        self.0 & 1 << topic as u8 != 0
    }
}

/// No header or state is longer, and a long remark says what it is about early.
const MOST_WORDS: usize = 24;
const LONGEST_PHRASE: usize = 3;

#[derive(Default)]
struct Lexicon {
    wholes: HashMap<String, u128>,
    starts: HashMap<String, u128>,
    parts: Vec<(String, u128)>,
}

impl Lexicon {
    fn parse(text: &str) -> Self {
        let mut lexicon = Self::default();
        let mut bit = 0;
        for entry in text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace) {
            if let Some(name) = entry.strip_suffix(':') {
                let (_, topic) = NAMED.iter().find(|(known, _)| *known == name).expect("the topic is declared");
                bit = 1 << *topic as u8;
                continue;
            }
            let phrase = words(entry).join(" ");
            if entry.starts_with('*') {
                lexicon.parts.push((phrase, bit));
            } else if entry.ends_with('*') {
                *lexicon.starts.entry(phrase).or_default() |= bit;
            } else {
                *lexicon.wholes.entry(phrase).or_default() |= bit;
            }
        }
        lexicon
    }

    fn topics(&self, text: &str) -> Topics {
        let words = words(text);
        let mut bits = 0;
        for first in 0..words.len() {
            let phrase = words[first..words.len().min(first + LONGEST_PHRASE)].join(" ");
            for (at, c) in phrase.char_indices() {
                let (start, rest) = phrase.split_at(at + c.len_utf8());
                bits |= self.starts.get(start).unwrap_or(&0);
                if rest.is_empty() || rest.starts_with(' ') {
                    bits |= self.wholes.get(start).unwrap_or(&0);
                }
            }
        }
        let line = words.join(" ");
        let parts = self.parts.iter().filter(|(part, _)| line.contains(part.as_str()));
        Topics(parts.fold(bits, |bits, (_, bit)| bits | bit))
    }
}

/// A text's words in lower case and without accents. They also part at the humps of `dateOff` and around digits.
pub(crate) fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut last = ' ';
    for c in text.nfd().filter(|c| !is_combining_mark(*c)).take(MOST_WORDS * 20) {
        // In Ukrainian an apostrophe stands inside a word.
        if matches!(c, '\'' | '’' | 'ʼ' | '`') && ('а'..='ї').contains(&last) {
            continue;
        }
        if c.is_uppercase() && last.is_lowercase() || c.is_ascii_digit() != last.is_ascii_digit() {
            spaced.push(' ');
        }
        match c {
            '#' | '№' => spaced.push_str(" nr "),
            'ł' | 'Ł' => spaced.push('l'),
            'ø' | 'Ø' => spaced.push('o'),
            'đ' | 'Đ' => spaced.push('d'),
            'ı' => spaced.push('i'),
            'ß' => spaced.push_str("ss"),
            _ if c.is_alphanumeric() => spaced.extend(c.to_lowercase()),
            _ => spaced.push(' '),
        }
        last = c;
    }
    spaced.split_whitespace().take(MOST_WORDS).map(Into::into).collect()
}
