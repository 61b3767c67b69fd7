#include "client/logs/pose_columns.h"

#include <algorithm>

#include "client/logs/stamp_unit.h"

namespace surefoot::logs {
namespace {

using Stems = std::initializer_list<std::string_view>;

// The columns called by the first stem that has one for each axis. Failing that, those whose names
// end so, as ROS's long ones do.
template <size_t N>
std::optional<std::array<int, N>> FindAxes(const std::vector<ColumnName>& columns, Stems stems,
                                           Stems endings) {
  for (const bool whole : {true, false}) {
    for (const std::string_view stem : whole ? stems : endings) {
      std::array<int, N> found{};
      for (size_t axis = 0; axis < N; ++axis) {
        const std::string key = std::string(stem) + "xyzw"[axis];
        const std::string reversed = "xyzw"[axis] + std::string(stem);
        found[axis] = static_cast<int>(
            std::ranges::find_if(columns,
                                 [&](const ColumnName& column) {
                                   return whole ? column.key == key || column.key == reversed
                                                : column.key.ends_with(key);
                                 }) -
            columns.begin());
      }
      if (std::ranges::max(found) < std::ssize(columns)) return found;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<PoseColumns> PoseColumnsByName(std::string_view line, size_t count) {
  for (const char delimiter : {',', ';', '\t', ' '}) {
    std::vector<ColumnName> columns = SplitHeader(line, delimiter);
    while (columns.size() > count && columns.back().name.empty()) columns.pop_back();
    const auto position =
        FindAxes<3>(columns, {"", "t", "p", "pos", "prsr"}, {"position", "translation", "pos"});
    if (columns.size() != count || !position) continue;
    PoseColumns named = {
        FindStampColumn(columns).value_or(0), *position,
        FindAxes<4>(columns, {"q", "qrs", "o", "r"},
                    {"quat", "quaternion", "orientation", "rotation", "rot", "ori"})};
    named.stamp_exponent =
        columns[(*position)[0]].name.starts_with("field.") ? 0 : UnitByName(columns[named.stamp]);
    return named;
  }
  return std::nullopt;
}

}  // namespace surefoot::logs
