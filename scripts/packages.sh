# Sourced by the other scripts.

# install PACKAGE...: installs the Debian packages that are missing.
install() {
  local missing=() package sudo=
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "install your system's equivalents of these Debian packages: ${missing[*]}" >&2
    return 1
  fi
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# python_environment FOLDER PACKAGE...: puts a virtual environment with these packages on the PATH.
python_environment() {
  python3 -c 'import ensurepip' 2>/dev/null || install python3-venv
  [ -x "$1/bin/pip" ] || python3 -m venv "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}"
  PATH=$(realpath "$1")/bin:$PATH
}

# What the Python package converts from and to.
PYTHON_PEERS=(numpy scipy pandas scikit-bio dendropy biopython)

# r_packages NAME...: installs R, a compiler for its packages, and those of these that are missing.
r_packages() {
  local name missing=()
  command -v R >/dev/null || install r-base-core
  command -v make >/dev/null || install make
  for name in "$@"; do
    Rscript -e "library($name)" >/dev/null 2>&1 || missing+=("r-cran-$name")
  done
  [ ${#missing[@]} -eq 0 ] || install "${missing[@]}"
}

# What maturin and R would tell the build scripts of pyo3 and savvy.
bindings_environment() {
  export PYO3_BUILD_EXTENSION_MODULE=1 PYO3_NO_PYTHON=1
  R_INCLUDE_DIR=$(Rscript -e 'cat(R.home("include"))')
  export R_INCLUDE_DIR
}

# check_r_package TARBALL [OPTION...]: R's own check, which runs the examples and the tests. A warning fails it too.
check_r_package() {
  # The check would look for cycles among the packages of a public repository.
  mkdir -p no-packages/src/contrib
  touch no-packages/src/contrib/PACKAGES
  echo "options(repos = c(CRAN = 'file://$PWD/no-packages'))" >profile.R
  if ! R_PROFILE_USER=$PWD/profile.R R CMD check --no-manual "${@:2}" "$1" >check.log 2>&1 || grep -q WARNING check.log; then
    cat check.log lsqtree.Rcheck/00install.out >&2
    return 1
  fi
  echo "R CMD check: $(grep '^Status' check.log)"
}
