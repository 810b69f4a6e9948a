//! Runs a test again as root, in mount, network and process namespaces of its own.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, thread};

use rustix::process::{getegid, geteuid};

use crate::{logs, program};

const PATH: &str = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
const PASSED_ON: [&str; 5] = ["WAYRAY_LOG", "RUST_BACKTRACE", "LLVM_PROFILE_FILE", "SOAK_FAULTS", "SOAK_SEED"];

/// Whether this process is the one in the namespaces.
pub fn is_inside() -> bool {
    env::current_exe().is_ok_and(|own| own == Path::new("/opt/bin/deps/test"))
}

/// Runs `test` on a private machine, whose users, `/etc`, `/run`, `/home`, network and processes end with it. It must
/// be the whole body of a `#[test]`, since the test's program is started anew in there.
#[track_caller]
pub fn enter(test: impl FnOnce()) {
    if is_inside() {
        end_with_parent();
        return test();
    }
    let name = thread::current().name().expect("a test's thread has its name").to_owned();
    let (programs, logs) = (program("wayray-server").parent().unwrap().to_owned(), logs::folder());
    let mut command = command(&programs, &logs, ["--exact", &name, "--nocapture"].map(OsString::from));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().expect("cannot run sudo or unshare");
    let _lifeline = child.stdin.take();
    let ended = child.wait_with_output().unwrap();
    let [output, errors] = [&ended.stdout, &ended.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    print!("{output}");
    eprint!("{}", errors.replace(logs::INSIDE_A_SITE, &logs.to_string_lossy()));
    assert!(output.contains("running 1 test"), "this test needs root and namespaces: run `sudo -v` first, or as root");
    assert!(ended.status.success(), "the test failed; its logs are in {}", logs.display());
}

/// The same for a benchmark's `main`, with the programs in `WAYRAY_BIN`. `benchmark` says whether it met its targets.
pub fn enter_benchmark(benchmark: impl FnOnce() -> bool) -> ExitCode {
    let met = if is_inside() {
        end_with_parent();
        benchmark()
    } else {
        let beside = || program("wayray-server").parent().unwrap().to_owned();
        let programs = env::var_os("WAYRAY_BIN").map_or_else(beside, PathBuf::from);
        let programs = programs.canonicalize().expect("WAYRAY_BIN is not a folder");
        let mut child = command(&programs, &logs::folder(), []).spawn().expect("cannot run sudo or unshare");
        let _lifeline = child.stdin.take();
        child.wait().unwrap().success()
    };
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Starts this program again with `arguments`, on a private machine that has the programs of the folder `programs`.
/// Its standard input is a pipe to hold open; see [`end_with_parent`].
pub fn command(programs: &Path, logs: &Path, arguments: impl IntoIterator<Item = OsString>) -> Command {
    let mut command = Command::new(if geteuid().is_root() { "env" } else { "sudo" });
    if !geteuid().is_root() {
        command.args(["--non-interactive", "env"]);
    }
    command.args(["-i", PATH]);
    command.args(PASSED_ON.iter().filter_map(|name| Some(format!("{name}={}", env::var(name).ok()?))));
    command.args(["unshare", "--mount", "--net", "--ipc", "--pid", "--kill-child", "--mount-proc"]);
    command.args(["sh", "-c", include_str!("enter.sh"), "sh"]).args([programs, logs]);
    command.arg(format!("{}:{}", geteuid().as_raw(), getegid().as_raw())).arg(env::current_exe().unwrap());
    command.args(arguments).stdin(Stdio::piped());
    command
}

/// Exits when standard input closes. A death signal would not pass through sudo.
pub fn end_with_parent() {
    thread::spawn(|| {
        let _ = io::stdin().read(&mut [0]);
        std::process::exit(1);
    });
}
