# shellcheck shell=bash
# Shared by the scripts beside it: installs system packages and a virtual environment.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${MELODRIVE_VENV:-$ROOT/.venv}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Asks for root only when something is missing.
apt_install() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian: install your system's equivalents of: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    if [ ${#missing[@]} -gt 0 ]; then
        echo "Installing ${missing[*]}" >&2
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
    fi
}

install_system_libraries() {
    apt_install ca-certificates python3 python3-venv libportaudio2 libsndfile1 libasound2-plugins
    # pyo has wheels for x86_64 alone; anywhere else pip compiles it.
    if [ "$(uname -m)" != x86_64 ]; then
        apt_install gcc python3-dev portaudio19-dev libsndfile1-dev libportmidi-dev liblo-dev
    fi
}

# Installs the checkout with the given extras, unless that was done for this pyproject.toml.
install_checkout() {
    local stamp=$VENV/.installed-$1
    [ -x "$VENV/bin/pip" ] || python3 -m venv "$VENV"
    if ! cmp -s "$ROOT/pyproject.toml" "$stamp"; then
        echo "Installing melodrive[$1] into $VENV" >&2
        "$VENV/bin/pip" install --quiet --disable-pip-version-check --editable "${ROOT}[$1]"
        cp "$ROOT/pyproject.toml" "$stamp"
    fi
    PATH=$VENV/bin:$PATH
}
