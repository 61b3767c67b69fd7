// Seeded mixtures of faults over real and simulated logs, and how honest the estimates stay.
#pragma once

#include "tests/support/faults.h"
#include "tests/support/honesty.h"

namespace surefoot::testing {

class Campaign {
 public:
  // Simulates its logs, and loads the real ones and the learned gaits that are there.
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
    // When the last fault that may spoil the estimate ends, in seconds.
    double mended_at = -kForever;
  };
  // One to three faults, at random times and sizes. Nothing if the seed's log is absent.
  std::optional<Run> Draw(uint64_t seed) const;

  struct Result {
    Honesty honesty;
    bool recovered = false;  // Whether it is trusted from 5 s after `mended_at`.

    // What it fails, or "".
    std::string Misses() const;
  };
  static Result Judge(const Run& run);

 private:
  std::vector<Log> logs_;
};

}  // namespace surefoot::testing
