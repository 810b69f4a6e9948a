//! The terminal's microphone, as programs in the desktop record it.

use wayray_tests::sound::PipeWire;
use wayray_tests::{Server, until};

use crate::sound::{NATIVE_RECORDER, PULSE_RECORDER, play, record, stop, terminal};

#[test]
fn the_microphone_is_open_only_while_a_program_records() {
    let server = Server::start();
    let machine = PipeWire::start();
    let mut terminal = terminal(&server, &machine, &["--microphone"]);
    let _tone = machine.play_to_microphone(550);
    let (_speaker_recorder, speaker) = machine.record_speaker();
    play(&server, "paplay", 440);
    speaker.await_tone(440);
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
fn the_microphone_follows_the_user_only_to_a_terminal_that_allows_it() {
    let server = Server::start();
    let machine = PipeWire::start();
    let mut first = terminal(&server, &machine, &["--microphone"]);
    let _tone = machine.play_to_microphone(550);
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
