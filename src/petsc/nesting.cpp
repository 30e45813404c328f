#include "petsc/nesting.hpp"

#include <algorithm>

#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

bool is_nest(Vec v) {
    PetscBool nest = PETSC_FALSE;
    if (v) check(PetscObjectTypeCompare(as_object(v), VECNEST, &nest));
    return nest;
}

void copy_entries(Vec from, Vec to) {
    if (from != to) std::ranges::copy(Reading(from), Writing(to).begin());
}

Owned<Vec> flat(Vec v) {
    if (!is_nest(v)) return Owned<Vec>(v);
    Owned<Vec> copy = new_vector(comm_of(v), local_size(v));
    copy_entries(v, copy);
    return copy;
}

Nesting::Nesting(Vec like) : like_(is_nest(like) ? like : nullptr) {}

Owned<Vec> Nesting::restored(Vec flat) const {
    if (!like_ || !flat) return Owned<Vec>(flat);
    Owned<Vec> nest = filled_like(like_);
    copy_entries(flat, nest);
    return nest;
}

Nesting::Loan::Loan(Nesting& form, Vec flat) : form_(form), flat_(flat), lent_(flat) {
    if (!form || !flat) return;
    if (form.on_loan_ == form.spares_.size()) form.spares_.push_back(filled_like(form.like_));
    lent_ = form.spares_[form.on_loan_];
    copy_entries(flat, lent_);
    ++form.on_loan_;
}

Nesting::Loan::~Loan() { form_.on_loan_ -= lent_ != flat_; }

void Nesting::Loan::collect() const { copy_entries(lent_, flat_); }

void Nesting::Loan::require_unchanged() const {
    if (lent_ != flat_ && !same_bits(Reading(lent_), Reading(flat_))) throw Error(wrote_into_input);
}

LinearMap on_flat(LinearMap map, Nesting& input, Nesting& output) {
    return [map = std::move(map), &input, &output](Vec in, Vec out) {
        const Nesting::Loan given(input, in), filled(output, out);
        map(given, filled);
        given.require_unchanged();
        filled.collect();
    };
}

Owned<Mat> flat_shell(Mat matrix, Nesting& input, Nesting& output, bool symmetric) {
    const auto product = [inner = Owned<Mat>(matrix)](auto multiply) {
        return [=](Vec in, Vec out) { check(multiply(inner, in, out)); };
    };
    return shell_like(matrix, on_flat(product(MatMult), input, output),
                      on_flat(product(symmetric ? MatMult : MatMultTranspose), output, input));
}

}  // namespace talweg::internal
