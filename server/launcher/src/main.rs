//! The `wayray-server` program.

fn main() -> std::process::ExitCode {
    wayray_server::main()
}
