#pragma once

#include "core/base/archive.h"
#include "core/base/calibrated.h"
#include "core/legs/stance_window.h"
#include "core/robot/kinematics.h"

namespace surefoot::legs {

// Checks the legs against the IMU, by trying each likely cure on the last seconds of both. One is
// offered only if the same data fit clearly better with it. An offset in time is also applied. The
// work is spread over many steps.
class StanceCheck {
 public:
  StanceCheck(const Config& config, const robot::Robot& robot, health::Monitor& monitor)
      : config_(config), robot_(robot), monitor_(monitor), window_(robot) {}

  // Must see each step. `measured` says whether the IMU gave all of its motion.
  void Follow(const model::Motion& motion, bool measured);

  struct Sample {
    Stamp stamp{};
    const JointSample* joints = nullptr;  // Null if the robot does its own kinematics.
    std::span<const robot::LegPosture> postures;
    std::bitset<kMaxFeet> down;
    bool desperate = false;  // Something is surely wrong, so far-fetched cures are worth trying.
  };
  void Add(const Sample& sample);

  // The stamp with the offset that has been found. It is eased in, so that stamps keep their order.
  Stamp Corrected(Stamp stamp) const;

  // The offset in use, with the configured one.
  CalibratedValue offset() const {
    return {{config_.legs.time_offset + offset_s_}, {fixed_ ? 0 : offset_std_s_, 0, 0}};
  }

  // How much of an offset seems to be left in, beyond what flexing legs pass for.
  double left_s() const { return left_s_; }

  // Whether an offset has been found since this was last asked.
  bool TakeCorrected() { return std::exchange(corrected_, false); }

  // Whether it has looked for a cure, and none is in sight.
  bool found_nothing() const { return usual_misfit_ > 0 && !doubtful_; }

  void Serialize(base::Archive archive) {
    archive.Lasting("offset_s", offset_s_);
    archive.Lasting("offset_std_s", offset_std_s_);
    archive.Lasting("left_s", left_s_);
    archive.Lasting("earlier_offset_s", earlier_offset_s_);
    archive.Lasting("eased_from", eased_from_);
    archive.Transient(window_, held_, spoilt_at_, moved_, desperate_, hypotheses_, search_,
                      judged_count_, usual_misfit_, doubtful_, corrected_);
  }

 private:
  // Each round tries every cure on top of the one that it has, and keeps the best if that is clear.
  struct Search {
    size_t count = 0;  // Of snapshots.
    int round = 0;
    size_t next = 0;
    FaultHypothesis hypothesis;
    std::vector<double> as_configured;
    std::vector<double> costs;
    FaultHypothesis best;
    double best_sum = 0;

    void Serialize(base::Archive archive) {
      archive.Transient(count, round, next, hypothesis, as_configured, costs, best, best_sum);
    }
  };

  // Whether a warning that it gave is still open.
  bool has_advised() const;

  void Begin(size_t count);
  void WeighOffset(size_t count);
  void TryNext();
  void Conclude();
  void Correct(double offset_s);

  const Config& config_;
  const robot::Robot& robot_;
  health::Monitor& monitor_;
  StanceWindow window_;
  std::bitset<kMaxFeet> held_;
  Stamp spoilt_at_ = -kMaxStamp;
  bool moved_ = false;
  bool desperate_ = false;
  std::vector<FaultHypothesis> hypotheses_;
  Search search_;  // Its count is zero between searches.
  size_t judged_count_ = 0;
  double usual_misfit_ = 0;  // The most, for each comparison, at which no cure was found.
  bool doubtful_ = false;    // Whether a cure helps, though not yet clearly.
  bool fixed_ = base::IsFixed(config_, Calibrated::kLegsTimeOffset);
  double offset_s_ = 0;
  double offset_std_s_ = 0.03;
  double left_s_ = 0;
  double earlier_offset_s_ = 0;
  Stamp eased_from_{};
  bool corrected_ = false;
  std::vector<double> trial_;  // Only to keep its buffer.
};

}  // namespace surefoot::legs
