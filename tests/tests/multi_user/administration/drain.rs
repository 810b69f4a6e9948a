//! Draining a server that is in no group.

use std::fs;

use wayray_tests::site::{self, Site};

#[test]
fn a_lone_server_drains_with_nothing_else_running() {
    site::enter(|| {
        let site = Site::start();
        drop(site.log_in(&site.alice));
        site.ctl("drain");
        let servers = site.rows("servers");
        assert!(matches!(&servers[..], [only] if only["state"] == "draining" && only["sessions"] == 1), "{servers:?}");
        assert_eq!(site.rows("sessions")[0]["server"], servers[0]["name"]);
        let _back = site.log_in(&site.alice);
        site.terminal().type_line("bob").type_line(&site.bob.password).run("wait window closed for maintenance");
        site.ctl("drain --undo");
        let _new = site.log_in(&site.bob);

        let mut names =
            fs::read_dir("/proc").unwrap().filter_map(|entry| fs::read(entry.ok()?.path().join("comm")).ok());
        assert!(!names.any(|name| name.starts_with(b"wayray-dir")));
    });
}
