#pragma once

#include "core/base/calibrated.h"
#include "core/diagnosis/stance_window.h"
#include "core/health/monitor.h"
#include "core/robot/kinematics.h"

namespace surefoot::diagnosis {

// Looks for the setting that makes the legs and the IMU disagree, by trying each fault hypothesis
// on the last seconds of both, one a step. It runs until a first long window has shown nothing, and
// then only while sources disagree or the misfit is unusual. An offset in time is also taken out.
class LegDiagnosis {
 public:
  LegDiagnosis(const Config& config, const robot::Robot& robot, health::Monitor& monitor)
      : config_(config), robot_(robot), monitor_(monitor), window_(robot) {}

  // Must see each step. `measured` says whether the IMU gave all of its motion.
  void Follow(const model::Motion& motion, bool measured);

  struct Sample {
    Stamp stamp{};
    const JointSample* joints = nullptr;  // Null if the robot does its own kinematics.
    std::span<const robot::LegPosture> postures;
    std::bitset<kMaxFeet> down;
    bool disputed = false;  // Whether integrity finds the legs or the IMU at odds with the rest.
  };
  void Add(const Sample& sample);

  // The stamp with the offset that has been found. It is eased in, so that stamps keep their order.
  Stamp Corrected(Stamp stamp) const;

  // The offset in use, with the configured one.
  CalibratedValue offset() const {
    return {{config_.legs.time_offset + offset_s_}, {fixed_ ? 0 : offset_std_s_, 0, 0}};
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("offset_s", offset_s_);
    archive.Lasting("offset_std_s", offset_std_s_);
    archive.Lasting("earlier_offset_s", earlier_offset_s_);
    archive.Lasting("eased_from", eased_from_);
    archive.Transient(window_, held_, spoilt_at_, moved_, disputed_, hypotheses_, search_,
                      judged_count_, usual_misfit_, advised_, rechecked_count_);
  }

  // Ends the events of its advice. A fault that is still there will be found again.
  void Withdraw();

 private:
  // Each round tries every hypothesis on top of the one that it has, and keeps the best if that is
  // clear.
  struct Search {
    size_t count = 0;  // Of snapshots.
    int round = 0;
    size_t next = 0;
    FaultHypothesis hypothesis;
    std::vector<double> as_configured;
    std::vector<double> costs;
    FaultHypothesis best;
    double best_sum = 0;
    double excerpt_sum = 0;  // ExcerptMisfit of `hypothesis`.

    void Serialize(base::Archive archive) {
      archive.Transient(count, round, next, hypothesis, as_configured, costs, best, best_sum,
                        excerpt_sum);
    }
  };

  void Begin(size_t count);
  void WeighOffset(size_t count);
  double ExcerptMisfit(const FaultHypothesis& hypothesis,
                       double enough = std::numeric_limits<double>::infinity());
  void TryNext();
  void Conclude();
  void Advise(const FaultHypothesis& hypothesis);
  void Correct(double offset_s);
  void NameOffset();
  void Recheck(size_t count);

  const Config& config_;
  const robot::Robot& robot_;
  health::Monitor& monitor_;
  StanceWindow window_;
  std::bitset<kMaxFeet> held_;
  Stamp spoilt_at_ = -kMaxStamp;
  bool moved_ = false;
  bool disputed_ = false;  // At any time in this window.
  std::vector<FaultHypothesis> hypotheses_;
  Search search_;  // Its count is zero between searches.
  size_t judged_count_ = 0;
  double usual_misfit_ = 0;  // The most, for each comparison, at which no cause was found.
  std::optional<FaultHypothesis> advised_;  // While its events are open.
  size_t rechecked_count_ = 0;
  bool fixed_ = base::IsFixed(config_, Calibrated::kLegsTimeOffset);
  double offset_s_ = 0;
  double offset_std_s_ = 0.03;
  double earlier_offset_s_ = 0;
  Stamp eased_from_{};
  std::vector<double> trial_;  // Only to keep its buffer.
};

}  // namespace surefoot::diagnosis
