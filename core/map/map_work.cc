#include "core/map/map_work.h"

namespace surefoot {

void MapWork::Run() {
  if (maps()) {
    mapper.Add(segment);
    localizer.Follow(segment, mapper.on_given_ground()
                                  ? std::optional(mapper.MapFromTrack() * segment.track_from_submap)
                                  : std::nullopt);
  } else if (const std::optional<map::Fit> fit = localizer.Add(*config.given, segment);
             fit && config.build) {
    mapper = map::Mapper(config.given, *fit, segment);
    if (adopts_given()) mapper.Adopt(segment);
  }
  segment.scans.clear();
}

}  // namespace surefoot
