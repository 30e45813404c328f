#include "tao/former_type.hpp"

#include <petsc/private/taoimpl.h>

#include <array>
#include <utility>

#include "tao/error_codes.hpp"
#include "tao/tao_rows.hpp"

namespace talweg::tao {

using internal::as_object;

namespace {

constexpr const char* hidden_key = "talweg_former_brgn";

/// BRGN's own functions.
struct {
    PetscErrorCode (*create)(Tao) = nullptr;
    decltype(_TaoOps::setfromoptions) read_flags = nullptr;
    decltype(_TaoOps::destroy) destroy = nullptr;
} brgn_functions;

PetscObject attached(Tao tao, const char* key) {
    PetscObject object = nullptr;
    check(PetscObjectQuery(as_object(tao), key, &object));
    return object;
}

/// It minimizes BRGN's whole objective, and goes with BRGN's data.
Tao subsolver_of(Tao brgn) {
    Tao subsolver = nullptr;
    check(TaoBRGNGetSubsolver(brgn, &subsolver));
    return subsolver;
}

// The kinds l2prox and lm only damp BRGN's steps. The others are terms of the objective.
#if PETSC_VERSION_GE(3, 24, 0)
void note_regularizer(Tao /*brgn*/) {}

bool is_regularized(Tao brgn) {
    TaoBRGNRegularizationType kind{};
    check(TaoBRGNGetRegularizationType(brgn, &kind));
    return kind != TAOBRGN_REGULARIZATION_L2PROX && kind != TAOBRGN_REGULARIZATION_LM;
}
#else
constexpr const char* mark_key = "talweg_regularized";

/// Only a flag sets the kind, and nothing tells it. So a mark is left while the flag is there.
void note_regularizer(Tao brgn) {
    constexpr std::array kinds{"l2prox", "lm", "l2pure", "l1dict", "user"};
    PetscInt kind = 0;
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsGetEList(as_object(brgn)->options, as_object(brgn)->prefix,
                               "-tao_brgn_regularization_type", kinds.data(), kinds.size(), &kind,
                               &given));
    if (!given) return;
    Owned<PetscContainer> mark;
    if (kind >= 2) check(PetscContainerCreate(comm_of(brgn), mark.out()));
    check(PetscObjectCompose(as_object(subsolver_of(brgn)), mark_key, as_object(mark)));
}

bool is_regularized(Tao brgn) { return attached(subsolver_of(brgn), mark_key) != nullptr; }
#endif

/// Trades the data for those of a new BRGN, which the change of type then frees.
void hide_data(Tao tao) {
    Owned<Tao> hidden;
    check(TaoCreate(comm_of(tao), hidden.out()));
    check(TaoSetType(hidden, TAOBRGN));
    Tao other = hidden;
    std::swap(tao->data, other->data);
    std::swap(tao->setupcalled, other->setupcalled);
    check(PetscObjectCompose(as_object(tao), hidden_key, as_object(hidden)));
}

PetscErrorCode create_brgn(Tao tao) {
    return as_error_code("TaoCreate_BRGN", [&] {
        check(brgn_functions.create(tao));
        brgn_functions.read_flags =
            std::exchange(tao->ops->setfromoptions, [](Tao own, auto items) {
                return as_error_code("TaoSetFromOptions_BRGN", [&] {
                    check(brgn_functions.read_flags(own, items));
                    note_regularizer(own);
                });
            });
        brgn_functions.destroy = std::exchange(tao->ops->destroy, [](Tao own) {
            return as_error_code("TaoDestroy_BRGN", [&] {
                const bool lives_on = as_object(own)->refct > 0;
                if (lives_on) hide_data(own);
                check(brgn_functions.destroy(own));
            });
        });
    });
}

PetscErrorCode regularized_objective(Tao /*tao*/, Vec x, PetscReal* f, Vec g, void* subsolver) {
    return TaoComputeObjectiveAndGradient(static_cast<Tao>(subsolver), x, f, g);
}

/// BRGN's Hessian stays behind. That of a smoothed L1 norm holds over so short a distance that
/// L-BFGS gets further in a small part of the time.
void adopt_objective(Tao tao, Tao brgn) {
    if (!is_regularized(brgn)) {
        decltype(&regularized_objective) routine = nullptr;
        check(TaoGetObjectiveAndGradient(tao, nullptr, &routine, nullptr));
        if (routine == regularized_objective)
            throw Error("BRGN's regularizer cannot be taken away after a solve");
        return;
    }
    if (!tao->ops->computeresidual || !tao->ops->computeresidualjacobian)
        throw Error("BRGN's regularizer needs TaoSetResidualRoutine and its Jacobian's routine");
    Tao subsolver = subsolver_of(brgn);
    for (Tao each : {brgn, subsolver}) {
        check(TaoSetSolution(each, tao->solution));
        check(
            TaoSetResidualRoutine(each, tao->ls_res, tao->ops->computeresidual, tao->user_lsresP));
        check(TaoSetJacobianResidualRoutine(each, tao->ls_jac, tao->ls_jac_pre,
                                            tao->ops->computeresidualjacobian, tao->user_lsjacP));
    }
    check(TaoSetUp(brgn));
    check(TaoSetObjectiveAndGradient(tao, nullptr, regularized_objective, subsolver));
}

}  // namespace

void keep_regularizers() {
    PetscErrorCode (*create)(Tao) = nullptr;
    check(PetscFunctionListFind(TaoList, TAOBRGN, &create));
    if (!create || create == create_brgn) return;
    brgn_functions.create = create;
    check(TaoRegister(TAOBRGN, create_brgn));
}

Tao former_brgn(Tao tao) { return reinterpret_cast<Tao>(attached(tao, hidden_key)); }

std::string recover_problem(Tao tao, const std::string& former_type) {
    if (Tao brgn = former_brgn(tao)) {
        adopt_objective(tao, brgn);
    } else if (former_type == TAOBRGN) {
        throw Error("BRGN's regularizer is lost: call TalwegTaoRegister before TaoSetType");
    }
    if (former_type == TAOOWLQN)
        throw Error("the program has chosen OWLQN, whose L1 term is not smooth");
    if (former_type != TAOADMM) return "";
    return "the objective is that of the Tao object itself, without the parts, constraint and "
           "bounds that were given to ADMM";
}

}  // namespace talweg::tao
