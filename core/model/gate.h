// How a measurement that disagrees with the estimate is weighted.
#pragma once

#include <array>
#include <cstddef>

namespace surefoot::model {

// The 99.9% point of the chi-square distribution, for up to six degrees of freedom.
constexpr double ChiSquareLimit(size_t degrees) {
  return std::array{1., 10.83, 13.82, 16.27, 18.47, 20.52, 22.46}[degrees];
}

// A measurement just past the limit more often shows that the estimate is too sure of itself than
// that the sensor is wrong, so it is weakened rather than thrown away.
constexpr double RobustWeight(double test_ratio) { return test_ratio > 1 ? 1 / test_ratio : 1; }

}  // namespace surefoot::model
