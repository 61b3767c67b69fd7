#pragma once

#include <chrono>
#include <cmath>

namespace surefoot {

// Time on the sensors' clock. It is an integer because a double holds Unix time only to 0.2 µs.
using Stamp = std::chrono::nanoseconds;

// Stamps lie within this of zero (until the year 2116), so that their differences cannot overflow.
inline constexpr Stamp kMaxStamp{4'600'000'000'000'000'000};

constexpr double Seconds(Stamp duration) { return static_cast<double>(duration.count()) * 1e-9; }
inline Stamp FromSeconds(double seconds) { return Stamp(std::llround(seconds * 1e9)); }

}  // namespace surefoot
