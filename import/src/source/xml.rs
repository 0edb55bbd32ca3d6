//! A walk over an XML document, within the limit on nesting.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::{Refusal, Result};
use crate::limits;

pub(crate) enum Part<'a> {
    Start(&'a BytesStart<'a>),
    /// Some of an element's text; an entity comes apart from the text around it.
    Text(&'a str),
    End,
}

/// Gives each part of a document to `visit`, with its line. `format` names the document in errors.
pub(crate) fn walk(text: &str, format: &str, visit: &mut dyn FnMut(Part, u64) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut line, mut counted_to, mut depth) = (1, 0, 0usize);
    loop {
        let event = reader.read_event();
        let position = (reader.buffer_position() as usize).clamp(counted_to, text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted_to..position]).count() as u64;
        counted_to = position;
        let outcome = match event.map_err(|error| Refusal::damaged(format, error).at(line))? {
            Event::Eof if depth > 0 => return Err(Refusal::damaged(format, "it ends before its elements are closed")),
            Event::Eof => return Ok(()),
            Event::Start(element) => {
                depth += 1;
                limits::check_count("levels of nesting", depth, limits::NESTING)
                    .and_then(|()| visit(Part::Start(&element), line))
            }
            Event::End(_) => {
                depth = depth.saturating_sub(1);
                visit(Part::End, line)
            }
            Event::Text(text) => visit(Part::Text(&text), line),
            Event::CData(text) => visit(Part::Text(&text), line),
            // Entities that the document defines are never expanded, so it can neither grow nor name other files.
            Event::GeneralRef(entity) => match (entity.resolve_char_ref(), resolve_xml_entity(&entity)) {
                (Ok(Some(c)), _) => visit(Part::Text(c.encode_utf8(&mut [0; 4])), line),
                (Ok(None), Some(text)) => visit(Part::Text(text), line),
                (Ok(None), None) => Err(Refusal::damaged(format, "it uses an entity of its own")),
                (Err(error), _) => Err(Refusal::damaged(format, error)),
            },
            _ => Ok(()),
        };
        outcome.map_err(|refusal| refusal.at(line))?;
    }
}

pub(crate) fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>, quick_xml::Error> {
    let Some(attribute) = element.try_get_attribute(name)? else { return Ok(None) };
    Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().into()))
}
