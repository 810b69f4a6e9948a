fn main() -> std::process::ExitCode {
    wayray_session::main()
}
