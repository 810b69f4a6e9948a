//! The signatures in a Wayland protocol's XML.

use std::collections::BTreeMap;
use std::path::Path;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

struct Item {
    since: u32,
    /// With its arguments.
    signature: String,
}

#[derive(Default)]
pub struct Interface {
    pub version: u32,
    /// The requests in order, the events in order, and each enum's entries.
    lists: BTreeMap<String, Vec<Item>>,
}

fn attribute(tag: &BytesStart, name: &str) -> String {
    let found = tag.try_get_attribute(name).unwrap();
    found.map(|found| String::from_utf8(found.value.into_owned()).unwrap()).unwrap_or_default()
}

pub fn read(path: &Path) -> BTreeMap<String, Interface> {
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{path:?}: {error}; run `make test-river`"));
    let (mut reader, mut all) = (Reader::from_str(&text), Vec::<(String, Interface)>::new());
    let (mut list, mut enum_since) = (String::new(), 1);
    loop {
        let tag = match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return all.into_iter().collect(),
            _ => continue,
        };
        let facts = |names: &[&str]| names.iter().map(|name| attribute(&tag, name)).collect::<Vec<_>>().join(" ");
        let since = attribute(&tag, "since").parse().unwrap_or(1);
        match (tag.name().as_ref(), all.last_mut().map(|(_, interface)| &mut interface.lists)) {
            (b"interface", _) => {
                let version = attribute(&tag, "version").parse().unwrap();
                all.push((attribute(&tag, "name"), Interface { version, ..Interface::default() }));
            }
            (kind @ (b"request" | b"event"), Some(lists)) => {
                list = String::from_utf8_lossy(kind).into();
                lists
                    .entry(list.clone())
                    .or_default()
                    .push(Item { since, signature: facts(&["name", "type", "since"]) });
            }
            (b"arg", Some(lists)) => {
                let argument = facts(&["name", "type", "interface", "enum", "allow-null"]);
                lists.get_mut(&list).unwrap().last_mut().unwrap().signature += &format!(" ({argument})");
            }
            (b"enum", _) => (list, enum_since) = (format!("enum {}", facts(&["name", "bitfield"])), since),
            (b"entry", Some(lists)) => {
                let entry = Item { since: since.max(enum_since), signature: facts(&["name", "value"]) };
                lists.entry(list.clone()).or_default().push(entry);
            }
            _ => {}
        }
    }
}

/// One line for each item that a client of this version knows.
pub fn up_to(version: u32, interface: &Interface) -> Vec<String> {
    let lists = interface.lists.iter();
    let items = lists.flat_map(|(list, items)| items.iter().enumerate().map(move |(place, item)| (list, place, item)));
    let old = items.filter(|(.., item)| item.since <= version);
    old.map(|(list, place, item)| format!("{list} {place}: {}", item.signature)).collect()
}
