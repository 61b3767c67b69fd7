#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "core/estimate.h"
#include "core/model/belief.h"

namespace surefoot {

// The state that a filtered belief becomes under the adjoint of everything after it.
State SmoothedBy(const Belief& filtered, const ErrorVector& adjoint);

SmoothedState ToSmoothed(const State& state);

// Smooths every step by all the others. Only the steps and a few beliefs are stored: the backward
// sweep filters each stretch again as it reaches it.
class WholeLog {
 public:
  // A step takes about 1 kB, so a longer log is smoothed in pieces of this many.
  static constexpr size_t kMaxSteps = 500'000;

  // See Filter::ArchiveTo.
  void Add(const Step& step, const Belief* start, bool restarted);

  size_t steps() const { return steps_; }
  bool full() const { return steps_ >= kMaxSteps; }

  // Appends the smoothed states of the steps so far, oldest first, and forgets them.
  void Smooth(std::vector<SmoothedState>& states);

  void HandOver(Fields fields) {
    fields("stretches", stretches_);
    fields("step_count", steps_);
  }

 private:
  struct Stretch {
    Belief start;
    bool restarted = false;
    std::vector<Step> steps;

    void HandOver(Fields fields) {
      fields("start", start);
      fields("restarted", restarted);
      fields("steps", steps);
    }
  };

  std::deque<Stretch> stretches_;
  size_t steps_ = 0;
};

}  // namespace surefoot
