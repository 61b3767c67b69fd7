#include "core/gps/fix_gate.h"

namespace surefoot::gps {
namespace {

using std::chrono_literals::operator""s;

// Up to this ratio a fix is weakened instead (see RobustWeight). It is 20 standard deviations.
constexpr double kRejectRatio = 25;
// Right after a fix that agreed, with odometry between them, 7 are enough.
constexpr double kJumpRatio = 3;

// Multipath and wrong ambiguities last seconds, so a sudden jump is waited out. After an outage
// the estimate has drifted, and the fixes are the likelier to be right.
constexpr Stamp kPatience = 15s;
constexpr Stamp kOutage = 5s;
constexpr Stamp kPatienceAfterOutage = 1s;

}  // namespace

FixGate::Verdict FixGate::Judge(Stamp stamp, const Vector3& miss, double test_ratio,
                                bool has_odometry, const Vector3& followed) {
  const bool after_outage = last_fix_ ? stamp - *last_fix_ > kOutage : !has_odometry;
  last_fix_ = stamp;
  const bool leapt = (miss - std::exchange(last_miss_, miss)).norm() > 0.5 * miss.norm();
  weakened_ = test_ratio > 1 && !dispute_ ? weakened_ + 1 : 0;
  if (after_outage) dispute_.reset();

  // Uncertainty grows while fixes are rejected, and must not let the same jump in after all.
  const bool same_jump = dispute_ && (miss - dispute_->miss).norm() < 0.5 * miss.norm();
  const bool sudden = std::exchange(last_ratio_, test_ratio) < 1 && !after_outage;
  if (test_ratio <= (sudden && has_odometry ? kJumpRatio : kRejectRatio) && !same_jump) {
    dispute_.reset();
    return Verdict::kUse;
  }
  if (!dispute_) {
    const bool returns = (miss + followed).norm() < 0.3 * miss.norm();
    jumped_ = (leapt && !after_outage) || returns;
    dispute_ = {stamp + (after_outage || returns ? kPatienceAfterOutage : kPatience), miss};
  }
  dispute_->miss = miss;
  if (stamp < dispute_->until) return Verdict::kReject;
  dispute_.reset();
  return Verdict::kRelock;
}

}  // namespace surefoot::gps
