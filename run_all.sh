#!/usr/bin/env bash
# Reproduce the paper. For the flags, see ./run_all.sh --help or docs/running.md.
set -euo pipefail
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"
exec "$bin/bdris-reproduce" "$@"
