//! A file as large as the manual allows is read. A larger or an endless one is refused, within a limit on memory.

use std::fs;
use std::path::Path;

use wayray_tests::{Process, ProcessOutput, Server, program};

const MEMORY_LIMIT: &str = "--data=268435456";

/// Runs one of WayRay's programs with limited memory. `line` is its name and its arguments.
fn run(home: &Path, line: &str) -> ProcessOutput {
    let (name, arguments) = line.split_once(' ').unwrap();
    Process::spawn(
        name,
        Server::isolated("prlimit", home).arg(MEMORY_LIMIT).arg(program(name)).args(arguments.split(' ')),
    )
    .finish()
}

#[test]
fn settings_and_known_servers() {
    let known = format!("wayray-known-servers 1\ndesk.invalid {}\n", "ab".repeat(32));
    for (limit, name, text, command, cause) in [
        (64 << 10, "client.toml", "scale = 2\n", "wayray-client --check --config client.toml", "larger than 64 KiB"),
        (256 << 10, "wm.toml", "gap = 2\n", "wayray-wm --check wm.toml", "over 256 KiB"),
        (4 << 20, "known-servers", &known, "wayray-client desk.invalid --forget --state-dir .", "larger than 4 MiB"),
    ] {
        let home = tempfile::tempdir().unwrap();
        let home = home.path();
        let path = home.join(name);
        fs::write(&path, text.to_owned() + &"#".repeat(limit - text.len())).unwrap();
        let ended = run(home, command);
        assert!(ended.status.success(), "{ended:#?}");
        fs::write(&path, text.to_owned() + &"#".repeat(limit + 1 - text.len())).unwrap();
        run(home, command).assert_refused(cause);
        fs::remove_file(&path).unwrap();
        std::os::unix::fs::symlink("/dev/zero", &path).unwrap();
        run(home, command).assert_refused(cause);
    }
}

#[test]
fn a_terminal_may_name_16_servers() {
    let home = tempfile::tempdir().unwrap();
    let check = |count| {
        fs::write(home.path().join("client.toml"), format!("servers = [{}]", "'a',".repeat(count))).unwrap();
        run(home.path(), "wayray-client --check --config client.toml")
    };
    assert!(check(16).status.success());
    check(17).assert_refused("at most 16 servers");
}
