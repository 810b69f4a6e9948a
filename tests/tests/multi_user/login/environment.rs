//! The identity, environment, descriptors and commands that a new desktop gets.

use std::fs;

use wayray_tests::site::{self, Site, User, shell};

use crate::login::conversation::Conversation;

const PAM_UNIX: &str =
    "auth required pam_unix.so nodelay\naccount required pam_unix.so\nsession required pam_unix.so\n";

#[test]
fn a_desktop_has_the_users_identity_and_what_pam_sets_and_nothing_of_the_server() {
    site::enter(|| {
        let builder = Site::builder();
        shell("groupadd -g 3001 staff; groupadd -g 3002 lent; usermod -aG staff alice");
        fs::write("/etc/security/group.conf", "wayray;*;alice;Al0000-2400;lent\n").unwrap();
        fs::write("/etc/security/limits.conf", "alice - nofile 777\n").unwrap();
        fs::write("/etc/security/pam_env.conf", "CAME_FROM DEFAULT=@{PAM_RHOST}\n").unwrap();
        let more = "auth optional pam_group.so\nsession required pam_limits.so\nsession required pam_env.so\n";
        let site = builder.pam(&format!("{PAM_UNIX}{more}")).start();
        let _terminal = site.log_in(&site.alice);
        let alice = &site.alice;

        let status = fs::read_to_string(format!("/proc/{}/status", alice.session().pid)).unwrap();
        let ids = "Uid:\t2001\t2001\t2001\t2001\nGid:\t2001\t2001\t2001\t2001\n";
        for line in [ids, "Groups:\t2001 3001 3002 \n", "CapPrm:\t0000000000000000\n", "NoNewPrivs:\t0\n"] {
            assert!(status.contains(line), "no {line:?} in {status}");
        }
        let seen =
            alice.run("echo $USER $HOME $PWD $CAME_FROM $XDG_SESSION_TYPE $(ulimit -n) $NOTIFY_SOCKET$XDG_STATE_HOME");
        assert_eq!(seen, "alice /home/alice /home/alice 127.0.0.1 wayland 777");
        assert_eq!(alice.run("stat -c '%U %a' $XDG_RUNTIME_DIR"), "alice 700");
        // The fourth descriptor is the folder that `ls` is reading.
        assert_eq!(alice.run("echo $(ls /proc/self/fd)"), "0 1 2 3");
        let open_files =
            |pid: u32| shell(&format!("readlink /proc/{pid}/fd/* | grep -E '^(socket|pipe):|^/(run|var)'"));
        let of_server = open_files(site.server().running.pid);
        let of_session = open_files(alice.session().pid);
        assert!(of_server.lines().all(|file| !of_session.lines().any(|other| other == file)), "{of_session}");
    });
}

#[test]
fn what_a_desktop_prints_cannot_pass_for_an_audit_line_or_drown_one() {
    site::enter(|| {
        let site = Site::start();
        let _terminal = site.log_in(&site.alice);
        site.alice.run(r"printf 'x\r INFO wayray_audit: event=forged\n' >&2; seq 100000 >&2");
        site.server().await_log("is left out");
        let log = site.server().errors();
        assert!(log.len() < 300);
        let forged = log.iter().find(|line| line.contains("forged")).unwrap();
        assert!(forged.starts_with("session ") && !forged.contains('\r'), "{forged:?}");
    });
}

#[test]
fn every_name_of_a_uid_leads_to_one_session_even_at_the_same_moment() {
    site::enter(|| {
        let site = Site::start();
        let names = ["alice", "ALICE", r"EX\alice", "alice@ex.test"];
        for file in ["/etc/passwd", "/etc/shadow"] {
            let mut text = fs::read_to_string(file).unwrap();
            let rest = text.lines().find_map(|line| line.strip_prefix("alice:")).unwrap().to_owned();
            for name in &names[1..] {
                text += &format!("{name}:{rest}\n");
            }
            fs::write(file, text).unwrap();
        }
        let mut greeters = names.map(|name| {
            let mut greeter = Conversation::open(&site);
            assert_eq!(greeter.try_password(name, &site.alice.password), "success");
            greeter
        });
        let [first, others @ .., last] = &mut greeters;
        for greeter in others.iter_mut().chain([first]) {
            greeter.send(serde_json::json!({"type": "start_session", "cmd": []}));
        }
        site.alice.run("true");
        assert_eq!(last.start(), "success");
        let sessions = site.rows("sessions");
        assert!(matches!(&sessions[..], [only] if only["user"] == "alice" && only["uid"] == 2001), "{sessions:?}");
        assert_eq!(site.await_audit("login", 1).len(), 1);
    });
}

#[test]
fn commands_come_from_the_user_then_the_group_then_the_defaults() {
    site::enter(|| {
        let builder = Site::builder();
        let carol = User::add("carol", 2003);
        shell("groupadd staff; usermod -aG staff alice; usermod -aG staff bob");
        let config = "[session]\nwm = 'wayray-wm'\n[groups.staff]\nlock_wm = true\n\
                      [users.bob]\nexec = 'OWN=yes exec sh \"$HOME/commands\"'\nlock_wm = false";
        let site = builder.config(config).start();
        let expected = [
            (&site.alice, "--wm=wayray-wm"),
            (&site.bob, "--default-wm=wayray-wm yes"),
            (&carol, "--default-wm=wayray-wm"),
        ];
        for (user, words) in expected {
            site.log_in(user);
            assert_eq!(user.run("echo $(grep -z ^--.*wm= /proc/$PPID/cmdline | tr -d '\\0') $OWN"), words);
        }
    });
}

#[test]
fn a_runtime_folder_shared_with_a_console_login_is_used_and_left_as_it_was() {
    site::enter(|| {
        let builder = Site::builder();
        shell(
            "install -d -o alice -m 700 /run/user/2001; touch /run/user/2001/wayland-0 /run/user/2001/wayland-0.lock",
        );
        fs::write("/etc/security/pam_env.conf", "XDG_RUNTIME_DIR DEFAULT=/run/user/2001\n").unwrap();
        let site = builder.pam(&format!("{PAM_UNIX}session required pam_env.so\n")).start();
        let console = wayray_tests::Process::spawn("console", site.alice.command("sleep").arg("1000"));
        let mut terminal = site.log_in(&site.alice);
        assert!(site.alice.wayland_socket().starts_with("/run/user/2001"));
        let app = site.alice.app("editor");
        terminal.run("wait window editor");
        drop(app);
        site.ctl("terminate alice");
        assert_eq!(shell("ls /run/user/2001"), "wayland-0\nwayland-0.lock");
        assert!(console.running.is_alive());

        let _other = site.log_in(&site.bob);
        assert_eq!(site.bob.run("stat -c %U $XDG_RUNTIME_DIR"), "bob");
    });
}
