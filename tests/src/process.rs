//! Child processes whose output is logged, and handles to any process.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, Resource, Rlimit, Signal};
use rustix::process::{pidfd_open, pidfd_send_signal, prlimit, set_parent_process_death_signal};

use crate::watched::Watched;
use crate::{WAIT_TIMEOUT, logs};

/// Waits until one of `sources` is readable and returns its index, or returns `None` after [`WAIT_TIMEOUT`].
pub(crate) fn first_readable(sources: &[&dyn AsFd]) -> Option<usize> {
    let mut sources: Vec<_> = sources.iter().map(|one| PollFd::from_borrowed_fd(one.as_fd(), PollFlags::IN)).collect();
    let timeout = Timespec::try_from(WAIT_TIMEOUT).unwrap();
    rustix::io::retry_on_intr(|| poll(&mut sources, Some(&timeout))).unwrap();
    sources.iter().position(|source| !source.revents().is_empty())
}

/// A process that the test started, directly or not. The handle is a pidfd, so it stays right if the id is reused.
pub struct ProcessHandle {
    pub pid: u32,
    pub(crate) pidfd: OwnedFd,
}

impl ProcessHandle {
    /// Returns a handle to the process `pid`, which must exist.
    pub fn new(pid: u32) -> Self {
        let pidfd = pidfd_open(Pid::from_raw(pid as i32).unwrap(), PidfdFlags::empty());
        Self { pid, pidfd: pidfd.unwrap_or_else(|error| panic!("process {pid} is gone: {error}")) }
    }

    /// Returns a handle to the process `pid`, unless it is gone.
    pub fn find(pid: u32) -> Option<Self> {
        Some(Self { pid, pidfd: pidfd_open(Pid::from_raw(pid as i32)?, PidfdFlags::empty()).ok()? })
    }

    /// Returns every process that runs the program `name`. On a private machine, all of them are the test's.
    pub fn all_named(name: &str) -> Vec<Self> {
        live_processes(name).map(|(pid, _parent)| Self::new(pid)).collect()
    }

    /// Sends `signal` to the process, unless it has ended.
    pub fn signal(&self, signal: Signal) {
        let _ = pidfd_send_signal(&self.pidfd, signal);
    }

    pub fn is_alive(&self) -> bool {
        poll(&mut [PollFd::new(&self.pidfd, PollFlags::IN)], Some(&Timespec::default())) == Ok(0)
    }

    /// Waits until the process has ended.
    #[track_caller]
    pub fn await_end(&self) {
        assert!(first_readable(&[&self.pidfd]).is_some(), "process {} is still running", self.pid);
    }

    /// Returns how often the process's main thread has gone to sleep. The count of an idle process stays the same.
    pub fn context_switches(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid)).unwrap();
        status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:")?.trim().parse().ok()).unwrap()
    }

    /// Limits the process's data segment to `bytes`, so that it fails if it allocates without bound.
    pub fn limit_memory(&self, bytes: u64) {
        prlimit(Pid::from_raw(self.pid as i32), Resource::Data, Rlimit { current: Some(bytes), maximum: Some(bytes) })
            .unwrap();
    }

    /// Returns the process's child that runs the program `name`.
    #[track_caller]
    pub fn child(&self, name: &str) -> Self {
        let child = live_processes(name).find(|&(_, parent)| parent == self.pid);
        let (pid, _) = child.unwrap_or_else(|| panic!("process {} has no child {name}", self.pid));
        Self::new(pid)
    }

    /// Returns the program names of the children of the process's main thread.
    pub fn child_names(&self) -> Vec<String> {
        let pids = fs::read_to_string(format!("/proc/{0}/task/{0}/children", self.pid)).unwrap();
        let names = pids.split_whitespace().filter_map(|pid| fs::read_to_string(format!("/proc/{pid}/comm")).ok());
        names.map(|name| name.trim_end().into()).collect()
    }
}

/// Returns the id and the parent's id of each process that runs the program `name` and is not a zombie.
fn live_processes(name: &str) -> impl Iterator<Item = (u32, u32)> {
    fs::read_dir("/proc").unwrap().flatten().filter_map(move |entry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let (pid, rest) = stat.split_once(&format!(" ({name}) "))?;
        let mut fields = rest.split(' ');
        if fields.next()? == "Z" {
            return None;
        }
        Some((pid.parse().ok()?, fields.next()?.parse().ok()?))
    })
}

#[derive(Default)]
struct Lines {
    lines: Vec<String>,
    closed: bool,
}

/// A child's standard output or standard error, which a thread collects and copies to the log as it comes.
struct CapturedOutput {
    lines: Arc<Watched<Lines>>,
}

impl CapturedOutput {
    fn capture(source: impl Read + Send + 'static, mut log: File) -> Self {
        let lines = Arc::new(Watched::<Lines>::default());
        let shared = lines.clone();
        thread::spawn(move || {
            for line in BufReader::new(source).split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line).into_owned();
                let _ = log.write_all(format!("{line}\n").as_bytes());
                shared.lock().lines.push(line);
            }
            shared.lock().closed = true;
        });
        Self { lines }
    }

    fn lines(&self) -> Vec<String> {
        self.lines.lock().lines.clone()
    }
}

/// A child that is ended on drop, or when its test's thread dies. Its input and output go to the test's logs.
///
/// Dropping it fails the test if the child has panicked, or if one of WayRay's programs has logged an error.
pub struct Process {
    pub running: ProcessHandle,
    child: Child,
    log: File,
    log_path: PathBuf,
    output: CapturedOutput,
    errors: CapturedOutput,
    /// The number of lines of standard output that the test has read.
    lines_read: usize,
}

impl Process {
    /// Starts `command` with a pipe for its standard input. `name` names its log.
    pub fn spawn(name: &str, command: &mut Command) -> Self {
        Self::spawn_with_input(name, command, Stdio::piped())
    }

    pub(crate) fn spawn_with_input(name: &str, command: &mut Command, input: Stdio) -> Self {
        let log_path = logs::file(&format!("{name}.log"));
        let mut log = File::options().create(true).append(true).open(&log_path).unwrap();
        writeln!(log, "$ {command:?}").unwrap();
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
        let child = command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = child.unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
        let output = CapturedOutput::capture(child.stdout.take().unwrap(), log.try_clone().unwrap());
        let errors = CapturedOutput::capture(child.stderr.take().unwrap(), log.try_clone().unwrap());
        Self { running: ProcessHandle::new(child.id()), child, log, log_path, output, errors, lines_read: 0 }
    }

    /// Writes a line to the child's standard input. If the child has ended, the next read from it fails.
    pub fn write_line(&mut self, line: &str) {
        self.log.write_all(format!("> {line}\n").as_bytes()).unwrap();
        let _ = self.child.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes());
    }

    /// Waits for the next line of standard output, and returns it.
    #[track_caller]
    pub fn read_line(&mut self) -> String {
        let in_time = self.output.lines.wait(|output| output.closed || output.lines.len() > self.lines_read);
        let line = self.output.lines.lock().lines.get(self.lines_read).cloned();
        self.lines_read += 1;
        line.unwrap_or_else(|| panic!("{} {}", self.log_path.display(), if in_time { "ended" } else { "is silent" }))
    }

    /// Waits for a line of standard error that holds `text`.
    #[track_caller]
    pub fn await_log(&self, text: &str) {
        self.await_logs(text, 1);
    }

    /// Waits until at least `count` lines of standard error hold `text`, and returns all that do.
    #[track_caller]
    pub fn await_logs(&self, text: &str, count: usize) -> Vec<String> {
        let has_text = |line: &&String| line.contains(text);
        let found = self.errors.lines.wait(|errors| errors.lines.iter().filter(has_text).count() >= count);
        assert!(found, "{} does not say {text:?} {count} times", self.log_path.display());
        self.errors().iter().filter(has_text).cloned().collect()
    }

    /// Returns the lines of standard error so far.
    pub fn errors(&self) -> Vec<String> {
        self.errors.lines()
    }

    /// Closes the child's input, and waits until it has ended, along with every process that shares its output.
    #[track_caller]
    pub fn finish(&mut self) -> ProcessOutput {
        drop(self.child.stdin.take());
        self.running.await_end();
        let closed = [&self.output, &self.errors].iter().all(|output| output.lines.wait(|lines| lines.closed));
        assert!(closed, "{} has left a process behind", self.log_path.display());
        ProcessOutput { status: self.child.wait().unwrap(), output: self.output.lines(), errors: self.errors() }
    }

    /// Ends the child with SIGTERM, or with SIGKILL after [`WAIT_TIMEOUT`], and reaps it.
    pub(crate) fn end(&mut self) {
        self.running.signal(Signal::TERM);
        self.running.signal(Signal::CONT);
        first_readable(&[&self.running.pidfd]);
        self.running.signal(Signal::KILL);
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
        let errors = self.errors();
        if thread::panicking() {
            let tail = &errors[errors.len().saturating_sub(10)..];
            eprintln!("--- {}\n{}", self.log_path.display(), tail.join("\n"));
        } else if let Some(line) = errors.iter().find(|line| line.contains("panicked at") || is_our_error(line)) {
            panic!("{} shows a bug: {line}", self.log_path.display());
        }
    }
}

fn is_our_error(line: &str) -> bool {
    line.contains(" ERROR wayray")
}

/// The exit status of a [`Process`], with the lines of its standard output and standard error.
#[derive(Debug)]
pub struct ProcessOutput {
    pub status: ExitStatus,
    pub output: Vec<String>,
    pub errors: Vec<String>,
}

impl ProcessOutput {
    /// Asserts that the process failed without a panic, and that its only message was one line that holds `cause`.
    #[track_caller]
    pub fn assert_refused(&self, cause: &str) {
        assert!(self.status.code().is_some_and(|code| code != 0 && code != 101), "not a refusal: {self:#?}");
        let messages: Vec<_> = self.errors.iter().filter(|line| !line.contains(" INFO ")).collect();
        assert!(matches!(messages[..], [line] if line.contains(cause)), "not one line with {cause:?}: {self:#?}");
    }
}
