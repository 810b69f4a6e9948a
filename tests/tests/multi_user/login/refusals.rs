//! Who is kept out, and what they learn.

use std::time::{Duration, Instant};

use serde_json::json;
use wayray_tests::site::{self, Site, shell};

use crate::login::conversation::Conversation;

const WRONG: &str = "refused auth_error: Wrong name or password.";

#[test]
fn a_wrong_password_an_unknown_name_and_a_barred_account_look_alike() {
    site::enter(|| {
        let builder = Site::builder();
        shell("groupadd staff; usermod -aG staff alice; usermod -aG staff root; echo root:root-secret | chpasswd");
        let site = builder.config("[login]\nallow_groups = ['staff']").start();
        let mut greeter = Conversation::open(&site);
        let tries = [("alice", "guess"), ("typed-password", "x"), ("root", "root-secret"), ("bob", &site.bob.password)];
        for (name, password) in tries {
            let start = Instant::now();
            assert_eq!(greeter.try_password(name, password), WRONG);
            assert!(start.elapsed() >= Duration::from_millis(500));
        }
        assert_eq!(greeter.log_in(&site.alice), "success");
        site.server().await_log("event=login user=alice uid=2001");
        let log = site.server().errors();
        let failures: Vec<_> = log.iter().filter(|line| line.contains("event=failure")).collect();
        assert_eq!(failures.len(), 4, "{failures:#?}");
        for (line, words) in failures.iter().zip(["user=alice", "(unknown)", "allow_root", "allow_groups"]) {
            assert!(line.contains(words), "{line}");
        }
        assert!(!log.iter().any(|line| ["typed-password", "guess", "-secret"].iter().any(|word| line.contains(word))));
    });
}

#[test]
fn root_gets_in_only_if_allowed_and_an_empty_password_never_does() {
    site::enter(|| {
        let pam = "auth required pam_unix.so nodelay nullok\naccount required pam_unix.so\n";
        let site = Site::builder().pam(pam).config("[login]\nallow_root = true").start();
        shell("echo root:root-secret | chpasswd; passwd -d bob");
        let mut greeter = Conversation::open(&site);
        assert_eq!(greeter.try_password("bob", ""), WRONG);
        assert_eq!(greeter.try_password("root", "root-secret"), "success");
    });
}

#[test]
fn hanging_up_on_guesses_is_slowed_too_and_the_user_still_gets_in() {
    site::enter(|| {
        let site = Site::start();
        let mut greeter = Conversation::open(&site);
        let mut start = Instant::now();
        for failures in 1..=5 {
            assert_eq!(greeter.begin("alice"), "secret: Password:");
            greeter.send(json!({"type": "post_auth_message_response", "response": "guess"}));
            site.await_audit("failure", failures);
            start = Instant::now();
            greeter.reconnect();
        }
        assert_eq!(greeter.begin("alice"), "secret: Password:");
        assert!(start.elapsed() >= Duration::from_millis(500));
        assert_eq!(greeter.answer(&site.alice.password), "success");
    });
}

#[test]
fn an_answer_waits_for_failures_that_came_after_its_prompt() {
    site::enter(|| {
        let site = Site::start();
        let mut early = Conversation::open(&site);
        let mut guesser = Conversation::open(&site);
        assert_eq!(early.begin("alice"), "secret: Password:");
        let mut last_guess = Instant::now();
        for failures in 1..=10 {
            guesser.begin(&format!("name{failures}"));
            last_guess = Instant::now();
            guesser.send(json!({"type": "post_auth_message_response", "response": "guess"}));
            site.await_audit("failure", failures);
            guesser.reconnect();
        }
        assert_eq!(early.answer(&site.alice.password), "success");
        assert!(last_guess.elapsed() >= Duration::from_millis(500));
    });
}

#[test]
fn requests_out_of_turn_or_out_of_bounds_admit_nobody() {
    site::enter(|| {
        let site = Site::start();
        let mut greeter = Conversation::open(&site);
        assert!(greeter.start().starts_with("refused"));
        assert!(greeter.answer("x").starts_with("refused"));
        greeter.begin("alice");
        assert!(greeter.start().starts_with("refused"));
        for name in ["", "alice\0", "alice\nroot", &"a".repeat(257)] {
            assert!(greeter.begin(name).contains("cannot be a user's name"));
        }
        assert_eq!(greeter.try_password(&"a".repeat(256), &"a".repeat(511)), WRONG);
        assert!(greeter.try_password("alice", &"a".repeat(512)).contains("too long"));
        assert_eq!(greeter.try_password("alice", &format!("{}\0x", site.alice.password)), WRONG);
        assert_eq!(greeter.try_password("alice", &site.alice.password), "success");
        assert_eq!(greeter.ask(json!({"type": "cancel_session"})), "success");
        assert!(greeter.start().starts_with("refused"));
        assert!(greeter.ask(json!({"type": "novelty"})).contains("unknown type"));
        greeter.reconnect();
        assert!(greeter.begin(&"a".repeat(20_000)).contains("longer than"));
        assert!(site.rows("sessions").is_empty());
        greeter.reconnect();
        assert_eq!(greeter.log_in(&site.alice), "success");
    });
}

#[test]
fn a_full_server_refuses_new_desktops_and_still_returns_old_ones() {
    site::enter(|| {
        let site = Site::builder().config("[limits]\nmax_sessions = 1").start();
        let _first = site.log_in(&site.alice);
        let mut greeter = Conversation::open(&site);
        assert!(greeter.log_in(&site.bob).contains("This server is full"));
        assert_eq!(greeter.log_in(&site.alice), "success");
    });
}
