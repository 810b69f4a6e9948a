//! Tests that what a server of the first release stored, and sealed for the others of its cluster, is still read.

use std::path::{Path, PathBuf};

use wayray_protocol::login::site_key::SiteKey;

use super::passes::{PassBearer, PassError, SpentPasses};
use super::*;
use crate::multi_user::record::DesktopRecord;
use crate::store::EnrolledCard;

const CARD: &str = "uid:04a1b2c3";

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/frozen/0.1").join(name)
}

fn cluster(spent: SpentPasses) -> Cluster {
    let sealer = Sealer::new(&SiteKey::from_file(&std::fs::read(path("state/site.key")).unwrap()).unwrap().secret);
    Cluster {
        identity: ServerIdentity::default(),
        pem: SecretText::default(),
        outage: None,
        logged_outages: Vec::new(),
        replica: ReplicaBackend::new(sealer.clone()),
        passes: Passes::new(sealer.clone(), "two".into(), spent),
        peers: Vec::new(),
        migration: StoreMigration::default(),
        sealer,
    }
}

#[test]
fn a_card_in_etcd_still_names_its_user() {
    let cluster = cluster(SpentPasses::default());
    let entry = std::fs::read_to_string(path("etcd/card.txt")).unwrap();
    let (key, value) = entry.trim().split_once(' ').unwrap();
    cluster.replica.load(vec![(key.into(), value.into())], true);
    let store = cluster.store();
    assert_eq!(store.get::<EnrolledCard>(&store.hash_card(&CARD.into()).unwrap()).unwrap().unwrap().user, "alice");
}

#[test]
fn a_pass_still_admits_unless_it_was_stored_as_spent() {
    let redeem = |mut cluster: Cluster| {
        let bearer = PassBearer { terminal: "192.0.2.7".into(), card: Some(cluster.card_mac(&CARD.into())) };
        let sealed = std::fs::read(path("state/pass.bin")).unwrap().into();
        cluster.passes.redeem(&sealed, &bearer, 1000).map(|pass| pass.uid)
    };
    let spent = store::load(&path("state/server/store/spent-passes")).unwrap().unwrap();
    assert_eq!(redeem(cluster(SpentPasses::default())), Ok(2001));
    assert_eq!(redeem(cluster(spent)), Err(PassError::Spent));
}

#[test]
fn a_running_desktops_record_and_what_was_carried_to_the_group_are_still_read() {
    let record = DesktopRecord::read(&path("state/runtime/session.json")).unwrap();
    assert_eq!((record.user.as_str(), record.uid), ("alice", 2001));
    let migrated: migration::MigratedEntries = store::load(&path("state/server/store/carried")).unwrap().unwrap();
    assert!(migrated.macs.contains("ab"));
}
