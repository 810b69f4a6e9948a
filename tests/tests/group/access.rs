//! TLS and credentials for etcd, and which process holds the connection and the site key.

use std::fs;

use wayray_tests::Process;
use wayray_tests::site::{Site, shell};

use crate::enter;
use crate::fixture::{CUT_OFF, Group, ONE, THREE, TWO, config_file};

const TLS_SETTINGS: &str = "etcd_ca = '/etc/pki/ca.pem'\netcd_certificate = '/etc/pki/client.pem'\n\
                      etcd_key = '/etc/pki/client.key'\netcd_user = 'wayray'\netcd_password_file = '/etc/pki/password'\n";

#[test]
fn tls_and_credentials_work_and_each_mistake_is_named() {
    enter(|| {
        let group = Group::prepare(Site::builder(), 1, true);
        for command in [
            "user add root:root-secret",
            "user grant-role root root",
            "role add wayray",
            "role grant-permission wayray --prefix readwrite /wayray/",
            "user add wayray:etcd-secret",
            "user grant-role wayray wayray",
            "auth enable",
        ] {
            group.etcd.ctl(command);
        }
        shell(r"umask 077 && printf '\357\273\277etcd-secret\r\n' >/etc/pki/password && echo wrong >/etc/pki/wrong");
        let mut group = group.start_all(TLS_SETTINGS);
        let _first = group.log_in(TWO, &group.site.alice);
        let _second = group.log_in(ONE, &group.site.alice);
        group.await_sessions(THREE, &["alice@two"]);
        assert_eq!(group.doctor(THREE), ("ok".into(), "joined; servers: 3, desktops: 1".into()));

        for (settings, hint) in [
            (TLS_SETTINGS.replace("pki/password", "pki/wrong"), "check cluster.etcd_user and the password"),
            (TLS_SETTINGS.replace("pki/ca", "pki/untrusted"), "check cluster.etcd_ca"),
            // etcd's alert races with its closing the connection, and each has its own hint.
            (TLS_SETTINGS.replace("pki/client", "pki/untrusted"), "cluster.etcd"),
            (format!("{TLS_SETTINGS}prefix = '/other/'"), "starts with cluster.prefix"),
        ] {
            group.configure(THREE, &settings);
            group.start_server(THREE);
            let line = group.server(THREE).await_logs(CUT_OFF, 1).remove(0);
            assert!(line.contains(hint) && !line.contains("etcd-secret"), "{line}");
        }
    });
}

#[test]
fn root_has_no_connection_and_the_site_key_is_for_root_alone() {
    enter(|| {
        let mut group = Group::start("");
        let owners = shell("ip netns exec one ss --no-header --tcp --processes");
        assert!(!owners.is_empty() && owners.lines().all(|line| line.contains("wayray-director")), "{owners}");
        let directory = group.server(ONE).running.child("wayray-director");
        let status = fs::read_to_string(format!("/proc/{}/status", directory.pid)).unwrap();
        assert!(status.contains("Uid:\t992\t992\t992\t992") && status.contains("NoNewPrivs:\t1"), "{status}");

        let check = |group: &Group| {
            Process::spawn(
                "check",
                group.site.command("wayray-server").args(["--check", "--config", &config_file(ONE)]),
            )
            .finish()
        };
        group.try_ctl(ONE, "site-key").assert_refused("exists");
        shell("chmod g+r /etc/wayray/site.key");
        check(&group).assert_refused("chmod 600");
        shell("chmod g-r /etc/wayray/site.key");
        group.configure(ONE, "user = 'wayray'");
        check(&group).assert_refused("an account of its own");

        group.ctl(THREE, "site-key /etc/wayray/other.key");
        group.configure(THREE, "site_key = '/etc/wayray/other.key'");
        group.start_server(THREE);
        group.server(THREE).await_log("has another site key");
    });
}
