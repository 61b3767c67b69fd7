#include "core/lidar/lidar_check.h"

#include "core/health/advice.h"
#include "core/lie/rotation_fit.h"
#include "core/lie/so3.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

constexpr size_t kMostMotions = 600;
constexpr Stamp kLongestInterval = 1100ms;
// About a second of scans, over which a gait's rocking cancels.
constexpr size_t kStride = 10;
constexpr size_t kFewestToJudge = 40;

// What a registration's turn may be off by, from one scan to the next and over a stride.
constexpr float kTurnNoise = 0.002F;
constexpr float kStrideTurnNoise = 0.05F;

constexpr double kLongestOffsetS = 240;
constexpr double kNearOffsetS = 0.14;
constexpr double kLeastOffsetS = 0.015;
// Scans without per-point time may be stamped anywhere in their sweep.
constexpr double kLeastBlurredOffsetS = 0.12;
// An explanation counts if it leaves less than this share of the disagreement, and of a rival's.
constexpr double kClearShare = 0.5;
constexpr double kUniqueShare = 0.75;
constexpr double kMountingShare = 0.2;
constexpr double kLeastEnergy = 0.02;
constexpr double kLeastWrongAngle = 0.25;
constexpr int kMostRevisions = 5;

constexpr size_t kScansForGround = 3;
constexpr double kLeastGroundSpeed = 0.1;
constexpr double kGroundShareOfSpeed = 0.25;
constexpr int kScansToNameARide = 20;

Twist SumOf(std::span<const SeenMotion> motions, Twist SeenMotion::*twist) {
  Twist sum = Twist::Zero();
  for (const SeenMotion& motion : motions) sum += motion.*twist;
  return sum;
}

}  // namespace

std::span<const SeenMotion> LidarCheck::Newest(size_t count) const {
  return std::span(motions_).last(std::min(count, motions_.size()));
}

void LidarCheck::Lend(Stamp offset) {
  if (std::exchange(lent_s_, Seconds(offset)) == lent_s_) return;
  suspect_ = true;
  motions_.clear();
  last_.reset();
}

void LidarCheck::Follow(const Reckoning& reckoning, Stamp now) {
  if (reckoning.inertial) history_.Follow(reckoning.on_feet, now);
  if (motions_.empty()) return;
  // A suspect's search is long, so it is made less and less often.
  const Stamp pause = suspect_ ? std::min(2 + judgements_, 20) * 1000ms : 2000ms;
  if (judged_at_ && std::chrono::abs(now - *judged_at_) < pause) return;
  judged_at_ = now;
  Judge();
}

void LidarCheck::Add(const Sighting& sighting, Reckoning& reckoning) {
  const StampedPose& to = sighting.in_map;
  const std::optional<StampedPose> from = std::exchange(last_, to);
  const double ground_speed = std::exchange(reckoning.ground_speed, 0);
  if (!from || sighting.starts_map || to.stamp - from->stamp > kLongestInterval) return;
  if (motions_.size() == kMostMotions)
    motions_.erase(motions_.begin(), motions_.begin() + kMostMotions / 4);
  if (!reckoning.inertial) {
    // Scans that begin only after the IMU has ended may be on a clock that is far ahead.
    if (confirmed_ || !monitor_.summary().counts[Sensor::kImu].used) return;
    sharp_ = false;
    motions_.push_back(
        {from->stamp, to.stamp, ToTwist(from->pose.Inverse() * to.pose), Twist::Zero(), true});
    return;
  }
  confirmed_ = true;
  if (reckoning.guessed_at > from->stamp - 300ms) {
    reckoning.ground_speed = ground_speed;
    return;
  }
  const Pose reckoned =
      reckoning.on_feet.At(from->stamp).Inverse() * reckoning.on_feet.At(to.stamp);
  Pose seen = from->pose.Inverse() * to.pose;
  const Matrix3 free = from->pose.rotation.transpose() * sighting.free_shifts * from->pose.rotation;
  seen.position += free * (reckoned.position - seen.position);
  motions_.push_back({from->stamp, to.stamp, ToTwist(seen), ToTwist(reckoned), reckoning.supported,
                      static_cast<float>(sighting.blur_s)});
  sharp_ = sighting.sharp;
  ++fresh_;
  if (suspect_) return;
  if (TurnsDisagree(std::min(fresh_, kStride))) {
    suspect_ = true;
    fresh_ = judgements_ = 0;
  } else {
    WatchGround(reckoning);
  }
}

bool LidarCheck::TurnsDisagree(size_t count) const {
  const std::span<const SeenMotion> motions = Newest(count);
  if (motions.size() < kStride / 2) return false;
  // Most must miss, since a single scan may be wrong for any reason.
  size_t misses = 0;
  for (const SeenMotion& motion : motions) {
    const float miss = (motion.twist - motion.reckoned).head<3>().norm();
    misses += miss > kArmM * kTurnNoise + 0.6F * motion.reckoned.head<3>().norm() ? 1 : 0;
  }
  const Twist reckoned = SumOf(motions, &SeenMotion::reckoned);
  return (sharp_ && motions.back().blur_s == 0 && 3 * misses > 2 * motions.size()) ||
         (SumOf(motions, &SeenMotion::twist) - reckoned).head<3>().norm() >
             kArmM * kStrideTurnNoise * (sharp_ ? 1 : 3) + 0.3F * reckoned.head<3>().norm();
}

void LidarCheck::WatchGround(Reckoning& reckoning) {
  const size_t count = sharp_ ? kScansForGround : kStride;
  const std::span<const SeenMotion> motions = Newest(count);
  if (fresh_ < count || !std::ranges::all_of(motions, &SeenMotion::has_legs)) return;
  const Twist reckoned = SumOf(motions, &SeenMotion::reckoned);
  const double seconds = Seconds(motions.back().to - motions.front().from);
  const double speed = (SumOf(motions, &SeenMotion::twist) - reckoned).tail<3>().norm() / seconds;
  const double least = (sharp_ ? 1 : 2) * kLeastGroundSpeed +
                       kGroundShareOfSpeed * reckoned.tail<3>().norm() / seconds;
  riding_ = speed > (riding_ > 0 ? 0.5 : 1) * least ? std::min(riding_ + 1, kScansToNameARide) : 0;
  if (riding_ == 0) return;
  reckoning.ground_speed = speed;
  if (riding_ == 1) monitor_.Distrust();
  if (riding_ == kScansToNameARide) {
    monitor_.Fault(Sensor::kLegs,
                   "the LiDAR sees the feet move with the ground, as on a walkway or on ice, so it "
                   "is followed and they are not.");
  }
}

void LidarCheck::Judge() {
  if (motions_.size() < kFewestToJudge) return;
  if (!confirmed_) {
    if (judgements_++ % 5 == 0 && judgements_ < 30) JudgeClock();
    return;
  }
  if (!suspect_) {
    // A small offset shows only over many scans.
    const MotionHistory::Fit fit = history_.Search(Newest(10 * kStride), 0, kNearOffsetS);
    suspect_ = sharp_ && std::abs(fit.offset_s) > kLeastOffsetS &&
               fit.cost < kClearShare * fit.cost_at_zero;
    if (suspect_) fresh_ = judgements_ = 0;
    if (!suspect_ && JudgeMounting()) suspect_ = true;
    return;
  }
  ++judgements_;
  if (fresh_ < kFewestToJudge && judgements_ < 3) return;
  if (JudgeClock() || JudgeMounting() || lent_s_ != 0 || fresh_ < kFewestToJudge ||
      TurnsDisagree(kStride))
    return;
  suspect_ = false;
  fresh_ = 0;
  advised_s_.reset();
  monitor_.Withdraw(Finding::kLidarOffset);
}

// Returns whether the clock is, or may be, what is wrong.
bool LidarCheck::JudgeClock() {
  const MotionHistory::Fit wide = history_.Search(motions_, 0, kLongestOffsetS);
  // Those since it became a suspect were not deskewed by the wrong clock, and are the better.
  const size_t count = std::clamp(fresh_, kFewestToJudge, 2 * kFewestToJudge);
  const MotionHistory::Fit now = history_.Search(Newest(count), wide.offset_s, kNearOffsetS);
  const double least = sharp_ ? kLeastOffsetS : kLeastBlurredOffsetS;
  const bool far = std::abs(wide.offset_s) > kNearOffsetS;
  const MotionHistory::Fit& evidence = far ? wide : now;
  if (lent_s_ == 0 &&
      (std::abs(now.offset_s) < least || !(evidence.cost < kClearShare * evidence.cost_at_zero)))
    return false;
  if (far && !(wide.cost < kUniqueShare * wide.rival_cost)) return true;
  double slide = 0;
  if (fresh_ >= 3 * count && motions_.size() >= 3 * count) {
    const std::span<const SeenMotion> earlier = Newest(std::min(fresh_, 5 * count)).first(count);
    const double change =
        now.offset_s - history_.Search(earlier, wide.offset_s, kNearOffsetS).offset_s;
    if (std::abs(change) > kLeastOffsetS)
      slide = change / Seconds(motions_.back().to - earlier.back().to);
  }
  Advise(now.offset_s, slide);
  return true;
}

void LidarCheck::Advise(double offset_s, double slide) {
  if (advised_s_ &&
      (std::abs(offset_s - *advised_s_) < 2 * kLeastOffsetS || revisions_ == kMostRevisions))
    return;
  revisions_ += advised_s_ ? 1 : 0;
  advised_s_ = offset_s;
  const std::string sliding = slide == 0 ? ""
                                         : absl::StrFormat(
                                               "its clock slides by %.1f ms a second, which only "
                                               "synchronising it cures. Just now ",
                                               1e3 * std::abs(slide));
  monitor_.Revise(
      Finding::kLidarOffset,
      sliding + OffsetAdvice(lent_s_ + offset_s, "lidar.time_offset", config_.time_offset));
}

bool LidarCheck::JudgeMounting() {
  // Sums over pairs of a motion by dead reckoning and the same by the LiDAR: turns, and everything.
  std::array<Matrix3, 2> correlation = {Matrix3::Zero(), Matrix3::Zero()};
  double energy = 0;
  const auto vote = [&](const Twist& by_reckoning, const Twist& by_lidar, int part) {
    const Vector3 a = by_reckoning.segment<3>(3 * part).cast<double>();
    const Vector3 b = by_lidar.segment<3>(3 * part).cast<double>();
    for (int sum = part; sum < 2; ++sum) correlation[sum] += a * b.transpose();
    energy += (a.squaredNorm() + b.squaredNorm()) / 2;
  };
  // A scan that is not sharp blurs and delays the rocking, which then looks like a rotation.
  const size_t group = sharp_ ? 1 : kStride;
  for (size_t i = 0; i + group <= motions_.size(); i += group) {
    const std::span<const SeenMotion> motions = std::span(motions_).subspan(i, group);
    const Twist reckoned = SumOf(motions, &SeenMotion::reckoned);
    const Twist seen = SumOf(motions, &SeenMotion::twist);
    vote(reckoned, seen, 0);
    if (motions.front().has_legs) vote(reckoned, seen, 1);
  }
  // The rotation that best lays one set of motions on the other. The small pull towards none
  // settles any axis that the motions leave open.
  const Matrix3 turn =
      FitRotation(correlation[1] + (sharp_ ? 1e-3 : 3e-2) * energy * Matrix3::Identity()).rotation;
  const auto agreement = [&](int sum) { return (turn.transpose() * correlation[sum]).trace(); };
  if (energy < kLeastEnergy * static_cast<double>(group * group) ||
      LogSo3(turn).norm() < kLeastWrongAngle ||
      !(energy - agreement(1) < kMountingShare * (energy - correlation[1].trace())) ||
      (sharp_ && agreement(0) < correlation[0].trace()))
    return false;
  monitor_.Diagnose(Finding::kLidarMounting,
                    "it sees the robot move in another direction than the IMU and the legs do. "
                    "Check lidar.rotation; the motion so far suggests " +
                        QuaternionText(turn * config_.body_from_lidar.rotation) + ".");
  return true;
}

}  // namespace surefoot
