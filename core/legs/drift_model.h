#pragma once

#include "core/base/archive.h"
#include "core/integrity/integrity.h"
#include "core/legs/footfall_fit.h"
#include "core/model/sensor_input.h"
#include "core/robot/robot.h"

namespace surefoot::legs {

// Says how large the legs' systematic error may be, how fast it changes, and what shows it.
class DriftModel {
 public:
  explicit DriftModel(const robot::Robot& robot);
  bool wheeled() const { return wheeled_; }

  // Must see each step, once its feet have been measured.
  void Add(const model::Belief& before, const model::State& predicted, double leg_speed,
           const FootfallFit::Slopes& slopes, const integrity::Integrity& integrity,
           model::Step& step);

  // The shares as last estimated.
  const Vector3& shares() const { return shares_; }

  // The deviation of the legs' scale. A liar could have taught it, so it is never taken for better
  // than any robot's is to begin with.
  double scale_std() const;
  // Of the wheels' radius, as a share of it.
  double rolling_variance() const { return wheeled_ ? variance_[model::LegDrift::kAlong] : 0; }

  void Describe(Estimate& estimate) const;
  // The path of the last seconds may be wrong, and so may all that the footfalls on it showed.
  void ForgetPath();

  void Reset();

  // The estimate has jumped, as to a fix, and the body has not.
  void Jump() { jumped_ = true; }

  void Serialize(base::Archive archive) {
    archive.Transient(footfalls_, shares_, variance_, travel_, place_, last_position_, last_move_,
                      jumped_, seen_m_, seen_mean_, seen_variance_);
  }

 private:
  void Follow(const model::Belief& before, const model::State& predicted);
  void Weigh(const FootfallFit::Seen& seen, model::LegDrift& drift);

  bool wheeled_ = false;
  Vector3 first_std_;
  FootfallFit footfalls_;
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
};

}  // namespace surefoot::legs
