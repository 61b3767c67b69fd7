#include "core/legs/drift_model.h"

#include "core/model/feet.h"

namespace surefoot::legs {
namespace {

// Give and play in feet and legs shorten a stride, and make a robot sink, by a few in a hundred.
// What leads it sideways is extrinsics or an encoder that is out by half a degree.
constexpr std::array kShareStds = {0.025, 0.008, 0.02};
constexpr double kGuessedRadiusStd = 0.3;
// The shares change with the ground and the gait: by as much again over this much effort.
constexpr double kChangeM = 300;

// Front and hind legs that differ by 2 mm show the footfalls this slope, which is not there. On a
// robot whose fits scatter, errors last for about the length given.
constexpr double kFootfallStd = 0.005;
constexpr double kScatterLastsM = 6;
constexpr double kScatterMemoryM = 10;
constexpr double kMostWeightM = 0.2;

// Those errors do not average out, and neither do the shares' changes quite, so this part of the
// distance walked on legs alone is added to what is reported.
constexpr double kUnseenShare = 0.004;
// State from before the shares were estimated counted on this part instead.
constexpr double kWholeDrift = 0.01;

}  // namespace

DriftModel::DriftModel(const robot::Robot& robot) : first_std_(kShareStds.data()) {
  for (const robot::Leg& leg : robot.legs) {
    wheeled_ = wheeled_ || leg.shape.wheel();
    if (leg.shape.radius_guessed) first_std_[model::LegDrift::kAlong] = kGuessedRadiusStd;
  }
  variance_ = first_std_.cwiseAbs2();
}

void DriftModel::Add(const model::Belief& before, const model::State& predicted,
                     model::Reckoning& reckoning, model::Step& step) {
  if (const model::Block* block = before.state.Find(model::LegDrift::kBlock)) {
    shares_ = block->value.position;
    variance_ = before.error.Block(block->index, block->index).diagonal();
  }
  Follow(before, predicted, reckoning);
  model::LegDrift& drift = step.drift = {};
  if (step.feet.empty()) return;
  if (!std::exchange(started_, true)) reckoning.walked_m *= kWholeDrift / kUnseenShare;
  drift.first_std = first_std_;
  drift.felt = wheeled_;
  // On ground that moves, what a map shows is no fault of the legs.
  const double speed = reckoning.ground_speed == 0 ? reckoning.leg_speed : 0;
  drift.effort_m = speed * std::ranges::max(step.feet, {}, &model::FootStep::interval).interval;
  drift.walk = drift.effort_m / kChangeM * Vector3(kShareStds.data()).cwiseAbs2();

  const bool mapped = reckoning.mapped_until > step.stamp();
  travel_ = reckoning.supported && !wheeled_ && !mapped
                ? model::DriftGain(predicted.velocity(), speed)
                : Matrix3::Zero();
  place_.z() -= shares_[model::LegDrift::kUp] * drift.effort_m;
  if (mapped || wheeled_ || reckoning.guessed_at == step.stamp()) {
    footfalls_.Clear();
  } else if (const auto seen = footfalls_.Add(step, {predicted.rotation(), place_ + last_move_})) {
    Weigh(*seen, drift);
  }
}

void DriftModel::InflateCovariance(model::Step& step) const {
  constexpr double kFadesM = 1;
  step.drift.walk += (first_std_.cwiseAbs2() - variance_).cwiseMax(0) *
                     std::min(step.drift.effort_m / kFadesM, 1.);
}

void DriftModel::Follow(const model::Belief& before, const model::State& predicted,
                        const model::Reckoning& reckoning) {
  const Vector3 position = before.state.origin + before.state.position();
  const bool fixed = std::exchange(fixes_, reckoning.fixes) != reckoning.fixes;
  const bool jumped = std::exchange(jumped_, false) || fixed;
  place_ += jumped || !last_position_ ? last_move_ : position - *last_position_;
  last_position_ = position;
  last_move_ = predicted.position() - before.state.position();
}

void DriftModel::Weigh(const FootfallFit::Seen& seen, model::LegDrift& drift) {
  if (!(seen.effort_m > 0)) return;
  const double weight = std::min(seen.effort_m, kMostWeightM);
  seen_m_ = std::min(seen_m_ + weight, kScatterMemoryM);
  const double miss = seen.share - seen_mean_;
  seen_mean_ += weight / seen_m_ * miss;
  seen_variance_ += weight / seen_m_ * (miss * (seen.share - seen_mean_) - seen_variance_);
  drift.seen_up = seen.share;
  drift.seen_up_std = std::sqrt(
      Square(seen.std) + (Square(kFootfallStd) + kScatterLastsM * seen_variance_) / seen.effort_m);
  jumped_ = true;
}

void DriftModel::Describe(const model::Reckoning& reckoning, Estimate& estimate) const {
  estimate.pose_covariance.diagonal().head<3>().array() +=
      Square(kUnseenShare * reckoning.walked_m);
  estimate.velocity_covariance += travel_ * variance_.asDiagonal() * travel_.transpose();
}

void DriftModel::Reset() {
  footfalls_.Clear();
  last_position_.reset();
  shares_.setZero();
  variance_ = first_std_.cwiseAbs2();
}

}  // namespace surefoot::legs
