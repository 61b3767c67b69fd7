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

TEST(Names, TwoTypesOfOneNameAreFound) {
  const fs::path first = Scratch("first.h");
  const fs::path second = Scratch("second.cc");
  WriteFile(first, "namespace a {\nstruct Link {};\n}  // namespace a\n");
  const auto check = [&](const std::string& source) {
    WriteFile(second, source);
    return Process("bash", {SUREFOOT_SOURCE_DIR "/.ci/names", first, second}).Wait().exit_code;
  };
  EXPECT_EQ(check("namespace a {\nclass Link final : public B {\n"), 1);
  EXPECT_EQ(check("namespace a {\nnamespace {\n}  // namespace\nenum class Link {\n"), 1);
  EXPECT_EQ(check("namespace a {\nstruct Link;\n"), 0);
  EXPECT_EQ(check("namespace a {\nnamespace {\nstruct Link {\n"), 0);
  EXPECT_EQ(check("namespace b {\nstruct Link {\n"), 0);
}

}  // namespace
}  // namespace surefoot::testing
