#pragma once

#include <cstdint>
#include <vector>

#include "core/base/public_types.h"
#include "core/estimate.h"

namespace surefoot::evaluation {

// The changes of frame that lead to east-north-up, or to the frame of absolute poses or of a given
// map, as they become known.
class EarthAlignment {
 public:
  // From one frame to the settled one.
  struct Carry {
    Pose operator*(const Pose& pose) const {
      return {orientations * pose.rotation, positions * pose.position};
    }

    Pose positions;
    Matrix3 orientations = Matrix3::Identity();

    void Serialize(base::Archive archive) {
      archive.Lasting("positions", positions);
      archive.Lasting("orientations", orientations);
    }
  };

  // A change after the first alignment moves nothing that came before it.
  void Add(const FrameChange& change) {
    if (!settled_) changes_.push_back(change);
  }

  // Whether an estimate is in the frame that all before it is carried into.
  static bool IsFinal(MapState map, bool earth_aligned, bool placed) {
    return placed || (map > MapState::kMapping ? map == MapState::kLocalized : earth_aligned);
  }

  // Only the first call counts.
  void Settle(uint32_t frame);
  void SettleAtLatest() { Settle(static_cast<uint32_t>(changes_.size())); }
  bool settled() const { return settled_; }

  // Null if what is in `frame` stays as it is.
  const Carry* From(uint32_t frame) const {
    return frame < carries_.size() ? &carries_[frame] : nullptr;
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("settled", settled_);
    archive.Lasting("changes", changes_);
    archive.Lasting("carries", carries_);
  }

 private:
  bool settled_ = false;
  std::vector<FrameChange> changes_;
  std::vector<Carry> carries_;
};

}  // namespace surefoot::evaluation
