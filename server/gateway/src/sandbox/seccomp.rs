//! The seccomp filter. It lists what is refused, since no list of what is allowed could foresee every GPU's driver.
//!
//! The kernel remembers that a call is allowed whatever its arguments, so only `clone`, `ioctl` and `socket` run the
//! filter.

use std::collections::BTreeMap;

use libc::c_long;
use seccompiler::SeccompCmpOp::{Eq, MaskedEq, Ne};
use seccompiler::{BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCondition, SeccompFilter, SeccompRule};

/// The error of a refused call. It is an older kernel's answer too, so libraries know how to do without the call.
const REFUSED_ERRNO: u32 = libc::ENOSYS as u32;

/// The calls that are refused whatever their arguments, grouped by the reason.
const REFUSED_CALLS: [&[c_long]; 7] = [
    // These start other programs. The flags of `clone3` cannot be seen from here, and libc falls back on `clone`.
    &[libc::SYS_execve, libc::SYS_execveat, libc::SYS_clone3],
    #[cfg(target_arch = "x86_64")]
    &[libc::SYS_fork, libc::SYS_vfork, libc::SYS_modify_ldt, libc::SYS_iopl, libc::SYS_ioperm],
    #[cfg(not(target_arch = "x86_64"))]
    &[],
    // These reach into other processes.
    &[libc::SYS_ptrace, libc::SYS_process_vm_readv, libc::SYS_process_vm_writev, libc::SYS_pidfd_getfd],
    // These concern namespaces, in which anyone is root enough to reach much more of the kernel.
    &[libc::SYS_unshare, libc::SYS_setns, libc::SYS_chroot, libc::SYS_pivot_root, libc::SYS_open_by_handle_at],
    &[libc::SYS_mount, libc::SYS_umount2, libc::SYS_fsopen, libc::SYS_open_tree, libc::SYS_move_mount],
    // These lead to parts of the kernel with a history of flaws.
    &[libc::SYS_bpf, libc::SYS_perf_event_open, libc::SYS_userfaultfd, libc::SYS_io_uring_setup, libc::SYS_vmsplice],
    &[libc::SYS_add_key, libc::SYS_request_key, libc::SYS_keyctl, libc::SYS_init_module, libc::SYS_finit_module],
];

/// Installs the filter on the calling thread, which also sets no_new_privs.
pub fn install_filter() -> Result<(), seccompiler::Error> {
    let argument = |index, test, value| SeccompCondition::new(index, SeccompCmpArgLen::Dword, test, value);
    let rule = |conditions: Vec<_>| SeccompRule::new(conditions.into_iter().collect::<Result<_, _>>()?);
    let families = [libc::AF_UNIX, libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK];
    let mut rules: BTreeMap<_, _> = REFUSED_CALLS.concat().into_iter().map(|call| (call, Vec::new())).collect();
    rules.extend([
        (libc::SYS_clone, vec![rule(vec![argument(0, MaskedEq(libc::CLONE_THREAD as u64), 0)])?]),
        // In single-user mode the gateway could otherwise type into the shell that started it.
        (libc::SYS_ioctl, vec![rule(vec![argument(1, Eq, libc::TIOCSTI)])?]),
        (
            libc::SYS_socket,
            vec![
                rule(families.map(|family| argument(0, Ne, family as u64)).into())?,
                rule(vec![argument(0, Eq, libc::AF_NETLINK as u64), argument(2, Eq, libc::NETLINK_NETFILTER as u64)])?,
            ],
        ),
    ]);
    let machine = std::env::consts::ARCH.try_into()?;
    let filter = SeccompFilter::new(rules, SeccompAction::Allow, SeccompAction::Errno(REFUSED_ERRNO), machine)?;
    seccompiler::apply_filter(&[&REFUSE_X32[..], &BpfProgram::try_from(filter)?].concat())
}

/// The instructions that refuse x32 calls. x86-64 has each call a second time, with bit 30 set in its number, which
/// seccompiler does not know.
const REFUSE_X32: [seccompiler::sock_filter; 3] = [
    instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
    instruction(libc::BPF_JMP | libc::BPF_JGE | libc::BPF_K, 1 << 30, 1),
    instruction(libc::BPF_RET | libc::BPF_K, libc::SECCOMP_RET_ERRNO | REFUSED_ERRNO, 0),
];

const fn instruction(code: u32, k: u32, skip_if_false: u8) -> seccompiler::sock_filter {
    seccompiler::sock_filter { code: code as u16, jt: 0, jf: skip_if_false, k }
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::{io, thread};

    use rustix::net::{AddressFamily, SocketType, netlink, socket};

    use super::*;

    #[test]
    fn threads_and_the_network_work_and_the_rest_fails_with_an_error() {
        let confined = thread::spawn(|| {
            install_filter().unwrap();
            assert!(rustix::thread::no_new_privs().unwrap());
            std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
            socket(AddressFamily::NETLINK, SocketType::RAW, None).unwrap();

            let (pipe, _writer) = io::pipe().unwrap();
            // SAFETY: on a pipe this fails before it reads its argument.
            unsafe { libc::ioctl(std::os::fd::AsRawFd::as_raw_fd(&pipe), libc::TIOCSTI, c"".as_ptr()) };
            let errors = [
                io::Error::last_os_error(),
                thread::spawn(|| Command::new("/bin/true").status().unwrap_err()).join().unwrap(),
                socket(AddressFamily::PACKET, SocketType::RAW, None).unwrap_err().into(),
                socket(AddressFamily::NETLINK, SocketType::RAW, Some(netlink::NETFILTER)).unwrap_err().into(),
                // SAFETY: with no flags it would change nothing.
                unsafe { rustix::thread::unshare_unsafe(rustix::thread::UnshareFlags::empty()) }.unwrap_err().into(),
            ];
            assert_eq!(errors.map(|error| error.raw_os_error()), [Some(libc::ENOSYS); 5]);
        });
        confined.join().unwrap();
    }
}
