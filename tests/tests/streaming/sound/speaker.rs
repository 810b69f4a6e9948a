use rustix::process::Signal;
use wayray_tests::sound::{LOUDNESS, PipeWire};
use wayray_tests::{Link, Server, Terminal, until};

use crate::sound::{NATIVE_RECORDER, PULSE_RECORDER, play, record, stop, terminal};

#[test]
fn the_first_program_to_play_starts_pipewire_and_is_heard() {
    let (server, machine) = (Server::start(), PipeWire::start());
    let (_terminal, (_listener, heard)) = (terminal(&server, &machine, &[]), machine.listen());
    let session = server.session().pid;
    let children = std::fs::read_to_string(format!("/proc/{session}/task/{session}/children")).unwrap();
    let name = |pid| std::fs::read_to_string(format!("/proc/{pid}/comm")).unwrap_or_default();
    assert!(children.split_whitespace().all(|pid| name(pid) != "wayray-audio\n"));
    assert!(!machine.has_terminal_stream("output"));

    play(&server, "pw-play", 440);
    heard.await_tone(440);
    assert!(machine.has_terminal_stream("output"));
    let pipewire = server.session().child("wayray-audio").child("pipewire");
    server.log_out(0);
    pipewire.await_end();
    heard.await_silence();
}

#[test]
fn pulseaudio_programs_play_and_set_the_volume() {
    let (server, machine) = (Server::start(), PipeWire::start());
    let (_terminal, (_listener, heard)) = (terminal(&server, &machine, &[]), machine.listen());
    assert_eq!(server.run("pactl get-default-sink; pactl get-default-source"), "wayray-0\nwayray-0-microphone");
    assert_eq!(server.run("pactl get-sink-volume @DEFAULT_SINK@").matches("100%").count(), 2);
    server.run("pactl set-sink-volume @DEFAULT_SINK@ 70%");
    until("the volume of an unused sink", || server.run("pactl get-sink-volume @DEFAULT_SINK@").contains("70%"));
    server.run("pactl set-sink-volume @DEFAULT_SINK@ 100%");
    play(&server, "paplay", 660);
    heard.await_tone(660);
    server.run("pactl set-sink-volume @DEFAULT_SINK@ 50%");
    heard.await_tone_at(660, LOUDNESS / 8.0);
    server.run("pactl set-sink-mute @DEFAULT_SINK@ 1");
    heard.await_silence();
}

#[test]
fn silence_sends_nothing() {
    let (server, machine) = (Server::start(), PipeWire::start());
    let (mut terminal, (_listener, heard)) = (terminal(&server, &machine, &[]), machine.listen());
    play(&server, "paplay", 0);
    until("a running sink", || server.run("pactl list short sinks").contains("RUNNING"));
    heard.assert_silent_for(3);
    assert_eq!(terminal.count("sound_received"), 0);

    let tone = play(&server, "paplay", 440);
    heard.await_tone(440);
    stop(tone);
    until("the datagrams to stop", || {
        let before = terminal.count("sound_received");
        heard.await_tenths(5);
        terminal.count("sound_received") == before
    });
}

#[test]
fn a_terminal_that_wants_no_sound_is_sent_none() {
    let (server, machine) = (Server::start(), PipeWire::start());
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
    let (server, machine) = (Server::start(), PipeWire::start());
    let link = Link::to(server.address, 1);
    link.set(|link| link.loss = 0.03);
    let mut terminal = Terminal::spawn(machine.serving(&mut server.client(link.address)).args(["--size", "320x240"]));
    let (_listener, heard) = machine.listen();
    play(&server, "pw-play", 440);
    heard.await_tone(440);

    server.gateway().signal(Signal::KILL);
    terminal.await_stats(|stats| stats["connections"] == 2);
    heard.await_tone(440);

    let audio = server.session().child("wayray-audio");
    stop(audio.child("pipewire"));
    audio.await_end();
    play(&server, "paplay", 660);
    heard.await_tone(660);
}

#[test]
fn a_login_at_the_console_shares_its_pipewire_and_keeps_its_own_sound() {
    let (mut console, machine) = (PipeWire::start(), PipeWire::start());
    console.serve_pulse();
    let server = Server::builder().env("XDG_RUNTIME_DIR", console.folder()).start();
    let mut terminal = terminal(&server, &machine, &["--microphone"]);
    until("the desktop's sink", || console.run("pactl list short sinks").contains("wayray-0"));
    let ((_listener, heard), (_neighbour, at_console)) = (machine.listen(), console.listen());
    let _playing = (console.play(880, &[]), console.speak(990), machine.speak(550));

    for (player, hertz) in [("pw-play", 440), ("paplay", 660)] {
        let player = play(&server, player, hertz);
        heard.await_tone(hertz);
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
