#include "core/lidar/lidar_check.h"

#include "core/health/advice.h"
#include "core/lidar/extrinsics_fit.h"

namespace surefoot::lidar {
namespace {

using std::chrono_literals::operator""ms;

constexpr size_t kMostMotions = 600;
constexpr Stamp kLongestInterval = 1100ms;
constexpr size_t kFewestForAnOffset = 15;
constexpr size_t kFewestToJudge = 40;
constexpr int kMostTries = 5;
constexpr int kMostFailures = 2;
constexpr double kWorthATry = 0.92;

// What a registration's turn may be off by, from one scan to the next and over a stride.
constexpr float kScanRotationNoise = 0.002F;
constexpr float kStrideRotationNoise = 0.05F;

constexpr double kLongestOffsetS = 240;
constexpr double kNearOffsetS = 0.14;
// While the turns agree, the estimator closes in on a smaller offset by itself.
constexpr double kBeyondRefiningS = 0.04;
// A smaller offset is not named, and a still smaller one not applied.
constexpr double kLeastOffsetS = 0.015;
constexpr double kLeastCorrectionS = 0.004;
// Scans can wait for this long, and be this much younger than the history when they are fused.
constexpr double kLongestWaitS = 2.5;
constexpr double kRoomInHistoryS = 0.4;
// Scans that are not deskewed show no smaller one: they may be stamped anywhere in their sweep.
constexpr double kLeastBlurredOffsetS = 0.12;
// An explanation counts if it leaves less than this share of the disagreement, and of a rival's.
constexpr double kClearShare = 0.5;
constexpr double kUniqueShare = 0.75;
constexpr double kMarginInMotions = 4;
constexpr int kMostRevisions = 5;

constexpr size_t kScansForGround = 3;
constexpr double kLeastGroundSpeed = 0.1;
constexpr double kGroundShareOfSpeed = 0.25;
constexpr int kScansToNameARide = 20;

bool TurnMisses(const SeenMotion& motion) {
  return (motion.twist - motion.reckoned).head<3>().norm() >
         kArmM * kScanRotationNoise + 0.6F * motion.reckoned.head<3>().norm();
}

}  // namespace

std::span<const SeenMotion> LidarCheck::Newest(size_t count) const {
  return std::span(motions_).last(std::min(count, motions_.size()));
}

void LidarCheck::Become(Standing standing) {
  standing_ = standing;
  fresh_ = judgements_ = 0;
}

bool LidarCheck::Lend(Stamp offset) {
  if (std::exchange(lent_s_, Seconds(offset)) == lent_s_) return false;
  // It arrived about when it was swept, so what is left is near.
  Become(Standing::kGood);
  offset_s_ = 0;
  advised_s_.reset();
  motions_.clear();
  last_.reset();
  return true;
}

void LidarCheck::Refine(double by_s, bool held, bool news) {
  refined_ = !held && !fixed_;
  offset_s_ += by_s;
  // The motions so far were seen with another offset, and say nothing against this one.
  if (std::abs(by_s) > kLeastCorrectionS / 2 && tries_ == 0 && standing_ != Standing::kSuspect) {
    Become(Standing::kGood);
    last_.reset();
  }
  if (news && tries_ == 0 && !motions_.empty()) Advise(offset_s_);
}

void LidarCheck::Follow(const model::Reckoning& reckoning, Stamp now) {
  if (reckoning.inertial) history_.Follow(reckoning.on_feet, now);
  if (motions_.empty()) return;
  // A suspect's search is long, so it is made less and less often.
  const Stamp pause =
      standing_ == Standing::kSuspect ? std::min(2 + judgements_ / 2, 10) * 1000ms : 2000ms;
  if (judged_at_ && std::chrono::abs(now - *judged_at_) < pause) return;
  judged_at_ = now;
  Judge();
}

void LidarCheck::Add(const PoseObservation& observation, model::Reckoning& reckoning) {
  const StampedPose to = {observation.in_map.stamp - offset(), observation.in_map.pose};
  const std::optional<StampedPose> from = std::exchange(last_, to);
  const double ground_speed = std::exchange(reckoning.ground_speed, 0);
  if (!from || observation.starts_map || to.stamp - from->stamp > kLongestInterval) return;
  if (motions_.size() == kMostMotions)
    motions_.erase(motions_.begin(), motions_.begin() + kMostMotions / 4);
  if (!reckoning.inertial) {
    // Scans that begin only after the IMU has ended may be on a clock that is far ahead.
    if (confirmed_ || !monitor_.summary().counts[Sensor::kImu].used) return;
    sharp_ = false;
    motions_.push_back(
        {from->stamp, to.stamp, ToTwist(from->pose.Inverse() * to.pose), Twist::Zero(), 0, true});
    return;
  }
  confirmed_ = true;
  if (reckoning.guessed_at > from->stamp + offset() - 300ms) {
    reckoning.ground_speed = ground_speed;
    return;
  }
  const Pose reckoned = reckoning.on_feet.At(from->stamp + offset()).Inverse() *
                        reckoning.on_feet.At(to.stamp + offset());
  Pose seen = from->pose.Inverse() * to.pose;
  const Matrix3 free =
      from->pose.rotation.transpose() * observation.degenerate_translations * from->pose.rotation;
  seen.position += free * (reckoned.position - seen.position);
  motions_.push_back({from->stamp, to.stamp, ToTwist(seen), ToTwist(reckoned), offset_s_,
                      reckoning.supported, static_cast<float>(observation.sweep_s),
                      observation.deskewed});
  sharp_ = observation.deskewed;
  ++fresh_;
  if (standing_ == Standing::kGood && TurnsDisagree(std::min(fresh_, kStride))) {
    standing_ = Standing::kDoubted;
    fresh_ = kStride / 2;
  } else if (standing_ == Standing::kGood) {
    WatchGround(reckoning);
  } else if (standing_ == Standing::kDoubted && fresh_ >= kFewestForAnOffset) {
    if (!JudgeNearOffset()) Become(TurnsDisagree(kStride) ? Standing::kSuspect : Standing::kGood);
  }
}

bool LidarCheck::TurnsDisagree(size_t count) const {
  const std::span<const SeenMotion> motions = Newest(count);
  if (motions.size() < kStride / 2) return false;
  // Most must miss, since a single scan may be wrong for any reason.
  const auto misses = static_cast<size_t>(std::ranges::count_if(motions, TurnMisses));
  const Twist reckoned = SumOf(motions, &SeenMotion::reckoned);
  return (sharp_ && 3 * misses > 2 * motions.size()) ||
         (SumOf(motions, &SeenMotion::twist) - reckoned).head<3>().norm() >
             kArmM * kStrideRotationNoise * (sharp_ ? 1 : 3) + 0.3F * reckoned.head<3>().norm();
}

double LidarCheck::GroundSpeed(size_t count, double strictness) const {
  const std::span<const SeenMotion> motions = Newest(count);
  if (fresh_ < count || !std::ranges::all_of(motions, &SeenMotion::has_legs)) return 0;
  const Twist reckoned = SumOf(motions, &SeenMotion::reckoned);
  const double seconds = Seconds(motions.back().to - motions.front().from);
  const double speed = (SumOf(motions, &SeenMotion::twist) - reckoned).tail<3>().norm() / seconds;
  const double least = (sharp_ ? 1 : 2) * kLeastGroundSpeed +
                       kGroundShareOfSpeed * reckoned.tail<3>().norm() / seconds;
  // Ground moves steadily, where rough odometry leaps.
  const Eigen::Vector3f mean = (SumOf(motions, &SeenMotion::twist) - reckoned).tail<3>() /
                               static_cast<float>(motions.size());
  const bool steady =
      sharp_ || standing_ != Standing::kGood ||
      5 * std::ranges::count_if(motions, [&](const SeenMotion& motion) {
        return (motion.twist - motion.reckoned).tail<3>().dot(mean) < mean.squaredNorm() / 2;
      }) < std::ssize(motions);
  return steady && speed > strictness * least ? speed : 0;
}

void LidarCheck::WatchGround(model::Reckoning& reckoning) {
  const bool turns_agree =
      !sharp_ || std::ranges::count_if(Newest(kScansForGround), TurnMisses) < 2;
  const double speed =
      !turns_agree ? 0 : GroundSpeed(sharp_ ? kScansForGround : kStride, riding_ > 0 ? 0.5 : 1);
  riding_ = speed > 0 ? std::min(riding_ + 1, kScansToNameARide) : 0;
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
  if (!confirmed_ || standing_ == Standing::kSuspect) return JudgeSuspect();
  if (standing_ == Standing::kGood && fresh_ >= kFewestForAnOffset && JudgeStride(offset_s_))
    return;
  if (standing_ == Standing::kDoubted || fresh_ < kFewestForAnOffset) return;
  if (!JudgeNearOffset() && motions_.size() >= kFewestToJudge && JudgeExtrinsics())
    Become(Standing::kSuspect);
}

// A gait repeats itself, so a new offset may be a whole number of strides out. Returns whether it
// is.
bool LidarCheck::JudgeStride(double offset_s) {
  if (advised_s_ || std::abs(offset_s) < kLeastOffsetS) return false;
  const MotionHistory::Fit wide = history_.Search(motions_, offset_s, kLongestOffsetS);
  if (std::abs(wide.offset_s - offset_s) < kNearOffsetS ||
      !(wide.cost < kUniqueShare * wide.cost_around))
    return false;
  if (std::exchange(tries_, 0) > 0) offset_s_ = offset_before_s_;
  last_.reset();
  Become(Standing::kSuspect);
  return true;
}

// Returns whether it has changed the offset or the standing.
bool LidarCheck::JudgeNearOffset() {
  const std::span<const SeenMotion> motions = Newest(std::min(fresh_, kFewestToJudge));
  double turning = 0;
  size_t turns = 0;
  for (const SeenMotion& motion : motions) {
    turning += motion.reckoned.head<3>().squaredNorm();
    turns += motion.reckoned.head<3>().norm() > kArmM * kScanRotationNoise ? 1 : 0;
  }
  if (!sharp_ || turns < kStride) return false;
  const MotionHistory::Fit near = history_.Search(motions, offset_s_, kNearOffsetS);
  const double misfit = near.cost_around / turning;
  const bool refined = standing_ == Standing::kGood && tries_ == 0 && refined_;
  const bool better =
      std::abs(near.offset_s - offset_s_) >= (refined ? kBeyondRefiningS : kLeastCorrectionS) &&
      near.cost <
          (failures_ < kMostFailures && !refined ? kWorthATry : kClearShare) * near.cost_around;
  if (fixed_) {
    if (better && near.cost < kClearShare * near.cost_around) Advise(near.offset_s);
    return false;
  }
  if ((better || tries_ > 0) && JudgeStride(near.offset_s)) return true;
  if (tries_ > 0 && misfit < kClearShare * misfit_before_ &&
      (!better || advised_s_ || tries_ == kMostTries)) {
    tries_ = failures_ = 0;
    Advise(offset_s_);
  }
  if (tries_ > 0 && (!better || tries_ == kMostTries)) {
    tries_ = 0;
    failures_ = std::min(failures_ + 1, kMostFailures);
    offset_s_ = offset_before_s_;
    last_.reset();
    Become(standing_ == Standing::kDoubted ? Standing::kSuspect : Standing::kGood);
    return true;
  }
  if (!better && lent_s_ != 0 && !advised_s_ && standing_ == Standing::kGood) Advise(offset_s_);
  if (!better) return false;
  if (tries_++ == 0) std::tie(offset_before_s_, misfit_before_) = std::pair(offset_s_, misfit);
  offset_s_ = near.offset_s;
  last_.reset();
  Become(Standing::kGood);
  return true;
}

bool LidarCheck::turn_missed() const { return sharp_ && fresh_ > 0 && TurnMisses(motions_.back()); }

double LidarCheck::Astray() const {
  double astray = 0;
  for (const SeenMotion& motion : Newest(3 * kStride))
    astray += motion.has_legs ? (motion.twist - motion.reckoned).tail<3>().norm() : 0;
  return astray;
}

void LidarCheck::JudgeSuspect() {
  ++judgements_;
  if (motions_.size() < kFewestToJudge || (!confirmed_ && judgements_ % 5 != 0) ||
      (!confirmed_ && judgements_ > 30))
    return;
  if (confirmed_ && fresh_ < kFewestToJudge && judgements_ < 4) return;
  if (confirmed_ && JudgeExtrinsics()) return;
  const MotionHistory::Fit wide = history_.Search(motions_, offset_s_, kLongestOffsetS);
  const bool moves = std::abs(wide.offset_s - offset_s_) > kLeastBlurredOffsetS &&
                     wide.cost < kUniqueShare * wide.cost_around;
  // On a straight path only its start tells one stride from the next, however long it is.
  const bool in_reach =
      wide.offset_s < kLongestWaitS && wide.offset_s > kRoomInHistoryS - history_s_;
  const bool unique =
      wide.cost < kUniqueShare * wide.rival_cost ||
      (in_reach && wide.rival_cost - wide.cost >
                       kMarginInMotions * wide.cost / static_cast<double>(motions_.size()));
  if (moves && !unique) {
    // The history is whole behind it, so this is right to within a stride or two.
    if (!advised_s_ && wide.offset_s < 0 && !in_reach &&
        wide.cost < kWorthATry * wide.far_rival_cost)
      Advise(wide.offset_s);
    return;
  }
  if (moves) {
    // If the clock slides, the newest motions say where it is now.
    const double offset_s =
        history_.Search(Newest(2 * kFewestToJudge), wide.offset_s, kNearOffsetS).offset_s;
    Advise(offset_s);
    if (!confirmed_ || !in_reach || fixed_) return;
    offset_s_ = offset_s;
  } else if (!confirmed_ || fresh_ < kFewestToJudge || TurnsDisagree(kStride) ||
             GroundSpeed(kStride, 1) > 0) {
    return;
  }
  last_.reset();
  tries_ = failures_ = 0;
  Become(Standing::kGood);
}

void LidarCheck::Advise(double offset_s) {
  constexpr size_t kToShowASlide = 5;
  constexpr double kApartS = 1.5;
  if (found_.size() > 1 && Seconds(motions_.back().to) - found_.end()[-2].x() < 2 * kApartS)
    found_.pop_back();
  if (found_.size() == 2 * kToShowASlide) found_.erase(found_.begin());
  found_.emplace_back(Seconds(motions_.back().to), offset_s);
  if (std::abs(lent_s_ + offset_s) < kLeastOffsetS)
    return monitor_.Withdraw(health::Finding::kLidarOffset);
  // The first few may only be closing in.
  const Eigen::Vector2d change = found_.back() - found_[found_.size() / 2];
  const double earlier =
      found_[found_.size() / 2].y() - found_[std::min<size_t>(1, found_.size() - 1)].y();
  const bool slides = found_.size() >= kToShowASlide && std::abs(change.y()) > kLeastOffsetS &&
                      change.y() * earlier > 0 && change.x() > 0;
  const std::string text =
      (slides ? absl::StrFormat("its clock slides by %.1f ms a second, which only synchronising it "
                                "cures. Just now ",
                                1e3 * std::abs(change.y()) / change.x())
              : "") +
      health::OffsetAdvice(lent_s_ + offset_s, "lidar.time_offset", config_.time_offset);
  const bool news =
      !advised_s_ || (std::abs(offset_s - *advised_s_) > kLeastOffsetS / 2 * (1 << revisions_) &&
                      revisions_ < kMostRevisions);
  if (news) revisions_ += std::exchange(advised_s_, offset_s) ? 1 : 0;
  monitor_.Revise(health::Finding::kLidarOffset, text, news);
}

bool LidarCheck::JudgeExtrinsics() {
  const std::optional<Matrix3> turn = FindWrongExtrinsics(motions_, sharp_);
  if (!turn) return false;
  monitor_.Diagnose(health::Finding::kLidarExtrinsics,
                    "it sees the robot move in another direction than the IMU and the legs do. "
                    "Run 'surefoot calibrate' to find lidar.rotation; the motion so far suggests " +
                        health::QuaternionText(*turn * config_.body_from_lidar.rotation) + ".");
  return true;
}

}  // namespace surefoot::lidar
