// How the legs are read from a topic of joints, and from the topics beside it.
#pragma once

#include "client/logs/ros/topic_plan.h"

namespace surefoot::ros {

// The joints that the topic has, under the URDF's names. A list of motors has them in its order.
absl::StatusOr<Names> JointsIn(const Catalogue& catalogue, const TopicInfo& topic,
                               const v1::SessionConfig& config);

// The place of each name in `all`, up to the first that is missing.
std::vector<size_t> SlotsOf(const Names& names, const Names& all);

// Adds the lanes of the joints, and of whatever shows contact. `sent` is from JointsIn.
absl::Status PlanLegs(const Catalogue& catalogue, const TopicInfo& topic, const Names& sent,
                      const v1::SessionConfig& config, TopicPlan& plan);

}  // namespace surefoot::ros
