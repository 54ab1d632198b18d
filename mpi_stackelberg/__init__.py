"""Bilevel programs with one leader and several followers, solved on MPI.

The names in `__all__` are the public interface; the modules behind them are not. Each loads on
first use, so reading a log needs neither MPI nor the compiled kernels.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .api.checking import verify
    from .api.solving import react, solve
    from .formats.arrays.problem import make_problem
    from .formats.conversion import write_problem
    from .formats.instance import read_problem
    from .model.errors import InputError
    from .model.problem import Problem
    from .model.result import Result
    from .modelling.pulp_model import from_pulp
    from .modelling.pyomo_model import from_pyomo
    from .modelling.write_back import write_back
    from .runlog.contents import RunLog
    from .runlog.reader import load_log

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "RunLog",
    "__version__",
    "from_pulp",
    "from_pyomo",
    "load_log",
    "make_problem",
    "react",
    "read_problem",
    "solve",
    "verify",
    "write_back",
    "write_problem",
]

_HOMES = {
    "InputError": "model.errors",
    "Problem": "model.problem",
    "Result": "model.result",
    "RunLog": "runlog.contents",
    "from_pulp": "modelling.pulp_model",
    "from_pyomo": "modelling.pyomo_model",
    "load_log": "runlog.reader",
    "make_problem": "formats.arrays.problem",
    "react": "api.solving",
    "read_problem": "formats.instance",
    "solve": "api.solving",
    "verify": "api.checking",
    "write_back": "modelling.write_back",
    "write_problem": "formats.conversion",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
