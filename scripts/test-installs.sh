#!/usr/bin/env bash
# Installs the packages as their users do, outside the checkout, and infers a tree with each.
#
#   scripts/test-installs.sh [INPUT [WAY...]]     the ways are wheel, sdist, git and r; the default is all
#
# Each way compiles a release build. The git URL has only what is committed.
set -euo pipefail
input=$(realpath "${1:-$(dirname "$0")/../examples/simulated.fasta}")
ways=("${@:2}")
[ ${#ways[@]} -gt 0 ] || ways=(wheel sdist git r)
cd "$(dirname "$0")/.."
source scripts/packages.sh
checkout=$PWD
python_environment target/maturin maturin
expected=$(cargo run --quiet --locked --release -- infer "$input" --quiet)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# check_python REQUIREMENT SEARCH_PATH: installs in a new environment, with these folders as the PATH.
check_python() (
  python3 -m venv --clear "$scratch/environment"
  cd "$scratch"
  PATH=$scratch/environment/bin$2
  pip install --quiet --disable-pip-version-check "$1"
  [ "$(lsqtree infer "$input" --quiet)" = "$expected" ]
  [ "$(python -c 'import lsqtree, sys; print(lsqtree.infer(sys.argv[1]))' "$input")" = "$expected" ]
)

for way in "${ways[@]}"; do
  case $way in
    wheel)
      maturin build --quiet --locked --release --out "$scratch"
      check_python "$scratch"/lsqtree-*.whl ""
      ;;
    sdist)
      maturin sdist --out "$scratch"
      check_python "$scratch"/lsqtree-*.tar.gz ":$PATH"
      ;;
    git) check_python "git+file://$checkout" ":$PATH" ;;
    r)
      r_packages ape phangorn tinytest
      (cd "$scratch" && R CMD build "$checkout/bindings/r" && PATH=$checkout/target/release:$PATH check_r_package lsqtree_*.tar.gz)
      ;;
    *) echo "$way is none of wheel, sdist, git and r" >&2; exit 2 ;;
  esac
  echo "$way: passed"
done
