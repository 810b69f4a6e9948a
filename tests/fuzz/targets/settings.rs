//! The files that people write: the server's, the terminal's and the WM's settings, and autostart entries.

#![no_main]
#![allow(dead_code, unused_imports, reason = "the programs' files are compiled here, and only their parsers called")]

#[path = "../../../wm-default/src/command/mod.rs"]
mod command;
#[path = "../../../server/session/src/programs/desktop_entry.rs"]
mod desktop_entry;
#[path = "../../../server/session/src/programs/files.rs"]
mod files;
#[path = "../../../wm-default/src/geometry.rs"]
mod geometry;
#[path = "../../../thin-client/linux/src/keys/layout.rs"]
mod keys;
#[path = "../../../wm-default/src/layout.rs"]
mod layout;
#[path = "../../../thin-client/linux/src/link/address.rs"]
mod link;
#[path = "../../../server/launcher/src/config/mod.rs"]
mod server;
#[path = "../../../thin-client/linux/src/settings.rs"]
mod terminal;
#[path = "../../../wm-default/src/config/mod.rs"]
mod wm;
#[path = "../../../server/session/src/programs/wm_command.rs"]
mod wm_choice;
#[path = "../../../server/launcher/src/worker/quota.rs"]
mod worker;

use std::io::Write;
use std::path::Path;
use std::sync::LazyLock;

const DESKTOP_NAME: &str = "WayRay";

static BUILT_IN: LazyLock<wm::Settings> = LazyLock::new(wm::Settings::built_in);

libfuzzer_sys::fuzz_target!(|input: &[u8]| assert!(read(input).is_ok(), "cannot write in /dev/shm"));

fn read(input: &[u8]) -> std::io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in("/dev/shm")?;
    file.write_all(input)?;
    if let Err(error) = server::load(Some(file.path())) {
        assert!(!format!("{error:#}").contains(char::is_control), "not one line: {error:?}");
    }
    _ = terminal::Settings::load(Some(file.path()), "");
    for mode in BUILT_IN.with(input).iter().flat_map(|settings| &settings.modes) {
        // The compositor ends a WM that sends any other name.
        assert!((1..=256).contains(&mode.name.len()) && !mode.name.contains('\0'));
    }
    if let Ok(text) = wayray_protocol::text::decode(input) {
        _ = terminal::Settings::load(Some(Path::new("/dev/null")), &text);
        _ = wm_choice::parse_choice(&text);
        if let Ok(Some(launch)) = desktop_entry::parse(&text) {
            assert!(!launch.words.is_empty());
        }
    }
    Ok(())
}

// What the server's settings need of the rest of it.

/// With no accounts, the checks end before they open any file that the input names.
mod account {
    pub struct Account {
        pub name: String,
        pub uid: u32,
    }

    impl Account {
        pub fn find(_: &str) -> anyhow::Result<Self> {
            anyhow::bail!("there are no users here")
        }
    }

    pub fn group_id(_: &str) -> Option<u32> {
        None
    }
}

mod gateway {
    pub type Video = toml::Table;
}

mod log {
    #[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
    #[serde(rename_all = "kebab-case")]
    pub enum Format {
        #[default]
        Text,
        Json,
    }
}
