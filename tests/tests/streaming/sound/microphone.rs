use wayray_tests::Server;
use wayray_tests::sound::PipeWire;
use wayray_tests::until;

use crate::sound::{NATIVE_RECORDER, PULSE_RECORDER, play, record, stop, terminal};

#[test]
fn it_is_open_only_while_a_program_records() {
    let (server, machine) = (Server::start(), PipeWire::start());
    let (mut terminal, _voice) = (terminal(&server, &machine, &["--microphone"]), machine.speak(550));
    let (_listener, heard) = machine.listen();
    play(&server, "paplay", 440);
    heard.await_tone(440);
    assert!(terminal.count("sound_sent") == 0 && !machine.has_terminal_stream("input"));

    for recorder in [NATIVE_RECORDER, PULSE_RECORDER] {
        let (recorder, recorded) = record(&server, recorder);
        recorded.await_tone(550);
        assert!(terminal.stats()["microphone"] == true && machine.has_terminal_stream("input"));
        stop(recorder);
        terminal.await_stats(|stats| stats["microphone"] == false);
        until("the microphone to close", || !machine.has_terminal_stream("input"));
    }
}

#[test]
fn it_follows_the_user_only_to_a_terminal_that_allows_it() {
    let (server, machine) = (Server::start(), PipeWire::start());
    let (mut first, _voice) = (terminal(&server, &machine, &["--microphone"]), machine.speak(550));
    let (_recorder, recorded) = record(&server, PULSE_RECORDER);
    recorded.await_tone(550);

    let mut second = terminal(&server, &machine, &[]);
    first.await_stats(|stats| stats["microphone"] == false);
    until("the microphone to close", || !machine.has_terminal_stream("input"));
    recorded.await_silence();
    recorded.assert_silent_for(5);
    assert!(second.count("sound_sent") == 0 && !machine.has_terminal_stream("input"));

    let _third = terminal(&server, &machine, &["--microphone"]);
    recorded.await_tone(550);
}
