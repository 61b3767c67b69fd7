// A libFuzzer target for each parser of ours, chosen by $SUREFOOT_FUZZ.
#include <zlib.h>

#include <cstdlib>
#include <fstream>
#include <map>
#include <sstream>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/logs/cloud_header.h"
#include "client/logs/config_file.h"
#include "client/logs/kitti.h"
#include "client/logs/ros/bag.h"
#include "client/logs/ros/containers.h"
#include "client/logs/ros/decoders.h"
#include "client/logs/ros/messages.h"
#include "client/logs/sensor_tables.h"
#include "client/logs/trajectory_file.h"
#include "core/map/place_map.h"
#include "core/pipeline/pipeline.h"
#include "core/robot/guess.h"
#include "server/tokens.h"

namespace surefoot {
namespace {

void Ignore(const std::string& /*warning*/) {}

logs::TextFile AsText(const std::string& bytes) {
  return {std::make_unique<std::istringstream>(bytes), "fuzz", bytes.size()};
}

void FuzzTable(const std::string& bytes) {
  for (int kind = 0; kind < 6; ++kind) {
    absl::StatusOr<logs::Table> table = logs::Table::Open(AsText(bytes), Ignore);
    if (!table.ok()) return;
    const logs::Names names = {"a"};
    const auto rows = kind == 0   ? logs::ImuRows(*table)
                      : kind == 1 ? logs::GpsRows(*table)
                      : kind == 2 ? logs::FeetRows(*table, names)
                      : kind == 3 ? logs::ContactRows(*table, names)
                      : kind == 4 ? logs::PoseRows(*table)
                                  : logs::JointRows(*table, names, names, true);
    if (!rows.ok()) continue;
    const auto source = logs::TableSource(*std::move(table), *rows);
    for (v1::Measurement measurement; source->Next(measurement).value_or(false);) {
    }
  }
}

void FuzzTrajectory(const std::string& bytes) {
  logs::ReadAll(*logs::TrajectorySource(AsText(bytes), Ignore)).IgnoreError();
}

void FuzzCloudHeader(const std::string& bytes) {
  logs::CheckPcdHeader(bytes, bytes.size()).IgnoreError();
  logs::CheckPlyHeader(bytes, bytes.size()).IgnoreError();
}

void ReadBag(std::unique_ptr<files::Container> container) {
  const auto bag = std::make_shared<ros::Bag>();
  if (!bag->Add(std::move(container), "fuzz", Ignore).ok()) return;
  for (const auto& entry : bag->topics()) {
    ros::Bag::Cursor cursor(bag, entry.second);
    for (files::RawMessage message; cursor.Next(message).value_or(false);) {
    }
  }
}

void FuzzRos1(const std::string& bytes) {
  ReadBag(ros::Ros1Container(std::make_unique<std::istringstream>(bytes)));
}
void FuzzMcap(const std::string& bytes) {
  ReadBag(files::McapContainer(std::make_unique<std::istringstream>(bytes)));
}

// These parsers take a path. The folder is the current one.
std::filesystem::path AsFile(const std::filesystem::path& path, std::string_view bytes) {
  std::filesystem::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << bytes;
  return path;
}

void FuzzSqlite(const std::string& bytes) {
  if (auto container = ros::SqliteContainer(AsFile("sqlite/bag.db3", bytes)); container.ok())
    ReadBag(*std::move(container));
}

void FuzzSettings(const std::string& bytes) {
  // That key would have any file read.
  if (absl::StrContains(absl::AsciiStrToLower(bytes), "urdf") || absl::StrContains(bytes, "\\"))
    return;
  v1::SessionConfig config;
  if (logs::ReadConfigFile(AsFile("settings/surefoot.yaml", bytes), config).ok())
    logs::ToYaml(config);
  logs::ApplySetting(bytes, config).IgnoreError();
}

void FuzzTokens(const std::string& bytes) {
  server::Tokens tokens;
  if (tokens.Load(AsFile("tokens/tokens", bytes)).ok())
    tokens.Authorize(bytes, server::Tokens::Need::kWrite).IgnoreError();
}

void FuzzUrdf(const std::string& bytes) {
  const robot::RobotGuess guess = robot::GuessRobot(bytes);
  Config config = {{bytes, guess.imu_link, guess.feet}};
  if (!guess.links.empty()) config.lidar.link = guess.links.back();
  robot::Robot::WithExtrinsics(config).IgnoreError();
}

// It is given the right checksum, so that the fuzzer gets inside.
void FuzzMap(const std::string& bytes) {
  ReadMap(bytes).IgnoreError();
  const auto checksum =
      static_cast<uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
  const absl::StatusOr<SharedMap> map =
      ReadMap(bytes + std::string(reinterpret_cast<const char*>(&checksum), sizeof checksum));
  if (!map.ok()) return;
  (*map)->WaysFrom((*map)->Nearest(Vector3::Zero(), 0));
  for (const map::Keyframe& keyframe : (*map)->keyframes) keyframe.submap->occupancy.Cells();
  PlaceMap cut = **map;
  std::vector<bool> first(cut.keyframes.size());
  first[0] = true;
  cut.Remove(first);
  if (!ReadMap(WriteMap(**map)).ok()) std::abort();
}

// A '|' parts the stamps, a navigation record, the LiDAR's mounting and its stamps.
void FuzzKitti(const std::string& bytes) {
  std::vector<std::string> parts = absl::StrSplit(bytes, '|');
  parts.resize(4);
  AsFile("kitti/drive/oxts/timestamps.txt", parts[0]);
  AsFile("kitti/drive/oxts/data/0000000000.txt", parts[1]);
  AsFile("kitti/calib_imu_to_velo.txt", parts[2]);
  AsFile("kitti/drive/velodyne_points/timestamps.txt", parts[3]);
  AsFile("kitti/drive/velodyne_points/data/0000000000.bin", "");
  logs::LogParts log;
  if (!logs::OpenKitti("kitti/drive", {}, log).ok()) return;
  for (const logs::LogParts::Lane& lane : log.lanes) {
    for (v1::Measurement measurement; lane.source->Next(measurement).value_or(false);) {
    }
  }
}

// The first byte picks the decoder and the encoding. A definition follows a '|'.
void FuzzMessage(const std::string& bytes) try {
  if (bytes.empty()) return;
  const auto choice = static_cast<uint8_t>(bytes[0]);
  const size_t bar = bytes.rfind('|');
  files::Channel channel = {"", (choice & 2) != 0 ? "nav_msgs/Odometry" : "",
                            (choice & 1) != 0 ? "cdr" : "ros1",
                            bar == std::string::npos ? "" : bytes.substr(bar + 1)};
  const std::vector<char> exact(bytes.begin() + 1, bytes.end());
  const files::RawMessage raw = {&channel, 0, {exact.data(), exact.size()}};
  const std::array decoders = {ros::DecodeImu,         ros::DecodeJointState,  ros::DecodeNavSatFix,
                               ros::DecodePointCloud2, ros::DecodeLivox,       ros::DecodeWrench,
                               ros::DecodeOdometry,    ros::DecodeAbsolutePose};
  const size_t decoder = (choice >> 2) % (decoders.size() + 6);
  v1::Measurement measurement;
  if (decoder < decoders.size()) decoders[decoder](raw, measurement);
  if (decoder == decoders.size()) ros::DecodePose(raw);
  if (decoder == decoders.size() + 1) ros::DecodeTf(raw);
  if (decoder < decoders.size() + 2) return;
  const std::array<std::pair<const char*, ros::Decoder>, 4> by_layout = {
      {{"unitree_go/LowState", ros::ImuDecoder("unitree_go/LowState")},
       {"booster_interface/LowState", ros::MotorsDecoder({"a"}, {1}, 2)},
       {"anymal_msgs/AnymalState",
        ros::NamedJointsDecoder("anymal_msgs/AnymalState", {"a"}, {"a"})},
       {"gps_msgs/GPSFix", ros::FixDecoder("gps_msgs/GPSFix")}}};
  const auto& [type, decode] = by_layout[decoder - decoders.size() - 2];
  channel.type = type;
  decode(raw, measurement);
} catch (const std::exception& error) {
  Ignore(error.what());
}

}  // namespace
}  // namespace surefoot

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const auto kTarget = [] {
    const std::map<std::string, void (*)(const std::string&)> targets = {
        {"table", surefoot::FuzzTable},       {"trajectory", surefoot::FuzzTrajectory},
        {"cloud", surefoot::FuzzCloudHeader}, {"ros1", surefoot::FuzzRos1},
        {"mcap", surefoot::FuzzMcap},         {"message", surefoot::FuzzMessage},
        {"sqlite", surefoot::FuzzSqlite},     {"settings", surefoot::FuzzSettings},
        {"tokens", surefoot::FuzzTokens},     {"urdf", surefoot::FuzzUrdf},
        {"kitti", surefoot::FuzzKitti},       {"map", surefoot::FuzzMap}};
    const char* name = std::getenv("SUREFOOT_FUZZ");
    return targets.at(name != nullptr ? name : "");
  }();
  kTarget(std::string(data, data + size));
  return 0;
}
