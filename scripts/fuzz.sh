#!/usr/bin/env bash
# scripts/fuzz.sh [SECONDS] [FORMAT...]: coverage-guided fuzzing of each reader with libFuzzer.
# Needs a C++ compiler. The inputs of the tests are the seeds; findings go to fuzz/target.
set -euo pipefail
cd "$(dirname "$0")/../fuzz"
seconds=${1:-60}
formats=("${@:2}")
[ ${#formats[@]} -gt 0 ] ||
  formats=(Detect Phylip Table Pairs Nexus Mega Fasta PhylipAlignment Stockholm Clustal Newick Msf Vcf Profiles Characters
    Transposed)
host=$(rustc -vV | sed -n 's/^host: //p')
RUSTFLAGS="-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
  -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
  -Cllvm-args=-sanitizer-coverage-trace-compares" cargo build --quiet --release --target "$host"

mkdir -p target/seeds
count=0
while IFS= read -r literal; do
  printf '%b' "${literal//\\\"/\"}" >"target/seeds/$((count += 1))"
done < <(sed -n 's/^    "\(.*\)",$/\1/p' ../src/formats/tests/*.rs)

for format in "${formats[@]}"; do
  mkdir -p "target/corpus/$format"
  echo -n "$format: "
  FORMAT=$format RAYON_NUM_THREADS=1 "target/$host/release/lsqtree-fuzz" "target/corpus/$format" target/seeds \
    ../tests/data/readers ../tests/data/trees \
    -max_total_time="$seconds" -max_len=2048 -timeout=10 -rss_limit_mb=1024 -artifact_prefix=target/ \
    >"target/$format.log" 2>&1 || { grep -A3 -m1 -E 'panicked|ERROR' "target/$format.log"; failed=1; continue; }
  tail -n 1 "target/$format.log"
done
exit "${failed:-0}"
