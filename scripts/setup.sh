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

# Put promtool in a folder. It is taken out of its package, since installing that may start a Prometheus server.
unpack_promtool() {
    command -v promtool >/dev/null && return
    local folder
    folder=$(mktemp -d)
    chmod 777 "$folder"  # apt downloads as a user of its own
    as_root apt-get update -qq >&2
    (cd "$folder" && { apt-get download -qq promtool 2>/dev/null || apt-get download -qq prometheus; })
    dpkg-deb --fsys-tarfile "$folder"/*.deb | tar -x -C "$1" --strip-components 3 ./usr/bin/promtool
    rm -r "$folder"
}

# Print the first of some versions' Python that this machine has. The system's comes first: pyenv's is a third slower.
find_python() {
    local version python
    for version in "$@"; do
        for python in "/usr/bin/python$version" "python$version" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python; do
            "$python" -c 'import ensurepip, sys; assert sys.version_info >= (3, 9); print(sys.executable)' 2>/dev/null &&
                return
        done
    done
    return 1
}

# uv installs in a fraction of pip's time. It lives in a folder of its own, and is pointed at pip's mirror if there is one.
uv() {
    local pip=(.venv-uv/bin/python -m pip --disable-pip-version-check) index
    if [ ! -x .venv-uv/bin/uv ]; then
        python3 -m venv .venv-uv
        "${pip[@]}" install --quiet uv==0.13.15
    fi
    index=${UV_DEFAULT_INDEX:-${PIP_INDEX_URL:-$("${pip[@]}" config get global.index-url 2>/dev/null || true)}}
    env ${index:+"UV_DEFAULT_INDEX=$index"} .venv-uv/bin/uv --quiet "$@"
}

# make_venv FOLDER PYTHON EXTRAS [ryu]. It is made again only when the kernel, the packaging, the pins or this file change.
make_venv() {
    local folder=$1 python=$2 extras=$3 pins=constraints/${4:-main}.txt stamp
    local inputs=(idc_pricing_app/pricing/kernel/*.[ch] pyproject.toml setup.py scripts/setup.sh constraints/*.txt)
    stamp="$folder/ready-$extras-$(cat "${inputs[@]}" | cksum | cut -d' ' -f1)"
    [ -e "$stamp" ] && compgen -G 'idc_pricing_app/pricing/kernel/_library*' >/dev/null && return
    echo "Installing Python packages into $folder" >&2
    [ -x "$folder/bin/python" ] || uv venv --seed --allow-existing --python "$python" "$folder"
    local install=(uv pip install --python "$folder/bin/python" --constraints "$pins")
    if [ "${4:-}" = ryu ]; then
        # Ryu builds only with the old setuptools of constraints/ryu.in.
        "${install[@]}" setuptools wheel pbr
        "${install[@]}" --no-build-isolation ryu
    fi
    # Root writes no bytecode here, so it is made now: of everything, or with no extras, of what a controller imports.
    "${install[@]}" ${extras:+--compile-bytecode} --reinstall-package idc-pricing \
        --build-constraints constraints/main.txt --editable ".${extras:+[$extras]}"
    [ -n "$extras" ] || PYTHONDONTWRITEBYTECODE='' "$folder/bin/python" -c 'import idc_pricing_app.controller.engine'
    touch "$stamp"
}

NO_PYTHON="Python 3.9 or later is needed, and none was found."
NO_RYU="Ryu 4.34 installs on Python 3.9 to 3.11 only, and none was found. Get one with pyenv (pyenv install 3.9)."
