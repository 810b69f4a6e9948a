//! Plays a script: the headless terminal's commands, one a line, and these.
//!
//! | Line | Meaning |
//! |---|---|
//! | `start LINE`, `sh LINE` | A shell line, which `sh` waits for. `$PLATFORM` is `wayland` or `x11`. |
//! | `until LINE` | Waits until the shell line succeeds. |
//! | `window TEXT` | Waits until the focused window has this in its title. |
//! | `fullscreen yes`, `fullscreen no` | Waits until it fills the monitor, or does not. |
//! | `still` | Waits until the picture holds still, and remembers it. |
//! | `at X Y` | Moves the pointer within the focused window. Negative numbers count from the far edge. |
//! | `drag X Y` | Drags from the pointer to there. |
//! | `opens`, `closes` | Waits until the picture under the pointer differs from the one remembered, or is that again. |
//! | `wayland: LINE`, `x11: LINE` | Only there. |

use std::time::Duration;

use serde_json::Value;
use wayray_protocol::Rect;
use wayray_tests::{Desktop, Image, Terminal, logs, poll_within};

/// The time after which a wait fails. A browser's first start is slow on a busy machine.
const APP_TIMEOUT: Duration = Duration::from_secs(60);
/// The time between polls. Applications send no event when they have finished, so all that they do is polled for.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// The number of changed pixels that counts as a popup: more than a caret, and less than the smallest tooltip.
const POPUP_PIXELS: usize = 500;

/// Plays one script in one desktop.
pub struct Player<'a> {
    desktop: &'a Desktop,
    terminal: Terminal,
    platform: &'a str,
    pointer: (i64, i64),
    /// The picture at the last `still`.
    remembered: Image,
    /// The line that is being played, for a failure's message.
    line: String,
}

fn focused_window(node: &Value) -> Option<&Value> {
    let mut children = ["nodes", "floating_nodes"].into_iter().flat_map(|key| node[key].as_array().unwrap());
    if node["focused"] == true && node["shell"].is_string() { Some(node) } else { children.find_map(focused_window) }
}

fn count_differences(a: &Image, b: &Image, area: Rect) -> usize {
    let area = area.intersection(a.bounds());
    let points = (area.y..area.y + area.height).flat_map(|y| (area.x..area.right()).map(move |x| (x, y)));
    points.filter(|&(x, y)| a.at(x, y) != b.at(x, y)).count()
}

impl<'a> Player<'a> {
    pub fn new(desktop: &'a Desktop, mut terminal: Terminal, platform: &'a str) -> Self {
        Self { desktop, remembered: terminal.screenshot(), terminal, platform, pointer: (0, 0), line: String::new() }
    }

    pub fn play(&mut self, script: &str) {
        for line in script.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            self.line = line.into();
            self.step(line);
        }
        self.picture();
    }

    fn step(&mut self, line: &str) {
        let (verb, rest) = line.split_once(' ').unwrap_or((line, ""));
        let shell = format!("export PLATFORM={}; {rest}", self.platform);
        match verb {
            "wayland:" | "x11:" if verb.starts_with(self.platform) => self.step(rest),
            "wayland:" | "x11:" => {}
            "start" => _ = self.desktop.spawn(&format!("( {shell} ) >&2")),
            "sh" => _ = self.desktop.run(&shell),
            "until" => self.wait(|player| player.desktop.run(&format!("( {shell} ) >/dev/null; echo $?")) == "0"),
            "window" => {
                self.wait(|player| player.window()["name"].as_str().is_some_and(|title| title.contains(rest)));
                assert_eq!(self.window()["shell"] == "xwayland", self.platform == "x11", "{line}");
            }
            "fullscreen" => self.wait(|player| {
                let window = player.window();
                let wanted = rest == "yes";
                let fills = window["rect"]["height"] == player.remembered.height;
                (window["fullscreen_mode"] == 1, fills) == (wanted, wanted)
            }),
            "still" => self.settle(),
            "at" => self.move_pointer(self.position(rest)),
            "drag" => self.drag(self.position(rest)),
            "opens" => self.wait(|player| player.changes_under_pointer() > POPUP_PIXELS),
            "closes" => self.wait(|player| player.changes_under_pointer() < POPUP_PIXELS),
            _ => _ = self.terminal.run(line).sync(),
        }
    }

    fn wait(&mut self, mut condition: impl FnMut(&mut Self) -> bool) {
        if poll_within(APP_TIMEOUT, POLL_INTERVAL, || condition(self), |&holds| holds).is_err() {
            self.picture();
            panic!("{:?} never came true, in {}; see {}", self.line, self.window()["name"], logs::folder().display());
        }
    }

    fn picture(&mut self) -> Image {
        self.terminal.sync().screenshot()
    }

    /// Returns the focused window's node in the tree, or null if there is none.
    fn window(&self) -> Value {
        let tree = serde_json::from_str(&self.desktop.run("swaymsg -t get_tree")).unwrap();
        focused_window(&tree).cloned().unwrap_or_default()
    }

    /// Waits until three pictures in a row have hardly changed, and remembers the last.
    fn settle(&mut self) {
        let mut equal = 0;
        self.wait(|player| {
            let picture = player.picture();
            let moved = count_differences(&picture, &player.remembered, picture.bounds()) > POPUP_PIXELS / 5;
            equal = if moved { 0 } else { equal + 1 };
            player.remembered = picture;
            equal == 3
        });
    }

    fn changes_under_pointer(&mut self) -> usize {
        let (x, y) = self.pointer;
        let area = Rect::new((x - 50).max(0) as u32, y as u32 + 20, 150, 50);
        count_differences(&self.picture(), &self.remembered, area)
    }

    /// Returns the position on the screen of a script's `X Y`, which is relative to the focused window.
    fn position(&self, numbers: &str) -> (i64, i64) {
        let area = self.window()["rect"].take();
        let (x, y) = numbers.split_once(' ').unwrap();
        let along = |number: &str, start: &str, length: &str| {
            let number: i64 = number.parse().unwrap();
            area[start].as_i64().unwrap() + number + if number < 0 { area[length].as_i64().unwrap() } else { 0 }
        };
        (along(x, "x", "width"), along(y, "y", "height"))
    }

    fn move_pointer(&mut self, (x, y): (i64, i64)) {
        self.pointer = (x, y);
        self.terminal.run(&format!("move {x} {y}")).sync();
    }

    /// Drags at a hand's pace, since the two ends agree on a drop only as the pointer moves.
    fn drag(&mut self, to: (i64, i64)) {
        let from = self.pointer;
        self.terminal.run("press left").sync();
        for step in (1..=6).chain([6]) {
            self.move_pointer((from.0 + (to.0 - from.0) * step / 6, from.1 + (to.1 - from.1) * step / 6));
            self.settle();
        }
        self.terminal.run("release left").sync();
    }
}
