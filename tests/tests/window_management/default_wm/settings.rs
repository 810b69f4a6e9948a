//! The user's `wm.toml`.

use std::fs;

use wayray_paint::palette;
use wayray_tests::{Image, Process, Server, program};

use super::{DefaultDesktop, FLOATING, TILED};

fn shows_a_notice(picture: &Image) -> bool {
    picture.at(400, 16) == palette::AMBER.pixel() & 0xff_ffff
}

#[test]
fn a_saved_file_applies_at_once_and_a_bad_one_is_shown_and_changes_nothing() {
    let mut desktop = DefaultDesktop::with_windows(3);
    let good = "layout = 'tiling'\naccent = '#123456'\n[keys]\nF5 = 'focus left'\n'alt+Tab' = 'none'";
    let picture = desktop.save(good, "the settings have changed").await_areas(TILED);
    assert_eq!(picture.at(420, 300), 0x12_3456);

    desktop.save("layout = 'monocle'\ngap = 'wide'", "wm.toml: line 2: gap must be a whole number");
    desktop.terminal.await_picture(shows_a_notice);
    desktop.run("key F5; type a; key alt+Tab").await_areas(TILED);
    assert_eq!(desktop.typed(), ["a\t", "", ""]);

    fs::remove_file(desktop.server.home().join(".config/wayray/wm.toml")).unwrap();
    assert!(!shows_a_notice(&desktop.await_areas(FLOATING)));
}

#[test]
fn a_missing_program_is_named_on_the_desktop_until_that_is_clicked() {
    let mut desktop = DefaultDesktop::with_windows(1);
    desktop.save("terminal = 'no-such-terminal -x'", "the settings have changed").run("key ctrl+alt+t");
    desktop.server.process.await_log("\"no-such-terminal -x\" was not found");
    desktop.terminal.await_picture(shows_a_notice);
    assert!(!shows_a_notice(&desktop.click("left", (400, 40)).terminal.screenshot()));
}

#[test]
fn check_prints_the_settings_or_one_line() {
    let home = tempfile::tempdir().unwrap();
    let check = |text: &str| {
        fs::write(home.path().join("wm.toml"), text).unwrap();
        Process::spawn("check", Server::isolated(program("wayray-wm"), home.path()).args(["--check", "wm.toml"]))
            .finish()
    };
    assert!(check("gap = 3").output.contains(&"gap: 3".into()));
    check("\n[keys]\nF1 = 'firefox'").assert_refused("wm.toml: line 3: there is no command \"firefox\"");
}

#[test]
fn a_file_with_as_many_modes_and_keys_as_are_allowed_works() {
    let mut desktop = DefaultDesktop::with_windows(3);
    let built_in = desktop.server.run(&format!("{} --check", program("wayray-wm").display()));
    let count = |start| built_in.lines().filter(|line| line.starts_with(start)).count();
    let modes: String = (count("mode ")..31).map(|number| format!("[modes.m{number}]\n")).collect();
    let keys: String = (count("  ") + 2..1000).map(|number| format!("U{:X} = 'help'\n", 0x4e00 + number)).collect();
    let name = "m".repeat(64);
    let file = format!("keys.F5 = 'mode {name}'\n{modes}[modes.{name}.keys]\n{keys}t = 'layout tiling'");
    desktop.save(&file, "the settings have changed").run("key F5; key t").await_areas(TILED);
}
