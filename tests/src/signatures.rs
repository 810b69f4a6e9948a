//! Reads the signatures in a Wayland protocol's XML, so that two copies of a protocol can be compared.

use std::collections::BTreeMap;
use std::path::Path;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

/// A request, an event, or an entry of an enum.
struct Item {
    /// The first version of the interface that has the item.
    since: u32,
    /// The item's attributes, followed by those of its arguments.
    signature: String,
}

/// One interface of a protocol.
#[derive(Default)]
pub struct Interface {
    pub version: u32,
    /// The requests in order, the events in order, and each enum's entries.
    lists: BTreeMap<String, Vec<Item>>,
}

/// Returns the value of an attribute, or an empty string if the tag lacks it.
fn attribute(tag: &BytesStart, name: &str) -> String {
    let found = tag.try_get_attribute(name).unwrap();
    found.map(|found| String::from_utf8(found.value.into_owned()).unwrap()).unwrap_or_default()
}

/// Returns the interfaces in the XML file at `path`, by name.
pub fn read(path: &Path) -> BTreeMap<String, Interface> {
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    let mut reader = Reader::from_str(&text);
    let mut interfaces = Vec::<(String, Interface)>::new();
    let mut list = String::new();
    let mut enum_since = 1;
    loop {
        let tag = match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return interfaces.into_iter().collect(),
            _ => continue,
        };
        let attributes = |names: &[&str]| names.iter().map(|name| attribute(&tag, name)).collect::<Vec<_>>().join(" ");
        let since = attribute(&tag, "since").parse().unwrap_or(1);
        match (tag.name().as_ref(), interfaces.last_mut().map(|(_, interface)| &mut interface.lists)) {
            (b"interface", _) => {
                let version = attribute(&tag, "version").parse().unwrap();
                interfaces.push((attribute(&tag, "name"), Interface { version, ..Interface::default() }));
            }
            (kind @ (b"request" | b"event"), Some(lists)) => {
                list = String::from_utf8_lossy(kind).into();
                lists
                    .entry(list.clone())
                    .or_default()
                    .push(Item { since, signature: attributes(&["name", "type", "since"]) });
            }
            (b"arg", Some(lists)) => {
                let argument = attributes(&["name", "type", "interface", "enum", "allow-null"]);
                lists.get_mut(&list).unwrap().last_mut().unwrap().signature += &format!(" ({argument})");
            }
            (b"enum", _) => {
                list = format!("enum {}", attributes(&["name", "bitfield"]));
                enum_since = since;
            }
            (b"entry", Some(lists)) => {
                let entry = Item { since: since.max(enum_since), signature: attributes(&["name", "value"]) };
                lists.entry(list.clone()).or_default().push(entry);
            }
            _ => {}
        }
    }
}

/// Returns one line for each item that a client of this version knows.
pub fn up_to(version: u32, interface: &Interface) -> Vec<String> {
    let mut lines = Vec::new();
    for (list, items) in &interface.lists {
        for (index, item) in items.iter().enumerate() {
            if item.since <= version {
                lines.push(format!("{list} {index}: {}", item.signature));
            }
        }
    }
    lines
}
