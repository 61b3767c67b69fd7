#include "core/smoother/whole_log.h"

#include "core/model/settled.h"
#include "core/model/tape.h"

namespace surefoot {
namespace {

constexpr size_t kStepsPerStretch = 256;

}  // namespace

State SmoothedBy(const Belief& filtered, const ErrorVector& adjoint) {
  State state = filtered.state;
  state.Retract(filtered.error.mean() + filtered.error.Times(adjoint));
  return state;
}

SmoothedState ToSmoothed(const State& state) {
  const StampedPose sent = state.AsSent();
  return {sent.stamp, sent.pose, state.velocity(), state.frame};
}

void WholeLog::Add(const Step& step, const Belief* start, bool restarted) {
  if (start != nullptr &&
      (restarted || stretches_.empty() || stretches_.back().steps.size() >= kStepsPerStretch)) {
    stretches_.push_back({*start, restarted, {}});
  }
  stretches_.back().steps.push_back(step);
  ++steps_;
}

void WholeLog::Smooth(std::vector<SmoothedState>& states) {
  std::vector<SmoothedState> newest_first;
  std::vector<Belief> filtered;
  std::vector<Tape> tapes;
  ErrorVector adjoint;
  bool ends = true;
  for (; !stretches_.empty(); stretches_.pop_back()) {
    const Stretch& stretch = stretches_.back();
    filtered.resize(stretch.steps.size());
    tapes.resize(stretch.steps.size());
    Belief belief = stretch.start;
    for (size_t i = 0; i < stretch.steps.size(); ++i) {
      tapes[i].Erase();
      belief.error.Record(&tapes[i]);
      belief.Run(stretch.steps[i]);
      belief.Correct();
      filtered[i] = belief;
    }
    if (ends) adjoint = SettlingAdjoint(filtered.back());
    for (size_t i = stretch.steps.size(); i-- > 0;) {
      // A restart repeats the stamp of the step before it.
      if (newest_first.empty() || filtered[i].state.stamp != newest_first.back().stamp) {
        newest_first.push_back(ToSmoothed(SmoothedBy(filtered[i], adjoint)));
      }
      tapes[i].Rewind(adjoint);
    }
    ends = stretch.restarted;
  }
  states.insert(states.end(), newest_first.rbegin(), newest_first.rend());
  steps_ = 0;
}

}  // namespace surefoot
