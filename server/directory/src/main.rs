//! The program `wayray-directory`.

fn main() -> std::process::ExitCode {
    wayray_directory::main()
}
