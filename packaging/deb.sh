#!/bin/sh
# Packs what `make install` installs into $BUILD/ddsync_VERSION_ARCHITECTURE.deb.
set -eu
umask 022
version=$(packaging/version.sh)
architecture=$(dpkg --print-architecture)
package=$BUILD/ddsync_${version}_$architecture.deb

# Whoever builds the package maintains it; failing that, the last commit's author.
identity() {
    git config "user.$1" 2>/dev/null || git log -1 --format="$2" 2>/dev/null
}
name=${DEBFULLNAME:-$(identity name %an || id -un)}
email=${DEBEMAIL:-$(identity email %ae || echo "$(id -un)@localhost")}

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
PREFIX=/usr DESTDIR=$root packaging/install.sh everything >/dev/null
rm "$root/usr/share/ddsync/installed-files"
strip "$root"/usr/bin/* "$root"/usr/lib/libddsync.so.*
strip --strip-debug "$root/usr/lib/libddsync.a"
gzip -9n "$root"/usr/share/man/man1/*
depends=$(packaging/depends.sh "$root"/usr/bin/*)

mkdir "$root/DEBIAN"
echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
(cd "$root" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)
cat >"$root/DEBIAN/control" <<END
Package: ddsync
Version: $version
Architecture: $architecture
Maintainer: $name <$email>
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: $depends
Suggests: liblapacke-dev, libopenblas-dev, pkgconf
Section: science
Priority: optional
Description: networked simulator for data-driven output synchronization
 Computes each agent's gains from its recorded data, and runs the agents as
 processes over a network with repeatable delays, losses and outages.
 Programs that link libddsync need the suggested packages.
END
dpkg-deb --root-owner-group -Zxz --build "$root" "$package" >/dev/null
echo "Built $package. Install it with: sudo apt-get install $(realpath "$package")"
