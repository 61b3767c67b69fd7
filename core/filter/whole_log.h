#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "core/base/archive.h"
#include "core/estimate.h"
#include "core/model/estimator.h"

namespace surefoot::filter {

// The state that a filtered belief becomes under the adjoint of everything after it.
model::State SmoothedBy(const model::Belief& filtered, const model::ErrorVector& adjoint);

SmoothedState ToSmoothed(const model::State& state);

// Smooths every step by all the others. Only the steps and a few beliefs are stored: the backward
// sweep filters each segment again as it reaches it.
class WholeLog {
 public:
  // A step takes about 1 kB. So once there are this many, the older half is given out, with the
  // newer half as its hindsight.
  static constexpr size_t kMaxSteps = 300'000;

  // Takes each step as it leaves the filter's history. `start` is the belief before the step if the
  // filter kept one, and `link` is how that follows from the step before.
  void Add(const model::Step& step, const model::Belief* start, model::Link link);

  size_t steps() const { return steps_; }

  // Appends the smoothed states that are due, oldest first, and forgets their steps. At the `end`
  // of the input all are.
  void Smooth(bool end, std::vector<SmoothedState>& states);

  void Serialize(base::Archive archive) {
    archive.Lasting("stretches", segments_);
    archive.Lasting("step_count", steps_);
  }

 private:
  struct Segment {
    model::Belief start;
    model::Link link = model::Link::kFollows;
    std::vector<model::Step> steps;

    void Serialize(base::Archive archive) {
      archive.Lasting("start", start);
      model::SerializeLink(archive, link);
      archive.Lasting("steps", steps);
    }
  };

  std::deque<Segment> segments_;
  size_t steps_ = 0;
};

}  // namespace surefoot::filter
