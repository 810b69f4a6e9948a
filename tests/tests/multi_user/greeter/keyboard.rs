//! Keyboard layouts at the login screen, and the keys of a password.

use wayray_tests::site::{self, Site};
use wayray_tests::{SimulatedLink, Terminal};

#[test]
fn altgr_and_dead_keys_work_in_the_password_field() {
    site::enter(|| {
        let mut site = Site::start();
        site.alice.set_password("@€é");
        site.bob.set_password("@");
        let mut german = site.terminal_with(&["--layout", "de"]);
        german.run("wait window German").type_line("alice");
        german.run("key altgr+q\nkey altgr+e\nkey dead_acute\nkey e\nkey Return\nwait session");
        site.terminal_with(&["--layout", "es"]).type_line("bob").run("key altgr+2\nkey Return\nwait session");
    });
}

#[test]
fn compose_works_in_the_name_and_the_password() {
    site::enter(|| {
        let mut site = Site::start();
        site.alice.set_password("ß");
        // This layout has the compose key on the third level of Tab.
        let mut terminal = site.terminal_with(&["--layout", "de(neo)"]);
        terminal.run("key altgr+Tab\ntype oe\nkey Return\nwait window Password | œ\nkey Escape").type_line("alice");
        terminal.run("key altgr+Tab\ntype ss\nkey Return\nwait session");
    });
}

#[test]
fn a_late_release_types_one_character_and_the_keypad_follows_num_lock() {
    site::enter(|| {
        let mut site = Site::start();
        site.alice.set_password("a1B");
        let link = SimulatedLink::to(site.address, 1);
        let mut terminal = site.terminal_via(link.address, &[]);
        terminal.type_line("alice").run("wait window Password\ndown a\nup a\nsync\nkey BackSpace\nsync");
        link.set_downlink(|link| link.held = true);
        let before = link.traffic().up.packets;
        terminal.run("down a");
        link.await_traffic(|traffic| traffic.up.packets > before);
        link.set_uplink(|link| link.delay = std::time::Duration::from_millis(800));
        terminal.run("up a");
        link.set(|link| link.held = false);
        terminal.run("key Num_Lock\nkey KP_1\nkey Caps_Lock\nkey b\nkey Return\nwait session");
    });
}

/// Logs in with a password that only the German layout types right, and asserts that the desktop has that layout.
fn log_in_in_german(site: &Site, terminal: &mut Terminal) {
    terminal.run("wait window | German").type_line("alice").type_line("zäh").run("wait session");
    let app = site.alice.app("app");
    terminal.run("wait window app\ntype yzö").sync();
    assert_eq!(app.seen().text, "yzö");
}

#[test]
fn a_layout_chosen_by_keys_stays_with_the_terminal() {
    site::enter(|| {
        let mut site = Site::start();
        site.alice.set_password("zäh");
        let mut terminal = site.terminal();
        terminal.run("key F2\nwait window Keyboard layout").screenshot();
        terminal.run("type germ").sync().screenshot();
        log_in_in_german(&site, terminal.run("key Return"));
        terminal.run("lock\nwait window The desktop is locked.\nwait window | German");
        site.gateway().signal(rustix::process::Signal::KILL);
        terminal.await_stats(|stats| stats["connections"] == 2 && stats["state"] == "greeter");
        terminal.run("wait window | German");
        site.terminal().run("wait window | English (US)");
    });
}

#[test]
fn a_layout_is_chosen_by_mouse() {
    site::enter(|| {
        let mut site = Site::start();
        site.alice.set_password("zäh");
        let mut terminal = site.terminal_with(&["--layout", "ge"]);
        terminal.run("wait window Georgian\nmove 60 564\nclick\nwait window Keyboard layout\nscroll 1\nscroll -1");
        // German is the row beneath Georgian, which is in the middle of the list.
        terminal.run("move 400 370").sync().screenshot();
        log_in_in_german(&site, terminal.run("click"));
    });
}

#[test]
fn a_layout_without_latin_letters_comes_with_one_that_has_them() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.terminal();
        terminal.run("key F2").type_line("ru").run("wait window Russian\nkey alt+shift\nwait window English (US)");
        terminal.log_in(&site.alice);
    });
}
