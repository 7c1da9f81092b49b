#!/bin/sh
# Prints the release's number.
sed -n 's/^#define DDS_VERSION "\(.*\)"$/\1/p' "$(dirname "$0")/../common/version.h"
