"""One rank raises ahead of a collective call in its callback, where the others then wait."""
import talweg
from support import LAST, RANK, vec


def fun(x):
    if RANK == LAST:
        raise ZeroDivisionError("before the dot product")
    return x.dot(x)


talweg.minimize(fun, vec([1, 2, 3]), jac=lambda x: 2 * x)
