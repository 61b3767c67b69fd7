// The yardstick: logs of robots with nothing wrong, and whether they are left alone.
#pragma once

#include "tests/support/honesty.h"

namespace surefoot::testing {

struct SoundLog {
  std::string name;
  std::function<Scenario()> load;
  // Of a real truth. With GPS it is the receiver's own, or there is none, and only trust is judged.
  double truth_std_m = 0;
  // It slips, drags its feet or falls, so it may rightly be marked.
  bool rough = false;
};

// The learned gaits and the real recordings, as far as they are there.
std::vector<SoundLog> RecordedSoundLogs();

// The simulator's worlds, robots and sets of sensors.
std::vector<SoundLog> SimulatedSoundLogs();

struct Soundness {
  // What it fails of the yardstick, or "".
  std::string Misses(bool rough) const;

  std::optional<double> ate_m;  // Nothing without a truth.
  double ate_without_integrity_m = 0;
  Honesty honesty;
  std::vector<std::string> faults;  // The codes of the events that warned.
};
Soundness SoundnessOf(const SoundLog& log);

}  // namespace surefoot::testing
