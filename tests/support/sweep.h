// Tests that repeat over seeds run the first few, and `./dev accuracy sweeps` runs them all.
#pragma once

#include <cstdint>
#include <cstdlib>

namespace surefoot::testing {

inline uint64_t SeedsToRun(uint64_t few, uint64_t all) {
  return std::getenv("SUREFOOT_SWEEPS") != nullptr ? all : few;
}

}  // namespace surefoot::testing
