//! IPC and its commands, in the compositor and in the default WM, and the headless terminal's script.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    wayray_session::fuzzing::parse_ipc(input, wayray_wm::fuzzing::parse_command);
    wayray_client::fuzzing::parse_script(input, wayray_wm::fuzzing::parse_command);
});
