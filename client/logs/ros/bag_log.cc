#include "client/logs/ros/bag_log.h"

#include "client/logs/ros/messages.h"
#include "client/logs/ros/topic_plan.h"
#include "client/logs/ros/topic_sources.h"

namespace surefoot::ros {
namespace {

Catalogue CatalogueOf(const std::shared_ptr<Bag>& bag) {
  Catalogue catalogue = {bag->name};
  for (const auto& [name, topic] : bag->topics())
    catalogue.topics.push_back({name, topic.type, topic.count});
  catalogue.peek = [bag](const std::string& topic, int count, const auto& use) {
    Bag::Cursor cursor(bag, bag->topics().at(topic));
    for (files::RawMessage raw; count-- > 0 && cursor.Next(raw).value_or(false);) use(raw);
  };
  return catalogue;
}

}  // namespace

absl::Status OpenBag(const std::shared_ptr<Bag>& bag, const logs::LogOptions& options,
                     logs::LogParts& log) {
  for (const auto& [name, topic] : bag->topics())
    log.contents.push_back(absl::StrCat(name, "  ", topic.type, "  ", topic.count));
  SUREFOOT_ASSIGN_OR_RETURN(TopicPlan plan, PlanTopics(CatalogueOf(bag), options, log.config));
  const auto source = [&](const std::string& topic, Decoder decode) {
    return TopicSource({bag, bag->topics().at(topic)}, std::move(decode), options.warn);
  };
  std::vector<std::unique_ptr<logs::Source>> feet;
  for (const std::string& topic : plan.wrenches) feet.push_back(source(topic, DecodeWrench));
  if (!feet.empty()) log.lanes.push_back({Sensor::kLegs, JoinForces(std::move(feet))});
  for (TopicPlan::Lane& lane : plan.lanes)
    log.lanes.push_back({lane.sensor, source(lane.topic, std::move(lane.decode))});

  const std::string& truth = log.config.log().truth_topic();
  if (truth.empty()) return absl::OkStatus();
  // The truth is read on another thread than the sensors.
  SUREFOOT_ASSIGN_OR_RETURN(const auto own_bag, Bag::Open(options.path, [](const std::string&) {}));
  SUREFOOT_ASSIGN_OR_RETURN(log.truth,
                            OpenPoseTopic(own_bag, truth, "log.truth_topic", options.warn));
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<logs::PoseSource>> OpenPoseTopic(const std::shared_ptr<Bag>& bag,
                                                                const std::string& topic,
                                                                const std::string& key,
                                                                const logs::Warn& warn) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::string chosen,
                            ChoosePoseTopic(CatalogueOf(bag), topic, key));
  return PoseTopicSource({bag, bag->topics().at(chosen)}, warn);
}

}  // namespace surefoot::ros
