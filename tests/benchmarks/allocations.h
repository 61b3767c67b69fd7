#pragma once

#include <cstdint>

namespace surefoot::testing {

// How often this thread has asked the C library for memory, which `new` and Eigen both do.
uint64_t Allocations();

}  // namespace surefoot::testing
