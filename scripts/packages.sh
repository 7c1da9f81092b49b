#!/bin/sh
# packages.sh install GROUP...: installs what is missing from those groups of
# packaging/packages.txt. It never removes a package.
set -eu
list=$(dirname "$0")/../packaging/packages.txt

is_ubuntu() {
    grep -Eqs '^ID(_LIKE)?=.*ubuntu' /etc/os-release
}

# The installed packages and those that they stand in for, as pkgconf does for pkg-config.
present() {
    dpkg-query -W -f '${db:Status-Status} ${Package}, ${Provides}\n' |
        sed -n 's/ ([^)]*)//g; s/^installed //p' | tr -s ', ' '\n'
}

missing_from() {
    present=$(present)
    for group in "$@"; do
        if [ "$group" != browser ] || ! is_ubuntu; then
            awk -v group="$group" '$1 == group { print $2 }' "$list"
        fi
    done | sort -u | while read -r package; do
        echo "$present" | grep -Fx "$package" >/dev/null || printf ' %s' "$package"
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
            echo "  apt-get update && apt-get install --no-remove --no-install-recommends$missing" >&2
            return 1
        fi
    fi
    echo "Installing missing packages with ${sudo:+sudo }apt-get:$missing"

    # One stale third-party source fails the update, yet seldom the installation.
    $sudo apt-get -qq update || echo "Some package lists could not be updated; going on." >&2
    # shellcheck disable=SC2086 # A list of names.
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=300 \
        -o Dpkg::Use-Pty=0 install --no-remove --no-install-recommends $missing && return
    echo "apt-get could not install these, and it may remove nothing to make room:$missing" >&2
    return 1
}

case ${1:-} in
install) shift && install "$@" ;;
*) echo "usage: $0 install GROUP..." >&2 && exit 2 ;;
esac
