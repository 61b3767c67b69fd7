#include "tests/benchmarks/allocations.h"

#include <cstddef>

namespace {

thread_local uint64_t allocations = 0;

}  // namespace

// NOLINTBEGIN: these replace glibc's functions, and call them by glibc's other names.
extern "C" {
void* __libc_malloc(size_t size);
void* __libc_memalign(size_t alignment, size_t size);

void* malloc(size_t size) {
  ++allocations;
  return __libc_malloc(size);
}

void* aligned_alloc(size_t alignment, size_t size) {
  ++allocations;
  return __libc_memalign(alignment, size);
}
}
// NOLINTEND

uint64_t surefoot::testing::Allocations() { return allocations; }
