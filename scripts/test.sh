#!/usr/bin/env bash
# Runs every test, and skips none: those of the library, the program, the manual, and the packages for Python and R.
# It first installs what they need. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

# One build serves all the tests. scripts/test-installs.sh builds the packages as their users do.
# It needs only R's headers, so the other tools are installed while it runs.
r_packages
bindings_environment
cargo build --locked --workspace --lib --bins --tests &
build=$!
trap 'kill "$build" 2>/dev/null || true' EXIT

if [ "$(uname)" = Linux ] && ! { compgen -G '/usr/share/vulkan/icd.d/*.json' && ldconfig -p | grep libvulkan.so.1; } >/dev/null 2>&1; then
  install mesa-vulkan-drivers libvulkan1
fi
[ "$(uname)" != Linux ] || install libvulkan-dev vulkan-validationlayers
command -v chromium >/dev/null || install chromium
command -v iqtree2 >/dev/null || install iqtree
r_packages ape phangorn tinytest
python_environment target/python pytest "${PYTHON_PEERS[@]}"
export LSQTREE_REQUIRE_GPU=1 LSQTREE_REQUIRE_TOOLS=1

wait "$build"
trap - EXIT
built=$(realpath "${CARGO_TARGET_DIR:-target}/debug")
staged=$built/packages
rm -rf "$staged"
mkdir -p "$staged"/{python,r}
cp -r bindings/python/lsqtree "$staged/python"
cp "$built/liblsqtree_python.so" "$staged/python/lsqtree/_core.abi3.so"
export PATH=$built:$PATH PYTHONPATH=$staged/python R_LIBS=$staged/r${R_LIBS:+:$R_LIBS}

pytest --quiet bindings/python/tests
(
  source=$PWD/bindings/r
  cd "$staged"
  R CMD build "$source" >/dev/null
  LSQTREE_BUILT=$built check_r_package lsqtree_*.tar.gz --library="$staged/r"
)
cargo test --locked --workspace "$@"
