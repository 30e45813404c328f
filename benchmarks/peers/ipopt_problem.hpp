#pragma once

#include <IpTNLP.hpp>
#include <algorithm>
#include <string>
#include <vector>

namespace peer {

using Ipopt::Index;

/// A matrix as a list of entries.
struct Entries {
    std::vector<Index> rows, columns;
    std::vector<double> values;

    void add(Index row, Index column, double value) {
        rows.push_back(row);
        columns.push_back(column);
        values.push_back(value);
    }
};

/// An LP or QP as Ipopt sees it. Nonlinear problems override the functions that differ.
class IpoptProblem : public Ipopt::TNLP {
public:
    bool get_nlp_info(Index& n, Index& m, Index& in_jacobian, Index& in_hessian,
                      IndexStyleEnum& style) override {
        n = static_cast<Index>(start.size());
        m = static_cast<Index>(row_lower.size());
        in_jacobian = static_cast<Index>(jacobian.rows.size());
        in_hessian = static_cast<Index>(hessian.rows.size());
        style = C_STYLE;
        return true;
    }

    bool get_bounds_info(Index, double* x_l, double* x_u, Index, double* g_l,
                         double* g_u) override {
        std::ranges::copy(lower, x_l);
        std::ranges::copy(upper, x_u);
        std::ranges::copy(row_lower, g_l);
        std::ranges::copy(row_upper, g_u);
        return true;
    }

    bool get_starting_point(Index, bool, double* x, bool, double*, double*, Index, bool,
                            double*) override {
        std::ranges::copy(start, x);
        return true;
    }

    bool eval_f(Index n, const double* x, bool, double& f) override {
        std::vector<double> gradient(n);
        eval_grad_f(n, x, true, gradient.data());
        f = constant;
        for (Index i = 0; i < n; ++i) f += x[i] * (gradient[i] + linear[i]) / 2;
        return true;
    }

    bool eval_grad_f(Index, const double* x, bool, double* gradient) override {
        std::ranges::copy(linear, gradient);
        for (std::size_t k = 0; k < hessian.values.size(); ++k) {
            const Index i = hessian.rows[k], j = hessian.columns[k];
            gradient[i] += hessian.values[k] * x[j];
            if (i != j) gradient[j] += hessian.values[k] * x[i];
        }
        return true;
    }

    bool eval_g(Index, const double* x, bool, Index m, double* c) override {
        std::fill_n(c, m, 0);
        for (std::size_t k = 0; k < jacobian.values.size(); ++k) {
            c[jacobian.rows[k]] += jacobian.values[k] * x[jacobian.columns[k]];
        }
        return true;
    }

    bool eval_jac_g(Index, const double* x, bool, Index, Index, Index* rows, Index* columns,
                    double* values) final {
        return values ? fill_jacobian(x, values) : give_pattern(jacobian, rows, columns);
    }

    bool eval_h(Index, const double* x, bool, double weight, Index, const double* y, bool, Index,
                Index* rows, Index* columns, double* values) final {
        return values ? fill_hessian(x, weight, y, values) : give_pattern(hessian, rows, columns);
    }

    void finalize_solution(Ipopt::SolverReturn, Index, const double*, const double*, const double*,
                           Index, const double*, const double*, double f, const Ipopt::IpoptData*,
                           Ipopt::IpoptCalculatedQuantities*) final {
        objective = f;
    }

    virtual bool fill_jacobian(const double* /*x*/, double* values) {
        std::ranges::copy(jacobian.values, values);
        return true;
    }

    virtual bool fill_hessian(const double* /*x*/, double weight, const double* /*y*/,
                              double* values) {
        std::ranges::transform(hessian.values, values,
                               [&](double value) { return weight * value; });
        return true;
    }

    std::vector<double> start, lower, upper, row_lower, row_upper, linear;
    double constant = 0;
    Entries jacobian, hessian;  ///< one triangle of the Hessian
    double objective_scale = 1;
    double sense = 1;  ///< -1 where the file maximizes
    double objective = 0;

private:
    static bool give_pattern(const Entries& entries, Index* rows, Index* columns) {
        std::ranges::copy(entries.rows, rows);
        std::ranges::copy(entries.columns, columns);
        return true;
    }
};

Ipopt::SmartPtr<IpoptProblem> control_problem(int n, double kappa, double y_max);
/// Null for a file that cannot be read.
Ipopt::SmartPtr<IpoptProblem> mps_problem(const std::string& path);
Ipopt::SmartPtr<IpoptProblem> nl_problem(const std::string& path);

}  // namespace peer
