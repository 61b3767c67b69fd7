#pragma once

#include "client/logs/ros/topic_plan.h"

namespace surefoot::ros {

// Warns of the topics that look like a sensor's and are not read, and of a robot without leg data.
// `given` has the settings as the user gave them: what is left out on purpose needs no word.
void WarnOfPassedOver(const Catalogue& catalogue, const TopicPlan& plan,
                      const v1::SessionConfig& given, const logs::LogOptions& options);

}  // namespace surefoot::ros
