//! `wayray-session --sweep`: removes what this user's killed desktops have left.

use std::fs;
use std::path::Path;

use smithay::reexports::wayland_server::ListeningSocket;

/// Of the files and folders that a desktop keeps beside its Wayland socket.
const ENDINGS: [&str; 6] = ["bus", "defaults", "ipc", "sound", "xauthority", "xwayland.log"];

pub fn sweep() {
    if let Some(folder) = std::env::var_os("XDG_RUNTIME_DIR") {
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let names: Vec<_> = entries.filter_map(|entry| socket_name(entry.file_name().to_str()?)).collect();
        names.iter().for_each(|name| sweep_beside(&Path::new(&folder).join(name)));
    }
    crate::x11::sweep_displays("/tmp".as_ref());
}

fn socket_name(lock: &str) -> Option<String> {
    let name = lock.strip_suffix(".lock")?;
    name.strip_prefix("wayray-")?.parse::<u16>().ok().map(|_| name.into())
}

fn sweep_beside(socket: &Path) {
    // A running desktop holds the lock. The socket and the lock go when this is dropped.
    let Ok(_held) = ListeningSocket::bind_absolute(socket.into()) else { return };
    for path in ENDINGS.map(|ending| socket.with_extension(ending)) {
        // What will not go is replaced by the next desktop of this name.
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }
}
