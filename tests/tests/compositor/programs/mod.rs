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

fn entry(lines: &str) -> String {
    format!("[Desktop Entry]\nType=Application\nName=Test\n{lines}\n")
}

/// The default desktop, with the fixture's shell as its last autostart entry.
fn default_desktop() -> ServerBuilder {
    let builder = Server::builder().without_shell();
    write(builder.home(), ".config/autostart/zz.desktop", entry("Exec=sh commands"));
    // fuzzel takes no notice of HOME.
    let folders = [("XDG_CONFIG_HOME", ".config"), ("XDG_DATA_HOME", ".local/share"), ("XDG_CACHE_HOME", "")];
    let folders = folders.map(|(name, folder)| (name, builder.home().join(folder)));
    folders.into_iter().fold(builder, |builder, (name, folder)| builder.env(name, folder))
}

/// A `PATH` with only these programs.
fn path_with(home: &Path, names: &[&str]) -> PathBuf {
    let folder = home.join("bin");
    fs::create_dir(&folder).unwrap();
    names.iter().for_each(|name| symlink(Path::new("/usr/bin").join(name), folder.join(name)).unwrap());
    folder
}

/// The names of the session's children.
fn children(server: &Server) -> Vec<String> {
    let pid = server.session().pid;
    let pids = fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap();
    let names = pids.split_whitespace().filter_map(|pid| fs::read_to_string(format!("/proc/{pid}/comm")).ok());
    names.map(|name| name.trim_end().into()).collect()
}

#[test]
fn the_desktop_works_with_no_panel_launcher_or_bus_installed() {
    let builder = default_desktop();
    let path = path_with(builder.home(), &["sh", "foot", "dbus-send"]);
    let server = builder.env("PATH", path).start();
    let (answer, mut terminal) = (server.fifo("answer"), server.terminal());
    server.process.await_log("the desktop has no panel");
    terminal.run("wait window foot").enter("dbus-send --print-reply --dest=a.b / a.b.c; echo $? >answer");
    assert_eq!(answer.read_line(), "1");
    server.process.await_log("the desktop has no session bus: cannot find the program \"dbus-daemon\"");
}

#[test]
fn exec_takes_the_place_of_the_terminal_the_panel_and_autostart() {
    let builder = Server::builder();
    write(builder.home(), ".config/autostart/chat.desktop", entry("Exec=sleep 1000"));
    let server = builder.start();
    let app = server.window("editor", 200, 100);
    // They would follow the first window within a few frames.
    let _terminal = server.terminal();
    app.animate(|image, frame| image.pixels[0] = frame);
    app.await_frames(20);
    assert_eq!(children(&server), ["wayray-wm", "sh"]);
}
