//! Compares our XML with the copy of river's that canoe's crate carries.

use std::path::Path;

use wayray_tests::signatures::{read, up_to};
use wayray_tests::tool;

#[test]
fn every_message_and_enum_that_canoe_knows_is_ours_to_the_letter() {
    let ours = Path::new(env!("CARGO_MANIFEST_DIR")).join("../libs/protocol/river");
    for (file, count) in [("window-management", 8), ("xkb-bindings", 2), ("layer-shell", 3)] {
        let file = format!("river-{file}-v1.xml");
        let ours = read(&ours.join(&file));
        let theirs = tool("share/canoe").join(&file);
        assert!(theirs.exists(), "{} is missing; run `make test-river`", theirs.display());
        let theirs = read(&theirs);
        assert!(theirs.len() >= count, "{file} has only {:?}", theirs.keys());
        for (name, theirs) in theirs {
            assert!(ours[&name].version >= theirs.version && !up_to(theirs.version, &theirs).is_empty(), "{name}");
            assert_eq!(up_to(theirs.version, &ours[&name]), up_to(theirs.version, &theirs), "{name}");
        }
    }
}
