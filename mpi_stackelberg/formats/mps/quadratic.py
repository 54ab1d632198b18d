"""The objective's products in an MPS file.

All three sections state Q of the objective's term v'Qv / 2. QUADOBJ and QSECTION give one triangle,
and QMATRIX gives both, so in each an entry off the diagonal is the product's coefficient.
"""

import numpy as np

from ...model.errors import brief
from ..products import Product
from ..text.words import LineError, Words
from .sections import QUADRATIC, Lines


def unlisted_columns(
    words: Words, sections: dict[str, Lines], columns: dict[str, int]
) -> list[str]:
    """Pyomo leaves a variable that stands only in products out of COLUMNS. It does give it a
    bound, which tells it from a misspelling."""
    firsts = np.concatenate([sections[name].first for name in QUADRATIC])
    if not len(firsts):
        return []
    first, length = sections["BOUNDS"]
    bounded = set(words.array[first[length > 2] + 2].tolist())
    named = dict.fromkeys(words.array[np.add.outer(firsts, [0, 1]).ravel()].tolist())
    return [name for name in named if name in bounded and name not in columns]


def read_products(
    words: Words, sections: dict[str, Lines], columns: dict[str, int]
) -> list[Product]:
    """Raises InputError, naming the line and the cause."""
    used = [name for name in QUADRATIC if len(sections[name].first)]
    if not used:
        return []
    if len(used) > 1:
        cause = f"{used[0]} and {used[1]} both state the objective's products; keep one"
        raise words.error(sections[used[1]].first[0], cause)
    entries = _entries(words, sections[used[0]], columns)
    products = []
    for (first, second), (value, line) in entries.items():
        mirror = entries.get((second, first))
        pair = brief(f"{first} * {second}")
        if used == ["QMATRIX"]:
            if value != (mirror[0] if mirror else 0):
                raise LineError(line, f"QMATRIX needs {pair} in both orders, with one value")
            if first > second:
                continue
        elif mirror and first != second:  # Some solvers add the two, and some take one.
            cause = f"{used[0]} gives {pair} in both orders; give one, or call the section QMATRIX"
            raise LineError(max(line, mirror[1]), cause)
        products.append(Product(0, first, second, value, f"line {line}"))
    return products


def _entries(
    words: Words, lines: Lines, columns: dict[str, int]
) -> dict[tuple[str, str], tuple[float, int]]:
    """The value and the line of each pair of columns."""
    for at in lines.first[(lines.length != 3) & (lines.length != 5)]:
        raise words.error(at, "a product needs two columns and a number")
    owners = lines.first.repeat(lines.length >> 1)
    partners = owners + 1
    partners[1:] += 2 * (owners[1:] == owners[:-1])
    words.look_up(owners, columns, "column")
    words.look_up(partners, columns, "column")
    entries: dict[tuple[str, str], tuple[float, int]] = {}
    values = words.numbers(partners + 1).tolist()
    for owner, partner, value in zip(owners.tolist(), partners.tolist(), values, strict=True):
        pair = words.texts[owner], words.texts[partner]
        if pair in entries:
            cause = f"{brief(' * '.join(pair))} is given twice; see line {entries[pair][1]}"
            raise words.error(owner, cause)
        entries[pair] = value, words.line(owner)
    return entries
