// Finds a robot's extrinsics, clocks and leg geometry from one walk.
#pragma once

#include <map>

#include "client/calibrate/walk.h"

namespace surefoot::calibrate {

struct Result {
  // A setting that was looked for. Its value is in `config`.
  struct Found {
    std::vector<double> std;  // In SI units; a rotation's are about the body's axes.
    std::string left;         // What the walk did not show, and what would. Empty if it showed all.
    bool changed = false;
  };
  // How far a sensor is from the path, in m/s.
  struct Misfit {
    std::string what;
    double before = 0;
    double after = 0;
  };

  Config config;
  std::map<std::string, Found> found;  // By key.
  std::vector<Misfit> misfits;
  std::vector<std::string> notes;
};

// The walk's truth is used if it has one.
absl::StatusOr<Result> Calibrate(const Walk& walk, const Config& config, const Progress& progress);

}  // namespace surefoot::calibrate
