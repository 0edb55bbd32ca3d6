//! A network's graph, laid out as a table of nodes and a table of lines, which are then read like any other file.

mod graphml;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::rc::Rc;

use arrow::array::{Array, AsArray};
use arrow::datatypes::Float64Type;
use groundwatch_schemas::{Table, tables};
use groundwatch_store::Store;
use groundwatch_values::{all_digits, number};

use self::graphml::{Element, Graph};
use crate::error::{Refusal, Result, counted, listed, quoted};
use crate::families::places::{Map, Place, Site};
use crate::file;
use crate::header::Headers;
use crate::naming::{GREAT_CIRCLE, Request};
use crate::options::Options;
use crate::sink::Sink;
use crate::source::{Input, Record, View};
use crate::summary::FileReport;

/// Reads GraphML or a map. `sites` are the nodes of the store and of the other files.
pub(crate) fn read(
    name: &str,
    input: &Input,
    options: &Options,
    sites: &[Site],
    sink: &mut Sink,
) -> Result<Vec<FileReport>> {
    let Some(map) = Map::read(input)? else { return read_graph(name, input, options, sink) };
    let parts = [(&tables::NODES, map.points(&tables::NODES, options)?), (&tables::LINES, map.lines(options, sites)?)];
    let mut reports = Vec::new();
    for (table, view) in parts.into_iter().filter_map(|(table, view)| Some((table, view?))) {
        reports.push(file::read(name, input, vec![view], &Request::new(table, &options_for(table, options)), sink)?);
    }
    Ok(reports)
}

/// The nodes on the maps among some files, since one file's routes may end at another's points.
pub(crate) fn sites_in(paths: &[PathBuf], options: &Options) -> Vec<Site> {
    // A pipe can be read only once, and a file's faults are told when its turn comes.
    let map = |path: &PathBuf| Map::read(&Input::open(path, options).ok()?).ok()?;
    paths
        .iter()
        .filter(|path| paths.len() > 1 && path.is_file())
        .filter_map(map)
        .flat_map(|map| map.sites(options))
        .collect()
}

/// The nodes that the store lists.
pub(crate) async fn stored_sites(store: &Store) -> Result<Vec<Site>, groundwatch_store::Error> {
    let nodes = store.read(&tables::NODES).await?;
    let filled = |name: &str, row: usize| nodes.column_by_name(name).filter(|column| column.is_valid(row));
    let text = |name: &str, row: usize| Some(filled(name, row)?.as_string_opt::<i32>()?.value(row).to_owned());
    let degrees = |name: &str, row: usize| Some(filled(name, row)?.as_primitive_opt::<Float64Type>()?.value(row));
    let site = |row: usize| {
        let place = degrees("lat", row).zip(degrees("lon", row)).map(|(lat, lon)| Place { lat, lon });
        Some(Site { id: text("node_id", row)?, name: text("name", row), place })
    };
    Ok((0..nodes.num_rows()).filter_map(site).collect())
}

fn read_graph(name: &str, input: &Input, options: &Options, sink: &mut Sink) -> Result<Vec<FileReport>> {
    let graph = graphml::parse(&input.document()?)?;
    let ids = node_ids(&graph, options)?;
    let mut load = |table: &'static Table, part: &str, options: &Options, rows: Vec<Record>| {
        let view = View::Held { name: format!("GraphML {part}"), rows: Rc::new(rows) };
        file::read(name, input, vec![view], &Request::new(table, options), sink)
    };

    let node_options = options_for(&tables::NODES, options);
    let nodes = rows(&graph.nodes, &["node_id"], |node| vec![ids[&node.ids[0]].clone()]);
    let places = places(&nodes, &node_options);
    let mut node_report = load(&tables::NODES, "nodes", &node_options, nodes)?;
    if ids.values().all(|id| all_digits(id)) && graph.nodes[0].value("label").is_some() {
        let note =
            "the ids are the file's own numbers, which another file may use too; --map node_id=label takes names";
        node_report.notes.push(note.into());
    }

    let mut taken: HashSet<String> = ids.values().cloned().collect();
    let (mut counts, mut unmeasured) = (HashMap::new(), 0);
    let edges = rows(&graph.edges, &["line_id", "from_node", "to_node", GREAT_CIRCLE], |edge| {
        let [from, to] = [0, 1].map(|end| ids.get(&edge.ids[end]).unwrap_or(&edge.ids[end]));
        let length_km = places.get(from).zip(places.get(to)).map(|(from, to)| from.km_to(*to));
        unmeasured += u64::from(length_km.is_none());
        // The ends are sorted, so that the id does not depend on the direction in which an edge is written.
        let id = unique(format!("{}-{}", from.min(to), from.max(to)), &mut taken, &mut counts);
        vec![id, from.clone(), to.clone(), length_km.map(|km| format!("{km:.3}")).unwrap_or_default()]
    });
    let mut line_report = load(&tables::LINES, "edges", &options_for(&tables::LINES, options), edges)?;
    if unmeasured > 0 {
        line_report.notes.push(format!("{} with an end that has no coordinates", counted(unmeasured, "line")));
    }
    if graph.directed {
        line_report.notes.push("the graph is directed, and an edge each way becomes two lines".into());
    }
    Ok(vec![node_report, line_report])
}

/// The options that concern one of the two tables.
fn options_for(table: &Table, options: &Options) -> Options {
    let mut own = options.clone();
    own.map.retain(|(name, _)| table.position(name).is_some() && name != "node_id");
    own.set.retain(|(name, _)| table.position(name).is_some());
    own
}

/// Each node's id in the table, by its id in the file. `--map node_id=KEY` takes it from the node's data.
fn node_ids(graph: &Graph, options: &Options) -> Result<HashMap<String, String>> {
    let names = names(&graph.nodes);
    let key = match options.map.iter().find(|(column, _)| column == "node_id") {
        Some((_, key)) => Some(names.iter().find(|name| name.eq_ignore_ascii_case(key)).ok_or_else(|| {
            let known = listed(names.iter().map(|name| quoted(name)));
            Refusal::new(format!("its nodes have no {}; they have {known}", quoted(key)), "Correct --map node_id.")
        })?),
        None => None,
    };
    let label =
        |node: &Element| key.and_then(|key| node.value(key)).filter(|label| !label.is_empty()).map(String::from);
    let mut uses = HashMap::new();
    for label in graph.nodes.iter().filter_map(label) {
        *uses.entry(label).or_insert(0) += 1;
    }
    let mut ids = HashMap::new();
    for node in &graph.nodes {
        let own = &node.ids[0];
        let id = match label(node) {
            Some(label) if uses[&label] == 1 => label,
            Some(label) => format!("{label}#{own}"),
            None => own.clone(),
        };
        if ids.insert(own.clone(), id).is_some() {
            let problem = format!("two nodes have the id {}", quoted(own));
            return Err(Refusal::new(problem, "Give each node an id of its own.").at(node.line));
        }
    }
    Ok(ids)
}

/// The names of the data that any of the elements has, in order of appearance.
fn names(elements: &[Element]) -> Vec<&str> {
    let mut seen = HashSet::new();
    let all = elements.iter().flat_map(|element| &element.data).map(|(name, _)| name.as_str());
    all.filter(|name| seen.insert(*name)).collect()
}

/// A header and a row for each element: the cells that `made` gives, then its data.
fn rows(elements: &[Element], made_names: &[&str], mut made: impl FnMut(&Element) -> Vec<String>) -> Vec<Record> {
    let mut names = names(elements);
    names.retain(|name| !made_names.contains(name));
    let mut rows = vec![Record::of(0, made_names.iter().chain(&names))];
    for element in elements {
        let data = names.iter().map(|name| element.value(name).unwrap_or_default().to_owned());
        rows.push(Record::of(element.line, made(element).into_iter().chain(data)));
    }
    rows
}

fn places(nodes: &[Record], options: &Options) -> HashMap<String, Place> {
    let target = Request::new(&tables::NODES, options).target(&Headers::of(&nodes[0]), true);
    let degrees = |node: &Record, name: &str| {
        let field = target.field(name)?;
        let number = number::parse(node.cell(*field.source.cells().first()?))?.value;
        field.column.check_number(number).is_ok().then_some(number)
    };
    let place = |node: &Record| {
        Some((node.cell(0).to_owned(), Place { lat: degrees(node, "lat")?, lon: degrees(node, "lon")? }))
    };
    nodes[1..].iter().filter_map(place).collect()
}

/// Numbers an id that is taken, as that of a parallel link is.
fn unique(base: String, taken: &mut HashSet<String>, counts: &mut HashMap<String, u32>) -> String {
    let count = counts.entry(base.clone()).or_insert(0);
    loop {
        *count += 1;
        let id = if *count == 1 { base.clone() } else { format!("{base}#{count}") };
        if taken.insert(id.clone()) {
            return id;
        }
    }
}
