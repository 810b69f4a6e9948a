//! The limits of `docs/scripting.md`: each is accepted and one more is refused, by a compositor with limited memory.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use wayray_tests::{Server, WAIT_TIMEOUT};

use crate::ipc::{connect, message, receive};

fn server_with_memory_limit() -> Server {
    let server = Server::start();
    server.session().limit_memory(256 << 20);
    server
}

/// Sends `commands` as one message, and returns the errors of all that failed, joined.
fn errors(stream: &mut UnixStream, commands: &str) -> String {
    // The compositor hangs up on a message that is too long.
    let _ = stream.write_all(&message(0, commands.as_bytes()));
    receive(stream).as_array().unwrap().iter().filter_map(|reply| reply["error"].as_str()).collect()
}

#[test]
fn what_one_message_may_hold() {
    let server = server_with_memory_limit();
    let text = |bytes| "a".repeat(bytes);
    // Each pattern compiles to nearly as much as is allowed.
    let patterns = |count| format!("[{}] nop;", "title=a{1900} ".repeat(count));
    type MessageOfSize<'a> = &'a dyn Fn(usize) -> String;
    let messages: [(usize, MessageOfSize, &str); 7] = [
        (256 << 10, &|bytes| format!("nop {}", text(bytes - 4)), "256 KiB"),
        (1024, &|count| "nop;".repeat(count), "more than 1024 commands"),
        (16, &|count| format!("[{}] nop", "all ".repeat(count)), "1 to 16 criteria"),
        (1024, &|count| patterns(16).repeat(count / 16) + &patterns(1).repeat(count % 16), "1024 regular expressions"),
        (256, &|bytes| format!("mark {}", text(bytes)), "1 to 256 bytes"),
        (256, &|bytes| format!("workspace {}", text(bytes)), "1 to 256 bytes"),
        (2048, &|bytes| format!("layout {}", text(bytes)), "at most 2048 bytes"),
    ];
    let _terminal = server.terminal();
    for (limit, commands, cause) in messages {
        let mut stream = connect(&server);
        let at = errors(&mut stream, &commands(limit));
        let past = errors(&mut stream, &commands(limit + 1));
        assert!(!at.contains(cause) && !at.contains("expression") && past.contains(cause), "{cause}: {at:?} {past:?}");
    }
    assert!(errors(&mut connect(&server), &patterns(16).repeat(1024)).contains("1024 regular expressions"));
}

#[test]
fn there_may_be_1024_marks() {
    let server = server_with_memory_limit();
    let mut stream = connect(&server);
    assert_eq!(errors(&mut stream, &(0..1024).map(|name| format!("mark --add {name};")).collect::<String>()), "");
    assert!(errors(&mut stream, "mark --add more").contains("1024 marks"));
    assert_eq!(errors(&mut stream, "unmark 0; mark --add more"), "");
}

#[test]
fn there_may_be_256_connections() {
    let server = server_with_memory_limit();
    let path = server.run("echo $I3SOCK");
    let is_served = |stream: &mut UnixStream| {
        stream.set_read_timeout(Some(WAIT_TIMEOUT)).unwrap();
        stream.write_all(&message(7, b"")).and_then(|()| stream.read(&mut [0])).is_ok_and(|count| count == 1)
    };
    let mut streams = Vec::new();
    for count in 1..=257 {
        streams.push(UnixStream::connect(&path).unwrap());
        assert_eq!(is_served(&mut streams[count - 1]), count <= 256, "{count}");
    }
}
