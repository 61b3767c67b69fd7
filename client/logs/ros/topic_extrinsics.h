#pragma once

#include "client/logs/ros/topic_plan.h"

namespace surefoot::ros {

// Fills in the extrinsics of the `chosen` topics' sensors where the settings leave them open: from
// /tf_static, or else by a link of the URDF if the joints on the way to it are among those `sent`.
void FindExtrinsics(const Catalogue& catalogue, const PerSensor<const TopicInfo*>& chosen,
                    const Names& sent, const logs::Warn& warn, v1::SessionConfig& config);

}  // namespace surefoot::ros
