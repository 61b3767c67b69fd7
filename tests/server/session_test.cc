// Sessions, their recorders and the pools under many threads. Like the service's other tests that
// need no log, it is also run by ./dev races.
#include <gtest/gtest.h>

#include <cmath>
#include <future>

#include "client/library/client.h"
#include "client/library/measurements.h"
#include "server/server.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

// Of a robot at rest in a box.
v1::Measurement RoomScan(int64_t stamp_ns) {
  std::vector<float> values;
  for (int i = 0; i < 6000; ++i) {
    const float up = 1 - static_cast<float>(i) / 3000;
    const float around = 2.4F * static_cast<float>(i);
    const std::array ray = {std::sqrt(1 - up * up) * std::cos(around),
                            std::sqrt(1 - up * up) * std::sin(around), up};
    const float range =
        1 / std::max({std::abs(ray[0]) / 5, std::abs(ray[1]) / 4, std::abs(ray[2]) / 2});
    values.insert(values.end(), {range * ray[0], range * ray[1], range * ray[2], around * 1e-6F});
  }
  return ScanMeasurement(stamp_ns, values, true);
}

// Returns the estimates.
std::string Feed(const Client& client, v1::SessionMode mode, int batch) {
  const std::string id = Must(client.CreateSession({}, mode)).id();
  auto watched = std::async(std::launch::async, [&] {
    return client.Watch(id, 0, [](const v1::Estimate&) { return true; });
  });
  std::string estimates;
  const auto stream =
      client.OpenStream(id, {.on_response = [&](const v1::StreamResponse& response) {
                          for (const v1::Estimate& each : response.estimates())
                            estimates += each.SerializeAsString();
                        }});
  for (int i = 0; i < 1500; ++i) {
    if (i % 100 == 99) stream->Send(RoomScan(Imu(i - 50).stamp_ns()));
    stream->Send(Imu(i));
    if (i % batch != 0) continue;
    Must(stream->Flush());
    Must(client.GetView(id, 0));
  }
  const v1::Summary summary = Must(stream->Finish());
  EXPECT_EQ(summary.imu().used(), 1500);
  EXPECT_EQ(summary.lidar().used() + summary.lidar().dropped(), 15);
  Must(watched.get());
  return estimates;
}

TEST(Session, AReplayThatAsksForPosesOnlyGetsTheSamePosesAndALiveSessionGetsAll) {
  const auto server = Must(server::Server::Start({.listen = "127.0.0.1:0"}));
  const Client client(server->address());
  const auto last_estimate = [&](v1::SessionMode mode, bool poses_only) {
    const std::string id = Must(client.CreateSession({}, mode)).id();
    // The first stream asks for everything, and so leaves full messages to be used again.
    std::unique_ptr<Stream> stream = client.OpenStream(id);
    for (int i = 0; i < 600; ++i) {
      stream->Send(Imu(i));
      if (i % 50 == 0) Must(stream->Flush());
      if (i != 300) continue;
      stream = nullptr;
      stream = client.OpenStream(id, {.poses_only = poses_only});
    }
    Must(stream->Finish());
    return *stream->Latest();
  };
  const v1::Estimate full = last_estimate(v1::SESSION_MODE_REPLAY, false);
  const v1::Estimate brief = last_estimate(v1::SESSION_MODE_REPLAY, true);
  EXPECT_EQ(brief.stamp_ns(), full.stamp_ns());
  EXPECT_EQ(brief.world().SerializeAsString(), full.world().SerializeAsString());
  EXPECT_EQ(brief.odom().SerializeAsString(), full.odom().SerializeAsString());
  EXPECT_EQ(brief.health().SerializeAsString(), full.health().SerializeAsString());
  EXPECT_EQ(full.pose_covariance_size(), 36);
  EXPECT_EQ(brief.pose_covariance_size(), 0);
  EXPECT_EQ(last_estimate(v1::SESSION_MODE_LIVE, true).pose_covariance_size(), 36);
}

TEST(Session, ReplaysAgreeWhileOtherSessionsShareThePools) {
  const auto server = Must(server::Server::Start(
      {.listen = "127.0.0.1:0", .icp_threads = 4, .state_dir = Scratch("state")}));
  const Client client(server->address());
  std::vector<std::future<std::string>> runs;
  for (const int batch : {77, 777, 50, 200}) {
    const v1::SessionMode mode = runs.size() < 2 ? v1::SESSION_MODE_REPLAY : v1::SESSION_MODE_LIVE;
    runs.push_back(std::async(std::launch::async, Feed, Client(server->address()), mode, batch));
  }
  for (const auto& run : runs) {
    while (run.wait_for(std::chrono::milliseconds(2)) != std::future_status::ready)
      Must(client.ListSessions());
  }
  EXPECT_TRUE(runs[0].get() == runs[1].get());
  EXPECT_FALSE(runs[2].get().empty());
  EXPECT_FALSE(runs[3].get().empty());
}

}  // namespace
}  // namespace surefoot::testing
