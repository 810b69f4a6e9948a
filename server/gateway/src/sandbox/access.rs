//! The Landlock rules: the files, TCP ports and processes that the gateway can still reach. An older kernel enforces
//! those that it knows.

use std::env;
use std::path::{Path, PathBuf};

use landlock::{
    ABI, Access, AccessFs, AccessNet, NetPort, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError, RulesetStatus,
    Scope, path_beneath_rules,
};

/// The version of Landlock that the rules are written for. A later one may refuse more, such as sessions' sockets.
const LANDLOCK_ABI: ABI = ABI::V6;
/// The folders in which a driver may keep its code and settings, or look for its device.
const SYSTEM_FOLDERS: [&str; 10] =
    ["/etc", "/gnu", "/lib", "/lib64", "/nix", "/opt", "/proc", "/run/udev", "/sys", "/usr"];
/// The environment variables that list more such folders.
const SEARCH_PATH_VARIABLES: [&str; 2] = ["LD_LIBRARY_PATH", "LIBVA_DRIVERS_PATH"];
const DEVICES: [&str; 8] =
    ["/dev/dma_heap", "/dev/dri", "/dev/dxg", "/dev/null", "/dev/random", "/dev/udmabuf", "/dev/urandom", "/dev/zero"];

/// The access that the gateway's command line adds to the fixed rules.
pub struct SandboxGrants<'a> {
    /// The only folders that the gateway writes to.
    pub folders: Vec<&'a Path>,
    pub render_node: Option<&'a Path>,
    pub metrics_port: Option<u16>,
}

/// Applies the rules to the calling thread, and returns whether the kernel has Landlock. Paths that do not exist are
/// skipped.
pub fn restrict(grants: &SandboxGrants<'_>) -> Result<bool, RulesetError> {
    let devices = DEVICES.into_iter().map(Path::new).chain(grants.render_node);
    let metrics_port = grants.metrics_port.map(|port| Ok::<_, RulesetError>(NetPort::new(port, AccessNet::BindTcp)));
    let read = AccessFs::ReadFile | AccessFs::ReadDir;
    let write = read | AccessFs::WriteFile | AccessFs::Truncate;
    let status = Ruleset::default()
        .handle_access(AccessFs::from_all(LANDLOCK_ABI))?
        .handle_access(AccessNet::from_all(LANDLOCK_ABI))?
        .scope(Scope::Signal)?
        .create()?
        .add_rules(path_beneath_rules(readable_paths(), read))?
        .add_rules(path_beneath_rules(devices, write | AccessFs::IoctlDev))?
        .add_rules(path_beneath_rules(writable_folders(grants), write | AccessFs::MakeReg | AccessFs::RemoveFile))?
        .add_rules(metrics_port)?
        .restrict_self()?;
    Ok(status.ruleset != RulesetStatus::NotEnforced)
}

fn readable_paths() -> Vec<PathBuf> {
    let mut paths = Vec::from(SYSTEM_FOLDERS.map(PathBuf::from));
    for list in SEARCH_PATH_VARIABLES.into_iter().filter_map(env::var_os) {
        paths.extend(env::split_paths(&list));
    }
    // A backtrace reads the program's own file.
    if let Ok(program) = env::current_exe() {
        paths.push(program);
    }
    paths
}

fn writable_folders(grants: &SandboxGrants<'_>) -> Vec<PathBuf> {
    let folders = grants.folders.iter().map(PathBuf::from);
    #[cfg(coverage)]
    let folders = folders.chain(profile_folder());
    folders.collect()
}

/// Returns the folder to which a build that measures coverage writes as it exits.
#[cfg(coverage)]
fn profile_folder() -> Option<PathBuf> {
    let profile = PathBuf::from(env::var_os("LLVM_PROFILE_FILE")?);
    profile.parent().map(PathBuf::from)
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
        let own = tempfile::tempdir().unwrap();
        let other = tempfile::tempdir().unwrap();
        fs::write(other.path().join("diary"), "").unwrap();
        let service = TcpListener::bind("127.0.0.1:0").unwrap();
        let confined = || {
            let grants = SandboxGrants { folders: vec![own.path()], render_node: None, metrics_port: None };
            assert_eq!(restrict(&grants).unwrap(), version >= 1);
            fs::write(own.path().join("draft"), "").unwrap();
            fs::rename(own.path().join("draft"), own.path().join("kept")).unwrap();
            fs::read("/etc/passwd").unwrap();
            assert_eq!(fs::read(other.path().join("diary")).is_err(), version >= 1);
            assert_eq!(fs::write(other.path().join("new"), "").is_err(), version >= 1);
            assert_eq!(TcpStream::connect(service.local_addr().unwrap()).is_err(), version >= 4);
        };
        thread::scope(|scope| scope.spawn(confined).join().unwrap());
    }

    #[test]
    #[cfg(not(coverage))]
    fn an_ordinary_build_grants_nothing_for_the_coverage_variable() {
        const NAME: &str = "sandbox::access::tests::an_ordinary_build_grants_nothing_for_the_coverage_variable";
        const PROFILE: &str = "sandbox-test.profraw";

        // Setting a variable is unsound while other tests run, so the test runs again in a process that starts with it.
        let profile = env::var_os("LLVM_PROFILE_FILE").map(PathBuf::from).filter(|path| path.ends_with(PROFILE));
        let Some(profile) = profile else {
            let folder = tempfile::tempdir().unwrap();
            let mut child = std::process::Command::new(env::current_exe().unwrap());
            child.args(["--exact", NAME]).env("LLVM_PROFILE_FILE", folder.path().join(PROFILE));
            let report = String::from_utf8(child.output().unwrap().stdout).unwrap();
            assert!(report.contains(" 1 passed;"), "{report}");
            return;
        };
        let own = tempfile::tempdir().unwrap();
        let confined = || {
            let grants = SandboxGrants { folders: vec![own.path()], render_node: None, metrics_port: None };
            assert_eq!(writable_folders(&grants), [own.path()]);
            let is_enforced = restrict(&grants).unwrap();
            assert_eq!(fs::write(&profile, "").is_err(), is_enforced);
        };
        thread::scope(|scope| scope.spawn(confined).join().unwrap());
    }
}
