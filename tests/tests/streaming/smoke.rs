//! Real applications from end to end, used as a person would use them, and an idle desktop's silence.

use std::time::Instant;

use rustix::process::Signal;
use wayray_protocol::wire::KEEP_ALIVE;
use wayray_tests::{Server, SimulatedLink, Terminal};

#[test]
fn a_typed_command_runs_in_the_default_desktops_foot() {
    let server = Server::builder().without_shell().start();
    let answer = server.fifo("answer");
    let mut terminal = server.terminal();
    terminal.run("wait window foot").type_line(&format!("echo \"$((6 * 7)) $TERM\" >{answer}"));
    assert_eq!(answer.read_line(), "42 foot");
}

#[test]
fn what_foot_prints_reaches_the_terminal_exactly() {
    let server = Server::start();
    let mut terminal = server.terminal();
    server.spawn("foot");
    let before = terminal.run("wait window foot").screenshot();
    terminal.type_line(r"seq 500; printf '\033]2;%s\007' count$((1 + 1)); read _").run("wait window count2");
    terminal.await_picture(|shown| *shown != before);
    server.assert_exact(&mut terminal);
}

#[test]
fn waiting_for_a_change_waits_for_the_application() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("editor");
    terminal.run("wait window editor\nkey a").sync();
    terminal.process.write_line("wait change");
    app.draw(|image| image.fill(image.bounds(), 0xff_0000));
    assert_eq!(terminal.process.read_line(), "ok");
    terminal.screenshot().assert_equals(&app.picture());
}

#[test]
fn foot_takes_commands_while_mpv_plays_beside_it() {
    let server = Server::start();
    let answer = server.fifo("answer");
    let mut terminal = server.terminal_with(&["--size", "1280x720"]);
    server.run("ffmpeg -v error -f lavfi -i mandelbrot=size=480x270:rate=30,noise=alls=8:allf=t -t 1 -q 3 film.avi");
    let mpv = server.spawn("mpv --no-config --really-quiet --vo=wlshm --loop film.avi");
    terminal.run("wait window mpv").await_video(5);
    server.spawn("foot --window-size-pixels=300x150");
    terminal.run("wait window foot");
    for number in 1..=3 {
        terminal.type_line(&format!("echo $(({number} * 11)) | tee answer"));
        assert_eq!(answer.read_line(), (number * 11).to_string());
        terminal.await_video(5);
    }
    mpv.signal(Signal::STOP);
    server.assert_exact(&mut terminal);
    mpv.signal(Signal::KILL);
}

#[test]
fn a_killed_terminal_comes_back_to_the_same_processes() {
    let server = Server::start();
    let answer = server.fifo("answer");
    let mut first = server.terminal();
    let foot = server.spawn("foot");
    first.run("wait window foot").type_line("kept=unsaved; echo $$ >answer");
    let shell = answer.read_line();
    first.run("type echo $$ $ke").sync();
    first.process.running.signal(Signal::KILL);

    let mut second = server.terminal();
    second.run("wait window foot").type_line("pt >answer");
    assert_eq!(answer.read_line(), format!("{shell} unsaved"));
    assert!(foot.is_alive());
    server.assert_exact(&mut second);
}

#[test]
fn an_idle_desktop_sends_only_keep_alives_and_wakes_no_process() {
    let server = Server::start();
    let link = SimulatedLink::to(server.address, 1);
    let mut terminal = server.terminal_via(link.address, &[]);
    server.spawn(r#"foot sh -c 'printf "idle\033]2;still\007"; exec sleep 600'"#);
    server.assert_exact(terminal.run("wait window still"));
    let quiet_for = |keep_alives: u32| {
        let start = Instant::now();
        link.await_traffic(|_| start.elapsed() > KEEP_ALIVE * keep_alives - KEEP_ALIVE / 2)
    };

    let switches = || [server.process.running.context_switches(), server.session().context_switches()];
    let before = quiet_for(1);
    let switches_before = switches();
    let after = quiet_for(2);
    assert_eq!(switches(), switches_before);
    for (before, after) in [(before.up, after.up), (before.down, after.down)] {
        assert!(after.packets - before.packets <= 6 && after.bytes - before.bytes <= 400, "{before:?} to {after:?}");
    }
}

#[test]
fn a_script_file_is_answered_line_by_line_and_an_error_fails_it() {
    let server = Server::start();
    let app = server.app("app");
    let script = server.home().join("script");
    std::fs::write(&script, "wait window app\r\ntype one\r\njump\r\ntype two\r\nsync\r\n").unwrap();
    let ended = Terminal::spawn(server.client(server.address).arg("--script").arg(script)).process.finish();
    let answers: Vec<_> = ended.output.iter().flat_map(|line| line.split(' ').next()).collect();
    assert_eq!(answers, ["ok", "ok", "error:", "ok", "ok"]);
    assert_eq!(ended.status.code(), Some(1));
    assert_eq!(app.seen().text, "onetwo");
}
