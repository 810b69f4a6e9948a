fn main() -> std::process::ExitCode {
    wayray_directory::main()
}
