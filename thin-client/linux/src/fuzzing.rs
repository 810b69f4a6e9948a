//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use std::path::Path;

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::MAX_CARD_ID_BYTES;

use crate::cards::identity;
use crate::client::well_known_address;
use crate::headless::command::ScriptCommand;
use crate::headless::script;
use crate::settings::Settings;
use crate::state::KnownServers;

/// Parses the input as the headless terminal's script, and passes each of its lines to `on_line` too.
pub fn parse_script(input: &[u8], mut on_line: impl FnMut(&str)) {
    _ = script::read_lines(input, |line| {
        _ = ScriptCommand::parse(line);
        on_line(line);
        true
    });
}

/// Reads a file as `client.toml`.
pub fn read_settings(file: &Path) {
    _ = Settings::load(Some(file), "");
}

/// Parses the text as the kernel's command line.
pub fn parse_kernel_command_line(text: &str) {
    _ = Settings::load(Some(Path::new("/dev/null")), text);
}

/// Identifies a smart card that has this answer to reset, and that gives `answers` to the commands in turn.
pub fn identify_card<'a>(atr: &[u8], mut answers: impl Iterator<Item = &'a [u8]>) {
    if let Ok(identity) = identity::read(atr, |_| answers.next().map(<[u8]>::to_vec).ok_or(())) {
        assert!(identity.id.len() <= MAX_CARD_ID_BYTES);
    }
}

/// Adds a server to the `known-servers` in a folder. Whatever the file holds, it must then know that server.
///
/// A server that is not a valid address is replaced by the well-known one.
pub fn remember_server(folder: &Path, server: &str) {
    let known = KnownServers::new(Some(folder.into()));
    let server = server.parse().unwrap_or_else(|_| well_known_address());
    let fingerprint = Fingerprint([7; 32]);
    if known.remember(&server, fingerprint).is_ok() {
        assert_eq!(known.find(&server).ok(), Some(Some(fingerprint)), "{server:?}");
    }
}
