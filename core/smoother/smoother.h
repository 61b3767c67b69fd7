#pragma once

#include <optional>
#include <vector>

#include "core/base/ring.h"
#include "core/config.h"
#include "core/filter/filter.h"
#include "core/model/estimator.h"
#include "core/model/tape.h"
#include "core/smoother/whole_log.h"

namespace surefoot {

// The invariant fixed-lag smoother: the most probable states over the last `window` steps.
//
// Each Gauss-Newton iteration solves a block-tridiagonal system by one sweep forward and one back,
// so its cost is linear in the window. The step that leaves the window is marginalised into a
// Filter, which is the prior, and which also takes the aids that are older than the window.
class Smoother final : public Estimator {
 public:
  Smoother(const Belief& initial, const EstimatorConfig& config, const LegConfig& legs);
  Smoother(const Smoother&) = delete;
  Smoother& operator=(const Smoother&) = delete;

  void Advance(const Step& step) override;
  const Belief& Newest() const override { return newest_; }
  std::optional<Belief> At(Stamp stamp) const override;
  void Insert(const Aid& aid) override;
  void Restart(const Belief& belief) override;
  void TakeSmoothed(bool end, std::vector<SmoothedState>& states) override;
  size_t steps() const override { return past_.steps() + window_.size() + whole_log_.steps(); }
  std::shared_ptr<Estimator> Copy() const override;

  // The solution, and the steps as they were weighted for it, oldest first.
  size_t size() const { return window_.size(); }
  const State& state(size_t i) const { return window_[i].smoothed; }
  const Step& step(size_t i) const { return window_[i].step; }
  const Belief& prior() const { return past_.Newest(); }

  // The whole log is large, and is handed over exactly, so it is not listed twice.
  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(past_, window_, newest_, lagged_);
  }
  void HandOver(Fields fields) override;

 private:
  struct Node {
    Step step;
    bool solved = false;   // Whether `smoothed` can serve as the point of linearisation.
    bool settled = false;  // Whether its feet are not to be judged again.
    State smoothed;
    Belief filtered;
    Tape tape;  // Recorded anew by every Solve.

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(step, solved, settled, smoothed, filtered);
    }
    void HandOver(Fields fields) {
      fields("step", step);
      fields("settled", settled);
    }
  };

  // The index of the node that holds `stamp`; nothing if it is older than the window.
  std::optional<size_t> Find(Stamp stamp) const;
  void Marginalize();
  void JudgeFeet();
  void JudgeAids();
  void SolveAfresh(size_t first_changed);
  void Solve();

  EstimatorConfig config_;
  LegConfig legs_;
  Filter past_;
  Ring<Node> window_;
  Belief newest_;
  std::vector<SmoothedState> lagged_;
  WholeLog whole_log_;
};

}  // namespace surefoot
