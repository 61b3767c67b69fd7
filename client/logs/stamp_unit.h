// Working out the unit of stamps that are written as plain numbers. A unit is 10^exponent ns.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/logs/cells.h"

namespace surefoot::logs {

inline constexpr int kSeconds = 9;

// The likeliest of these to hold the stamps, if any does.
std::optional<int> FindStampColumn(const std::vector<ColumnName>& columns);

// The exponent that a column's name gives, as `t [ms]` and `time_usec` do.
std::optional<int> UnitByName(const ColumnName& column);

// What is known of stamps beside their values.
struct StampHint {
  double longest_step_s = 20;   // If they are further apart, they are not in seconds.
  std::optional<int> exponent;  // That of the IMU beside them.
};

struct StampUnit {
  int exponent = kSeconds;
  std::string doubt;  // A warning, unless the values leave no other unit.
};
// From the first stamps of a file: by their size, and by the rate that they would mean.
StampUnit UnitByValues(std::vector<double> stamps, const StampHint& hint);

}  // namespace surefoot::logs
