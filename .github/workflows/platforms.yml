# This workflow has never run. docs/installing.md says what its checks show.
name: Platforms

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  native:
    name: Checks and installers on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - run: npm ci
      - run: npm run test:platforms -- here
      - run: node dist/main/cli/main.js doctor
      - run: npm run package
        env:
          # electron-builder would skip the ad hoc signature in a pull request. No certificate is involved.
          CSC_FOR_PULL_REQUEST: 'true'
      - uses: actions/upload-artifact@v4
        with:
          name: installers-${{ matrix.os }}
          if-no-files-found: error
          path: |
            release/*.AppImage
            release/*.deb
            release/*.exe
            release/*.dmg

  linux:
    name: ${{ matrix.run }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          # Without CI, the tests that need third-party data or Slurm are named and left out.
          - run: npm run lint && npm run typecheck && env -u CI npm test -- --project engine
          - run: npm run test:install
          - run: npm run test:platforms
            packages: wine wine64 qemu-user g++-mingw-w64-x86-64-posix g++-aarch64-linux-gnu
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20, cache: npm }
      - if: matrix.packages
        run: sudo apt-get update && sudo apt-get install -y --no-install-recommends ${{ matrix.packages }}
      - run: npm ci
      - run: ${{ matrix.run }}
