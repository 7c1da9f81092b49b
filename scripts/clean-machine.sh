#!/bin/sh
# clean-machine.sh TARGET...: makes each target in a clone of HEAD, as an ordinary user with sudo,
# in a container that has only git, make and sudo beyond Debian's base.
set -eu
cd "$(dirname "$0")/.."
base=$(scripts/base-image.sh)
name=ddsync-clean-machine-$$
trap 'docker rm -f "$name" >/dev/null 2>&1' EXIT
trap 'exit 130' INT TERM

# shellcheck disable=SC2016 # The container's shell expands it.
git bundle create -q - HEAD | docker run -i --init --name "$name" "$base" sh -euc '
    cat >/tmp/ddsync.bundle
    apt-get -qq update
    DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends \
        --no-remove install git make sudo >/dev/null 2>&1
    useradd -m user
    echo "user ALL=(ALL) NOPASSWD: ALL" >/etc/sudoers.d/user
    sudo -iu user git -c advice.detachedHead=false clone -q /tmp/ddsync.bundle ddsync
    for target; do
        sudo -iu user make -C ddsync --no-print-directory "$target"
    done' sh "$@"
echo "On a clean machine, these need nothing else: $*"
