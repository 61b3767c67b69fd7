#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/logs/ros/encoders.h"

namespace surefoot::bridge {

// A DDS domain, in the names of ROS: topic "/x", and type "package/Name".
class Bus {
 public:
  // What all of a topic's publishers offer.
  struct Offer {
    std::string type;
    bool reliable = true;
    bool latched = true;
    std::string type_hash;  // Empty if they give none.
    bool operator==(const Offer&) const = default;
  };

  // Destroying it waits for a call that is under way.
  class Subscription {
   public:
    using Take = std::function<void(std::string_view bytes, uint64_t publisher)>;
    ~Subscription();

   private:
    friend Bus;
    Take take_;
    int32_t reader_ = 0;
  };

  // Thread safe. It never waits for a reader.
  struct Publisher {
    // Returns false if a reader is so far behind that the message was not taken.
    bool Write(std::string_view bytes) const;
    bool HasReaders() const;
    int32_t writer = 0;
  };

  // What a publisher keeps for a reader that lags: many messages, a few large ones, or the last
  // one, which a reader that comes later gets too.
  enum class History : uint8_t { kMany, kFew, kLatched };

  // It uses those network interfaces, and any that CYCLONEDDS_URI adds. The settings there win.
  static absl::StatusOr<std::unique_ptr<Bus>> Open(const std::vector<std::string>& interfaces,
                                                   int domain);
  ~Bus();

  // By topic, of other programs' publishers that are there now.
  std::map<std::string, Offer> Offers();

  // For people: which program a publisher of the last Offers belongs to.
  std::string NameOf(uint64_t publisher) const;

  // `take` is called on Cyclone's threads, and never with what this bus writes.
  absl::StatusOr<std::unique_ptr<Subscription>> Subscribe(const std::string& topic,
                                                          const Offer& offer,
                                                          Subscription::Take take);
  absl::StatusOr<Publisher> Advertise(const std::string& topic, const ros::MessageType& type,
                                      History history);

 private:
  Bus() = default;
  absl::StatusOr<int32_t> Topic(const std::string& topic, const std::string& type);

  int32_t domain_ = 0;
  int32_t participant_ = 0;
  int32_t discovery_ = 0;
  std::map<std::pair<std::string, std::string>, int32_t> topics_;
  struct Other {
    std::string topic;
    Offer offer;
    std::string name;
  };
  std::map<uint64_t, Other> publishers_;
};

}  // namespace surefoot::bridge
