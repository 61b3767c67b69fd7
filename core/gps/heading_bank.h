#pragma once

#include <deque>
#include <vector>

#include "core/base/archive.h"
#include "core/model/belief.h"

namespace surefoot::gps {

// Finds the heading from an IMU and GPS alone, when there is no track to fit: one filter for each
// of twelve headings, weighed by how well it predicts the fixes.
class HeadingBank {
 public:
  HeadingBank() = default;  // Only to be read from a checkpoint.

  // `belief` ends the step that holds the fix; `later` are the steps since then.
  HeadingBank(const model::Belief& belief, const model::PositionFix& fix,
              std::deque<model::Step> later);

  // Queues a step. The filters stay `history` behind, so that a late fix still finds them.
  void Advance(const model::Step& step, Stamp history);

  // Runs up to the fix and returns the least chi-square that it has under any heading.
  double Test(const model::PositionFix& fix);

  // Takes in the fix that was just tested.
  void Fuse(const model::AidingMeasurement& fix);

  const model::Belief& Best() const;

  // Those that the filters have yet to run.
  const std::deque<model::Step>& steps() const { return steps_; }

  // Whether all the likely filters agree on the heading, and are sure of it.
  bool Converged() const;

  void Serialize(base::Archive archive) {
    archive.Lasting("hypotheses", hypotheses_);
    archive.Lasting("steps", steps_);
  }

 private:
  struct Hypothesis {
    model::Belief belief;
    double log_weight = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("belief", belief);
      archive.Lasting("log_weight", log_weight);
    }
  };

  void RunOldestStep();

  std::vector<Hypothesis> hypotheses_;
  std::deque<model::Step> steps_;
};

}  // namespace surefoot::gps
