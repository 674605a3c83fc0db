#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UndefinedBehaviorSanitizer, and the
# threaded core under ThreadSanitizer. Needs g++ on Linux.
set -euo pipefail
source tools/includes.sh
out=$PWD/_build/sanitize
rm -rf "$out"
mkdir -p "$out/library" "$out/source"

cp -r DESCRIPTION NAMESPACE R data inst src "$out/source"
cat > "$out/Makevars" <<END
CXX17 = g++ -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
CXX17FLAGS = -g1 -O1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS $includes
END
R_MAKEVARS_USER=$out/Makevars \
  R CMD INSTALL --preclean --no-test-load --no-byte-compile -l "$out/library" "$out/source"
# R keeps its memory to the end, so leaks cannot be told from it.
R_LIBS=$out/library${R_LIBS:+:$R_LIBS} ASAN_OPTIONS=detect_leaks=0 \
  LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  Rscript tools/test.R

tools/core.sh threads g++ -g1 -O1 -fsanitize=thread
# ThreadSanitizer cannot map its shadow memory under some kernels' randomization.
TSAN_OPTIONS=halt_on_error=1 setarch "$(uname -m)" -R _build/threads/run.exe
