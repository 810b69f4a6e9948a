use wayray_tests::Event;

use crate::window_x11::Desk;

// xdotool takes a bare number as an X keycode, which names a place on the keyboard whatever the layout.
const Y_ON_US: u8 = 29;
const Q_ON_US: u8 = 24;
const E: u8 = 26;
const EQUALS_ON_US: u8 = 21;
const RIGHT_ALT: u8 = 108;
const BOTH_SHIFTS: [u8; 2] = [50, 62];
const KEYPAD_1: u8 = 87;

#[test]
fn typing_arrives() {
    let desk = Desk::small();
    desk.xdotool("type 'Hello, World!'");
    desk.await_text("Hello, World!");
}

#[test]
fn the_hosts_layout_is_adopted_and_followed() {
    let desk = Desk::open("xdotool key shift; setxkbmap de", &[]);
    desk.xdotool(&format!("key {Y_ON_US} {RIGHT_ALT}+{Q_ON_US} {EQUALS_ON_US} {E}"));
    desk.await_text("z@é");
    desk.display.run("setxkbmap fr");
    desk.xdotool(&format!("key {Q_ON_US}"));
    desk.await_text("z@éa");
}

#[test]
fn a_chosen_layout_overrides_the_hosts() {
    let desk = Desk::open("", &["--layout", "de"]);
    desk.xdotool(&format!("key {Y_ON_US}"));
    desk.await_text("z");
}

#[test]
fn the_hosts_locks_are_adopted_on_attach_and_on_focus() {
    let desk = Desk::open("xdotool key Num_Lock Caps_Lock", &[]);
    desk.xdotool(&format!("key {KEYPAD_1} {E}"));
    desk.await_text("1E");
    desk.display.unfocus();
    desk.xdotool(&format!("key Caps_Lock windowfocus --sync $w key {E}"));
    desk.await_text("1Ee");
    desk.xdotool(&format!("key Caps_Lock {E} Caps_Lock {E}"));
    desk.await_text("1EeEe");
}

#[test]
fn alt_is_let_go_when_the_focus_leaves() {
    let desk = Desk::small();
    desk.xdotool("keydown alt");
    desk.app.wait("Alt", |seen| seen.modifiers == ["Mod1"]);
    desk.display.unfocus();
    desk.app.wait("nothing held", |seen| seen.held.is_empty() && seen.modifiers.is_empty());
}

#[test]
fn a_held_key_repeats() {
    let desk = Desk::small();
    desk.xdotool("keydown a");
    desk.app.wait("repeats", |seen| seen.text.starts_with("aaaa"));
    desk.xdotool("keyup a key b");
    assert_eq!(desk.app.wait("the next key", |seen| seen.text.ends_with('b')).text.trim_start_matches('a'), "b");
}

#[test]
fn the_pointer_moves_clicks_and_scrolls() {
    let desk = Desk::small();
    desk.xdotool("mousemove --window $w 100 50 click 5 click 3");
    let seen = desk.app.wait("the click", |seen| seen.events.contains(&Event::Button { code: 0x111, pressed: false }));
    assert_eq!(seen.pointer, Some((100.0, 50.0)));
    let turns: Vec<_> = seen.events.iter().filter(|event| matches!(event, Event::Wheel { .. })).collect();
    assert_eq!(turns, [&Event::Wheel { vertical: true, value120: 120 }]);
}

#[test]
fn several_layouts_switch_whether_they_are_the_hosts_or_chosen() {
    let host = "xdotool key shift; setxkbmap us,ru -option grp:shifts_toggle";
    for (prepare, arguments) in [(host, &[][..]), ("", &["--layout", "us,ru"])] {
        let desk = Desk::open(prepare, arguments);
        desk.display.strike(&[Q_ON_US]);
        desk.display.strike(&BOTH_SHIFTS);
        desk.display.strike(&[Q_ON_US]);
        desk.await_text("qй");
        desk.display.unfocus();
        desk.xdotool("windowfocus --sync $w");
        desk.display.strike(&[Q_ON_US]);
        desk.await_text("qйй");
    }
}

#[test]
fn extra_buttons_and_the_sideways_wheel_arrive() {
    let desk = Desk::small();
    desk.xdotool("mousemove --window $w 100 50 click 7 click 8 click 9 click 10");
    let buttons = [0x113, 0x114, 0x115].map(|code| Event::Button { code, pressed: true });
    let seen = desk.app.wait("the buttons", |seen| buttons.iter().all(|button| seen.events.contains(button)));
    assert!(seen.events.contains(&Event::Wheel { vertical: false, value120: 120 }), "{seen:?}");
}
