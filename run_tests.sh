#!/usr/bin/env bash
# Run tests/, and check the printed outputs of the committed notebooks. Arguments go to pytest.
set -euo pipefail
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"
cd "$root"
export OPENBLAS_NUM_THREADS=1 BDRIS_WORKERS=1 # two test processes already fill two cores
# Matplotlib and IPython would read the user's settings, and warn of a home that cannot be written.
export MPLCONFIGDIR="$root/runs/.settings" IPYTHONDIR="$root/runs/.settings"
"$bin/python" -c "import matplotlib.font_manager" # which may say that it builds its cache
# A notebook's cells must stay together, hence loadfile.
exec "$bin/python" -m pytest --nbval --nbval-current-env --numprocesses 2 --dist loadfile "$@"
