//! Refusals that say which flag to pass.

use groundwatch_schemas::{Column, Kind, Role};

use crate::error::{Refusal, listed, quoted};
use crate::header::Headers;

pub(crate) fn header_list(headers: &Headers) -> String {
    let named = headers.iter().filter(|header| !header.text.is_empty());
    format!("Its headers are {}", listed(named.map(|header| quoted(&header.text))))
}

/// The flag that fills a column from some cells, as a shell takes it.
pub(crate) fn map_flag(column: &str, cells: &[usize], headers: &Headers) -> String {
    let name = |cell: &usize| match headers.meant_by(&headers[*cell].text) {
        Some(found) if found == [*cell] && !headers[*cell].text.is_empty() => headers[*cell].text.clone(),
        _ => format!("#{}", cell + 1),
    };
    let names = cells.iter().map(name).collect::<Vec<_>>().join("+").replace(char::is_control, " ");
    format!("--map '{column}={}'", names.replace('\'', r"'\''"))
}

/// The header among some cells that is spelt most like one of some names.
pub(super) fn closest(names: &[&str], headers: &Headers, cells: impl Iterator<Item = usize>) -> Option<usize> {
    let likeness = |cell: usize| {
        let scores = names.iter().map(|name| strsim::jaro_winkler(&name.to_lowercase(), &headers[cell].name));
        scores.fold(0.0, f64::max)
    };
    let short = cells.filter(|cell| headers[*cell].text.len() < 100);
    let best = short.map(|cell| (likeness(cell), cell)).max_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|(likeness, _)| *likeness > 0.88).map(|(_, cell)| cell)
}

/// Says which columns a file lacks, what it has instead, and the flags that would supply them. `fitting` gives the
/// unused cells whose content suits a column; a header is suggested only if it is one of those and is spelt alike.
pub(crate) fn lacking(columns: &[&Column], headers: &Headers, fitting: &dyn Fn(&Column) -> Vec<usize>) -> Refusal {
    let names: Vec<_> = columns.iter().map(|column| column.name).collect();
    let flag = |column: &&Column| match closest(
        &[&[column.name], column.aliases].concat(),
        headers,
        fitting(column).into_iter(),
    ) {
        Some(cell) => map_flag(column.name, &[cell], headers),
        None => format!("--map '{}=HEADER'", column.name),
    };
    let maps: Vec<_> = columns.iter().map(flag).collect();
    let settable = columns.iter().find(|column| column.role != Role::Optional && column.kind != Kind::Time);
    let set = settable.map(|column| format!(", or give all rows one value with --set {}=VALUE", column.name));
    Refusal::new(
        format!("has no column for {}. {}", names.join(" or "), header_list(headers)),
        format!("Say which header is meant, as in {}{}.", maps.join(" "), set.unwrap_or_default()),
    )
}
