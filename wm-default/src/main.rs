//! The `wayray-wm` program.

fn main() -> std::process::ExitCode {
    wayray_wm::main()
}
