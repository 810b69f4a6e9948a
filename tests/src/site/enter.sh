# The first process of a test's namespaces: builds a private machine, and runs the test in it.
# Arguments: the folder of programs, the log folder, its owner, the test's program, and that program's arguments.
set -eu
programs=$1 logs=$2 owner=$3 test=$4
shift 4
umask 022

# All that comes from the checkout is mounted first, since the mounts below may hide it.
stage=$logs/stage
mkdir -p "$stage"
mount -t tmpfs -o mode=755 site "$stage"
mkdir -p "$stage/bin/deps" "$stage/logs"
share() {
    if [ -n "$(find -L "$1" -perm -005)" ]; then
        touch "$2"
        mount --bind "$1" "$2"
    else
        install -m 755 "$1" "$2"
    fi
}
for program in "$programs"/wayray*; do
    if [ -f "$program" ] && [ -x "$program" ]; then
        share "$program" "$stage/bin/${program##*/}"
    fi
done
share "$test" "$stage/bin/deps/test"
mount --bind "$logs" "$stage/logs"
mount --move "$stage" /opt
rmdir /opt/logs/stage
cd /

cp -a /etc /opt/etc
mount --bind /opt/etc /etc
for folder in /run /home /root /var/lib /var/log; do
    mount -t tmpfs -o mode=755 site $folder
done
for folder in /tmp /var/tmp /dev/shm; do
    mount -t tmpfs site $folder
done
ip link set lo up

# Only the system's own accounts stay, less those with the service users' numbers, and no directory service is asked.
for file in passwd group; do
    awk -F: '($3 < 1000 || $3 == 65534) && $3 !~ /^99[01]$/ && $1 !~ /^(wayray|staff$)/' /etc/$file >/tmp/$file
    cat /tmp/$file >/etc/$file
    rm /tmp/$file
done
# An installed package has put its users into groups.
sed -i 's/[^:]*$//' /etc/group
awk -F: '{ print $1 ":*:19000::::::" }' /etc/passwd >/etc/shadow
rm -rf /etc/gshadow /etc/wayray
printf '%s: files\n' passwd group shadow hosts >/etc/nsswitch.conf

# Under `make coverage`, programs of every user leave a profile.
if [ -n "${LLVM_PROFILE_FILE-}" ]; then
    install -d -m 1777 /opt/logs/profiles
    LLVM_PROFILE_FILE=/opt/logs/profiles/%p-%m.profraw
fi

# The shell stays, to reap orphans. When it exits, the kernel ends every process in here.
status=0
/opt/bin/deps/test "$@" || status=$?
chown -R "$owner" /opt/logs
exit $status
