#pragma once

#include <functional>

#include "client/replay/carry_over.h"
#include "core/map/place_map.h"

namespace surefoot::replay {

// A run's trajectory with its loops closed. Each scan hangs on a keyframe, and goes where the
// finished map has that. Between scans the path is that of `odom`, which never jumps.
class ClosedPath {
 public:
  absl::Status Add(const StateRow& row) { return rows_.Add(row); }
  void Add(const v1::ScanReport& scan);

  // Passes on every row, in the map's frame.
  absl::Status Close(const PlaceMap& map, const std::function<void(const StateRow&)>& pass_on);

 private:
  struct Hung {
    Stamp stamp{};
    uint32_t keyframe = 0;
    Pose keyframe_from_body;
  };

  files::Spool<StateRow> rows_;
  std::vector<Hung> scans_;
};

}  // namespace surefoot::replay
