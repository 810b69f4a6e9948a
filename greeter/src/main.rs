//! The `wayray-greeter` program.

fn main() -> std::process::ExitCode {
    wayray_greeter::main()
}
