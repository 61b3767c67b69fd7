#pragma once

#include "core/base/archive.h"
#include "core/legs/footfall_fit.h"
#include "core/model/sensor_input.h"
#include "core/robot/robot.h"

namespace surefoot::legs {

// Says how large the legs' systematic error may be, how fast it changes, and what shows it.
class DriftModel {
 public:
  explicit DriftModel(const robot::Robot& robot);

  // Must see each step, once its feet have been measured.
  void Add(const model::Belief& before, const model::State& predicted, model::Reckoning& reckoning,
           model::Step& step);

  // After Add. Something is wrong, so what has been learnt fades.
  void InflateCovariance(model::Step& step) const;

  // The shares as last estimated.
  const Vector3& shares() const { return shares_; }

  // Of the wheels' radius, as a share of it.
  double rolling_variance() const { return wheeled_ ? variance_[model::LegDrift::kAlong] : 0; }

  void Describe(const model::Reckoning& reckoning, Estimate& estimate) const;
  void Reset();

  void Serialize(base::Archive archive) {
    archive.Lasting("started", started_);
    archive.Transient(footfalls_, shares_, variance_, travel_, place_, last_position_, last_move_,
                      jumped_, seen_m_, seen_mean_, seen_variance_, fixes_);
  }

 private:
  void Follow(const model::Belief& before, const model::State& predicted,
              const model::Reckoning& reckoning);
  void Weigh(const FootfallFit::Seen& seen, model::LegDrift& drift);

  bool wheeled_ = false;
  Vector3 first_std_;
  FootfallFit footfalls_;
  bool started_ = false;
  Vector3 shares_ = Vector3::Zero();
  Vector3 variance_;
  Matrix3 travel_ = Matrix3::Zero();  // The body's velocity for each unit of the shares.
  // Where the body is by its steps alone, without the share upwards.
  Vector3 place_ = Vector3::Zero();
  std::optional<Vector3> last_position_;
  Vector3 last_move_ = Vector3::Zero();
  bool jumped_ = false;
  // Of what the footfalls have shown.
  double seen_m_ = 0;
  double seen_mean_ = 0;
  double seen_variance_ = 0;
  uint32_t fixes_ = 0;
};

}  // namespace surefoot::legs
