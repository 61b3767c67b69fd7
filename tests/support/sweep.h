// Tests that repeat over seeds run the first few, and `./dev accuracy sweeps` runs them all.
#pragma once

#include <cstdint>
#include <cstdlib>

namespace surefoot::testing {

inline bool Sweeping() { return std::getenv("SUREFOOT_SWEEPS") != nullptr; }

inline uint64_t SeedsToRun(uint64_t few, uint64_t all) { return Sweeping() ? all : few; }

}  // namespace surefoot::testing
