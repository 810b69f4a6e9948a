fn main() -> std::process::ExitCode {
    wayray_gateway::main()
}
