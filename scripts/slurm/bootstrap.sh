#!/usr/bin/env bash
# Spreads a bootstrap over a Slurm job array, and merges the shards in a dependent job.
#
#   bootstrap.sh ALIGNMENT FOLDER REPLICATES SHARDS [FLAG...]
#
# Each FLAG goes to both `lsqtree bootstrap` and `lsqtree infer`. ARRAY_OPTIONS and MERGE_OPTIONS hold more
# options for sbatch, such as "--gpus 1 --cpus-per-task 4". Run the same command again to finish an
# interrupted run. It prints the numbers of the two jobs.
set -euo pipefail
lsqtree=${LSQTREE:-lsqtree}

case ${1:-} in
  --task)
    alignment=$2 folder=$3 replicates=$4 shards=$5
    exec "$lsqtree" bootstrap "$alignment" --replicates "$replicates" --shard "$SLURM_ARRAY_TASK_ID/$shards" \
      --resume -o "$folder/shard-$SLURM_ARRAY_TASK_ID.nwk" "${@:6}"
    ;;
  --merge)
    alignment=$2 folder=$3
    "$lsqtree" infer "$alignment" -o "$folder/best.nwk" --json "$folder/best.json" "${@:6}"
    "$lsqtree" support --tree "$folder/best.nwk" "$folder"/shard-*.nwk -o "$folder/support.nwk"
    exec "$lsqtree" consensus "$folder"/shard-*.nwk -o "$folder/consensus.nwk"
    ;;
esac

if [ $# -lt 4 ] || [ ! -f "$1" ] || ! [[ $3 =~ ^[1-9][0-9]*$ && $4 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 ALIGNMENT FOLDER REPLICATES SHARDS [FLAG...]" >&2
  exit 2
fi
mkdir -p "$2"
read -ra array_options <<<"${ARRAY_OPTIONS:-}"
read -ra merge_options <<<"${MERGE_OPTIONS:-}"
array=$(sbatch --parsable --job-name lsqtree --array "1-$4" --requeue --open-mode append \
  --output "$2/shard-%a.log" "${array_options[@]}" "$0" --task "$@")
merge=$(sbatch --parsable --job-name lsqtree-merge --dependency "afterok:${array%%;*}" --kill-on-invalid-dep=yes \
  --output "$2/merge.log" "${merge_options[@]}" "$0" --merge "$@")
echo "${array%%;*} ${merge%%;*}"
