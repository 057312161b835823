# Builds the wheels, the plain programs and the source packages. A tag puts them in a draft release.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  system:
    strategy:
      fail-fast: false
      matrix:
        include:
          # Not musl: a static program can load no GPU driver.
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: windows-2022, target: x86_64-pc-windows-msvc, suffix: .exe }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build the program
        run: |
          rustup update stable
          cargo build --locked --release --target-dir target/program
          mkdir -p dist lsqtree
          cp target/program/release/lsqtree${{ matrix.suffix }} README.md LICENSE-* lsqtree
          tar -czf dist/lsqtree-${{ matrix.target }}.tar.gz lsqtree
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2014"
          args: --locked --release --out dist
      - name: Infer one tree with the program, the wheel's command and Python
        run: |
          mv lsqtree program
          python -m pip install dist/*.whl
          program/lsqtree infer examples/sarich.phy -o expected.nwk
          lsqtree infer examples/sarich.phy | diff expected.nwk -
          python -c "import lsqtree; print(lsqtree.infer('examples/sarich.phy'))" | tr -d '\r' | diff expected.nwk -
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  sources:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - name: Install from the sdist and from R's tarball
        run: |
          rustup update stable
          scripts/test-installs.sh examples/simulated.fasta sdist r
      - name: Build them
        run: |
          target/maturin/bin/maturin sdist --out dist
          cd dist && R CMD build ../bindings/r
      - uses: actions/upload-artifact@v4
        with:
          name: sources
          path: dist

  draft:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [system, sources]
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
