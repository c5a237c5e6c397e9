#!/usr/bin/env bash
# Run tests/, and check every output of the committed notebooks. Arguments go to pytest.
set -euo pipefail
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"
cd "$root"
export OPENBLAS_NUM_THREADS=1 BDRIS_WORKERS=1 # two test processes already fill two cores
# A notebook's cells must stay together, hence loadfile.
exec "$bin/python" -m pytest --nbval --nbval-current-env --numprocesses 2 --dist loadfile "$@"
