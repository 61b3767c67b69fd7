#pragma once

#include <deque>
#include <vector>

#include "core/model/belief.h"

namespace surefoot {

// Finds the heading from an IMU and GPS alone, when there is no track to fit: one filter for each
// of twelve headings, weighed by how well it predicts the fixes.
class HeadingBank {
 public:
  HeadingBank() = default;  // Only to be read from a checkpoint.

  // `belief` ends the step that holds the fix; `later` are the steps since then.
  HeadingBank(const Belief& belief, const PositionFix& fix, std::deque<Step> later);

  // Queues a step. The filters stay `history` behind, so that a late fix still finds them.
  void Advance(const Step& step, Stamp history);

  // Runs up to the fix and returns the least chi-square that it has under any heading.
  double Test(const PositionFix& fix);

  // Takes in the fix that was just tested.
  void Fuse(const Aid& fix);

  const Belief& Best() const;

  // Those that the filters have yet to run.
  const std::deque<Step>& steps() const { return steps_; }

  // Whether all the likely filters agree on the heading, and are sure of it.
  bool Converged() const;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(hypotheses_, steps_);
  }
  void HandOver(Fields fields) {
    fields("hypotheses", hypotheses_);
    fields("steps", steps_);
  }

 private:
  struct Hypothesis {
    Belief belief;
    double log_weight = 0;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(belief, log_weight);
    }
    void HandOver(Fields fields) {
      fields("belief", belief);
      fields("log_weight", log_weight);
    }
  };

  void RunOldestStep();

  std::vector<Hypothesis> hypotheses_;
  std::deque<Step> steps_;
};

}  // namespace surefoot
