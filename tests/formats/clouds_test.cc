#include <gmock/gmock.h>
#include <pcl/point_types.h>

#include "client/library/pcl.h"
#include "client/logs/cloud_file.h"
#include "server/convert/measurements.h"
#include "tests/support/files.h"

namespace surefoot::testing {
namespace {

std::vector<ScanPoint> PointsOf(const v1::Measurement& scan) {
  return std::get<Scan>(Must(convert::MeasurementDecoder({}, {}).Decode(scan))).points;
}

// Two points, with the time field unaligned as Livox has it.
template <typename T>
std::pair<float, float> Times(const char* name, CloudView::Type type, T first, T second) {
  std::array<uint8_t, 60> data{};
  for (const int i : {0, 1}) {
    const float x = 1;
    std::memcpy(&data[size_t{30} * i], &x, sizeof x);
    std::memcpy(&data[size_t{30} * i + 18], i == 0 ? &first : &second, sizeof first);
  }
  const CloudView cloud = {.fields = {{"x", 0}, {"y", 4}, {"z", 8}, {name, 18, type}},
                           .width = 1,
                           .height = 2,
                           .point_step = 26,
                           .row_step = 30,
                           .data = data};
  const std::vector<ScanPoint> points =
      PointsOf(Must(ScanMeasurement(1'700'000'000'000'000'000, cloud)));
  return {points[0].time, points[1].time};
}

auto Near(float first, float second) {
  return ::testing::Pair(::testing::FloatNear(first, 1e-6F), ::testing::FloatNear(second, 1e-6F));
}

TEST(Clouds, EveryDriversTimesAreFound) {
  using Type = CloudView::Type;
  EXPECT_THAT(Times("time", Type::kFloat32, -0.1F, 0.F), Near(-0.1F, 0));               // Velodyne
  EXPECT_THAT(Times("t", Type::kUint32, 0U, 99'000'000U), Near(0, 0.099F));             // Ouster
  EXPECT_THAT(Times("timestamp", Type::kFloat64, 1.7e9, 1.7e9 + 0.1), Near(0, 0.1F));   // Hesai
  EXPECT_THAT(Times("timestamp", Type::kFloat64, 1.7e9 - 0.1, 1.7e9), Near(-0.1F, 0));  // RoboSense
  EXPECT_THAT(Times("timestamp", Type::kFloat64, 1.7e18, 1.7e18 + 1e8), Near(0, 0.1F));  // Livox
  EXPECT_THAT(Times("timestamp", Type::kFloat64, 512.3, 512.4), Near(0, 0.1F));  // Its own clock
  EXPECT_THAT(Times("time", Type::kFloat32, 5.F, 5.F), Near(0, 0));
}

TEST(Clouds, OneWildTimeDoesNotChangeTheOthers) {
  std::vector<std::array<float, 4>> data(1000);
  for (size_t i = 0; i < data.size(); ++i) data[i] = {1, 2, 3, 1e-4F * static_cast<float>(i)};
  data[0][3] = 3.6F;
  const CloudView cloud = {.fields = {{"x", 0}, {"y", 4}, {"z", 8}, {"time", 12}},
                           .width = 1000,
                           .height = 1,
                           .point_step = 16,
                           .row_step = 16'000,
                           .data = {reinterpret_cast<const uint8_t*>(data.data()), 16'000}};
  EXPECT_EQ(PointsOf(Must(ScanMeasurement(0, cloud))).at(900).time, data[900][3]);
}

TEST(Clouds, APclCloudIsAccepted) {
  pcl::PointCloud<pcl::PointXYZI> cloud;
  cloud.push_back({1, 2, 3, 9});
  cloud.push_back({4, 5, 6, 9});
  EXPECT_EQ(PointsOf(Must(ScanMeasurement(0, cloud))).at(1).y, 5);
}

TEST(Clouds, AHeaderThatLiesIsRefused) {
  const auto pcd = [](const std::string& count, const std::string& data) {
    return WriteFile(Scratch("a.pcd"),
                     "VERSION .7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH " +
                         count + "\nHEIGHT 1\nPOINTS " + count + "\nDATA " + data);
  };
  EXPECT_EQ(PointsOf(Must(logs::ReadCloud(pcd("1", "ascii\n1 2 3\n"), 0))).size(), 1);
  for (const fs::path& path :
       {pcd("4000000000", "binary\n123456789012"), pcd("2", "binary\n123456789012"),
        pcd("999999", "ascii\n1 2 3\n"),
        pcd("1000", std::string("binary_compressed\n\1\0\0\0\xff\xff\xff\x7fx", 27)),
        WriteFile(Scratch("a.bin"), "12345"),
        WriteFile(
            Scratch("a.ply"),
            "ply\nformat ascii 1.0\nelement vertex 3999999\nproperty float x\nend_header\n1\n")}) {
    EXPECT_THAT(
        logs::ReadCloud(path, 0).status().ToString(),
        ::testing::AllOf(::testing::HasSubstr(path.string()), ::testing::HasSubstr("cut off")));
  }
}

TEST(Clouds, PublishedFilesGiveTheirListedFacts) {
  SKIP_WITHOUT_RECORDINGS();
  for (const auto& [name, count, mean, sweep] :
       std::vector<std::tuple<const char*, int, Vector3, double>>{
           {"velodyne_time_ascii.pcd", 25760, {1.3350, -0.4557, 0.1308}, 0},
           {"timestamp_compressed.pcd", 80787, {3.6866, -1.7061, -1.8341}, 0.099895},
           {"t_double_binary.pcd", 12414, {1.2651, 0.6515, 0.4038}, 0.099826},
           {"nebula_vlp16_binary.pcd", 14831, {-1.0772, 0.3707, 0.3840}, 0.001306},
           {"padded_binary.pcd", 54240, {5.2933, -3.7686, -0.1230}, 0},
           {"organised_nan_compressed.pcd", 209280, {0.0952, -0.0469, 1.2647}, 0},
           {"scan_binary.ply", 69792, {0.2733, -1.0860, -0.6203}, 0},
           {"diamond_ascii.ply", 6, {0.5, 0.5, 0.5}, 0}}) {
    std::vector<ScanPoint> points =
        PointsOf(Must(logs::ReadCloud(Recordings() / "formats/clouds" / name, 0)));
    std::erase_if(points, [](const ScanPoint& point) { return std::isnan(point.x); });
    ASSERT_EQ(points.size(), count) << name;
    Vector3 sum = Vector3::Zero();
    for (const ScanPoint& point : points) sum += Vector3(point.x, point.y, point.z);
    EXPECT_LT((sum / count - mean).norm(), 2e-4) << name;
    EXPECT_NEAR(std::ranges::max(points, {}, &ScanPoint::time).time, sweep, 2e-6) << name;
  }
}

}  // namespace
}  // namespace surefoot::testing
