//! What a desktop starts: its session bus, autostart entries and the panel.

mod autostart;
mod bus;
mod panel;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use wayray_tests::{Server, ServerBuilder};

fn write(home: &Path, name: &str, content: impl AsRef<[u8]>) {
    let path = home.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

/// Returns the text of a desktop entry with these further lines.
fn entry(lines: &str) -> String {
    format!("[Desktop Entry]\nType=Application\nName=Test\n{lines}\n")
}

/// Returns a builder for the default desktop, with the fixture's shell as its last autostart entry.
fn default_desktop() -> ServerBuilder {
    let mut builder = Server::builder().without_shell();
    write(builder.home(), ".config/autostart/zz.desktop", entry("Exec=sh commands"));
    // fuzzel takes no notice of HOME.
    let folders = [("XDG_CONFIG_HOME", ".config"), ("XDG_DATA_HOME", ".local/share"), ("XDG_CACHE_HOME", "")];
    for (name, folder) in folders {
        let path = builder.home().join(folder);
        builder = builder.env(name, path);
    }
    builder
}

/// Returns a folder for `PATH` that has only these programs.
fn path_with(home: &Path, names: &[&str]) -> PathBuf {
    let folder = home.join("bin");
    fs::create_dir(&folder).unwrap();
    for name in names {
        symlink(Path::new("/usr/bin").join(name), folder.join(name)).unwrap();
    }
    folder
}

#[test]
fn the_desktop_works_with_no_panel_launcher_or_bus_installed() {
    let builder = default_desktop();
    let path = path_with(builder.home(), &["sh", "foot", "dbus-send"]);
    let server = builder.env("PATH", path).start();
    let answer = server.fifo("answer");
    let mut terminal = server.terminal();
    server.process.await_log("the desktop has no panel");
    terminal.run("wait window foot").type_line("dbus-send --print-reply --dest=a.b / a.b.c; echo $? >answer");
    assert_eq!(answer.read_line(), "1");
    server.process.await_log("the desktop has no session bus: cannot find the program \"dbus-daemon\"");
}

#[test]
fn exec_takes_the_place_of_the_terminal_the_panel_and_autostart() {
    let builder = Server::builder();
    write(builder.home(), ".config/autostart/chat.desktop", entry("Exec=sleep 1000"));
    let server = builder.start();
    let app = server.window("editor", 200, 100);
    // The default programs would follow the first window within a few frames.
    let _terminal = server.terminal();
    app.animate(|image, frame| image.pixels[0] = frame);
    app.await_frames(20);
    assert_eq!(server.session().child_names(), ["wayray-wm", "sh"]);
}
