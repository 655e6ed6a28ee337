#!/bin/bash
# Installed as the `noisepost` command. It runs as whoever typed it, so reports belong to them and
# reviews carry their name; the station's data is shared through the group `noisepost`.

program=/opt/noisepost/current/bin/noisepost

names_the_station() {
    local argument
    for argument; do
        argument=${argument#--config=}
        [[ $argument == /etc/noisepost/* || $argument -ef /etc/noisepost/site.yaml ]] && return
    done
    return 1
}

if names_the_station "$@"; then
    export STATE_DIRECTORY=/var/lib/noisepost
    umask 002 # the daemon must be able to write whatever a command leaves in the store
    if [[ -d $STATE_DIRECTORY && ! -w $STATE_DIRECTORY && $EUID != 0 ]]; then
        if [[ " $(id -nG "$(id -un)") " != *" noisepost "* ]]; then
            echo "$(id -un) may not use the station; allow it with: sudo adduser $(id -un) noisepost" >&2
            exit 1
        fi
        # A member since this login began: take up the group without logging in again.
        exec sg noisepost -c "exec $(printf "'%s' " "$program" "${@//\'/\'\\\'\'}")"
    fi
fi
exec "$program" "$@"
