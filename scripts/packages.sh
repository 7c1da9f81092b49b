#!/bin/sh
# Acts on packaging/packages.txt.
#   packages.sh check              says what building lacks, and installs nothing
#   packages.sh install GROUP...   installs what is missing from those groups
set -eu
list=$(dirname "$0")/../packaging/packages.txt

check() {
    compiler=${CC:-cc}
    missing=
    command -v "${compiler%% *}" >/dev/null || missing=" gcc"
    while read -r group package header; do
        if [ "$group" = build ] && [ -n "$header" ]; then
            # shellcheck disable=SC2086 # Both variables hold several words.
            echo "#include <$header>" | $compiler ${CPPFLAGS:-} -E - >/dev/null 2>&1 ||
                missing="$missing $package"
        fi
    done <"$list"
    [ -n "$missing" ] || return 0
    echo "Building ddsync needs these packages (by their Debian names):$missing" >&2
    echo "Install them yourself, or run 'make demo', which does so on Debian and Ubuntu." >&2
    return 1
}

is_ubuntu() {
    grep -Eqs '^ID(_LIKE)?=.*ubuntu' /etc/os-release
}

missing_from() {
    for group in "$@"; do
        if [ "$group" != browser ] || ! is_ubuntu; then
            awk -v group="$group" '$1 == group { print $2 }' "$list"
        fi
    done | sort -u | while read -r package; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            printf ' %s' "$package"
    done
}

install() {
    if ! command -v apt-get >/dev/null; then
        echo "This system has no apt-get, so nothing is installed; see docs/install.md." >&2
        return 0
    fi
    missing=$(missing_from "$@")
    [ -n "$missing" ] || return 0

    sudo=
    if [ "$(id -u)" != 0 ]; then
        sudo=sudo
        if ! command -v sudo >/dev/null; then
            echo "Packages are missing, and there is no sudo. As root, run:" >&2
            echo "  apt-get update && apt-get install --no-install-recommends$missing" >&2
            return 1
        fi
    fi
    echo "Installing missing packages with ${sudo:+sudo }apt-get:$missing"

    # One stale third-party source fails the update, yet seldom the installation.
    $sudo apt-get -qq update || echo "Some package lists could not be updated; going on." >&2
    # shellcheck disable=SC2086 # A list of names.
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=300 \
        -o Dpkg::Use-Pty=0 install --no-install-recommends $missing
}

case ${1:-} in
check) check ;;
install) shift && install "$@" ;;
*) echo "usage: $0 check | install GROUP..." >&2 && exit 2 ;;
esac
