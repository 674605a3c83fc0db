#!/usr/bin/env bash
# Compiles the given C++ files with g++ and clang++, warnings as errors, and
# runs clang-tidy on them.
set -euo pipefail
source tools/includes.sh
flags="-std=c++17 -DNDEBUG -Isrc $includes -Wall -Wextra -Wpedantic -Wshadow -Werror"
for command in "g++ $flags -O2 -c -o /dev/null {}" \
  "clang++ $flags -fsyntax-only {}" "clang-tidy --quiet {} -- $flags"; do
  echo "${command%% *}"
  printf '%s\n' "$@" | xargs -P 2 -I {} $command
done
