//! Metrics, health, `wayrayctl top` and the log's formats.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};
use wayray_tests::site::{self, Site};
use wayray_tests::{Process, logs, scene, tool};

const ALERTS: &str = include_str!("../../../../deploy/monitoring/alerts.yml");
const DASHBOARD: &str = include_str!("../../../../deploy/monitoring/dashboard.json");

/// Requests `path` from the metrics port, and returns the status and the body.
fn http_get(site: &Site, path: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(site.address).unwrap();
    let mut answer = String::new();
    write!(stream, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
}

/// Returns the value of one series on a page of metrics.
fn metric(page: &str, series: &str) -> f64 {
    let line = page.lines().find_map(|line| line.strip_prefix(&format!("wayray_{series} ")));
    line.unwrap_or_else(|| panic!("no {series} in {page}")).parse().unwrap()
}

fn promtool(arguments: &str, file: &Path) {
    let paths = ["promtool", "prometheus"].map(|package| tool(&format!("{package}/usr/bin/promtool")));
    let path = paths.into_iter().find(|path| path.exists()).expect("promtool is missing; run `make test-deps`");
    let script = format!("\"$0\" {arguments} \"$1\"");
    let ended = Process::spawn("promtool", Command::new("sh").args(["-c", &script]).args([&path, file])).finish();
    assert!(ended.status.success(), "{ended:#?}");
}

#[test]
fn metrics_count_what_happens_and_pass_promtool() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        let mut second = site.terminal();
        second.type_line("bob").type_line("a guess").run("wait window Wrong");
        first.sync();
        let (status, page) = http_get(&site, "/metrics");
        assert_eq!(status, 200);
        for series in ["sessions{state=\"attached\"}", "logins_total{kind=\"login\"}", "terminals{state=\"login\"}"] {
            assert_eq!(metric(&page, series), 1.0, "{series}");
        }
        assert_eq!(metric(&page, "login_failures_total{stage=\"auth\"}"), 1.0);
        assert!(metric(&page, "frame_delay_seconds_count") >= 2.0 && metric(&page, "round_trip_seconds_sum") > 0.0);
        assert!(!page.contains("alice") && !page.contains("bob"));

        first.process.finish();
        site.await_audit("detach", 1);
        let later = http_get(&site, "/metrics?again").1;
        assert_eq!(metric(&later, "sessions{state=\"detached\"}"), 1.0);
        assert!(metric(&later, "sent_bytes_total") >= metric(&page, "sent_bytes_total"));
        fs::write(logs::folder().join("metrics.txt"), later).unwrap();
    });
    if !site::is_inside() {
        let file = logs::folder().join("metrics.txt");
        promtool("check metrics <", &file);
        let page = fs::read_to_string(file).unwrap();
        let queries = format!("{ALERTS}{DASHBOARD}");
        let words = queries.split(|letter: char| !letter.is_ascii_lowercase() && letter != '_');
        for name in words.filter(|word| word.starts_with("wayray_")) {
            assert!(page.lines().any(|line| line.split(['{', ' ']).next() == Some(name)), "{name} is not served");
        }
    }
}

#[test]
fn the_alerts_fire_and_the_dashboards_queries_parse() {
    promtool(
        "test rules",
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/multi_user/administration/alerts-test.yml"),
    );
    let dashboard: Value = serde_json::from_str(DASHBOARD).unwrap();
    let targets = dashboard["panels"].as_array().unwrap().iter().flat_map(|panel| panel["targets"].as_array().unwrap());
    let queries = targets.map(|target| target["expr"].as_str().unwrap().replace("$__rate_interval", "1m"));
    let rules: Vec<_> =
        (0..).zip(queries).map(|(at, query)| json!({ "record": format!("q{at}"), "expr": query })).collect();
    let file = logs::file("queries.yml");
    fs::write(&file, json!({ "groups": [{ "name": "dashboard", "rules": rules }] }).to_string()).unwrap();
    promtool("check rules", &file);
}

#[test]
fn the_manuals_scrape_settings_are_good() {
    let manual = include_str!("../../../../docs/monitoring.md");
    let file = logs::file("prometheus.yml");
    fs::write(&file, manual.split("```yaml").nth(1).unwrap().split("```").next().unwrap()).unwrap();
    promtool("check config", &file);
}

#[test]
fn a_request_may_have_16_kib() {
    site::enter(|| {
        let site = Site::start();
        let is_answered = |bytes: usize| {
            let start = "GET /health HTTP/1.1\r\nA: ";
            let end = "\r\n\r\n";
            let mut stream = TcpStream::connect(site.address).unwrap();
            let mut answer = Vec::new();
            let request = [start, &"a".repeat(bytes - start.len() - end.len()), end].concat();
            // The server may hang up before it has read all.
            let _ = stream.write_all(request.as_bytes()).and_then(|()| stream.read_to_end(&mut answer));
            answer.starts_with(b"HTTP/1.1 200")
        };
        assert_eq!([16 << 10, (16 << 10) + 1].map(is_answered), [true, false]);
    });
}

#[test]
fn health_needs_the_server_too_and_bad_clients_harm_nobody() {
    site::enter(|| {
        let site = Site::start();
        let _silent = TcpStream::connect(site.address).unwrap();
        // The server may hang up before all of it is written.
        let _ = TcpStream::connect(site.address).unwrap().write_all(&vec![b'x'; 1 << 20]);
        assert_eq!(http_get(&site, "/health"), (200, "ok\n".into()));
        assert_eq!(http_get(&site, "/").0, 404);
        site.ctl("drain");
        assert_eq!(http_get(&site, "/health"), (200, "ok\ndraining\n".into()));
        site.server().running.signal(Signal::STOP);
        assert_eq!(http_get(&site, "/health").0, 503);
        site.server().running.signal(Signal::CONT);
        assert_eq!(http_get(&site, "/health").0, 200);
    });
}

#[test]
fn a_taken_metrics_port_is_named_and_the_endpoint_can_be_off() {
    site::enter(|| {
        let mut site = Site::builder().prepare();
        let taken = TcpListener::bind(site.address).unwrap();
        site.start_server();
        site.server().await_log("no metrics on TCP");
        drop((site.terminal(), taken));
        site.stop_server(Signal::TERM);
        site.configure("[metrics]\nenabled = false");
        site.start_server();
        assert!(TcpStream::connect(site.address).is_err());
    });
}

#[test]
fn top_puts_the_busy_user_first() {
    site::enter(|| {
        let site = Site::start();
        let _first = site.log_in(&site.alice);
        let _second = site.log_in(&site.bob);
        let busy = site.bob.spawn("sha256sum /dev/zero");
        let page = site.bob.app("page");
        page.animate(scene::page);
        let rows = site.rows("top");
        assert_eq!(
            [&rows[0]["user"], &rows[1]["user"], &rows[1]["fps"]],
            [&json!("bob"), &json!("alice"), &json!(0.0)]
        );
        for figure in ["cpu_percent", "memory_mb", "fps", "bytes_per_second", "delay_ms"] {
            assert!(rows[0][figure].as_f64() > Some(0.0), "{figure} in {rows:?}");
        }
        page.pause();
        let table = site.ctl("top");
        assert!(table.lines().nth(1).is_some_and(|row| row.starts_with("bob") && row.contains("sha256sum")), "{table}");
        busy.signal(Signal::KILL);
    });
}

#[test]
fn a_json_log_is_one_object_a_line_and_a_desktop_cannot_forge_one() {
    site::enter(|| {
        let site = Site::builder().config("log_format = \"json\"").start();
        let _terminal = site.log_in(&site.alice);
        site.alice.run(r#"echo '","source":"audit"} ERROR forged' >&2"#);
        site.server().await_log("forged");
        let lines: Vec<Value> = site.server().errors().iter().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert!(lines.iter().all(|line| line["time"].is_string() && line["level"] != "error"));
        let audit: Vec<_> = lines.iter().filter(|line| line["source"] == "audit").collect();
        assert_eq!((audit.len(), &audit[0]["event"], &audit[0]["user"]), (1, &json!("login"), &json!("alice")));
        assert!(["server", "gateway"].iter().all(|source| lines.iter().any(|line| line["source"] == *source)));
    });
}
