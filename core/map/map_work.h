#pragma once

#include "core/base/archive.h"
#include "core/map/localizer.h"
#include "core/map/mapper.h"

// The installed headers name it, so it is in their namespace.
namespace surefoot {

// One job of a map. It works on copies, which take the originals' place when it is done.
struct MapWork {
  void Run();

  // With a given map, there is a map to show once the robot has been found in it.
  bool maps() const { return config.given == nullptr || mapper.map() != nullptr; }

  // Whether the given map is to become the session's own once the robot is found in it.
  bool adopts_given() const { return config.unfinished && !config.given->origin; }

  // The map whose frame `world` must keep to. Null for a map of the session's own, which instead
  // follows `world`.
  const PlaceMap* fixed_map() const {
    return config.given == nullptr || (maps() && adopts_given()) ? nullptr : config.given.get();
  }

  // Whether the robot is being searched for in a given map.
  bool searches() const { return fixed_map() != nullptr && !localizer.placed(); }

  void Serialize(base::Archive archive) {
    archive.Lasting("mapper", mapper);
    archive.Lasting("localizer", localizer);
    archive.Lasting("stretch", segment);
  }

  MapConfig config;
  map::Mapper mapper;
  map::Localizer localizer;
  map::Segment segment;  // Without scans once it has been run.
};

}  // namespace surefoot
