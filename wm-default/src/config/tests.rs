use super::*;

fn read(text: &str) -> Result<Settings, Fault> {
    Settings::built_in().with(text.as_bytes())
}

fn bound(settings: &Settings, mode: usize, chord: &str) -> Option<Command> {
    settings.modes[mode].keys.iter().find(|key| key.0 == chord.parse().unwrap()).map(|key| key.1.clone())
}

#[test]
fn the_built_in_file_has_no_fault() {
    let settings = Settings::built_in();
    assert_eq!(settings.with(include_bytes!("defaults.toml")).as_ref(), Ok(&settings));
    assert_eq!((settings.workspaces, bound(&settings, 0, "Ctrl+Alt+T")), (4, Some(Command::Terminal)));
}

#[test]
fn the_manuals_example_does_what_it_says() {
    let manual = include_str!("../../../docs/desktop.md");
    let settings = read(manual.split("```toml").nth(1).unwrap().split("```").next().unwrap()).unwrap();
    assert_eq!((settings.layout, settings.accent), (Layout::Tiling, 0x2a9d6f));
    assert_eq!(bound(&settings, 0, "super+b"), Some(Command::Exec("firefox-esr".into())));
    assert_eq!(bound(&settings, 0, "alt+button1"), None);
    assert_eq!(bound(&settings, 3, "w"), Some(Command::Exec("libreoffice --writer".into())));
}

#[test]
fn a_users_file_changes_only_what_it_names_of_the_admins() {
    let admins = read("gap = 2\nworkspaces = 6\n[keys]\nF1 = 'help'\nF2 = 'menu'").unwrap();
    let users = admins.with(b"gap = 0\n[keys]\nf2 = 'lock'").unwrap();
    assert_eq!((users.gap, users.workspaces), (0, 6));
    assert_eq!(["F1", "F2"].map(|key| bound(&users, 0, key)), [Some(Command::Help), Some(Command::Lock)]);
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = "\u{feff}Layout = \"Tiling\"\r\n[Keys]\r\n\"Win + É\" = \"Exec café\"\r\n";
    let clean = read("layout = 'tiling'\n[keys]\n'super+eacute' = 'exec café'");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(clean.is_ok());
    assert_eq!([read(text), Settings::built_in().with(&utf16)], [clean.clone(), clean]);
}

#[test]
fn a_fault_names_its_line_and_its_cure() {
    for (text, line, cure) in [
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
        let fault = read(text).unwrap_err();
        assert!(fault.line == Some(line) && fault.message.contains(cure), "{text:?} gave {fault}");
    }
}
