#include "core/legs/drift_model.h"

#include "core/model/feet.h"

namespace surefoot::legs {
namespace {

// Prior standard deviations of s: along the stride, to its left, and up. Compliance and backlash
// shorten the stride and make the estimate sink, by a few percent. Sideways drift comes from an
// error of about half a degree in the extrinsics or an encoder.
constexpr std::array kShareStds = {0.025, 0.008, 0.02};
constexpr double kGuessedRadiusStd = 0.3;
// s changes with the ground and the gait, so it is a random walk in leg travel. Over this distance
// its variance grows by kShareStds².
constexpr double kChangeM = 300;

// The variance of a footfall measurement of s[kUp], over a leg travel of a metres, is
//
//   fit's variance + (kFootfallStd² + kScatterLastsM * variance between fits) / a
//
// kFootfallStd is the false slope that a 2 mm mismatch of front and hind legs gives. kScatterLastsM
// is the distance over which the fits' errors stay correlated. The variance between fits is
// averaged over kScatterMemoryM of leg travel, in which one fit counts for kMostWeightM at most.
constexpr double kFootfallStd = 0.005;
constexpr double kScatterLastsM = 6;
constexpr double kScatterMemoryM = 10;
constexpr double kMostWeightM = 0.2;

}  // namespace

DriftModel::DriftModel(const robot::Robot& robot) : first_std_(kShareStds.data()) {
  for (const robot::Leg& leg : robot.legs) {
    wheeled_ = wheeled_ || leg.shape.wheel();
    if (leg.shape.radius_guessed) first_std_[model::LegDrift::kAlong] = kGuessedRadiusStd;
  }
  variance_ = first_std_.cwiseAbs2();
}

void DriftModel::Add(const model::Belief& before, const model::State& predicted, double leg_speed,
                     const FootfallFit::Slopes& slopes, const integrity::Integrity& integrity,
                     model::Step& step) {
  if (const model::Block* block = before.state.Find(model::LegDrift::kBlock)) {
    shares_ = block->value.position;
    variance_ = before.error.Block(block->index, block->index).diagonal();
  }
  Follow(before, predicted);
  model::LegDrift& drift = step.drift = {};
  if (step.feet.empty()) return;
  drift.first_std = first_std_;
  drift.imu_calibrates = wheeled_;
  const double speed = step.feet_excluded ? 0 : leg_speed;
  drift.leg_travel_m = speed * std::ranges::max(step.feet, {}, &model::FootStep::interval).interval;
  drift.walk = drift.leg_travel_m / kChangeM * Vector3(kShareStds.data()).cwiseAbs2();
  // While the fused sensors disagree, the variance of s returns to its prior over about a metre of
  // leg travel, since a faulty one may have calibrated it.
  if (!integrity.FusedAgree())
    drift.walk +=
        (first_std_.cwiseAbs2() - variance_).cwiseMax(0) * std::min(drift.leg_travel_m, 1.);

  const bool mapped = integrity.LidarHolds();
  travel_ = integrity.Holds(Sensor::kLegs) && !wheeled_ && !mapped
                ? model::DriftGain(predicted.velocity(), speed)
                : Matrix3::Zero();
  place_.z() -= shares_[model::LegDrift::kUp] * drift.leg_travel_m;
  if (mapped || wheeled_ || step.feet_excluded || !step.motion.inertial) {
    footfalls_.Clear();
  } else if (const auto seen =
                 footfalls_.Add(step, {predicted.rotation(), place_ + last_move_}, slopes)) {
    Weigh(*seen, drift);
  }
}

double DriftModel::scale_std() const {
  return std::max(kShareStds[model::LegDrift::kAlong],
                  std::sqrt(std::abs(variance_[model::LegDrift::kAlong])));
}

void DriftModel::Follow(const model::Belief& before, const model::State& predicted) {
  const Vector3 position = before.state.origin + before.state.position();
  const bool jumped = std::exchange(jumped_, false);
  place_ += jumped || !last_position_ ? last_move_ : position - *last_position_;
  last_position_ = position;
  last_move_ = predicted.position() - before.state.position();
}

void DriftModel::Weigh(const FootfallFit::Observation& seen, model::LegDrift& drift) {
  if (!(seen.leg_travel_m > 0)) return;
  const double weight = std::min(seen.leg_travel_m, kMostWeightM);
  seen_m_ = std::min(seen_m_ + weight, kScatterMemoryM);
  const double miss = seen.share - seen_mean_;
  seen_mean_ += weight / seen_m_ * miss;
  seen_variance_ += weight / seen_m_ * (miss * (seen.share - seen_mean_) - seen_variance_);
  drift.seen_up = seen.share;
  drift.seen_up_std =
      std::sqrt(Square(seen.std) +
                (Square(kFootfallStd) + kScatterLastsM * seen_variance_) / seen.leg_travel_m);
  jumped_ = true;
}

void DriftModel::Describe(Estimate& estimate) const {
  estimate.velocity_covariance += travel_ * variance_.asDiagonal() * travel_.transpose();
}

void DriftModel::ForgetPath() {
  footfalls_.Clear();
  seen_m_ = 0;
  jumped_ = true;
}

void DriftModel::Reset() {
  footfalls_.Clear();
  last_position_.reset();
  shares_.setZero();
  variance_ = first_std_.cwiseAbs2();
}

}  // namespace surefoot::legs
