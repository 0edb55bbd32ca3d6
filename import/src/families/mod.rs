//! Files of known kinds: weather archives, lists of strokes, NetBox's exports and maps.
//!
//! Each is rewritten as plain rows under the tables' own column names, so that the later stages know none of them.
//! An archive is an entry in `catalogue`, in the terms of `declaration`. `head` finds its header in a file, `block`
//! binds it to the file's columns, `survey` settles what needs all the rows, and `rewrite` gives the new rows.

mod block;
mod catalogue;
mod codes;
mod declaration;
mod head;
mod moment;
pub(crate) mod places;
mod rain;
mod rewrite;
mod survey;

use std::rc::Rc;

use groundwatch_schemas::Table;

use crate::error::Result;
use crate::options::Options;
use crate::source::{Input, View};

/// What reading a known kind of file needs beyond the options.
#[derive(Debug, Default)]
pub(crate) struct Context {
    /// The file's own headers that a later stage will look for, beyond those of `--map`.
    pub(crate) headers: Vec<String>,
    /// The nodes that are already known, for the ends of a map's routes.
    pub(crate) sites: Vec<places::Site>,
}

/// The ways in which a file might be rows of a table: the one way if it is of a known kind.
pub(crate) fn views(input: &Input, table: &'static Table, options: &Options, context: &Context) -> Result<Vec<View>> {
    if let Some(view) = places::view(input, table, options, &context.sites)? {
        return Ok(vec![view]);
    }
    let views = input.views(options.sheet.as_deref())?;
    let archives: Vec<_> = catalogue::all().filter(|archive| archive.tables.contains(&table.name)).collect();
    let mut known = Vec::new();
    // Where an archive parts its cells by spaces, one is enough.
    for view in views.iter().filter(|view| !archives.is_empty() && !matches!(view, View::Aligned { gap: 2.. })) {
        let is_sheet = matches!(view, View::Sheet { .. });
        known.extend(head::find(input, view, &archives)?);
        // Text is split in several ways, of which one is right; a workbook may have several sheets to choose from.
        if !known.is_empty() && !is_sheet {
            break;
        }
    }
    if known.is_empty() {
        return Ok(views);
    }
    let rewritten = rewrite::Rewritten::new(head::only(known)?, input, table, options, &context.headers)?;
    Ok(vec![View::Declared(Rc::new(rewritten))])
}
