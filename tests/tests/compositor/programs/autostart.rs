//! XDG autostart entries.

use std::fs;
use std::os::unix::fs::symlink;

use rustix::process::Signal;
use wayray_tests::Fifo;

use crate::programs::{default_desktop, entry, write};

#[test]
fn entries_start_by_the_standards_rules_and_a_faulty_one_costs_only_itself() {
    let builder = default_desktop();
    let home = builder.home().to_owned();
    let exec_echo = |word: &str| format!("Exec=sh -c \"echo {word} >{}/said\"", home.display());
    let user = |name| format!(".config/autostart/{name}");
    let system = |name| format!("xdg/autostart/{name}");
    let utf16: Vec<u8> =
        format!("\u{feff}{}", entry(&exec_echo("utf16"))).encode_utf16().flat_map(u16::to_le_bytes).collect();
    write(&home, &user("utf16.desktop"), utf16);
    write(&home, &user("WINDOWS.DESKTOP"), format!("\u{feff}{}", entry(&exec_echo("crlf")).replace('\n', "\r\n")));
    for (name, lines) in [
        (system("package.desktop"), exec_echo("package")),
        (system("changed.desktop"), exec_echo("wrong")),
        (user("changed.desktop"), exec_echo("changed")),
        (system("hidden.desktop"), exec_echo("wrong")),
        (user("hidden.desktop"), "Hidden=true".into()),
        (system("masked.desktop"), exec_echo("wrong")),
        (user("gnome.desktop"), exec_echo("wrong") + "\nOnlyShowIn=GNOME;"),
        (user("removed.desktop"), exec_echo("wrong") + "\nTryExec=no-such-program"),
        (user("old.desktop.bak"), exec_echo("wrong")),
        (user("folder.desktop"), exec_echo(r"\\$PWD") + "\nPath=/usr"),
        (user("terminal.desktop"), exec_echo(r"\\$TERM") + "\nTerminal=true"),
        (user("missing.desktop"), "Exec=no-such-program %U".into()),
        (user("wayray-panel.desktop"), "Hidden=true".into()),
    ] {
        write(&home, &name, entry(&lines));
    }
    symlink("/dev/null", home.join(user("masked.desktop"))).unwrap();
    let output = Fifo::new(home.join("said"));
    let _pipe = Fifo::new(home.join(user("pipe.desktop")));
    let server = builder.start();

    let mut started: Vec<_> = (0..6).map(|_| output.read_line()).collect();
    started.sort();
    assert_eq!(started, ["/usr", "changed", "crlf", "foot", "package", "utf16"]);
    server.run("echo end >said");
    assert_eq!(output.read_line(), "end");
    let warnings = server.process.await_logs("not starting", 2);
    assert!(warnings[0].contains("missing.desktop") && warnings[0].ends_with("install it"), "{warnings:?}");
    assert!(warnings[1].contains("pipe.desktop") && warnings.len() == 2, "{warnings:?}");
    assert!(!server.session().child_names().contains(&"waybar".into()));

    let defaults = server.wayland_socket().with_extension("defaults");
    assert!(fs::exists(&defaults).unwrap());
    server.process.running.signal(Signal::TERM);
    server.process.running.await_end();
    assert!(!fs::exists(&defaults).unwrap());
}

#[test]
fn there_may_be_256_entries_of_256_kib() {
    for count in [256, 257] {
        let builder = default_desktop();
        let home = builder.home().to_owned();
        let padded = |bytes: usize| {
            let text = entry(&format!("Exec=sh -c \"echo {bytes} >{}/said\"\n#", home.display()));
            text.clone() + &" ".repeat(bytes - text.len())
        };
        write(&home, ".config/autostart/a.desktop", padded((256 << 10) + 1));
        write(&home, ".config/autostart/b.desktop", padded(256 << 10));
        write(&home, ".config/autostart/wayray-panel.desktop", "");
        // The count includes those three, and the entry that runs the fixture's shell.
        for number in 4..count {
            write(&home, &format!("xdg/autostart/{number}.desktop"), "");
        }
        let output = Fifo::new(home.join("said"));
        let server = builder.start();
        assert_eq!(output.read_line(), (256 << 10).to_string());
        server.process.await_log("larger than 256 KiB");
        let warns = server.process.errors().iter().any(|line| line.contains("over 256 autostart entries"));
        assert_eq!(warns, count == 257);
    }
}
