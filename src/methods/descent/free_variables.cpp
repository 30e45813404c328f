#include "methods/descent/free_variables.hpp"

#include "petsc/vectors.hpp"

namespace talweg::internal {

void fill_with_alternating_signs(Vec v) {
    PetscReal sign = first_index(v) % 2 == 0 ? -1 : 1;
    for (PetscReal& entry : Writing(v)) entry = sign = -sign;
}

FreeVariables::FreeVariables(Model& model) : model_(model) {
    if (!model.traits().bounds) return;
    for (Owned<Vec>* v : {&mask_, &held_step_, &masked_gradient_}) *v = model.new_variables();
    if (!model.traits().inner_product) return;
    masked_riesz_ = model.new_variables();
    weights_ = model.new_variables();
    fill_with_alternating_signs(mask_);
    model.riesz_map(mask_, weights_);
    check(VecAbs(weights_));
}

void FreeVariables::find(const Sample& sample, PetscReal reach, Vec weights) {
    gradient_ = mask_ ? masked_gradient_ : sample.g;
    riesz_gradient_ = model_.traits().inner_product ? sample.riesz_g : gradient_;
    if (!mask_) return;
    const Reading x(sample.x), g(sample.g), w(weights);
    const Reading lower(model_.lower()), upper(model_.upper());
    const Writing mask(mask_), held_step(held_step_), masked(masked_gradient_);
    for (std::size_t i = 0; i < x.size(); ++i) {
        const PetscReal step = -reach * (weights ? w[i] : 1) * g[i];
        const bool held = (g[i] > 0 && x[i] + step <= lower[i]) ||
                          (g[i] < 0 && x[i] + step >= upper[i]) || lower[i] == upper[i];
        mask[i] = held ? 0 : 1;
        held_step[i] = held ? step : 0;
        masked[i] = held ? 0 : g[i];
    }
}

Vec FreeVariables::riesz_gradient() {
    if (!riesz_gradient_) {
        model_.riesz_map(gradient_, masked_riesz_);
        riesz_gradient_ = masked_riesz_;
    }
    return riesz_gradient_;
}

void FreeVariables::complete(Vec direction, PetscReal scale) const {
    if (!mask_) return;
    const Reading mask(mask_), held_step(held_step_);
    const Writing p(direction);
    for (std::size_t i = 0; i < p.size(); ++i) p[i] = mask[i] != 0 ? p[i] : scale * held_step[i];
}

}  // namespace talweg::internal
