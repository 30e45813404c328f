#pragma once

#include <numbers>

#include "interior_point/small_problem.hpp"

// Published problems, with their usual starts. The numbers are those of Hock and Schittkowski's
// collection. Variables may stand in another order.

namespace testing {

inline const NlpData hs71{.functions = [](const Jets& x) -> Jets {
                              return {x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
                                      x[0] * x[1] * x[2] * x[3],
                                      square(x[0]) + square(x[1]) + square(x[2]) + square(x[3])};
                          },
                          .start = {1, 5, 5, 1},
                          .lower = {1, 1, 1, 1},
                          .upper = {5, 5, 5, 5},
                          .row_lower = {25, 40},
                          .row_upper = {inf, 40}};
inline const Values hs71_solution{1, 4.7429994, 3.8211503, 1.3794082};

struct Classic {
    NlpData data;
    PetscReal optimum;  ///< as Ipopt finds it, to six digits or more
};

inline const Classic hs56{{.functions = [](const Jets& x) -> Jets {
                               return {-1 * (x[4] * x[5] * x[6]), x[4] - 4.2 * square(sin(x[0])),
                                       x[5] - 4.2 * square(sin(x[1])),
                                       x[6] - 4.2 * square(sin(x[2])),
                                       x[4] + 2 * x[5] + 2 * x[6] - 7.2 * square(sin(x[3]))};
                           },
                           .start = {0.50973968, 0.50973968, 0.50973968, 0.98511078, 1, 1, 1},
                           .lower = Values(7, 0),
                           .row_lower = Values(4, 0),
                           .row_upper = Values(4, 0)},
                          -3.456};

inline const Classic hs63{
    {.functions = [](const Jets& x) -> Jets {
         return {
             -1 * (square(x[0]) + 2 * square(x[1]) + square(x[2]) + x[0] * (x[1] + x[2])) + 1000,
             square(x[0]) + square(x[1]) + square(x[2]), 8 * x[0] + 14 * x[1] + 7 * x[2]};
     },
     .start = {2, 2, 2},
     .lower = {0, 0, 0},
     .row_lower = {25, 56},
     .row_upper = {25, 56}},
    961.715172};

inline const Classic hs77{{.functions = [](const Jets& x) -> Jets {
                               return {square(x[0] - 1) + square(x[0] - x[4]) + square(x[1] - 1) +
                                           pow(x[2] - 1, 4) + pow(x[3] - 1, 6),
                                       square(x[0]) * x[2] + sin(x[2] - x[3]),
                                       pow(x[1], 4) * square(x[2]) + x[4]};
                           },
                           .start = Values(5, 2),
                           .row_lower = {2 * std::numbers::sqrt2, 8 + std::numbers::sqrt2},
                           .row_upper = {2 * std::numbers::sqrt2, 8 + std::numbers::sqrt2}},
                          0.24150513};

inline const Classic hs93{
    {.functions = [](const Jets& x) -> Jets {
         const Jet a = x[0] * x[3] * (x[0] + x[1] + x[2]),
                   b = x[1] * x[2] * (x[0] + 1.57 * x[1] + x[3]);
         return {0.0204 * a + 0.0187 * b + 0.0607 * a * square(x[4]) + 0.0437 * b * square(x[5]),
                 0.001 * x[0] * x[1] * x[2] * x[3] * x[4] * x[5],
                 0.00062 * a * square(x[4]) + 0.00058 * b * square(x[5])};
     },
     .start = {5.54, 4.4, 12.02, 11.82, 0.702, 0.852},
     .lower = Values(6, 0),
     .row_lower = {2.07, -inf},
     .row_upper = {inf, 1}},
    135.075961};

inline const Classic hs100{
    {.functions = [](const Jets& x) -> Jets {
         return {square(x[0] - 10) + 5 * square(x[1] - 12) + pow(x[2], 4) + 3 * square(x[3] - 11) +
                     10 * pow(x[5], 6) + 7 * square(x[4]) + pow(x[6], 4) - 4 * x[4] * x[6] -
                     10 * x[4] - 8 * x[6],
                 2 * square(x[0]) + 3 * pow(x[1], 4) + x[2] + 4 * square(x[3]) + 5 * x[5],
                 7 * x[0] + 3 * x[1] + 10 * square(x[2]) + x[3] - x[5],
                 23 * x[0] + square(x[1]) + 6 * square(x[4]) - 8 * x[6],
                 4 * square(x[0]) + square(x[1]) - 3 * x[0] * x[1] + 2 * square(x[2]) + 5 * x[4] -
                     11 * x[6]};
     },
     .start = {1, 2, 0, 4, 1, 0, 1},
     .row_lower = Values(4, -inf),
     .row_upper = {127, 282, 196, 0}},
    680.630057};

/// The flow of power between three buses.
inline const Classic hs109{
    {.functions = [](const Jets& x) -> Jets {
         constexpr PetscReal a = 50.176;
         const PetscReal b = 2 * std::sin(0.25), c = 0.7533e-3 * a - 2 * std::cos(0.25);
         const Jets angle{0 * x[2], x[2], x[3]};
         const auto flow = [&](int bus, Jet (*wave)(const Jet&), PetscReal own) {
             Jet sum = own * square(x[4 + bus]);
             for (const int other : {(bus + 1) % 3, (bus + 2) % 3})
                 sum = sum + x[4 + bus] * x[4 + other] * wave(angle[bus] - angle[other] - 0.25);
             return sum;
         };
         return {3 * x[0] + 1e-6 * pow(x[0], 3) + 2 * x[1] + 0.522074e-6 * pow(x[1], 3),
                 square(x[0]) + square(x[7]),
                 square(x[1]) + square(x[8]),
                 flow(0, sin, b) - a * x[0],
                 flow(1, sin, b) - a * x[1],
                 flow(2, sin, b),
                 flow(0, cos, c) + a * x[7],
                 flow(1, cos, c) + a * x[8],
                 flow(2, cos, c),
                 x[3] - x[2],
                 x[2] - x[3]};
     },
     .start = Values(9, 0),
     .lower = {0, 0, -0.55, -0.55, 196, 196, 196, -400, -400},
     .upper = {inf, inf, 0.55, 0.55, 252, 252, 252, 800, 800},
     .row_lower = {-inf, -inf, -20070.4, -20070.4, -44244.143104, 10035.2, 10035.2, -1150.937088,
                   -0.55, -0.55},
     .row_upper = {2.25e6, 2.25e6, -20070.4, -20070.4, -44244.143104, 10035.2, 10035.2,
                   -1150.937088, inf, inf}},
    5326.85131};

/// The least of the largest of three functions; CUTE's gigomez1.
inline const Classic minimax{{.functions = [](const Jets& x) -> Jets {
                                  return {x[2], x[2] - square(x[0]) - square(x[1]) - 4 * x[1],
                                          x[2] + 5 * x[0] - x[1], x[2] - 5 * x[0] - x[1]};
                              },
                              .start = {2, 2, 2},
                              .row_lower = Values(3, 0),
                              .row_upper = Values(3, inf)},
                             -3};

/// Rosenbrock's valley under rows with squared slacks; CUTE's bt7.
inline const Classic squared_slacks{
    {.functions = [](const Jets& x) -> Jets {
         return {100 * square(x[1] - square(x[0])) + square(x[0] - 1), x[0] * x[1] - square(x[2]),
                 x[0] + square(x[1]) - square(x[3]), x[0] + square(x[4])};
     },
     .start = {-2, 1, 1, 1, 1},
     .row_lower = {1, 0, 0.5},
     .row_upper = {1, 0, 0.5}},
    306.5};

/// The least of the larger of two functions, one of them concave; CUTE's kiwcresc.
inline const Classic crescent{
    {.functions = [](const Jets& x) -> Jets {
         const Jet circle = square(x[0]) + square(x[1] - 1);
         return {x[2], x[2] - circle - x[1] + 1, x[2] + circle - x[1] - 1};
     },
     .start = {-1.5, 2, 0},
     .row_lower = {0, 0},
     .row_upper = {inf, inf}},
    0};

/// CUTE's denschnb, whose Hessian is singular at the start.
inline const Classic singular_start{
    {.functions = [](const Jets& x) -> Jets {
         return {square(x[0] - 2) + square((x[0] - 2) * x[1]) + square(x[1] + 1)};
     },
     .start = {1, 1}},
    0};

}  // namespace testing
