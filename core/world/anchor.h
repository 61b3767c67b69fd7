// What ties `world` to the outside. The estimator starts in a frame of its own, and GPS or absolute
// poses later show where that frame lies.
#pragma once

#include "core/integrity/sources.h"
#include "core/model/estimator.h"

namespace surefoot::world {

// A rotation about the vertical and a translation, from the estimator's world to a source's frame.
struct Alignment {
  Pose new_from_own;
  double yaw_std = 0;
  Vector3 position_std = Vector3::Zero();
  Vector3 pivot = Vector3::Zero();  // In the new frame. An error of the yaw turns all about this.

  void Serialize(base::Archive archive) {
    archive.Transient(new_from_own, yaw_std, position_std, pivot);
  }
};

// The belief in the new frame, with the alignment's uncertainty added.
model::Belief Aligned(model::Belief belief, const Alignment& alignment);

// Whether the alignment is `expected`, within its own uncertainty and the belief's.
bool Agrees(const Alignment& alignment, const Pose& expected, const model::Belief& belief);

// The first source to align `world` sets its frame. One that comes later must agree with it.
class Anchor {
 public:
  explicit Anchor(Output& output) : output_(output) {}

  // Says whether `world` is now in this source's frame.
  void Tie(Sensor source, bool tied) { tied_.Set(source, tied); }
  bool tied() const { return !tied_.empty(); }
  bool TiedByAnother(Sensor source) const;

  // The robot is localised in a saved map, whose frame is published as `world`. Nothing if not.
  void SetMap(const std::optional<Pose>& map_from_own) { map_from_own_ = map_from_own; }
  const std::optional<Pose>& map_from_own() const { return map_from_own_; }

  // Makes the estimator go on from `belief`, which came from Estimator::At and has been carried
  // into another frame by `change`, and tells the user of that.
  void ChangeFrame(const FrameChange& change, model::Link link, model::Belief belief,
                   model::Estimator& estimator);

 private:
  Output& output_;
  integrity::Sources tied_;
  std::optional<Pose> map_from_own_;
};

}  // namespace surefoot::world
