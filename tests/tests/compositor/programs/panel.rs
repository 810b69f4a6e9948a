//! The real waybar and fuzzel, used with the mouse.

use serde_json::Value;
use wayray_protocol::Rect;
use wayray_tests::colours::{GREEN, UI_BLUE, WM_ACCENT};
use wayray_tests::{App, Image, Server, Terminal};

use crate::programs::{default_desktop, entry, write};

/// The colour of the line under the focused window's button.
const FOCUS_MARK: u32 = UI_BLUE;
const PANEL_TOP: u32 = 600 - 38;

fn focused_workspace(server: &Server) -> Value {
    let all: Vec<Value> = serde_json::from_str(&server.run("swaymsg -t get_workspaces")).unwrap();
    all.into_iter().find(|workspace| workspace["focused"] == true).unwrap()
}

fn on_panel(picture: &Image, colour: u32) -> Option<Rect> {
    let mut panel = picture.clone();
    panel.fill(Rect::sized(picture.width, PANEL_TOP), 0);
    panel.find(colour)
}

/// Waits until waybar has taken over from the WM's bar, and shows this colour.
fn await_panel(server: &Server, terminal: &mut Terminal, colour: u32) -> Rect {
    terminal.await_picture(|_| focused_workspace(server)["rect"]["height"] == PANEL_TOP);
    on_panel(&terminal.sync().await_picture(|picture| on_panel(picture, colour).is_some()), colour).unwrap()
}

/// Clicks the panel at the very edge of the screen.
fn click(terminal: &mut Terminal, x: u32) {
    terminal.run(&format!("move {x} 599")).sync().run("click");
}

#[test]
fn the_panel_launches_switches_minimizes_locks_and_logs_out() {
    let builder = default_desktop();
    write(builder.home(), ".config/wayray/wm.toml", "lock = 'echo locked >answer'");
    let application = entry("Exec=sh -c \"echo launched >answer\"").replace("Test", "Quokka");
    write(builder.home(), ".local/share/applications/quokka.desktop", application);
    let mut server = builder.start();
    let answer = server.fifo("answer");
    let mut terminal = server.terminal();
    let first = await_panel(&server, &mut terminal, WM_ACCENT);

    click(&mut terminal, first.right() + first.width / 2);
    terminal.await_picture(|picture| on_panel(picture, WM_ACCENT).is_some_and(|lit| lit.x > first.x));
    assert_eq!(focused_workspace(&server)["name"], "2");

    terminal.await_picture(|picture| on_panel(picture, FOCUS_MARK).is_none());
    let _app = server.window("<b>R&D", 200, 100);
    let button = await_panel(&server, &mut terminal, FOCUS_MARK);
    for shown in [false, true] {
        click(&mut terminal, button.x + button.width / 2);
        let settled =
            |picture: &Image| [picture.find(App::COLOUR), on_panel(picture, FOCUS_MARK)].map(|area| area.is_some());
        terminal.await_picture(|picture| settled(picture) == [shown; 2]);
    }

    // Only our settings give fuzzel this colour.
    click(&mut terminal, 0);
    terminal.await_picture(|picture| (100..400).any(|y| picture.at(520, y) == WM_ACCENT));
    terminal.type_line("quokka");
    assert_eq!(answer.read_line(), "launched");

    click(&mut terminal, 670);
    assert_eq!(answer.read_line(), "locked");
    let before = terminal.sync().screenshot();
    click(&mut terminal, 799);
    terminal.await_picture(|picture| picture.at(400, 280) != before.at(400, 280));
    terminal.run("key Down\ndown Return");
    assert!(server.process.finish().status.success());
}

#[test]
fn the_panel_sets_the_volume_and_mutes() {
    let server = default_desktop().start();
    let mut terminal = server.terminal();
    await_panel(&server, &mut terminal, WM_ACCENT);
    // The figure appears left of the clock, once a program has started the sound server.
    server.run("pactl info");
    terminal.await_picture(|picture| (405..428).any(|x| picture.at(x, 580) != picture.at(x, 598)));
    for (input, property, answer) in
        [("scroll 1", "volume", " 95%"), ("scroll -1", "volume", "100%"), ("click", "mute", "yes")]
    {
        terminal.run("move 440 599").sync().run(input);
        terminal.await_picture(|_| server.run(&format!("pactl get-sink-{property} @DEFAULT_SINK@")).contains(answer));
    }
}

#[test]
fn the_panel_follows_the_user_to_other_monitors() {
    let server = default_desktop().start();
    let mut terminal = server.terminal();
    await_panel(&server, &mut terminal, WM_ACCENT);
    let waybar = server.session().child("waybar");
    terminal.run("resize 1600x1200@2,800x600").sync();
    let has_panel = r#"swaymsg -t get_workspaces | grep -c '"height": 600' || true"#;
    terminal.await_picture(|_| server.run(has_panel) == "0");
    drop(terminal);
    await_panel(&server, &mut server.terminal(), WM_ACCENT);
    assert!(waybar.is_alive());
}

#[test]
fn the_users_own_settings_win() {
    let builder = default_desktop();
    write(builder.home(), ".config/waybar/config", r#"{ "layer": "top", "position": "top", "height": 50 }"#);
    write(builder.home(), ".config/waybar/style.css", "window#waybar { background: #00ff00; }");
    write(builder.home(), ".config/fuzzel/fuzzel.ini", "[colors]\nbackground=ff00ffff");
    let server = builder.start();
    let mut terminal = server.terminal();
    terminal.await_picture(|picture| picture.find(GREEN) == Some(Rect::sized(800, 50)));
    terminal.run("key super+d").await_picture(|picture| picture.find(0xff_00ff).is_some());
}

#[test]
fn wayrayctl_gives_the_reason_why_a_command_fails() {
    let server = Server::start();
    let msg = format!("'{}' msg", wayray_tests::program("wayrayctl").display());
    server.run(&format!("{msg} workspace --no-auto-back-and-forth 3"));
    assert_eq!(focused_workspace(&server)["name"], "3");
    assert!(server.run(&format!("! {msg} mode nowhere 2>&1")).contains("there is no mode"));
    assert!(server.run(&format!("unset SWAYSOCK; ! {msg} nop 2>&1")).contains("run this in a WayRay desktop"));
}
