//! PAM's stages, as a greeter sees them.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use wayray_tests::site::{self, Site, User, shell};

use crate::login::conversation::Conversation;

/// The lines of a PAM file for every stage after `auth`.
const OTHER_STAGES: &str =
    "account required pam_unix.so\npassword required pam_unix.so sha512\nsession required pam_unix.so\n";
/// The secret of RFC 4226's example.
const OATH_USERS: &str = "HOTP alice - 3132333435363738393031323334353637383930\n";
/// The first code that this secret gives.
const FIRST_CODE: &str = "755224";

fn site_with_one_time_code() -> Site {
    fs::write("/etc/users.oath", OATH_USERS).unwrap();
    let auth = "auth optional pam_echo.so Welcome from %H\nauth requisite pam_unix.so nodelay\n\
                auth required pam_oath.so usersfile=/etc/users.oath\n";
    Site::builder().pam(&format!("{auth}{OTHER_STAGES}")).start()
}

#[test]
fn a_message_a_password_and_a_one_time_code_each_reach_the_greeter() {
    site::enter(|| {
        let site = site_with_one_time_code();
        let mut greeter = Conversation::open(&site);
        for (code, response) in [("000000", "refused auth_error: Wrong name or password."), (FIRST_CODE, "success")] {
            assert_eq!(greeter.begin("alice"), "info: Welcome from 127.0.0.1");
            assert_eq!(greeter.go_on(), "secret: Password:");
            assert!(greeter.answer(&site.alice.password).starts_with("secret: One-time password"));
            assert_eq!(greeter.answer(code), response);
        }
        assert_eq!(greeter.start(), "success");
        assert_eq!(site.alice.run("id -un"), "alice");
    });
}

#[test]
fn a_one_time_code_can_be_typed_at_the_login_screen() {
    site::enter(|| {
        let site = site_with_one_time_code();
        site.terminal().type_line("alice").type_line(&site.alice.password).type_line(FIRST_CODE).run("wait session");
    });
}

#[test]
fn an_expired_password_is_changed_even_after_a_typo() {
    site::enter(|| {
        let site = Site::start();
        shell("chage -d 0 alice");
        let mut greeter = Conversation::open(&site);
        let mut responses = vec![greeter.try_password("alice", &site.alice.password)];
        let old = &*site.alice.password;
        let mut answers = [old, "näw-1-Secret", "slip", old, "näw-1-Secret", "näw-1-Secret"].into_iter();
        while let Some((kind @ ("secret" | "info" | "error"), _)) = responses.last().unwrap().split_once(':') {
            responses.push(if kind == "secret" { greeter.answer(answers.next().unwrap()) } else { greeter.go_on() });
        }
        assert_eq!((responses.last().unwrap().as_str(), answers.next()), ("success", None), "{responses:#?}");
        for words in ["change your password", "Current password", "Retype", "do not match"] {
            assert!(responses.iter().any(|line| line.contains(words)), "{responses:#?}");
        }
        assert_eq!(greeter.try_password("alice", "näw-1-Secret"), "success");
    });
}

#[test]
fn an_expired_password_can_be_changed_at_the_login_screen() {
    site::enter(|| {
        let site = Site::start();
        shell("chage -d 0 alice");
        let mut terminal = site.terminal();
        let old = &site.alice.password;
        terminal
            .type_line("alice")
            .type_line(old)
            .type_line(old)
            .type_line("new-1-Secret")
            .type_line("new-1-Secret")
            .run("wait session");
    });
}

#[test]
fn changing_an_expired_password_skips_none_of_the_account_stage() {
    site::enter(|| {
        // The first line is Debian's.
        let account =
            "account [success=ok new_authtok_reqd=done default=die] pam_unix.so\naccount required pam_deny.so\n";
        let site = Site::builder().pam(&format!("auth required pam_unix.so\n{account}{OTHER_STAGES}")).start();
        shell("chage -d 0 alice");
        let mut terminal = site.terminal();
        let old = &site.alice.password;
        terminal.type_line("alice").type_line(old).type_line(old).type_line("new-1-Secret").type_line("new-1-Secret");
        site.server().await_log("event=failure user=alice address=127.0.0.1 service=wayray stage=account");
    });
}

#[test]
fn a_return_to_a_running_desktop_lets_modules_clean_up() {
    const MODULE: &str = r#"#include <security/pam_modules.h>
        #include <stdio.h>
        static void end(pam_handle_t *pam, void *data, int status) { fputs("the module cleans up\n", stderr); }
        int pam_sm_acct_mgmt(pam_handle_t *pam, int flags, int count, const char **words) {
            return pam_set_data(pam, "ticket", NULL, end);
        }"#;
    site::enter(|| {
        fs::write("/tmp/module.c", MODULE).unwrap();
        shell("cc -shared -fPIC /tmp/module.c -o /etc/module.so");
        let site = Site::builder()
            .pam(&format!("auth required pam_unix.so\n{OTHER_STAGES}account required /etc/module.so\n"))
            .start();
        let _terminals = [site.log_in(&site.alice), site.log_in(&site.alice)];
        site.server().await_log("the module cleans up");
    });
}

#[test]
fn the_account_stage_refuses_a_right_password_and_the_log_names_it() {
    site::enter(|| {
        let site = Site::start();
        shell("chage -E 1 alice");
        let mut greeter = Conversation::open(&site);
        assert!(greeter.try_password("alice", &site.alice.password).contains("expired"));
        assert!(greeter.go_on().starts_with("refused error: Your account may not log in now."));
        assert!(greeter.start().starts_with("refused"));
        site.server().await_log("event=failure user=alice address=127.0.0.1 service=wayray stage=account");
        assert!(site.rows("sessions").is_empty());
    });
}

#[test]
fn a_failing_session_stage_is_reported_and_leaves_nothing() {
    site::enter(|| {
        let site = Site::builder()
            .pam(&format!("auth required pam_unix.so\n{OTHER_STAGES}session required pam_deny.so\n"))
            .start();
        assert!(Conversation::open(&site).log_in(&site.alice).contains("could not start"));
        site.server().await_log("event=failure user=alice service=wayray stage=session");
        assert!(site.rows("sessions").is_empty());
    });
}

#[test]
fn a_module_that_hangs_blocks_nobody_else() {
    site::enter(|| {
        let builder = Site::builder();
        let entered = builder.bob.fifo("entered");
        let released = builder.bob.fifo("released");
        let script = format!("#!/bin/sh\n[ $PAM_USER != bob ] || {{ echo >{entered}; read line <{released}; }}\n");
        fs::write("/etc/slow", script).unwrap();
        fs::set_permissions("/etc/slow", fs::Permissions::from_mode(0o755)).unwrap();
        let site = builder
            .pam(&format!("auth required pam_exec.so /etc/slow\nauth required pam_unix.so\n{OTHER_STAGES}"))
            .start();
        let mut slow = site.terminal();
        slow.type_line("bob").type_line(&site.bob.password);
        entered.read_line();
        site.log_in(&site.alice);
        released.write_line("");
        slow.run("wait session");
    });
}

#[test]
fn the_shipped_pam_file_admits_people_and_no_service_account() {
    site::enter(|| {
        let site = Site::builder().pam(include_str!("../../../../deploy/wayray.pam")).start();
        let daemon = User::add("daemon2", 2010);
        shell("usermod -s /usr/sbin/nologin daemon2");
        fs::write("/etc/default/locale", "LANG=C.utf8\n").unwrap();
        let _terminal = site.log_in(&site.alice);
        assert_eq!(site.alice.run("echo $LANG; command -v wayrayctl"), "C.utf8\n/opt/bin/wayrayctl");
        assert!(Conversation::open(&site).try_password("daemon2", &daemon.password).contains("Wrong"));
    });
}

#[test]
fn a_desktop_that_cannot_be_limited_does_not_start() {
    site::enter(|| {
        let site = Site::builder().config("[users.alice]\nmax_tasks = 500").start();
        assert!(Conversation::open(&site).log_in(&site.alice).contains("could not start"));
        site.server().await_log("max_tasks need a logind session");
        site.log_in(&site.bob);
    });
}
