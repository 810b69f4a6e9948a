//! The keyboard, from the headless terminal's keys to an application's text: layouts, repeat, locks and held keys.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_protocol::seat::{Empty, InputEvent, KeyState, Locks};
use wayray_tests::{App, Peer, Server, SimulatedLink, Terminal};

const KEY_A: u32 = 30;
const KEY_KP1: u32 = 79;
const KEY_LEFTALT: u32 = 56;
const BTN_LEFT: u32 = 0x110;
/// A delay that is longer than any toolkit waits before it repeats a key.
const RELEASE_DELAY: Duration = Duration::from_millis(800);

/// Runs script commands, and returns what they add to the application's text.
#[track_caller]
fn typed(terminal: &mut Terminal, app: &App, commands: &str) -> String {
    let before = app.wait("the focus", |seen| seen.focused).text.len();
    terminal.run(commands).sync();
    app.seen().text.split_off(before)
}

#[test]
fn every_printable_character_arrives_in_order() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    let text = ('!'..='~').chain([' ']).cycle().take(1000).collect::<String>();
    assert_eq!(typed(&mut terminal, &app, &format!("type {text}")), text);
    assert_eq!(typed(&mut terminal, &app, "key ctrl+c\nkey Return"), "\u{3}\r");
    assert!(app.seen().held.is_empty());
}

#[test]
fn altgr_and_dead_keys_follow_the_layout_of_each_terminal() {
    let server = Server::start();
    let mut german = server.terminal_with(&["--layout", "de"]);
    let app = server.app("app");
    assert_eq!(typed(&mut german, &app, "key altgr+q\nkey altgr+e\nkey dead_acute\nkey e"), "@€é");
    assert_eq!(typed(&mut german, &app, "type Grüße, Lazy"), "Grüße, Lazy");
    let mut spanish = server.terminal_with(&["--layout", "es"]);
    assert_eq!(typed(&mut spanish, &app, "key altgr+2\nkey ntilde"), "@ñ");
}

#[test]
fn foot_reads_a_german_keyboard() {
    let server = Server::start();
    let answer = server.fifo("answer");
    let mut terminal = server.terminal_with(&["--layout", "de"]);
    server.spawn("foot sh -c 'cat >answer'");
    terminal.run("wait window foot\nkey altgr+q\nkey altgr+e\nkey dead_acute\nkey e\nkey Return");
    assert_eq!(answer.read_line(), "@€é");
}

#[test]
fn a_release_that_comes_late_types_one_character() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    terminal.run("wait window app");
    // On a busy machine the key may really have been held long enough to repeat; such a try proves nothing.
    let text = (0..10).find_map(|_| {
        let before = app.seen().text.len();
        let pressed = Instant::now();
        terminal.run("down a");
        app.wait("the press", |seen| seen.text.len() > before);
        link.set_uplink(|up| up.delay = RELEASE_DELAY);
        terminal.run("up a");
        let brief = pressed.elapsed() < RELEASE_DELAY / 2;
        app.wait("the release", |seen| seen.held.is_empty());
        link.set_uplink(|up| up.delay = Duration::ZERO);
        brief.then(|| app.seen().text.split_off(before))
    });
    assert_eq!(text.as_deref(), Some("a"));
}

#[test]
fn a_held_key_repeats_until_the_link_dies() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    let app = server.app("app");
    terminal.run("wait window app\ndown a");
    app.wait("repeats", |seen| seen.text.starts_with("aaaa"));
    link.set(|link| link.cut = true);
    let cut = Instant::now();
    link.await_traffic(|_| cut.elapsed() > RELEASE_DELAY);
    let text = app.seen().text;
    assert_eq!(app.wait("the release", |seen| seen.held.is_empty()).text, text);
}

#[test]
fn nothing_is_held_after_the_terminal_loses_focus() {
    let server = Server::start();
    let mut peer = Peer::attach(&server);
    let app = server.app("app");
    peer.sync(1);
    peer.send(InputEvent::key(KEY_LEFTALT, KeyState::Pressed));
    peer.sync(2);
    assert_eq!(app.seen().modifiers, ["Mod1"]);
    peer.send(InputEvent::ReleaseAll(Empty {}));
    peer.sync(3);
    let seen = app.seen();
    assert!(seen.held.is_empty() && seen.modifiers.is_empty(), "{seen:?}");
}

#[test]
fn nothing_is_held_after_the_desktop_leaves_a_terminal() {
    let server = Server::start();
    let mut first = server.terminal();
    let app = server.app("app");
    first.run("wait window app\nmove 50 50\npress left\ndown alt").sync();
    assert_eq!(app.seen().held, [KEY_LEFTALT, BTN_LEFT].into());
    first.process.running.signal(Signal::KILL);

    assert_eq!(typed(&mut server.terminal(), &app, "type a"), "a");
    let seen = app.seen();
    assert!(seen.held.is_empty() && seen.modifiers.is_empty(), "{seen:?}");
}

#[test]
fn the_locks_are_those_of_the_terminal_in_use() {
    let server = Server::start();
    let mut first = server.terminal();
    let app = server.app("app");
    assert_eq!(typed(&mut first, &app, "key KP_End\nkey Caps_Lock\nkey a"), "A");
    assert_eq!(app.seen().modifiers, ["Lock"]);

    let mut second = server.terminal();
    assert_eq!(typed(&mut second, &app, "key a\nkey Num_Lock\nkey KP_End"), "a1");
    assert_eq!(app.seen().modifiers, ["Mod2"]);
}

#[test]
fn a_terminal_that_attaches_with_its_locks_on_finds_them_on() {
    let server = Server::start();
    let mut first = server.terminal();
    let app = server.app("app");
    assert_eq!(typed(&mut first, &app, "key KP_End"), "");

    let mut second = Peer::attach(&server);
    second.send(InputEvent::Locks(Locks { caps: true, num: true, group: 0 }));
    for code in [KEY_KP1, KEY_A] {
        second.send(InputEvent::key(code, KeyState::Pressed));
        second.send(InputEvent::key(code, KeyState::Released));
    }
    second.sync(1);
    let seen = app.seen();
    assert_eq!((seen.text.as_str(), seen.modifiers), ("1A", vec!["Lock".into(), "Mod2".into()]));
}

#[test]
fn several_layouts_are_switched_and_keep_their_dead_keys_and_shortcuts() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--layout", "us,ru,de"]);
    let app = server.app("app");
    let switch = "key Shift_L+Shift_R";
    terminal.run(&format!("wait window app\ntype yz\n{switch}\ntype Да\n{switch}\ntype yzé\n{switch}\ntype @")).sync();
    assert_eq!(app.seen().text, "yzДаyzé@");
    // The window manager's keys go by their Latin letters.
    terminal.run(&format!("{switch}\nkey super+Cyrillic_a")).sync();
    assert!(!app.seen().fullscreen);
}

#[test]
fn options_choose_the_switch_and_a_compose_key_for_a_real_program() {
    let server = Server::start();
    let mut terminal = server.terminal_with(&["--layout", "us,gr,grp:caps_toggle,compose:menu"]);
    let answer = server.fifo("answer");
    server.spawn("foot sh -c 'cat >answer'");
    terminal.run("wait window foot\nkey Multi_key\ntype oc\nkey ISO_Next_Group\ntype ά\nkey Return");
    assert_eq!(answer.read_line(), "©ά");
}
