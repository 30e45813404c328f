// The algebra of the cycle, on a matrix that is not symmetric, not even in its pattern.

#include "newton_system/multigrid/multigrid.hpp"

#include "newton_system/multigrid/gathering.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

using namespace testing;
using namespace talweg::internal;

namespace {

constexpr PetscInt nodes = 150;

Rows convection() {
    Rows K(nodes, Values(nodes));
    for (PetscInt i = 0; i < nodes; ++i) {
        K[i][i] = 2.3;
        if (i > 0) K[i][i - 1] = -1.2;
        if (i > 1) K[i][i - 2] = -0.1;
        if (i + 1 < nodes) K[i][i + 1] = -1;
    }
    return K;
}

/// Some nodes have no control, and a few states have the diagonal `held`.
PairShift shift_of(PetscInt node, PetscReal held = 1e6) {
    return {.d = node % 40 == 7 ? held : 1e-2, .c = 1e-3, .e = node % 40 > 20 ? 0 : 1e-2};
}

struct Coupled {
    explicit Coupled(PetscReal held = 1e6)
        : team(PETSC_COMM_WORLD), multigrid(team, "test_"), K(matrix_of(convection())) {
        PetscInt first = 0;
        check(MatGetOwnershipRange(K, &first, nullptr));
        multigrid.set_stiffness(K);
        for (PairBlock& block : multigrid.diagonal()) block.shift = shift_of(first++, held);
        multigrid.hand_shift_down();
    }

    [[nodiscard]] Owned<Vec> random_pairs(unsigned seed) const {
        const Values all = gathered(random_vector(2 * nodes, seed));
        Owned<Vec> v;
        const auto size = static_cast<PetscInt>(2 * multigrid.finest().size());
        check(VecCreateMPI(PETSC_COMM_WORLD, size, PETSC_DETERMINE, v.out()));
        assign(v, all);
        return v;
    }

    [[nodiscard]] Owned<Vec> product(Vec x) const {
        Owned<Vec> y = filled_like(x);
        multigrid.finest().multiply(as_nodes<const Pair>(Reading(x)).data(),
                                    as_nodes<Pair>(Writing(y)).data());
        return y;
    }

    Owned<Vec> cycled(Vec b) {
        Owned<Vec> x = filled_like(b);
        multigrid.apply(as_nodes<const Pair>(Reading(b)).data(), as_nodes<Pair>(Writing(x)).data());
        return x;
    }

    Team team;
    Multigrid<PairBlock> multigrid;
    Owned<Mat> K;
};

}  // namespace

BOOST_AUTO_TEST_CASE(the_finest_level_is_the_coupled_matrix) {
    const Coupled system;
    const Owned<Vec> v = system.random_pairs(1);
    const Values x = gathered(v);
    const Rows K = convection();
    Values expected(2 * nodes);
    for (PetscInt i = 0; i < nodes; ++i) {
        const auto [d, c, e] = shift_of(i);
        expected[2 * i] = d * x[2 * i] + c * x[2 * i + 1];
        expected[2 * i + 1] = c * x[2 * i] - e * x[2 * i + 1];
        for (PetscInt j = 0; j < nodes; ++j) {
            expected[2 * i] += K[j][i] * x[2 * j + 1];
            expected[2 * i + 1] += K[i][j] * x[2 * j];
        }
    }
    BOOST_TEST(distance(system.product(v), expected) < 1e-9);
}

BOOST_AUTO_TEST_CASE(the_cycle_is_symmetric) {
    Coupled system;
    const Owned<Vec> u = system.random_pairs(1), v = system.random_pairs(2);
    BOOST_TEST(dot(u, system.cycled(v)) == dot(v, system.cycled(u)),
               boost::test_tools::tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(the_cycle_alone_converges_where_no_state_is_held) {
    Coupled system(1e-2);
    const Owned<Vec> error = system.random_pairs(3);
    for (int k = 0; k < 30; ++k) check(VecAXPY(error, -1, system.cycled(system.product(error))));
    BOOST_TEST(norm(error) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_curved_cycle_has_the_hessian_on_every_level) {
    Team team(PETSC_COMM_WORLD);
    const Owned<Mat> K = tridiagonal(nodes, 2, -1), W = tridiagonal(nodes, 6, -3);
    Multigrid<CurvedBlock> multigrid(team, "test_");
    multigrid.set_stiffness(K, W);
    for (CurvedBlock& block : multigrid.diagonal()) block.shift = {.e = 1e-2};
    multigrid.hand_shift_down();
    const Owned<Vec> error = Coupled().random_pairs(3), product = filled_like(error);
    const auto multiply = [&] {
        multigrid.finest().multiply(as_nodes<const Pair>(Reading(error)).data(),
                                    as_nodes<Pair>(Writing(product)).data());
    };
    multiply();
    const Values x = gathered(error), y = gathered(product);
    const auto second_difference = [&](std::size_t k) { return 2 * x[k] - x[k - 2] - x[k + 2]; };
    for (std::size_t k = 2; k + 3 < x.size(); k += 2) {
        BOOST_TEST(std::abs(y[k] - 3 * second_difference(k) - second_difference(k + 1)) < 1e-12);
        BOOST_TEST(std::abs(y[k + 1] - second_difference(k) + 1e-2 * x[k + 1]) < 1e-12);
    }
    const Owned<Vec> correction = filled_like(error);
    for (int k = 0; k < 30; ++k, multiply()) {
        multigrid.apply(as_nodes<const Pair>(Reading(product)).data(),
                        as_nodes<Pair>(Writing(correction)).data());
        check(VecAXPY(error, -1, correction));
    }
    BOOST_TEST(norm(error) < 1e-6);
}

// A change of 1% is none to diffusion, and much once it has doubled on each of the coarse levels.
BOOST_AUTO_TEST_CASE(new_convection_outdates_the_coarse_levels_sooner_than_new_diffusion) {
    const auto changed = [](PetscReal below, PetscReal above) {
        Rows K(nodes, Values(nodes));
        for (PetscInt i = 0; i < nodes; ++i) K[i][i] = 2;
        for (PetscInt i = 1; i < nodes; ++i) std::tie(K[i][i - 1], K[i - 1][i]) = {below, above};
        return Level<PairBlock>(matrix_of(K), nullptr);
    };
    const Level<PairBlock> plain = changed(-1, -1);
    const auto near = boost::test_tools::tolerance(1e-9);
    BOOST_TEST(plain.distance_to(changed(-1.01, -1.01), 32) == 0.01, near);
    BOOST_TEST(plain.distance_to(changed(-1.01, -0.99), 32) == 0.32, near);
}

BOOST_AUTO_TEST_CASE(careful_coarse_spaces_hold_the_near_null_space) {
    // K = S L S for a Laplacian L, so that its smooth functions are those of L over S.
    const Owned<Mat> K = tridiagonal(nodes, 2, -1);
    const Owned<Vec> signs = tabulated(nodes, [](PetscInt i) { return i % 3 == 0 ? -1 : 1; });
    check(MatDiagonalScale(K, signs, signs));
    check(VecNormalize(signs, nullptr));
    const Vec smooth = signs;
    Owned<MatNullSpace> motions;
    check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &smooth, motions.out()));
    check(MatSetNearNullSpace(K, motions));
    const Owned<Mat> P = coarsen(K, Coarsening::careful, "test_").front().interpolation;

    // The best that the coarse functions can do, by least squares.
    Owned<KSP> fit;
    Owned<Vec> weights, miss;
    check(KSPCreate(PETSC_COMM_WORLD, fit.out()));
    check(KSPSetType(fit, KSPLSQR));
    check(PCSetType(pc_of(fit), PCNONE));
    check(KSPSetOperators(fit, P, P));
    check(MatCreateVecs(P, weights.out(), miss.out()));
    check(KSPSolve(fit, smooth, weights));
    check(MatResidual(P, smooth, weights, miss));
    BOOST_TEST(norm(miss) < 0.1);
}

BOOST_AUTO_TEST_CASE(small_levels_move_to_one_rank_and_stay_galerkin_products) {
    const Owned<Mat> K = tridiagonal(600, 2, -1);
    std::vector<CoarseSpace> spaces = coarsen(K, Coarsening::quick, "test_");
    gather_small_levels(spaces);
    BOOST_REQUIRE(!spaces.empty());
    Mat finer = K;
    for (const CoarseSpace& space : spaces) {
        PetscInt own = 0;
        PetscBool equal = PETSC_FALSE;
        check(MatGetLocalSize(space.stiffness, &own, nullptr));
        BOOST_TEST(own == (rank() == 0 ? rows_of(space.stiffness) : 0));
        check(MatPtAPMultEqual(finer, space.interpolation, space.stiffness, 2, &equal));
        BOOST_TEST(equal == PETSC_TRUE);
        finer = space.stiffness;
    }
}
