#include "tests/support/simulated.h"

#include <gmock/gmock.h>

namespace surefoot::testing {
namespace {

std::map<fs::path, std::string> FilesOf(const fs::path& folder) {
  std::map<fs::path, std::string> files;
  for (const fs::path& path : fs::recursive_directory_iterator(folder))
    files[path.lexically_relative(folder)] = fs::is_directory(path) ? "" : ReadFile(path);
  return files;
}

TEST(Simulated, AWalkThatIsCutFromASharedOneHasTheBytesOfItsOwnSimulation) {
  if (std::getenv("SUREFOOT_SHARED_LOGS") == nullptr) GTEST_SKIP() << "only ctest shares logs";
  for (const sim::SimulationOptions& options :
       {sim::SimulationOptions{.seconds = 2.5, .lidar = false},
        {.world = sim::WorldKind::kOutdoor, .seconds = 2.5}}) {
    const fs::path own = Scratch("log");
    Must(sim::Simulate(options, own));
    const fs::path cut = Simulated(options);
    EXPECT_EQ(fs::is_symlink(cut / "scans/0.000.pcd"), options.lidar);
    EXPECT_TRUE(FilesOf(cut) == FilesOf(own));
  }
}

}  // namespace
}  // namespace surefoot::testing
