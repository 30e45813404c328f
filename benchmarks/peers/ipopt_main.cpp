// Usage: bench_ipopt FILE SECONDS, for an MPS, QPS or plain .nl file
//        bench_ipopt control N KAPPA Y_MAX

#include <IpIpoptApplication.hpp>
#include <IpSolveStatistics.hpp>

#include "figures.hpp"
#include "ipopt_problem.hpp"

int main(int argc, char** argv) {
    const std::vector<std::string> words(argv + 1, argv + argc);
    const bool control = words.size() == 4 && words[0] == "control";
    if (!control && words.size() != 2) return 2;
    const bool nl = words[0].ends_with(".nl");
    const auto problem = control ? peer::control_problem(std::stoi(words[1]), std::stod(words[2]),
                                                         std::stod(words[3]))
                         : nl    ? peer::nl_problem(words[0])
                                 : peer::mps_problem(words[0]);
    if (IsNull(problem)) return 2;

    const Ipopt::SmartPtr<Ipopt::IpoptApplication> ipopt = IpoptApplicationFactory();
    const auto options = ipopt->Options();
    options->SetIntegerValue("print_level", 0);
    options->SetStringValue("sb", "yes");
    options->SetStringValue("honor_original_bounds", "no");
    options->SetNumericValue("obj_scaling_factor", problem->objective_scale);
    if (!control) options->SetNumericValue("max_cpu_time", std::stod(words[1]));
    // What Ipopt's users choose for convex problems: it takes far fewer iterations there.
    if (!nl) options->SetStringValue("mu_strategy", "adaptive");
    if (!nl && (!control || std::stod(words[2]) == 0)) {
        for (const char* name : {"hessian_constant", "jac_c_constant", "jac_d_constant"})
            options->SetStringValue(name, "yes");
    }
    if (ipopt->Initialize("") != Ipopt::Solve_Succeeded) return 2;

    const auto start = peer::Clock::now();
    const auto status = ipopt->OptimizeTNLP(GetRawPtr(problem));
    const bool solved =
        status == Ipopt::Solve_Succeeded || status == Ipopt::Solved_To_Acceptable_Level;
    const int iterations = IsValid(ipopt->Statistics()) ? ipopt->Statistics()->IterationCount() : 0;
    return peer::finish(start, problem->sense * problem->objective, iterations, solved);
}
