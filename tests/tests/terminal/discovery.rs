//! A terminal that is given no server finds one. All multicast and DNS stay between two private network namespaces.

use std::fs;
use std::process::Command;

use wayray_tests::site::{self, Site, shell};
use wayray_tests::{Process, Server, Terminal, program};

const SERVER_V4: &str = "192.0.2.1";
const SERVER_V6: &str = "2001:db8::1";
const WRONG_FINGERPRINT: &str = "0707070707070707070707070707070707070707070707070707070707070707";

/// Creates the terminal's namespace, `desk`, and a veth pair to it. Each end has a link-local IPv6 address, and no
/// other.
fn create_veth_pair() {
    shell(
        "ip netns add desk; ip -n desk link set lo up; ip link add cable type veth peer name cable netns desk
         ip address add fe80::1/64 dev cable nodad; ip -n desk address add fe80::2/64 dev cable nodad
         ip link set cable addrgenmode none up; ip -n desk link set cable addrgenmode none up
         until ip link show cable | grep -q 'state UP' && ip -n desk link show cable | grep -q 'state UP'; do :; done
         rm -f /etc/resolv.conf; echo 'nameserver 127.0.0.1' >/etc/resolv.conf",
    );
}

fn add_addresses() {
    shell(&format!(
        "ip address add {SERVER_V4}/24 dev cable; ip address add {SERVER_V6}/64 dev cable nodad
         ip -n desk address add 192.0.2.2/24 dev cable; ip -n desk address add 2001:db8::2/64 dev cable nodad"
    ));
}

fn serve_dns(records: &[&str]) -> Process {
    fs::write("/etc/resolv.conf", format!("search other.test lab.test\nnameserver {SERVER_V4}\n")).unwrap();
    shell("sed -i 's/^hosts:.*/hosts: files dns/' /etc/nsswitch.conf");
    let mut dnsmasq = Command::new("dnsmasq");
    dnsmasq.args(["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--local=/#/"]);
    let dnsmasq = Process::spawn("dns", dnsmasq.args(records));
    dnsmasq.await_log("started");
    dnsmasq
}

fn terminal(arguments: &[&str]) -> Terminal {
    let mut client = Server::isolated("nsenter", "/root".as_ref());
    client.arg("--net=/run/netns/desk").arg(program("wayray-client")).args(["--size", "640x480"]);
    Terminal::spawn(client.args(arguments))
}

/// Starts a terminal, waits for the greeter, and returns the terminal's address as the server sees it.
fn connect(site: &Site, arguments: &[&str]) -> String {
    let mut terminal = terminal(arguments);
    terminal.run("wait greeter");
    site.rows("terminals").last().unwrap()["address"].to_string()
}

#[test]
fn mdns_finds_a_server_whose_network_came_later_with_only_link_local_ipv6() {
    site::enter(|| {
        let site = Site::builder().config("listen = '[::]:4772'").start();
        create_veth_pair();
        assert!(connect(&site, &["--fingerprint", &site.fingerprint()]).contains("fe80::2"));
    });
}

#[test]
fn mdns_gives_the_port_over_ipv4_and_never_trust() {
    site::enter(|| {
        create_veth_pair();
        add_addresses();
        let site = Site::builder().config("listen = '0.0.0.0:5000'").start();
        terminal(&["--fingerprint", WRONG_FINGERPRINT]).process.finish().assert_refused(&site.fingerprint());
        assert!(site.rows("terminals").is_empty());
        assert!(connect(&site, &["--fingerprint", &site.fingerprint()]).contains("192.0.2.2"));
    });
}

#[test]
fn a_server_that_does_not_announce_is_found_by_its_srv_record_past_a_dead_one() {
    site::enter(|| {
        create_veth_pair();
        add_addresses();
        let site = Site::builder().config("listen = '[::]:5000'\nannounce = false").start();
        let pin = ["--fingerprint", &site.fingerprint()];
        terminal(&pin).process.finish().assert_refused("no server was found");
        let _dns = serve_dns(&[
            &format!("--host-record=desk.lab.test,{SERVER_V4}"),
            "--srv-host=_wayray._udp.lab.test,desk.lab.test,4999,1",
            "--srv-host=_wayray._udp.lab.test,desk.lab.test,5000,2",
        ]);
        assert!(connect(&site, &pin).contains("192.0.2.2"));
    });
}

#[test]
fn the_settings_come_first_and_then_every_address_of_the_well_known_name() {
    site::enter(|| {
        create_veth_pair();
        add_addresses();
        let site = Site::builder().config("listen = '[::]:4772'\nannounce = false").start();
        let _dns = serve_dns(&[&format!("--host-record=wayray-servers.lab.test,192.0.2.99,{SERVER_V6}")]);
        for (servers, seen) in [(SERVER_V4, "192.0.2.2"), ("gone.lab.test", "2001:db8::2")] {
            let settings = format!("fingerprint = '{}'\nservers = ['{servers}']", site.fingerprint());
            fs::write("/etc/wayray/client.toml", settings).unwrap();
            assert!(connect(&site, &[]).contains(seen));
        }
    });
}
