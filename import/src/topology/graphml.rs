//! The nodes and edges of a GraphML document, with their data by name.

use std::collections::HashMap;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::{Refusal, Result};
use crate::limits;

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
    let (mut reader, mut parser) = (Reader::from_str(text), Parser::default());
    reader.config_mut().expand_empty_elements = true;
    let (mut line, mut counted_to) = (1, 0);
    loop {
        let event = reader.read_event();
        let position = (reader.buffer_position() as usize).clamp(counted_to, text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted_to..position]).count() as u64;
        counted_to = position;
        match event.map_err(|error| damaged(error).at(line))? {
            Event::Eof if !parser.open.is_empty() => return Err(damaged("it ends before its elements are closed")),
            Event::Eof => return parser.finish(),
            event => parser.take(event, line).map_err(|refusal| refusal.at(line))?,
        }
    }
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    let Some(attribute) = element.try_get_attribute(name).map_err(damaged)? else { return Ok(None) };
    Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(damaged)?.trim().into()))
}

impl Parser {
    fn take(&mut self, event: Event, line: u64) -> Result<()> {
        match event {
            Event::Start(element) => {
                let open = self.start(&element, line)?;
                self.open.push(open);
                limits::check_count("levels of nesting", self.open.len(), limits::NESTING)?;
            }
            Event::End(_) => self.end(),
            Event::Text(text) => self.text(&text),
            Event::CData(text) => self.text(&text),
            // Entities that the document defines are never expanded, so it can neither grow nor name other files.
            Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(damaged)? {
                Some(c) => self.text(c.encode_utf8(&mut [0; 4])),
                None => self.text(resolve_xml_entity(&entity).ok_or_else(|| damaged("it uses an entity of its own"))?),
            },
            _ => {}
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
