#!/usr/bin/env bash
# Compiles the given C++ files with g++ and clang++, warnings as errors, and
# runs clang-tidy on them. g++ goes without aligned new, as macOS 10.13 does.
set -euo pipefail
source tools/includes.sh
flags="-std=c++17 -DNDEBUG -Isrc $includes -Wall -Wextra -Wpedantic -Wshadow -Werror"
for command in "g++ $flags -fno-aligned-new -Waligned-new=all -O2 -c -o /dev/null {}" \
  "clang++ $flags -fsyntax-only {}" "clang-tidy --quiet {} -- $flags"; do
  echo "${command%% *}"
  printf '%s\n' "$@" | xargs -P 2 -I {} $command
done
