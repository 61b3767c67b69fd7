// A map's file: what an earlier release wrote, and what no release did.
#include <gmock/gmock.h>
#include <zlib.h>

#include "core/pipeline/pipeline.h"
#include "tests/support/files.h"
#include "tests/support/grid_score.h"
#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

// Release 819c78d writes these very bytes.
std::string StoredMap() { return ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap"); }

// With the checksum made right again.
std::string Patched(std::string bytes, size_t at, const std::string& patch) {
  bytes.replace(at, patch.size(), patch);
  const auto checksum = static_cast<uint32_t>(
      crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size() - 4));
  return bytes.replace(bytes.size() - 4, 4, reinterpret_cast<const char*>(&checksum), 4);
}

TEST(MapFile, TheFirstVersionOpensWholeAndARobotIsFoundInIt) {
  const SharedMap map = Must(ReadMap(StoredMap()));
  EXPECT_TRUE(WriteMap(*map) == StoredMap());
  const SharedMap again = Must(ReadMap(WriteMap(maps::WithOccupancies(*map))));
  EXPECT_TRUE(again->Extends(*map));
  const maps::OccupancyGrid grid = GridOf(*again);
  EXPECT_EQ(grid.At({0, 4}), maps::OccupancyGrid::Cell::kFree);
  EXPECT_EQ(grid.At({4, 4}), maps::OccupancyGrid::Cell::kUnknown);
  Surveyor surveyor({.map = {.given = map}, .scan_m = 0.1});
  surveyor.Walk(Hotel(1, 1, 1), {{0.5, 3, kCarriedAtM}, {0, 5, kCarriedAtM}});
  const Surveyor::Moment& last = surveyor.moments().back();
  EXPECT_EQ(last.estimate.health.map.state, MapState::kLocalized);
  EXPECT_LT((last.estimate.world_from_body.position - last.truth.position).norm(), 0.05);
}

TEST(MapFile, ADamagedOrForeignOneIsRefused) {
  const std::string bytes = StoredMap();
  const auto error = [](const std::string& given) { return ReadMap(given).status().ToString(); };
  EXPECT_THAT(error(""), HasSubstr("not a Surefoot map"));
  EXPECT_THAT(error("# .PCD v0.7\n"), HasSubstr("not a Surefoot map"));
  for (size_t at = 8; at < bytes.size(); at += 1 + at / 3) {
    EXPECT_THAT(error(bytes.substr(0, at)), HasSubstr("damaged or cut short")) << at;
    std::string flipped = bytes;
    flipped[at] ^= 4;
    EXPECT_THAT(error(flipped), HasSubstr("damaged or cut short")) << at;
  }
  EXPECT_THAT(error(Patched(bytes, 8, "\x03")), HasSubstr("Upgrade Surefoot"));
  // The number of keyframes, and then the first one's rotation.
  EXPECT_THAT(error(Patched(bytes, 13, "\xff\xff\xff\xff")), HasSubstr("never writes"));
  EXPECT_THAT(error(Patched(bytes, 17, std::string(8, '\xff'))), HasSubstr("never writes"));
}

}  // namespace
}  // namespace surefoot::testing
