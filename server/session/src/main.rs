//! The `wayray-session` program.

fn main() -> std::process::ExitCode {
    wayray_session::main()
}
