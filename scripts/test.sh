#!/usr/bin/env bash
# Runs every test, and skips none: installs a Vulkan driver if there is none, and the programs that the
# tests of the cards, of the report and of the tutorial call.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

if [ "$(uname)" = Linux ] && ! { compgen -G '/usr/share/vulkan/icd.d/*.json' && ldconfig -p | grep libvulkan.so.1; } >/dev/null 2>&1; then
  install mesa-vulkan-drivers libvulkan1
fi
[ "$(uname)" != Linux ] || install libvulkan-dev vulkan-validationlayers
command -v chromium >/dev/null || install chromium
Rscript -e 'library(ape)' >/dev/null 2>&1 || install r-cran-ape
python3 -c 'import dendropy' 2>/dev/null || python_environment target/python dendropy

LSQTREE_REQUIRE_GPU=1 LSQTREE_REQUIRE_TOOLS=1 cargo test --locked "$@"
