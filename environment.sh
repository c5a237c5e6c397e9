# Sourced by run_all.sh, run_tests.sh and .ci/run. Sets $root, and $bin to the programs of a ready environment.

root="$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd -P)"

find_python() {
    local name newest
    # The pinned packages have wheels up to 3.14. A later Python must compile them, so it comes last.
    for newest in ${PYTHON:+99} 14 99; do
        for name in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
            if "$name" -c "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $newest))" 2>/dev/null; then
                echo "$name"
                return
            fi
        done
    done
    echo "bdris needs Python 3.11 to 3.14. Put one on PATH, or name it in PYTHON." >&2
    return 1
}

# install_into VENV ARGUMENTS...: uv takes seconds where pip takes a minute.
install_into() {
    if command -v uv >/dev/null; then
        uv pip install --quiet --compile-bytecode --python "$1/bin/python" "${@:2}"
    else
        "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
    fi
}

if [[ -n "${CONDA_PREFIX:-}" && -x "$CONDA_PREFIX/bin/bdris-reproduce" ]]; then
    bin="$CONDA_PREFIX/bin"
    # The environment may have been made from another checkout.
    export PYTHONPATH="$root${PYTHONPATH:+:$PYTHONPATH}"
else
    bin="$root/.venv/bin"
    # The path is part of the stamp because a virtual environment cannot be moved.
    stamp="$root $(cat "$root/requirements.txt" "$root/pyproject.toml" | cksum)"
    if [[ ! -x "$bin/python" || "$(cat "$root/.venv/stamp" 2>/dev/null)" != "$stamp" ]]; then
        echo "Installing the pinned packages into $root/.venv (once; a minute or two)" >&2
        # An install that was interrupted goes on from the packages that it has.
        if [[ ! -x "$bin/python" || "$(cat "$root/.venv/begun" 2>/dev/null)" != "$stamp" ]]; then
            python="$(find_python)"
            # Not an activated .venv's own interpreter, which is about to be cleared.
            python="$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')"
            "$python" -m venv --clear "$root/.venv"
            echo "$stamp" >"$root/.venv/begun"
        else
            # INSTALLER is written after a package's own files, so without it they may be only half there.
            for package in "$root"/.venv/lib/*/site-packages/*.dist-info; do
                [[ -s "$package/INSTALLER" ]] || rm -rf -- "$package"
            done
        fi
        (cd "$root" && install_into .venv -r requirements.txt && install_into .venv --no-deps -e .)
        echo "$stamp" >"$root/.venv/stamp"
    fi
fi
