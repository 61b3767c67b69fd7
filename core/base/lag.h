#pragma once

namespace surefoot::base {

// The share of the way to its input that a first-order lag goes in `dt`. Below 1 at any rate.
constexpr double LagGain(double dt, double time_constant) { return dt / (dt + time_constant); }

}  // namespace surefoot::base
