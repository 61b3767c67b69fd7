#include "core/integrity/ride.h"

#include "core/integrity/cross_check.h"

namespace surefoot::integrity {
namespace {

// No lift or walkway takes longer, or is faster.
constexpr double kLongestRideS = 60;
constexpr double kFastestLift = 10;
constexpr double kFastestWalkway = 2;

}  // namespace

Ride::Ride(InertialSolution inertial, Stamp now, bool vertical)
    : inertial_(std::move(inertial)),
      axes_(vertical ? Vector3(0, 0, 1) : Vector3(1, 1, 0)),
      now_(now),
      felt_at_(now) {}

Vector3 Ride::Follow(const InertialSolution::Interval* interval, const model::State& state,
                     bool felt) {
  const double seconds = Seconds(state.stamp - std::exchange(now_, state.stamp));
  if (interval == nullptr) {
    // Across a gap the ride is taken to go on as it was.
    inertial_.seconds += seconds;
    inertial_.miss += seconds * velocity_;
    inertial_.attitude = state.rotation();
    inertial_.velocity = state.velocity() + velocity_;
  } else if (seconds > 0) {
    inertial_.Advance(*interval);
  }
  velocity_ = axes_.cwiseProduct(inertial_.velocity - state.velocity());
  if (felt) {
    felt_at_ = now_;
    top_speed_ = std::max(top_speed_, velocity_.norm());
  }
  // Whatever else the IMU says is its drift: that the ground speeds up unfelt, or moves once it has
  // stopped.
  if (velocity_.norm() < top_speed_ / 2) {
    axes_.setZero();
    velocity_.setZero();
  }
  const double share = velocity_.norm() > top_speed_ ? top_speed_ / velocity_.norm() : 1;
  velocity_ *= share;
  return share * axes_.cwiseProduct(inertial_.miss - std::exchange(told_, inertial_.miss));
}

bool Ride::Over() const {
  const double fastest = axes_.z() > 0 ? kFastestLift : kFastestWalkway;
  if (inertial_.seconds > kLongestRideS || !(velocity_.norm() < fastest)) return true;
  const double variance = axes_.cwiseProduct(inertial_.VelocityCovariance().diagonal()).maxCoeff();
  return now_ > felt_at_ + kWindows.back() &&
         (axes_.isZero(0) || variance > Square(2 * top_speed_));
}

void Ride::Serialize(base::Archive archive) {
  archive.Lasting("inertial", inertial_);
  archive.Lasting("axes", axes_);
  archive.Lasting("velocity", velocity_);
  archive.Lasting("told", told_);
  archive.Lasting("top_speed", top_speed_);
  archive.Lasting("now", now_);
  archive.Lasting("felt_at", felt_at_);
}

}  // namespace surefoot::integrity
