#include "petsc/nesting.hpp"

#include <algorithm>

#include "petsc/matrices.hpp"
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

Nesting::Nesting(Vec like) {
    if (is_nest(like)) pool_ = std::make_shared<Pool>(Pool{Owned<Vec>(like)});
}

Owned<Vec> Nesting::restored(Vec flat) const {
    if (!pool_ || !flat) return Owned<Vec>(flat);
    Owned<Vec> nest = filled_like(pool_->like);
    copy_entries(flat, nest);
    return nest;
}

Nesting::Loan::Loan(const Nesting& form, Vec flat) : form_(form), flat_(flat), lent_(flat) {
    if (!form || !flat) return;
    Pool& pool = *form.pool_;
    if (pool.on_loan == pool.spares.size()) pool.spares.push_back(filled_like(pool.like));
    lent_ = pool.spares[pool.on_loan];
    copy_entries(flat, lent_);
    ++pool.on_loan;
}

Nesting::Loan::~Loan() {
    if (lent_ != flat_) --form_.pool_->on_loan;
}

void Nesting::Loan::collect() const { copy_entries(lent_, flat_); }

void Nesting::Loan::require_unchanged() const {
    if (lent_ != flat_ && !same_bits(Reading(lent_), Reading(flat_))) throw Error(wrote_into_input);
}

LinearMap on_flat(LinearMap map, const Nesting& input, const Nesting& output) {
    return [map = std::move(map), input, output](Vec in, Vec out) {
        const Nesting::Loan given(input, in), filled(output, out);
        map(given, filled);
        given.require_unchanged();
        filled.collect();
    };
}

Owned<Mat> on_flat(Mat matrix, const Nesting& input, const Nesting& output, bool symmetric) {
    if (!matrix || (!input && !output) || has_entries(matrix)) return Owned<Mat>(matrix);
    const auto product = [inner = Owned<Mat>(matrix)](auto multiply) {
        return [=](Vec in, Vec out) { check(multiply(inner, in, out)); };
    };
    return shell_like(matrix, on_flat(product(MatMult), input, output),
                      on_flat(product(symmetric ? MatMult : MatMultTranspose), output, input));
}

Callback<Vec, Mat> update_on_flat(Callback<Vec, Mat> update, Mat matrix, const Nesting& input) {
    if (!update) return {};
    return [update = std::move(update), matrix, input](Vec x, Mat /*shell*/) {
        const Nesting::Loan point(input, x);
        update(point, matrix);
        point.require_unchanged();
    };
}

}  // namespace talweg::internal
