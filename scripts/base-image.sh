#!/bin/sh
# base-image.sh [RELEASE]: prints the name of an image of that Debian release to build on. Without
# a release it is DDSYNC_BASE_IMAGE, or else Debian 12. Where the image cannot be pulled it makes
# one, once, from this machine's package mirror; that takes root or sudo.
set -eu
# shellcheck disable=SC1091
own_release=$(. /etc/os-release && echo "${VERSION_CODENAME:-}")
if [ $# = 0 ]; then
    release=$own_release pulled=${DDSYNC_BASE_IMAGE:-debian:bookworm-slim}
else
    release=$1 pulled=debian:$1-slim
fi
made=ddsync-base:$release

for image in "$pulled" "$made"; do
    if docker image inspect "$image" >/dev/null 2>&1; then
        echo "$image"
        exit
    fi
done
if timeout 120 docker pull -q "$pulled" >/dev/null 2>&1; then
    echo "$pulled"
    exit
fi

echo "$pulled cannot be pulled: making $made from this machine's package mirror." >&2
"$(dirname "$0")/packages.sh" install compose >&2
# shellcheck disable=SC2016 # The format is apt's.
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $own_release" \
    'Identifier: Packages' 'Component: main' | head -n 1)
[ -n "$mirror" ] || { echo "apt's sources name no mirror for $own_release." >&2 && exit 1; }

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
folder=$(mktemp -d -p /var/tmp)
trap '$sudo rm -rf --one-file-system "$folder"' EXIT
root=$folder/root
$sudo debootstrap --variant=minbase "$release" "$root" "$mirror" >"$folder/log" 2>&1 ||
    { tail -n 20 "$folder/log" >&2 && exit 1; }

# Like the published images, it keeps no downloads and does not wait for the disk.
printf 'force-unsafe-io\n' | $sudo tee "$root/etc/dpkg/dpkg.cfg.d/container" >/dev/null
$sudo tar -C "$root" -c --exclude='./var/cache/apt/*.bin' --exclude='*.deb' \
    --exclude='./var/lib/apt/lists/*_*' --exclude='./usr/share/locale/*' . |
    docker import -c 'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' \
        - "$made" >/dev/null
echo "$made"
