//! The words in a date: months, weekdays and what joins them.

use crate::words::is_listed;

/// In English, Ukrainian, Russian, German, French, Spanish, Portuguese, Italian, Polish, Czech, Turkish, Dutch and
/// Romanian. A name that starts another of the same month is left out.
const MONTHS: [&str; 12] = [
    "january січня січень января январь jänner janvier enero janeiro gennaio styczeń stycznia leden ledna ocak \
     januari ianuarie",
    "february лютого лютий февраля февраль février fevrier febrero fevereiro febbraio luty lutego únor února şubat \
     subat februari februarie",
    "march березня березень марта märz mrz mars marzo março marco marzec marca březen března maart mrt martie",
    "april квітня квітень апреля апрель avril abril kwiecień kwietnia duben dubna nisan aprile aprilie",
    "may травня травень мая май mayo maio maggio maja květen května mayıs mayis mei",
    "june червня червень июня июнь juin junio junho giugno czerwiec czerwca červen června haziran iunie",
    "july липня липень июля июль juillet julio julho luglio lipiec lipca červenec července temmuz iulie",
    "august серпня серпень августа août aout agosto sierpień sierpnia srpen srpna ağustos agustos augustus",
    "september вересня вересень сентября сентябрь septembre septiembre setembro settembre wrzesień września září \
     eylül eylul septembrie",
    "october жовтня жовтень октября октябрь oktober octobre octubre outubro ottobre październik października říjen \
     října ekim octombrie",
    "november листопада ноября ноябрь novembre noviembre novembro listopada listopadu kasım kasim noiembrie",
    "december грудня грудень декабря декабрь dezember décembre decembre diciembre dezembro dicembre grudzień \
     grudnia prosinec prosince aralık aralik decembrie",
];

/// The month, from 1, that a word names in full, or by three or more first letters that no other month shares.
pub fn month_number(word: &str) -> Option<u32> {
    word.chars().nth(2)?;
    let word = word.to_lowercase();
    let months = |test: fn(&str, &str) -> bool| {
        let word = &word;
        (1..).zip(MONTHS).filter(move |(_, names)| names.split(' ').any(|name| test(name, word))).map(|(at, _)| at)
    };
    let mut started = months(|name, word| name.starts_with(word));
    match (started.next(), started.next()) {
        (Some(month), None) => Some(month),
        _ => months(|name, word| name == word).next(),
    }
}

pub(super) fn is_filler(word: &str) -> bool {
    const JOINS: &str =
        "t|at|of|st|nd|rd|th|г|р|года|року|в|о|de|del|a|à|às|las|um|om|le|er|r|uhr|hrs|年|月|日|년|월|일";
    const WEEKDAYS: &str = "mon|monday|tue|tues|tuesday|wed|wednesday|thu|thurs|thursday|fri|friday|sat|saturday|\
        sun|sunday|пн|вт|ср|чт|пт|сб|нд|вс|mo|di|mi|do|fr|sa|so";
    is_listed(word, JOINS) || is_listed(word, WEEKDAYS)
}
