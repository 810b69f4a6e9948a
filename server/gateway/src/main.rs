//! The program `wayray-gateway`.

fn main() -> std::process::ExitCode {
    wayray_gateway::main()
}
