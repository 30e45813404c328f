#include "reporting/report.hpp"

#include <nlohmann/json.hpp>

#include "options/names.hpp"

namespace talweg::internal {

namespace {

using Json = nlohmann::ordered_json;

Json json_of(const Residuals& residuals) {
    return {{"stationarity", residuals.stationarity},
            {"feasibility", residuals.feasibility},
            {"signs", residuals.signs},
            {"complementarity", residuals.complementarity}};
}

}  // namespace

std::string report_of(const Result& result, int ranks) {
    const Evaluations& counts = result.evaluations;
    const Json report{
        {"status", to_string(result.status)},
        {"message", result.message},
        {"method", to_string(result.method)},
        {"objective", result.objective},
        {"residuals", json_of(result.residuals)},
        {"relative_residuals", json_of(result.relative_residuals)},
        {"iterations", result.iterations},
        {"resumed_from", result.resumed_from},
        {"linear_iterations", result.linear_iterations},
        {"max_linear_iterations", result.max_linear_iterations},
        {"linear_solver", result.linear_solver ? Json(name_of(*result.linear_solver)) : Json()},
        {"state_solves", result.state_solves},
        {"evaluations",
         {{"objective", counts.objective},
          {"gradient", counts.gradient},
          {"constraints", counts.constraints},
          {"jacobian", counts.jacobian},
          {"hessian", counts.hessian}}},
        {"seconds", result.seconds},
        {"peak_memory_mb", result.peak_memory_mb},
        {"ranks", ranks},
        {"warnings", result.warnings}};
    // A user's text may be in any encoding.
    return report.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace talweg::internal
