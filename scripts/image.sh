#!/bin/sh
# Builds the image that the compose tests run, and prints the name of its base. Its own name is
# ddsync:test, which leaves a user's image alone.
set -eu
cd "$(dirname "$0")/.."
base=$(scripts/base-image.sh)
docker build --force-rm --build-arg BASE_IMAGE="$base" -t ddsync:test . >&2
echo "$base"
