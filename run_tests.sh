#!/usr/bin/env bash
# Run tests/, and check every output of the committed notebooks. Arguments go to pytest.
set -euo pipefail
source "$(dirname -- "${BASH_SOURCE[0]}")/environment.sh"
cd "$root"
exec "$bin/python" -m pytest --nbval --nbval-current-env "$@"
