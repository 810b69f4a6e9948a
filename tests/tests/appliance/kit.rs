//! The kit that a PC boots from: the image, built once by the real command, and the network that serves it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use wayray_tests::site::{self, GATEWAY_UID, STATE_DIR, Site, shell};
use wayray_tests::{Process, Server, logs, program, target_dir, tool};

/// The folder in which the private machine has the image, the server's key and QEMU.
pub const KIT: &str = "/opt/logs/kit";

fn run(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?} failed");
}

/// The folder with the image and the server's key, which is built on first use.
static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let kit = target_dir().join("appliance");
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
    build.arg(kit.join("image")).arg("--client").arg(client).arg("--cache").arg(target_dir().join("terminal-cache"));
    build.arg("--fingerprint").arg(server.state_dir().join("fingerprint"));
    run(build.args(["--layout", "de", "--network", "192.0.2.0/24", "--append", "console=ttyS0 WAYRAY_LOG=info"]));
    kit
});

/// A test's copy of the kit. Dropping it removes the hard links, which would keep old images on the disk.
struct KitLinks(PathBuf);

impl Drop for KitLinks {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// Links the image and QEMU into the test's log folder, which the private machine can see.
fn link_kit() -> KitLinks {
    let kit = logs::folder().join("kit");
    let qemu = tool("qemu/files");
    assert!(qemu.exists(), "QEMU is missing; run `make test-appliance`");
    run(Command::new("cp").arg("-al").arg(&*BUILT).arg(&kit));
    run(Command::new("cp").arg("-al").arg(qemu).arg(kit.join("qemu")));
    KitLinks(kit)
}

/// Runs `test` on a private machine with the kit and its network. The site's server has not started.
pub fn enter(test: impl FnOnce(&mut Site)) {
    let _kit = if site::is_inside() { None } else { Some(link_kit()) };
    site::enter(|| {
        let _services = start_network();
        let mut site = Site::builder().config("listen = '[::]:4772'").prepare();
        shell(&format!(
            "install -d -m 755 {STATE_DIR}; install -d -m 700 -o {GATEWAY_UID} {STATE_DIR}/gateway
             install -m 600 -o {GATEWAY_UID} {KIT}/key/* {STATE_DIR}/gateway"
        ));
        test(&mut site);
    });
}

/// Builds a switch with this machine, the PC's port, and a router whose DHCP knows nothing of WayRay. Returns the
/// router and the boot server.
fn start_network() -> [Process; 2] {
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
    for service in &services {
        service.await_log("started");
    }
    services
}

/// Adds to the kernel's command line, as an administrator would by editing the boot script.
pub fn add_kernel_arguments(arguments: &str) {
    shell(&format!("sed -i 's|initrd=initrd.img|& {arguments}|' {KIT}/image/netboot/wayray.ipxe"));
}
