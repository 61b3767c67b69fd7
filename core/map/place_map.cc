#include "core/map/place_map.h"

#include <algorithm>
#include <numeric>
#include <queue>

namespace surefoot {

std::vector<double> PlaceMap::WaysFrom(uint32_t start, double most_m) const {
  // The links at keyframe k are ends[first[k]] up to ends[first[k + 1]].
  std::vector<uint32_t> first(keyframes.size() + 1);
  for (const map::Link& link : links) {
    for (const uint32_t end : {link.from, link.to}) ++first[end];
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<const map::Link*> ends(2 * links.size());
  for (const map::Link& link : links) {
    for (const uint32_t end : {link.from, link.to}) ends[--first[end]] = &link;
  }

  std::vector<double> ways(keyframes.size(), std::numeric_limits<double>::infinity());
  using Reached = std::pair<double, uint32_t>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> open;
  for (open.emplace(0, start); !open.empty();) {
    const auto [way, at] = open.top();
    open.pop();
    if (way > most_m || way >= ways[at]) continue;
    ways[at] = way;
    for (uint32_t i = first[at]; i < first[at + 1]; ++i)
      open.emplace(way + ends[i]->length_m, ends[i]->from + ends[i]->to - at);
  }
  return ways;
}

uint32_t PlaceMap::Nearest(const Vector3& position) const {
  // One on another floor sees nothing of this one.
  const auto distance = [&](const map::Keyframe& keyframe) {
    return (keyframe.pose.position - position).cwiseProduct(Vector3(1, 1, 3)).squaredNorm();
  };
  return std::ranges::min_element(keyframes, {}, distance) - keyframes.begin();
}

// Keyframes are only ever appended. A loop moves them, and leaves their points as they are.
bool PlaceMap::Extends(const PlaceMap& other) const {
  const auto same_points = [](const map::Keyframe& a, const map::Keyframe& b) {
    return a.submap->points == b.submap->points;
  };
  return keyframes.size() >= other.keyframes.size() &&
         std::equal(other.keyframes.begin(), other.keyframes.end(), keyframes.begin(), same_points);
}

size_t PlaceMap::bytes() const {
  size_t bytes = sizeof(map::Keyframe) * keyframes.size() + sizeof(map::Link) * links.size();
  for (const map::Keyframe& keyframe : keyframes) bytes += keyframe.submap->bytes();
  return bytes;
}

}  // namespace surefoot
