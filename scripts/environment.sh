# Sourced by the other scripts: makes .venv if need be, and puts it first on the PATH.
# To use your own MPI and packages, activate their environment and set MPI_STACKELBERG_OWN_ENV=1.

cd "$(dirname "${BASH_SOURCE[0]}")/.."

# prepare EXTRAS [FOLDER [options of pip install]]
prepare() {
    [ -n "${MPI_STACKELBERG_OWN_ENV:-}" ] && return
    local extras=$1 venv=${2:-.venv} python=${PYTHON:-python3} state extra missing=()
    state=$( (pwd; cat pyproject.toml) | cksum | cut -d' ' -f1)
    # Each extra has its own stamp, so scripts that run side by side after one that installed all
    # that they need start no pip. Two at once would remove each other's files.
    for extra in ${extras//,/ }; do
        [ -e "$venv/ready-$extra-$state" ] || missing+=("$venv/ready-$extra-$state")
    done
    if [ ${#missing[@]} -gt 0 ]; then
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
        touch "${missing[@]}"
    fi
    export PATH="$PWD/$venv/bin:$PATH"
}
