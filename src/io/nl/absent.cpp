// Takes the place of this folder in a build without the AMPL Solver Library.

#include "io/nl/reader.hpp"

namespace talweg::internal {

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of the real reader
LoadedProblem read_nl(std::string /*bytes*/, const std::string& path,
                      const ReadOptions& /*options*/, const Team& /*team*/) {
    throw Error("cannot read " + path +
                ": Talweg was built without the AMPL Solver Library (libamplsolver-dev)");
}

}  // namespace talweg::internal
