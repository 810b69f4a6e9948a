//! The files that the programs keep, and the ticket, site key and pass that go from one machine to another.

#![no_main]

use std::{fs, io};

use wayray_directory::layout;
use wayray_protocol::login::directory::Listing;
use wayray_protocol::login::site_key::SiteKey;
use wayray_protocol::ticket::Ticket;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(ticket) = Ticket::from_file(input) {
        assert!(Ticket::from_file(ticket.to_file().as_bytes()).is_ok_and(|again| again.to_file() == ticket.to_file()));
    }
    if let Ok(key) = SiteKey::from_file(input) {
        assert!(SiteKey::from_file(key.to_file().as_bytes()).is_ok_and(|again| again.to_file() == key.to_file()));
    }
    _ = layout::ParsedKey::parse(&String::from_utf8_lossy(input));
    _ = serde_json::from_slice::<layout::ServerRecord>(input);
    _ = serde_json::from_slice::<Listing>(input);
    wayray_server::fuzzing::redeem_pass(input);
    assert!(read_files(input).is_ok(), "cannot write in /dev/shm");
});

fn read_files(input: &[u8]) -> io::Result<()> {
    let folder = tempfile::tempdir_in("/dev/shm")?;
    let file = folder.path().join("claims.json");
    fs::write(&file, input)?;
    wayray_gateway::fuzzing::read_claims(folder.path());
    wayray_server::fuzzing::read_stored(&file);

    // The file's last comment names the server to add.
    fs::rename(file, folder.path().join("known-servers"))?;
    let text = String::from_utf8_lossy(input);
    let server = text.rsplit_once("# ").map_or("", |(_, comment)| comment.trim_end());
    wayray_client::fuzzing::remember_server(folder.path(), server);
    Ok(())
}
