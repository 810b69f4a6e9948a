#!/bin/sh
# The panel's volume. waybar's own module follows PipeWire's default sink, which may be that of a login at the console.
# Usage: volume.sh watch|up|down|mute
sink=${PULSE_SINK:-@DEFAULT_SINK@}
export LC_ALL=C
# pactl would look for the sound server's address there, and so start Xwayland.
unset DISPLAY
exec 2>/dev/null

percent() {
    pactl get-sink-volume "$sink" | sed -n '1s|^[^/]*/ *\([0-9]*\)%.*|\1|p'
}

# An empty line hides the module.
show() {
    level=$(percent)
    case $(pactl get-sink-mute "$sink") in
    *yes) echo "♫ off" ;;
    *) echo "${level:+♫ $level%}" ;;
    esac
}

follow() {
    show
    # Whatever comes first says that the subscription holds.
    read -r event && show
    while read -r event; do
        case $event in *" on sink #"* | *" on server"*) show ;; esac
    done
}

# A PipeWire of the desktop's own starts when a program connects, and the panel must not be that program.
await_first_sound() {
    started=$PIPEWIRE_RUNTIME_DIR/pulse/pid
    [ "$PULSE_SERVER" = "unix:$PIPEWIRE_RUNTIME_DIR/pulse/native" ] && [ -S "${PULSE_SERVER#unix:}" ] || return
    command -v pactl >/dev/null && echo "♫" || return
    # With no file that exists, tail would poll. The display's lock is one, and is empty.
    tail -qF "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY.lock" "$started" | read -r _
}

case $1 in
watch)
    await_first_sound
    # The pause lets a sound server that has ended start again.
    while pactl info >/dev/null; do
        pactl subscribe | follow
        sleep 2
    done
    echo
    ;;
up) level=$(percent) && [ "$level" ] && pactl set-sink-volume "$sink" "$((level > 95 ? 100 : level + 5))%" ;;
down) pactl set-sink-volume "$sink" -5% ;;
mute) pactl set-sink-mute "$sink" toggle ;;
esac
