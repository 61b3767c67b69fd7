#pragma once

#include "core/base/calibrated.h"
#include "core/legs/stance_window.h"
#include "core/robot/kinematics.h"

namespace surefoot {

// Checks the legs against the IMU, by trying each likely cure on the last seconds of both. One is
// offered only if the same data fit clearly better with it. An offset in time is also applied. The
// work is spread over many steps.
class StanceCheck {
 public:
  StanceCheck(const Config& config, const Robot& robot, Monitor& monitor)
      : config_(config), robot_(robot), monitor_(monitor), window_(robot) {}

  // Must see each step. `measured` says whether the IMU gave all of its motion.
  void Follow(const Motion& motion, bool measured);

  struct Sample {
    Stamp stamp{};
    const JointSample* joints = nullptr;  // Null if the robot does its own kinematics.
    std::span<const LegPosture> postures;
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

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(window_, held_, spoilt_at_, moved_, desperate_, cures_, search_, judged_count_,
            usual_misfit_, doubtful_, advised_, corrected_);
  }
  void HandOver(Fields fields) {
    fields("offset_s", offset_s_);
    fields("offset_std_s", offset_std_s_);
    fields("left_s", left_s_);
    fields("earlier_offset_s", earlier_offset_s_);
    fields("eased_from", eased_from_);
  }

 private:
  // Each round tries every cure on top of the one that it has, and keeps the best if that is clear.
  struct Search {
    size_t count = 0;  // Of snapshots.
    int round = 0;
    size_t next = 0;
    Cure cure;
    std::vector<double> as_configured;
    std::vector<double> costs;
    Cure best;
    double best_sum = 0;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(count, round, next, cure, as_configured, costs, best, best_sum);
    }
  };

  void Begin(size_t count);
  void WeighOffset(size_t count);
  void TryNext();
  void Conclude();
  void Correct(double offset_s);

  const Config& config_;
  const Robot& robot_;
  Monitor& monitor_;
  StanceWindow window_;
  std::bitset<kMaxFeet> held_;
  Stamp spoilt_at_ = -kMaxStamp;
  bool moved_ = false;
  bool desperate_ = false;
  std::vector<Cure> cures_;
  Search search_;  // Its count is zero between searches.
  size_t judged_count_ = 0;
  double usual_misfit_ = 0;  // The most, for each comparison, at which no cure was found.
  bool doubtful_ = false;    // Whether a cure helps, though not yet clearly.
  std::vector<Finding> advised_;
  bool fixed_ = IsFixed(config_, Calibrated::kLegsTimeOffset);
  double offset_s_ = 0;
  double offset_std_s_ = 0.03;
  double left_s_ = 0;
  double earlier_offset_s_ = 0;
  Stamp eased_from_{};
  bool corrected_ = false;
  std::vector<double> trial_;  // Only to keep its buffer.
};

}  // namespace surefoot
