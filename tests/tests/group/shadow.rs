//! A helper must be on the user's server to shadow them, and is directed there.

use wayray_tests::site::Site;
use wayray_tests::{Process, program};

use crate::enter;
use crate::fixture::{Group, ONE, TWO, address, config_file};

#[test]
fn a_helper_is_directed_to_the_users_server_and_gets_a_desktop_there() {
    enter(|| {
        let group = Group::start("[shadow]\nview_groups = ['bob']\n");
        let Site { alice, bob, .. } = &group.site;
        let mut hers = group.log_in(ONE, alice);
        let _his = group.log_in(TWO, bob);
        group.await_sessions(TWO, &["alice@one", "bob@two"]);
        let request_shadow = |index| {
            let mut command = bob.command(program("wayrayctl"));
            Process::spawn("shadow", command.args(["--config", &config_file(index), "shadow", "alice"]))
        };
        request_shadow(TWO).finish().assert_refused(&format!("connect your terminal to \"{}\"", address(ONE)));

        bob.log_out(0);
        group.await_sessions(ONE, &["alice@one"]);
        // The other servers are less loaded.
        let _his = group.log_in(ONE, bob);
        group.await_sessions(ONE, &["alice@one", "bob@one"]);
        let _request = request_shadow(ONE);
        hers.await_allow_button();
        hers.run("key ctrl+alt+Return");
        group.await_audit(ONE, "shadow_agree", 1);
    });
}
