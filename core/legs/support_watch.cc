#include "core/legs/support_watch.h"

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

using std::chrono_literals::operator""ms;

// Longer than the flight of any gait or jump.
constexpr Stamp kLongestFlight = 700ms;
// Skids are shorter than this, and go this way and that. What is left of them after so long is well
// under this share of LegConfig::slip_speed.
constexpr double kSlideS = 0.4;
constexpr double kSlideShare = 0.6;
// The feet win before the slide has shown more than about half of the speed.
constexpr double kSpeedOverSlide = 2;
constexpr double kLongestDisputeS = 20;
// A bias that has changed would make them slide again. It is doubted at this share of the slide.
constexpr double kBiasPerSlide = 0.5;

constexpr const char* kSlips =
    "every foot on the ground seems to slip. If the robot is not on ice, check the joints' names "
    "and signs, and robot.imu_link.";

}  // namespace

bool SupportWatch::supported(Stamp now) const { return last_support_ > now - kLongestFlight; }

void SupportWatch::Add(const Sample& sample, const model::Reckoning& reckoning, model::Step& step) {
  const Stamp now = step.stamp();
  const model::FootStep* stillest = step.Stillest();
  if (stillest != nullptr)
    slide_ += base::LagGain(stillest->interval, kSlideS) * (stillest->velocity - slide_);
  if (sample.supported || !last_support_) last_support_ = now;
  // Until a map showed the ground to move, the feet held the velocity to it.
  const double ground_speed = reckoning.ground_speed;
  if (ground_speed > ground_speed_)
    step.motion.accelerometer_noise2 +=
        (Square(ground_speed) - Square(ground_speed_)) / sample.interval_s;
  ground_speed_ = ground_speed > 0 ? std::max(ground_speed, ground_speed_) : 0;
  if (ground_speed > 0) slide_.setZero();

  const bool sliding = slide_.squaredNorm() > Square(kSlideShare * config_.slip_speed);
  Dispute(sliding, sample.interval_s, reckoning, now);
  if (!supported(now) && sample.contact_known) {
    monitor_.Fault(Sensor::kLegs,
                   "no foot carries weight: the robot is lifted or lying down, or its legs are "
                   "locked straight. Unless it lies still, the estimate drifts until it stands.");
  } else if (sliding && stillest != nullptr && slide_.dot(stillest->velocity) > 0) {
    const double density =
        std::min(slide_.squaredNorm(), stillest->velocity.squaredNorm()) / kSlideS;
    step.motion.accelerometer_noise2 += density;
    if (slid_at_ && now - *slid_at_ > kLongestFlight)
      step.motion.accelerometer_bias_walk2 += Square(kBiasPerSlide) * std::min(density, 1.);
    if (!slid_at_) slid_at_ = now;
    monitor_.Distrust();
    sample.blame_feet ? monitor_.Fault(Sensor::kLegs, kSlips)
                      : monitor_.Degrade(Sensor::kLegs, kSlips);
  }
}

void SupportWatch::Dispute(bool sliding, double dt, const model::Reckoning& reckoning, Stamp now) {
  // A fix settles it, and so does a map, but for the height. In a gap the IMU has no claim.
  if (std::exchange(fixes_, reckoning.fixes) != reckoning.fixes)
    disputed_speed_ = disputed_distance_ = Vector3::Zero();
  if (sliding && slide_.squaredNorm() > peak_.squaredNorm() &&
      reckoning.guessed_at < now - kLongestFlight / 2) {
    disputed_speed_ += kSpeedOverSlide * (slide_ - std::exchange(peak_, slide_));
    disputed_s_ = kLongestDisputeS;
  } else if (!sliding && !peak_.isZero(0)) {
    // A slide the other way is the end of the ride.
    if (disputed_speed_.norm() < peak_.norm()) disputed_s_ = 0;
    peak_.setZero();
  }
  if (disputed_s_ <= 0) return void(disputed_speed_.setZero());
  if (reckoning.mapped_until > now) disputed_speed_.head<2>().setZero();
  disputed_s_ -= dt;
  disputed_distance_ += dt * disputed_speed_;
}

void SupportWatch::Explain(double walked_m) {
  disputed_s_ = 0;
  disputed_distance_ = disputed_distance_.cwiseAbs().cwiseMin(walked_m / 2);
}

void SupportWatch::Describe(Estimate& estimate) const {
  estimate.pose_covariance.diagonal().head<3>() += disputed_distance_.cwiseAbs2();
}

void SupportWatch::Reset() {
  last_support_.reset();
  slide_.setZero();
}

}  // namespace surefoot::legs
