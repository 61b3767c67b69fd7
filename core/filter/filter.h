#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/model/estimator.h"

namespace surefoot::filter {

// The contact-aided invariant EKF. It keeps its recent steps, and a belief every so often, so that
// it can go back for a measurement that arrives late.
class Filter final : public model::Estimator {
 public:
  Filter(const model::Belief& initial, Stamp history);

  void Advance(const model::Step& step) override;
  const model::Belief& Newest() const override { return newest_; }
  std::optional<model::Belief> At(Stamp stamp) const override;
  void Insert(const model::AidingMeasurement& aid) override;
  void Restart(const model::Belief& belief) override;
  void Revise(const std::function<void(model::Step&)>& change) override;
  size_t steps() const override { return steps_.size(); }
  std::shared_ptr<model::Estimator> Copy() const override {
    return std::make_shared<Filter>(*this);
  }

  // Hands each step to `archive` as it leaves the history. `start` is the belief before the step
  // if the filter kept one, and `restarted` says that it does not follow from the step before.
  using ArchiveStep =
      std::function<void(const model::Step& step, const model::Belief* start, bool restarted)>;
  void ArchiveTo(ArchiveStep archive) { archive_ = std::move(archive); }

  // Becomes a copy of `other`, but for where it archives.
  void TakeHistory(const Filter& other) {
    ArchiveStep own = std::move(archive_);
    *this = other;
    archive_ = std::move(own);
  }

  // Empties the history. Only Newest may be called afterwards.
  void Flush() { Forget(steps_.size()); }

  void Serialize(base::Archive archive) override;

 private:
  struct Checkpoint {
    uint64_t step = 0;  // The number of the step that `belief` comes before.
    bool restarted = false;
    model::Belief belief;

    void Serialize(base::Archive archive) { archive.Transient(step, restarted, belief); }
  };

  // The index of the step that holds `stamp`, or steps_.size().
  size_t Find(Stamp stamp) const;
  size_t CheckpointBefore(size_t index) const;
  void Apply(size_t index, model::Belief& belief) const;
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
  ArchiveStep archive_;
};

}  // namespace surefoot::filter
