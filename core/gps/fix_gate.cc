#include "core/gps/fix_gate.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""s;

// Up to this ratio a fix is weakened instead (see RobustWeight). It is 20 standard deviations.
constexpr double kRejectRatio = 25;

// Multipath and wrong ambiguities last seconds, so a sudden jump is waited out. After an outage
// the estimate has drifted, and the fixes are the likelier to be right.
constexpr Stamp kPatience = 15s;
constexpr Stamp kOutage = 5s;
constexpr Stamp kPatienceAfterOutage = 1s;

}  // namespace

FixGate::Verdict FixGate::Judge(Stamp stamp, const Vector3& miss, double test_ratio) {
  const bool after_outage = !last_fix_ || stamp - *last_fix_ > kOutage;
  last_fix_ = stamp;
  if (after_outage) dispute_.reset();

  // Uncertainty grows while fixes are rejected, and must not let the same jump in after all.
  const bool same_jump = dispute_ && (miss - dispute_->miss).norm() < 0.5 * miss.norm();
  if (test_ratio <= kRejectRatio && !same_jump) {
    dispute_.reset();
    return Verdict::kUse;
  }
  if (!dispute_) dispute_ = {stamp + (after_outage ? kPatienceAfterOutage : kPatience), miss};
  dispute_->miss = miss;
  if (stamp < dispute_->until) return Verdict::kReject;
  dispute_.reset();
  return Verdict::kRelock;
}

}  // namespace surefoot
