#include "core/smoother/whole_log.h"

#include "core/model/model_averaging.h"
#include "core/model/tape.h"

namespace surefoot::smoother {
namespace {

constexpr size_t kStepsPerSegment = 256;

}  // namespace

model::State SmoothedBy(const model::Belief& filtered, const model::ErrorVector& adjoint) {
  model::State state = filtered.state;
  state.Retract(filtered.error.mean() + filtered.error.Times(adjoint));
  return state;
}

SmoothedState ToSmoothed(const model::State& state) {
  const StampedPose sent = state.AsSent();
  return {sent.stamp, sent.pose, state.velocity(), state.frame};
}

void WholeLog::Add(const model::Step& step, const model::Belief* start, bool restarted) {
  if (start != nullptr &&
      (restarted || segments_.empty() || segments_.back().steps.size() >= kStepsPerSegment)) {
    segments_.push_back({*start, restarted, {}});
  }
  segments_.back().steps.push_back(step);
  ++steps_;
}

void WholeLog::Smooth(std::vector<SmoothedState>& states) {
  std::vector<SmoothedState> newest_first;
  std::vector<model::Belief> filtered;
  std::vector<model::Tape> tapes;
  model::ErrorVector adjoint;
  bool ends = true;
  for (; !segments_.empty(); segments_.pop_back()) {
    const Segment& segment = segments_.back();
    filtered.resize(segment.steps.size());
    tapes.resize(segment.steps.size());
    model::Belief belief = segment.start;
    for (size_t i = 0; i < segment.steps.size(); ++i) {
      tapes[i].Erase();
      belief.error.Record(&tapes[i]);
      belief.Run(segment.steps[i]);
      belief.Correct();
      filtered[i] = belief;
    }
    if (ends) adjoint = model::ModelAveragingAdjoint(filtered.back());
    for (size_t i = segment.steps.size(); i-- > 0;) {
      // A restart repeats the stamp of the step before it.
      if (newest_first.empty() || filtered[i].state.stamp != newest_first.back().stamp) {
        newest_first.push_back(ToSmoothed(SmoothedBy(filtered[i], adjoint)));
      }
      tapes[i].Rewind(adjoint);
    }
    ends = segment.restarted;
  }
  states.insert(states.end(), newest_first.rbegin(), newest_first.rend());
  steps_ = 0;
}

}  // namespace surefoot::smoother
