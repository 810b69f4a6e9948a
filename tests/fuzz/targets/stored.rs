//! The files that the programs keep, and the ticket, site key and pass that go from one machine to another.

#![no_main]
#![allow(dead_code, unused_imports, reason = "the programs' files are compiled here, and only their parsers called")]

#[path = "../../../server/gateway/src/claims_file.rs"]
mod claims_file;
#[path = "../../../server/launcher/src/multi_user/clock.rs"]
mod clock;
#[path = "../../../server/directory/src/layout.rs"]
mod etcd;
#[path = "../../../thin-client/linux/src/state/known_servers.rs"]
mod known_servers;
#[path = "../../../thin-client/linux/src/link/address.rs"]
mod link;
#[path = "../../../server/launcher/src/worker/orders.rs"]
pub mod orders;
#[path = "../../../server/launcher/src/multi_user/group/passes.rs"]
mod passes;
#[path = "../../../server/launcher/src/worker/quota.rs"]
mod quota;
#[path = "../../../server/launcher/src/multi_user/record.rs"]
mod record;
#[path = "../../../server/gateway/src/roaming/mod.rs"]
mod roaming;
#[path = "../../../server/launcher/src/seal.rs"]
mod seal;
#[path = "../../../server/launcher/src/store/mod.rs"]
mod store;

use std::path::Path;
use std::{fs, io};

use quota::Quota;
use wayray_protocol::login::directory::Listing;
use wayray_protocol::login::site_key::SiteKey;
use wayray_protocol::text;
use wayray_protocol::ticket::{Fingerprint, Secret, Ticket};

mod worker {
    pub use super::orders;
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(ticket) = Ticket::from_file(input) {
        assert!(Ticket::from_file(ticket.to_file().as_bytes()).is_ok_and(|again| again.to_file() == ticket.to_file()));
    }
    if let Ok(key) = SiteKey::from_file(input) {
        assert!(SiteKey::from_file(key.to_file().as_bytes()).is_ok_and(|again| again.to_file() == key.to_file()));
    }
    _ = etcd::Key::parse(&String::from_utf8_lossy(input));
    _ = serde_json::from_slice::<etcd::Server>(input);
    _ = serde_json::from_slice::<Listing>(input);
    take_pass(input);
    assert!(read_files(input).is_ok(), "cannot write in /dev/shm");
});

/// As it comes, and as another server would have sealed it.
fn take_pass(input: &[u8]) {
    let sealer = seal::Sealer::new(&Secret([1; 32]));
    let mut passes = passes::Passes::new(sealer.clone(), "two".into(), passes::Spent::default());
    let bearer = passes::Bearer { terminal: "192.0.2.7".into(), card: None };
    assert!(passes.take(&input.to_vec().into(), &bearer, 1000).is_err());
    let sealed = sealer.seal("pass 1", input.into()).unwrap_or_default().into();
    _ = passes.take(&sealed, &bearer, 1000);
    assert!(passes.take(&sealed, &bearer, 1000).is_err());
}

fn read_files(input: &[u8]) -> io::Result<()> {
    let folder = tempfile::tempdir_in("/dev/shm")?;
    let (folder, file) = (folder.path(), folder.path().join("claims.json"));
    fs::write(&file, input)?;
    claims_file::ClaimsFile::new(folder).load();
    _ = record::Record::read(&file);
    _ = store::load::<store::Card>(&file);
    _ = store::load::<store::Approval>(&file);
    _ = store::load::<passes::Spent>(&file);

    // Whatever the file holds, and whichever server is added, it then knows that server.
    fs::rename(file, folder.join("known-servers"))?;
    let known = known_servers::KnownServers::new(Some(folder.into()));
    let comment = String::from_utf8_lossy(input).rsplit_once("# ").and_then(|(_, rest)| rest.trim_end().parse().ok());
    let (server, fingerprint) = (comment.unwrap_or_else(link::Address::well_known), Fingerprint([7; 32]));
    if known.remember(&server, fingerprint).is_ok() {
        assert_eq!(known.find(&server).ok(), Some(Some(fingerprint)), "{server:?}");
    }
    Ok(())
}

// What the known servers need of the terminal's folder, without the key that would bring rustls.

fn read(path: &Path) -> io::Result<Option<String>> {
    text::decode(&fs::read(path)?).map(Some).map_err(io::Error::other)
}

fn lock(folder: &Path) -> io::Result<fs::File> {
    fs::File::open(folder)
}

fn write(path: &Path, contents: &str) -> io::Result<()> {
    fs::write(path, contents)
}
