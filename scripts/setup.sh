#!/usr/bin/env bash
# Installs simmerx and its development tools into .venv, and the system libraries that they need.
# It changes nothing that is already in place. PYTHON names the interpreter; otherwise one is found.
# With --browser, on an existing .venv, it installs what the tests of the live view need instead.
set -euo pipefail
cd "$(dirname "$0")/.."

# The form compiler needs a C compiler, and gmsh links to OpenGL and X even with no display.
REQUIRED=(gcc libc6-dev libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1)

say() { printf '%s\n' "$@" >&2; }
fail() { say "$@"; exit 1; }

# Installs those of the packages that are missing. Where it cannot, it prints the line and returns 1.
apt_install() {
  local package missing=() as_root=()
  command -v apt-get >/dev/null || return 0
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "Installing system packages: ${missing[*]}"
  if ((EUID)); then
    if [[ -t 0 ]]; then as_root=(sudo); else as_root=(sudo -n); fi
  fi
  # One dead source fails an update, though the lists that matter may have arrived.
  "${as_root[@]}" apt-get update -qq 2>/dev/null || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null && return 0
  say "They could not be installed. As an administrator, run:" "" \
    "  sudo apt-get update && sudo apt-get install ${missing[*]}" ""
  return 1
}

is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; }

# The form compiler needs Python's headers, which Debian packs apart, as it does venv's pip.
has_headers() {
  "$1" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))'
}
is_complete() { has_headers "$1" && "$1" -c 'import ensurepip' 2>/dev/null; }

candidates() {
  type -aP python3 python3.13 python3.12 python3.14 python || true
  # pyenv's shims fail for versions that are not selected, so its interpreters are tried directly.
  printf '%s\n' "$(pyenv root 2>/dev/null || echo "${PYENV_ROOT:-${HOME:-}/.pyenv}")"/versions/3.*/bin/python3
  uv python find --system '>=3.12' 2>/dev/null || true
}

# A complete interpreter if there is one, as that needs no administrator.
find_python() {
  local candidate incomplete=""
  while read -r candidate; do
    is_recent "$candidate" </dev/null || continue
    if is_complete "$candidate" </dev/null; then echo "$candidate" && return; fi
    incomplete=${incomplete:-$candidate}
  done < <(candidates)
  echo "$incomplete"
}

make_environment() {
  local python=${PYTHON:-$(find_python)} name
  if [[ -z $python ]] && ! command -v python3 >/dev/null && apt_install python3; then python=$(find_python); fi
  if [[ -z $python ]] && command -v uv >/dev/null && uv python install 3.13; then python=$(find_python); fi
  [[ -n $python ]] || fail "simmerx needs Python 3.12 or later, and there is none on PATH, in pyenv or in uv." \
    "Debian 13 and Ubuntu 24.04 come with one. On an older system, get one and run make again:" "" \
    "  sudo apt-get install pipx && pipx run uv python install 3.13 && export PATH=~/.local/bin:\$PATH" ""
  is_recent "$python" || fail "PYTHON=$python is not Python 3.12 or later."
  if ! is_complete "$python"; then
    name=$("$python" -c 'import sys; print("python%d.%d" % sys.version_info[:2])')
    apt_install "$name-venv" "$name-dev"
    is_complete "$python" || fail "$python lacks its headers or its venv module. Install them, or set PYTHON."
  fi
  say "Making .venv with $python"
  "$python" -m venv --clear .venv
}

install_browser() {
  command -v chromium >/dev/null || command -v chromium-browser >/dev/null || apt_install chromium || return 1
  .venv/bin/python -c 'import playwright' 2>/dev/null ||
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt playwright
}

if [[ ${1:-} == --browser ]]; then
  install_browser || say "Going on without a browser: the tests of the live view will be skipped."
  exit 0
fi
[[ $(uname -sm) == "Linux x86_64" ]] ||
  fail "DOLFINx has a wheel for Linux on x86_64 only. Use environment.yml here: see docs/install.md."
apt_install "${REQUIRED[@]}"
if is_recent .venv/bin/python && .venv/bin/python scripts/is_installed.py 2>/dev/null; then exit 0; fi
is_recent .venv/bin/python && .venv/bin/python -m pip --version >/dev/null 2>&1 || make_environment
say "Installing Python packages into .venv; the first time, this takes a few minutes."
.venv/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
say "Ready. Put simmerx and mpiexec on your PATH with: source .venv/bin/activate"
