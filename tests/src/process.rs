//! Child processes with kept logs.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal, set_parent_process_death_signal};

use crate::watched::Watched;
use crate::{PATIENCE, logs};

/// The path of one of WayRay's programs, as built beside this test unless `WAYRAY_BIN` names another folder.
pub fn program(name: &str) -> PathBuf {
    let chosen = std::env::var_os("WAYRAY_BIN").filter(|_| !crate::site::is_inside());
    let beside = || std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    let path = chosen.map_or_else(beside, |folder| std::path::absolute(folder).unwrap()).join(name);
    assert!(path.exists(), "{name} is not built; run `make test`, or `cargo build` first");
    path
}

/// Which of `sources` can be read, unless none can in time.
pub(crate) fn first_readable(sources: &[&dyn AsFd]) -> Option<usize> {
    let mut sources: Vec<_> = sources.iter().map(|one| PollFd::from_borrowed_fd(one.as_fd(), PollFlags::IN)).collect();
    let timeout = Timespec::try_from(PATIENCE).unwrap();
    rustix::io::retry_on_intr(|| poll(&mut sources, Some(&timeout))).unwrap();
    sources.iter().position(|source| !source.revents().is_empty())
}

/// A process that the test started, directly or not. It names that process even when its id has been reused.
pub struct Running {
    pub pid: u32,
    pub(crate) handle: OwnedFd,
}

impl Running {
    pub fn new(pid: u32) -> Self {
        let handle = pidfd_open(Pid::from_raw(pid as i32).unwrap(), PidfdFlags::empty());
        Self { pid, handle: handle.unwrap_or_else(|error| panic!("process {pid} is gone: {error}")) }
    }

    /// `None` if it is gone.
    pub fn find(pid: u32) -> Option<Self> {
        Some(Self { pid, handle: pidfd_open(Pid::from_raw(pid as i32)?, PidfdFlags::empty()).ok()? })
    }

    /// Does nothing once it has ended.
    pub fn signal(&self, signal: Signal) {
        let _ = pidfd_send_signal(&self.handle, signal);
    }

    pub fn is_alive(&self) -> bool {
        poll(&mut [PollFd::new(&self.handle, PollFlags::IN)], Some(&Timespec::default())) == Ok(0)
    }

    #[track_caller]
    pub fn await_end(&self) {
        assert!(first_readable(&[&self.handle]).is_some(), "process {} is still running", self.pid);
    }

    /// How often its main thread has gone to sleep, which an idle process does not do again.
    pub fn sleeps(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid)).unwrap();
        status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:")?.trim().parse().ok()).unwrap()
    }

    /// Its child that runs the program `name`.
    #[track_caller]
    pub fn child(&self, name: &str) -> Self {
        let matching = |entry: fs::DirEntry| {
            let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
            let (pid, rest) = stat.split_once(&format!(" ({name}) "))?;
            (rest.split(' ').nth(1)? == self.pid.to_string() && !rest.starts_with('Z')).then(|| pid.parse().ok())?
        };
        let pid = fs::read_dir("/proc").unwrap().flatten().find_map(matching);
        Self::new(pid.unwrap_or_else(|| panic!("process {} has no child {name}", self.pid)))
    }
}

#[derive(Default)]
struct Lines {
    lines: Vec<String>,
    closed: bool,
}

/// One of a child's outputs, copied to its log as it comes.
struct Output {
    lines: Arc<Watched<Lines>>,
}

impl Output {
    fn follow(source: impl Read + Send + 'static, mut log: File) -> Self {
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

    fn so_far(&self) -> Vec<String> {
        self.lines.lock().lines.clone()
    }
}

/// A child that is ended on drop, or when its test's thread dies. Its input and output go to the test's logs.
pub struct Process {
    pub running: Running,
    child: Child,
    log: File,
    log_path: PathBuf,
    output: Output,
    errors: Output,
    lines_read: usize,
}

impl Process {
    /// With a pipe for standard input.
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
        let output = Output::follow(child.stdout.take().unwrap(), log.try_clone().unwrap());
        let errors = Output::follow(child.stderr.take().unwrap(), log.try_clone().unwrap());
        Self { running: Running::new(child.id()), child, log, log_path, output, errors, lines_read: 0 }
    }

    /// A child that has ended shows it when it is next read from.
    pub fn write_line(&mut self, line: &str) {
        self.log.write_all(format!("> {line}\n").as_bytes()).unwrap();
        let _ = self.child.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes());
    }

    /// The next line of standard output.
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

    /// The lines of standard error that hold `text`, once there are at least `count`.
    #[track_caller]
    pub fn await_logs(&self, text: &str, count: usize) -> Vec<String> {
        let holds = |line: &&String| line.contains(text);
        let found = self.errors.lines.wait(|errors| errors.lines.iter().filter(holds).count() >= count);
        assert!(found, "{} does not say {text:?} {count} times", self.log_path.display());
        self.errors().iter().filter(holds).cloned().collect()
    }

    /// Standard error so far.
    pub fn errors(&self) -> Vec<String> {
        self.errors.so_far()
    }

    /// Closes its input, and waits until it has ended, along with all that share its output.
    #[track_caller]
    pub fn finish(&mut self) -> Ended {
        drop(self.child.stdin.take());
        self.running.await_end();
        let closed = [&self.output, &self.errors].iter().all(|output| output.lines.wait(|lines| lines.closed));
        assert!(closed, "{} has left a process behind", self.log_path.display());
        Ended { status: self.child.wait().unwrap(), output: self.output.so_far(), errors: self.errors() }
    }

    pub(crate) fn end(&mut self) {
        self.running.signal(Signal::TERM);
        self.running.signal(Signal::CONT);
        first_readable(&[&self.running.handle]);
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

#[derive(Debug)]
pub struct Ended {
    pub status: ExitStatus,
    pub output: Vec<String>,
    pub errors: Vec<String>,
}

impl Ended {
    /// It exited with a failure, and all it had to say was one line that holds `cause`.
    #[track_caller]
    pub fn assert_refused(&self, cause: &str) {
        assert!(self.status.code().is_some_and(|code| code != 0 && code != 101), "not a refusal: {self:#?}");
        let complaints: Vec<_> = self.errors.iter().filter(|line| !line.contains(" INFO ")).collect();
        assert!(matches!(complaints[..], [line] if line.contains(cause)), "not one line with {cause:?}: {self:#?}");
    }
}
