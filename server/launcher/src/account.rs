//! Looks up Unix accounts, and starts programs as one. Look-ups may wait on a directory service, so the server makes
//! them only as it reads its settings, and leaves the rest to workers.

use std::ffi::CString;
use std::os::fd::BorrowedFd;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

use anyhow::{Context, Result, bail};
use nix::unistd::{self, Gid, Group, Uid, User};
use rustix::io::{FdFlags, fcntl_setfd};

const STANDARD_PATH: &str = "/usr/local/bin:/usr/bin:/bin";
/// The only variables of the server's own environment that our programs get.
const INHERITED_VARIABLES: &[&str] = &[
    "LANG",
    "TZ",
    "WAYRAY_LOG",
    "RUST_BACKTRACE",
    #[cfg(coverage)]
    "LLVM_PROFILE_FILE",
    "LIBVA_DRIVER_NAME",
    "LIBVA_DRIVERS_PATH",
    "XKB_CONFIG_ROOT",
];

/// A Unix account, with its supplementary groups.
#[derive(Clone)]
pub struct Account {
    /// The account's name, as the system spells it.
    pub name: String,
    pub uid: u32,
    pub gid: u32,
    pub groups: Vec<Gid>,
    pub home: PathBuf,
    pub shell: PathBuf,
}

impl Account {
    /// Looks an account up by any of its names.
    pub fn find(name: &str) -> Result<Self> {
        let Some(user) = User::from_name(name).ok().flatten() else {
            // The C library does not tell a missing name from a file that it could not open.
            fs::File::open("/etc/passwd").with_context(|| format!("cannot look up the user {name:?}"))?;
            bail!("there is no user {name:?}");
        };
        // Several names may share a uid, and its first is the one that settings and logs go by.
        let first_name = match User::from_uid(user.uid) {
            Ok(Some(first)) => first.name,
            _ => user.name.clone(),
        };
        let groups = unistd::getgrouplist(&CString::new(user.name)?, user.gid).context("cannot list the groups")?;
        let shell = if user.shell.as_os_str().is_empty() { "/bin/sh".into() } else { user.shell };
        Ok(Self { name: first_name, uid: user.uid.as_raw(), gid: user.gid.as_raw(), groups, home: user.dir, shell })
    }

    pub fn is_member_of(&self, group: &str) -> bool {
        group_id(group).is_some_and(|gid| self.groups.contains(&gid))
    }

    /// Makes `command` give up root for good and run as this account, with a clean environment. With `allow_setuid`,
    /// setuid programs still work.
    pub fn apply_to(&self, command: &mut Command, allow_setuid: bool) {
        clean_environment(command);
        command.env("USER", &self.name).env("LOGNAME", &self.name).env("HOME", &self.home).env("SHELL", &self.shell);
        let uid = Uid::from_raw(self.uid);
        let gid = Gid::from_raw(self.gid);
        let groups = self.groups.clone();
        let become_user = move || {
            unistd::setgroups(&groups)?;
            unistd::setresgid(gid, gid, gid)?;
            unistd::setresuid(uid, uid, uid)?;
            if !allow_setuid {
                rustix::thread::set_no_new_privs(true)?;
            }
            Ok(())
        };
        // SAFETY: the closure makes only system calls, and neither allocates nor locks.
        unsafe { command.pre_exec(become_user) };
    }
}

pub fn group_id(name: &str) -> Option<Gid> {
    Group::from_name(name).ok().flatten().map(|group| group.gid)
}

/// Gives `command` the working directory `/`, and no variables but `PATH` and [`INHERITED_VARIABLES`]. `PATH` leads to
/// WayRay's own programs too, wherever they are installed.
pub fn clean_environment(command: &mut Command) {
    let mut path: Vec<_> = env::split_paths(STANDARD_PATH).collect();
    if let Ok(own_program) = env::current_exe()
        && let Some(own_folder) = own_program.parent()
        && !path.iter().any(|folder| folder == own_folder)
    {
        path.insert(0, own_folder.to_owned());
    }
    command.env_clear().env("PATH", env::join_paths(path).unwrap_or_else(|_| STANDARD_PATH.into())).current_dir("/");
    for name in INHERITED_VARIABLES {
        if let Some(value) = env::var_os(name) {
            command.env(name, value);
        }
    }
}

/// Keeps the descriptors that we inherited, or that a PAM module left open, from the programs that we start.
pub fn set_all_close_on_exec() -> io::Result<()> {
    for entry in fs::read_dir("/proc/self/fd")? {
        if let Some(number @ 3..) = entry?.file_name().to_str().and_then(|name| name.parse().ok()) {
            // SAFETY: the number is not -1, and is only given a flag, which fails cleanly if it is no longer open.
            let _ = fcntl_setfd(unsafe { BorrowedFd::borrow_raw(number) }, FdFlags::CLOEXEC);
        }
    }
    Ok(())
}
