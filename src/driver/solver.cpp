#include <talweg/solver.hpp>

#include "driver/held_problem.hpp"
#include "driver/inner_solver.hpp"
#include "driver/method_choice.hpp"
#include "driver/run.hpp"
#include "model/validation.hpp"
#include "options/option_table.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"
#include "reporting/outputs.hpp"

namespace talweg {

using namespace internal;

namespace {

void require_vector(Vec x) {
    if (!PetscInitializeCalled || PetscFinalizeCalled) throw Error("PETSc is not initialized");
    if (!x) throw Error("x is null");
}

void validate_multipliers(Vec y, Vec z, Vec x, const Model& model) {
    validate_like("y", y, "the constraints' sides", model.row_lower(), model.team());
    validate_like("z", z, "x", x, model.team());
}

}  // namespace

/// What outlives a solve.
class Solver::State {
public:
    State(Problem problem, Options initial)
        : options(std::move(initial)), problem_(std::move(problem)) {}

    Result solve(Vec x, const WarmStart& warm_start) {
        const Run::Clock::time_point started = Run::Clock::now();
        require_vector(x);
        const QuietErrors quiet;
        const Timed timed(Event::solve);
        if (options.read_flags) options = with_flags(comm_of(x), options);
        validate(options);
        load_model(x);
        validate_multipliers(warm_start.y, warm_start.z, x, *model_);
        check_outputs(options, *team_);
        const Method method = choose_method(model_->traits(), options);

        if (system_kind_ != options.linear_solver) system_.reset();
        system_kind_ = options.linear_solver;
        linear_work_ = {};
        warnings_.clear();
        KktTest kkt(*model_, options);
        const Context context{*model_, options,          kkt, linear_work_, warnings_,
                              system_, make_inner_solver};
        return Run(context, method, started).execute(x, warm_start);
    }

    Options options;

private:
    void load_model(Vec x) {
        if (!model_) team_.emplace(comm_of(x));
        team_->watch(std::nullopt, false);
        const Problem problem = problem_.merged(x, *team_);
        if (model_) {
            model_->refresh(problem, x);
        } else {
            model_.emplace(problem, x, *team_);
        }
        model_->prefer_differences(options.hessian == HessianSource::differences);
    }

    HeldProblem problem_;
    std::optional<Team> team_;
    std::optional<Model> model_;
    LinearWork linear_work_;
    std::vector<std::string> warnings_;
    std::unique_ptr<NewtonSystem> system_;
    LinearSolver system_kind_ = LinearSolver::automatic;
};

Solver::Solver(Problem problem, Options options)
    : state_(std::make_unique<State>(std::move(problem), std::move(options))) {}

Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;
Solver::~Solver() = default;

Result Solver::solve(Vec x, const WarmStart& warm_start) { return state_->solve(x, warm_start); }

Options& Solver::options() { return state_->options; }

Result solve(const Problem& problem, Vec x, const Options& options, const WarmStart& warm_start) {
    return Solver(problem, options).solve(x, warm_start);
}

Residuals kkt_residuals(const Problem& problem, Vec x, Vec y, Vec z) {
    require_vector(x);
    const QuietErrors quiet;
    Team team(comm_of(x));
    HeldProblem held(problem);
    Model model(held.merged(x, team), x, team);
    validate_multipliers(y, z, x, model);
    const Options options;
    try {
        return KktTest(model, options)
            .judge({x, y, z}, KktTest::Purpose::report)
            .measurement.absolute;
    } catch (const Stop& stop) {
        throw Error(stop.message);
    }
}

}  // namespace talweg
