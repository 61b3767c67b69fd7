#include <gmock/gmock.h>

#include "tests/support/process.h"

namespace surefoot::testing {
namespace {

TEST(Layers, AnIncludeAgainstThemIsFound) {
  const auto check = [](const std::string& file, const std::string& included) {
    const fs::path root = Scratch("tree");
    fs::create_directories(root);
    for (const char* folder : {"core", "cmake"})
      fs::copy(fs::path(SUREFOOT_SOURCE_DIR) / folder, root / folder, fs::copy_options::recursive);
    WriteFile(root / file, "#include \"" + included + "\"\n");
    return Process("bash", {SUREFOOT_SOURCE_DIR "/.ci/layers", root}).Wait().exit_code;
  };
  EXPECT_EQ(check("core/gps/new.h", "core/health/monitor.h"), 0);
  EXPECT_NE(check("core/gps/new.h", "core/legs/leg_input.h"), 0);
  EXPECT_NE(check("core/health/new.h", "core/gps/gps_input.h"), 0);
  EXPECT_NE(check("core/estimate.h", "core/base/ring.h"), 0);
  EXPECT_NE(check("core/gps/new.h", "files/bytes.h"), 0);
  EXPECT_NE(check("core/unlisted/new.h", "core/types.h"), 0);
}

}  // namespace
}  // namespace surefoot::testing
