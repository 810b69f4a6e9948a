//! An X display's number, sockets and cookie, held from the session's start whether or not Xwayland runs.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;
use rustix::io::Errno;
use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::process::{Pid, geteuid, test_kill_process};

/// Clear of the low numbers, which other X servers and ssh expect to find free.
const NUMBERS: Range<u16> = 1000..20_000;
pub const COOKIE_KIND: &[u8] = b"MIT-MAGIC-COOKIE-1";
/// The address family of an authority's entry that matches any host.
const ANY_HOST: u16 = 0xffff;

/// The path of a file that is removed when this is dropped.
pub struct OwnedPath(PathBuf);

impl OwnedPath {
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Creates a file that only its owner may read.
    pub fn create(path: PathBuf) -> io::Result<(Self, File)> {
        // One may be left from a session that was killed.
        let _ = fs::remove_file(&path);
        let file = File::options().write(true).create_new(true).mode(0o600).open(&path)?;
        Ok((Self(path), file))
    }
}

impl Drop for OwnedPath {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// A display's number, with the sockets and files that make it ours.
pub struct DisplaySockets {
    pub number: u16,
    /// The socket's file and then the lock's, which must go in that order, and before the lock is let go.
    _files: Option<(OwnedPath, OwnedPath, File)>,
    /// The abstract name. Every user can reach that, so it refuses connections if there is a file to turn to.
    _name: Option<OwnedFd>,
    pub listener: UnixListener,
}

impl DisplaySockets {
    /// Takes the first free number. `tmp` is where X programs look, which is `/tmp`.
    pub fn claim(tmp: &Path) -> io::Result<Self> {
        let taken = |error: &io::Error| matches!(error.kind(), io::ErrorKind::AddrInUse | io::ErrorKind::AlreadyExists);
        let mut attempts = NUMBERS.map(|number| Self::claim_number(tmp, number));
        let result = attempts.find(|attempt| !attempt.as_ref().is_err_and(taken));
        result.unwrap_or_else(|| Err(io::Error::other("every display number is taken")))
    }

    /// Takes one number. Programs try the abstract name first and the file second, so a number is ours only if both
    /// are.
    fn claim_number(tmp: &Path, number: u16) -> io::Result<Self> {
        let folder = tmp.join(".X11-unix");
        let socket = folder.join(format!("X{number}"));
        let lock = tmp.join(format!(".X{number}-lock"));
        let name = net::socket_with(AddressFamily::UNIX, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
        net::bind(&name, &SocketAddrUnix::new_abstract_name(socket.as_os_str().as_encoded_bytes())?)?;
        // The folder is not ours to make: its owner can replace every user's socket.
        if !is_safe(&folder) {
            if socket.symlink_metadata().is_ok() {
                return Err(io::ErrorKind::AlreadyExists.into());
            }
            // The backlog is as long as the kernel allows.
            net::listen(&name, -1)?;
            return Ok(Self { number, _files: None, _name: None, listener: name.into() });
        }
        clear_if_abandoned(&lock, &socket);
        let mut held = File::options().write(true).create_new(true).mode(0o444).open(&lock)?;
        let lock = OwnedPath(lock);
        held.try_lock().map_err(|_| io::ErrorKind::AlreadyExists)?;
        held.write_all(format!("{:10}\n", std::process::id()).as_bytes())?;
        let listener = UnixListener::bind(&socket)?;
        let socket = OwnedPath(socket);
        fs::set_permissions(&socket.0, fs::Permissions::from_mode(0o700))?;
        Ok(Self { number, _files: Some((socket, lock, held)), _name: Some(name), listener })
    }
}

/// Removes the files of every display that a killed desktop of this user's has left.
pub fn sweep_displays(tmp: &Path) {
    let folder = tmp.join(".X11-unix");
    if !is_safe(&folder) {
        return;
    }
    let number_of = |name: &str| name.strip_prefix(".X")?.strip_suffix("-lock")?.parse().ok();
    for lock in fs::read_dir(tmp).into_iter().flatten().flatten() {
        if let Some(number) = lock.file_name().to_str().and_then(number_of).filter(|number| NUMBERS.contains(number)) {
            clear_if_abandoned(&lock.path(), &folder.join(format!("X{number}")));
        }
    }
}

/// Returns whether a socket can be put in this folder, and no other user can then replace it.
fn is_safe(folder: &Path) -> bool {
    folder.symlink_metadata().is_ok_and(|folder| {
        let shared = folder.mode() & 0o1777 == 0o1777;
        let own = folder.uid() == geteuid().as_raw();
        folder.is_dir() && (shared && (own || folder.uid() == 0) || own && folder.mode() & 0o022 == 0)
    })
}

/// Removes what a killed server of this user's has left. The file lock speaks for one in another PID namespace.
fn clear_if_abandoned(lock: &Path, socket: &Path) -> Option<()> {
    let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK;
    let file = File::options().read(true).custom_flags(flags.bits() as i32).open(lock).ok()?;
    file.try_lock().ok()?;
    let metadata = file.metadata().ok()?;
    if !metadata.is_file() || metadata.nlink() == 0 || metadata.uid() != geteuid().as_raw() {
        return None;
    }
    let mut text = String::new();
    (&file).take(16).read_to_string(&mut text).ok()?;
    let owner = Pid::from_raw(text.trim().parse().ok().filter(|&pid| pid > 0)?)?;
    if test_kill_process(owner) != Err(Errno::SRCH) {
        return None;
    }
    let _ = fs::remove_file(socket);
    fs::remove_file(lock).ok()
}

/// The secret that Xwayland demands of each program, and the file in which both find it.
pub struct XAuthority {
    pub cookie: [u8; 16],
    pub file: OwnedPath,
}

impl XAuthority {
    pub fn create(path: PathBuf, number: u16) -> io::Result<Self> {
        let mut cookie = [0; 16];
        File::open("/dev/urandom")?.read_exact(&mut cookie)?;
        let mut entry = ANY_HOST.to_be_bytes().to_vec();
        for field in [&b""[..], number.to_string().as_bytes(), COOKIE_KIND, &cookie] {
            entry.extend((field.len() as u16).to_be_bytes());
            entry.extend(field);
        }
        let (file, mut open) = OwnedPath::create(path)?;
        open.write_all(&entry)?;
        Ok(Self { cookie, file })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn tmp_with_folder(mode: u32) -> tempfile::TempDir {
        let tmp = tempfile::tempdir().unwrap();
        fs::create_dir(tmp.path().join(".X11-unix")).unwrap();
        fs::set_permissions(tmp.path().join(".X11-unix"), fs::Permissions::from_mode(mode)).unwrap();
        tmp
    }

    fn is_abstract(sockets: &DisplaySockets) -> bool {
        sockets.listener.local_addr().unwrap().as_pathname().is_none()
    }

    fn count_files(tmp: &Path) -> usize {
        fs::read_dir(tmp).unwrap().count() - 1 + fs::read_dir(tmp.join(".X11-unix")).unwrap().count()
    }

    #[test]
    fn desktops_that_start_at_once_get_a_number_each_and_leave_nothing() {
        let tmp = tmp_with_folder(0o1777);
        let all: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..32).map(|_| scope.spawn(|| DisplaySockets::claim(tmp.path()).unwrap())).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        assert_eq!(all.iter().map(|sockets| sockets.number).collect::<BTreeSet<_>>().len(), 32);
        assert_eq!(count_files(tmp.path()), 64);
        drop(all);
        assert_eq!(count_files(tmp.path()), 0);
    }

    #[test]
    fn only_a_dead_servers_files_are_taken_over() {
        let tmp = tmp_with_folder(0o1777);
        let write = |name: &str, text: &str| fs::write(tmp.path().join(name), text).unwrap();
        let alive = format!("{:10}\n", std::process::id());
        let dead = format!("{:10}\n", i32::MAX);
        write(".X1000-lock", &alive);
        write(".X11-unix/X1001", "");
        write(".X1002-lock", "");
        write(".X1003-lock", &dead);
        let elsewhere = File::open(tmp.path().join(".X1003-lock")).unwrap();
        elsewhere.lock().unwrap();
        write(".X1004-lock", &dead);
        write(".X11-unix/X1004", "");
        assert_eq!(DisplaySockets::claim(tmp.path()).unwrap().number, 1004);
        assert_eq!(count_files(tmp.path()), 4);
    }

    #[test]
    fn a_missing_or_unsafe_folder_is_left_alone() {
        let tmp = tmp_with_folder(0o777);
        let sockets = DisplaySockets::claim(tmp.path()).unwrap();
        assert_eq!((is_abstract(&sockets), count_files(tmp.path())), (true, 0));
        let bare = tempfile::tempdir().unwrap();
        let sockets = DisplaySockets::claim(bare.path()).unwrap();
        assert_eq!((is_abstract(&sockets), fs::read_dir(bare.path()).unwrap().count()), (true, 0));
    }
}
