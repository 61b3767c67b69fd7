#include "client/maps/occupancy_grid.h"

#include <yaml-cpp/yaml.h>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/map/floor.h"

namespace surefoot::maps {
namespace {

constexpr double kGroundCellM = map::PlanGrid::kCellM;
constexpr double kMostPixels = 4e9;

// Grey levels, and the thresholds that part them, as Nav2's own map saver has them.
constexpr std::array<uint8_t, 3> kGreyOfCell = {205, 254, 0};
constexpr const char* kOccupiedThreshold = "0.65";
constexpr const char* kFreeThreshold = "0.196";

Eigen::Vector2i CellOf(const Eigen::Vector2d& at, double cell_m) {
  return (at / cell_m).array().floor().cast<int>();
}

}  // namespace

absl::StatusOr<OccupancyGrid> OccupancyGrid::Make(const PlaceMap& map, const Storey& storey,
                                                  double resolution_m) {
  Eigen::AlignedBox3d walked;
  for (const uint32_t k : storey.keyframes) walked.extend(map.keyframes[k].pose.position);
  const Eigen::Array2d sides_m =
      walked.sizes().head<2>().array() + map::PlanGrid::kMostSide * kGroundCellM;
  if ((sides_m / resolution_m).prod() > kMostPixels) {
    return base::BadInput(absl::StrFormat(
        "a grid of %.0f by %.0f m would be too large. Raise --resolution, or crop the map.",
        sides_m.x(), sides_m.y()));
  }
  OccupancyGrid grid(resolution_m * (walked.center() / resolution_m).array().round(), resolution_m);
  Tiles<GroundCell> ground;
  for (const uint32_t k : storey.keyframes) {
    grid.AddGround(map.keyframes[k], ground);
    grid.AddLowObstacles(map.keyframes[k], ground);
  }
  grid.MarkFree(ground);
  grid.MarkLedges(ground);
  for (const uint32_t k : storey.keyframes) grid.MarkObstacles(map.keyframes[k], ground);
  if (grid.known_.isEmpty()) return base::BadInput("that storey is empty. Give another --floor.");
  return grid;
}

void OccupancyGrid::AddGround(const map::Keyframe& keyframe, Tiles<GroundCell>& ground) const {
  const map::PlanGrid& own = keyframe.submap->occupancy.grid;
  const std::vector<map::Ground> cells = keyframe.submap->occupancy.Cells();
  const Pose pose = {keyframe.pose.rotation, keyframe.pose.position - origin_};
  Eigen::AlignedBox2i box;
  for (const int corner : {0, own.width - 1, own.size() - own.width, own.size() - 1}) {
    const Eigen::Vector2f at = own.CenterOf(corner);
    box.extend(CellOf((pose * Vector3(at.x(), at.y(), 0)).head<2>(), kGroundCellM));
  }
  const Eigen::Matrix2d back = pose.rotation.topLeftCorner<2, 2>().transpose();
  for (int y = box.min().y(); y <= box.max().y(); ++y) {
    for (int x = box.min().x(); x <= box.max().x(); ++x) {
      const Eigen::Vector2d at =
          back * (kGroundCellM * Eigen::Vector2d(x + 0.5, y + 0.5) - pose.position.head<2>());
      const int index = own.IndexOf(static_cast<float>(at.x()), static_cast<float>(at.y()));
      if (index < 0 || cells[index] == map::Ground::kUnknown) continue;
      GroundCell& cell = ground.At(x, y);
      cell.passed |= cells[index] == map::Ground::kPassed;
      cell.overlooked |= cells[index] == map::Ground::kOverlooked;
      cell.drop |= cells[index] == map::Ground::kDrop;
      if (!map::IsFloor(cells[index])) continue;
      const double floor_m = (pose * Vector3(at.x(), at.y(), map::HeightOf(cells[index]))).z();
      const auto floor_cm = static_cast<int16_t>(std::lrint(100 * floor_m));
      cell.floor_cm = cell.has_floor ? std::max(cell.floor_cm, floor_cm) : floor_cm;
      cell.has_floor = true;
    }
  }
}

// A LiDAR sees the side of a low box and little of its top, and its rays go on over it.
void OccupancyGrid::AddLowObstacles(const map::Keyframe& keyframe,
                                    Tiles<GroundCell>& ground) const {
  constexpr float kLowM = 0.35F;
  constexpr int kDeepCells = 6;
  const map::Occupancy& occupancy = keyframe.submap->occupancy;
  for (const map::Obstacle& obstacle : occupancy.obstacles) {
    if (obstacle.top().z() > occupancy.floor_m + kLowM) continue;
    const Eigen::Vector2i cell =
        CellOf((keyframe.pose * obstacle.top().cast<double>() - origin_).head<2>(), kGroundCellM);
    for (int y = cell.y() - kDeepCells; y <= cell.y() + kDeepCells; ++y) {
      for (int x = cell.x() - kDeepCells; x <= cell.x() + kDeepCells; ++x)
        ground.At(x, y).by_low_obstacle = true;
    }
  }
}

void OccupancyGrid::Fill(const Eigen::Vector2i& ground_cell, Cell cell) {
  // The first pixel whose middle is at or beyond the start of a cell of ground.
  const auto pixel = [&](int of_ground) {
    return static_cast<int>(std::ceil(of_ground * kGroundCellM / resolution_m_ - 0.5));
  };
  for (int row = pixel(ground_cell.y()); row < pixel(ground_cell.y() + 1); ++row) {
    for (int column = pixel(ground_cell.x()); column < pixel(ground_cell.x() + 1); ++column)
      Mark({column, row}, cell);
  }
}

void OccupancyGrid::MarkFree(const Tiles<GroundCell>& ground) {
  ground.ForEach([&](int x, int y, const GroundCell& cell) {
    const bool cleared = cell.passed || (cell.overlooked && !cell.by_low_obstacle);
    if (cell.has_floor || (cleared && !cell.drop)) Fill({x, y}, Cell::kFree);
  });
}

// Floor ends in a ledge if the next floor that was seen is lower than a ramp could lead to.
void OccupancyGrid::MarkLedges(const Tiles<GroundCell>& ground) {
  constexpr int kWidestShadowCells = 15;
  constexpr double kLeastLedgeM = 0.12;
  constexpr double kSteepestRamp = 0.35;
  const std::array<Eigen::Vector2i, 4> directions = {{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}};
  ground.ForEach([&](int x, int y, const GroundCell& cell) {
    if (!cell.has_floor) return;
    for (const Eigen::Vector2i& way : directions) {
      for (int steps = 1; steps <= kWidestShadowCells; ++steps) {
        const GroundCell next = ground.Get(x + steps * way.x(), y + steps * way.y());
        if (!next.has_floor) continue;
        if (0.01 * (cell.floor_cm - next.floor_cm) >
            kLeastLedgeM + kSteepestRamp * steps * kGroundCellM) {
          const Eigen::Vector2i beyond = Eigen::Vector2i(x, y) + way;
          Fill(beyond, Cell::kOccupied);
          Mark(CellOf(kGroundCellM * (beyond.cast<double>().array() + 0.5), resolution_m_),
               Cell::kOccupied);
        }
        break;
      }
    }
  });
}

// A ramp that is seen only from its side passes for a box, until a keyframe has climbed it. Its
// edge stays an obstacle, since there is lower floor beside that.
bool OccupancyGrid::IsFloorAfterAll(const Vector3& top, const Tiles<GroundCell>& ground) {
  constexpr int kBeside = 2;
  const Eigen::Vector2i cell = CellOf(top.head<2>(), kGroundCellM);
  bool has_floor = false;
  for (int y = cell.y() - kBeside; y <= cell.y() + kBeside; ++y) {
    for (int x = cell.x() - kBeside; x <= cell.x() + kBeside; ++x) {
      const GroundCell under = ground.Get(x, y);
      has_floor |= under.has_floor;
      if (under.has_floor &&
          top.z() > 0.01 * under.floor_cm + map::kLeastObstacleM + map::kGroundStepM / 2)
        return false;
    }
  }
  return has_floor;
}

void OccupancyGrid::MarkObstacles(const map::Keyframe& keyframe, const Tiles<GroundCell>& ground) {
  const map::Occupancy& occupancy = keyframe.submap->occupancy;
  const Pose pose = {keyframe.pose.rotation, keyframe.pose.position - origin_};
  std::map<int, Eigen::Vector2d> standing;  // By the keyframe's own cell.
  for (const map::Obstacle& obstacle : occupancy.obstacles) {
    const Vector3 top = pose * obstacle.top().cast<double>();
    if (IsFloorAfterAll(top, ground)) continue;
    const int index = occupancy.grid.IndexOf(obstacle.top().x(), obstacle.top().y());
    if (index >= 0) standing.emplace(index, top.head<2>());
  }
  // Each is joined to those beside it, so that a wall has no holes at any resolution.
  const int width = occupancy.grid.width;
  for (const auto& [index, from] : standing) {
    Mark(CellOf(from, resolution_m_), Cell::kOccupied);
    for (const int offset : {1, width - 1, width, width + 1}) {
      const auto next = standing.find(index + offset);
      if (next == standing.end()) continue;
      const Eigen::Vector2d along = next->second - from;
      const int steps = 1 + static_cast<int>(2 * along.norm() / resolution_m_);
      for (int i = 1; i < steps; ++i)
        Mark(CellOf(from + along * i / steps, resolution_m_), Cell::kOccupied);
    }
  }
}

void OccupancyGrid::Mark(const Eigen::Vector2i& pixel, Cell cell) {
  cells_.At(pixel.x(), pixel.y()) = cell;
  known_.extend(pixel);
}

OccupancyGrid::Cell OccupancyGrid::At(const Eigen::Vector2d& position) const {
  const Eigen::Vector2i pixel = CellOf(position - origin_.head<2>(), resolution_m_);
  return cells_.Get(pixel.x(), pixel.y());
}

std::string OccupancyGrid::Row(int row, const std::array<uint8_t, 3>& codes) const {
  const int y = known_.min().y() + row;
  std::string bytes(size().x(), static_cast<char>(codes[0]));
  for (int first = known_.min().x(); first <= known_.max().x();) {
    const int last = std::min(first | (Tiles<Cell>::kSide - 1), known_.max().x());
    const auto* tile = cells_.Find(first, y);
    for (int x = first; tile != nullptr && x <= last; ++x) {
      const Cell cell = (*tile)[Tiles<Cell>::PlaceOf(x, y)];
      bytes[x - known_.min().x()] = static_cast<char>(codes[static_cast<size_t>(cell)]);
    }
    first = last + 1;
  }
  return bytes;
}

void OccupancyGrid::WritePgm(const std::function<void(std::string_view)>& write) const {
  write(absl::StrFormat("P5\n%d %d\n255\n", size().x(), size().y()));
  for (int row = size().y() - 1; row >= 0; --row) write(Row(row, kGreyOfCell));
}

std::string OccupancyGrid::Yaml(const std::string& image_name) const {
  const auto meters = [](double value) { return absl::StrFormat("%.6f", value); };
  YAML::Emitter yaml;
  yaml << YAML::BeginMap;
  yaml << YAML::Key << "image" << YAML::Value << image_name;
  yaml << YAML::Key << "mode" << YAML::Value << "trinary";
  yaml << YAML::Key << "resolution" << YAML::Value << meters(resolution_m_);
  yaml << YAML::Key << "origin" << YAML::Value << YAML::Flow
       << std::vector{meters(corner().x()), meters(corner().y()), meters(0)};
  yaml << YAML::Key << "negate" << YAML::Value << 0;
  yaml << YAML::Key << "occupied_thresh" << YAML::Value << kOccupiedThreshold;
  yaml << YAML::Key << "free_thresh" << YAML::Value << kFreeThreshold;
  yaml << YAML::EndMap << YAML::Newline;
  return yaml.c_str();
}

}  // namespace surefoot::maps
