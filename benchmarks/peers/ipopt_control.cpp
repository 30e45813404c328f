#include <array>
#include <cmath>
#include <numbers>

#include "ipopt_problem.hpp"

namespace peer {

namespace {

/// The 3-D problem of examples/heat_control.hpp, with the same order of variables.
class Control : public IpoptProblem {
public:
    Control(int n, double kappa, double y_max) : kappa_(kappa) {
        const double h = 1.0 / (n + 1), cell = h * h * h, alpha = 1e-4;
        const std::array stride{1, n, n * n};
        objective_scale = 1 / cell;
        for (int p = 0; p < n * n * n; ++p) {
            double slow = 1, fast = 0.5;
            centers_.push_back(jacobian.values.size());
            jacobian.add(p, 2 * p, 6 / (h * h));
            jacobian.add(p, 2 * p + 1, -1);
            for (int d = 0; d < 3; ++d) {
                const int position = p / stride[d] % n;
                slow *= std::sin(std::numbers::pi * h * (position + 1));
                fast *= std::sin((d + 2) * std::numbers::pi * h * (position + 1));
                if (position > 0) jacobian.add(p, 2 * (p - stride[d]), -1 / (h * h));
                if (position < n - 1) jacobian.add(p, 2 * (p + stride[d]), -1 / (h * h));
            }
            hessian.add(2 * p, 2 * p, cell);
            hessian.add(2 * p + 1, 2 * p + 1, alpha * cell);
            linear.insert(linear.end(), {-cell * (slow + fast), 0});
            constant += cell * (slow + fast) * (slow + fast) / 2;
            lower.insert(lower.end(), {-1e20, -25});
            upper.insert(upper.end(), {y_max, 25});
        }
        start.resize(linear.size());
        row_lower = row_upper = std::vector<double>(centers_.size());
    }

    bool eval_g(Index n, const double* x, bool is_new, Index m, double* c) override {
        IpoptProblem::eval_g(n, x, is_new, m, c);
        for (Index p = 0; p < m; ++p) c[p] += kappa_ * std::pow(x[2 * p], 3);
        return true;
    }

    bool fill_jacobian(const double* x, double* values) override {
        IpoptProblem::fill_jacobian(x, values);
        for (std::size_t p = 0; p < centers_.size(); ++p)
            values[centers_[p]] += 3 * kappa_ * x[2 * p] * x[2 * p];
        return true;
    }

    bool fill_hessian(const double* x, double weight, const double* y, double* values) override {
        IpoptProblem::fill_hessian(x, weight, y, values);
        for (std::size_t p = 0; p < centers_.size(); ++p)
            values[2 * p] += 6 * kappa_ * x[2 * p] * y[p];
        return true;
    }

private:
    double kappa_;
    std::vector<std::size_t> centers_;  ///< where each row's own state stands in the Jacobian
};

}  // namespace

Ipopt::SmartPtr<IpoptProblem> control_problem(int n, double kappa, double y_max) {
    return new Control(n, kappa, y_max);
}

}  // namespace peer
