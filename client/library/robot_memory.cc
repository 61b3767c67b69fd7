#include "client/library/robot_memory.h"

#include <algorithm>

#include "client/library/measurements.h"
#include "proto/map_state.h"

namespace surefoot::library {
namespace {

// An IMU that has sent this lately is about to send again.
constexpr std::chrono::milliseconds kImuRunning(20);
constexpr size_t kMostUnanswered = 65536;

}  // namespace

bool RobotMemory::Note(const v1::Measurement& measurement, Clock::time_point now) {
  const auto& names = measurement.joints().names();
  if (!names.empty() && !std::ranges::equal(names, joint_names_)) joint_names_ = names;
  const bool running = now < last_imu_.at + kImuRunning;
  if (!measurement.has_imu())
    return running && (measurement.has_joints() || measurement.has_feet() ||
                       measurement.has_contacts() || measurement.has_foot_forces());

  const int64_t stamp_ns = measurement.stamp_ns();
  const bool yields = period_ns_ <= 0 || stamp_ns / period_ns_ != last_imu_.stamp_ns / period_ns_;
  if (unanswered_.size() == kMostUnanswered) unanswered_.pop_front();
  unanswered_.push_back(last_imu_ = {stamp_ns, now});
  return running && !yields;
}

void RobotMemory::SetLatest(std::shared_ptr<const v1::Estimate>& estimate, Clock::time_point now) {
  latest_.swap(estimate);
  // Without an IMU, an estimate is as old as its arrival.
  const auto sample = std::ranges::find(unanswered_, latest_->stamp_ns(), &Sent::stamp_ns);
  latest_sent_ = sample == unanswered_.end() ? now : sample->at;
  if (sample != unanswered_.end()) unanswered_.erase(unanswered_.begin(), sample + 1);
}

std::optional<std::chrono::nanoseconds> RobotMemory::Age(Clock::time_point now) const {
  if (latest_ == nullptr) return std::nullopt;
  return now - latest_sent_;
}

void RobotMemory::Describe(bool lost_input, v1::Revival& revival) const {
  *revival.mutable_joint_names() = joint_names_;
  if (latest_ == nullptr) return;
  *revival.mutable_pose() = CarryOn(*latest_);
  revival.mutable_pose()->set_exact_in_map(!lost_input && proto::IsPlaced(latest_->health().map()));
}

}  // namespace surefoot::library
