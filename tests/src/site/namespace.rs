//! Runs a test again as root, in mount, network and process namespaces of its own.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs, thread};

use rustix::process::{getegid, geteuid};

use crate::{logs, program, tool};

const PATH: &str = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
const INHERITED_VARIABLES: [&str; 5] =
    ["WAYRAY_LOG", "RUST_BACKTRACE", "LLVM_PROFILE_FILE", "SOAK_FAULTS", "SOAK_SEED"];

/// Returns whether this process is the one in the namespaces.
pub fn is_inside() -> bool {
    env::current_exe().is_ok_and(|executable| executable == Path::new("/opt/bin/deps/test"))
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
    let programs = program("wayray-server").parent().unwrap().to_owned();
    let logs = logs::folder();
    let mut command = command(&programs, &logs, ["--exact", &name, "--nocapture"].map(OsString::from));
    // The child exits when this pipe closes.
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().expect("cannot run sudo or unshare");
    let _stdin = child.stdin.take();
    let ended = child.wait_with_output().unwrap();
    let output = String::from_utf8_lossy(&ended.stdout);
    let errors = String::from_utf8_lossy(&ended.stderr);
    print!("{output}");
    eprint!("{}", errors.replace(logs::INSIDE_A_SITE, &logs.to_string_lossy()));
    assert!(output.contains("running 1 test"), "this test needs root and namespaces: run `sudo -v` first, or as root");
    assert!(ended.status.success(), "the test failed; its logs are in {}", logs.display());
}

/// Does as [`enter`], on a machine that also has these files of `target/tools`, each by its base name in `/opt/bin`.
#[track_caller]
pub fn enter_with_tools(files: &[&str], test: impl FnOnce()) {
    // The files pass through the log folder, since the private machine may hide the checkout.
    let in_folder = |folder: &Path, file: &str| folder.join(Path::new(file).file_name().unwrap());
    if !is_inside() {
        for file in files {
            let copied = fs::copy(tool(file), in_folder(&logs::folder(), file));
            assert!(copied.is_ok(), "{} is missing; run `make test-deps`", tool(file).display());
        }
    }
    enter(|| {
        for file in files {
            let passed = in_folder(&logs::folder(), file);
            fs::copy(&passed, in_folder(Path::new("/opt/bin"), file)).unwrap();
            fs::remove_file(passed).unwrap();
        }
        test();
    });
}

/// Does as [`enter`] for a benchmark's `main`, with the programs in `WAYRAY_BIN`. `benchmark` returns whether it met
/// its targets.
pub fn enter_benchmark(benchmark: impl FnOnce() -> bool) -> ExitCode {
    let met = if is_inside() {
        end_with_parent();
        benchmark()
    } else {
        let beside = || program("wayray-server").parent().unwrap().to_owned();
        let programs = env::var_os("WAYRAY_BIN").map_or_else(beside, PathBuf::from);
        let programs = programs.canonicalize().expect("WAYRAY_BIN is not a folder");
        let mut child = command(&programs, &logs::folder(), []).spawn().expect("cannot run sudo or unshare");
        let _stdin = child.stdin.take();
        child.wait().unwrap().success()
    };
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Returns a command that starts this program again with `arguments`, on a private machine that has the programs of the
/// folder `programs`. Its standard input is a pipe to hold open; see [`end_with_parent`].
pub fn command(programs: &Path, logs: &Path, arguments: impl IntoIterator<Item = OsString>) -> Command {
    let mut command = Command::new(if geteuid().is_root() { "env" } else { "sudo" });
    if !geteuid().is_root() {
        command.args(["--non-interactive", "env"]);
    }
    command.args(["-i", PATH]);
    command.args(INHERITED_VARIABLES.iter().filter_map(|name| Some(format!("{name}={}", env::var(name).ok()?))));
    command.args(["unshare", "--mount", "--net", "--ipc", "--pid", "--kill-child", "--mount-proc"]);
    command.args(["sh", "-c", include_str!("enter.sh"), "sh"]).args([programs, logs]);
    command.arg(format!("{}:{}", geteuid().as_raw(), getegid().as_raw())).arg(env::current_exe().unwrap());
    command.args(arguments).stdin(Stdio::piped());
    command
}

/// Makes this process exit when its standard input closes. A parent-death signal would not pass through sudo.
pub fn end_with_parent() {
    thread::spawn(|| {
        let _ = io::stdin().read(&mut [0]);
        std::process::exit(1);
    });
}
