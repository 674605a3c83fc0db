#!/usr/bin/env bash
# Builds tools/core_checks.cpp and the core in _build/NAME/run.exe. Usage: core.sh NAME COMPILER...
set -euo pipefail
source tools/includes.sh
root=$PWD
out=_build/$1
shift
rm -rf "$out"
mkdir -p "$out"
cd "$out"
printf '%s\n' "$root"/src/units/{fits,inference,forecast}.cpp "$root/src/core/base/simd.cpp" \
  "$root/tools/core_checks.cpp" |
  xargs -P 2 -n 1 "$@" -std=c++17 -pthread -I"$root/src" $includes -c
"$@" -pthread ./*.o -o run.exe
