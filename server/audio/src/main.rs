//! The program `wayray-audio`.

fn main() -> std::process::ExitCode {
    wayray_audio::main()
}
