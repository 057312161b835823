"""Put the crates that it needs, and a list of their authors, into a copy of the R package: vendor.py FOLDER."""

import json
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

# The systems that R runs on.
TARGETS = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-unknown-linux-musl",
    "x86_64-unknown-freebsd",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-gnu",
    "aarch64-pc-windows-gnullvm",
]
CHECKSUMS = ".cargo-checksum.json"


def cargo(workspace: Path, *arguments: str) -> str:
    """Return what a command of cargo prints."""
    return subprocess.run(["cargo", *arguments], cwd=workspace, check=True, stdout=subprocess.PIPE, text=True).stdout


def compiled_crates(workspace: Path) -> dict[str, set[str]]:
    """Return the features of each crate that the package compiles on some system, by its name and version."""
    targets = [f"--target={target}" for target in TARGETS]
    listing = ["--edges=no-dev", "--prefix=none", "--format={p}|{f}"]
    tree = cargo(workspace, "tree", "--locked", "--package=lsqtree-r", *listing, *targets)
    crates: dict[str, set[str]] = {}
    for name, version, features in re.findall(r"^(\S+) v([^ |]+).*\|(\S*)", tree, re.MULTILINE):
        crates.setdefault(f"{name}-{version}", set()).update(features.split(","))
    return crates


def empty(crate: Path) -> None:
    """Leave only a crate's manifest. Cargo wants that of every crate in the lock file, even of one it never builds."""
    kept = {name: (crate / name).read_bytes() for name in ["Cargo.toml", CHECKSUMS]}
    shutil.rmtree(crate)
    (crate / "src").mkdir(parents=True)
    (crate / "src/lib.rs").touch()
    for name, content in kept.items():
        (crate / name).write_bytes(content)


def remove_unused_bindings(crate: Path, features: set[str]) -> None:
    """Keep the tarball under CRAN's 10 MB. The crates for Windows have a folder for each feature, and few are used."""
    bindings = crate / "src/Windows"
    for module in sorted(bindings.glob("*/**/mod.rs"), key=lambda module: -len(module.parts)):
        if "_".join(module.parent.relative_to(bindings).parts) not in features:
            shutil.rmtree(module.parent)


def forget_files(crate: Path) -> None:
    """Keep the checksum that the lock file has, and drop the list of files, which cargo would hold the crate to."""
    checksums = json.loads((crate / CHECKSUMS).read_text())
    (crate / CHECKSUMS).write_text(json.dumps({"files": {}, "package": checksums["package"]}))


def authors(workspace: Path, compiled: set[str]) -> str:
    """Return the text that credits the crates."""
    lines = ["The package contains these Rust crates in src/workspace/vendor.tar.xz, with their own licence files.", ""]
    for crate in json.loads(cargo(workspace, "metadata", "--locked", "--format-version=1"))["packages"]:
        if crate["source"] and f"{crate['name']}-{crate['version']}" in compiled:
            names = [re.sub(r"\s*<.*>", "", author) for author in crate["authors"]]
            owners = ", ".join(names) or f"the authors of {crate['repository'] or crate['name']}"
            lines.append(f"{crate['name']} {crate['version']} ({crate['license']}): {owners}")
    return "\n".join(lines) + "\n"


def main() -> None:
    """Write src/workspace/vendor.tar.xz and inst/AUTHORS."""
    package = Path(sys.argv[1]).resolve()
    workspace, vendor = package / "src/workspace", package / "src/vendor"
    compiled = compiled_crates(workspace)
    cargo(workspace, "vendor", "--quiet", "--locked", "--respect-source-config", "--versioned-dirs", str(vendor))
    for crate in vendor.iterdir():
        if crate.name in compiled:
            remove_unused_bindings(crate, compiled[crate.name])
        else:
            empty(crate)
        forget_files(crate)
    with tarfile.open(package / "src/workspace/vendor.tar.xz", "w:xz", preset=9) as archive:
        archive.add(vendor, "vendor")
    shutil.rmtree(vendor)
    (package / "inst/AUTHORS").write_text(authors(workspace, set(compiled)))


if __name__ == "__main__":
    main()
