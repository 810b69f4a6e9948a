//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use crate::engine::WindowId;
use crate::ipc::language::{self, IpcAction, Statement, WmAction};
use crate::ipc::snapshot::{DesktopSnapshot, WindowSnapshot};
use crate::ipc::wire;
use crate::programs::{desktop_entry, wm_command};

/// The room for a command in a Wayland message: libwayland's limit, less the header and the other arguments.
const WAYLAND_ROOM: usize = 4000;

/// Parses the input as a stream of IPC requests, and as one bare command. `to_wm` gets what would reach the WM.
pub fn parse_ipc(input: &[u8], mut to_wm: impl FnMut(&str)) {
    let mut stream = input.to_vec();
    while let Ok(Some(request)) = wire::take_request(&mut stream) {
        parse_command(&String::from_utf8_lossy(&request.payload), &mut to_wm);
    }
    parse_command(&String::from_utf8_lossy(input), &mut to_wm);
}

fn parse_command(text: &str, to_wm: &mut impl FnMut(&str)) {
    let window = WindowSnapshot {
        id: WindowId(1),
        title: "Notes – foot".into(),
        app_id: "foot".into(),
        pid: 0,
        rect: Default::default(),
        workspace: 0,
        marks: Vec::new(),
        focused: false,
        visible: true,
        floating: false,
        fullscreen: false,
        x11: None,
    };
    for statement in language::parse(text) {
        match statement {
            Statement::Select(Some(criteria)) => _ = criteria.matches(&window, &DesktopSnapshot::default()),
            Statement::Act(IpcAction::Wm(WmAction::Other { name, argument })) => {
                assert!(name.len() + argument.len() <= WAYLAND_ROOM);
                to_wm(&format!("{name} {argument}"));
            }
            _ => {}
        }
    }
}

/// Parses the text as `session.toml` and as an autostart entry.
pub fn parse_settings(text: &str) {
    _ = wm_command::parse_choice(text);
    if let Ok(Some(launch)) = desktop_entry::parse(text) {
        assert!(!launch.words.is_empty());
    }
}
