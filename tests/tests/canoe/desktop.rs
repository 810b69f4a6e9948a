use std::fs;

use rustix::process::Signal;
use wayray_protocol::Rect;
use wayray_tests::{Image, Running, Server, Terminal, program};

const RED: u32 = 0xaa_0000;
const GREEN: u32 = 0x00_aa00;
/// Of the focused window's title bar.
const NAVY: u32 = 0x00_0080;

struct Desk {
    terminal: Terminal,
    server: Server,
}

impl Desk {
    /// A foot of one colour, which hands each line that is typed to the test.
    fn open(&mut self, title: &str, colour: u32) -> Running {
        let script = format!(r#"printf "\033]11;#{colour:06x}\007"; exec cat >{title}"#);
        let foot = self.server.spawn(&format!("foot -d error -T {title} -w 260x160 sh -c '{script}'"));
        self.expect(|shown| is_focused(shown, colour));
        foot
    }

    #[track_caller]
    fn run(&mut self, commands: &str) -> &mut Self {
        self.terminal.run(&commands.replace("; ", "\n")).sync();
        self
    }

    #[track_caller]
    fn drag(&mut self, (x, y): (u32, u32), (across, down): (u32, u32)) -> &mut Self {
        self.run(&format!("move {x} {y}; press left; move {} {}; release left", x + across, y + down))
    }

    #[track_caller]
    fn expect(&mut self, condition: impl Fn(&Image) -> bool) -> Image {
        self.terminal.sync().await_picture(condition)
    }

    #[track_caller]
    fn replace(&mut self, command: &str) {
        self.server.run(&format!("'{}' wm replace '{command}'", program("wayrayctl").display()));
    }
}

/// Whether canoe's lit title bar is just above that colour.
fn is_focused(shown: &Image, colour: u32) -> bool {
    shown.find(colour).zip(shown.find(NAVY)).is_some_and(|(window, bar)| {
        (window.x..window.right()).contains(&bar.x) && (bar.bottom()..bar.bottom() + 4).contains(&window.y)
    })
}

/// canoe's frame covers a window's first row, even in fullscreen.
fn is_at(shown: &Image, colour: u32, place: Rect) -> bool {
    let sides = |rect: Rect| (rect.x, rect.right(), rect.bottom());
    shown.find(colour).is_some_and(|own| sides(own) == sides(place) && own.y.abs_diff(place.y) <= 1)
}

fn on_title_bar(window: Rect) -> (u32, u32) {
    (window.x + window.width / 2, window.y - 8)
}

#[test]
fn canoe_runs_a_users_desktop() {
    let (canoe, settings) = (crate::tools().join("bin/canoe"), tempfile::tempdir().unwrap());
    assert!(canoe.exists(), "canoe is not installed; run `make test-river`");
    fs::create_dir(settings.path().join("wayray")).unwrap();
    fs::write(settings.path().join("wayray/session.toml"), format!("wm = {canoe:?}")).unwrap();
    let server = Server::builder().env("XDG_CONFIG_HOME", settings.path()).start();
    let [red_lines, green_lines] = ["red", "green"].map(|title| server.fifo(title));
    let mut desk = Desk { terminal: server.terminal(), server };

    // It places and frames a window, which is then dragged by its title bar and resized by its edge.
    let red_foot = desk.open("red", RED);
    let first = desk.server.session().child("canoe");
    let placed = desk.terminal.screenshot().find(RED).unwrap();
    assert_eq!(placed.x, 14);
    let moved = Rect { x: placed.x + 340, y: placed.y + 200, ..placed };
    desk.drag(on_title_bar(placed), (340, 200)).expect(|shown| shown.find(RED) == Some(moved));
    let is_wider = |shown: &Image| shown.find(RED).is_some_and(|own| own.x == moved.x && own.width > moved.width + 30);
    let red = desk.drag((moved.right() + 1, moved.y + 80), (40, 0)).expect(is_wider).find(RED).unwrap();

    // A new window has the focus, which a click moves, and so does the switcher.
    let green_foot = desk.open("green", GREEN);
    desk.run("type one; key Return");
    desk.run(&format!("move {} {}; click; type two; key Return", red.x + 50, red.y + 50));
    desk.expect(|shown| is_focused(shown, RED));
    desk.run("down super; key Tab").run("up super").expect(|shown| is_focused(shown, GREEN));
    desk.run("type three; key Return");
    assert_eq!([green_lines.read_line(), red_lines.read_line(), green_lines.read_line()], ["one", "two", "three"]);

    // Super drags from anywhere, and its keys maximize and go fullscreen on whichever terminal shows the desktop.
    let green = Rect { x: placed.x + 20, y: placed.y + 30, ..placed };
    desk.run("down super").drag((100, 100), (20, 30)).run("up super").expect(|shown| shown.find(GREEN) == Some(green));
    desk.run("key super+Return").expect(|shown| is_at(shown, GREEN, Rect::sized(800, 600)));
    desk.terminal = desk.server.terminal_with(&["--size", "1024x768"]);
    desk.expect(|shown| is_at(shown, GREEN, Rect::sized(1024, 768)));
    desk.run("key super+Return").expect(|shown| [GREEN, RED].map(|own| shown.find(own)) == [Some(green), Some(red)]);
    desk.run("key super+Up").expect(|shown| shown.find(GREEN).is_some_and(|own| own.width > 1000 && own.height > 700));
    desk.run("key super+Down").expect(|shown| shown.find(GREEN) == Some(green));
    assert!(first.is_alive());

    // wayray-wm takes the windows as they are, and gives them back.
    desk.replace("wayray-wm");
    assert!(!first.is_alive());
    desk.expect(|shown| shown.find(NAVY).is_none() && is_at(shown, GREEN, green) && is_at(shown, RED, red));
    desk.run("type four; key Return");
    assert_eq!(green_lines.read_line(), "four");
    desk.replace(canoe.to_str().unwrap());
    let is_whole = |shown: &Image| [NAVY, RED, GREEN].iter().all(|&colour| shown.find(colour).is_some());
    desk.expect(is_whole);

    // A crash costs nothing, and then a key closes one window and a button the other.
    let second = desk.server.session().child("canoe");
    second.signal(Signal::KILL);
    second.await_end();
    desk.server.process.await_logs("the window manager has started again", 3);
    let green = desk.expect(is_whole).find(GREEN).unwrap();
    desk.run(&format!("move {} {}; click; key super+w", green.x + 50, green.y + 50));
    green_foot.await_end();
    let red = desk.expect(|shown| shown.find(GREEN).is_none()).find(RED).unwrap();
    desk.run(&format!("move {} {}", red.x + 8, red.y - 10)).run("click; click");
    red_foot.await_end();
}
