//! Large applications through the real terminal, each on a private machine with no network: `make test-apps`.
//!
//! What is done to each is in `scripts/`, in the words of [`script`].

// Helpers fail their test by panicking.
#![allow(clippy::panic, clippy::unwrap_used)]

mod script;

use std::fs;
use std::path::Path;

use wayray_tests::logs;
use wayray_tests::site::{self, Site};

fn copy_files(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}

/// Plays the script `name` in Alice's desktop, with the application on `platform`.
fn play(name: &str, platform: &str) {
    // The checkout may be hidden on the private machine, and the logs are not.
    let scripts = logs::folder().join("scripts");
    if !site::is_inside() {
        copy_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/apps/scripts"), &scripts);
    }
    site::enter(|| {
        let site = Site::start();
        copy_files(&scripts, &site.alice.home().join("files"));
        let mut terminal = site.log_in(&site.alice);
        terminal.run("resize 1000x700").sync();
        let script = fs::read_to_string(scripts.join(name).with_extension("txt")).unwrap();
        script::Player::new(&site.alice, terminal, platform).play(&script);
    });
}

/// Declares a module for a platform, with one test for each script.
macro_rules! on {
    ($platform:ident: $($name:ident),+) => {
        mod $platform {
            $(#[test]
            fn $name() {
                super::play(stringify!($name), stringify!($platform));
            })+
        }
    };
}

on!(wayland: chromium, firefox, foot, gtk3, gtk4, libreoffice, mpv, qt);
on!(x11: chromium, firefox, gtk3, mpv, qt);
