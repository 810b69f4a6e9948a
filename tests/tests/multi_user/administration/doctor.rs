//! `wayrayctl doctor` on an installation.

use std::net::UdpSocket;

use rustix::process::Signal;
use serde_json::Value;
use wayray_tests::Process;
use wayray_tests::site::{self, Site, shell};

/// Runs `wayrayctl doctor`. Returns the checks that fail, and the check of the key, each as `name: detail`.
fn doctor(site: &Site) -> (Vec<String>, String) {
    let ended = Process::spawn("doctor", site.command("wayrayctl").args(["doctor", "--json"])).finish();
    let report: Value = serde_json::from_str(&ended.output.concat()).unwrap();
    let checks = report["checks"].as_array().unwrap();
    let line = |check: &Value| format!("{}: {}", check["name"].as_str().unwrap(), check["detail"].as_str().unwrap());
    let failures: Vec<_> = checks.iter().filter(|check| check["status"] == "failed").map(line).collect();
    assert_eq!(ended.status.success(), failures.is_empty());
    (failures, checks.iter().filter(|check| check["name"] == "key").map(line).collect())
}

#[test]
fn doctor_passes_a_good_installation_and_names_the_fix_for_each_fault() {
    site::enter(|| {
        let mut site = Site::builder().pam(include_str!("../../../../deploy/wayray.pam")).start();
        let (failures, key) = doctor(&site);
        assert!(failures.is_empty() && key.ends_with(&site.fingerprint()), "{failures:?} {key}");

        site.stop_server(Signal::TERM);
        let _squatter = UdpSocket::bind(site.address).unwrap();
        site.configure("lisen = 1");
        shell("chmod 644 /var/lib/wayray/gateway/key.pem; echo 'auth [default=die] pam_absent.so' >>/etc/pam.d/wayray");
        let fixes = ["did you mean `listen`", "chmod 600", "`ss -ulp`", "needs \"pam_absent.so\""];
        let failures = doctor(&site).0;
        assert!(
            failures.len() == 4 && failures.iter().zip(fixes).all(|(line, fix)| line.contains(fix)),
            "{failures:#?}"
        );
    });
}
