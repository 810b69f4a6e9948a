//! Speaks greetd's IPC on the socket of a terminal's greeter, as root may, to see exactly what a greeter is sent.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use serde_json::{Value, json};
use wayray_tests::site::{Site, User};
use wayray_tests::{Terminal, WAIT_TIMEOUT};

/// A connection to the server in the place of the greeter at one terminal.
pub struct Conversation {
    pub terminal: Terminal,
    pub socket: PathBuf,
    pub stream: UnixStream,
}

fn greeter_sockets() -> Vec<PathBuf> {
    let folders = fs::read_dir("/run/wayray/user").unwrap().flatten();
    folders.map(|folder| folder.path().join("greetd")).filter(|socket| socket.exists()).collect()
}

impl Conversation {
    /// Starts a terminal, and connects to the socket of its greeter.
    pub fn open(site: &Site) -> Self {
        let before = greeter_sockets();
        let terminal = site.terminal();
        let socket = greeter_sockets().into_iter().find(|socket| !before.contains(socket)).unwrap();
        let mut conversation = Self { terminal, stream: UnixStream::connect(&socket).unwrap(), socket };
        conversation.reconnect();
        conversation
    }

    /// Waits until this greeter is replaced, and connects to the socket of the next.
    pub fn follow_to_next_greeter(&mut self, site: &Site) {
        self.stream.read_to_end(&mut Vec::new()).unwrap();
        // The server starts the next one before it answers this.
        site.rows("terminals");
        self.socket = greeter_sockets().into_iter().find(|socket| *socket != self.socket).unwrap();
        self.reconnect();
    }

    pub fn reconnect(&mut self) {
        self.stream.shutdown(std::net::Shutdown::Both).unwrap();
        self.stream = UnixStream::connect(&self.socket).unwrap();
        self.stream.set_read_timeout(Some(WAIT_TIMEOUT)).unwrap();
    }

    pub fn send(&mut self, request: Value) {
        let text = request.to_string();
        self.stream.write_all(&[&(text.len() as u32).to_ne_bytes(), text.as_bytes()].concat()).unwrap();
    }

    /// Reads a response, and returns `success`, or its kind and its text, such as `secret: Password:`.
    pub fn receive(&mut self) -> String {
        let mut length = [0; 4];
        self.stream.read_exact(&mut length).unwrap();
        let mut bytes = vec![0; u32::from_ne_bytes(length) as usize];
        self.stream.read_exact(&mut bytes).unwrap();
        let response: Value = serde_json::from_slice(&bytes).unwrap();
        let text = |key: &str| response[key].as_str().unwrap().trim();
        match text("type") {
            "auth_message" => format!("{}: {}", text("auth_message_type"), text("auth_message")),
            "error" => format!("refused {}: {}", text("error_type"), text("description")),
            "success" => "success".into(),
            _ => response.to_string(),
        }
    }

    pub fn ask(&mut self, request: Value) -> String {
        self.send(request);
        self.receive()
    }

    pub fn begin(&mut self, name: &str) -> String {
        self.ask(json!({"type": "create_session", "username": name}))
    }

    pub fn answer(&mut self, text: &str) -> String {
        self.ask(json!({"type": "post_auth_message_response", "response": text}))
    }

    /// Answers a message that asks nothing.
    pub fn go_on(&mut self) -> String {
        self.ask(json!({"type": "post_auth_message_response"}))
    }

    pub fn start(&mut self) -> String {
        self.ask(json!({"type": "start_session", "cmd": []}))
    }

    /// Starts a login, answers its password prompt, and returns the response.
    #[track_caller]
    pub fn try_password(&mut self, name: &str, password: &str) -> String {
        assert_eq!(self.begin(name), "secret: Password:");
        self.answer(password)
    }

    /// Authenticates as `user`, asks for the desktop, and returns the response.
    #[track_caller]
    pub fn log_in(&mut self, user: &User) -> String {
        assert_eq!(self.try_password(&user.name, &user.password), "success");
        self.start()
    }
}
