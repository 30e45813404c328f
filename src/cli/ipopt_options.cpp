#include "ipopt_options.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <string_view>

namespace talweg::cli {

namespace {

// The names of Ipopt 3.14. A list, and not "anything unknown", so that a slip in one of Talweg's
// own still stops the run.
constexpr const char* families =
    " accept_ adaptive_mu_ alpha_ bound_ chi_ constr_ corrector_ dependency_ derivative_test eta_ "
    "expect_infeasible_ fast_ file_ filter_ fixed_ gamma_ inexact_ jac_ jacobian_ kappa_ "
    "least_square_ limited_memory_ ma27_ ma28_ ma57_ ma77_ ma86_ ma97_ mu_ mult_diverg_ mumps_ "
    "neg_curv_ never_use_ nlp_ nu_ pardiso pen_ penalty_ perturb_ piecewisepenalty_ print_ "
    "quality_function_ recalc_y residual_ resto sigma_ skip_ slack_ spral_ theta_ tiny_step_ "
    "warm_start_ watchdog_ wsmp_ ";
constexpr std::string_view single_names =
    " acceptable_compl_inf_tol acceptable_constr_viol_tol acceptable_dual_inf_tol acceptable_iter "
    "acceptable_obj_change_tol acceptable_tol barrier_tol_factor check_derivatives_for_naninf "
    "compl_inf_tol constraint_violation_norm_type debug_print_level delta delta_y_max "
    "diverging_iterates_tol dual_inf_tol epsilon_c evaluate_orig_obj_at_resto_trial "
    "findiff_perturbation first_hessian_perturbation grad_f_constant gradient_approximation "
    "halt_on_ampl_error hessian_approximation_space hessian_constant honor_original_bounds hsllib "
    "inf_pr_output line_search_method linear_scaling_on_demand linear_system_scaling magic_steps "
    "max_filter_resets max_hessian_perturbation max_refinement_steps max_resto_iter max_soc "
    "max_soft_resto_iters mehrotra_algorithm min_alpha_primal min_hessian_perturbation "
    "min_refinement_steps num_linear_variables obj_max_inc obj_scaling_factor option_file_name "
    "output_file point_perturbation_radius replace_bounds required_infeasibility_reduction rho "
    "s_max s_phi s_theta sb soc_method soft_resto_pderror_reduction_factor start_with_resto "
    "suppress_all_output tau_min timing_statistics tol vartheta ";
constexpr std::string_view linear_solvers =
    " custom ma27 ma57 ma77 ma86 ma97 mumps pardiso pardisomkl spral wsmp ";

bool is_among(std::string_view words, const std::string& word) {
    return words.find(" " + word + " ") != std::string_view::npos;
}

bool is_ipopts(const std::string& name, const std::string& value) {
    if (name == "linear_solver") return is_among(linear_solvers, value);  // Talweg has one too
    std::istringstream starts(families);
    for (std::string start; starts >> start;) {
        if (name.starts_with(start)) return true;
    }
    return is_among(single_names, name);
}

std::string text_of(double number) {
    std::array<char, 32> text{};
    std::snprintf(text.data(), text.size(), "%.15g", number);
    return text.data();
}

}  // namespace

bool IpoptOptions::read(const std::string& name, const std::string& value,
                        std::vector<std::string>& flags) {
    if (const std::optional<Flag> flag = translate(name, value)) {
        flags.insert(flags.end(), {"-talweg_" + flag->name, flag->value});
    } else if (name == "warm_start_init_point") {
        warm_start_ = choice(name, value, "yes", "no");
    } else if (name == "obj_scaling_factor" && number(name, value) < 0) {
        // Passed over, it would give the minimum where the maximum is meant.
        fail("a negative obj_scaling_factor is not supported: have the model maximize");
    } else if (!is_ipopts(name, value)) {
        return false;
    } else if (std::ranges::count(passed_over_, name) == 0) {
        passed_over_.push_back(name);
    }
    return true;
}

std::optional<IpoptOptions::Flag> IpoptOptions::translate(const std::string& name,
                                                          const std::string& value) {
    const auto as = [&](const char* own) { return Flag{own, text_of(number(name, value))}; };
    // A tolerance of 1 or more leaves the end to Ipopt's other tests.
    if (name == "tol" && number(name, value) < 1) return as("tolerance");
    if (name == "acceptable_tol" && number(name, value) < 1) return as("acceptable_tolerance");
    if (name == "max_iter" || name == "maxit") return as("max_iterations");
    if (name == "mu_init") return as("barrier_parameter");
    if (name == "limited_memory_max_history" && number(name, value) > 0) return as("memory");
    if (name == "max_cpu_time" || name == "max_wall_time") {
        (name == "max_cpu_time" ? cpu_seconds_ : wall_seconds_) = number(name, value);
        return Flag{"max_seconds", text_of(std::min(cpu_seconds_, wall_seconds_))};
    }
    if (name == "print_level" || name == "outlev") {
        constexpr double with_iterations = 5;
        return Flag{"monitor", number(name, value) >= with_iterations ? "true" : "false"};
    }
    if (name != "hessian_approximation") return std::nullopt;
    return Flag{"hessian",
                choice(name, value, "limited-memory", "exact") ? "limited_memory" : "auto"};
}

double IpoptOptions::number(const std::string& name, std::string value) {
    const std::string given = value;
    // Ipopt takes Fortran's exponents too.
    std::ranges::replace_if(
        value, [](char c) { return c == 'd' || c == 'D'; }, 'e');
    char* end = nullptr;
    const double result = std::strtod(value.c_str(), &end);
    if (!value.empty() && *end == '\0' && !std::isnan(result)) return std::min(result, 1e300);
    fail("the option " + name + " is '" + given + "', but must be a number");
    return 1;
}

bool IpoptOptions::choice(const std::string& name, const std::string& value, const char* yes,
                          const char* no) {
    if (value != yes && value != no)
        fail("the option " + name + " is '" + value + "', but must be " + yes + " or " + no);
    return value == yes;
}

void IpoptOptions::fail(const std::string& fault) {
    if (fault_.empty()) fault_ = fault;
}

std::string IpoptOptions::warning() const {
    std::string list;
    for (const std::string& name : passed_over_) list += (list.empty() ? "" : ", ") + name;
    return list.empty() ? "" : "these options are Ipopt's, and have no effect here: " + list;
}

}  // namespace talweg::cli
