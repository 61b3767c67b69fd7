// Seeded mixtures of faults over real and simulated logs, and how honest the estimates stay.
#pragma once

#include "tests/support/faults.h"

namespace surefoot::testing {

struct Honesty {
  // The share of the poses that are marked untrusted, or within three deviations on each axis.
  double honest = 0;
  double untrusted = 0;
  bool trusted_at_end = false;
  double nees = 0;  // Of the position, for each axis, over the trusted poses.
  double worst_m = 0;
  double odom_leap_m = 0;  // The most that `odom` moves between estimates, beyond 3 m/s.
};
// `truth_std_m` is how well the truth itself is known.
Honesty HonestyOf(const Outcome& outcome, const Scenario& scenario, double truth_std_m = 0);

class Campaign {
 public:
  // Simulates its logs, and loads the real ones that are there.
  Campaign();

  struct Log {
    std::string name;
    Scenario scenario;
    double truth_std_m = 0;
  };
  const std::vector<Log>& logs() const { return logs_; }

  struct Run {
    const Log* log = nullptr;
    std::string faults;
    Scenario scenario;
  };
  // One to three faults, at random times and sizes. Nothing if the seed's log is absent.
  std::optional<Run> Draw(uint64_t seed) const;

 private:
  std::vector<Log> logs_;
};

}  // namespace surefoot::testing
