# Sourced by the other scripts: makes .venv if need be, and puts it first on the PATH.
# To use your own MPI and packages, activate their environment and set MPI_STACKELBERG_OWN_ENV=1.

cd "$(dirname "${BASH_SOURCE[0]}")/.."

# prepare EXTRAS [FOLDER [options of pip install]]
prepare() {
    [ -n "${MPI_STACKELBERG_OWN_ENV:-}" ] && return
    local extras=$1 venv=${2:-.venv} python=${PYTHON:-python3} stamp
    stamp="$venv/ready-$( (pwd; echo "$extras"; cat pyproject.toml) | cksum | cut -d' ' -f1)"
    if [ ! -e "$stamp" ]; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "Python 3.11 or newer is needed; name one in PYTHON" >&2
            exit 2
        }
        echo "installing into $venv, once" >&2
        # Debian's Python can make an environment, but not put pip into it.
        "$python" -m venv "$venv" >/dev/null 2>&1 || "$python" -m venv --without-pip "$venv"
        local pip=("$venv/bin/python" -m pip)
        "${pip[@]}" --version >/dev/null 2>&1 || pip=("$python" -m pip --python "$venv/bin/python")
        "${pip[@]}" install --quiet --disable-pip-version-check "${@:3}" --editable ".[$extras]" >&2
        "$venv/bin/python" -m compileall -q mpi_stackelberg >&2 # As pip does, unless editable.
        touch "$stamp"
    fi
    export PATH="$PWD/$venv/bin:$PATH"
}
