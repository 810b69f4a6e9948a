use wayray_tests::site::{self, Site};
use wayray_tests::sound::PipeWire;
use wayray_tests::{Link, Terminal, until};

use crate::sound::{PULSE_RECORDER, play, record};

#[test]
fn sound_follows_the_user_and_none_is_left_for_the_next() {
    site::enter(|| {
        let (site, machines) = (Site::start(), [PipeWire::start(), PipeWire::start()]);
        let link = Link::to(site.address, 1);
        let [mut first, mut second] = machines.each_ref().map(|machine| {
            Terminal::spawn(machine.serving(&mut site.client(link.address)).args(["--size", "800x600", "--microphone"]))
        });
        let [(_one, at_first), (_other, at_second)] = machines.each_ref().map(PipeWire::listen);
        first.log_in(&site.alice);
        play(&site.alice, "paplay", 440);
        at_first.await_tone(440);

        second.log_in(&site.alice);
        let received = first.run("wait greeter").count("sound_received");
        at_second.await_tone(440);
        at_first.await_silence();
        first.log_in(&site.bob);
        at_first.assert_silent_for(3);
        assert_eq!(first.count("sound_received"), received);
        play(&site.bob, "pw-play", 660);
        at_first.await_tone(660);
        at_second.await_tone(440);

        // Locking does not wait for the server to hear of it.
        let (_voice, (_recorder, recorded)) = (machines[1].speak(550), record(&site.alice, PULSE_RECORDER));
        recorded.await_tone(550);
        link.set_up(|link| link.held = true);
        second.run("key ctrl+alt+shift+l");
        until("both devices to close", || ["input", "output"].iter().all(|way| !machines[1].has_terminal_stream(way)));
        link.set_up(|link| link.held = false);
        assert_eq!(second.run("wait greeter").count("connections"), 1);
    });
}
