//! The `wayrayctl` program.

fn main() -> std::process::ExitCode {
    wayrayctl::main()
}
