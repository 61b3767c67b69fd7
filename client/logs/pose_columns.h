// Which columns of a trajectory file hold what.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "client/logs/cells.h"

namespace surefoot::logs {

struct PoseColumns {
  int stamp = 0;
  std::array<int, 3> position = {1, 2, 3};
  std::optional<std::array<int, 4>> quaternion;  // x, y, z, w.
  std::optional<int> stamp_exponent;
};

// Nothing unless the line names a position among `count` columns.
std::optional<PoseColumns> PoseColumnsByName(std::string_view line, size_t count);

}  // namespace surefoot::logs
