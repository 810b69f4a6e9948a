//! One recorded connection between a released terminal and gateway, played back to the current build of each.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use quinn::crypto::rustls::QuicServerConfig;
use quinn::{Endpoint, ServerConfig};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use wayray_protocol::wire::FromGateway;
use wayray_tests::{Image, Peer, Server, Terminal, WAIT_TIMEOUT, program};

use crate::{bytes, path};

/// Starts a server with the frozen key and ticket.
fn server() -> Server {
    let builder = Server::builder();
    let state = builder.home().join("wayray");
    fs::create_dir(&state).unwrap();
    fs::set_permissions(&state, fs::Permissions::from_mode(0o700)).unwrap();
    for name in ["state/server/gateway/key.pem", "state/server/gateway/certificate.pem", "state/ticket"] {
        fs::write(state.join(path(name).file_name().unwrap()), bytes(name)).unwrap();
    }
    builder.start()
}

/// Returns a QUIC endpoint on loopback with the frozen key.
fn listen() -> Endpoint {
    let certificate = CertificateDer::from_pem_slice(&bytes("state/server/gateway/certificate.pem")).unwrap();
    let key = PrivateKeyDer::from_pem_slice(&bytes("state/server/gateway/key.pem")).unwrap();
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, which a test on loopback can do without")]
    let tls = rustls::ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let tls = tls.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let mut tls = tls.with_single_cert(vec![certificate], key).unwrap();
    tls.alpn_protocols = vec![b"wayray".into()];
    let config = ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls).unwrap()));
    Endpoint::server(config, ([127, 0, 0, 1], 0).into()).unwrap()
}

#[test]
fn the_recorded_terminal_is_admitted_by_its_ticket_and_types() {
    let server = server();
    let mut earlier = server.terminal();
    let app = server.app("app");
    earlier.run("wait window app").sync();
    let mut peer = Peer::connect(&server);
    peer.send_bytes(&bytes("wire/talk-terminal.bin"));
    assert!(matches!(peer.receive(), FromGateway::Welcome(welcome) if welcome.version == 1));
    peer.sync(1000);
    assert_eq!((app.seen().text.as_str(), peer.picture().size()), ("Frozen", (256, 192)));
}

#[test]
fn the_recorded_gateway_is_trusted_by_its_ticket_and_shown() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let endpoint = runtime.block_on(async { listen() });
    let home = tempfile::tempdir().unwrap();
    let mut client = Server::isolated(program("wayray-client"), home.path());
    client.arg(endpoint.local_addr().unwrap().to_string()).args(["--size", "256x192", "--ticket"]);
    let mut terminal = Terminal::spawn(client.arg(path("state/ticket")));
    let (finished, test_ended) = tokio::sync::oneshot::channel::<()>();
    // A terminal may try again, on a machine that is too busy to answer in time.
    let replay = async move {
        let mut open = Vec::new();
        while let Some(incoming) = endpoint.accept().await {
            let Ok(connection) = incoming.await else { continue };
            let Ok((mut control, requests)) = connection.accept_bi().await else { continue };
            control.write_all(&bytes("wire/talk-gateway.bin")).await.unwrap();
            let mut pictures = connection.open_uni().await.unwrap();
            pictures.write_all(&bytes("wire/talk-pictures.bin")).await.unwrap();
            open.push((connection, control, requests, pictures));
        }
    };
    runtime.spawn(replay);
    std::thread::scope(|scope| {
        scope.spawn(|| runtime.block_on(async { tokio::time::timeout(2 * WAIT_TIMEOUT, test_ended).await }));
        // Dropping this sender, even in a panic, stops the runtime.
        let _finished = finished;
        let expected = Image::load(&path("wire/talk.png"));
        terminal.run("wait session\nwait window app").await_stats(|stats| stats["frames"].as_u64() > Some(0));
        terminal.await_picture(|shown| *shown == expected);
    });
}
