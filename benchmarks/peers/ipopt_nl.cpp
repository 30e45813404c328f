#include "ipopt_problem.hpp"
// The AMPL Solver Library comes last: it defines macros with common names.
#include <asl_pfgh.h>

namespace peer {

namespace {

class Model : public IpoptProblem {
public:
    explicit Model(const std::string& path) : asl(ASL_alloc(ASL_read_pfgh)) {
        FILE* file = jac0dim(path.c_str(), static_cast<ftnlen>(path.size()));
        for (auto* list : {&start, &lower, &upper}) list->resize(n_var);
        for (auto* list : {&row_lower, &row_upper}) list->resize(n_con);
        X0 = start.data();
        LUv = lower.data();
        Uvx = upper.data();
        LUrhs = row_lower.data();
        Urhsx = row_upper.data();
        pfgh_read(file, ASL_findgroups);
        sense = n_obj > 0 && objtype[0] != 0 ? -1 : 1;
        jacobian.rows.resize(nzc);
        jacobian.columns.resize(nzc);
        for (int j = 0; j < n_con; ++j) {
            for (const cgrad* entry = Cgrad[j]; entry; entry = entry->next) {
                jacobian.rows[entry->goff] = j;
                jacobian.columns[entry->goff] = static_cast<Index>(entry->varno);
            }
        }
        sphsetup(-1, n_obj > 0, n_con > 0, 1);
        for (int j = 0; j < n_var; ++j) {
            for (auto k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; ++k) {
                hessian.add(static_cast<Index>(sputinfo->hrownos[k]), j, 0);
            }
        }
    }

    bool eval_f(Index, const double* x, bool, double& f) override {
        fint failed = 0;
        f = n_obj > 0 ? sense * objval(0, const_cast<double*>(x), &failed) : 0;
        return failed == 0;
    }

    bool eval_grad_f(Index n, const double* x, bool, double* gradient) override {
        fint failed = 0;
        std::fill_n(gradient, n, 0);
        if (n_obj > 0) objgrd(0, const_cast<double*>(x), gradient, &failed);
        for (Index i = 0; i < n; ++i) gradient[i] *= sense;
        return failed == 0;
    }

    bool eval_g(Index, const double* x, bool, Index, double* c) override {
        fint failed = 0;
        conval(const_cast<double*>(x), c, &failed);
        return failed == 0;
    }

    bool fill_jacobian(const double* x, double* values) override {
        fint failed = 0;
        jacval(const_cast<double*>(x), values, &failed);
        return failed == 0;
    }

    /// The Hessian is that at the point of the latest values, which Ipopt has just asked for.
    bool fill_hessian(const double* /*x*/, double weight, const double* y,
                      double* values) override {
        std::vector<double> weights(n_obj + 1);
        weights[0] = sense * weight;
        sphes(values, -1, n_obj > 0 ? weights.data() : nullptr,
              n_con > 0 ? const_cast<double*>(y) : nullptr);
        return true;
    }

private:
    ASL* asl;  // the library's macros need this name
};

}  // namespace

Ipopt::SmartPtr<IpoptProblem> nl_problem(const std::string& path) { return new Model(path); }

}  // namespace peer
