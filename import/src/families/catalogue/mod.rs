//! The known kinds of file. To add one, declare it here; a code of its own is a function beside its declaration.

mod airports;
mod loggers;
mod national;
mod netbox;
mod noaa;
mod services;
mod strokes;

use super::declaration::Archive;

/// A file that fits several is the first's.
pub(super) fn all() -> impl Iterator<Item = &'static Archive> {
    let lists = [
        services::ARCHIVES,
        noaa::ARCHIVES,
        national::ARCHIVES,
        loggers::ARCHIVES,
        airports::ARCHIVES,
        strokes::ARCHIVES,
        netbox::ARCHIVES,
    ];
    lists.into_iter().flatten()
}

/// One of the parts of a cell such as `+0150,5` or `pos;48.1;11.6`.
fn field(text: &str, index: usize) -> &str {
    text.split([',', ';']).nth(index).unwrap_or_default()
}
