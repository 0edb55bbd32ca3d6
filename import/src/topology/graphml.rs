//! The nodes and edges of a GraphML document, with their data by name.

use std::collections::HashMap;

use quick_xml::events::BytesStart;

use crate::error::{Refusal, Result};
use crate::limits;
use crate::source::xml::{self, Part};

/// A node or an edge.
#[derive(Debug, Default)]
pub(super) struct Element {
    /// The line on which it starts.
    pub(super) line: u64,
    /// A node's id, or an edge's source and target.
    pub(super) ids: Vec<String>,
    /// Values by their key's name.
    pub(super) data: Vec<(String, String)>,
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    pub(super) nodes: Vec<Element>,
    pub(super) edges: Vec<Element>,
    pub(super) directed: bool,
}

/// An element of the document that is not closed yet.
enum Open {
    Key {
        name: String,
        domain: String,
    },
    Node(usize),
    Edge(usize),
    /// A value, with its key's name if it has one.
    Data(Option<String>, String),
    Default(String),
    Other,
}

#[derive(Default)]
struct Parser {
    graph: Graph,
    open: Vec<Open>,
    names: HashMap<String, String>,
    /// The kind of element, the key's name and the value.
    defaults: Vec<(String, String, String)>,
}

fn damaged(cause: impl std::fmt::Display) -> Refusal {
    Refusal::damaged("GraphML", cause)
}

pub(super) fn parse(text: &str) -> Result<Graph> {
    let mut parser = Parser::default();
    xml::walk(text, "GraphML", &mut |part, line| parser.take(part, line))?;
    parser.finish()
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    xml::attribute(element, name).map_err(damaged)
}

impl Parser {
    fn take(&mut self, part: Part, line: u64) -> Result<()> {
        match part {
            Part::Start(element) => {
                let open = self.start(element, line)?;
                self.open.push(open);
            }
            Part::End => self.end(),
            Part::Text(text) => self.text(text),
        }
        Ok(())
    }

    fn start(&mut self, element: &BytesStart, line: u64) -> Result<Open> {
        let tag = element.local_name().into_inner();
        let required = |name: &str| {
            let value = attribute(element, name)?.filter(|value| !value.is_empty());
            value.ok_or_else(|| damaged(format!("a {tag} has no {name}")))
        };
        let Graph { nodes, edges, directed } = &mut self.graph;
        Ok(match tag {
            _ if self.open.is_empty() && tag != "graphml" => return Err(damaged("its root is not <graphml>")),
            "key" => {
                let Some(name) = attribute(element, "attr.name")? else { return Ok(Open::Other) };
                self.names.insert(required("id")?, name.clone());
                limits::check_count("keys", self.names.len(), limits::COLUMNS)?;
                Open::Key { name, domain: attribute(element, "for")?.unwrap_or_else(|| "all".into()) }
            }
            "graph" => {
                *directed |= attribute(element, "edgedefault")?.is_some_and(|kind| kind == "directed");
                Open::Other
            }
            "node" => {
                nodes.push(Element { line, ids: vec![required("id")?], data: Vec::new() });
                Open::Node(nodes.len() - 1)
            }
            "edge" => {
                edges.push(Element { line, ids: vec![required("source")?, required("target")?], data: Vec::new() });
                Open::Edge(edges.len() - 1)
            }
            "hyperedge" => return Err(Refusal::new("has a hyperedge, which is no line", "Replace it by edges.")),
            "data" => Open::Data(self.names.get(&required("key")?).cloned(), String::new()),
            "default" => Open::Default(String::new()),
            _ => Open::Other,
        })
    }

    fn text(&mut self, text: &str) {
        if let Some(Open::Data(_, value) | Open::Default(value)) = self.open.last_mut() {
            value.push_str(text);
        }
    }

    fn end(&mut self) {
        match (self.open.pop(), self.open.last()) {
            (Some(Open::Data(Some(name), value)), Some(Open::Node(at))) => {
                self.graph.nodes[*at].data.push((name, value))
            }
            (Some(Open::Data(Some(name), value)), Some(Open::Edge(at))) => {
                self.graph.edges[*at].data.push((name, value))
            }
            (Some(Open::Default(value)), Some(Open::Key { name, domain })) => {
                self.defaults.push((domain.clone(), name.clone(), value));
            }
            _ => {}
        }
    }

    fn finish(mut self) -> Result<Graph> {
        if self.graph.nodes.is_empty() {
            return Err(Refusal::new("has no GraphML nodes", "Export the network as GraphML."));
        }
        for (kind, elements) in [("node", &mut self.graph.nodes), ("edge", &mut self.graph.edges)] {
            limits::check_count("cells", elements.len() * self.names.len(), limits::HELD_CELLS)?;
            for (_, name, value) in self.defaults.iter().filter(|(domain, ..)| domain == kind || domain == "all") {
                limits::check_bytes("a default, repeated,", value.len() * elements.len(), limits::DOCUMENT_BYTES)?;
                for element in elements.iter_mut().filter(|element| element.value(name).is_none()) {
                    element.data.push((name.clone(), value.clone()));
                }
            }
        }
        Ok(self.graph)
    }
}

impl Element {
    pub(super) fn value(&self, name: &str) -> Option<&str> {
        self.data.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }
}
