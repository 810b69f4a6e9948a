//! Sound when a user moves between terminals, or locks the desktop.

use wayray_tests::site::{self, Site};
use wayray_tests::sound::PipeWire;
use wayray_tests::{SimulatedLink, Terminal, until};

use crate::sound::{PULSE_RECORDER, play, record};

#[test]
fn sound_follows_the_user_and_none_is_left_for_the_next() {
    site::enter(|| {
        let site = Site::start();
        let machines = [PipeWire::start(), PipeWire::start()];
        let link = SimulatedLink::to(site.address, 1);
        let start = |machine: &PipeWire| {
            Terminal::spawn(machine.configure_client(&mut site.client(link.address)).args([
                "--size",
                "800x600",
                "--microphone",
            ]))
        };
        let mut first = start(&machines[0]);
        let mut second = start(&machines[1]);
        let (_first_recorder, at_first) = machines[0].record_speaker();
        let (_second_recorder, at_second) = machines[1].record_speaker();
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

        // Locking closes the devices before the server has received it.
        let _tone = machines[1].play_to_microphone(550);
        let (_recorder, recorded) = record(&site.alice, PULSE_RECORDER);
        recorded.await_tone(550);
        link.set_uplink(|link| link.held = true);
        second.run("key ctrl+alt+shift+l");
        until("both devices to close", || {
            ["input", "output"].iter().all(|direction| !machines[1].has_terminal_stream(direction))
        });
        link.set_uplink(|link| link.held = false);
        assert_eq!(second.run("wait greeter").count("connections"), 1);
    });
}
