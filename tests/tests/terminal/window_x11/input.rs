//! The keyboard and pointer of an X11 host.

use wayray_tests::AppEvent;

use crate::window_x11::WindowOnX11;

// xdotool takes a bare number as an X keycode, which names a physical key whatever the layout.
const Y_ON_US: u8 = 29;
const Q_ON_US: u8 = 24;
const E: u8 = 26;
const EQUALS_ON_US: u8 = 21;
const RIGHT_ALT: u8 = 108;
const BOTH_SHIFTS: [u8; 2] = [50, 62];
const KEYPAD_1: u8 = 87;

#[test]
fn typing_arrives() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("type 'Hello, World!'");
    setup.app.await_text("Hello, World!");
}

#[test]
fn the_hosts_layout_is_adopted_and_followed() {
    let setup = WindowOnX11::open("xdotool key shift; setxkbmap de", &[]);
    setup.xdotool(&format!("key {Y_ON_US} {RIGHT_ALT}+{Q_ON_US} {EQUALS_ON_US} {E}"));
    setup.app.await_text("z@é");
    setup.display.run("setxkbmap fr");
    setup.xdotool(&format!("key {Q_ON_US}"));
    setup.app.await_text("z@éa");
}

#[test]
fn a_chosen_layout_overrides_the_hosts() {
    let setup = WindowOnX11::open("", &["--layout", "de"]);
    setup.xdotool(&format!("key {Y_ON_US}"));
    setup.app.await_text("z");
}

#[test]
fn the_hosts_locks_are_adopted_on_attach_and_on_focus() {
    let setup = WindowOnX11::open("xdotool key Num_Lock Caps_Lock", &[]);
    setup.xdotool(&format!("key {KEYPAD_1} {E}"));
    setup.app.await_text("1E");
    setup.display.unfocus();
    setup.xdotool(&format!("key Caps_Lock windowfocus --sync $w key {E}"));
    setup.app.await_text("1Ee");
    setup.xdotool(&format!("key Caps_Lock {E} Caps_Lock {E}"));
    setup.app.await_text("1EeEe");
}

#[test]
fn alt_is_released_when_the_focus_leaves() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("keydown alt");
    setup.app.wait("Alt", |seen| seen.modifiers == ["Mod1"]);
    setup.display.unfocus();
    setup.app.wait("nothing held", |seen| seen.held.is_empty() && seen.modifiers.is_empty());
}

#[test]
fn a_held_key_repeats() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("keydown a");
    setup.app.wait("repeats", |seen| seen.text.starts_with("aaaa"));
    setup.xdotool("keyup a key b");
    assert_eq!(setup.app.wait("the next key", |seen| seen.text.ends_with('b')).text.trim_start_matches('a'), "b");
}

#[test]
fn the_pointer_moves_clicks_and_scrolls() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("mousemove --window $w 100 50 click 5 click 3");
    let seen =
        setup.app.wait("the click", |seen| seen.events.contains(&AppEvent::Button { code: 0x111, pressed: false }));
    assert_eq!(seen.pointer, Some((100.0, 50.0)));
    let turns: Vec<_> = seen.events.iter().filter(|event| matches!(event, AppEvent::Wheel { .. })).collect();
    assert_eq!(turns, [&AppEvent::Wheel { vertical: true, value120: 120 }]);
}

#[test]
fn several_layouts_switch_whether_they_are_the_hosts_or_chosen() {
    let host = "xdotool key shift; setxkbmap us,ru -option grp:shifts_toggle";
    for (prepare, arguments) in [(host, &[][..]), ("", &["--layout", "us,ru"])] {
        let setup = WindowOnX11::open(prepare, arguments);
        setup.display.tap_keys(&[Q_ON_US]);
        setup.display.tap_keys(&BOTH_SHIFTS);
        setup.display.tap_keys(&[Q_ON_US]);
        setup.app.await_text("qй");
        setup.display.unfocus();
        setup.xdotool("windowfocus --sync $w");
        setup.display.tap_keys(&[Q_ON_US]);
        setup.app.await_text("qйй");
    }
}

#[test]
fn extra_buttons_and_the_sideways_wheel_arrive() {
    let setup = WindowOnX11::open_small();
    setup.xdotool("mousemove --window $w 100 50 click 7 click 8 click 9 click 10");
    let buttons = [0x113, 0x114, 0x115].map(|code| AppEvent::Button { code, pressed: true });
    let seen = setup.app.wait("the buttons", |seen| buttons.iter().all(|button| seen.events.contains(button)));
    assert!(seen.events.contains(&AppEvent::Wheel { vertical: false, value120: 120 }), "{seen:?}");
}
