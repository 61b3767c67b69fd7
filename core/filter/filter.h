#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/filter/whole_log.h"
#include "core/model/estimator.h"

namespace surefoot::filter {

// The contact-aided invariant EKF. It keeps its recent steps, and a belief every so often, so that
// it can go back for a measurement that arrives late.
class Filter final : public model::Estimator {
 public:
  // With `whole_log`, each step that leaves the history is kept to be smoothed.
  Filter(const model::Belief& initial, Stamp history, bool whole_log = false);

  void Advance(const model::Step& step) override;
  const model::Belief& Newest() const override { return newest_; }
  std::optional<model::Belief> At(Stamp stamp) const override;
  void Insert(const model::AidingMeasurement& aid) override;
  void Restart(const model::Belief& belief, model::Link link) override;
  void Revise(const std::function<void(model::Step&)>& change) override;
  // After the `end`, only Newest may be called.
  void TakeSmoothed(bool end, std::vector<SmoothedState>& states) override;
  void Abandon() override { steps_.Clear(); }
  size_t steps() const override { return steps_.size() + whole_log_.steps(); }
  std::shared_ptr<model::Estimator> Copy() const override {
    return std::make_shared<Filter>(*this);
  }

  void Serialize(base::Archive archive) override { Serialize(archive, archive); }
  // The whole log goes under `parent`, where a smoother's checkpoints have it.
  void Serialize(base::Archive archive, base::Archive parent);

 private:
  struct Checkpoint {
    uint64_t step = 0;  // The number of the step that `belief` comes before.
    model::Link link = model::Link::kFollows;
    model::Belief belief;

    void Serialize(base::Archive archive) { archive.Transient(step, link, belief); }
  };

  // The index of the step that holds `stamp`, or steps_.size().
  size_t Find(Stamp stamp) const;
  size_t CheckpointBefore(size_t index) const;
  void Apply(size_t index, model::Belief& belief) const;
  const model::Belief& BeliefBefore(size_t index) const;
  void RunAgainFrom(size_t index);
  void Forget(size_t count);

  // Makes all the checkpoints after the first, by running the steps again.
  void RebuildCheckpoints();

  Stamp history_;  // How late a measurement may be.
  bool revisable_ = false;
  model::Belief newest_;
  base::Ring<model::Step> steps_;
  uint64_t first_step_ = 0;  // The number of steps_.front().
  base::Ring<Checkpoint> checkpoints_;
  bool keeps_whole_log_;
  WholeLog whole_log_;
  // The last that BeliefBefore gave. A scan asks for the same one to be seeded, tested and fused.
  mutable std::optional<Checkpoint> bookmark_;
};

}  // namespace surefoot::filter
