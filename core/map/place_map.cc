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

uint32_t PlaceMap::Nearest(const Vector3& position, uint32_t part) const {
  // One on another floor sees nothing of this one.
  const auto distance = [&](const map::Keyframe& keyframe) {
    return std::pair(
        keyframe.part != part,
        (keyframe.pose.position - position).cwiseProduct(Vector3(1, 1, 3)).squaredNorm());
  };
  return std::ranges::min_element(keyframes, {}, distance) - keyframes.begin();
}

std::vector<uint32_t> PlaceMap::Around(const Vector3& position, uint32_t part,
                                       double reach_m) const {
  constexpr double kStoreyM = 2;
  std::vector<uint32_t> near;
  const auto distance = [&](uint32_t k) { return (keyframes[k].pose.position - position).norm(); };
  for (uint32_t k = 0; k < keyframes.size(); ++k) {
    if (keyframes[k].part == part && distance(k) < reach_m &&
        std::abs(keyframes[k].pose.position.z() - position.z()) < kStoreyM)
      near.push_back(k);
  }
  std::ranges::stable_sort(near, {}, distance);
  return near;
}

void PlaceMap::ChangeFrame(const Pose& new_from_old) {
  for (map::Keyframe& keyframe : keyframes) {
    keyframe.pose = new_from_old * keyframe.pose;
    keyframe.fix.reset();
  }
  origin.reset();
}

void PlaceMap::MovePart(uint32_t part, const Pose& new_from_old) {
  for (map::Keyframe& keyframe : keyframes) {
    if (keyframe.part != part) continue;
    keyframe.pose = new_from_old * keyframe.pose;
    keyframe.fix.reset();
  }
}

void PlaceMap::RenamePart(uint32_t part, uint32_t new_part) {
  for (map::Keyframe& keyframe : keyframes) {
    if (keyframe.part == part) keyframe.part = new_part;
  }
}

uint32_t PlaceMap::UnusedPart() const {
  return std::ranges::max(keyframes, {}, &map::Keyframe::part).part + 1;
}

void PlaceMap::Remove(const std::vector<bool>& unwanted) {
  for (uint32_t k = 0; k < keyframes.size(); ++k) {
    if (!unwanted[k]) continue;
    const auto first = std::ranges::find_if(
        links, [&](const map::Link& link) { return link.from == k || link.to == k; });
    if (first == links.end()) continue;
    const map::Link inherited = *first;
    const uint32_t heir = inherited.from + inherited.to - k;
    for (map::Link& link : links) {
      if (link.from != k && link.to != k) continue;
      (link.from == k ? link.from : link.to) = heir;
      link.pose = keyframes[link.from].pose.Inverse() * keyframes[link.to].pose;
      link.length_m += inherited.length_m;
    }
    std::erase_if(links, [](const map::Link& link) { return link.from == link.to; });
  }
  std::vector<uint32_t> numbers(keyframes.size());
  std::vector<map::Keyframe> kept;
  for (uint32_t k = 0; k < keyframes.size(); ++k) {
    numbers[k] = kept.size();
    if (!unwanted[k]) kept.push_back(std::move(keyframes[k]));
  }
  keyframes = std::move(kept);
  for (map::Link& link : links) {
    link.from = numbers[link.from];
    link.to = numbers[link.to];
  }
}

// A session only ever appends keyframes. A loop moves them, and a refresh keeps their ids.
bool PlaceMap::Extends(const PlaceMap& other) const {
  const auto same_id = [](const map::Keyframe& a, const map::Keyframe& b) {
    return a.submap->id == b.submap->id;
  };
  return keyframes.size() >= other.keyframes.size() &&
         std::equal(other.keyframes.begin(), other.keyframes.end(), keyframes.begin(), same_id);
}

size_t PlaceMap::bytes() const {
  size_t bytes = sizeof(map::Keyframe) * keyframes.size() + sizeof(map::Link) * links.size();
  for (const map::Keyframe& keyframe : keyframes) bytes += keyframe.submap->bytes();
  return bytes;
}

}  // namespace surefoot
