#include "core/map/map_work.h"

namespace surefoot {

void MapWork::Run() {
  if (config.given != nullptr && config.build && !mapper.started())
    mapper = map::Mapper(config.given);
  if (config.given == nullptr || config.build) mapper.Add(segment);

  if (fixed_map() != nullptr && (!config.build || mapper.adrift())) {
    const std::optional<map::Fit> fit = localizer.Add(*config.given, segment);
    if (fit && config.build) {
      mapper.Join(*fit, segment);
      if (adopts_given()) mapper.Adopt(segment);
    }
  } else {
    localizer.Follow(segment, mapper.MapFromTrack() * segment.track_from_submap, mapper.part(),
                     mapper.on_given_ground());
  }
  segment.scans.clear();
}

}  // namespace surefoot
