//! What a server of the first release stored, and sealed for the others of its group.

use std::path::{Path, PathBuf};

use wayray_protocol::login::site_key::SiteKey;

use super::passes::{Bearer, Flaw, Spent};
use super::*;
use crate::multi_user::record::Record;
use crate::store::Card;

const CARD: &str = "uid:04a1b2c3";

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/frozen/0.1").join(name)
}

fn group(spent: Spent) -> Group {
    let sealer = Sealer::new(&SiteKey::from_file(&std::fs::read(path("state/site.key")).unwrap()).unwrap().secret);
    Group {
        identity: Identity::default(),
        pem: SecretText::default(),
        trouble: None,
        logged: Vec::new(),
        shared: Shared::new(sealer.clone()),
        passes: Passes::new(sealer.clone(), "two".into(), spent),
        peers: Vec::new(),
        carry_over: CarryOver::default(),
        sealer,
    }
}

#[test]
fn a_card_in_etcd_still_names_its_user() {
    let (group, entry) = (group(Spent::default()), std::fs::read_to_string(path("etcd/card.txt")).unwrap());
    let (key, value) = entry.trim().split_once(' ').unwrap();
    group.shared.load(vec![(key.into(), value.into())], true);
    let store = group.store();
    assert_eq!(store.get::<Card>(&store.hash_card(&CARD.into()).unwrap()).unwrap().unwrap().user, "alice");
}

#[test]
fn a_pass_still_admits_unless_it_was_stored_as_spent() {
    let take = |mut group: Group| {
        let bearer = Bearer { terminal: "192.0.2.7".into(), card: Some(group.mark_card(&CARD.into())) };
        group.passes.take(&std::fs::read(path("state/pass.bin")).unwrap().into(), &bearer, 1000).map(|pass| pass.uid)
    };
    let spent = store::load(&path("state/server/store/spent-passes")).unwrap().unwrap();
    assert_eq!([group(Spent::default()), group(spent)].map(take), [Ok(2001), Err(Flaw::Spent)]);
}

#[test]
fn a_running_desktops_record_and_what_was_carried_to_the_group_are_still_read() {
    let record = Record::read(&path("state/runtime/session.json")).unwrap();
    assert_eq!((record.user.as_str(), record.uid), ("alice", 2001));
    let carried: carry_over::Carried = store::load(&path("state/server/store/carried")).unwrap().unwrap();
    assert!(carried.marks.contains("ab"));
}
