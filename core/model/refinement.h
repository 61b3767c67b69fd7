#pragma once

#include "core/model/belief.h"

namespace surefoot {

// A sensor's side of one setting that is refined: the change that is in use, and its deviation.
class Refinement {
 public:
  // A change beyond `far` is worth telling the user.
  Refinement(const BlockId& block, const Vector3& first_std, double far, bool fixed)
      : refined_{block, fixed ? Vector3::Zero() : first_std}, far_(far), std_(refined_.first_std) {}

  const Vector3& change() const { return refined_.used; }
  const Vector3& std() const { return std_; }

  // For an aid that has been given change().
  const Refined& refined() const { return refined_; }

  // After such an aid has been fused. `settled` is `belief` after Settle.
  void Follow(const Belief& belief, const Belief& settled);

  // See Block::shown. It is true unless this says otherwise.
  void SetShown(bool shown) { refined_.shown = shown; }

  // To be called before each aid. What a fault does would pass for a calibration, so while there is
  // `trouble` the change goes back to what it was some aids before, and stays there.
  void Guard(bool trouble);

  // Forgets what has been learnt.
  void Restart();

  // Whether the change has been clearly far for a while.
  bool far() const;

  // Whether it is, and differs from what the user was last told. It answers once.
  bool TakeNews();

  void HandOver(Fields fields) {
    fields("change", refined_.used);
    fields("afresh", refined_.afresh);
    fields("shown", refined_.shown);
    fields("held", refined_.held);
    fields("pinned", refined_.pinned);
    fields("candidate", candidate_);
    fields("calm_aids", calm_aids_);
    fields("walk", refined_.walk);
    fields("trend", trend_);
    fields("std", std_);
    fields("far_aids", far_aids_);
    fields("told", told_);
  }

 private:
  bool slides() const { return refined_.first_std.y() == 0; }

  Refined refined_;
  double far_;
  Vector3 std_;
  Vector3 candidate_ = Vector3::Zero();  // To be the next value to go back to.
  Vector3 trend_ = Vector3::Zero();
  int calm_aids_ = 0;
  int far_aids_ = 0;
  Vector3 told_ = Vector3::Zero();
};

}  // namespace surefoot
