//! The image, built once by the real command, and the room that it boots in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use wayray_tests::site::{self, GATEWAY_UID, STATE_DIR, Site, shell};
use wayray_tests::{Process, Server, logs, program};

/// Where the private machine has the image, the server's key and QEMU.
pub const KIT: &str = "/opt/logs/kit";

fn run(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?} failed");
}

fn target() -> PathBuf {
    program("wayray-client").ancestors().nth(2).unwrap().into()
}

static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let kit = target().join("appliance");
    fs::create_dir_all(kit.join("key")).unwrap();
    // The image needs the pin before the private machine exists, so that one is given this server's key.
    let server = Server::start();
    for file in ["key.pem", "certificate.pem"] {
        fs::copy(server.state_dir().join(file), kit.join("key").join(file)).unwrap();
    }
    let client = server.home().join("wayray-client");
    run(Command::new("strip").arg(program("wayray-client")).arg("-o").arg(&client));
    let mut build =
        Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("../deploy/terminal/wayray-terminal-image"));
    build.arg(kit.join("image")).arg("--client").arg(client).arg("--cache").arg(target().join("terminal-cache"));
    build.arg("--fingerprint").arg(server.state_dir().join("fingerprint"));
    run(build.args(["--layout", "de", "--network", "192.0.2.0/24", "--append", "console=ttyS0 WAYRAY_LOG=info"]));
    kit
});

/// Removes hard links that would keep old images on the disk.
struct Borrowed(PathBuf);

impl Drop for Borrowed {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

pub fn enter(test: impl FnOnce(&mut Site)) {
    let _kit = (!site::is_inside()).then(|| {
        let (kit, qemu) = (logs::folder().join("kit"), target().join("tools/qemu/files"));
        assert!(qemu.exists(), "QEMU is missing; run `make test-appliance`");
        run(Command::new("cp").arg("-al").arg(&*BUILT).arg(&kit));
        run(Command::new("cp").arg("-al").arg(qemu).arg(kit.join("qemu")));
        Borrowed(kit)
    });
    site::enter(|| {
        let _services = wire_room();
        let mut site = Site::builder().config("listen = '[::]:4772'").prepare();
        shell(&format!(
            "install -d -m 755 {STATE_DIR}; install -d -m 700 -o {GATEWAY_UID} {STATE_DIR}/gateway
             install -m 600 -o {GATEWAY_UID} {KIT}/key/* {STATE_DIR}/gateway"
        ));
        test(&mut site);
    });
}

/// A switch with this machine, the PC's port, and a router whose DHCP knows nothing of WayRay.
fn wire_room() -> [Process; 2] {
    shell(&format!(
        "ip link add switch type bridge mcast_snooping 0; ip address add 192.0.2.10/24 dev switch; ip link set switch up
         ip tuntap add pc mode tap; ip link set pc master switch up
         ip netns add router; ip link add uplink type veth peer name lan netns router; ip link set uplink master switch up
         ip -n router address add 192.0.2.1/24 dev lan; ip -n router link set lan up
         sed 's|^tftp-root=.*|tftp-root={KIT}/image/netboot|' {KIT}/image/dnsmasq.conf >/run/boot.conf"
    ));
    let mut router = Command::new("nsenter");
    router.args(["--net=/run/netns/router", "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv"]);
    router.args(["--no-hosts", "--local=/#/", "--domain=lab.test", "--no-ping", "--leasefile-ro"]);
    router.arg("--dhcp-range=192.0.2.100,192.0.2.150");
    let mut boot = Command::new("dnsmasq");
    boot.args(["--conf-file=/run/boot.conf", "--keep-in-foreground", "--log-facility=-", "--leasefile-ro"]);
    let services = [Process::spawn("router", &mut router), Process::spawn("boot", &mut boot)];
    services.iter().for_each(|service| service.await_log("started"));
    services
}

/// As an administrator would edit the boot script.
pub fn add_kernel_words(words: &str) {
    shell(&format!("sed -i 's|initrd=initrd.img|& {words}|' {KIT}/image/netboot/wayray.ipxe"));
}
