//! The checks that `wayrayctl doctor` makes of video devices.

use serde_json::Value;
use wayray_tests::{Process, Server, logs, program};

use crate::video_hardware::double::{CONTEXTS, DriverDouble, GARBAGE};

/// The checks that these tests read. The others depend on whether this machine has a server installed.
const VIDEO_CHECKS: [&str; 3] = ["x264", "vaapi-encode", "vaapi-decode"];

/// Runs `wayrayctl doctor` and returns its report, after asserting that the verdict matches the checks and the exit
/// status.
fn doctor(encoder: &str, node: Option<&str>, faults: &[(&str, &str)]) -> Value {
    let double = DriverDouble::start();
    let mut command = Server::isolated(program("wayrayctl"), &logs::folder());
    command.args(["doctor", "--json", "--encoder", encoder, "--render-node", node.unwrap_or(&double.node)]);
    let ended = Process::spawn("doctor", command.envs(double.variables()).envs(faults.iter().copied())).finish();
    assert!(ended.errors.is_empty(), "a library's log got through: {ended:#?}");
    let report: Value = serde_json::from_str(&ended.output.concat()).unwrap();
    let has_failure = report["checks"].as_array().unwrap().iter().any(|check| check["status"] == "failed");
    assert_eq!((&report["ok"], ended.status.code()), (&(!has_failure).into(), Some(i32::from(has_failure))));
    report
}

fn statuses(report: &Value) -> Vec<&str> {
    let video_checks = report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|check| VIDEO_CHECKS.iter().any(|&name| check["name"] == name));
    video_checks.map(|check| check["status"].as_str().unwrap()).collect()
}

#[test]
fn a_working_device_passes_with_figures() {
    let report = doctor("VAAPI", None, &[]);
    assert_eq!(statuses(&report), ["ok"; 3]);
    assert_eq!(report["encoder"], "vaapi");
    assert!((0..3).all(|index| report["checks"][index]["figures"]["psnr_db"].as_f64().unwrap() > 38.0));
}

#[test]
fn an_unusable_device_fails_only_when_it_is_chosen() {
    let report = doctor("auto", None, &[(CONTEXTS, "0")]);
    assert_eq!(statuses(&report), ["ok", "unavailable", "unavailable"]);
    assert_eq!(report["encoder"], "x264");

    let report = doctor("vaapi", Some("no-such-node"), &[]);
    assert_eq!(statuses(&report), ["ok", "failed", "unavailable"]);
    assert!(report["checks"][1]["detail"].as_str().unwrap().contains("does not exist; name a render node"));
}

#[test]
fn a_device_that_returns_garbage_fails() {
    for kind in ["1", "2"] {
        let report = doctor("auto", None, &[(GARBAGE, kind)]);
        assert_eq!(statuses(&report), ["ok", "failed", "failed"]);
    }
}
