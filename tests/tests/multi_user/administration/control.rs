//! The commands of `wayrayctl`, as root and as a user; and the hooks and audit lines of a session.

use std::os::unix::net::UnixStream;

use wayray_tests::site::{self, Site, User, shell};
use wayray_tests::{Process, ProcessOutput, program};

fn ctl_as(user: &User, arguments: &str) -> ProcessOutput {
    Process::spawn("wayrayctl", user.command(program("wayrayctl")).args(arguments.split(' '))).finish()
}

#[test]
fn root_sees_and_ends_every_session() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        let mut second = site.log_in(&site.bob);
        let _third = site.terminal();
        let terminals = site.rows("terminals");
        let summary: Vec<_> =
            terminals.iter().map(|row| (row["state"].as_str().unwrap(), row["user"].as_str())).collect();
        assert_eq!(summary, [("desktop", Some("alice")), ("desktop", Some("bob")), ("login", None)]);
        assert!(terminals.iter().all(|row| row["round_trip_ms"].as_f64() > Some(0.0) && row["loss"].is_number()));
        assert!(site.ctl("terminals").lines().nth(1).unwrap().contains("127.0.0.1  desktop  alice"));

        site.ctl("detach alice");
        first.run("wait greeter");
        let table = site.ctl("sessions");
        assert!(
            table.contains("alice  2001  detached  -") && table.contains("bob    2002  attached  127.0.0.1"),
            "{table}"
        );
        let session = site.bob.session();
        site.ctl(&format!("terminate {}", site.rows("sessions")[1]["id"].as_str().unwrap()));
        assert!(!session.is_alive());
        second.run("wait greeter");
        assert_eq!(site.rows("sessions").len(), 1);
    });
}

#[test]
fn a_user_acts_on_their_own_session_alone() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        let _second = site.log_in(&site.bob);
        let listed = ctl_as(&site.alice, "sessions --json").output.concat();
        assert!(listed.contains("alice") && !listed.contains("bob"), "{listed}");
        let id = site.bob.run("echo $WAYRAY_SESSION");
        for command in ["detach bob", "terminate bob", &format!("terminate {id}"), "detach nobody"] {
            ctl_as(&site.alice, command).assert_refused("you have no session");
        }
        for command in ["terminals", "terminals approve 1", "terminals revoke 1", "cards enrol alice --terminal 1"] {
            ctl_as(&site.alice, command).assert_refused("only root");
        }
        site.alice.run("wayrayctl detach");
        first.run("wait greeter");
        assert!(ctl_as(&site.alice, "terminate").status.success());
        ctl_as(&site.alice, "detach").assert_refused("you have no desktop");
        assert!(matches!(&site.rows("sessions")[..], [only] if only["user"] == "bob" && only["state"] == "attached"));
    });
}

#[test]
fn wayrayctl_finds_a_server_in_other_folders_and_is_not_blocked_by_silent_clients() {
    site::enter(|| {
        let site = Site::builder().config("runtime_dir = '/run/other/place'").start();
        let _terminal = site.log_in(&site.alice);
        let _silent: Vec<_> = (0..40).map(|_| UnixStream::connect("/run/other/place/control").unwrap()).collect();
        shell("mv /etc/wayray/server.toml /etc/moved.toml");
        ctl_as(&site.alice, "sessions").assert_refused("no server listens at \"/run/wayray/control\"");
        assert!(site.ctl("--config /etc/moved.toml sessions").contains("alice"));
        assert!(site.alice.run("wayrayctl sessions").contains("alice"));
    });
}

#[test]
fn approvals_and_cards_are_kept_listed_and_removed() {
    site::enter(|| {
        let mut site = Site::builder().config("[cards]\nenrol = false").start();
        let mut terminal = site.terminal();
        let row = site.rows("terminals").remove(0);
        let id = &row["id"];
        let key = row["key"].as_str().unwrap();
        site.ctl(&format!("terminals approve {id} --note=Room-4"));
        terminal.run("card insert 04A1B2C3").sync();
        site.ctl(&format!("cards enrol bob --terminal {id}"));
        terminal.sync().type_line(&site.bob.password).run("wait session");
        drop(terminal);
        site.stop_server(rustix::process::Signal::KILL);
        site.start_server();

        let row = site.rows("terminals").remove(0);
        assert!(row["state"] == "offline" && row["key"] == key && row["approved"] == true && row["note"] == "Room-4");
        site.ctl(&format!("terminals revoke {key}"));
        assert!(site.rows("terminals").is_empty());
        assert_eq!(shell("grep -rli 04A1B2C3 /var/lib/wayray /run/wayray/sessions || true"), "");
        let card = site.rows("cards")[0]["id"].as_str().unwrap().to_owned();
        assert_eq!(ctl_as(&site.alice, "cards --json").output, ["[]"]);
        ctl_as(&site.alice, &format!("cards remove {card}")).assert_refused("there is no card");
        assert!(ctl_as(&site.bob, &format!("cards remove {card}")).status.success());
        assert!(site.rows("cards").is_empty());
    });
}

#[test]
fn each_step_of_a_desktops_life_is_one_audit_line_and_runs_its_hook_in_order() {
    site::enter(|| {
        let builder = Site::builder();
        let hook_output = builder.bob.fifo("hooks");
        let hook = |name| {
            format!("{name} = 'echo {name} $WAYRAY_USER $WAYRAY_UID $WAYRAY_ADDRESS $WAYRAY_REASON >{hook_output}'")
        };
        let site = builder.config(&format!("[hooks]\n{}\n{}", hook("attach"), hook("detach"))).start();
        let _first = site.log_in(&site.alice);
        let mut second = site.log_in(&site.alice);
        site.ctl("detach alice");
        second.log_in(&site.alice);
        site.alice.log_out(0);
        for reason in ["moved", "requested", "ended"] {
            assert_eq!(hook_output.read_line(), "attach alice 2001 127.0.0.1 password");
            assert_eq!(hook_output.read_line(), format!("detach alice 2001 127.0.0.1 {reason}"));
        }
        site.await_audit("logout", 1);
        let log = site.server().errors();
        let events: Vec<_> = log.iter().filter_map(|line| line.split_once(" event=")?.1.split(' ').next()).collect();
        assert_eq!(events, ["login", "move", "detach", "move", "logout"]);
    });
}
