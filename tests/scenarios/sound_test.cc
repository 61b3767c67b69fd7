// A sound robot is left alone, and no defence harms it. `./dev accuracy sound` prints the table.
#include <gtest/gtest.h>

#include "tests/support/sound_logs.h"

namespace surefoot::testing {
namespace {

TEST(Sound, RecordedRobotsAreLeftAlone) {
  SKIP_WITHOUT_RECORDINGS();
  for (const SoundLog& log : RecordedSoundLogs())
    EXPECT_EQ(SoundnessOf(log).Misses(log.rough), "") << log.name;
}

TEST(Sound, SimulatedRobotsAreLeftAlone) {
  const std::vector<SoundLog> logs = SimulatedSoundLogs();
  for (const SoundLog& log : std::span(logs).first(SeedsToRun(6, logs.size())))
    EXPECT_EQ(SoundnessOf(log).Misses(log.rough), "") << log.name;
}

}  // namespace
}  // namespace surefoot::testing
