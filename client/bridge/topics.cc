#include "client/bridge/topics.h"

#include <algorithm>
#include <chrono>
#include <set>

#include "core/base/public_types.h"

namespace surefoot::bridge {
namespace {

bool IsDescription(const files::Channel& channel) {
  return channel.type == "std_msgs/String" && channel.topic.ends_with("robot_description");
}
bool IsStaticTf(const files::Channel& channel) {
  return channel.type == "tf2_msgs/TFMessage" && channel.topic.ends_with("tf_static");
}

// Several publishers may each have some of the joints.
bool HasJoints(const files::Channel& channel) { return channel.type == "sensor_msgs/JointState"; }

}  // namespace

bool Topics::Poll() {
  offers_ = bus_.Offers();
  for (const auto& [name, offer] : offers_) {
    if (topics_.size() == files::kMaxTopics && !topics_.contains(name)) continue;
    Known& topic = topics_[name];
    if (topic.offer == offer || (!topic.channel.type.empty() && topic.channel.type != offer.type))
      continue;
    // A reader that asks for more than a publisher offers would hear nothing of it.
    topic.subscription.reset();
    topic.offer = offer;
    if (topic.channel.type.empty()) topic.channel = {name, offer.type, "cdr"};
    const std::lock_guard lock(mutex_);
    changed_ = true;
  }
  if (const std::lock_guard lock(mutex_); !std::exchange(changed_, false)) return false;
  Plan();
  NoteMissing();
  Listen();
  return true;
}

void Topics::Receive(Known& topic, bool is_sensor, std::string_view bytes, uint64_t publisher) {
  if (is_sensor && !HasJoints(topic.channel)) {
    const std::lock_guard lock(mutex_);
    if (!topic.publisher.Admits(publisher, SolePublisher::Clock::now())) return;
  }
  if (!IsDescription(topic.channel)) take_({&topic.channel, clock_.Now().count(), bytes});
  Keep(topic, bytes);
}

std::vector<std::string> Topics::SecondPublishers() {
  std::vector<std::string> lines;
  const std::lock_guard lock(mutex_);
  for (const auto& [name, topic] : topics_) {
    if (const auto rivals = topic.publisher.Rivals(SolePublisher::Clock::now())) {
      lines.push_back(absl::StrCat(name, " has two publishers. ", bus_.NameOf(rivals->first),
                                   " is read, and ", bus_.NameOf(rivals->second),
                                   " is not. 'ros2 topic info --verbose' shows them by these GIDs. "
                                   "Stop one, or give it another domain."));
    }
  }
  return lines;
}

void Topics::Keep(Known& topic, std::string_view bytes) {
  const bool whole = IsDescription(topic.channel) || IsStaticTf(topic.channel);
  const bool joints = HasJoints(topic.channel);
  constexpr size_t kHeaderBytes = 512;
  constexpr size_t kJointBytes = 1 << 16;
  constexpr size_t kMost = 256;
  bytes = bytes.substr(0, whole ? bytes.size() : joints ? kJointBytes : kHeaderBytes);

  const std::lock_guard lock(mutex_);
  std::deque<std::string>& samples = topic.samples;
  const bool news = whole    ? std::ranges::count(samples, bytes) == 0
                    : joints ? std::ranges::count(samples, bytes.size(), &std::string::size) == 0 ||
                                   samples.size() < 16
                             : samples.empty();
  if (!news || (joints && samples.size() == kMost)) return;
  if (IsDescription(topic.channel)) samples.clear();
  if (samples.size() == kMost) samples.pop_front();
  samples.emplace_back(bytes);
  changed_ = true;
}

void Topics::Plan() {
  ros::Catalogue catalogue = {.name = "DDS", .live = true};
  for (const auto& [name, topic] : topics_) {
    const std::lock_guard lock(mutex_);
    catalogue.topics.push_back({name, topic.channel.type, topic.samples.size()});
  }
  catalogue.peek = [this](const std::string& name, int count, const auto& use) {
    const Known& topic = topics_.at(name);
    std::unique_lock lock(mutex_);
    const std::deque<std::string> samples = topic.samples;
    lock.unlock();
    for (const std::string& bytes : samples) {
      if (count-- > 0) use({&topic.channel, 0, bytes});
    }
  };

  config_ = given_;
  missing_.clear();
  const logs::LogOptions options = {
      .wanted = wanted_,
      .warn = [this](const std::string& problem) { missing_.push_back(problem); },
      .guessing = true};
  plan_ = ros::PlanTopics(catalogue, options, config_).value_or(ros::TopicPlan());

  // A topic that is in use stays so, whatever turns up later.
  v1::LogConfig& kept = *given_.mutable_log();
  const PerSensor<std::string*> keys = {{kept.mutable_imu_topic(), kept.mutable_joints_topic(),
                                         kept.mutable_lidar_topic(), kept.mutable_gps_topic(),
                                         kept.mutable_odometry_topic(), kept.mutable_pose_topic()}};
  std::vector<std::string> further_lidars;
  for (const ros::TopicPlan::Lane& lane : plan_.lanes) {
    if (keys[lane.sensor] != nullptr) {
      *keys[lane.sensor] = lane.topic;
    } else {
      further_lidars.push_back(lane.topic);
    }
  }
  if (std::ssize(further_lidars) == given_.lidars_size())
    kept.mutable_lidar_topics()->Assign(further_lidars.begin(), further_lidars.end());
}

void Topics::NoteMissing() {
  for (const std::string& topic : std::set(plan_.awaited.begin(), plan_.awaited.end()))
    missing_.push_back(topic + " has a publisher, and no message yet.");
  if (!missing_.empty()) return;
  const auto lacks = [&](Sensor sensor) {
    return std::ranges::count(plan_.lanes, sensor, &ros::TopicPlan::Lane::sensor) == 0;
  };
  if (wanted_.imu && lacks(Sensor::kImu))
    missing_.emplace_back(
        "no IMU yet: waiting for an Imu or a LowState. Check --interface and --domain.");
  if (wanted_.legs && lacks(Sensor::kLegs))
    missing_.emplace_back(
        "no legs yet: waiting for a JointState or a LowState. Without legs, give --without legs.");
  if (wanted_.lidar && lacks(Sensor::kLidar) && logs::HasExtrinsics(given_.lidar()))
    missing_.emplace_back("no LiDAR yet: waiting for a PointCloud2 or a Livox CustomMsg.");
  if (wanted_.gps && lacks(Sensor::kGps) && given_.has_gps())
    missing_.emplace_back("no GPS yet: waiting for a NavSatFix.");
}

void Topics::Listen() {
  std::set<std::string> needed(plan_.awaited.begin(), plan_.awaited.end());
  needed.insert(plan_.wrenches.begin(), plan_.wrenches.end());
  for (const ros::TopicPlan::Lane& lane : plan_.lanes) needed.insert(lane.topic);
  // Even while something else keeps the legs from being used, their names are wanted.
  needed.insert(config_.log().joints_topic());
  for (auto& [name, topic] : topics_) {
    const bool settings = IsDescription(topic.channel) || IsStaticTf(topic.channel);
    const bool is_sensor = needed.contains(name);
    const bool is_read =
        is_sensor || settings ||
        std::ranges::any_of(also_read_, [&channel = topic.channel](const ros::TopicInfo& each) {
          return each.name == channel.topic && each.type == channel.type;
        });
    if (!is_read) topic.subscription.reset();
    if (!is_read || topic.subscription != nullptr) continue;
    Bus::Offer offer = topic.offer;
    offer.latched = offer.latched && settings;
    auto subscription = bus_.Subscribe(
        name, offer, [this, &known = topic, is_sensor](std::string_view bytes, uint64_t publisher) {
          Receive(known, is_sensor, bytes, publisher);
        });
    subscription.ok() ? void(topic.subscription = *std::move(subscription))
                      : missing_.push_back(std::string(subscription.status().message()));
  }
}

std::vector<std::string> Topics::Found() const {
  std::vector<std::string> lines;
  const auto add = [&](const char* what, const std::string& name) {
    const Bus::Offer& offer = topics_.at(name).offer;
    std::string line = absl::StrCat(what, ": ", name, " (", offer.type,
                                    offer.reliable ? ", reliable)" : ", best effort)");
    if (std::ranges::count(lines, line) == 0) lines.push_back(std::move(line));
  };
  for (const ros::TopicPlan::Lane& lane : plan_.lanes)
    add(base::kSensorNames[lane.sensor], lane.topic);
  for (const std::string& name : plan_.wrenches) add("foot", name);
  return lines;
}

}  // namespace surefoot::bridge
