// The campaign of docs/accuracy.md: surefoot_campaign [FIRST_SEED [COUNT]].
#include "tests/support/campaign.h"

#include <iostream>
#include <map>

#include "absl/strings/str_format.h"

namespace surefoot::testing {
namespace {

// Returns how many runs fail.
int Run(uint64_t first, uint64_t count) {
  const Campaign campaign;
  struct Tally {
    int runs = 0;
    int failures = 0;
    double honest = 0;
    double least_honest = 1;
    double available = 0;
  };
  std::map<std::string, Tally> tallies;
  int failures = 0;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    const std::optional<Campaign::Run> run = campaign.Draw(seed);
    if (!run) continue;
    const Campaign::Result result = Campaign::Judge(*run);
    const Honesty& honesty = result.honesty;
    Tally& tally = tallies[run->log->name.starts_with("gaits/") ? "learned gaits" : run->log->name];
    ++tally.runs;
    tally.honest += honesty.position;
    tally.least_honest = std::min(tally.least_honest, honesty.position);
    tally.available += honesty.available;
    if (result.Misses().empty()) continue;
    ++tally.failures;
    ++failures;
    std::cout << absl::StrFormat(
                     "seed %d, %s: %s\n    misses %s: honest %.1f%%, available %.1f%%, worst valid "
                     "error %.2f m, odom leap %.3f m",
                     seed, run->log->name, run->faults, result.Misses(), 100 * honesty.position,
                     100 * honesty.available, honesty.worst_m, honesty.odom_leap_m)
              << std::endl;
  }
  std::cout
      << "\n| Log | Runs | That miss | Honest: mean; least | Available |\n|---|---|---|---|---|\n";
  for (const auto& [name, tally] : tallies) {
    std::cout << absl::StrFormat("| %s | %d | %d | %.1f%%; %.0f%% | %.0f%% |\n", name, tally.runs,
                                 tally.failures, 100 * tally.honest / tally.runs,
                                 100 * tally.least_honest, 100 * tally.available / tally.runs);
  }
  return failures;
}

}  // namespace
}  // namespace surefoot::testing

int main(int argc, char** argv) try {
  return surefoot::testing::Run(argc > 1 ? std::stoull(argv[1]) : 1,
                                argc > 2 ? std::stoull(argv[2]) : 1000) == 0
             ? 0
             : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
