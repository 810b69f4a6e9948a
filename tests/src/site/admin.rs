//! What an administrator does on the private machine.

use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;

use super::Site;
use crate::Process;

/// Runs a shell command as root, and gives what it printed. It must succeed.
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
    /// What `wayrayctl` prints to root. It must succeed.
    #[track_caller]
    pub fn ctl(&self, arguments: &str) -> String {
        output("wayrayctl", self.command("wayrayctl").args(arguments.split(' ')))
    }

    /// The list of `sessions`, `terminals` or `cards`.
    #[track_caller]
    pub fn rows(&self, list: &str) -> Vec<Value> {
        serde_json::from_str(&self.ctl(&format!("{list} --json"))).unwrap()
    }

    /// Has the server take up what [`Site::configure`] wrote.
    #[track_caller]
    pub fn reload(&self) {
        let done = "the settings are reloaded";
        let before = self.server().await_logs(done, 0).len();
        self.server().running.signal(Signal::HUP);
        self.server().await_logs(done, before + 1);
    }

    /// The newest server's audit lines for `event`, once there are at least `count`.
    #[track_caller]
    pub fn await_audit(&self, event: &str, count: usize) -> Vec<String> {
        self.server().await_logs(&format!("wayray_audit: event={event} "), count)
    }
}
