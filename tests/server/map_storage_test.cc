// A session's map, when the disk is full, the server is killed, or it stops answering.
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>
#include <future>

#include "server/storage/maps.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

std::string RoomMap() { return ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap"); }

TEST(MapStorage, ASessionMadeOnAFullDiskRunsAndGetsItsMapWhenThereIsRoom) {
  const fs::path state = Scratch("state");
  RunningServer server({"--state-dir", state});
  server.process->LimitFileSize(2000);
  const Client client(server.address);
  Must(client.CreateSessionIn(RoomMap(), {}, v1::SESSION_MODE_LIVE, "robot"));
  Received received;
  auto stream = client.OpenStream("robot", received.Options());
  Must(stream->SendAndWait(Batch(0, 100)));
  ASSERT_TRUE(Eventually([&] { return received.stamps().size() == 100; }));
  EXPECT_EQ(received.acknowledged(), 0);

  server.process->LimitFileSize(RLIM_INFINITY);
  ASSERT_TRUE(Eventually([&] { return received.acknowledged() == 100; }));
  stream.reset();
  server.Kill();
  server.Start();
  const v1::Session session = Must(client.GetSession("robot"));
  EXPECT_EQ(session.summary().imu().used(), 100);
  EXPECT_EQ(session.latest().health().map().state(), v1::MapHealth::SEARCHING);
}

TEST(MapStorage, ASessionInAClientsMapIsMadeAgainByAServerThatForgotIt) {
  RunningServer server;
  const Client client(server.address);
  v1::CreateSessionRequest request;
  request.set_id("robot");
  request.set_label("mine");
  Must(client.CreateSessionFrom(request, RoomMap()));
  const auto stream = client.OpenStream("robot");
  Must(stream->SendAndWait(Batch(0, 100)));
  Must(stream->Flush());
  server.Kill();
  server.Start();
  Must(stream->SendAndWait(Batch(100, 100)));
  Must(stream->Flush());
  EXPECT_EQ(stream->Latest()->stamp_ns(), Imu(199).stamp_ns());
  EXPECT_EQ(stream->Latest()->health().map().state(), v1::MapHealth::SEARCHING);
  EXPECT_EQ(Must(client.GetSession("robot")).label(), "mine");

  request.set_label(std::string(257, 'x'));
  EXPECT_THAT(client.CreateSessionFrom(request, "").status().ToString(), HasSubstr("label: "));
}

TEST(MapStorage, ATemporaryMapIsNotStoredOrListedAndIsSoonForgotten) {
  using enum storage::Maps::Lifetime;
  const fs::path state = Scratch("state");
  const std::optional<storage::Store> store = Must(storage::Store::Open(state, {}));
  const std::string room = RoomMap();
  storage::Maps maps(store, 1.5 * static_cast<double>(room.size()));
  Must(maps.Put({"north", "site"}, room));
  EXPECT_TRUE(absl::IsAlreadyExists(maps.Put({"north", "site"}, room, kTemporary).status()));
  Must(maps.Put({"north", "a"}, room, kTemporary));
  EXPECT_TRUE(absl::IsResourceExhausted(maps.Put({"north", "b"}, room, kTemporary).status()));
  EXPECT_EQ(maps.List("north").maps_size(), 1);
  EXPECT_EQ(files::Entries(state / "maps/north").size(), 1);
  EXPECT_TRUE(maps.Get({"north", "a"}).ok());
  maps.Expire(std::chrono::steady_clock::now() + 2 * storage::Maps::kTemporaryFor);
  EXPECT_TRUE(absl::IsNotFound(maps.Get({"north", "a"}).status()));
  EXPECT_TRUE(maps.Get({"north", "site"}).ok());
}

TEST(MapStorage, AServerRemovesTheDraftsThatAKillLeft) {
  const fs::path state = Scratch("state");
  const fs::path of_map = WriteFile(state / "maps/default/site.sfmap.part", "half");
  const fs::path of_session = WriteFile(state / "sessions/default/robot/.surefoot-1.part", "half");
  const RunningServer server({"--state-dir", state});
  EXPECT_TRUE(Eventually([&] { return !fs::exists(of_map) && !fs::exists(of_session); }));
}

TEST(MapStorage, MapCallsGiveUpOnAServerThatHasFrozen) {
  RunningServer server;
  const Client client(server.address, {.patience = std::chrono::seconds(1)});
  Must(client.UploadMap("site", RoomMap()));
  server.process->Signal(SIGSTOP);
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
  auto upload = std::async(std::launch::async, [&] { return client.UploadMap("b", RoomMap()); });
  auto list = std::async(std::launch::async, [&] { return client.ListMaps().status(); });
  for (const absl::Status& status : {client.DownloadMap("site").status(), upload.get(), list.get()})
    EXPECT_THAT(status.ToString(), HasSubstr("has stopped answering"));
}

}  // namespace
}  // namespace surefoot::testing
