// The campaign of docs/accuracy.md: surefoot_campaign [FIRST_SEED [COUNT]].
#include "tests/support/campaign.h"

#include <iostream>
#include <map>

#include "absl/strings/str_format.h"

namespace surefoot::testing {
namespace {

constexpr double kLeastHonest = 0.95;
constexpr double kLargestLeapM = 0.05;

std::string Describe(const Honesty& honesty) {
  return absl::StrFormat(
      "honest %5.1f%%, untrusted %5.1f%%, NEES %.2f, worst trusted error %.2f m, odom leap %.3f m",
      100 * honesty.honest, 100 * honesty.untrusted, honesty.nees, honesty.worst_m,
      honesty.odom_leap_m);
}

// Returns how many runs fail.
int Run(uint64_t first, uint64_t count) {
  const Campaign campaign;
  for (const Campaign::Log& log : campaign.logs()) {
    std::cout << absl::StrFormat(
        "clean %-20s %s\n", log.name,
        Describe(HonestyOf(Play(log.scenario), log.scenario, log.truth_std_m)));
  }
  struct Tally {
    int runs = 0;
    int dishonest = 0;
    int leaping = 0;
    int trusted_at_end = 0;
    double untrusted = 0;
  };
  std::map<std::string, Tally> tallies;
  int failures = 0;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    const std::optional<Campaign::Run> run = campaign.Draw(seed);
    if (!run) continue;
    const Honesty honesty = HonestyOf(Play(run->scenario), run->scenario, run->log->truth_std_m);
    const bool dishonest = honesty.honest < kLeastHonest;
    const bool leaping = honesty.odom_leap_m > kLargestLeapM;
    Tally& tally = tallies[run->log->name];
    tally = {tally.runs + 1, tally.dishonest + (dishonest ? 1 : 0),
             tally.leaping + (leaping ? 1 : 0),
             tally.trusted_at_end + (honesty.trusted_at_end ? 1 : 0),
             tally.untrusted + honesty.untrusted};
    if (!dishonest && !leaping) continue;
    ++failures;
    std::cout << "seed " << seed << ", " << run->log->name << ": " << run->faults << "\n    "
              << Describe(honesty) << std::endl;
  }
  std::cout << "\n| Log | Runs | Under 95% honest | `odom` leaps | Poses untrusted | Trusted at "
               "the end |\n|---|---|---|---|---|---|\n";
  for (const auto& [name, tally] : tallies) {
    std::cout << absl::StrFormat("| %s | %d | %d | %d | %.0f%% | %d |\n", name, tally.runs,
                                 tally.dishonest, tally.leaping, 100 * tally.untrusted / tally.runs,
                                 tally.trusted_at_end);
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
