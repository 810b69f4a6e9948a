//! The program `wayray-client`.

fn main() -> std::process::ExitCode {
    wayray_client::main()
}
