//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use std::sync::LazyLock;

use crate::command::UserCommand;
use crate::config::Settings;

static BUILT_IN: LazyLock<Settings> = LazyLock::new(Settings::built_in);

/// Parses the command of a binding or of an IPC client.
pub fn parse_command(text: &str) {
    if let Ok(command) = text.parse::<UserCommand>() {
        command.label();
    }
}

/// Parses the contents of `wm.toml`.
pub fn parse_settings(input: &[u8]) {
    let Ok(settings) = BUILT_IN.with_file(input) else { return };
    for mode in &settings.modes {
        // The compositor ends a WM that sends any other name.
        assert!((1..=256).contains(&mode.name.len()) && !mode.name.contains('\0'));
    }
}
