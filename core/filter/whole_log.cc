#include "core/filter/whole_log.h"

#include "core/lie/so3.h"
#include "core/model/model_averaging.h"
#include "core/model/tape.h"

namespace surefoot::filter {
namespace {

constexpr size_t kStepsPerSegment = 256;

// The backward sweep of the modified Bryson-Frazier smoother; see model::Tape.
class Sweep {
 public:
  // Takes the segments from the newest to the oldest, and keeps the states that are `wanted`.
  void Back(const model::Belief& start, model::Link link, const std::vector<model::Step>& steps,
            bool wanted) {
    RunForward(start, steps);
    Cross(filtered_.back());
    for (size_t i = steps.size(); i-- > 0;) {
      const model::State state = SmoothedBy(filtered_[i], adjoint_);
      // A restart repeats the stamp of the step before it.
      const bool repeats = later_ && state.stamp == later_->stamp;
      later_ = state;
      if (wanted && !repeats) newest_first_.push_back(Placed(state));
      tapes_[i].Rewind(adjoint_);
    }
    later_start_ = start.state.WorldFromBody();
    link_ = link;
  }

  const std::vector<SmoothedState>& newest_first() const { return newest_first_; }

 private:
  void RunForward(model::Belief belief, const std::vector<model::Step>& steps) {
    filtered_.resize(steps.size());
    tapes_.resize(steps.size());
    for (size_t i = 0; i < steps.size(); ++i) {
      tapes_[i].Erase();
      belief.error.Record(&tapes_[i]);
      belief.Run(steps[i]);
      belief.Correct();
      filtered_[i] = belief;
    }
  }

  // Carries the adjoint from the start of the later segment to the `last` belief of this one. Noise
  // that was added in between leaves it as it is.
  void Cross(const model::Belief& last) {
    if (link_ == model::Link::kBroken || !later_) {
      adjoint_ = model::ModelAveragingAdjoint(last);
      if (later_ && later_->frame != last.state.frame) correction_ = {};
      return;
    }
    if (later_->frame == last.state.frame) return;
    const Pose new_from_old = lie::Onto(later_start_, last.state.WorldFromBody());
    model::Tape tape;
    model::Belief turned = last;
    turned.error.Record(&tape);
    turned.ChangeFrame(new_from_old);
    tape.Rewind(adjoint_);
    // That change of frame was a first guess. What has since been learnt of it moves all that came
    // before, so that the two parts meet:
    //
    //   new_from_old * correction * earlier pose = later correction * later pose
    const Pose met = new_from_old.Inverse() * correction_ * later_->WorldFromBody();
    correction_ = lie::Onto(met, SmoothedBy(last, adjoint_).WorldFromBody());
  }

  SmoothedState Placed(const model::State& state) const {
    SmoothedState placed = ToSmoothed(state);
    placed.world_from_body = correction_ * placed.world_from_body;
    placed.velocity = correction_.rotation * placed.velocity;
    return placed;
  }

  std::vector<model::Belief> filtered_;
  std::vector<model::Tape> tapes_;
  model::ErrorVector adjoint_;
  Pose correction_;  // Of the states in this frame.

  // Of the later segment: its first smoothed state, its filtered start, and its link to this one.
  std::optional<model::State> later_;
  Pose later_start_;
  model::Link link_ = model::Link::kBroken;

  std::vector<SmoothedState> newest_first_;
};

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

void WholeLog::Add(const model::Step& step, const model::Belief* start, model::Link link) {
  if (start != nullptr && (link != model::Link::kFollows || segments_.empty() ||
                           segments_.back().steps.size() >= kStepsPerSegment))
    segments_.push_back({*start, link, {}});
  segments_.back().steps.push_back(step);
  ++steps_;
}

void WholeLog::Smooth(bool end, std::vector<SmoothedState>& states) {
  if (!end && steps_ < kMaxSteps) return;
  size_t due = 0;
  while (steps_ > (end ? 0 : kMaxSteps / 2)) steps_ -= segments_[due++].steps.size();
  Sweep sweep;
  for (size_t i = segments_.size(); i-- > 0;)
    sweep.Back(segments_[i].start, segments_[i].link, segments_[i].steps, i < due);
  states.insert(states.end(), sweep.newest_first().rbegin(), sweep.newest_first().rend());
  segments_.erase(segments_.begin(), segments_.begin() + static_cast<ptrdiff_t>(due));
}

}  // namespace surefoot::filter
