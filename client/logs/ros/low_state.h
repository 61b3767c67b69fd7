#pragma once

#include <map>
#include <string>
#include <vector>

#include "files/container.h"

namespace surefoot {

class Wire;

namespace ros {

// What Unitree's LowState says, with motors and feet in its own order.
struct LowState {
  int64_t stamp_ns = 0;
  std::vector<double> gyroscope;
  std::vector<double> accelerometer;
  std::vector<double> position;
  std::vector<double> velocity;
  std::vector<double> effort;
  std::vector<double> foot_force;
};

// LowState's layout differs from robot to robot, so it is read by the definition in the recording
// or, where there is none, by that of unitree_go or unitree_hg. Throws a std::exception for a
// damaged message.
class LowStateDecoder {
 public:
  LowState Decode(const RawMessage& raw);

 private:
  struct Field {
    std::string type;
    std::string name;  // In lower case, without underscores.
    int count = 1;     // Negative if the message gives it.
  };

  void Learn(const Channel& channel);
  void Walk(const std::string& type, int depth, Wire& wire, LowState& state);
  std::vector<double>* Destination(const std::string& type, const std::string& name,
                                   LowState& state);

  std::map<std::string, std::vector<Field>> types_;  // By name, without the package.
  std::vector<double> tick_;
  int values_left_ = 0;
  int64_t last_tick_ms_ = 0;
  int64_t last_stamp_ns_ = 0;
};

}  // namespace ros
}  // namespace surefoot
