#pragma once

#include "core/base/archive.h"
#include "core/model/belief.h"

namespace surefoot::model {

// A sensor's side of one setting that is calibrated online: the change that is in use, and its
// deviation.
class OnlineCalibration {
 public:
  // A change beyond `far` is worth telling the user. A change stays within a few `first_std`,
  // unless it `slides`: then it is followed, and the sensor must bound it.
  OnlineCalibration(const BlockId& block, const Vector3& first_std, double far, bool fixed,
                    bool slides = false)
      : block_{block, fixed ? Vector3::Zero() : first_std},
        far_(far),
        slides_(slides),
        std_(block_.first_std) {}

  const Vector3& change() const { return block_.used; }
  const Vector3& std() const { return std_; }
  // How far out it may be. A change that is still under way may go as far again.
  Vector3 Doubt() const { return std_ + (change() - block_.pinned).cwiseAbs(); }

  // For a measurement that has been given change().
  const CalibrationBlock& calibration() const { return block_; }

  // After such a measurement has been fused. `averaged` is `belief` after AverageModels.
  void Follow(const Belief& belief, const Belief& averaged);

  // See Block::shown. It is true unless this says otherwise.
  void SetShown(bool shown) { block_.shown = shown; }

  // To be called before each measurement. What a fault does would pass for a calibration, so while
  // there is `trouble` the change goes back to what it was some measurements before, and stays
  // there.
  void Guard(bool trouble);

  // Forgets what has been learnt.
  void Restart();

  // Likewise, for a setting that has been replaced by a rough value. See Block::maybe_right.
  void RestartFromGuess() {
    Restart();
    block_.maybe_right = false;
  }

  // Keeps the change that is in use, and learns anew from there.
  void Reopen() {
    block_.afresh = true;
    block_.pinned = candidate_ = block_.used;
  }

  // Whether the change has been clearly far for a while.
  bool far() const;

  // Whether it is, and differs from what the user was last told. It answers once.
  bool TakeNews();

  void Serialize(base::Archive archive) {
    archive.Lasting("change", block_.used);
    archive.Lasting("afresh", block_.afresh);
    archive.Lasting("shown", block_.shown);
    archive.Lasting("maybe_right", block_.maybe_right);
    archive.Lasting("held", block_.held);
    archive.Lasting("pinned", block_.pinned);
    archive.Lasting("candidate", candidate_);
    archive.Lasting("calm_aids", calm_updates_);
    archive.Lasting("walk", block_.walk);
    archive.Lasting("trend", trend_);
    archive.Lasting("std", std_);
    archive.Lasting("far_aids", far_updates_);
    archive.Lasting("told", told_);
  }

 private:
  CalibrationBlock block_;
  double far_;
  bool slides_;
  Vector3 std_;
  Vector3 candidate_ = Vector3::Zero();  // To be the next value to go back to.
  Vector3 trend_ = Vector3::Zero();
  int calm_updates_ = 0;
  int far_updates_ = 0;
  Vector3 told_ = Vector3::Zero();
};

}  // namespace surefoot::model
