#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "core/base/archive.h"
#include "core/estimate.h"
#include "core/model/belief.h"

namespace surefoot::smoother {

// The state that a filtered belief becomes under the adjoint of everything after it.
model::State SmoothedBy(const model::Belief& filtered, const model::ErrorVector& adjoint);

SmoothedState ToSmoothed(const model::State& state);

// Smooths every step by all the others. Only the steps and a few beliefs are stored: the backward
// sweep filters each segment again as it reaches it.
class WholeLog {
 public:
  // A step takes about 1 kB, so a longer log is smoothed in pieces of this many.
  static constexpr size_t kMaxSteps = 500'000;

  // See Filter::ArchiveTo.
  void Add(const model::Step& step, const model::Belief* start, bool restarted);

  size_t steps() const { return steps_; }
  bool full() const { return steps_ >= kMaxSteps; }

  // Appends the smoothed states of the steps so far, oldest first, and forgets them.
  void Smooth(std::vector<SmoothedState>& states);

  void Serialize(base::Archive archive) {
    archive.Lasting("stretches", segments_);
    archive.Lasting("step_count", steps_);
  }

 private:
  struct Segment {
    model::Belief start;
    bool restarted = false;
    std::vector<model::Step> steps;

    void Serialize(base::Archive archive) {
      archive.Lasting("start", start);
      archive.Lasting("restarted", restarted);
      archive.Lasting("steps", steps);
    }
  };

  std::deque<Segment> segments_;
  size_t steps_ = 0;
};

}  // namespace surefoot::smoother
