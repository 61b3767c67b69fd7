#pragma once

#include "core/map/localizer.h"
#include "core/map/mapper.h"

namespace surefoot {

// One job of a map. It works on copies, which take the originals' place when it is done.
struct MapWork {
  void Run();

  // With a given map, a mapper starts when the robot has been found in it.
  bool maps() const { return config.given == nullptr || mapper.map() != nullptr; }

  void HandOver(Fields fields) {
    fields("mapper", mapper);
    fields("localizer", localizer);
    fields("stretch", stretch);
  }

  MapConfig config;
  Mapper mapper;
  Localizer localizer;
  Stretch stretch;  // Without glimpses once it has been run.
};

}  // namespace surefoot
