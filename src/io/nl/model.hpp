#pragma once

#include <cstdio>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "io/whole_problem.hpp"

struct ASL;

namespace talweg::internal {

/// A whole .nl model behind the AMPL Solver Library, whose macros stay in one source file. The
/// objective is the file's first, with the file's own sign. An evaluation that fails throws
/// PointRejected.
class NlModel {
public:
    using Values = std::span<const double>;

    /// The library reads the header from a file by name, and the rest from a stream that it closes.
    /// On a bad file it may throw Error, but also exit or crash: see NlSource.
    NlModel(const std::string& header_path, const std::function<FILE*()>& open_body,
            std::size_t body_bytes);

    NamedSides variables;
    NamedSides rows;
    std::vector<PetscInt> integers;
    std::vector<double> start;
    std::vector<double> start_duals;        ///< in AMPL's signs; empty if the file has none
    std::vector<double> start_bound_duals;  ///< likewise
    /// The suffix scaling_factor, which is 0 where it is not set. Empty if the file has none.
    std::vector<double> variable_factors, row_factors;
    int objectives = 0;
    bool maximize = false;
    bool quadratic_objective = false;
    bool linear_rows = false;
    SparseRows jacobian_pattern;
    SparseRows hessian_pattern;  ///< both triangles

    /// Sets the point of the evaluations that follow.
    void move_to(Values x);
    double objective();
    Values gradient();
    Values constraints();
    /// In the order of the pattern.
    Values jacobian();
    /// Of weight f + y.c, in the order of the pattern. An empty y is zero.
    Values hessian(double weight, Values y);

private:
    struct Free {
        void operator()(ASL* asl) const;
    };
    struct Known {
        bool objective = false;
        bool gradient = false;
        bool constraints = false;
        bool jacobian = false;
    };

    void read_body(FILE* body);
    void read_suffixes();
    void find_integers();
    void lay_out_jacobian();
    void lay_out_hessian();
    void classify();
    template <class Call>
    void evaluate(bool& known, const char* what, Call call);

    std::unique_ptr<ASL, Free> asl_;
    std::vector<double> x_;
    Known known_;
    double objective_ = 0;
    std::vector<double> gradient_;
    std::vector<double> constraints_;
    std::vector<double> weights_;
    std::vector<double> multipliers_;
};

}  // namespace talweg::internal
