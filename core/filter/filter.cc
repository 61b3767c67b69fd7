#include "core/filter/filter.h"

#include "core/lie/so3.h"

namespace surefoot::filter {
namespace {

using std::chrono_literals::operator""ms;

// A belief costs about as much to keep as a step to run, so keeping one this often is cheap, and
// going back to it is too.
constexpr uint64_t kStepsPerCheckpoint = 32;

// A measurement this much older than the first step can still be reached from it by extrapolation.
constexpr Stamp kReachBack = 100ms;

// A step that moves nothing, for measurements to attach to.
model::Step EmptyStep(Stamp stamp) {
  model::Step step;
  step.motion.stamp = stamp;
  return step;
}

}  // namespace

Filter::Filter(const model::Belief& initial, Stamp history, bool whole_log)
    : history_(history), newest_(initial), keeps_whole_log_(whole_log) {
  steps_.PushBack(EmptyStep(initial.state.stamp));
  checkpoints_.PushBack({0, model::Link::kBroken, initial});
}

void Filter::Advance(const model::Step& step) {
  const uint64_t number = first_step_ + steps_.size();
  if (number % kStepsPerCheckpoint == 0) {
    Checkpoint& checkpoint = checkpoints_.Extend();
    checkpoint.step = number;
    checkpoint.link = model::Link::kFollows;
    checkpoint.belief = newest_;
    const Stamp kept = revisable_ ? std::max(history_, kRevisable) : history_;
    while (checkpoints_.size() > 1 && checkpoints_[1].belief.state.stamp < step.stamp() - kept &&
           checkpoints_[1].step < number) {
      Forget(checkpoints_[1].step - first_step_);
    }
  }
  steps_.PushBack(step);
  steps_.PrefetchNext();
  // A smoother inserts measurements itself, and then hands over the steps that hold them.
  revisable_ = revisable_ || std::ranges::any_of(step.aids, &model::AidingMeasurement::IsInserted);
  Apply(steps_.size() - 1, newest_);
}

std::optional<model::Belief> Filter::At(Stamp stamp) const {
  const size_t index = Find(stamp);
  if (index == steps_.size() || stamp < newest_.state.stamp - history_ - kReachBack)
    return std::nullopt;
  if (index + 1 == steps_.size()) return newest_;
  std::optional<model::Belief> belief = BeliefBefore(index);
  Apply(index, *belief);
  return belief;
}

const model::Belief& Filter::BeliefBefore(size_t index) const {
  const Checkpoint& checkpoint = checkpoints_[CheckpointBefore(index)];
  const uint64_t number = first_step_ + index;
  if (!bookmark_ || bookmark_->step < checkpoint.step || bookmark_->step > number)
    bookmark_ = checkpoint;
  for (; bookmark_->step < number; ++bookmark_->step)
    Apply(bookmark_->step - first_step_, bookmark_->belief);
  return bookmark_->belief;
}

void Filter::Insert(const model::AidingMeasurement& aid) {
  const size_t index = Find(aid.stamp());
  if (index == steps_.size()) return;
  steps_[index].aids.push_back(aid);
  revisable_ = true;
  RunAgainFrom(index);
}

void Filter::Revise(const std::function<void(model::Step&)>& change) {
  const size_t first = steps_.PartitionPoint(
      [&](const model::Step& step) { return step.stamp() < newest_.state.stamp - kRevisable; });
  for (size_t i = first; i < steps_.size(); ++i) change(steps_[i]);
  RunAgainFrom(first);
}

void Filter::Restart(const model::Belief& belief, model::Link link) {
  const size_t index = Find(belief.state.stamp);
  if (index == steps_.size()) return;
  // The step that led to `belief` leaves, and an empty one takes its slot.
  Forget(index + 1);
  --first_step_;
  steps_.PushFront(EmptyStep(belief.state.stamp));
  checkpoints_.PushFront({first_step_, link, belief});
  bookmark_.reset();
  RunAgainFrom(0);
}

void Filter::TakeSmoothed(bool end, std::vector<SmoothedState>& states) {
  if (!keeps_whole_log_) return;
  if (end) Forget(steps_.size());
  whole_log_.Smooth(end, states);
}

void Filter::Serialize(base::Archive archive, base::Archive parent) {
  archive.Lasting("newest", newest_);
  archive.Lasting("steps", steps_);
  archive.Lasting("revisable", revisable_);
  if (!steps_.empty()) {
    model::SerializeLink(archive, checkpoints_.front().link);
    archive.Lasting("start", checkpoints_.front().belief);
  }
  archive.Transient(first_step_, checkpoints_);
  if (archive.upgrading()) RebuildCheckpoints();
  // Last, since a new part of `parent` may move the others.
  parent.Lasting("whole_log", whole_log_);
}

void Filter::RebuildCheckpoints() {
  if (steps_.empty()) return checkpoints_.Clear();
  for (uint64_t step = kStepsPerCheckpoint; step < steps_.size(); step += kStepsPerCheckpoint)
    checkpoints_.PushBack({step, model::Link::kFollows, newest_});
  RunAgainFrom(0);
}

size_t Filter::Find(Stamp stamp) const {
  if (stamp < checkpoints_.front().belief.state.stamp - kReachBack) return steps_.size();
  return steps_.PartitionPoint([&](const model::Step& step) { return step.stamp() < stamp; });
}

size_t Filter::CheckpointBefore(size_t index) const {
  return checkpoints_.PartitionPoint([&](const Checkpoint& checkpoint) {
    return checkpoint.step <= first_step_ + index;
  }) - 1;
}

void Filter::Apply(size_t index, model::Belief& belief) const {
  belief.Run(steps_[index]);
  belief.Correct();
  if ((first_step_ + index) % kStepsPerCheckpoint == 0) {
    belief.error.Symmetrize();
    model::State& state = belief.state;
    state.rotation() = lie::Orthonormalized(state.rotation());
    for (model::Block& block : state.blocks)
      block.value.rotation = lie::Orthonormalized(block.value.rotation);
  }
}

void Filter::RunAgainFrom(size_t index) {
  size_t next = CheckpointBefore(index) + 1;
  newest_ = BeliefBefore(index);
  for (size_t i = index; i < steps_.size(); ++i) {
    if (next < checkpoints_.size() && checkpoints_[next].step == first_step_ + i) {
      checkpoints_[next++].belief = newest_;
    }
    Apply(i, newest_);
  }
}

void Filter::Forget(size_t count) {
  for (size_t i = 0; i < count; ++i) {
    const bool kept = !checkpoints_.empty() && checkpoints_.front().step == first_step_;
    if (keeps_whole_log_) {
      whole_log_.Add(steps_.front(), kept ? &checkpoints_.front().belief : nullptr,
                     kept ? checkpoints_.front().link : model::Link::kFollows);
    }
    if (kept) checkpoints_.PopFront();
    steps_.PopFront();
    ++first_step_;
  }
}

}  // namespace surefoot::filter
