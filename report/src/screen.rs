//! Keeps free text that names someone else out of a document that is not theirs.

use crate::rows::Column;

/// Names, each as its words in lower case between single spaces.
pub(crate) struct Screen(Vec<String>);

impl Screen {
    pub(crate) fn new(names: &Column, count: usize) -> Self {
        Self((0..count).map(|row| words(names.text(row))).filter(|name| !name.trim().is_empty()).collect())
    }

    /// Whether the text holds none of the names as whole words, whatever their case and punctuation.
    pub(crate) fn passes(&self, text: &str) -> bool {
        let text = words(text);
        !self.0.iter().any(|name| text.contains(name))
    }
}

fn words(text: &str) -> String {
    let lower = text.to_lowercase();
    let words: Vec<_> = lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    format!(" {} ", words.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_as_whole_words_in_any_case() {
        let screen = Screen::new(&Column::Text(vec!["Beta Corp.", "Дніпро", "--"].into()), 3);
        for text in ["cut near BETA  CORP's gate", "beta-corp", "аварія (ДНІПРО)"] {
            assert!(!screen.passes(text), "{text}");
        }
        for text in ["", "alphabeta corporation", "excavator -- duct"] {
            assert!(screen.passes(text), "{text}");
        }
    }
}
