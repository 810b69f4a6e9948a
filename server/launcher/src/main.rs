fn main() -> std::process::ExitCode {
    wayray_server::main()
}
