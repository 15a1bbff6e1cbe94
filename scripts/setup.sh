# Shared by scripts/demo and scripts/test: system packages and virtual environments, on Debian or Ubuntu.
# shellcheck shell=bash
set -euo pipefail
CALLED_FROM=$PWD
cd "$(dirname "${BASH_SOURCE[0]}")/.."

NETWORK_PACKAGES=(python3-venv mininet openvswitch-switch iperf3 ethtool iproute2 net-tools util-linux)

fail() { echo "$*" >&2; exit 1; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; return; fi
    command -v sudo >/dev/null || fail "This step needs root, and there is no sudo: $*"
    sudo "$@"
}

install_packages() {
    command -v apt-get >/dev/null || fail "This script is for Debian and Ubuntu. Elsewhere, install: $*"
    local package missing=()
    for package in "$@"; do
        [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing ${missing[*]}" >&2
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Print the first of some versions' Python that this machine has, on PATH or under pyenv.
find_python() {
    local version python
    for version in "$@"; do
        for python in "python$version" "/usr/bin/python$version" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python; do
            "$python" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null && return
        done
    done
    return 1
}

# make_venv FOLDER PYTHON EXTRAS [ryu]. It is made again only when pyproject.toml or this file changes.
make_venv() {
    local folder=$1 python=$2 extras=$3 stamp version pins=()
    stamp="$folder/ready-$extras-$(cat pyproject.toml scripts/setup.sh | cksum | cut -d' ' -f1)"
    [ -e "$stamp" ] && return
    echo "Installing Python packages into $folder" >&2
    "$python" -m venv "$folder"
    local pip=("$folder/bin/python" -m pip install --quiet --disable-pip-version-check)
    if [ "${4:-}" = ryu ]; then
        # Ryu 4.34 builds only with an old setuptools, and its own ryu-manager needs an old eventlet.
        "${pip[@]}" 'setuptools<58' wheel pbr
        "${pip[@]}" --no-build-isolation ryu==4.34
        if "$python" -c 'import sys; sys.exit(sys.version_info >= (3, 10))'; then pins=(eventlet==0.30.2); fi
    fi
    # Building the project writes in the checkout, so it goes one at a time. What it needs can be fetched side by side.
    flock pyproject.toml "${pip[@]}" --no-deps --editable .
    version=$("$folder/bin/python" -I -c 'from importlib.metadata import version; print(version("idc-pricing"))')
    "${pip[@]}" "idc-pricing${extras:+[$extras]}==$version" "${pins[@]}"
    touch "$stamp"
}

# Compile the price search now, so that no later step waits for it.
compile_search() {
    "$1/bin/python" -c 'from idc_pricing_app.market.worker import warm_up; warm_up()'
}

NO_RYU="Ryu 4.34 installs on Python 3.9 to 3.11 only, and none was found. Get one with pyenv (pyenv install 3.9)."
