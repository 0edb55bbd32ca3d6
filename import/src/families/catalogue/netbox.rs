//! NetBox's exports, in which `ID` is the database's own number and people know a thing by its name.

use crate::families::declaration::*;

pub(super) const ARCHIVES: &[Archive] = &[
    Archive {
        name: "NetBox export",
        tables: &["nodes"],
        signs: &["name", "id", "status statusvalue", "facility slug tenant asns physicaladdress"],
        also: |head| {
            !head.has("nodeid siteid")
                && head.find("id").is_some_and(|id| groundwatch_values::all_digits(head.next.cell(id)))
        },
        renamed: &[
            ("name", &["node_id", "name"]),
            ("id", &[]),
            ("site sitename", &[]),
            ("physicaladdress", &["address"]),
            ("regionname", &["region"]),
        ],
        ..WEATHER
    },
    Archive {
        name: "NetBox export",
        tables: &["lines"],
        signs: &["circuitid cid", "provider providername"],
        renamed: &[
            ("circuitid cid", &["line_id"]),
            ("id", &[]),
            ("sidea terminationa terminationasitename terminationaterminationname", &["from_node"]),
            ("sidez terminationz terminationzsitename terminationzterminationname", &["to_node"]),
            ("installed installdate", &["installed_on"]),
            ("terminates terminationdate", &["retired_on"]),
        ],
        ..WEATHER
    },
];
