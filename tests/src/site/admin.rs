//! The administrator's tools on the private machine: a root shell, `wayrayctl`, reloading and the audit log.

use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;

use super::Site;
use crate::Process;

/// Runs a shell command as root, and returns what it printed. The command must succeed.
#[track_caller]
pub fn shell(command: &str) -> String {
    assert!(super::is_inside(), "this could change the host: put the test's body in `site::enter`");
    output("shell", Command::new("sh").args(["-ec", command]))
}

#[track_caller]
fn output(name: &str, command: &mut Command) -> String {
    let ended = Process::spawn(name, command).finish();
    assert!(ended.status.success(), "{command:?} failed: {ended:#?}");
    ended.output.join("\n")
}

impl Site {
    /// Runs `wayrayctl` as root, and returns what it printed. The command must succeed.
    #[track_caller]
    pub fn ctl(&self, arguments: &str) -> String {
        output("wayrayctl", self.command("wayrayctl").args(arguments.split(' ')))
    }

    /// Returns the rows that `wayrayctl LIST --json` prints, for a list such as `sessions`, `terminals` or `cards`.
    #[track_caller]
    pub fn rows(&self, list: &str) -> Vec<Value> {
        serde_json::from_str(&self.ctl(&format!("{list} --json"))).unwrap()
    }

    /// Makes the server reload what [`Site::configure`] wrote, and waits until it has.
    #[track_caller]
    pub fn reload(&self) {
        let done = "the settings are reloaded";
        let before = self.server().await_logs(done, 0).len();
        self.server().running.signal(Signal::HUP);
        self.server().await_logs(done, before + 1);
    }

    /// Waits until the newest server has logged at least `count` audit lines for `event`, and returns them.
    #[track_caller]
    pub fn await_audit(&self, event: &str, count: usize) -> Vec<String> {
        self.server().await_logs(&format!("wayray_audit: event={event} "), count)
    }
}
