# Sourced by the other scripts: provides uv, Python 3.14 and the locked environments.
# Everything is kept under $JK_CACHE; deleting that folder undoes it.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
JK_CACHE=${JK_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/jikong-bms}
export JK_CACHE UV_SYSTEM_CERTS=1
unset PYTHONDONTWRITEBYTECODE # or each process compiles Home Assistant anew
mkdir -p "$JK_CACHE"
cd "$ROOT"

# need COMMAND DEBIAN_PACKAGE: install a missing system tool, or say which one to install.
need() {
  command -v "$1" >/dev/null && return
  if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "$1 is missing: install it (Debian: apt-get install $2)" >&2
    return 1
  fi
  { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$2"; } >&2
}

if [ ! -x "$JK_CACHE/uv/bin/uv" ]; then
  python3 -c 'import ensurepip' 2>/dev/null || need ensurepip python3-venv
  python3 -m venv "$JK_CACHE/uv"
  "$JK_CACHE/uv/bin/pip" install --quiet uv==0.13.15 >&2
fi
UV=$JK_CACHE/uv/bin/uv

# Print the path of a Python 3.14: one that is here, else uv's download, else Debian's.
python314() {
  if [ ! -e "$JK_CACHE/python/ready" ]; then
    "$UV" python find --no-project '>=3.14.2,<3.15' 2>/dev/null && return
    "$UV" python install --quiet --no-bin 3.14 2>/dev/null && "$UV" python find --no-project 3.14 && return
  fi
  scripts/get-python "$JK_CACHE/python"
}

# environment GROUP: make $JK_CACHE/GROUP match requirements/GROUP.lock.
environment() {
  local venv=$JK_CACHE/$1 lock=requirements/$1.lock
  cmp -s "$lock" "$venv/installed.lock" && return
  echo "Installing the $1 environment" >&2
  need g++ g++ # two of Home Assistant's voice packages have no wheel
  "$UV" venv --quiet --allow-existing --python "$(python314)" "$venv"
  "$UV" pip sync --quiet --python "$venv" "$lock"
  cp "$lock" "$venv/installed.lock"
}
