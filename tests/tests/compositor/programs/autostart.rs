use std::fs;
use std::os::unix::fs::symlink;

use rustix::process::Signal;
use wayray_tests::Fifo;

use crate::programs::{default_desktop, entry, write};

#[test]
fn entries_start_by_the_standards_rules_and_a_faulty_one_costs_only_itself() {
    let builder = default_desktop();
    let home = builder.home().to_owned();
    let says = |word: &str| format!("Exec=sh -c \"echo {word} >{}/said\"", home.display());
    let (own, system) = (|name| format!(".config/autostart/{name}"), |name| format!("xdg/autostart/{name}"));
    let utf16: Vec<u8> =
        format!("\u{feff}{}", entry(&says("utf16"))).encode_utf16().flat_map(u16::to_le_bytes).collect();
    write(&home, &own("utf16.desktop"), utf16);
    write(&home, &own("WINDOWS.DESKTOP"), format!("\u{feff}{}", entry(&says("crlf")).replace('\n', "\r\n")));
    for (name, lines) in [
        (system("package.desktop"), says("package")),
        (system("changed.desktop"), says("wrong")),
        (own("changed.desktop"), says("changed")),
        (system("hidden.desktop"), says("wrong")),
        (own("hidden.desktop"), "Hidden=true".into()),
        (system("masked.desktop"), says("wrong")),
        (own("gnome.desktop"), says("wrong") + "\nOnlyShowIn=GNOME;"),
        (own("removed.desktop"), says("wrong") + "\nTryExec=no-such-program"),
        (own("old.desktop.bak"), says("wrong")),
        (own("folder.desktop"), says(r"\\$PWD") + "\nPath=/usr"),
        (own("terminal.desktop"), says(r"\\$TERM") + "\nTerminal=true"),
        (own("missing.desktop"), "Exec=no-such-program %U".into()),
        (own("wayray-panel.desktop"), "Hidden=true".into()),
    ] {
        write(&home, &name, entry(&lines));
    }
    symlink("/dev/null", home.join(own("masked.desktop"))).unwrap();
    let (said, _pipe) = (Fifo::new(home.join("said")), Fifo::new(home.join(own("pipe.desktop"))));
    let server = builder.start();

    let mut heard: Vec<_> = (0..6).map(|_| said.read_line()).collect();
    heard.sort();
    assert_eq!(heard, ["/usr", "changed", "crlf", "foot", "package", "utf16"]);
    server.run("echo end >said");
    assert_eq!(said.read_line(), "end");
    let complaints = server.process.await_logs("not starting", 2);
    assert!(complaints[0].contains("missing.desktop") && complaints[0].ends_with("install it"), "{complaints:?}");
    assert!(complaints[1].contains("pipe.desktop") && complaints.len() == 2, "{complaints:?}");
    assert!(!crate::programs::children(&server).contains(&"waybar".into()));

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
        // Beside those three, and the one that every such test has.
        (4..count).for_each(|number| write(&home, &format!("xdg/autostart/{number}.desktop"), ""));
        let (said, server) = (Fifo::new(home.join("said")), builder.start());
        assert_eq!(said.read_line(), (256 << 10).to_string());
        server.process.await_log("larger than 256 KiB");
        let complains = server.process.errors().iter().any(|line| line.contains("over 256 autostart entries"));
        assert_eq!(complains, count == 257);
    }
}
