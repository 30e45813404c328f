"""One rank keeps a vector of the library's, and no other object is left. It must end with 0."""
import talweg
from support import RANK, vec

history = []
for _ in range(2):
    talweg.minimize(lambda x: x.dot(x), vec([1, 2, 3]), jac=lambda x: 2 * x,
                    callback=lambda iterate: history.append(iterate) if RANK == 0 else None)
    history.clear()
    talweg.minimize(lambda x: x @ x, [1])
    vec([1]).destroy()
