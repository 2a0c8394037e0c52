#!/usr/bin/env bash
# Usage: wide_symbols.sh avx2|avx512 OBJECT_OR_ARCHIVE...
#
# The linker keeps one copy of each inline function. If an object for a wide instruction set offers one whose
# name is not peculiar to that set, the baseline path may get it, and crash on an older CPU.
set -euo pipefail

case $1 in
    avx2) own='hlmb::avx2::|\(hlmb::Isa\)1|vector\(4\)|vector\[4\]' ;;
    avx512) own='hlmb::avx512::|\(hlmb::Isa\)2|vector\(8\)|vector\[8\]' ;;
esac
functions=$(nm --demangle --defined-only "${@:2}" | grep -E '^[0-9a-f]+ [TW] ')
if grep -vE "$own" <<<"$functions"; then
    echo "Other instruction sets could link to these $1 functions. Mark them always_inline." >&2
    exit 1
fi
echo "All $(wc -l <<<"$functions") visible functions are peculiar to $1."
