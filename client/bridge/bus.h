#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace surefoot::bridge {

// A DDS domain, in the names of ROS: topic "/x", and type "package/Name".
class Bus {
 public:
  // What all of a topic's publishers offer.
  struct Offer {
    std::string type;
    bool reliable = true;
    bool latched = true;
    bool operator==(const Offer&) const = default;
  };

  // Destroying it waits for a call that is under way.
  class Subscription {
   public:
    using Take = std::function<void(std::string_view bytes)>;
    ~Subscription();

   private:
    friend Bus;
    Take take_;
    int32_t reader_ = 0;
  };

  // Thread safe. It never waits for a reader.
  struct Publisher {
    void Write(std::string_view bytes) const;
    int32_t writer = 0;
  };

  // It uses that one network interface, and nothing else.
  static absl::StatusOr<std::unique_ptr<Bus>> Open(const std::string& interface, int domain);
  ~Bus();

  // By topic, of other programs' publishers that are there now.
  std::map<std::string, Offer> Offers();

  // `take` is called on Cyclone's threads.
  absl::StatusOr<std::unique_ptr<Subscription>> Subscribe(const std::string& topic,
                                                          const Offer& offer,
                                                          Subscription::Take take);
  absl::StatusOr<Publisher> Advertise(const std::string& topic, const std::string& type);

 private:
  Bus() = default;
  absl::StatusOr<int32_t> Topic(const std::string& topic, const std::string& type);

  int32_t domain_ = 0;
  int32_t participant_ = 0;
  int32_t discovery_ = 0;
  std::map<std::pair<std::string, std::string>, int32_t> topics_;
  std::map<uint64_t, std::pair<std::string, Offer>> publishers_;
};

}  // namespace surefoot::bridge
