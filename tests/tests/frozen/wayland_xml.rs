//! The Wayland protocols of our own XML, against which window managers and greeters are written.

use std::collections::BTreeMap;
use std::path::Path;

use wayray_tests::signatures::{Interface, read, up_to};

use crate::text;

fn interfaces() -> BTreeMap<String, Interface> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../libs/protocol");
    let files = ["wm", "river", "greeter"].into_iter().flat_map(|name| folder.join(name).read_dir().unwrap());
    let xml = files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|end| end == "xml"));
    xml.flat_map(|path| read(&path)).collect()
}

/// Whatever is added to an interface must therefore come last, and have a higher `since`.
#[test]
fn a_client_of_each_version_finds_all_as_it_was() {
    let current = interfaces();
    for block in text("signatures.txt").split_terminator("\n\n") {
        let mut lines = block.lines();
        let (name, version) = lines.next().unwrap().split_once(' ').unwrap();
        let version = version.parse().unwrap();
        assert!(current[name].version >= version, "{name}");
        let items = up_to(version, &current[name]);
        assert_eq!(Vec::from_iter(items.iter().map(|item| item.trim_end())), Vec::from_iter(lines), "{name}");
    }
}
