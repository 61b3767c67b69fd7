#include "core/map/map_work.h"

namespace surefoot {

void MapWork::Run() {
  if (maps()) {
    mapper.Add(stretch);
    localizer.Follow(stretch, mapper.on_given_ground()
                                  ? std::optional(mapper.MapFromTrack() * stretch.track_from_place)
                                  : std::nullopt);
  } else if (const std::optional<Fit> fit = localizer.Add(*config.given, stretch);
             fit && config.build) {
    mapper = Mapper(config.given, *fit, stretch);
  }
  stretch.glimpses.clear();
}

}  // namespace surefoot
