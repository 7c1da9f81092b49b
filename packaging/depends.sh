#!/bin/sh
# Prints the packages whose libraries ddsync's programs, as given, link, as a Depends field.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

# dpkg-shlibdeps runs only in what looks like a package being built.
mkdir -p "$folder/debian/ddsync/DEBIAN"
touch "$folder/debian/control"
cp "$@" "$folder/debian/ddsync"
cd "$folder"
dpkg-shlibdeps --warnings=0 -O debian/ddsync/ddsync* >field
sed 's/^shlibs:Depends=//' field
