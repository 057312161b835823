#!/usr/bin/env bash
# Checks from Linux that all the Rust code compiles for the other systems of a release, with the oldest Rust that it allows.
# Nothing is linked or run. It needs micromamba, which fetches that Rust, and R, whose headers savvy looks for.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh
command -v micromamba >/dev/null || { echo "install micromamba, which fetches the Rust for this check" >&2; exit 1; }

TARGETS=(x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-unknown-linux-gnu)
version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
toolchain=$PWD/target/rust-$version
[ -x "$toolchain/bin/cargo" ] ||
  micromamba create --quiet --yes --prefix "$toolchain" --channel conda-forge "rust=$version" "${TARGETS[@]/#/rust-std-}"
r_packages
bindings_environment
export PATH=$toolchain/bin:$PATH CARGO_TARGET_DIR=target/systems CARGO_ENCODED_RUSTFLAGS=-Dwarnings

# Two crates compile a little C. No compiler for those systems is here, and a check needs none of its output.
# So this stands in for the archiver, and leaves the empty library that they look for.
archiver=$toolchain/bin/empty-archiver
cat >"$archiver" <<'END'
#!/bin/sh
for argument in "$@"; do
  case $argument in *.a) touch "${argument#-out:}" ;; esac
done
END
chmod +x "$archiver"

for target in "${TARGETS[@]}"; do
  env "CC_${target//-/_}=true" "AR_${target//-/_}=$archiver" \
    cargo check --quiet --locked --workspace --all-targets --target "$target"
  echo "$target: compiles with Rust $version"
done
