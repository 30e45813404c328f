// L-BFGS in a box. Each step minimizes the quasi-Newton model on a face, and is projected.

#include "methods/descent/compact_bfgs.hpp"
#include "methods/descent/descent.hpp"

namespace talweg::internal {

namespace {

using Kind = StepLength::Kind;

/// A short step that has met any curvature is kept: the next one makes up for it, for the price of
/// the longer trial.
constexpr PetscReal lenient_flatness = 0.999;
/// Faces that a step tries, and that it tries while their steps climb.
constexpr int usual_faces = 2;
constexpr int most_faces = 5;

class BoxLbfgs : public Descent {
public:
    BoxLbfgs(const Context& context, std::size_t memory)
        : Descent(context, StepLength(context.options, Kind::wolfe, Kind::fixed), 200),
          hessian_(model_, memory),
          face_(model_, memory),
          step_(model_.new_variables()) {
        path_.reserve(face_.most_sums());
        path_.measure_by(hessian_.diagonal());
    }

    [[nodiscard]] std::string description() const override {
        return std::to_string(hessian_.capacity()) + " pairs, " + steps_.description();
    }

private:
    void begin() override { hessian_.reset(cautious_step()); }

    void take_step() override {
        if (!hessian_.empty()) {
            path_.aim(step_, 1, Path::Shape::cuttable);
            // The step stands for the direction in the angle test, which so needs no reduction.
            const std::optional<Trial> trial = search(1, lenient_flatness);
            if (trial && is_steep(trial->predicted, gradient_norm_, trial->length))
                return learn_and_move(*trial, "");
            begin();
        }
        descend_plainly(here());
        path_.aim(step_, 1, Path::Shape::cuttable);
        learn_and_move(search_or_give_up(1), "steepest");
    }

    void learn_and_move(const Trial& trial, const char* note) {
        const Sample& next = arrive(trial);
        const bool learnt = hessian_.learn(here(), next, trial, path_.noise());
        if (hessian_.empty()) return advance(trial, note);
        advance(trial, note, choose_first_face(next));
        if (learnt) hessian_.conjugate(face_);
        plan_step();
    }

    void descend_plainly(const Sample& sample) {
        check(VecPointwiseMult(step_, hessian_.diagonal(), sample.g));
        check(VecScale(step_, -1));
    }

    /// It holds what a plain step takes to a bound. Returns this rank's shares of its products.
    std::span<PetscReal> choose_first_face(const Sample& sample) {
        descend_plainly(sample);
        face_.choose(sample, hessian_.diagonal(), step_);
        return face_.products(hessian_.pairs(), hessian_.diagonal(), sample.g);
    }

    /// The model's own step tells better than the plain one which bounds will be active, so the
    /// face is corrected. The latest step that descends replaces the plain one.
    void plan_step() {
        gradient_norm_ = face_.gradient_norm();
        for (int faces = 1;; ++faces) {
            const PetscReal slope = hessian_.minimize_on(face_, here().g, direction_);
            if (!std::isfinite(slope)) return;
            // Beside a quadratic's one product, a review would cost more than it saves.
            const Face::Review review =
                model_.quadratic() ? Face::Review{slope, true} : face_.review(here(), direction_);
            if (review.slope < 0) face_.complete(here(), direction_, step_);
            if (review.fits || faces >= (review.slope < 0 ? usual_faces : most_faces)) return;
            face_.choose(here(), hessian_.diagonal(), direction_);
            model_.team().reduce(face_.products(hessian_.pairs(), hessian_.diagonal(), here().g));
        }
    }

    void archive_own(Archive& archive) override {
        hessian_.archive(archive);
        archive.number("gradient_norm", gradient_norm_);
        bool planned = !hessian_.empty();
        archive.number("has_planned_step", planned, false);
        if (planned) {
            archive.variables("planned_step", step_);
        } else if (!hessian_.empty()) {
            model_.team().reduce(choose_first_face(here()));
            plan_step();
        }
    }

    CompactBfgs hessian_;
    Face face_;
    Owned<Vec> step_;              ///< to try next
    PetscReal gradient_norm_ = 0;  ///< over the free variables
};

}  // namespace

std::unique_ptr<Algorithm> make_box_lbfgs(const Context& context, PetscInt memory) {
    return std::make_unique<BoxLbfgs>(context, memory);
}

}  // namespace talweg::internal
