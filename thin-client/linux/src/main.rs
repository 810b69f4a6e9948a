fn main() -> std::process::ExitCode {
    wayray_client::main()
}
