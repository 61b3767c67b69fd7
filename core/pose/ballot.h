#pragma once

#include <optional>

#include "core/world/anchor.h"

namespace surefoot::pose {

// A flipped marker or a wrong id gives a pose that is far from the estimate. So does a right pose,
// if the first was wrong or the robot was carried. The poses that agree with `world` are therefore
// counted against those that agree with one another on a rival frame.
class Ballot {
 public:
  // A pose has agreed with `world`, which ends any dissent.
  void Support() {
    ++support_;
    rival_.reset();
  }
  bool has_support() const { return support_ > 0; }

  // A pose was `miss_m` from the estimate. `alignment` is the frame that it shows, if it shows one.
  void Dissent(Stamp stamp, double miss_m, const std::optional<world::Alignment>& alignment,
               const model::Belief& belief);

  // The covariance grows while poses are rejected, and must not let the same error in after all.
  bool ContinuesDissent(Stamp stamp, double miss_m) const;

  // Whether as many poses speak against `world` as for it.
  bool in_dispute() const { return has_support() && rival_ && rival_->votes >= support_; }
  bool RivalWins() const;

  // `world` has been aligned with the rival, whose votes now count for it.
  void Concede() { support_ = std::exchange(rival_, std::nullopt)->votes; }

  void Serialize(base::Archive archive) {
    archive.Lasting("support", support_);
    archive.Transient(rival_);
  }

 private:
  struct Rival {
    int64_t votes = 0;
    Stamp first{};
    Stamp last{};
    double miss_m = 0;
    std::optional<Pose> new_from_own;  // As it was first shown.

    void Serialize(base::Archive archive) {
      archive.Transient(votes, first, last, miss_m, new_from_own);
    }
  };

  int64_t support_ = 0;
  std::optional<Rival> rival_;
};

}  // namespace surefoot::pose
