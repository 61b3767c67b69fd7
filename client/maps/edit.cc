#include "client/maps/edit.h"

#include "client/maps/storeys.h"
#include "core/lie/so3.h"

namespace surefoot::maps {
namespace {

// Nearer points give a heading that is worse than the map's own.
constexpr double kLeastBaselineM = 1;

constexpr double kFarthestM = 5e7;

using Within = std::function<bool(const Eigen::Vector2d&)>;

map::Submap Without(const Within& removed, bool with_ground, const map::Keyframe& keyframe) {
  const auto is_removed = [&](const Eigen::Vector3f& point) {
    return removed((keyframe.pose * point.cast<double>()).head<2>());
  };
  map::Submap submap = *keyframe.submap;
  std::erase_if(submap.points, [&](const std::array<int16_t, 3>& point) {
    return is_removed(map::PointOf(point));
  });
  std::erase_if(submap.walls,
                [&](const std::array<int16_t, 2>& wall) { return is_removed(map::PointOf(wall)); });
  map::Occupancy& occupancy = submap.occupancy;
  std::erase_if(occupancy.obstacles,
                [&](const map::Obstacle& each) { return is_removed(each.top()); });
  if (with_ground) {
    std::vector<map::Ground> cells = occupancy.Cells();
    for (int index = 0; index < occupancy.grid.size(); ++index) {
      const Eigen::Vector2f center = occupancy.grid.CenterOf(index);
      if (is_removed({center.x(), center.y(), 0})) cells[index] = map::Ground::kUnknown;
    }
    occupancy.SetCells(cells);
  }
  if (submap.points.size() < keyframe.submap->points.size()) submap.id = submap.PointsChecksum();
  return submap;
}

absl::Status Remove(const char* flag, const Within& removed, bool with_ground, PlaceMap& map) {
  map = WithOccupancies(std::move(map));
  std::vector<bool> emptied;
  for (map::Keyframe& keyframe : map.keyframes) {
    keyframe.submap = std::make_shared<const map::Submap>(Without(removed, with_ground, keyframe));
    emptied.push_back(keyframe.submap->points.empty());
  }
  map.Remove(emptied);
  if (!map.keyframes.empty()) return absl::OkStatus();
  return base::BadInput(
      flag, ": nothing of the map would be left. 'surefoot maps info' shows its extent.");
}

}  // namespace

absl::Status Erase(const Eigen::AlignedBox2d& box, PlaceMap& map) {
  return Remove(
      "--erase", [&](const Eigen::Vector2d& at) { return box.contains(at); }, false, map);
}

absl::Status Crop(const Eigen::AlignedBox2d& box, PlaceMap& map) {
  return Remove(
      "--crop", [&](const Eigen::Vector2d& at) { return !box.contains(at); }, true, map);
}

absl::StatusOr<std::vector<ControlPoint>> ReadControlPoints(const std::filesystem::path& path,
                                                            const logs::Warn& warn) {
  const std::vector<std::string> names = {"x", "y", "z", "to_x", "to_y", "to_z"};
  SUREFOOT_ASSIGN_OR_RETURN(logs::TextFile file, logs::TextFile::Open(path));
  SUREFOOT_ASSIGN_OR_RETURN(logs::Table table,
                            logs::Table::OpenUnstamped(std::move(file), warn, names));
  std::vector<int> columns;
  for (const std::string& name : names) {
    SUREFOOT_ASSIGN_OR_RETURN(columns.emplace_back(), table.Require({name}));
  }
  std::vector<ControlPoint> points;
  while (table.Next()) {
    Vector6 values;
    for (int i = 0; i < values.size(); ++i) {
      values[i] = table.Number(columns[i]);
      if (!(std::abs(values[i]) < kFarthestM))
        table.Fail(columns[i], "is no coordinate. Give one, in metres.");
    }
    points.push_back({values.head<3>(), values.tail<3>()});
  }
  SUREFOOT_RETURN_IF_ERROR(table.status());
  return points;
}

// About their means, the heading is atan2(Σ a × b, Σ a · b) for points a that go to b.
absl::StatusOr<Pose> FitControlPoints(std::span<const ControlPoint> points) {
  ControlPoint mean = {Vector3::Zero(), Vector3::Zero()};
  for (const ControlPoint& point : points) {
    mean.in_map += point.in_map / static_cast<double>(points.size());
    mean.surveyed += point.surveyed / static_cast<double>(points.size());
  }
  double cross = 0;
  double dot = 0;
  double baseline_m = 0;
  for (const ControlPoint& point : points) {
    const Eigen::Vector2d a = (point.in_map - mean.in_map).head<2>();
    const Eigen::Vector2d b = (point.surveyed - mean.surveyed).head<2>();
    cross += a.x() * b.y() - a.y() * b.x();
    dot += a.dot(b);
    baseline_m = std::max(baseline_m, 2 * std::min(a.norm(), b.norm()));
  }
  if (baseline_m < kLeastBaselineM)
    return base::BadInput("--fit: its points give no heading. Give two or more that lie over ",
                          kLeastBaselineM, " m apart on the level.");
  const Matrix3 turn = lie::YawRotation(std::atan2(cross, dot));
  return Pose{turn, mean.surveyed - turn * mean.in_map};
}

absl::Status Move(const Pose& new_from_old, std::optional<uint32_t> part, PlaceMap& map) {
  if (part && std::ranges::count(map.keyframes, *part, &map::Keyframe::part) == 0)
    return base::BadInput("--part: the map has no part ", *part,
                          ". 'surefoot maps info' lists them.");
  if (part.value_or(0) != 0) {
    map.MovePart(*part, new_from_old);
    map.RenamePart(*part, 0);
    return absl::OkStatus();
  }
  map.ChangeFrame(new_from_old);
  return absl::OkStatus();
}

}  // namespace surefoot::maps
