fn main() -> std::process::ExitCode {
    wayray_wm::main()
}
