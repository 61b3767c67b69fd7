#pragma once

#include "core/base/period.h"
#include "core/base/public_types.h"
#include "core/base/ring.h"
#include "core/lie/so3.h"

namespace surefoot::model {

// The body's recent path, from predictions alone. It has no corrections in it, so the motion
// between any two nearby moments is smooth. Its frame means nothing.
class DeadReckoning {
 public:
  // It keeps the path of the last `history`.
  explicit DeadReckoning(Stamp history) : history_(history) {}

  void Restart(Stamp stamp) {
    path_.Clear();
    path_.PushBack({stamp, Pose()});
  }

  void Advance(Stamp stamp, const Pose& motion) {
    const bool tidies = base::BeginsAPeriod(stamp, path_.back().stamp, kTidyPeriod);
    path_.PushBack({stamp, Newest() * motion});
    if (!tidies) return;
    path_.back().pose.rotation = lie::Orthonormalized(Newest().rotation);
    while (path_[1].stamp < stamp - history_) path_.PopFront();
  }

  const Pose& Newest() const { return path_.back().pose; }

  Pose LastMotion() const { return path_[path_.size() - 2].pose.Inverse() * Newest(); }

  // The motion from one stamp to another, in the body's frame at the first.
  Pose Between(Stamp from, Stamp to) const { return At(from).Inverse() * At(to); }

  // Outside the path, its nearer end.
  Pose At(Stamp stamp) const {
    if (stamp >= path_.back().stamp) return Newest();
    const size_t i = path_.PartitionPoint([&](const StampedPose& p) { return p.stamp < stamp; });
    if (i == 0) return path_.front().pose;
    const StampedPose& before = path_[i - 1];
    return lie::Interpolate(before.pose, path_[i].pose,
                            Seconds(stamp - before.stamp) / Seconds(path_[i].stamp - before.stamp));
  }

  void Serialize(base::Archive archive) { archive.Carry(path_); }

 private:
  // How often the rotation is made orthonormal again, and old poses are dropped.
  static constexpr Stamp kTidyPeriod = std::chrono::milliseconds(50);

  Stamp history_;
  base::Ring<StampedPose> path_;
};

}  // namespace surefoot::model
