#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "client/bridge/bus.h"
#include "client/bridge/clocks.h"
#include "client/bridge/sole_publisher.h"
#include "client/logs/ros/topic_plan.h"

namespace surefoot::bridge {

// Finds a robot's topics, listens to those that are needed, and works out the settings from them.
// It is for one thread; only `take` is called on others.
class Topics {
 public:
  using Take = std::function<void(const files::RawMessage&)>;

  // `take` gets the sensors' messages, and those of `also_read` and of the static transforms.
  Topics(Bus& bus, const RosClock& clock, v1::SessionConfig given, logs::SensorSet wanted,
         std::vector<ros::TopicInfo> also_read, Take take)
      : bus_(bus),
        clock_(clock),
        given_(std::move(given)),
        wanted_(wanted),
        also_read_(std::move(also_read)),
        take_(std::move(take)) {}

  // Looks again. Returns whether the plan has been made anew.
  bool Poll();

  const ros::TopicPlan& plan() const { return plan_; }
  const v1::SessionConfig& config() const { return config_; }

  // For people: each sensor's topic, and what is missing or wrong.
  std::vector<std::string> Found() const;
  const std::vector<std::string>& missing() const { return missing_; }
  std::vector<std::string> SecondPublishers();

  // Whether another program publishes it now.
  bool IsOffered(const std::string& topic) const { return offers_.contains(topic); }

 private:
  // A topic is never forgotten, since its publisher may be restarting.
  struct Known {
    Bus::Offer offer;
    files::Channel channel;
    std::deque<std::string> samples;  // The starts of some of its messages, to plan by.
    SolePublisher publisher;
    std::unique_ptr<Bus::Subscription> subscription;
  };

  void Receive(Known& topic, bool is_sensor, std::string_view bytes, uint64_t publisher);
  void Keep(Known& topic, std::string_view bytes);
  void Plan();
  void NoteMissing();
  void Listen();

  Bus& bus_;
  const RosClock& clock_;
  v1::SessionConfig given_;
  const logs::SensorSet wanted_;
  const std::vector<ros::TopicInfo> also_read_;
  const Take take_;
  std::map<std::string, Bus::Offer> offers_;
  ros::TopicPlan plan_;
  v1::SessionConfig config_;
  std::vector<std::string> missing_;

  std::mutex mutex_;  // For the samples, the publishers, and the next.
  bool changed_ = true;
  std::map<std::string, Known> topics_;
};

}  // namespace surefoot::bridge
