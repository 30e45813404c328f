// L-BFGS by the two-loop recursion. It also serves bounds beside an inner product: the block of
// that on a face has no cheap inverse, so H acts on the free variables, and the step is projected.

#include "methods/descent/descent.hpp"
#include "methods/descent/free_variables.hpp"
#include "methods/descent/lbfgs_memory.hpp"

namespace talweg::internal {

namespace {

using Kind = StepLength::Kind;

constexpr PetscInt usual_memory = 10;

class Lbfgs : public Descent {
public:
    Lbfgs(const Context& context, PetscInt memory)
        : Descent(context, StepLength(context.options, Kind::wolfe, Kind::fixed), 200),
          free_(model_),
          memory_(model_, memory) {
        path_.reserve(memory_.most_sums());
    }

    [[nodiscard]] std::string description() const override {
        return std::to_string(memory_.capacity()) + " pairs, " + steps_.description();
    }

private:
    void begin() override {
        reach_ = cautious_step();
        memory_.reset(reach_);
        free_.find(here(), reach_);
        model_.team().reduce(memory_.products(free_.gradient(), false));
        memory_.commit();
    }

    void take_step() override {
        if (!memory_.empty()) {
            aim();
            // The step stands for the direction in the angle test, which so needs no reduction.
            const std::optional<Trial> trial = search(1);
            if (trial && is_steep(trial->predicted, memory_.gradient_norm(), trial->length)) {
                return learn_and_move(*trial, "");
            }
            memory_.reset(cautious_step());
        }
        aim();
        learn_and_move(search_or_give_up(1), "steepest");
    }

    void aim() {
        memory_.direction(free_.riesz_gradient(), direction_);
        free_.complete(direction_);
        path_.aim(direction_);
    }

    void learn_and_move(const Trial& trial, const char* note) {
        const Sample& next = arrive(trial);
        // Only a pair with s.y > 0 keeps H positive definite.
        const bool convex = trial.curvature > 1e-12 * std::abs(trial.predicted);
        if (convex) form_pair(next, memory_.spare());
        free_.find(next, memory_.gamma());
        advance(trial, note, memory_.products(free_.gradient(), convex));
        reach_ = memory_.gamma();
        memory_.commit();
    }

    void form_pair(const Sample& next, const LbfgsMemory::Pair& pair) {
        check(VecWAXPY(pair.s, -1, here().x, next.x));
        check(VecWAXPY(pair.y, -1, here().g, next.g));
        if (model_.traits().bounds) leave_out_resting_variables(pair);
        if (next.riesz_g) {
            check(VecWAXPY(pair.riesz_y, -1, here().riesz_g, next.riesz_g));
        } else if (model_.traits().inner_product) {
            model_.riesz_map(pair.y, pair.riesz_y);
        }
    }

    /// Once the active set has settled, the pairs are then those of the problem without it.
    void leave_out_resting_variables(const LbfgsMemory::Pair& pair) const {
        const Reading x(here().x), s(pair.s), lower(model_.lower()), upper(model_.upper());
        const Writing y(pair.y);
        for (std::size_t i = 0; i < y.size(); ++i) {
            if (s[i] == 0 && (x[i] == lower[i] || x[i] == upper[i])) y[i] = 0;
        }
    }

    void archive_own(Archive& archive) override {
        memory_.archive(archive);
        archive.number("reach", reach_);
        if (archive.loading()) free_.find(here(), reach_);
    }

    FreeVariables free_;
    LbfgsMemory memory_;
    PetscReal reach_ = 1;  ///< what the free variables were found with
};

}  // namespace

std::unique_ptr<Algorithm> make_lbfgs_with(const Context& context, PetscInt memory) {
    const Traits& traits = context.model.traits();
    const PetscInt pairs = context.options.memory.value_or(memory);
    if (traits.bounds && !traits.inner_product) return make_box_lbfgs(context, pairs);
    return std::make_unique<Lbfgs>(context, pairs);
}

std::unique_ptr<Algorithm> make_lbfgs(const Context& context) {
    refuse_other_directions(context.options, "lbfgs");
    return make_lbfgs_with(context, usual_memory);
}

std::unique_ptr<Algorithm> make_projected_lbfgs(const Context& context) {
    refuse_other_directions(context.options, "projected_lbfgs");
    return make_lbfgs_with(context, usual_memory);
}

}  // namespace talweg::internal
