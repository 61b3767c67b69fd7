#include "client/maps/storeys.h"

#include <map>
#include <queue>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/map/observation.h"

namespace surefoot::maps {
namespace {

// Two floors are different storeys if they are this far apart in height, and no ramp is so steep.
constexpr double kLeastStoreyM = 1.8;
constexpr double kRunPerRise = 2.5;
// No keyframe sees floor that is further off.
constexpr double kOverlapM = 25;

Vector3 FloorOf(const map::Keyframe& keyframe) {
  return keyframe.pose * Vector3(0, 0, keyframe.submap->occupancy.floor_m);
}

// The spots of floor that a storey has so far.
class Floors {
 public:
  void Add(const Vector3& floor) { squares_[SquareOf(floor)].push_back(floor); }

  bool IsOverOrUnder(const Vector3& floor) const {
    const auto stacked = [&](const Vector3& other) {
      const double rise_m = std::abs(other.z() - floor.z());
      return rise_m > kLeastStoreyM && (other - floor).head<2>().norm() < kRunPerRise * rise_m;
    };
    const auto [column, row] = SquareOf(floor);
    for (int i = 0; i < 9; ++i) {
      const auto square = squares_.find({column + i % 3 - 1, row + i / 3 - 1});
      if (square != squares_.end() && std::ranges::any_of(square->second, stacked)) return true;
    }
    return false;
  }

 private:
  static std::pair<int, int> SquareOf(const Vector3& at) {
    return {static_cast<int>(std::floor(at.x() / kOverlapM)),
            static_cast<int>(std::floor(at.y() / kOverlapM))};
  }

  std::map<std::pair<int, int>, std::vector<Vector3>> squares_;
};

using Neighbours = std::vector<std::vector<uint32_t>>;

// It begins with all keyframes at the seed's height, and grows over the links, level ground first.
Storey Grow(const PlaceMap& map, const Neighbours& neighbours, uint32_t seed,
            std::vector<bool>& taken) {
  const double floor_m = FloorOf(map.keyframes[seed]).z();
  Storey storey = {map.keyframes[seed].part, floor_m, floor_m, floor_m};
  const auto rise_of = [&](uint32_t k) {
    return std::abs(FloorOf(map.keyframes[k]).z() - floor_m);
  };
  using Entry = std::pair<double, uint32_t>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  for (uint32_t k = 0; k < map.keyframes.size(); ++k) {
    if (map.keyframes[k].part == storey.part && rise_of(k) < kLeastStoreyM / 2)
      open.emplace(rise_of(k), k);
  }
  Floors floors;
  while (!open.empty()) {
    const uint32_t k = open.top().second;
    open.pop();
    const Vector3 floor = FloorOf(map.keyframes[k]);
    if (taken[k] || floors.IsOverOrUnder(floor)) continue;
    taken[k] = true;
    floors.Add(floor);
    storey.keyframes.push_back(k);
    storey.lowest_m = std::min(storey.lowest_m, floor.z());
    storey.highest_m = std::max(storey.highest_m, floor.z());
    for (const uint32_t next : neighbours[k]) open.emplace(rise_of(next), next);
  }
  return storey;
}

// Of the keyframes that are left in the same part as `first`, one at the commonest height. The
// first itself may be half way up a stair.
uint32_t SeedAmong(const PlaceMap& map, const std::vector<bool>& taken, uint32_t first) {
  constexpr double kLevelM = 0.5;
  std::map<int64_t, std::vector<uint32_t>> levels;
  for (uint32_t k = first; k < map.keyframes.size(); ++k) {
    if (!taken[k] && map.keyframes[k].part == map.keyframes[first].part)
      levels[std::llround(FloorOf(map.keyframes[k]).z() / kLevelM)].push_back(k);
  }
  const auto commonest =
      std::ranges::max_element(levels, {}, [](const auto& level) { return level.second.size(); });
  return commonest->second[commonest->second.size() / 2];
}

}  // namespace

PlaceMap WithOccupancies(PlaceMap map) {
  for (map::Keyframe& keyframe : map.keyframes)
    keyframe.submap = map::WithOccupancy(keyframe.submap);
  return map;
}

std::vector<Storey> StoreysOf(const PlaceMap& map) {
  Neighbours neighbours(map.keyframes.size());
  for (const map::Link& link : map.links) {
    neighbours[link.from].push_back(link.to);
    neighbours[link.to].push_back(link.from);
  }
  std::vector<bool> taken(map.keyframes.size());
  std::vector<Storey> storeys = {Grow(map, neighbours, 0, taken)};
  for (uint32_t k = 0; k < taken.size(); ++k) {
    while (!taken[k]) storeys.push_back(Grow(map, neighbours, SeedAmong(map, taken, k), taken));
  }
  return storeys;
}

absl::StatusOr<Storey> ChooseStorey(const std::vector<Storey>& storeys,
                                    std::optional<double> floor_m, std::optional<uint32_t> part) {
  const Storey* chosen = nullptr;
  const auto miss_of = [&](const Storey& storey) {
    return floor_m ? std::abs(*floor_m - storey.floor_m) : 0;
  };
  for (const Storey& storey : storeys) {
    const bool reaches = !floor_m || (*floor_m > storey.lowest_m - kLeastStoreyM &&
                                      *floor_m < storey.highest_m + kLeastStoreyM);
    if (reaches && storey.part == part.value_or(storey.part) &&
        (chosen == nullptr || miss_of(storey) < miss_of(*chosen)))
      chosen = &storey;
  }
  if (chosen != nullptr) return *chosen;
  const auto flags = [](std::string* text, const Storey& storey) { *text += FlagsOf(storey); };
  return base::BadInput(
      "the map has no such storey. Give one of: ", absl::StrJoin(storeys, "; ", flags), ".");
}

std::string FlagsOf(const Storey& storey) {
  return absl::StrFormat("--floor %.1f%s", std::abs(storey.floor_m) < 0.05 ? 0 : storey.floor_m,
                         storey.part == 0 ? "" : absl::StrCat(" --part ", storey.part));
}

}  // namespace surefoot::maps
