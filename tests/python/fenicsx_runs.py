"""Usage: fenicsx_runs.py MPIEXEC. Runs the FEniCSx example on several meshes, on 1 and 3 ranks."""
import importlib.util
import json
import subprocess
import sys
import tempfile
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "fenicsx_control.py"

# Runs the example, and then checks its answer against the KKT conditions, with SciPy's solves.
CHECK = f"""
import sys
import numpy as np, scipy.sparse as sp, scipy.sparse.linalg
sys.exit, made = lambda status: None, {{"__name__": "__main__"}}
exec(open({str(EXAMPLE)!r}).read(), made)
K, B, M = (sp.csr_matrix(made[name].getValuesCSR()[::-1], made[name].size) for name in "KBM")
y, u, target = (made[name].x.array for name in ("y", "u", "target"))
on_y, on_u = np.split(made["result"].z.array, 2)
solve = sp.linalg.factorized(K.tocsc())
adjoint = -solve(M @ (y - target) + on_y)
assert np.abs(y + solve(B @ u)).max() < 1e-6
assert np.abs(1e-4 * M @ u + B.T @ adjoint + on_u).max() < 1e-6 * np.abs(on_u).max()
assert y.max() == 0.5 and u.max() == 8 and u.min() == -8
assert (on_y >= 0).all() and (y[on_y > 0] == 0.5).all() and (u * on_u == 8 * abs(on_u)).all()
"""


def run(ranks, nodes, *flags, program=(EXAMPLE,)):
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        subprocess.run([sys.argv[1], "-n", str(ranks), sys.executable, "-B", *program, "-nodes",
                        str(nodes), *flags, "-talweg_report", report], check=True)
        said = json.loads(report.read_text())
    assert (said["status"], said["linear_solver"], said["warnings"]) == ("optimal", "multigrid", [])
    return said


if not importlib.util.find_spec("dolfinx"):
    sys.exit(77)
assert len(EXAMPLE.read_text().splitlines()) <= 80
coarse = run(1, 2000, program=("-c", CHECK))
fine, shared = run(1, 32000), run(3, 32000)
assert abs(shared["objective"] / fine["objective"] - 1) < 1e-7
# Sixteen times the nodes. Counts that grew as 1/h would be four times as large. Where only states
# reach their bounds, the active set is the hardest to find.
wide = [run(1, nodes, "-u_max", "20") for nodes in (1000, 16000)]
for few, many in (coarse, fine), (coarse, shared), wide:
    assert many["iterations"] <= few["iterations"] + 2
    for count in "linear_iterations", "max_linear_iterations":
        assert many[count] <= 1.5 * few[count]
