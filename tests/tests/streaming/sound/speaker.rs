//! The terminal's speaker, as programs in the desktop play to it.

use rustix::process::Signal;
use wayray_tests::sound::{AMPLITUDE, PipeWire};
use wayray_tests::{Server, SimulatedLink, Terminal, until};

use crate::sound::{NATIVE_RECORDER, PULSE_RECORDER, play, record, stop, terminal};

#[test]
fn the_first_program_to_play_starts_pipewire_and_reaches_the_speaker() {
    let server = Server::start();
    let machine = PipeWire::start();
    let _terminal = terminal(&server, &machine, &[]);
    let (_speaker_recorder, speaker) = machine.record_speaker();
    assert!(!server.session().child_names().contains(&"wayray-audio".into()));
    assert!(!machine.has_terminal_stream("output"));

    play(&server, "pw-play", 440);
    speaker.await_tone(440);
    assert!(machine.has_terminal_stream("output"));
    let pipewire = server.session().child("wayray-audio").child("pipewire");
    server.log_out(0);
    pipewire.await_end();
    speaker.await_silence();
}

#[test]
fn pulseaudio_programs_play_and_set_the_volume() {
    let server = Server::start();
    let machine = PipeWire::start();
    let _terminal = terminal(&server, &machine, &[]);
    let (_speaker_recorder, speaker) = machine.record_speaker();
    assert_eq!(server.run("pactl get-default-sink; pactl get-default-source"), "wayray-0\nwayray-0-microphone");
    assert_eq!(server.run("pactl get-sink-volume @DEFAULT_SINK@").matches("100%").count(), 2);
    server.run("pactl set-sink-volume @DEFAULT_SINK@ 70%");
    until("the volume of an unused sink", || server.run("pactl get-sink-volume @DEFAULT_SINK@").contains("70%"));
    server.run("pactl set-sink-volume @DEFAULT_SINK@ 100%");
    play(&server, "paplay", 660);
    speaker.await_tone(660);
    server.run("pactl set-sink-volume @DEFAULT_SINK@ 50%");
    speaker.await_tone_at(660, AMPLITUDE / 8.0);
    server.run("pactl set-sink-mute @DEFAULT_SINK@ 1");
    speaker.await_silence();
}

#[test]
fn silence_sends_nothing() {
    let server = Server::start();
    let machine = PipeWire::start();
    let mut terminal = terminal(&server, &machine, &[]);
    let (_speaker_recorder, speaker) = machine.record_speaker();
    play(&server, "paplay", 0);
    until("a running sink", || server.run("pactl list short sinks").contains("RUNNING"));
    speaker.assert_silent_for(3);
    assert_eq!(terminal.count("sound_received"), 0);

    let tone = play(&server, "paplay", 440);
    speaker.await_tone(440);
    stop(tone);
    until("the datagrams to stop", || {
        let before = terminal.count("sound_received");
        speaker.await_tenths(5);
        terminal.count("sound_received") == before
    });
}

#[test]
fn a_terminal_that_wants_no_sound_is_sent_none() {
    let server = Server::start();
    let machine = PipeWire::start();
    let mut terminal = terminal(&server, &machine, &["--no-sound"]);
    play(&server, "paplay", 440);
    let (_recorder, played) = record(&server, &format!("{PULSE_RECORDER} -d wayray-0.monitor"));
    played.await_tone(440);
    let before = terminal.sync().count("bytes_received");
    played.await_tenths(5);
    assert!(terminal.count("bytes_received") - before < 2000 && !machine.has_terminal_stream("output"));
}

#[test]
fn sound_outlasts_loss_and_the_end_of_the_gateway_or_of_pipewire() {
    let server = Server::start();
    let machine = PipeWire::start();
    let link = SimulatedLink::to(server.address, 1);
    link.set(|link| link.loss = 0.03);
    let mut terminal =
        Terminal::spawn(machine.configure_client(&mut server.client(link.address)).args(["--size", "320x240"]));
    let (_speaker_recorder, speaker) = machine.record_speaker();
    play(&server, "pw-play", 440);
    speaker.await_tone(440);

    server.gateway().signal(Signal::KILL);
    terminal.await_stats(|stats| stats["connections"] == 2);
    speaker.await_tone(440);

    let audio = server.session().child("wayray-audio");
    stop(audio.child("pipewire"));
    audio.await_end();
    play(&server, "paplay", 660);
    speaker.await_tone(660);
}

#[test]
fn a_login_at_the_console_shares_its_pipewire_and_keeps_its_own_sound() {
    let mut console = PipeWire::start();
    let machine = PipeWire::start();
    console.serve_pulse();
    let server = Server::builder().env("XDG_RUNTIME_DIR", console.folder()).start();
    let mut terminal = terminal(&server, &machine, &["--microphone"]);
    until("the desktop's sink", || console.run("pactl list short sinks").contains("wayray-0"));
    let (_speaker_recorder, speaker) = machine.record_speaker();
    let (_console_recorder, at_console) = console.record_speaker();
    let _playing = (console.play(880, &[]), console.play_to_microphone(990), machine.play_to_microphone(550));

    for (player, hertz) in [("pw-play", 440), ("paplay", 660)] {
        let player = play(&server, player, hertz);
        speaker.await_tone(hertz);
        at_console.await_tone(880);
        stop(player);
    }
    assert_eq!(terminal.stats()["microphone"], false);
    for recorder in [NATIVE_RECORDER, PULSE_RECORDER] {
        let (recorder, recorded) = record(&server, recorder);
        recorded.await_tone(550);
        stop(recorder);
    }
    assert_eq!(console.run("pactl get-default-sink; pactl get-default-source"), "speaker\nmicrophone");
}
