//! One user's desktop under canoe, from its first window to its last.

use std::fs;

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::{Image, ProcessHandle, Server, Terminal, program, tool};

const RED: u32 = 0xaa_0000;
const GREEN: u32 = 0x00_aa00;
/// The colour of the focused window's title bar.
const NAVY: u32 = 0x00_0080;

struct CanoeDesktop {
    terminal: Terminal,
    server: Server,
}

impl CanoeDesktop {
    /// Opens a foot of one colour, which writes each line that is typed to the pipe `title`.
    fn open(&mut self, title: &str, colour: u32) -> ProcessHandle {
        let script = format!(r#"printf "\033]11;#{colour:06x}\007"; exec cat >{title}"#);
        let foot = self.server.spawn(&format!("foot -d error -T {title} -w 260x160 sh -c '{script}'"));
        self.await_picture(|shown| is_focused(shown, colour));
        foot
    }

    /// Runs script commands, separated by `; `, and syncs.
    #[track_caller]
    fn run(&mut self, commands: &str) -> &mut Self {
        self.terminal.run(&commands.replace("; ", "\n")).sync();
        self
    }

    #[track_caller]
    fn drag(&mut self, (x, y): (u32, u32), (dx, dy): (u32, u32)) -> &mut Self {
        self.run(&format!("move {x} {y}; press left; move {} {}; release left", x + dx, y + dy))
    }

    #[track_caller]
    fn await_picture(&mut self, condition: impl Fn(&Image) -> bool) -> Image {
        self.terminal.sync().await_picture(condition)
    }

    #[track_caller]
    fn replace(&mut self, command: &str) {
        self.server.run(&format!("'{}' wm replace '{command}'", program("wayrayctl").display()));
    }
}

/// Returns whether canoe's focused title bar is just above the window of this colour.
fn is_focused(shown: &Image, colour: u32) -> bool {
    shown.find(colour).zip(shown.find(NAVY)).is_some_and(|(window, bar)| {
        (window.x..window.right()).contains(&bar.x) && (bar.bottom()..bar.bottom() + 4).contains(&window.y)
    })
}

/// Returns whether the window of this colour has `area`. canoe's frame covers a window's first row, even in fullscreen.
fn is_at(shown: &Image, colour: u32, area: Rect) -> bool {
    let sides = |rect: Rect| (rect.x, rect.right(), rect.bottom());
    shown.find(colour).is_some_and(|found| sides(found) == sides(area) && found.y.abs_diff(area.y) <= 1)
}

fn on_title_bar(window: Rect) -> (u32, u32) {
    (window.x + window.width / 2, window.y - 8)
}

#[test]
fn canoe_runs_a_users_desktop() {
    let canoe = tool("bin/canoe");
    let settings = tempfile::tempdir().unwrap();
    assert!(canoe.exists(), "canoe is not installed; run `make test-river`");
    fs::create_dir(settings.path().join("wayray")).unwrap();
    fs::write(settings.path().join("wayray/session.toml"), format!("wm = {canoe:?}")).unwrap();
    let server = Server::builder().env("XDG_CONFIG_HOME", settings.path()).start();
    let red_lines = server.fifo("red");
    let green_lines = server.fifo("green");
    let mut desktop = CanoeDesktop { terminal: server.terminal(), server };

    // canoe places and frames a window, which is then dragged by its title bar and resized by its edge.
    let red_foot = desktop.open("red", RED);
    let first = desktop.server.session().child("canoe");
    let placed = desktop.terminal.screenshot().find(RED).unwrap();
    assert_eq!(placed.x, 14);
    let moved = Rect { x: placed.x + 340, y: placed.y + 200, ..placed };
    desktop.drag(on_title_bar(placed), (340, 200)).await_picture(|shown| shown.find(RED) == Some(moved));
    let is_wider =
        |shown: &Image| shown.find(RED).is_some_and(|found| found.x == moved.x && found.width > moved.width + 30);
    let red = desktop.drag((moved.right() + 1, moved.y + 80), (40, 0)).await_picture(is_wider).find(RED).unwrap();

    // A new window has the focus, which a click moves, and so does the switcher.
    let green_foot = desktop.open("green", GREEN);
    desktop.run("type one; key Return");
    desktop.run(&format!("move {} {}; click; type two; key Return", red.x + 50, red.y + 50));
    desktop.await_picture(|shown| is_focused(shown, RED));
    desktop.run("down super; key Tab").run("up super").await_picture(|shown| is_focused(shown, GREEN));
    desktop.run("type three; key Return");
    assert_eq!([green_lines.read_line(), red_lines.read_line(), green_lines.read_line()], ["one", "two", "three"]);

    // Super drags from anywhere, and its keys maximize and go fullscreen on whichever terminal shows the desktop.
    let green = Rect { x: placed.x + 20, y: placed.y + 30, ..placed };
    desktop
        .run("down super")
        .drag((100, 100), (20, 30))
        .run("up super")
        .await_picture(|shown| shown.find(GREEN) == Some(green));
    desktop.run("key super+Return").await_picture(|shown| is_at(shown, GREEN, Rect::sized(800, 600)));
    desktop.terminal = desktop.server.terminal_with(&["--size", "1024x768"]);
    desktop.await_picture(|shown| is_at(shown, GREEN, Rect::sized(1024, 768)));
    desktop
        .run("key super+Return")
        .await_picture(|shown| [GREEN, RED].map(|found| shown.find(found)) == [Some(green), Some(red)]);
    desktop
        .run("key super+Up")
        .await_picture(|shown| shown.find(GREEN).is_some_and(|found| found.width > 1000 && found.height > 700));
    desktop.run("key super+Down").await_picture(|shown| shown.find(GREEN) == Some(green));
    assert!(first.is_alive());

    // wayray-wm takes the windows as they are, and gives them back.
    desktop.replace("wayray-wm");
    assert!(!first.is_alive());
    desktop.await_picture(|shown| shown.find(NAVY).is_none() && is_at(shown, GREEN, green) && is_at(shown, RED, red));
    desktop.run("type four; key Return");
    assert_eq!(green_lines.read_line(), "four");
    desktop.replace(canoe.to_str().unwrap());
    let is_whole = |shown: &Image| [NAVY, RED, GREEN].iter().all(|&colour| shown.find(colour).is_some());
    desktop.await_picture(is_whole);

    // A crash costs nothing, and then a key closes one window and a button the other.
    let second = desktop.server.session().child("canoe");
    second.signal(Signal::KILL);
    second.await_end();
    desktop.server.process.await_logs("the window manager has started again", 3);
    let green = desktop.await_picture(is_whole).find(GREEN).unwrap();
    desktop.run(&format!("move {} {}; click; key super+w", green.x + 50, green.y + 50));
    green_foot.await_end();
    let red = desktop.await_picture(|shown| shown.find(GREEN).is_none()).find(RED).unwrap();
    desktop.run(&format!("move {} {}", red.x + 8, red.y - 10)).run("click; click");
    red_foot.await_end();
}
