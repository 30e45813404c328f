#include <utility>

#include "newton_system/direct/kkt_matrix.hpp"
#include "newton_system/iterative/block_vectors.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "newton_system/iterative/probing.hpp"
#include "petsc/compat.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The PC gets the Newton matrix in the user's units, each rank's variables before its rows: a
/// shell for the operator, and an AIJ matrix of the entries to precondition by.
class UserPreconditioner : public Preconditioner {
public:
    UserPreconditioner(const SystemContext& context, PC pc)
        : model_(context.model),
          pc_(pc),
          unit_(unit_scaling(model_)),
          in_parts_(model_),
          out_parts_(model_),
          in_(new_joined(in_parts_)),
          out_(filled_like(in_)),
          operator_(symmetric_shell(in_, [this](Vec in, Vec out) { multiply_joined(in, out); })) {
        name_fields();
    }

    void prepare(const NewtonMatrix& matrix) override {
        matrix_ = &matrix;
        mark_changed(operator_);
        check(PCSetOperators(pc_, operator_, matrix_to_precondition_by()));
        check(PCSetUp(pc_));
        check(PCSetUpOnBlocks(pc_));
        require_success(pc_, model_.team());
    }

    void apply(BlockVector residual, BlockVector correction) override {
        join(residual, in_);
        check(PCApply(pc_, in_, out_));
        split(out_, correction);
    }

    [[nodiscard]] std::string description() const override {
        PCType type = nullptr;
        check(PCGetType(pc_, &type));
        return format("the user's preconditioner (%s)", type);
    }

private:
    [[nodiscard]] bool is_of_type(PCType type) const {
        PetscBool same = PETSC_FALSE;
        check(PetscObjectTypeCompare(as_object(pc_), type, &same));
        return same;
    }

    /// For PCFIELDSPLIT, unless the user has split it already.
    void name_fields() {
        if (!is_of_type(PCFIELDSPLIT) || !in_parts_.dual) return;
        IS given = nullptr;
        if (PCFieldSplitGetISByIndex(pc_, 0, &given) == 0) return;
        PetscInt first = first_index(in_);
        for (const auto& [name, part] : {std::pair<const char*, Vec>{"primal", in_parts_.primal},
                                         std::pair<const char*, Vec>{"dual", in_parts_.dual}}) {
            Owned<IS> field;
            check(ISCreateStride(comm_of(in_), local_size(part), first, 1, field.out()));
            check(PCFieldSplitSetIS(pc_, name, field));
            first += local_size(part);
        }
    }

    Mat matrix_to_precondition_by() {
        if (matrix_->jacobian && !matrix_->jacobian_entries) return operator_;
        // These may need the user's own matrix, such as a nest.
        if (!matrix_->has_barrier && !model_.traits().bounds &&
            (is_of_type(PCFIELDSPLIT) || is_of_type(PCSHELL))) {
            return matrix_->hessian_entries ? matrix_->hessian_entries : matrix_->hessian;
        }
        NewtonMatrix unscaled = *matrix_;
        unscaled.scaling = &unit_;
        if (unscaled.hessian && !unscaled.hessian_entries) {
            estimate_hessian_diagonal(*matrix_, in_parts_.primal);
            add_primal_diagonal(*matrix_, in_parts_.primal);
            unscaled.primal_diagonal = in_parts_.primal;
        }
        kkt_.update(unscaled);
        kkt_.regularize(0);
        return kkt_.assembled();
    }

    void multiply_joined(Vec in, Vec out) {
        split(in, in_parts_);
        clear_pinned(*matrix_, in_parts_);
        multiply(*matrix_, in_parts_, out_parts_);
        join(out_parts_, out);
    }

    Model& model_;
    Owned<PC> pc_;
    const NewtonMatrix* matrix_ = nullptr;
    Scaling unit_;
    KktMatrix kkt_;
    OwnedBlocks in_parts_, out_parts_;
    Owned<Vec> in_, out_;
    Owned<Mat> operator_;
};

/// The user's functions get what Talweg's own preconditioners do.
class UserFunctions : public Preconditioner {
public:
    explicit UserFunctions(const SystemContext& context) : context_(context) {}

    void prepare(const NewtonMatrix& matrix) override {
        const auto& prepare = context_.options.preconditioner.prepare;
        if (!prepare) return;
        call_users_solver(context_.model.team(), "preconditioner.prepare", [&] {
            prepare(
                {matrix.hessian, matrix.jacobian, matrix.primal_diagonal, matrix.dual_diagonal});
        });
    }

    void apply(BlockVector residual, BlockVector correction) override {
        call_users_solver(context_.model.team(), "preconditioner.apply",
                          [&] { context_.options.preconditioner.apply(residual, correction); });
    }

    [[nodiscard]] std::string description() const override { return "the user's preconditioner"; }

private:
    SystemContext context_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_user_preconditioner(const SystemContext& context, PC pc) {
    return std::make_unique<UserPreconditioner>(context, pc);
}

std::unique_ptr<Preconditioner> make_user_preconditioner(const SystemContext& context) {
    return std::make_unique<UserFunctions>(context);
}

}  // namespace talweg::internal
