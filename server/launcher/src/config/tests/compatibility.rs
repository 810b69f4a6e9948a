//! Tests that the first release's settings, the manual's examples and the stated limits are still accepted.

use std::fs;
use std::path::Path;

use super::*;

#[test]
fn the_first_releases_file_still_means_the_same() {
    let config = parse(include_str!("../../../../../tests/frozen/0.1/settings/server.toml")).unwrap();
    let Config { login, limits, cluster, .. } = &config;
    assert_eq!((config.listen.port(), config.announce, config.log_format), (4773, false, log::LogFormat::Json));
    assert_eq!(
        (login.pam_service.as_str(), login.allow_root, login.isolate, login.fade_ms),
        ("desks", true, false, 200)
    );
    assert_eq!((limits.max_sessions, limits.detached_seconds, limits.idle_seconds), (9, 86400, 600));
    assert_eq!((config.cards.policy, config.cards.enrol), (CardPolicy::CardOnly, false));
    assert_eq!((cluster.name(config.listen), cluster.weight), ("one".into(), 2));
    let alice = config.desktop("alice", &[]);
    let student = config.desktop("carol", &["students".into()]);
    assert_eq!((alice.exec, alice.clipboard, alice.max_tasks), (None, Some(Direction::ToTerminal), Some(2000)));
    assert_eq!((student.wm.as_deref(), student.clipboard), (Some("canoe"), Some(Direction::Off)));
    assert_eq!(config.kiosk(config.listen.ip(), Some(Fingerprint([0xab; 32]))).unwrap().user, "kiosk");
}

#[test]
fn every_example_in_the_manual_is_good() {
    // The first example of each of these is another program's, whose own test reads it.
    const OTHER_PROGRAMS_PAGES: [&str; 2] = ["desktop.md", "window-management.md"];
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let pages = root.join("docs").read_dir().unwrap().map(|page| page.unwrap().path()).chain([root.join("README.md")]);
    let mut count = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|end| end == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let skips_first = OTHER_PROGRAMS_PAGES.iter().any(|name| page.ends_with(name));
        for block in text.split("```toml").skip(1 + usize::from(skips_first)) {
            let example = block.split("```").next().unwrap();
            parse(example).unwrap_or_else(|error| panic!("{page:?}: {error:?} in {example}"));
            count += 1;
        }
    }
    assert!(count >= 5);
}

#[test]
fn each_limit_itself_is_taken_and_one_more_is_not() {
    let text = |bytes| "a".repeat(bytes);
    let files: [(usize, &dyn Fn(usize) -> String); 6] = [
        (256, &|bytes| format!("name = '{}'", text(bytes))),
        (72, &|bytes| format!("runtime_dir = '/{}'", text(bytes - 1))),
        (2048, &|bytes| format!("session.exec = '{}'", text(bytes))),
        (4096, &|bytes| format!("login.allow_groups = ['a']\n[groups.{}]", text(bytes - 1 - 2 * 3))),
        (4096, &|count| format!("limits.max_waiting = {count}")),
        (16, &|count| format!("[cluster]\nadvertise = 'a:1'\netcd = [{}]", "'http://a:1',".repeat(count))),
    ];
    for (limit, file) in files {
        assert_eq!([limit, limit + 1].map(|size| parse(&file(size)).is_ok()), [true, false], "{}", file(limit));
    }
}
