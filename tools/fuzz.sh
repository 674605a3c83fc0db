#!/usr/bin/env bash
# Fuzzes the record splitter under ASan and UBSan, for 60 seconds or as many as are given.
set -euo pipefail
out=_build/fuzz
mkdir -p $out/corpus
printf '!a,b\r\n1,"x\n""y"""\r\n,,\r\nTotal,3\r\n' > $out/corpus/quotes
printf 'z\xef\xbb\xbfa;b\r5" nail; "c"\r"Grand total";9\r"open' > $out/corpus/marks
clang++ -std=c++17 -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Isrc \
  tools/fuzz_records.cpp src/reader/records.cpp -o $out/run
$out/run -max_total_time="${1:-60}" -max_len=256 -verbosity=0 -print_final_stats=1 \
  -artifact_prefix=$out/ $out/corpus
