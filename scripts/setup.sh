# shellcheck shell=bash
# Shared by the scripts beside it: installs system packages and a virtual environment.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${MELODRIVE_VENV:-$ROOT/.venv}
CONSTRAINTS=$ROOT/constraints.txt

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
    apt_install ca-certificates python3 python3-venv libportaudio2 libsndfile1 libasound2-plugins faad
    # pyo has wheels for x86_64 alone; anywhere else pip compiles it.
    if [ "$(uname -m)" != x86_64 ]; then
        apt_install gcc python3-dev portaudio19-dev libsndfile1-dev libportmidi-dev liblo-dev
    fi
}

# Runs a pip command with the pinned versions. Only variables reach the environments in which pip
# builds, and newer pips have one of their own for that. As a URL, the path may hold spaces.
pinned() {
    local url
    url=$(python3 -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$CONSTRAINTS")
    PIP_CONSTRAINT=$url PIP_BUILD_CONSTRAINT=$url "$@"
}

requirements() { cat "$ROOT/pyproject.toml" "$CONSTRAINTS"; }

# Installs the checkout with the given extras, unless that was done for these requirements.
install_checkout() {
    local stamp=$VENV/.installed-$1
    [ -x "$VENV/bin/pip" ] || python3 -m venv "$VENV"
    if ! requirements | cmp -s - "$stamp"; then
        echo "Installing melodrive[$1] into $VENV" >&2
        pinned "$VENV/bin/pip" install --quiet --disable-pip-version-check --editable "${ROOT}[$1]"
        requirements >"$stamp"
    fi
    PATH=$VENV/bin:$PATH
}
