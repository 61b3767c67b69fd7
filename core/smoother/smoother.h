#pragma once

#include <optional>
#include <vector>

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/config.h"
#include "core/filter/filter.h"
#include "core/model/estimator.h"
#include "core/model/tape.h"

namespace surefoot::smoother {

// The invariant fixed-lag smoother: the most probable states over the last `window` steps.
//
// Each Gauss-Newton iteration solves a block-tridiagonal system by one sweep forward and one back,
// so its cost is linear in the window. The step that leaves the window is marginalised into a
// Filter, which is the prior, and which also takes the measurements that are older than the window.
class Smoother final : public model::Estimator {
 public:
  Smoother(const model::Belief& initial, const EstimatorConfig& config, const LegConfig& legs);

  void Advance(const model::Step& step) override;
  const model::Belief& Newest() const override { return newest_; }
  std::optional<model::Belief> At(Stamp stamp) const override;
  void Insert(const model::AidingMeasurement& aid) override;
  void Restart(const model::Belief& belief, model::Link link) override;
  void Revise(const std::function<void(model::Step&)>& change) override;
  void TakeSmoothed(bool end, std::vector<SmoothedState>& states) override;
  void Abandon() override {
    window_.Clear();
    past_.Abandon();
  }
  size_t steps() const override { return past_.steps() + window_.size(); }
  std::shared_ptr<model::Estimator> Copy() const override {
    return std::make_shared<Smoother>(*this);
  }

  // The solution, and the steps as they were weighted for it, oldest first.
  size_t size() const { return window_.size(); }
  const model::State& state(size_t i) const { return window_[i].smoothed; }
  const model::Step& step(size_t i) const { return window_[i].step; }
  const model::Belief& prior() const { return past_.Newest(); }

  void Serialize(base::Archive archive) override;

 private:
  struct Node {
    model::Step step;
    bool solved = false;   // Whether `smoothed` can serve as the point of linearisation.
    bool settled = false;  // Whether its feet are not to be judged again.
    model::State smoothed;
    model::Belief filtered;
    model::Tape tape;  // Recorded anew by every Solve.

    void Serialize(base::Archive archive) {
      archive.Lasting("step", step);
      archive.Lasting("settled", settled);
      archive.Transient(solved, smoothed, filtered);
    }
  };

  // The index of the node that holds `stamp`; nothing if it is older than the window.
  std::optional<size_t> Find(Stamp stamp) const;
  void Marginalize();
  void JudgeFeet();
  void JudgeAidingMeasurements();
  void SolveAfresh(size_t first_changed);
  void Solve();

  EstimatorConfig config_;
  LegConfig legs_;
  filter::Filter past_;
  base::Ring<Node> window_;
  model::Belief newest_;
  std::vector<SmoothedState> lagged_;
};

}  // namespace surefoot::smoother
