//! The files that people write: the server's, the terminal's and the WM's settings, and autostart entries.

#![no_main]

use std::io::Write;

libfuzzer_sys::fuzz_target!(|input: &[u8]| assert!(read(input).is_ok(), "cannot write in /dev/shm"));

fn read(input: &[u8]) -> std::io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in("/dev/shm")?;
    file.write_all(input)?;
    wayray_server::fuzzing::read_settings(file.path());
    wayray_client::fuzzing::read_settings(file.path());
    wayray_wm::fuzzing::parse_settings(input);
    if let Ok(text) = wayray_protocol::text::decode(input) {
        wayray_client::fuzzing::parse_kernel_command_line(&text);
        wayray_session::fuzzing::parse_settings(&text);
    }
    Ok(())
}
