#!/bin/sh
# Prints the packages whose libraries the given programs link, as a Depends field.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp "$@" "$folder"
cd "$folder"
set -- ./*

# dpkg-shlibdeps runs only in what looks like a source package.
mkdir debian
touch debian/control
dpkg-shlibdeps --warnings=0 -O "$@" >field
sed 's/^shlibs:Depends=//' field
