//! IPC and its commands, in the compositor and in the default WM, and the headless terminal's script.

#![no_main]
#![allow(dead_code, unused_imports, reason = "the programs' files are compiled here, and only their parsers called")]

#[path = "../../../server/session/src/ipc/wire.rs"]
mod framing;
#[path = "../../../wm-default/src/geometry.rs"]
mod geometry;
#[path = "../../../server/session/src/ipc/language/mod.rs"]
mod language;
#[path = "../../../wm-default/src/layout.rs"]
mod layout;
#[path = "../../../thin-client/linux/src/headless/script.rs"]
mod script;
#[path = "../../../thin-client/linux/src/headless/command.rs"]
mod script_command;
#[path = "../../../wm-default/src/command/mod.rs"]
mod wm_command;

use language::{Action, Step, WmAction};

/// libwayland's limit on a message, less its header and the other arguments.
const WAYLAND_ROOM: usize = 4000;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut stream = input.to_vec();
    while let Ok(Some(request)) = framing::take_request(&mut stream) {
        run(&String::from_utf8_lossy(&request.payload));
    }
    run(&String::from_utf8_lossy(input));
    _ = script::read_lines(input, |line| {
        _ = script_command::Command::parse(line);
        _ = line.parse::<wm_command::Command>().map(|command| command.label());
        true
    });
});

fn run(text: &str) {
    let window = ipc::desktop::Window { title: "Notes – foot".into(), app_id: "foot".into(), ..Default::default() };
    for step in language::parse(text) {
        match step {
            Step::Select(Some(criteria)) => _ = criteria.matches(&window, &Default::default()),
            Step::Act(Action::Wm(WmAction::Other { name, argument })) => {
                assert!(name.len() + argument.len() <= WAYLAND_ROOM);
                _ = format!("{name} {argument}").parse::<wm_command::Command>();
            }
            _ => {}
        }
    }
}

// What the language needs of the compositor, whose own types would bring smithay.

mod engine {
    pub const MAX_NAME_BYTES: usize = 256;
}

mod ipc {
    pub mod desktop {
        #[derive(Default)]
        pub struct Window {
            pub title: String,
            pub app_id: String,
            pub pid: i32,
            pub workspace: u64,
            pub marks: Vec<String>,
            pub focused: bool,
            pub floating: bool,
            pub x11: Option<(u32, String)>,
        }

        impl Window {
            pub fn shell(&self) -> &'static str {
                "xdg_shell"
            }

            pub fn node(&self) -> u64 {
                1000
            }
        }

        pub struct Workspace {
            pub name: String,
        }

        #[derive(Default)]
        pub struct Desktop {
            pub focused_workspace: u64,
        }

        impl Desktop {
            pub fn workspace(&self, _: u64) -> Option<&Workspace> {
                None
            }

            pub fn focused(&self) -> Option<&Window> {
                None
            }
        }
    }
}
