# Sourced by the other scripts: system packages, and a Python environment in .venv.

cd "$(dirname "${BASH_SOURCE[0]}")/.."

need_packages() {
    command -v dpkg-query >/dev/null || { echo "Not Debian: make sure that you have $*" >&2; return; }
    local missing=() package sudo=()
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing system packages: ${missing[*]}" >&2
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq >&2 || true
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Takes the extras, such as demo,test. It installs again only when the dependencies have changed.
need_environment() {
    local stamp=".venv/installed-$1" wanted
    wanted=$(pwd | cat - pyproject.toml constraints.txt | cksum)
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 11) and "noisepost needs Python 3.11 or later")'
        echo "Installing noisepost into .venv; the first time takes a minute or two." >&2
        python3 -m venv .venv
        .venv/bin/python -m pip install --quiet --disable-pip-version-check --prefer-binary \
            --constraint constraints.txt --editable ".[$1]" >&2
        echo "$wanted" >"$stamp"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}

# A broker and a microphone for the tests and benchmarks, which start their own on loopback.
RIG_PACKAGES=(mosquitto pulseaudio pulseaudio-utils libportaudio2 libasound2-plugins alsa-utils)
