//! Unix accounts, and starting a program as one. Look-ups may wait on a directory service, so the server makes them
//! only as it reads its settings, and leaves the rest to workers.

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
/// All that our programs get of the server's own environment.
const PASSED_ON: &[&str] = &[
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

#[derive(Clone)]
pub struct Account {
    /// As the system spells it.
    pub name: String,
    pub uid: u32,
    pub gid: u32,
    pub groups: Vec<Gid>,
    pub home: PathBuf,
    pub shell: PathBuf,
}

impl Account {
    pub fn find(name: &str) -> Result<Self> {
        let Some(user) = User::from_name(name).ok().flatten() else {
            // The C library does not tell a missing name from a file that it could not open.
            fs::File::open("/etc/passwd").with_context(|| format!("cannot look up the user {name:?}"))?;
            bail!("there is no user {name:?}");
        };
        // Several names may share a uid, and its first is the one that settings and logs go by.
        let first = User::from_uid(user.uid).ok().flatten().map_or_else(|| user.name.clone(), |first| first.name);
        let groups = unistd::getgrouplist(&CString::new(user.name)?, user.gid).context("cannot list the groups")?;
        let shell = if user.shell.as_os_str().is_empty() { "/bin/sh".into() } else { user.shell };
        Ok(Self { name: first, uid: user.uid.as_raw(), gid: user.gid.as_raw(), groups, home: user.dir, shell })
    }

    pub fn is_in(&self, group: &str) -> bool {
        group_id(group).is_some_and(|gid| self.groups.contains(&gid))
    }

    /// Has `command` give up root for good, with a clean environment. With `may_gain`, setuid programs still work.
    pub fn impose_on(&self, command: &mut Command, may_gain: bool) {
        clean_environment(command);
        command.env("USER", &self.name).env("LOGNAME", &self.name).env("HOME", &self.home).env("SHELL", &self.shell);
        let (uid, gid, groups) = (Uid::from_raw(self.uid), Gid::from_raw(self.gid), self.groups.clone());
        let become_user = move || {
            unistd::setgroups(&groups)?;
            unistd::setresgid(gid, gid, gid)?;
            unistd::setresuid(uid, uid, uid)?;
            if !may_gain {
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

/// `PATH` leads to WayRay's own programs too, wherever they are installed.
pub fn clean_environment(command: &mut Command) {
    let mut path: Vec<_> = env::split_paths(STANDARD_PATH).collect();
    let own = env::current_exe().ok().and_then(|own| Some(own.parent()?.to_owned()));
    if let Some(own) = own.filter(|own| !path.contains(own)) {
        path.insert(0, own);
    }
    command.env_clear().env("PATH", env::join_paths(path).unwrap_or_else(|_| STANDARD_PATH.into())).current_dir("/");
    command.envs(PASSED_ON.iter().filter_map(|name| Some((name, env::var_os(name)?))));
}

/// Keeps what we inherited, or what a PAM module left open, from the programs that we start.
pub fn hide_descriptors() -> io::Result<()> {
    for entry in fs::read_dir("/proc/self/fd")? {
        if let Some(number @ 3..) = entry?.file_name().to_str().and_then(|name| name.parse().ok()) {
            // SAFETY: the number is not -1, and is only given a flag, which fails cleanly if it is no longer open.
            let _ = fcntl_setfd(unsafe { BorrowedFd::borrow_raw(number) }, FdFlags::CLOEXEC);
        }
    }
    Ok(())
}
