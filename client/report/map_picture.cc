#include "client/report/map_picture.h"

#include "core/map/place_map.h"

namespace surefoot::report {

Map PictureOf(const PlaceMap& map) {
  TopView view;
  for (const map::Keyframe& keyframe : map.keyframes) {
    for (const lidar::Point& point : keyframe.submap->Cloud())
      view.Add(keyframe.pose * point.cast<double>());
    // Its points are too few to fill a wall from top to bottom, but it knows its walls.
    for (const auto& wall : keyframe.submap->walls)
      view.AddWall(keyframe.pose * map::PointOf(wall).cast<double>());
  }
  return view.map();
}

std::vector<Mark> LoopsOf(const PlaceMap& map, const PlaceMap* before) {
  const size_t old_keyframes = before != nullptr ? before->keyframes.size() : 0;
  const auto place_of = [&](uint32_t keyframe) {
    const Vector3& position = map.keyframes[keyframe].pose.position;
    return std::array{position.x(), position.y()};
  };
  std::vector<Mark> marks;
  for (const map::Link& link : map.links) {
    if (link.loop && std::max(link.from, link.to) >= old_keyframes)
      marks.push_back({Mark::Kind::kLoop, place_of(link.from), place_of(link.to)});
  }
  return marks;
}

}  // namespace surefoot::report
