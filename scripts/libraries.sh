#!/bin/sh
# Finds libraries by their pkg-config names, which packaging/packages.txt lists.
#   libraries.sh cflags [NAME...]   the compiler's flags; without a name, for every library
#   libraries.sh libs NAME...       the linker's flags
#   libraries.sh check              says what building lacks, and installs nothing
# A library that pkg-config does not know is looked for where the compiler looks anyway.
set -eu
list=$(dirname "$0")/../packaging/packages.txt

ask() {
    ${PKG_CONFIG:-pkg-config} "$@" 2>/dev/null
}

# Warnings in a library's headers are not ours, so their folders count as the system's.
cflags() {
    # shellcheck disable=SC2046 # A list of names.
    [ $# -gt 0 ] || set -- $(awk '!/^#/ { print $3 }' "$list")
    for name; do
        # Fedora and RHEL keep OpenBLAS's headers in a subfolder, with or without an openblas.pc.
        ask --cflags "$name" || [ "$name" != openblas ] || echo -idirafter =/usr/include/openblas
    done | sed -E 's/(^| )-I/\1-isystem /g' | paste -sd ' '
}

libs() {
    for name; do
        plain=${name#lib}
        ask --libs "$name" || echo "-l${plain%-[0-9]*}"
    done | paste -sd ' '
}

# builds HEADER LIBS: whether a program that includes the header links with those flags.
builds() {
    printf '#include <%s>\nint main(void) { return 0; }\n' "$1" |
        eval "${CC:-cc} ${CPPFLAGS:-} $all_cflags ${LDFLAGS:-} -x c - -o \"\$program\" $2" \
            >/dev/null 2>&1
}

check() {
    program=$(mktemp)
    trap 'rm -f "$program"' EXIT
    all_cflags=$(cflags)
    if ! builds stdio.h ''; then
        echo "Building ddsync needs a C compiler, and '${CC:-cc}' cannot build a program." >&2
        echo "Install gcc and libc6-dev, or run 'make demo', which does so on Debian and Ubuntu." >&2
        return 1
    fi
    packages='' names=''
    while read -r group package name header; do
        if [ "$group" = build ] && [ -n "$name" ] && ! builds "$header" "$(libs "$name")"; then
            packages="$packages $package" names="$names $name"
        fi
    done <"$list"
    [ -n "$packages" ] || return 0
    echo "Building ddsync needs these packages (by their Debian names):$packages" >&2
    echo "Install them yourself, or run 'make demo', which does so on Debian and Ubuntu." >&2
    echo "If they are installed elsewhere, set PKG_CONFIG_PATH so that pkg-config finds:$names" >&2
    ask --version >/dev/null || echo "pkg-config itself is missing too." >&2
    return 1
}

case ${1:-} in
cflags) shift && cflags "$@" ;;
libs) shift && libs "$@" ;;
check) check ;;
*) echo "usage: $0 cflags [NAME...] | libs NAME... | check" >&2 && exit 2 ;;
esac
