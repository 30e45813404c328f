#include <algorithm>
#include <cmath>

#include "methods/algorithm.hpp"
#include "methods/conditional/segment_steps.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// x+ = x + gamma (v - x), where v minimizes g.v over the set. For a convex f the gap g.(x - v)
/// bounds f - f*; it is reported as the complementarity residual.
class FrankWolfe final : public Algorithm {
public:
    explicit FrankWolfe(const Context& context)
        : context_(context),
          model_(context.model),
          steps_(context.options, "frank_wolfe", StepLength::Kind::optimal),
          path_(model_, context.kkt),
          segment_(model_.new_variables()),
          z_(model_.traits().set ? Owned<Vec>() : model_.new_variables()) {
        path_.reserve(1);
    }

    void start(Vec x, const WarmStart& /*warm_start*/) override {
        path_.start(model_.traits().can_project ? x : first_vertex(x));
        record_gap(context_.team().sum(aim_at_vertex(path_.here())));
    }

    void step() override {
        if (steps_.fixed() && idle_iterations_ >= 1000) {
            throw Stop(Status::stalled, steps_.description() +
                                            " diverges: the iterates jump between vertices for "
                                            "ever; take the steps 2/(k+2) or a line search");
        }
        // The driver asks for more although the gap is closed, so the updated gradient is off.
        if (progress().residuals.largest() <= context_.options.tolerance &&
            path_.distrust_updates()) {
            record_gap(context_.team().sum(aim_at_vertex(path_.here())));
        }
        const std::optional<Trial> trial =
            steps_.find(path_, segment_, iteration_, step_ > 0 ? step_ : 1);
        if (!trial) path_.give_up();

        PetscReal gap = aim_at_vertex(path_.arrive(*trial));
        path_.advance({&gap, 1});
        ++iteration_;
        step_ = trial->step;
        change_ = trial->length;
        record_gap(gap);
    }

    [[nodiscard]] Progress progress() const override {
        const PetscReal f = path_.here().f;
        const PetscReal scale = std::min(context_.kkt.units().variation(f), largest_scale);
        return {f, {.complementarity = larger(gap_, 0) / scale}, step_, change_};
    }

    [[nodiscard]] Point point() const override { return {path_.here().x, nullptr, z_}; }

    void archive(Archive& archive) override {
        path_.archive(archive);
        archive.number("steps_taken", iteration_);
        archive.number("last_step", step_);
        archive.number("last_change", change_);
        archive.number("gap", gap_);
        archive.number("least_gap", least_gap_);
        archive.number("idle_iterations", idle_iterations_);
        if (archive.loading()) aim_at_vertex(path_.here());
    }

    [[nodiscard]] bool monotone() const override { return steps_.monotone(); }
    [[nodiscard]] std::string description() const override { return steps_.description(); }

private:
    /// Without a projection nothing shows that x lies in the set, but every vertex does.
    Vec first_vertex(Vec x) {
        const Owned<Vec> gradient = model_.new_variables();
        if (!model_.gradient(x, gradient)) check(VecSet(gradient, 1));
        model_.minimize_linear(gradient, segment_);
        return segment_;
    }

    /// Sets the segment v - x, and returns this rank's share of the gap. The reduction of that
    /// also tells of a failed callback, which Model::minimize_linear would spend its own on.
    PetscReal aim_at_vertex(const Sample& from) {
        if (const auto& set = model_.problem().set) {
            context_.team().guard("set.minimize_linear", {from.g},
                                  [&] { set->minimize_linear(from.g, segment_); });
        } else {
            model_.minimize_linear(from.g, segment_);
            // The multipliers of the box for which complementarity is the gap.
            check(VecAXPBY(z_, -1, 0, from.g));
        }
        const Reading x(from.x), g(from.g);
        const Writing segment(segment_);
        PetscReal gap = 0;
#pragma omp simd reduction(+ : gap)
        for (std::size_t i = 0; i < x.size(); ++i) {
            segment[i] -= x[i];
            gap -= g[i] * segment[i];
        }
        return gap;
    }

    void record_gap(PetscReal gap) {
        if (context_.team().rejected()) model_.fail_at("in a linear minimization");
        if (!std::isfinite(gap)) {
            throw Stop(
                Status::evaluation_error,
                "the set.minimize_linear callback gave NaN or infinity: is the set bounded?");
        }
        gap_ = gap;
        idle_iterations_ = gap < least_gap_ ? 0 : idle_iterations_ + 1;
        least_gap_ = std::min(least_gap_, gap);
    }

    const Context& context_;
    Model& model_;
    SegmentSteps steps_;
    Path path_;
    Owned<Vec> segment_, z_;
    PetscInt iteration_ = 0;
    PetscInt idle_iterations_ = 0;
    PetscReal step_ = 0;
    PetscReal change_ = 0;
    PetscReal gap_ = 0;
    PetscReal least_gap_ = PETSC_MAX_REAL;
};

}  // namespace

std::unique_ptr<Algorithm> make_frank_wolfe(const Context& context) {
    return std::make_unique<FrankWolfe>(context);
}

}  // namespace talweg::internal
