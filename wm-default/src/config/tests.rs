//! Tests of `wm.toml`: its defaults, its layers, its limits and its errors.

use super::*;

fn read(text: &str) -> Result<Settings, WmTomlError> {
    Settings::built_in().with_file(text.as_bytes())
}

/// Returns the command that a chord has in the mode at this index.
fn bound(settings: &Settings, mode: usize, chord: &str) -> Option<UserCommand> {
    let chord = chord.parse().unwrap();
    settings.modes[mode].keys.iter().find(|(known, _)| *known == chord).map(|(_, command)| command.clone())
}

#[test]
fn the_built_in_file_has_no_error() {
    let settings = Settings::built_in();
    assert_eq!(settings.with_file(include_bytes!("defaults.toml")).as_ref(), Ok(&settings));
    assert_eq!((settings.workspaces, bound(&settings, 0, "Ctrl+Alt+T")), (4, Some(UserCommand::Terminal)));
}

#[test]
fn the_manuals_example_does_what_it_says() {
    let manual = include_str!("../../../docs/desktop.md");
    let settings = read(manual.split("```toml").nth(1).unwrap().split("```").next().unwrap()).unwrap();
    assert_eq!((settings.layout, settings.accent), (WorkspaceLayout::Tiling, 0x2a9d6f));
    assert_eq!(bound(&settings, 0, "super+b"), Some(UserCommand::Exec("firefox-esr".into())));
    assert_eq!(bound(&settings, 0, "alt+button1"), None);
    assert_eq!(bound(&settings, 3, "w"), Some(UserCommand::Exec("libreoffice --writer".into())));
}

#[test]
fn a_users_file_changes_only_what_it_names_of_the_admins() {
    let admins = read("gap = 2\nworkspaces = 6\n[keys]\nF1 = 'help'\nF2 = 'menu'").unwrap();
    let users = admins.with_file(b"gap = 0\n[keys]\nf2 = 'lock'").unwrap();
    assert_eq!((users.gap, users.workspaces), (0, 6));
    assert_eq!(["F1", "F2"].map(|key| bound(&users, 0, key)), [Some(UserCommand::Help), Some(UserCommand::Lock)]);
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = "\u{feff}Layout = \"Tiling\"\r\n[Keys]\r\n\"Win + É\" = \"Exec café\"\r\n";
    let clean = read("layout = 'tiling'\n[keys]\n'super+eacute' = 'exec café'");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(clean.is_ok());
    assert_eq!([read(text), Settings::built_in().with_file(&utf16)], [clean.clone(), clean]);
}

#[test]
fn an_error_names_its_line_and_its_fix() {
    for (text, line, fix) in [
        ("gap = 1\nlayout = tiling", 2, "with quotes"),
        ("\n\nlayuot = 'tiling'", 3, "use version, layout"),
        ("gap = 100", 1, "from 0 to 64"),
        ("gap = 1\ngap = 2", 2, "only one"),
        ("shadows = true\nversion = 2", 2, "reads version 1"),
        ("accent = 'blue'", 1, "such as #"),
        ("[keys]\nsuper+b = 'menu'", 2, "holds a +"),
        ("[keys]\n'hyper+b' = 'menu'", 2, "use super"),
        ("[keys]\n'super+\\u0000' = 'menu'", 2, "an XKB name"),
        ("[keys]\nF1 = 'firefox'", 2, "put exec"),
        ("[keys]\nF1 = 'mode go'", 2, "add [modes.go.keys]"),
        ("[keys]\ngap = 3", 2, "move it above"),
        ("[modes.go]\na = 'menu'", 2, "under [modes.go.keys]"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(fix), "{text:?} gave {error}");
    }
}

#[test]
fn the_first_releases_file_still_means_the_same() {
    let settings = read(include_str!("../../../tests/frozen/0.1/settings/wm.toml")).unwrap();
    let Settings { layout, workspaces, gap, bar, accent, .. } = settings;
    assert_eq!(
        (layout, workspaces, gap, bar, accent),
        (WorkspaceLayout::Scrolling, 6, 2, BarVisibility::Never, 0x2a9d6f)
    );
    assert_eq!([&settings.terminal, &settings.launcher, &settings.lock], ["xterm", "wofi", "true"]);
    assert_eq!(bound(&settings, 0, "super+d"), None);
    let all = settings.modes.iter().position(|mode| mode.name == "all" && mode.stay).unwrap();
    assert_eq!((settings.modes[all].keys.len(), bound(&settings, all, "p")), (28, Some(UserCommand::Resize(0, -10))));
}

#[test]
fn each_limit_itself_is_taken_and_one_more_is_not() {
    let built_in = Settings::built_in();
    let modes = |count| (built_in.modes.len()..count).map(|number| format!("[modes.m{number}]\n")).collect();
    let key = |number| format!("U{:X} = 'help'\n", 0x4e00 + number);
    let keys = |count| "[keys]\n".to_owned() + &(built_in.bindings().count()..count).map(key).collect::<String>();
    let files: [(usize, &dyn Fn(usize) -> String); 6] = [
        (32, &|count| format!("workspaces = {count}")),
        (32, &|tag| format!("keys.F1 = 'tag {tag}'")),
        (64, &|gap| format!("gap = {gap}")),
        (64, &|bytes| format!("[modes.{}]", "m".repeat(bytes))),
        (32, &modes),
        (1000, &keys),
    ];
    for (limit, file) in files {
        assert_eq!([limit, limit + 1].map(|size| read(&file(size)).is_ok()), [true, false], "{}", file(limit));
    }
}

/// The compositor would end the WM for the first two names, and the last would take the keys of the menu.
#[test]
fn a_mode_needs_a_name_that_can_be_used() {
    for (name, fix) in [("", "1 to 64 bytes"), ("a\\u0000", "on one line"), ("menu", "another name")] {
        let error = read(&format!("\n[modes.\"{name}\"]")).unwrap_err();
        assert!(error.line == Some(2) && error.message.contains(fix), "{name:?} gave {error}");
    }
}
