//! Tests of the settings' defaults, errors and precedence.

mod compatibility;

use super::load::parse;
use super::*;

const SHIPPED: &str = include_str!("../../../../../deploy/server.toml");

/// Returns the shipped file with the settings after `marker` switched on.
fn uncommented(marker: &str) -> String {
    let is_setting = |text: &&str| text.starts_with('[') || text.split(' ').nth(1) == Some("=");
    let line = |line: &'static str| line.strip_prefix(marker).filter(is_setting).unwrap_or(line);
    SHIPPED.lines().map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn the_shipped_file_shows_the_true_defaults_and_examples_that_work() {
    assert_eq!(parse(SHIPPED).unwrap(), Config::default());
    assert_eq!(parse(&uncommented("#")).unwrap(), Config::default());
    let examples = parse(&uncommented("# ")).unwrap();
    assert_eq!(examples.kiosk("192.0.2.40".parse().unwrap(), None).unwrap().user, "kiosk");
    assert_eq!(examples.desktop("alice", &[]).exec, None);
}

#[test]
fn each_error_has_its_line_and_its_fix() {
    let cases = [
        ("\nlisen = 1", 2, "did you mean `listen`?"),
        ("[Login]", 1, "did you mean `login`?"),
        ("[login]\n\nallow_group = []", 3, "did you mean `allow_groups`?"),
        ("[users.alice]\nshell = 'x'", 2, "one of wm, lock_wm, exec"),
        ("[groups.a]\nclipboard = 'to_desktop'", 2, "did you mean `to-desktop`?"),
        ("[cards]\npolicy = 'card_only'", 2, "did you mean `card-only`?"),
        ("[limits]\nidle_seconds = '5m'", 2, "a whole number"),
        ("[limits]\nidle_seconds = -1", 2, "a whole number"),
        ("[login]\nallow_root = 'no'", 2, "true or false"),
        ("[login]\nallow_groups = 'staff'", 2, "a list"),
        ("[login]\nallow_groups = []", 2, "nobody could log in"),
        ("\n\nlisten = 'localhost'", 3, "[::]:4772"),
        ("name = Lab", 1, "key = \"text\""),
        ("name = 'a'\nname = 'b'", 2, "once"),
        ("\nstate_dir = 'state'", 2, "starts with /"),
        ("novelty = 1\nversion = 2", 2, "upgrade WayRay"),
        ("\n[kiosks.a]\nuser = 'k'\nterminals = []", 2, "lacks `exec`"),
        ("[kiosks.a]\nuser = 'k'\nexec = 'x'\nterminals = ['lobby']", 4, "names no terminal"),
        ("[cluster]\nadvertise = 'a:1'", 1, "needs etcd's addresses"),
        ("[cluster]\netcd = ['a:2379']", 2, "http://HOST:PORT"),
        ("[cluster]\netcd = ['https://a:2379']", 2, "needs etcd_ca"),
        ("[cluster]\netcd = ['http://a:2379']", 1, "add advertise"),
        ("[cluster]\netcd = ['http://a:2379']\nadvertise = 'a'", 3, "192.0.2.10:4772"),
        ("[cluster]\netcd = ['http://a:2379']\netcd_user = 'a'", 3, "both etcd_user and etcd_password_file"),
    ];
    for (text, line, fix) in cases {
        let error = parse(text).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(fix), "{text:?} gave {error:?}");
    }
}

#[test]
fn a_user_comes_before_groups_and_they_before_the_defaults_key_by_key() {
    let text = "[session]\nwm = 's'\nexec = 's'\n[groups.b]\nwm = 'b'\nlock_wm = true\n[groups.a]\nwm = 'a'\n\
                [users.alice]\nexec = 'u'";
    let config = parse(text).unwrap();
    let desktop = |wm: &str, lock_wm, exec: &str| DesktopSettings {
        wm: Some(wm.into()),
        lock_wm,
        exec: Some(exec.into()),
        ..DesktopSettings::default()
    };
    assert_eq!(config.desktop("alice", &["b".into(), "a".into()]), desktop("a", Some(true), "u"));
    assert_eq!(config.desktop("bob", &[]), desktop("s", None, "s"));
}
