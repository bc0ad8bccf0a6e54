#!/bin/sh
# Install tcgen in .venv; then compile, solve and simulate a model, by default specs/shop.qn.
set -eu
home="$(cd "$(dirname "$0")/.." && pwd)"
model="${1:-$home/specs/shop.qn}"
[ -x "$home/.venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$home/.venv"
# A newer pyproject.toml may have other entry points, which only an install registers.
[ -x "$home/.venv/bin/tcgen" ] && [ -z "$(find "$home/pyproject.toml" -newer "$home/.venv/bin/tcgen")" ] || {
    echo "Installing tcgen in .venv ..." >&2
    PYTHONWARNINGS=ignore "$home/.venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$home"
}
cd "$(dirname "$model")"
for command in show solve simulate; do
    printf '\n$ tcgen %s %s\n' "$command" "$(basename "$model")"
    "$home/.venv/bin/tcgen" "$command" "$(basename "$model")"
done
