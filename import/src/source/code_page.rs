//! Telling a file's code page from its words. A few names are too little for statistics, so spelling decides first.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, ISO_8859_2, UTF_8, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257};

use crate::error::{Refusal, Result, quoted};

/// From this many letters outside ASCII on, statistics are trusted.
const ENOUGH_LETTERS: usize = 64;

/// The letters outside ASCII of each language that a code page serves.
type Alphabets = &'static [&'static str];

const WESTERN: Alphabets =
    &["àâæçéèêëîïôœùûüÿ", "áéíóúüñàèòïç", "áâãàçéêíóôõúü", "äöüßé", "åæøäöéüšž", "àèéìòù", "áðéíóúýþæö"];
const CENTRAL: Alphabets =
    &["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüß"];
const OTHER_LATIN: [(&Encoding, Alphabets); 4] = [
    (WINDOWS_1250, CENTRAL),
    (ISO_8859_2, CENTRAL),
    (WINDOWS_1254, &["çğıöşüâîû\u{307}"]),
    (WINDOWS_1257, &["ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"]),
];

/// The encoding of a sample that has bytes outside ASCII, or a request for `--encoding`.
pub(super) fn guess(sample: &[u8]) -> Result<&'static Encoding> {
    let (mut wide, mut broken) = (0, 0);
    for chunk in sample.utf8_chunks() {
        wide += chunk.valid().bytes().filter(|byte| *byte >= 0xC0).count();
        broken += chunk.invalid().len();
    }
    // A stray byte in UTF-8 is a fault of its row, not a reason to misread all the others.
    if wide >= broken {
        return Ok(UTF_8);
    }
    // Accents stand among Latin letters, and Cyrillic does not.
    let (mut accents, mut cyrillic) = (0, 0);
    for (index, byte) in sample.iter().enumerate().filter(|(_, byte)| matches!(byte, 0xB9 | 0xC0..)) {
        let beside = |test: fn(&u8) -> bool| {
            [index.wrapping_sub(1), index + 1].iter().any(|at| sample.get(*at).is_some_and(test))
        };
        // `à` and `é` are words of their own.
        let is_word = matches!(byte, 0xE0 | 0xE9) && !beside(|byte| !byte.is_ascii());
        *if is_word || beside(u8::is_ascii_alphabetic) { &mut accents } else { &mut cyrillic } += 1;
    }
    let phrases: Vec<_> = sample.split(u8::is_ascii_punctuation).filter(|run| !run.is_ascii()).take(200).collect();
    let phrases = phrases.join(&b' ');
    let text = Sample { bytes: &phrases[..phrases.len().min(4096)], letters: accents + cyrillic };
    if cyrillic > accents { text.cyrillic() } else { text.latin() }
}

/// The phrases of a file that have bytes outside ASCII.
struct Sample<'a> {
    bytes: &'a [u8],
    letters: usize,
}

impl Sample<'_> {
    fn decoded(&self, encoding: &'static Encoding) -> String {
        encoding.decode_without_bom_handling(self.bytes).0.into_owned()
    }

    /// What statistics take the sample for, leaning to the code page of a country's domain.
    fn likeliest(&self, domain: &[u8]) -> &'static Encoding {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(self.bytes, false);
        detector.guess(Some(domain), Utf8Detection::Deny)
    }

    fn cyrillic(&self) -> Result<&'static Encoding> {
        const SIGNS: &str = "іІїЇєЄґҐёЁ№°µ·«»“”‘’–—…€\u{a0}";
        let text: Vec<char> = self.decoded(WINDOWS_1251).replace("Ом", "ом").chars().collect();
        let strange = text.iter().filter(|c| !(c.is_ascii() || matches!(c, 'А'..='я') || SIGNS.contains(**c))).count();
        // KOI8 and Greek come out with capitals inside their words.
        let inner_capitals = text.windows(2).filter(|pair| matches!(pair, ['а'..='я', 'А'..='Я'])).count();
        let likeliest = self.likeliest(b"ua");
        match likeliest == WINDOWS_1251 {
            false if self.letters >= ENOUGH_LETTERS || strange + inner_capitals > 0 => Err(self.ask(&[likeliest])),
            true if strange > 3 && strange > self.letters => Err(self.ask(&[encoding_rs::IBM866])),
            _ => Ok(WINDOWS_1251),
        }
    }

    fn latin(&self) -> Result<&'static Encoding> {
        let western = self.decoded(WINDOWS_1252);
        let misspelt = words(&western).filter(|word| !is_spelt_in(word, WESTERN) || !is_western(word)).count();
        let likeliest = self.likeliest(b"fr");
        let agrees = self.decoded(likeliest) == western;
        if misspelt == 0 && (agrees || self.letters < ENOUGH_LETTERS) {
            let central = self.decoded(WINDOWS_1250);
            let is_in_doubt = self.letters < ENOUGH_LETTERS
                && words(&central).all(|word| is_spelt_in(word, CENTRAL))
                && words(&western).any(looks_central);
            return if is_in_doubt { Err(self.ask(&[WINDOWS_1250, WINDOWS_1252])) } else { Ok(WINDOWS_1252) };
        }
        let mut fitting: Vec<&'static Encoding> = Vec::new();
        for (encoding, alphabets) in OTHER_LATIN {
            let text = self.decoded(encoding);
            let is_new = fitting.iter().all(|other| self.decoded(other) != text);
            if is_new && words(&text).all(|word| is_spelt_in(word, alphabets)) {
                fitting.push(encoding);
            }
        }
        match fitting[..] {
            _ if self.letters >= ENOUGH_LETTERS && fitting.contains(&likeliest) => Ok(likeliest),
            [only] if misspelt > 0 => Ok(only),
            [] if agrees && misspelt * 4 <= words(&western).count() => Ok(WINDOWS_1252),
            [] if agrees => Err(self.ask(&[WINDOWS_1252, WINDOWS_1250])),
            [] => Err(self.ask(&[likeliest, WINDOWS_1252])),
            _ => Err(self.ask(&[&fitting[..], &[WINDOWS_1252]].concat())),
        }
    }

    /// Shows how the first words read in each of some encodings, so that the user can tell which is right.
    fn ask(&self, encodings: &[&'static Encoding]) -> Refusal {
        let choice = |encoding: &&'static Encoding| {
            let text = self.decoded(encoding);
            let start = words(&text).take(3).collect::<Vec<_>>().join(" ");
            format!("--encoding {} to read {}", encoding.name().to_lowercase(), quoted(&start))
        };
        let choices: Vec<_> = encodings.iter().map(choice).collect();
        Refusal::new(
            "is not UTF-8, and its words do not show its encoding",
            format!("Pass {}; or save it as UTF-8.", choices.join(", or ")),
        )
    }
}

/// The words that have a character outside ASCII.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let parts_words =
        |c: char| c.is_ascii() && !c.is_ascii_alphabetic() || "°·«»“”„‘’´–—…€§×®©™\u{a0}\u{ad}".contains(c);
    text.split(parts_words).filter(|word| !word.is_ascii())
}

/// Whether one language has all of a word's letters. A sign on its own, or in a unit, is no word.
fn is_spelt_in(word: &str, alphabets: Alphabets) -> bool {
    let is_sign = word.chars().count() == 1 && !word.starts_with(|c: char| c.is_control() || c == '\u{fffd}');
    let word = word.to_lowercase();
    let is_unit = word.starts_with('µ')
        || matches!(word.trim_end_matches(['²', '³']), "m" | "cm" | "mm" | "km" | "ft")
        || matches!(&*word, "nº" | "nª" | "ºc" | "ºf");
    let word = word.trim_start_matches(['¡']);
    is_sign || is_unit || alphabets.iter().any(|letters| word.chars().all(|c| c.is_ascii() || letters.contains(c)))
}

/// Whether a word uses western letters where western languages do. Elsewhere they stand for ń, ě, ő, ś, ş and so on.
fn is_western(word: &str) -> bool {
    let letters: Vec<char> = word.to_lowercase().chars().collect();
    let is_icelandic = letters.iter().any(|c| "áéíóúæ".contains(*c));
    letters.iter().enumerate().all(|(index, letter)| {
        let follows = |set: &str| index > 0 && set.contains(letters[index - 1]);
        let precedes = |set: &str| letters.get(index + 1).is_some_and(|next| set.contains(*next));
        let is_last = index + 1 == letters.len();
        match letter {
            _ if letters.len() == 1 => true,
            'ñ' => precedes("aeiouáéíóú"),
            'ì' | 'ù' => is_last,
            'ò' => !follows("ae"),
            'õ' => precedes("e"),
            'ã' => is_last || precedes("oeis"),
            'œ' => precedes("uin"),
            'æ' => !follows("i"),
            'ð' | 'þ' | 'ý' => is_icelandic,
            _ => true,
        }
    })
}

/// Whether a western letter stands where it is rare, and the ř, č, ć or ę of the same byte is usual.
fn looks_central(word: &str) -> bool {
    let letters: Vec<char> = word.to_lowercase().chars().collect();
    letters.iter().enumerate().any(|(index, letter)| {
        let follows = |set: &str| index > 0 && set.contains(letters[index - 1]);
        let precedes = |set: &str| letters.get(index + 1).is_some_and(|next| set.contains(*next));
        match letter {
            'ø' => follows("aeiou") || precedes("aeiou"),
            'è' => follows("aeo") || precedes("aeiouáík") || index == 0 && letters.len() > 1,
            'æ' => follows("aeou") || precedes("aeiou"),
            'ê' => precedes("bdgkz"),
            _ => false,
        }
    })
}
