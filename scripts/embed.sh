#!/bin/sh
# Prints the C source of dds_assets (coordinator/files/assets.h) for the files given.
set -eu
echo '#include "coordinator/files/assets.h"'
index=0
for file in "$@"; do
    echo "static const unsigned char asset_${index}[] = {"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo '0};'
    index=$((index + 1))
done
echo 'const dds_asset_t dds_assets[] = {'
index=0
for file in "$@"; do
    echo "{\"$file\", (const char *)asset_$index, sizeof asset_$index - 1},"
    index=$((index + 1))
done
echo '{0, 0, 0}};'
