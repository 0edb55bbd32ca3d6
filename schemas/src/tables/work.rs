//! What people did about the work list.

use crate::{Column, Kind, Table};

pub static WORK_LOG: Table = Table {
    name: "work_log",
    meaning: "Who did what to an action of the work list, and when",
    columns: &[
        Column::new("entry_id", Kind::Text, "Entry; entries sort in the order in which they were made").key(),
        Column::new("logged_at", Kind::Time, "When the entry was made").required(),
        Column::new("work_id", Kind::Text, "Action, as in `work_list`").required(),
        Column::new("asset_id", Kind::Text, "What the action is on").required(),
        Column::new("action", Kind::Text, "Kind of action").required(),
        Column::new("event", Kind::Text, "`assigned`, `snoozed`, `done` or `reopened`").required(),
        Column::new("on_day", Kind::Date, "Day on which it happened").required(),
        Column::new("who", Kind::Text, "Who made the entry"),
        Column::new("owner", Kind::Text, "To whom it was assigned"),
        Column::new("snoozed_until", Kind::Date, "Day on which a snoozed action wakes"),
        Column::new("severity", Kind::Float, "How bad the fault was then, as `work_list` measures it"),
        Column::new("note", Kind::Text, "Remark"),
    ],
    rules: &[],
};
