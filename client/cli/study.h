// The runs that `surefoot compare` makes.
#pragma once

#include <string>
#include <vector>

#include "client/replay/replay.h"

namespace surefoot::cli {

// One way to run a log.
struct Variant {
  replay::ReplayOptions Options(const logs::LogOptions& log) const;

  // For its rows, under the heads of its Study.
  std::vector<std::string> cells;
  std::string label;
  std::string json;  // An object that describes it.
  std::optional<logs::SensorSet> sensors;
  std::vector<std::string> settings;
  bool minor = false;  // A report hides it at first, unless it is the best.
};

// One variant on one log.
struct Trial {
  logs::LogOptions log;
  Variant variant;
};

struct Study {
  std::vector<std::string> heads;
  std::vector<Variant> variants;
};

// The paper's study, as far as the log has the sensors for it.
Study StudyOfSensors(const logs::SensorSet& has);

// Every combination of the values of some settings, each given as KEY=A,B,C.
absl::StatusOr<Study> StudyOfSettings(const std::vector<std::string>& varied);

}  // namespace surefoot::cli
