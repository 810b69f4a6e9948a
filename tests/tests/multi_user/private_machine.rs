//! The multi-user fixture leaves the host as it was.

use std::fs;

use wayray_tests::site::{self, Site};
use wayray_tests::{Process, program};

#[test]
fn users_exist_only_inside_and_can_run_the_programs() {
    let accounts = fs::read("/etc/passwd").unwrap();
    site::enter(|| {
        let site = Site::builder().prepare();
        assert_eq!(Process::spawn("id", site.alice.command("id").arg("-un")).finish().output, ["alice"]);
        let mut version = site.bob.command(program("wayray-session"));
        assert!(Process::spawn("session", version.arg("--version")).finish().status.success());
        assert_eq!(fs::read_to_string("/proc/1/comm").unwrap(), "sh\n");
    });
    assert_eq!(fs::read("/etc/passwd").unwrap() == accounts, !site::is_inside());
}
