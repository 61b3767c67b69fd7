// Random and malformed requests, beside a session that must not notice. ./dev fuzz runs it against
// a server that was built with the sanitizers.
#include <gmock/gmock.h>

#include <csignal>
#include <future>
#include <random>

#include "client/replay/replay.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

class Mangler {
 public:
  size_t Below(size_t count) { return random_() % count; }

  // Gives one field, at any depth, a value that nobody should send.
  void Mangle(Message& message) {
    if (message.GetDescriptor()->field_count() == 0) return;
    const auto& fields = *message.GetReflection();
    const FieldDescriptor* field = message.GetDescriptor()->field(
        static_cast<int>(Below(message.GetDescriptor()->field_count())));
    const bool many = field->is_repeated();
    const int at = many && fields.FieldSize(message, field) > 0
                       ? static_cast<int>(Below(fields.FieldSize(message, field)))
                       : -1;
    if (Below(10) == 0) return fields.ClearField(&message, field);
    switch (field->cpp_type()) {
      case FieldDescriptor::CPPTYPE_MESSAGE:
        return Mangle(at >= 0 ? *fields.MutableRepeatedMessage(&message, field, at)
                      : many  ? *fields.AddMessage(&message, field)
                              : *fields.MutableMessage(&message, field));
      case FieldDescriptor::CPPTYPE_DOUBLE:
        if (at >= 0) return fields.SetRepeatedDouble(&message, field, at, Number());
        return many ? fields.AddDouble(&message, field, Number())
                    : fields.SetDouble(&message, field, Number());
      case FieldDescriptor::CPPTYPE_STRING:
        if (many)
          return fields.AddString(&message, field, Below(2) == 0 ? "FL_foot" : "</script>\033");
        return fields.SetString(&message, field,
                                Mangled(fields.GetString(message, field),
                                        field->type() == FieldDescriptor::TYPE_BYTES ? 256 : 128));
      case FieldDescriptor::CPPTYPE_BOOL:
        return many ? fields.AddBool(&message, field, true)
                    : fields.SetBool(&message, field, !fields.GetBool(message, field));
      case FieldDescriptor::CPPTYPE_ENUM:
        return fields.SetEnumValue(&message, field, static_cast<int>(Below(5)) - 1);
      case FieldDescriptor::CPPTYPE_INT64:
        return fields.SetInt64(&message, field, Integer());
      case FieldDescriptor::CPPTYPE_UINT64:
        return many ? fields.AddUInt64(&message, field, Integer())
                    : fields.SetUInt64(&message, field, Integer());
      case FieldDescriptor::CPPTYPE_INT32:
        return fields.SetInt32(&message, field, static_cast<int32_t>(Integer()));
      default:
        return;
    }
  }

  std::string Mangled(std::string bytes, size_t values = 256) {
    for (size_t i = Below(2) == 0 ? 1 : 200; i > 0 && !bytes.empty(); --i)
      bytes[Below(bytes.size())] = static_cast<char>(Below(values));
    return Below(4) == 0 ? bytes.substr(0, Below(bytes.size() + 1)) : bytes;
  }

  // Mostly a well-formed message with a few wild fields, and sometimes not a message at all.
  std::string Wild(Message&& message, size_t most) {
    for (size_t i = Below(most + 1); i > 0; --i) Mangle(message);
    return Below(12) == 0 ? Mangled(message.SerializeAsString()) : message.SerializeAsString();
  }

 private:
  double Number() {
    constexpr std::array<double, 12> kOdd = {0,      -1,     NAN, INFINITY, -INFINITY, 1e308,
                                             -1e308, 1e-308, 1e9, 90,       0.5,       1e-3};
    return kOdd.at(Below(kOdd.size()));
  }

  int64_t Integer() {
    constexpr std::array<int64_t, 10> kOdd = {0,
                                              1,
                                              -1,
                                              100,
                                              900'000'000,
                                              INT64_MAX,
                                              INT64_MIN,
                                              kMaxStamp.count(),
                                              -kMaxStamp.count(),
                                              int64_t{1} << 29};
    return kOdd.at(Below(kOdd.size()));
  }

  std::mt19937_64 random_{1};
};

// One session's life, with every RPC.
void Abuse(const std::string& address, const v1::SessionConfig& config,
           const std::vector<v1::StreamRequest>& batches, Mangler& mangler) {
  const auto call = [&](const char* method, const std::vector<std::string>& requests) {
    const absl::Status status = RawCall(address, method, requests).first;
    if (absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
        absl::IsInternal(status) || absl::IsUnknown(status))
      throw std::runtime_error(absl::StrCat(method, ": ", status.ToString()));
  };
  v1::CreateSessionRequest create;
  create.set_id("victim");
  create.set_mode(static_cast<v1::SessionMode>(mangler.Below(2)));
  *create.mutable_config() = config;
  create.mutable_config()->mutable_estimator()->set_type(
      static_cast<v1::EstimatorConfig::Type>(mangler.Below(2)));
  create.mutable_config()->mutable_lidar()->set_mode(
      static_cast<v1::LidarConfig::Mode>(mangler.Below(2)));
  v1::CreateSessionRequest odd = create;
  mangler.Mangle(*odd.mutable_config());
  call("CreateSession", {mangler.Wild(std::move(odd), 2)});
  call("CreateSession", {create.SerializeAsString()});

  for (v1::StreamRequest batch : batches) {
    for (size_t i = mangler.Below(6); i > 0; --i)
      mangler.Mangle(
          *batch.mutable_measurements(static_cast<int>(mangler.Below(batch.measurements_size()))));
    if (mangler.Below(3) == 0) mangler.Mangle(*batch.mutable_measurements()->rbegin());
    call("Stream", {mangler.Wild(std::move(batch), mangler.Below(2))});
  }
  v1::SetPoseRequest pose;
  pose.set_session_id("victim");
  mangler.Mangle(*pose.mutable_setting());
  call("SetPose", {mangler.Wild(std::move(pose), 3)});
  for (const char* method : {"ResetSession", "SetMap", "FlushSession", "GetView",
                             "DownloadRecording", "EraseRecordings"})
    call(method, {mangler.Mangled(Batch(0, 0, "victim").SerializeAsString())});
  v1::GetScoresRequest scores;
  scores.set_session_id("victim");
  mangler.Mangle(*scores.mutable_options());
  call("GetScores", {mangler.Wild(std::move(scores), 1)});
  v1::ScoreTrajectoriesRequest poses;
  for (int i = 0; i < 3; ++i)
    poses.add_estimate()->set_stamp_ns(i), poses.add_truth()->set_stamp_ns(i);
  call("ScoreTrajectories", {mangler.Wild(std::move(poses), 8)});
  v1::StreamRequest finish = Batch(0, 0, "victim");
  finish.set_finish(true);
  call("Stream", {finish.SerializeAsString()});
  const std::string named = Batch(0, 0, "victim").SerializeAsString();
  for (const char* method : {"Watch", "GetSession", "ListSessions", "DeleteSession"})
    call(method, {mangler.Mangled(named)});
  call("DeleteSession", {named});
}

TEST(Malformed, RequestsNeverCrashTheServerOrDisturbAnotherSession) {
  const fs::path path =
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 0.6, .stand_seconds = 0});
  const logs::Log log = Must(logs::OpenLog({path}));
  std::vector<v1::StreamRequest> batches = {Batch(0, 0, "victim")};
  for (v1::Measurement measurement; Must(log.measurements->Next(measurement));) {
    if (measurement.has_scan())
      measurement.mutable_scan()->mutable_points()->resize(3000 * sizeof(ScanPoint));
    *batches.back().add_measurements() = measurement;
    if (measurement.has_scan()) batches.push_back(Batch(0, 0, "victim"));
  }

  RunningServer server({"--state-dir", Scratch("state")});
  const auto bystander = [&] {
    const fs::path out = Scratch("out.tum");
    Must(replay::Replay(Client(server.address), {.log = {path}, .outputs = {out}}));
    return ReadFile(out);
  };
  const std::string alone = bystander();
  const char* given = std::getenv("SUREFOOT_ROUNDS");
  const int rounds = given != nullptr ? std::stoi(given) : 60;
  auto abuse = std::async(std::launch::async, [&] {
    Mangler mangler;
    for (int i = 0; i < rounds; ++i) Abuse(server.address, log.config, batches, mangler);
  });
  do {
    EXPECT_NO_THROW(EXPECT_TRUE(bystander() == alone));
  } while (abuse.wait_for(std::chrono::milliseconds(300)) != std::future_status::ready);
  EXPECT_NO_THROW(abuse.get());
  server.process->Signal(SIGTERM);
  const Process::Result result = server.process->Wait();
  EXPECT_EQ(result.exit_code, 0) << result.err.substr(result.err.rfind("\"event\""));
}

}  // namespace
}  // namespace surefoot::testing
