#include <ClpQuadraticObjective.hpp>
#include <ClpSimplex.hpp>

#include "ipopt_problem.hpp"

namespace peer {

namespace {

void take_columns(const CoinPackedMatrix& matrix, Entries& entries) {
    for (int j = 0; j < matrix.getMajorDim(); ++j) {
        for (auto k = matrix.getVectorFirst(j); k < matrix.getVectorLast(j); ++k) {
            entries.add(matrix.getIndices()[k], j, matrix.getElements()[k]);
        }
    }
}

}  // namespace

Ipopt::SmartPtr<IpoptProblem> mps_problem(const std::string& path) {
    ClpSimplex file;
    file.setLogLevel(0);
    if (file.readMps(path.c_str(), true) != 0) return nullptr;
    const int n = file.numberColumns(), m = file.numberRows();
    Ipopt::SmartPtr<IpoptProblem> problem = new IpoptProblem;
    problem->start.resize(n);
    problem->lower.assign(file.columnLower(), file.columnLower() + n);
    problem->upper.assign(file.columnUpper(), file.columnUpper() + n);
    problem->row_lower.assign(file.rowLower(), file.rowLower() + m);
    problem->row_upper.assign(file.rowUpper(), file.rowUpper() + m);
    problem->constant = -file.objectiveOffset();
    take_columns(*file.matrix(), problem->jacobian);
    const auto* quadratic = dynamic_cast<const ClpQuadraticObjective*>(file.objectiveAsObject());
    const double* linear = quadratic ? quadratic->linearObjective() : file.objective();
    problem->linear.assign(linear, linear + n);
    if (quadratic) take_columns(*quadratic->quadraticObjective(), problem->hessian);
    return problem;
}

}  // namespace peer
