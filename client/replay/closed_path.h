#pragma once

#include <functional>

#include "client/replay/carry_over.h"
#include "core/map/place_map.h"

namespace surefoot::replay {

// A run's trajectory with its loops closed. Each scan hangs on a keyframe, and goes where the
// finished map has that. The path is bent to pass through them.
class ClosedPath {
 public:
  absl::Status Add(const StateRow& row) { return rows_.Add(row); }
  void Add(const v1::ScanReport& scan);

  // Passes on every row, in the map's frame. Without a map they stay as they are. A path that is
  // `smoothed` has a better shape than single scans give, so it only passes through the middle of
  // each keyframe's.
  void Close(const PlaceMap* map, bool smoothed,
             const std::function<void(const StateRow&)>& pass_on);

 private:
  struct Hung {
    Stamp stamp{};
    uint32_t keyframe = 0;
    Pose keyframe_from_body;
  };

  // What moves the path into the map's frame, at one of its rows.
  struct Knot {
    double row = 0;
    Pose map_from_path;
  };

  std::vector<Knot> KnotsOf(const PlaceMap& map, bool by_keyframe) const;

  files::Spool<StateRow> rows_;
  std::vector<Hung> scans_;
};

}  // namespace surefoot::replay
