#include "core/smoother/smoother.h"

#include "core/model/gate.h"
#include "core/model/model_averaging.h"
#include "core/model/slip.h"

namespace surefoot::smoother {
namespace {

// A slip begins no longer than this before it shows, whatever the window spans.
constexpr double kHindsightS = 0.03;

}  // namespace

Smoother::Smoother(const model::Belief& initial, const EstimatorConfig& config,
                   const LegConfig& legs)
    : config_(config),
      legs_(legs),
      past_(initial, FromSeconds(config.history), config.smoothed == Smoothing::kWholeLog),
      newest_(initial) {
  if (config.smoothed == Smoothing::kLagged) lagged_.push_back(filter::ToSmoothed(initial.state));
}

void Smoother::Advance(const model::Step& step) {
  JudgeFeet();
  JudgeAidingMeasurements();
  if (window_.size() == static_cast<size_t>(config_.window)) Marginalize();
  Node& node = window_.Extend();
  node.step = step;
  node.solved = false;
  node.settled = false;
  Solve();
}

std::optional<model::Belief> Smoother::At(Stamp stamp) const {
  const std::optional<size_t> index = Find(stamp);
  if (!index) return past_.At(stamp);
  if (*index == window_.size()) return std::nullopt;
  std::optional<model::Belief> belief = window_[*index].filtered;
  belief->Correct();
  return belief;
}

void Smoother::Insert(const model::AidingMeasurement& aid) {
  const std::optional<size_t> index = Find(aid.stamp());
  if (!index) {
    past_.Insert(aid);
  } else if (*index < window_.size()) {
    window_[*index].step.aids.push_back(aid);
  }
  SolveAfresh(index.value_or(0));
}

void Smoother::Restart(const model::Belief& belief, model::Link link) {
  while (!window_.empty() && window_.front().step.stamp() <= belief.state.stamp) Marginalize();
  past_.Restart(belief, link);
  // The feet's velocities were judged in the old frame, which may be turned against the new one.
  for (size_t i = 0; i < window_.size(); ++i) window_[i].settled = true;
  SolveAfresh(0);
}

void Smoother::Revise(const std::function<void(model::Step&)>& change) {
  past_.Revise(change);
  for (size_t i = 0; i < window_.size(); ++i) change(window_[i].step);
  SolveAfresh(0);
}

void Smoother::TakeSmoothed(bool end, std::vector<SmoothedState>& states) {
  while (end && !window_.empty()) Marginalize();
  states.insert(states.end(), lagged_.begin(), lagged_.end());
  lagged_.clear();
  past_.TakeSmoothed(end, states);
}

std::optional<size_t> Smoother::Find(Stamp stamp) const {
  if (stamp <= past_.Newest().state.stamp) return std::nullopt;
  return window_.PartitionPoint([&](const Node& node) { return node.step.stamp() < stamp; });
}

void Smoother::Marginalize() {
  past_.Advance(window_.front().step);
  if (config_.smoothed == Smoothing::kLagged) {
    // The node is leaving, so its belief can serve to average the smoothed state over the models.
    model::Belief& leaving = window_.front().filtered;
    leaving.state = window_.front().smoothed;
    leaving.error.mean().setZero();
    model::AverageModels(leaving);
    lagged_.push_back(filter::ToSmoothed(leaving.state));
  }
  window_.PopFront();
}

void Smoother::JudgeFeet() {
  if (!legs_.slip_rejection) return;
  for (int foot = 0; foot < newest_.state.feet(); ++foot) {
    model::Hindsight hindsight(legs_, config_.contact_loops);
    for (size_t i = window_.size(); i-- > 0;) {
      Node& node = window_[i];
      if (Seconds(newest_.state.stamp - node.step.stamp()) > kHindsightS) break;
      if (node.step.feet.empty() || node.settled) continue;
      hindsight.Judge(node.step, node.smoothed.velocity(), node.step.feet[foot]);
    }
  }
}

void Smoother::JudgeAidingMeasurements() {
  for (size_t i = 0; i < window_.size(); ++i) {
    for (model::AidingMeasurement& aid : window_[i].step.aids) {
      // A measurement that even the smoothed state cannot explain is an outlier after all.
      model::AidingMeasurement unweighted = aid;
      unweighted.weight = 1;
      double chi2 = 0;
      const model::Rows rows = model::Observe(unweighted, window_[i].smoothed);
      for (const model::Row& row : rows) chi2 += Square(row.residual);
      aid.weight =
          std::min(aid.most_weight, model::RobustWeight(chi2 / model::ChiSquareLimit(rows.size())));
    }
  }
}

void Smoother::SolveAfresh(size_t first_changed) {
  for (size_t i = first_changed; i < window_.size(); ++i) window_[i].solved = false;
  Solve();
}

void Smoother::Solve() {
  for (int iteration = 0; iteration < config_.iterations; ++iteration) {
    newest_ = past_.Newest();
    for (size_t i = 0; i < window_.size(); ++i) {
      Node& node = window_[i];
      node.tape.Erase();
      newest_.error.Record(&node.tape);
      newest_.Run(node.step, node.solved ? &node.smoothed : nullptr);
      if (!node.solved) newest_.Correct();
      node.filtered = newest_;
    }
    newest_.error.Record(nullptr);
    newest_.Correct();

    model::ErrorVector adjoint = model::ErrorVector::Zero(model::kMaxErrorSize);
    for (size_t i = window_.size(); i-- > 0;) {
      Node& node = window_[i];
      node.smoothed = filter::SmoothedBy(node.filtered, adjoint);
      node.solved = true;
      if (i > 0) node.tape.Rewind(adjoint);
    }
  }
}

void Smoother::Serialize(base::Archive archive) {
  past_.Serialize(archive["past"], archive);
  archive.Lasting("window", window_);
  archive.Lasting("lagged", lagged_);
  archive.Transient(newest_);
  if (archive.upgrading()) SolveAfresh(0);
}

}  // namespace surefoot::smoother
