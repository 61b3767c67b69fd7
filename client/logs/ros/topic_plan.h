// Which of a robot's topics to read, and how. Bags and the bridge both go by this.
#pragma once

#include <string>
#include <vector>

#include "client/logs/log_settings.h"
#include "client/logs/ros/catalogue.h"
#include "client/logs/ros/decoders.h"

namespace surefoot::ros {

struct TopicPlan {
  struct Lane {
    Sensor sensor;
    std::string topic;
    Decoder decode;
    std::string frame;  // Of a LiDAR's clouds.
  };
  std::vector<Lane> lanes;            // The IMU's is the last.
  std::vector<std::string> wrenches;  // In the order of robot.feet.
  std::vector<std::string> awaited;   // Chosen, but without a message so far.
  // If the joints' topic does not name them: gives all of the URDF's that it has, by name.
  Decoder name_motors;
};

// Also fills in what `config` leaves open and the topics show: the robot, mountings, topics' names.
absl::StatusOr<TopicPlan> PlanTopics(const Catalogue& catalogue, const logs::LogOptions& options,
                                     v1::SessionConfig& config);

// A robot's own odometry looks just like a truth, so such a topic is never guessed.
absl::StatusOr<std::string> ChoosePoseTopic(const Catalogue& catalogue, const std::string& name,
                                            const std::string& key);

}  // namespace surefoot::ros
