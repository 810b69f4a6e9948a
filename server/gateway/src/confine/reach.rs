//! Landlock: the files, TCP ports and processes that the gateway can still reach. Older kernels enforce what they know.

use std::env;
use std::path::{Path, PathBuf};

use landlock::{
    ABI, Access, AccessFs, AccessNet, NetPort, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError, RulesetStatus,
    Scope, path_beneath_rules,
};

/// A later one may refuse more, such as the sockets of sessions.
const KNOWN: ABI = ABI::V6;
/// Wherever a driver may keep its code and settings, or look for its device.
const SYSTEM: [&str; 10] = ["/etc", "/gnu", "/lib", "/lib64", "/nix", "/opt", "/proc", "/run/udev", "/sys", "/usr"];
const SEARCH_PATHS: [&str; 2] = ["LD_LIBRARY_PATH", "LIBVA_DRIVERS_PATH"];
const DEVICES: [&str; 8] =
    ["/dev/dma_heap", "/dev/dri", "/dev/dxg", "/dev/null", "/dev/random", "/dev/udmabuf", "/dev/urandom", "/dev/zero"];

pub struct Needs<'a> {
    /// The only ones that it writes to.
    pub folders: Vec<&'a Path>,
    pub render_node: Option<&'a Path>,
    pub metrics_port: Option<u16>,
}

/// False if the kernel has no Landlock. Paths that do not exist are passed over.
pub fn limit(needs: &Needs<'_>) -> Result<bool, RulesetError> {
    let searched = SEARCH_PATHS.into_iter().filter_map(env::var_os);
    let searched = searched.flat_map(|list| env::split_paths(&list).collect::<Vec<_>>());
    // A backtrace reads the program's own file.
    let readable = SYSTEM.into_iter().map(PathBuf::from).chain(searched).chain(env::current_exe());
    let devices = DEVICES.into_iter().map(Path::new).chain(needs.render_node);
    // A build that measures coverage writes there as it ends.
    let profile = env::var_os("LLVM_PROFILE_FILE").map(PathBuf::from);
    let writable = needs.folders.iter().copied().chain(profile.as_deref().and_then(Path::parent));
    let read = AccessFs::ReadFile | AccessFs::ReadDir;
    let write = read | AccessFs::WriteFile | AccessFs::Truncate;
    let status = Ruleset::default()
        .handle_access(AccessFs::from_all(KNOWN))?
        .handle_access(AccessNet::from_all(KNOWN))?
        .scope(Scope::Signal)?
        .create()?
        .add_rules(path_beneath_rules(readable, read))?
        .add_rules(path_beneath_rules(devices, write | AccessFs::IoctlDev))?
        .add_rules(path_beneath_rules(writable, write | AccessFs::MakeReg | AccessFs::RemoveFile))?
        .add_rules(needs.metrics_port.map(|port| Ok::<_, RulesetError>(NetPort::new(port, AccessNet::BindTcp))))?
        .restrict_self()?;
    Ok(status.ruleset != RulesetStatus::NotEnforced)
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};
    use std::{fs, thread};

    use super::*;

    #[test]
    fn its_own_folder_and_the_system_stay_in_reach_and_as_much_else_goes_as_the_kernel_can_take() {
        // SAFETY: with no attributes and this flag, the call only gives the kernel's version of Landlock.
        let version = unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, 0usize, 0usize, 1u32) };
        let [own, other] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        fs::write(other.path().join("diary"), "").unwrap();
        let service = TcpListener::bind("127.0.0.1:0").unwrap();
        let confined = || {
            let needs = Needs { folders: vec![own.path()], render_node: None, metrics_port: None };
            assert_eq!(limit(&needs).unwrap(), version >= 1);
            fs::write(own.path().join("draft"), "").unwrap();
            fs::rename(own.path().join("draft"), own.path().join("kept")).unwrap();
            fs::read("/etc/passwd").unwrap();
            assert_eq!(fs::read(other.path().join("diary")).is_err(), version >= 1);
            assert_eq!(fs::write(other.path().join("new"), "").is_err(), version >= 1);
            assert_eq!(TcpStream::connect(service.local_addr().unwrap()).is_err(), version >= 4);
        };
        thread::scope(|scope| scope.spawn(confined).join().unwrap());
    }
}
