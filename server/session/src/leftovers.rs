//! `wayray-session --sweep`: removes what this user's killed desktops have left.

use std::fs;
use std::path::Path;

use smithay::reexports::wayland_server::ListeningSocket;

/// The extensions of the files and folders that a desktop keeps beside its Wayland socket.
const EXTENSIONS: [&str; 6] = ["bus", "defaults", "ipc", "sound", "xauthority", "xwayland.log"];

pub fn sweep() {
    if let Some(folder) = std::env::var_os("XDG_RUNTIME_DIR") {
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let names: Vec<_> = entries.filter_map(|entry| socket_name(entry.file_name().to_str()?)).collect();
        for name in names {
            sweep_beside(&Path::new(&folder).join(name));
        }
    }
    crate::x11::sweep_displays("/tmp".as_ref());
}

/// Returns the name of a desktop's Wayland socket, if this is the name of its lock file.
fn socket_name(lock: &str) -> Option<String> {
    let name = lock.strip_suffix(".lock")?;
    let is_ours = name.strip_prefix("wayray-")?.parse::<u16>().is_ok();
    is_ours.then(|| name.into())
}

fn sweep_beside(socket: &Path) {
    // A running desktop holds the lock. The socket and the lock go when this is dropped.
    let Ok(_held) = ListeningSocket::bind_absolute(socket.into()) else { return };
    for path in EXTENSIONS.map(|extension| socket.with_extension(extension)) {
        // What will not go is replaced by the next desktop of this name.
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }
}
