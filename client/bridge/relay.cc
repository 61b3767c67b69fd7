#include "client/bridge/relay.h"

#include <algorithm>

#include "client/library/measurements.h"
#include "client/logs/ros/messages.h"
#include "core/base/sections.h"
#include "server/scheduling.h"

namespace surefoot::bridge {
namespace {

constexpr int64_t kLongestHoldNs = std::chrono::nanoseconds(Relay::kLongestHold).count();
constexpr size_t kMostHeldBytes = size_t{64} << 20;
constexpr size_t kMostWaitingClouds = 32;

constexpr std::chrono::milliseconds kRobotHeardFor(500);

// Such a message has no stamp, and gets one from its tick.
bool HasTick(const files::Channel& channel) {
  const ros::Layout* layout = ros::LayoutOf(channel.type);
  return layout != nullptr && layout->Has(ros::Field::kTick);
}

}  // namespace

bool Relay::Lane::Decode(const files::RawMessage& message, const ClockMap& map,
                         v1::Measurement& measurement) {
  if (!decode(message, measurement)) return false;
  if (!HasTick(*message.channel))
    measurement.set_stamp_ns(
        clock.ToRobot(Stamp(measurement.stamp_ns()), Stamp(message.recorded_ns), map).count());
  return true;
}

bool Relay::HearsTheRobot() const {
  return server::SteadyNow() - imu_sent_at_.load() < kRobotHeardFor;
}

void Relay::Take(const files::RawMessage& message) {
  const std::lock_guard lock(mutex_);
  if (stream_ != nullptr) return Route(message);
  held_.push_back({{message.channel, message.recorded_ns}, std::string(message.data)});
  held_bytes_ += message.data.size();
  for (; !held_.empty() &&
         (held_bytes_ > kMostHeldBytes ||
          std::abs(held_.front().message.recorded_ns - message.recorded_ns) > kLongestHoldNs);
       held_.pop_front())
    held_bytes_ -= held_.front().bytes.size();
}

void Relay::Route(const files::RawMessage& message) try {
  const std::string& topic = message.channel->topic;
  if (const auto foot = std::ranges::find(wrenches_, topic); foot != wrenches_.end())
    return TakeWrench(foot - wrenches_.begin(), message);
  for (auto [each, end] = lanes_.equal_range(topic); each != end; ++each) {
    base::IsLidar(each->second->sensor) ? TakeCloud(message, each->second)
                                        : TakeSample(message, *each->second);
  }
} catch (const std::exception& error) {
  CountDamage(message.channel->topic, error.what());
}

void Relay::TakeSample(const files::RawMessage& message, Lane& lane) {
  v1::Measurement sample;
  if (!lane.Decode(message, clock_, sample)) return;
  const Stamp stamp(sample.stamp_ns());
  if (sample.has_imu()) {
    imu_sent_at_ = server::SteadyNow();
    if (HasTick(*message.channel)) clock_.Add(stamp, Stamp(message.recorded_ns));
  }
  const bool has_joints = sample.has_joints();
  if (has_joints) frames_.SetJoints(sample.joints());
  stream_->Send(std::move(sample));
  if (has_joints && motor_namer_ && names_motors_ && outputs_.WantsJoints(stamp)) {
    v1::Measurement named;
    motor_namer_(message, named);
    if (named.has_joints()) outputs_.PublishJoints(stamp, named.joints());
  }
}

// A sample goes out whenever every foot has reported again.
void Relay::TakeWrench(size_t foot, const files::RawMessage& message) {
  v1::Measurement wrench;
  ros::TopicDecoder{ros::DecodeWrench}(message, wrench);
  forces_[foot] = wrench.foot_forces().force(0);
  if (!std::ranges::all_of(forces_, &std::optional<double>::has_value)) return;
  std::vector<double> forces;
  for (std::optional<double>& force : forces_)
    forces.push_back(*std::exchange(force, std::nullopt));
  const Stamp stamp =
      wrench_clock_.ToRobot(Stamp(wrench.stamp_ns()), Stamp(message.recorded_ns), clock_);
  stream_->Send(FootForcesMeasurement(stamp.count(), forces));
}

void Relay::TakeCloud(const files::RawMessage& message, const std::shared_ptr<Lane>& lane) {
  if (clouds_.waiting() >= kMostWaitingClouds) return;
  clouds_.Submit("", [this, channel = *message.channel, at = message.recorded_ns,
                      bytes = std::string(message.data), lane](std::chrono::nanoseconds) {
    try {
      v1::Measurement scan;
      if (!lane->Decode({&channel, at, bytes}, clock_, scan)) return;
      const std::lock_guard lock(sending_mutex_);
      if (stream_ != nullptr) stream_->Send(std::move(scan));
    } catch (const std::exception& error) {
      CountDamage(channel.topic, error.what());
    }
  });
}

void Relay::AddLanes(const ros::TopicPlan& plan) {
  decltype(lanes_) fresh;
  for (const ros::TopicPlan::Lane& lane : plan.lanes) {
    if (!lanes_.contains(lane.topic))
      fresh.emplace(lane.topic,
                    std::make_shared<Lane>(Lane{lane.sensor, ros::TopicDecoder(lane.decode)}));
  }
  lanes_.merge(fresh);
  motor_namer_ = plan.name_motors;
  frames_.SetCloudFrames(plan);
  wrenches_ = plan.wrenches;
  forces_.resize(wrenches_.size());
}

void Relay::Start(const ros::TopicPlan& plan, Stream* stream) {
  const std::scoped_lock lock(mutex_, sending_mutex_);
  stream_ = stream;
  lanes_.clear();
  clock_.Reset();
  wrench_clock_ = {};
  AddLanes(plan);
  for (Held& each : std::exchange(held_, {})) {
    each.message.data = each.bytes;
    Route(each.message);
  }
  held_bytes_ = 0;
}

void Relay::Extend(const ros::TopicPlan& plan) {
  const std::lock_guard lock(mutex_);
  AddLanes(plan);
}

void Relay::Stop() {
  const std::scoped_lock lock(mutex_, sending_mutex_);
  stream_ = nullptr;
}

void Relay::CountDamage(const std::string& topic, const std::string& reason) {
  const std::lock_guard lock(damage_mutex_);
  if (Damage& damage = damage_[topic]; damage.count++ == 0) damage.first = reason;
}

std::map<std::string, Relay::Damage> Relay::damage() const {
  const std::lock_guard lock(damage_mutex_);
  return damage_;
}

}  // namespace surefoot::bridge
