//! The state folders of a server and of a terminal. They are compiled in, since a private machine hides the checkout.

use std::fs;
use std::os::unix::fs::chown;
use std::path::Path;

use wayray_tests::Terminal;
use wayray_tests::site::{self, GATEWAY_UID, STATE_DIR, Site};

/// Includes files of a frozen state folder, as pairs of name and contents.
macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        [$(($name, &include_bytes!(concat!("../../frozen/0.1/state/", $folder, "/", $name))[..])),*]
    };
}

const FINGERPRINT: &str = include_str!("../../frozen/0.1/state/server/fingerprint");

fn unpack<'a>(folder: &Path, files: impl IntoIterator<Item = (&'a str, &'a [u8])>) {
    for (name, bytes) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), bytes).unwrap();
    }
}

#[test]
fn the_key_the_card_the_approval_and_the_known_server_still_count() {
    site::enter(|| {
        let mut site = Site::builder().config("[cards]\npolicy = \"card-only\"\nenrol = false").prepare();
        let state = Path::new(STATE_DIR);
        unpack(
            state,
            files!("server": "gateway/key.pem", "gateway/certificate.pem", "store/secrets/cards", "draining"),
        );
        unpack(state, files!("server": "store/cards/2c1f1ce52111b8763390f74beff7f696e4cbcd859d8e67b00de31e7d107e0ce3"));
        unpack(
            state,
            files!("server": "store/terminals/1b6da3431db4d9a9b6f0585d5016381514d854e59070f4c9e7204dccf1a13a75"),
        );
        for name in ["key.pem", "certificate.pem"] {
            chown(state.join("gateway").join(name), Some(GATEWAY_UID), None).unwrap();
        }
        unpack(Path::new("/root/terminal"), files!("terminal": "key.pem", "known-servers"));
        site.start_server();
        assert_eq!(site.fingerprint(), FINGERPRINT.trim());
        assert_eq!(site.rows("servers")[0]["state"], "draining");
        site.ctl("drain --undo");

        // With no fingerprint given, a headless terminal connects only to a server that it knows.
        let mut client = site.command("wayray-client");
        let mut terminal = Terminal::spawn(client.args(["127.0.0.1", "--state-dir", "terminal", "--size", "800x600"]));
        terminal.log_in(&site.alice).run("lock\nwait greeter\ncard insert uid:04a1b2c3\nwait session");
        let terminals = site.rows("terminals");
        assert!(matches!(&terminals[..], [one] if one["approved"] == true && one["note"] == "lobby"), "{terminals:?}");
        assert_eq!(site.rows("cards")[0]["user"], "alice");
    });
}
