//! Debian's etcd, with every member in the namespace `etcd`.

use std::process::Command;

use wayray_tests::Process;
use wayray_tests::site::shell;

pub const ADDRESS: &str = "192.0.2.5";

pub struct Etcd {
    pub members: Vec<Process>,
    size: usize,
    is_tls: bool,
}

impl Etcd {
    /// Starts `size` members. With `is_tls`, they accept only clients with a certificate from `/etc/pki/ca.pem`.
    pub fn start(size: usize, is_tls: bool) -> Self {
        if is_tls {
            make_certificates();
        }
        let mut etcd = Self { members: Vec::new(), size, is_tls };
        etcd.start_members();
        etcd
    }

    /// Starts every member, on the data that it had, and waits until each is ready.
    pub fn start_members(&mut self) {
        self.members.clear();
        self.members = (0..self.size).map(|index| Process::spawn("etcd", &mut self.command(index))).collect();
        for member in &self.members {
            member.await_log("ready to serve client requests");
        }
    }

    pub fn urls(&self) -> Vec<String> {
        let scheme = if self.is_tls { "https" } else { "http" };
        (0..self.size).map(|index| format!("{scheme}://{ADDRESS}:{}", 2379 + 10 * index)).collect()
    }

    /// Runs `etcdctl`, and returns what it printed. The command must succeed.
    #[track_caller]
    pub fn ctl(&self, arguments: &str) -> String {
        let tls = "--cacert /etc/pki/ca.pem --cert /etc/pki/client.pem --key /etc/pki/client.key";
        let tls = if self.is_tls { tls } else { "" };
        let url = &self.urls()[0];
        shell(&format!("/opt/bin/etcdctl --endpoints {url} --dial-timeout 20s --command-timeout 20s {tls} {arguments}"))
    }

    fn command(&self, index: usize) -> Command {
        let url = &self.urls()[index];
        let peer = |index| format!("http://127.0.0.1:{}", 2380 + 10 * index);
        let peers: Vec<_> = (0..self.size).map(|index| format!("m{index}={}", peer(index))).collect();
        let mut line = format!(
            "--net=/run/netns/etcd /opt/bin/etcd --name m{index} --data-dir /var/lib/etcd-{index} --bcrypt-cost 4 \
             --listen-client-urls {url} --advertise-client-urls {url} --listen-peer-urls {own} \
             --initial-advertise-peer-urls {own} --initial-cluster {all} --enable-grpc-gateway=false",
            own = peer(index),
            all = peers.join(","),
        );
        if self.is_tls {
            line += " --cert-file /etc/pki/etcd.pem --key-file /etc/pki/etcd.key --client-cert-auth \
                     --trusted-ca-file /etc/pki/ca.pem";
        }
        let mut command = Command::new("nsenter");
        command.args(line.split_whitespace());
        command
    }
}

/// Makes an authority, with certificates for etcd and its clients, and another, `untrusted`, that has signed nothing.
fn make_certificates() {
    shell(&format!(
        r#"mkdir -p /etc/pki && cd /etc/pki
        make() {{
            name=$1 && shift
            openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /O=$name \
                -keyout $name.key -out $name.pem "$@"
        }}
        make ca
        make untrusted
        for leaf in etcd client; do
            make $leaf -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:{ADDRESS}
        done"#
    ));
}
