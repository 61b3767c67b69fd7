// The widest vectors that the target CPU has, as types with ordinary arithmetic.
#pragma once

#include <cstring>

namespace surefoot::base {

#if defined(__AVX512F__)
inline constexpr int kVectorBytes = 64;
#elif defined(__AVX__)
inline constexpr int kVectorBytes = 32;
#else
inline constexpr int kVectorBytes = 16;
#endif

using Doubles = double __attribute__((vector_size(kVectorBytes)));
inline constexpr int kDoubleLanes = kVectorBytes / sizeof(double);

// One SSE or NEON register, which holds the x, y and z of a point.
using Floats4 = float __attribute__((vector_size(16)));

inline Doubles Load(const double* from) {
  Doubles values;
  std::memcpy(&values, from, sizeof values);
  return values;
}

inline void Store(double* to, Doubles values) { std::memcpy(to, &values, sizeof values); }

}  // namespace surefoot::base
