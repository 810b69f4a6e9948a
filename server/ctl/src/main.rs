fn main() -> std::process::ExitCode {
    wayrayctl::main()
}
